"""The first, rough fit. Long runs are lengthened by stages, so that their tanks never get far out of step."""

from contextlib import suppress

import numpy as np

from pipefit.hydraulics.constants import Array
from pipefit.network.descent import ROUGH_TOLERANCE, Point, Prior, descend, evaluate
from pipefit.network.drift import shortened
from pipefit.network.engine import Unsolved
from pipefit.network.evidence import Posterior
from pipefit.network.intervals import USUAL_SPREAD, Beliefs, misfit_of
from pipefit.network.problem import Bench, Problem, pooled_residual
from pipefit.network.unknowns import Unknowns

_HORIZONS = tuple(hours * 3600 for hours in (6, 12, 24, 48, 96, 192))
_DAY = 86400
_HOLDS = 2.0  # a mean squared residual
_DRAWS = 40


def approach(bench: Bench, problem: Problem, unknowns: Unknowns, beliefs: Beliefs) -> Point:
    """Raises `Unsolved` if the model has no solution at the starting values."""
    start, prior = np.clip(beliefs.centre, *unknowns.bounds), beliefs.prior(USUAL_SPREAD)

    def near(part: Problem, earlier: Point | None) -> Point:
        if earlier:
            with suppress(Unsolved):
                return evaluate(bench, part, unknowns, earlier.values)
        return evaluate(bench, part, unknowns, start)

    def fitted(first: Point, earlier: Point | None) -> Point:
        point = descend(bench, first, prior, ROUGH_TOLERANCE)
        if earlier and misfit_of(point, prior).too_large and not misfit_of(earlier, prior).too_large:
            return _on_the_best_branch(bench, point, earlier, prior)
        return point

    longest = max(int(np.ptp(each.readings.time)) for each in problem.scenarios)
    stages = [each for each in _HORIZONS if problem.network.tanks and 1.5 * each <= longest]
    # Once the first day, or a good part of a shorter run, is fitted, the further stages can often be spared.
    enough, point = min(_DAY, stages[-1] // 2) if stages else 0, None
    for horizon in stages:
        point = fitted(near(shortened(problem, horizon), point), point)
        if horizon == enough and (whole := near(problem, point)).misfit < _HOLDS * len(whole.evidence.used):
            return fitted(whole, point)
    return fitted(near(problem, point), point)


def _on_the_best_branch(bench: Bench, stuck: Point, earlier: Point, prior: Prior) -> Point:
    """Start again from the best of many values that fit the shorter run as well as its own do.

    Where a tank only just reaches a control's level, or just misses it, no derivative points across.
    """
    best, least = None, stuck.misfit
    for values in _draws(earlier, prior):
        with suppress(Unsolved):
            runs = bench.run(stuck.problem, stuck.unknowns.trial(values))
            residual = stuck.evidence.whiten(pooled_residual(stuck.problem, runs, stuck.runs))
            if (misfit := float(residual @ residual)) < least:
                best, least = values, misfit
            if least < _HOLDS * len(residual) < stuck.misfit:
                break
    if best is None:
        return stuck
    other = descend(bench, evaluate(bench, stuck.problem, stuck.unknowns, best), prior, ROUGH_TOLERANCE)
    return min(stuck, other, key=lambda each: each.misfit + prior.penalty(each.values))


def _draws(point: Point, prior: Prior) -> Array:
    """From the linear posterior about this point; always the same."""
    random, jacobian = np.random.default_rng(0), point.evidence.jacobian
    moves = prior.spread[:, None] * random.normal(size=(jacobian.shape[1], _DRAWS))
    noise = random.normal(size=(len(jacobian), _DRAWS))
    moves += Posterior(jacobian, prior.spread).shift(noise - jacobian @ moves)
    return np.asarray(np.clip(point.values + moves.T, *point.unknowns.bounds))
