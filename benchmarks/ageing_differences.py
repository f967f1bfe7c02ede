"""How often a survey says that groups or diameters age differently, in simulated surveys with one meter.

python benchmarks/ageing_differences.py [RUNS]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pipefit import fit_survey

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ageing.simulated_ageing import ERRORS, survey

# For each case: the groups' rates, the power of the diameter that they follow, the pipes in each, and --k0.
CASES = {
    "one rate, 2 groups of 12": ((0.23, 0.23), 0.0, 12, None),
    "one rate, 4 groups of 5, k0 given": ((0.23,) * 4, 0.0, 5, "0.5mm"),
    "rates 0.15 and 0.3, 12 pipes each": ((0.15, 0.3), 0.0, 12, None),
    "rate as 1/diameter, 12 pipes": ((0.23,), -1.0, 12, None),
}


def main(runs):
    for seed, (name, (rates, exponent, count, k0)) in enumerate(CASES.items()):
        rng, verdicts = np.random.default_rng(seed), []
        for _ in range(runs):
            bias = ERRORS["flow_scale"] * rng.normal()
            table = pd.concat(
                survey(rng, np.linspace(5, 60, count), rate=rate, exponent=exponent, bias=bias, group=f"{i}-")
                for i, rate in enumerate(rates)
            )
            tests = fit_survey(table, sigma=ERRORS, k0=k0).to_dict()["ageing_tests"]
            verdicts.append([bool(tests[key] and tests[key]["differ"]) for key in ("groups", "diameters")])
        groups, diameters = np.mean(verdicts, axis=0)
        print(f"{name}: groups differ in {groups:.1%}, diameters in {diameters:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
