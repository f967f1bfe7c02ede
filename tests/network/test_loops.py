"""Hardy Cross's balance, against the 1939 paper on Biała Podlaska and against EPANET."""

import json

import numpy as np
import pytest

import pipefit
from network import town
from network.field import Field
from pipefit import calc
from pipefit.hydraulics.loops import correction, design_flow, find_loops

# Tables Ia and Ib, first approximation: Q [L/s], h [m] and the correction.
PRINTED = [
    (
        [10.79, 9.66, -0.04, -1.31, -2.61, 4.68, 1.20, -0.96, -13.93, -15.41],
        [1.84, 1.15, 0, -0.07, -0.18, 0.05, 0, 0, -0.26, -0.45],
        -2.21,
    ),
    (
        [0.96, -1.20, -4.68, 5.56, 2.91, 1.42, 0.10, -8.53, -10.35, -12.35],
        [0, 0, -0.05, 1.07, 0.19, 0.05, 0, -0.52, -1.02, -1.02],
        1.19,
    ),
]


def column(answer, listing, name, key):
    return {row[name]: row[key]["value"] for row in answer[listing]}


@pytest.mark.parametrize(("flows", "losses", "printed"), PRINTED)
def test_the_correction_is_that_of_the_papers_first_step(flows, losses, printed):
    assert correction(np.array(losses), np.array(flows), 2) == pytest.approx(printed, abs=0.005)


def test_a_pipe_that_serves_customers_is_computed_at_its_end_flow_and_055_of_theirs():
    found = design_flow(np.array([11.03, -15.15, 0.3]), np.array([0.53, 0.48, 0.6]), 2)
    assert found == pytest.approx([10.79, -15.41, 0], abs=0.005)


def test_a_grids_loops_are_its_cells():
    streets = [each[:2] for name, each in town.pipes().items() if name[0] in "EN"]
    assert [len(loop) for loop in find_loops(*zip(*streets, strict=True))] == [4] * 12


def test_biala_podlaska_balances_as_in_the_paper(cli, datasets):
    found = json.loads(cli("calc", "loops", datasets / "biala-podlaska.inp", "--json").out)
    table_2 = {
        "1-2": 17.35,
        "2-3": 15.87,
        "3-4": 4.00,
        "Zb-6": 4.55,
        "1-9": 8.85,
        "Zb-10": 6.66,
        "3-15": 11.25,
    }
    flows = column(found, "pipes", "pipe", "flow_l_s")
    assert {pipe: flows[pipe] for pipe in table_2} == pytest.approx(table_2, abs=0.1)
    assert column(found, "nodes", "node", "head_m")["13"] == pytest.approx(174.66, abs=0.1)
    assert column(found, "pipes", "pipe", "served_l_s")["1-9"] == pytest.approx(0.53)
    assert found["loop_count"]["value"] == 2


def test_each_table_can_be_followed_by_hand(cli, datasets):
    *rows, total = calc.loops(datasets / "biala-podlaska.inp")["round_1_loop_1"]
    flows, losses = (np.array([row[key]["value"] for row in rows]) for key in ("flow_l_s", "head_loss_m"))
    assert total["head_loss_m"]["value"] == pytest.approx(losses.sum(), abs=0.001)
    assert rows[0]["correction_l_s"]["value"] == pytest.approx(
        -losses.sum() / (2 * np.sum(losses / flows)), abs=0.002
    )
    assert "Round 2, loop 2" in cli("calc", "loops", datasets / "biala-podlaska.inp").out


@pytest.mark.parametrize(("formula", "units"), [("H-W", "GPM"), ("D-W", "LPS"), ("C-M", "CMH")])
def test_many_loops_and_two_sources_agree_with_epanet(write, formula, units):
    text = town.model(formula, units, town.TRUTH[formula])
    lift = 75 / town.FOOT if units == "GPM" else 75
    text = (
        text.replace("[PUMPS]\n", "[PUMPS]\n;")
        .replace("[VALVES]\n", "[VALVES]\n;")
        .replace(" LINK Pump", ";")
    )
    more = f"[PIPES]\nA Well Works 10 300 {{0}}\nB V0 V1 10 300 {{0}} 5\n[PATTERNS]\nup {lift}".format(
        town.START[formula]
    )
    well = next(line for line in text.splitlines() if line.startswith(" Well"))
    path = write(text.replace(well, "Well 1 up").replace("[END]", more))
    found = calc.loops(path).to_dict()
    with Field(path) as field:
        flows = field.snapshot(0, [("flow", pipe) for pipe in field.pipes])
    assert found["loop_count"]["value"] == 14
    assert list(column(found, "pipes", "pipe", "flow_l_s").values()) == pytest.approx(
        np.multiply(flows, town.LITRES_IN[units]), abs=0.05
    )
    assert found["epanet_head_difference_m"]["value"] < 0.02


def test_further_demand_along_a_pipe_is_drawn_by_the_rule(write):
    path = write("[JUNCTIONS]\nJ 0 9\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 200 100\n[OPTIONS]\nUnits LPS")
    found = calc.loops(path, along="P=20L/s").to_dict()  # 9 + 0.55 * 20 = 20 L/s, which loses 3.82139 m
    assert column(found, "nodes", "node", "epanet_head_m")["J"] == pytest.approx(50 - 3.82139, abs=0.001)
    assert column(found, "nodes", "node", "head_m")["J"] == pytest.approx(50 - 3.82139, abs=0.001)


def test_a_network_with_a_pump_is_refused(model):
    with pytest.raises(pipefit.InputError, match='"Pump" is a pump or a valve'):
        calc.loops(model)
