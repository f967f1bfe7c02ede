"""How often the 95 % intervals of `pipefit ageing` hold the truth, in simulated series.

python benchmarks/ageing_table_coverage.py [RUNS] [CASE]
"""

import sys
import time
from pathlib import Path

import numpy as np

from pipefit import fit_ageing

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ageing.simulated_ageing import CURVES, holds, series

# For each case: the law, the ages, the noise, and further options.
CASES = {
    "power, 8 points, 10 % noise": ("power", np.arange(5, 41, 5), 0.1, {}),
    "power, 4 points, 20 % noise": ("power", [5, 15, 25, 40], 0.2, {}),
    "power, absolute errors": ("power", np.arange(5, 41, 5), 0.015, {"errors": "absolute"}),
    "linear": ("linear", np.linspace(5, 60, 12), 0.8, {}),
    "linear, relative errors": ("linear", np.linspace(5, 60, 12), 0.15, {"errors": "relative"}),
    "linear, stated uncertainty": ("linear", [10, 25, 40], 0.8, {"sigma": "noise=0.8"}),
    "decline, a fixed": ("decline", np.linspace(2, 60, 12), 3.0, {"a": 130}),
    "decline, a fitted": ("decline", np.linspace(2, 60, 12), 3.0, {}),
    "decline, relative errors": ("decline", np.linspace(0, 60, 12), 0.03, {"errors": "relative"}),
}


def main(runs, chosen):
    for seed, (name, (law, ages, noise, options)) in enumerate(CASES.items()):
        if chosen not in name:
            continue
        rng, truth = np.random.default_rng(seed), CURVES[law]
        relative = options.get("errors", "relative" if law == "power" else "absolute") == "relative"
        table = series(rng, law, ages, noise, relative=relative, count=runs)
        started = time.process_time()
        fits = fit_ageing(table, law=law, limit=truth.limit, forecast=70, **options).to_dict()["fits"]
        seconds = time.process_time() - started
        fresh = series(rng, law, [70], noise, relative=relative, count=runs)[truth.header]
        held = {
            **{
                key: [holds(fit["parameters"][key], value) for fit in fits]
                for key, value in truth.parameters.items()
            },
            "years": [holds(fit["years_to_limit"], truth.years) for fit in fits],
            "curve at 70": [holds(fit["forecast"][0]["value"], truth.at(70)) for fit in fits],
            "point at 70": [
                holds(fit["forecast"][0]["prediction"]["value"], new)
                for fit, new in zip(fits, fresh, strict=True)
            ],
            "a check failed": [not all(check["passed"] for check in fit["checks"]) for fit in fits],
        }
        shares = ", ".join(f"{key} {np.mean(each):.1%}" for key, each in held.items())
        print(f"{name}: {shares}; {seconds:.1f} s of CPU")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, sys.argv[2] if len(sys.argv) > 2 else "")
