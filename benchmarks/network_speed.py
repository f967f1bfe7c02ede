"""The speed of a calibration, side by side with other ways to the same misfit. All times are CPU time.

    python benchmarks/network_speed.py [evolution | differences | large]

The rivals call EPANET's toolkit directly, with warm starts, and stop as soon as they match the misfit of
pipefit's answer. pipefit's time is that of the whole call, from reading the model to the finished record.
"""

import resource
import sys
import time
from contextlib import suppress

import epanet
import numpy as np
from network_cases import Errors, Field, public_case
from scipy.optimize import differential_evolution, least_squares

from pipefit import calibrate

# With noise alone, the misfit is the plain sum of squares that the rivals know.
NOISE = Errors(head_noise=0.05)
MATCH = 1.01
PATIENCE = 240  # [s] for a rival


class Matched(Exception):
    pass


class Rival:
    """Residuals, in standard errors, for a roughness of every pipe."""

    def __init__(self, field, case, readings):
        self.field, self.calls = field, 0
        self.observed = readings.query("kind == 'pressure'")["value"].to_numpy()
        self.gauges = [field.call("getnodeindex", name) - 1 for name in case.gauges]
        self.pipes = [field.call("getlinkindex", name) for name in field.pipes]
        self.roughness = np.zeros(len(self.pipes))
        self.tests = [(3, None, 0.0)]
        for name, flow in case.hydrants.items():
            node = field.call("getnodeindex", name)
            field.call("adddemand", node, 0.0, "flat", "")
            self.tests.append((10, (node, field.call("getnumdemands", node)), flow))
        field.call("settimeparam", 0, 0)

    def residuals(self, roughness):
        call, computed = self.field.call, []
        self.calls += 1
        for index in np.flatnonzero(roughness != self.roughness).tolist():
            epanet.EN_setlinkvalue(self.field.project, self.pipes[index], 2, roughness[index])
        self.roughness = roughness.copy()
        for hour, place, flow in self.tests:
            call("settimeparam", 4, hour * 3600)
            if place:
                call("setbasedemand", *place, flow)
            call("initH", 0)
            call("runH")
            pressures = call("getnodevalues", 11)
            computed += [pressures[gauge] for gauge in self.gauges]
            if place:
                call("setbasedemand", *place, 0.0)
        return (self.observed - computed) / NOISE.head_noise


def timed(function):
    begun = time.process_time()
    return function(), time.process_time() - begun


def race(name, ours, answer, rival, residuals, search):
    """`search` minimises a function of residuals, and is stopped when it matches those of `answer`."""
    target, best, begun = MATCH * np.sum(residuals(answer) ** 2), [np.inf], time.process_time()

    def watched(values):
        found = residuals(values)
        best[0] = min(best[0], found @ found)
        if best[0] <= target or time.process_time() - begun > PATIENCE:
            raise Matched
        return found

    with suppress(Matched):
        search(watched)
    theirs = time.process_time() - begun
    outcome = "matched it" if best[0] <= target else f"had reached only {best[0]:.1f}"
    print(
        f"{name}: pipefit {ours:.2f} s to a misfit of {target / MATCH:.1f}; the rival {outcome} after "
        f"{theirs:.1f} s and {rival.calls:,} evaluations: {theirs / ours:.0f} times as long"
    )


def l_town(options):
    with public_case("L-TOWN", 10, 30, 8, 60) as case:
        case.new_truth(1)
        readings = case.field.hydrant_tests(case.gauges, case.hydrants, NOISE, seed=1)
    options = options(case) | {"sigma": NOISE.stated()}
    runs = [timed(lambda: calibrate(case.model, readings, **options)) for _ in range(3)]  # the first imports
    return case, readings, runs[-1][0].to_dict()["groups"], float(np.median([spent for _, spent in runs]))


def evolution():
    case, readings, groups, ours = l_town(lambda case: {"groups": case.table})
    with Field(case.model) as field:
        rival, names = Rival(field, case, readings), [each["group"] for each in groups]
        of_pipe = np.array([names.index(case.groups[pipe]) for pipe in field.pipes])
        race(
            "Differential evolution, 10 groups of L-Town",
            ours,
            np.array([each["model_roughness"] for each in groups]),
            rival,
            lambda values: rival.residuals(values[of_pipe]),
            lambda f: differential_evolution(lambda x: np.sum(f(x) ** 2), [(40, 160)] * 10, tol=0, rng=0),
        )


def differences():
    case, readings, groups, ours = l_town(lambda _: {"group_by": "pipe"})
    start, fitted = (
        np.array([each[key] for each in groups]) for key in ("start_roughness", "model_roughness")
    )
    with Field(case.model) as field:
        rival = Rival(field, case, readings)
        race(
            "Least squares with finite differences, 905 pipes of L-Town",
            ours,
            np.log(fitted),
            rival,
            # With pipefit's prior: 40 % in head loss.
            lambda logs: np.append(rival.residuals(np.exp(logs)), 1.852 * (logs - np.log(start)) / 0.4),
            lambda f: least_squares(f, np.log(start), diff_step=1e-3),
        )


def large():
    with public_case("Vitens_benchmark", 50, 37, 23, 90) as case:
        case.gauges += list(case.hydrants)
        case.new_truth(1)
        readings = case.field.hydrant_tests(
            case.gauges, case.hydrants, Errors(0.2, 0.1, 0, 0, 0.05, 0.1), seed=1
        )
    result, ours = timed(lambda: calibrate(case.model, readings, groups=case.table))
    with Field(case.model, accuracy=None) as field:
        daily = float(np.median([timed(lambda: daily_run(field))[1] for _ in range(3)]))
    found, memory = result.to_dict(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"22,896 pipes, 50 groups, {len(found['scenarios'])} snapshots of 60 gauges: {ours:.1f} s, or "
        f"{ours / daily:.0f} daily runs of {daily:.2f} s; {memory:.0f} MB at the peak; RMS error "
        f"{found['fit']['before']:.2f} m before and {found['fit']['after']:.2f} m after"
    )


def daily_run(field):
    """The hydraulics alone, at the file's own accuracy, with nothing read in or out."""
    field.call("initH", 10)
    field.call("runH")
    while field.call("nextH"):
        field.call("runH")


if __name__ == "__main__":
    for benchmark in (large, evolution, differences):
        if sys.argv[1:] in ([], [benchmark.__name__]):
            benchmark()
