"""How often --find-closed finds a shut pipe of L-Town, from 30 gauges and 8 hydrant tests. Simulated.

    python benchmarks/network_closed.py [CASES] [shut | throttled | none | uneven]

Each case has a new roughness in each of 10 districts, new errors of every kind at the sizes that pipefit
assumes, and a random pipe that moves some gauge by 1.5 m or more. In "uneven" nothing is shut, but each
pipe's C is 10 % off its district's.
"""

import sys
import time

import numpy as np
from network_cases import TYPICAL, public_case

from pipefit import calibrate

MOVES = (1.5, 40)  # [m]; beyond the second, the pipe has cut customers off
LOSS_COEFFICIENT = 1000


def spoil(case, kind, random):
    """Shut or throttle a pipe that shows, and return its id."""
    field = case.field
    field.scale_demands(1.0)
    usual = field.hydrant_tests(case.gauges, case.hydrants)["value"]
    for pipe in random.permutation(field.pipes).tolist():
        set_state(field, pipe, kind)
        moved = (field.hydrant_tests(case.gauges, case.hydrants)["value"] - usual).abs().max()
        if MOVES[0] <= moved < MOVES[1] and min(field.call("getnodevalues", 11)) > -100:
            return pipe
        set_state(field, pipe, "open")
    raise AssertionError("no pipe shows")


def set_state(field, pipe, state):
    field.shut(pipe, state == "shut")
    field.throttle(pipe, LOSS_COEFFICIENT * (state == "throttled"))


def main(cases=40, only=""):
    for kind in [only] if only else ["shut", "throttled", "none", "uneven"]:
        ranks, sizes, times = [], [], []
        for seed in range(int(cases)):
            with public_case("L-TOWN", 10, 30, 8, 60, seed // 10) as case:
                truth, random = case.new_truth(seed), np.random.default_rng(seed)
                if kind == "uneven":
                    case.field.set_roughness(
                        {pipe: truth[group] * random.lognormal(0, 0.1) for pipe, group in case.groups.items()}
                    )
                pipe = spoil(case, kind, random) if kind in ("shut", "throttled") else None
                readings = case.field.hydrant_tests(case.gauges, case.hydrants, TYPICAL, seed)
            begun = time.process_time()
            suspects = calibrate(case.model, readings, groups=case.table, find_closed=True).to_dict()[
                "suspects"
            ]
            times.append(time.process_time() - begun)
            lists = [[each["pipe"], *each["equals"]] for each in suspects]
            ranks.append(
                next((rank for rank, each in enumerate(lists, 1) if pipe in each), 99 if lists else 0)
            )
            sizes += [len(each) for each in lists[:1]]
        ranks = np.array(ranks)
        said = f"{kind}: the list is empty in {np.sum(ranks == 0)} of {len(ranks)}"
        if pipe:
            said += (
                f"; the pipe is in the first entry in {np.sum(ranks == 1)}, and in the first three in "
                f"{np.isin(ranks, (1, 2, 3)).sum()}; the first entry has a median of {np.median(sizes):g} "
                "pipes"
            )
        print(f"{said}; median {np.median(times):.1f} s, at most {max(times):.1f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
