"""How often the sewer job's 95 % intervals hold the truth, in simulated monitoring.

python benchmarks/sewer_coverage.py [RUNS [PART OF A SETTING'S NAME ...]]
"""

import sys
from collections import Counter

import numpy as np
from sewer_simulation import SETTINGS, fitted_sites, holds


def row(setting, runs, seed):
    """Each setting has seeds of its own, or one run of bad luck would show in them all."""
    sites, truths = fitted_sites(setting, range(seed * 10**6, seed * 10**6 + runs)), setting.truths
    shares = {key: np.mean([holds(site[key], truth) for site in sites]) for key, truth in truths.items()}
    n = np.array([list(site["manning_n"].values()) for site in sites], dtype=float) / truths["manning_n"]
    flags = Counter(flag["code"] for site in sites for flag in site["flags"])
    return (
        " ".join(f"{shares[key]:6.1%}" if key in shares else " " * 6 for key in KEYS),
        f"{np.nanmedian(n[:, 0]) - 1:+6.2%} {np.nanmedian(n[:, 2] - n[:, 1]) / 2:6.1%}",
        ", ".join(f"{code} {count / runs:.0%}" for code, count in flags.most_common()),
    )


KEYS = ("manning_n", "k_mm", "silt_mm", "capacity_l_s")

if __name__ == "__main__":
    runs, wanted = int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:] or [""]
    print(f"{'':42}      n      k   silt capac. bias n  +/- n flags")
    for seed, (name, setting) in enumerate(SETTINGS.items(), start=1):
        if any(part in name for part in wanted):
            print(f"{name:42}", *row(setting, runs, seed), flush=True)
