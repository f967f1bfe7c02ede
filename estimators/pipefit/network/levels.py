"""Tank levels that nobody noted. A wrong one passes for roughness and a bad gauge or two."""

from dataclasses import replace

import numpy as np

from pipefit.fitting.record import Flag
from pipefit.network.calibration import ROUGH_TOLERANCE, Calibration, conclude
from pipefit.network.descent import descend, evaluate
from pipefit.network.engine import Unsolved
from pipefit.network.faults import worst_fault
from pipefit.network.intervals import USUAL_SPREAD, Beliefs, misfit_of
from pipefit.network.problem import Bench, Problem
from pipefit.network.scenario import Condition
from pipefit.network.toolkit import Node, Toolkit

_LEVEL_SPREAD = 0.3  # of a tank's range: the deviation of a level that may be anywhere in it

UNKNOWN_LEVELS = Flag(
    "tank_level",
    "The readings would fit, with no gauge at fault, if the tanks stood at other levels than the model "
    "starts with. The intervals were widened to allow for that. Give each tank's level as set_level.",
)


def allowing_for_levels(
    bench: Bench, fit: Calibration, beliefs: Beliefs, quantile: float
) -> Calibration | None:
    """The fit with intervals that hold in either case, if unknown levels explain what troubles it."""
    problem = fit.first.problem
    if not _is_troubled(fit) or any(each.duration for each in problem.scenarios):
        return None
    if (loosened := _with_unknown_levels(problem)) is None:
        return None
    bench.stage = "Fitting with unknown tank levels"
    try:
        point = evaluate(bench, loosened, fit.first.unknowns, fit.first.values)
    except Unsolved:
        return None
    prior = beliefs.prior(USUAL_SPREAD)
    point = descend(bench, point, prior, ROUGH_TOLERANCE)
    if (misfit := misfit_of(point, prior)).too_large or worst_fault(point, prior, misfit):
        return None  # which spares a second hunt for bad gauges
    other = conclude(bench, point, beliefs, quantile)
    if _is_troubled(other):
        return None
    return replace(
        fit, ends=np.array([np.minimum(fit.ends, other.ends)[0], np.maximum(fit.ends, other.ends)[1]])
    )


def _is_troubled(fit: Calibration) -> bool:
    return bool(fit.faults) or fit.misfit.too_large


def _with_unknown_levels(problem: Problem) -> Problem | None:
    """None if every level is set."""
    network = problem.network
    if not network.tanks:
        return None
    with Toolkit(network.text) as toolkit:
        heads = network.elevation + toolkit.nodes(Node.TANK_LEVEL) * network.units.length
    scenarios, added = [], 0
    for scenario in problem.scenarios:
        known = {each.element for each in scenario.conditions if each.kind in ("set_level", "set_head")}
        levels = [
            Condition(0, "set_level", tank.node, heads[tank.node], _LEVEL_SPREAD * (tank.most - tank.least))
            for tank in network.tanks
            if tank.node not in known
        ]
        scenarios.append(replace(scenario, conditions=(*levels, *scenario.conditions)))
        added += len(levels)
    return replace(problem, scenarios=tuple(scenarios)) if added else None
