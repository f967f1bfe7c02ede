"""Writes datasets/simulated-sewer.csv: five days at three monitors, by Bretting's law.

python benchmarks/sewer_example.py
"""

from pathlib import Path

import pandas as pd
from sewer_simulation import PER_DAY, Monitor, Pipe, simulate

_ERRORS = {"depth_offset": 0.003, "velocity_scale": 0.03}
_DAYS = {"rows": 5 * PER_DAY, "noise": 0.04, "depth_noise": 0.002, "memory": 0.8, "shared": _ERRORS}
SITES = {
    "Station Road": (Pipe(diameter=0.3, slope=0.006, k=0.001), Monitor(**_DAYS)),
    "Mill Lane": (Pipe(diameter=0.45, slope=0.002, k=0.003, silt=0.07), Monitor(faults=True, **_DAYS)),
    "Riverside": (Pipe(diameter=0.6, slope=0.003, k=0.006), Monitor(backwater=0.25, **_DAYS)),
}

if __name__ == "__main__":
    parts = []
    for seed, (name, (pipe, monitor)) in enumerate(SITES.items(), 1):
        part = simulate(seed, pipe, monitor).round({"depth [mm]": 0, "velocity [m/s]": 2})
        part.loc[1:, ["diameter [mm]", "slope [m/km]"]] = None
        part.insert(0, "site", name)
        parts.append(part)
    path = Path(__file__).parents[1] / "datasets" / "simulated-sewer.csv"
    pd.concat(parts).to_csv(
        path, index=False, float_format="%g", date_format="%Y-%m-%d %H:%M", lineterminator="\n"
    )
