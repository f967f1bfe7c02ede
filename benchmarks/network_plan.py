"""Five planned hydrant tests against random sets of five, on L-Town in 10 districts. Simulated.

    python benchmarks/network_plan.py [SETS]

There are earlier readings of 12 gauges at 3:00, 8:00 and 19:00, with no hydrant open. Every set is then
"measured", with errors of every kind, and calibrated together with them.
"""

import sys

import numpy as np
import pandas as pd
from network_cases import TYPICAL, Field, as_read, holds, public_case

from pipefit import calibrate, plan

HOURS = (3, 8, 19)
A_LITRE = 3.6  # in the model's m3/h


def measured(case, flows, seed):
    """The earlier readings and these tests. A gauge keeps its offset through both."""
    random, rows = np.random.default_rng(seed), []

    def read(name, hour, gauges, hydrants):
        case.field.scale_demands(1 + TYPICAL.demand * random.normal(size=case.field.junctions))
        values = case.field.snapshot(hour, gauges, hydrants)
        rows.extend((name, hour, "pressure", *each) for each in zip(gauges, values, strict=True))

    for hour in HOURS:
        read(f"at {hour}", hour, case.gauges, {})
    for node, flow in flows.items():
        gauges = list(dict.fromkeys([*case.gauges, node]))
        read(f"{node} shut", 10, gauges, {})
        read(f"{node} open", 10, gauges, {node: flow})
        rows.append((f"{node} open", 10, "hydrant", node, flow * (1 + TYPICAL.hydrant * random.normal())))
    return as_read(rows, TYPICAL, random)


def obtained(case, flows, seed):
    return pd.DataFrame(
        calibrate(case.model, measured(case, flows, seed), groups=case.table).to_dict()["groups"]
    )


def uncertainty(groups):
    """The mean standard deviation of the groups' head loss, in per cent. It is 70 with no readings."""
    return float(np.mean(70 * np.sqrt(1 - groups["learned"])))


def half_widths(groups):
    estimates = pd.DataFrame(list(groups["roughness"])).astype(float)
    return ((estimates["high"] - estimates["low"]) / 2).to_numpy()


def main(sets=30):
    with public_case("L-TOWN", 10, 12, 0, 0) as case:
        truth, random = case.new_truth(1), np.random.default_rng(0)
        found = plan(case.model, measured(case, {}, 0), groups=case.table, gauges=0).to_dict()
        flows = {each["node"]: each["flow_l_s"] * A_LITRE for each in found["candidates"]}
        planned = {each["node"]: flows[each["node"]] for each in found["tests"]}
        fits = [obtained(case, planned, seed) for seed in range(int(sets))]
        by_chance = [
            uncertainty(
                obtained(
                    case, {node: flows[node] for node in random.choice(list(flows), 5, False).tolist()}, seed
                )
            )
            for seed in range(int(sets))
        ]
        print(
            f"Mean uncertainty of head loss: {uncertainty(obtained(case, {}, 0)):.1f} % before; "
            f"{np.median([uncertainty(each) for each in fits]):.1f} % after the planned five; "
            f"{np.median(by_chance):.1f} % after the median random five, and {min(by_chance):.1f} % after "
            f"the best of {sets}"
        )
        held = [
            holds(row.roughness, truth[row.group]) for each in fits for row in each.itertuples() if row.basis
        ]
        print(f"The planned tests' intervals hold the truth in {np.mean(held):.1%} of {len(held)}")
        compare("as planned", found, fits)

        # The prediction rests on the roughness assumed. With the true one it should be met.
        compare("where the model's roughness is the true one", *with_model_right(case, int(sets)))


def with_model_right(case, sets):
    with Field(case.model) as case.field:
        found = plan(case.model, measured(case, {}, 0), groups=case.table, gauges=0).to_dict()
        planned = {each["node"]: each["flow_l_s"] * A_LITRE for each in found["tests"]}
        return found, [obtained(case, planned, seed) for seed in range(sets)]


def compare(name, found, fits):
    predicted = np.array([each["half_width_planned"] for each in found["groups"]], dtype=float)
    ratios = np.nanmedian([half_widths(each) for each in fits], axis=0) / predicted
    print(
        f"Obtained over predicted width, {name}: median {np.nanmedian(ratios):.2f}, from "
        f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
