"""How often the survey's 95 % intervals hold the truth, in simulated surveys.

python benchmarks/survey_coverage.py [SECTIONS]
"""

import sys

import numpy as np
from survey_simulation import AT_SMOOTH_LIMIT, EXTREMES, SETTINGS, head_loss, holds, simulate

import pipefit

FALSE_ALARMS = {"outlier", "lack_of_fit", "excess_scatter", "smoother_than_smooth", "negative_head_loss"}


def coverage(setting, sections, seed=1):
    """The share of sections whose interval holds the true k, n and resistance ratio, and the alarm rate."""
    table, diameters = simulate(setting, sections, seed)
    fitted = pipefit.fit_survey(table, sigma=setting.sigma, new_k="0.1mm").to_dict()["sections"]
    flow = np.array([section["reference_flow_l_s"] for section in fitted]) / 1000
    gradient = head_loss(flow, diameters, 1.0, setting.roughness)
    truths = {
        "k_mm": np.full(sections, setting.roughness * 1000),
        "manning_n": (diameters / 4) ** (2 / 3) * np.sqrt(gradient) * np.pi * diameters**2 / 4 / flow,
        "resistance_ratio": gradient / head_loss(flow, diameters, 1.0, 0.1e-3),
    }
    shares = {
        key: np.mean([holds(section[key], truth) for section, truth in zip(fitted, true, strict=True)])
        for key, true in truths.items()
    }
    alarms = [any(flag["code"] in FALSE_ALARMS for flag in section["flags"]) for section in fitted]
    return shares | {"alarms": np.mean(alarms)}


if __name__ == "__main__":
    print("| setting | k | n | resistance ratio | sections flagged |\n|---|---|---|---|---|")
    for name, each in (SETTINGS | AT_SMOOTH_LIMIT | EXTREMES).items():
        found = coverage(each, int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
        print(
            f"| {name} | " + " | ".join(f"{100 * share:.1f} %" for share in found.values()) + " |", flush=True
        )
