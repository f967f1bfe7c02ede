"""What real monitors record is set aside, visibly, and does not move the fit."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from sewer_simulation import Pipe, holds, section

import pipefit
from sewer.cases import DEPTH, FLOW, MANNING, VELOCITY, by_hand, codes, fitted, monitored


@pytest.mark.parametrize("seed", range(4))
def test_clean_readings_raise_no_flags(seed):
    assert not fitted(monitored(Pipe(), seed), "bretting")["flags"]


def test_each_plain_fault_is_counted_under_its_reason():
    table = monitored(noise=0.02, memory=0)
    table.loc[10:14, VELOCITY] = np.nan
    table.loc[15:16, [DEPTH, VELOCITY]] = np.nan
    table.loc[100:109, VELOCITY] = 0
    table.loc[200:202, VELOCITY] = -0.2
    table.loc[300:319, DEPTH] = 900
    table.loc[400:401, DEPTH] = 4
    site = fitted(table)
    expected = {"blank": 7, "zero_velocity": 10, "reverse_flow": 3, "surcharge": 20, "too_shallow": 2}
    assert {reason: site["set_aside"][reason] for reason in expected} == expected
    assert codes(site) == set(expected)
    assert site["readings"] == len(table) == site["readings_used"] + sum(site["set_aside"].values())


@pytest.mark.parametrize("share", [0.2, 0.3, 0.6])
def test_backwater_and_faults_leave_n_where_it_is(share):
    site = fitted(monitored(backwater=share, faults=True))
    assert site["manning_n"]["value"] == approx(0.014, rel=0.02)
    assert site["set_aside"]["backwater"] / site["readings"] == approx(share, abs=0.08)
    assert ("mostly_set_aside" in codes(site)) == (share > 0.5)


def test_backwater_is_found_in_rows_that_are_in_no_order():
    table = monitored(backwater=0.3, noise=0.03).drop(columns="time").sample(frac=1, random_state=0)
    site = fitted(table)
    assert site["manning_n"]["value"] == approx(0.014, rel=0.02)
    assert "backwater" in codes(site)


def test_a_spell_of_backwater_is_listed_with_its_times():
    table = monitored(memory=0)
    table.loc[288:431, VELOCITY] *= 0.5
    (period,) = pipefit.fit_sewer(table, law="manning").to_dict()["details"][0]["periods"]
    assert period["reason"] == "backwater"
    assert "2025-03-03T22:00" < period["start"] <= "2025-03-04T00:00:00"
    assert "2025-03-04T11:55:00" <= period["end"] < "2025-03-04T14:00"


def test_a_depth_sensor_that_drifts_late_is_set_aside():
    site = fitted(monitored(depth_drift=0.06, noise=0.03))
    assert site["set_aside"]["drift"] > 0.2 * site["readings"]
    assert site["manning_n"]["value"] == approx(0.014, rel=0.015)


def test_drift_from_the_start_widens_the_interval_to_reach_it():
    table = monitored(noise=0.02)
    table[VELOCITY] *= np.linspace(1, 0.7, len(table))
    site = fitted(table, sigma={"velocity_scale": 0, "slope": 0, "depth_offset": 0})
    assert {"drift", "unsteady"} <= codes(site)
    assert holds(site["manning_n"], 0.014)


def test_a_drift_that_is_only_suspected_sets_nothing_aside_but_widens_the_interval():
    table = monitored()
    table[VELOCITY] *= np.linspace(1, 0.96, len(table))
    site = fitted(table, sigma={"velocity_scale": 0, "slope": 0, "depth_offset": 0, "diameter": 0})
    assert codes(site) == {"unsteady"}
    assert site["manning_n"]["value"] > 1.015 * 0.014 and holds(site["manning_n"], 0.014)


def test_a_frozen_sensor_is_not_fitted():
    table = monitored()
    table.loc[1000:, VELOCITY] = 0.5
    site = fitted(table)
    assert site["set_aside"]["frozen"] == 1016
    assert site["manning_n"]["value"] == approx(0.014, rel=0.02)


def test_one_bad_hand_reading_of_six_is_named():
    table = by_hand(6, noise=0.02)
    table.loc[2, VELOCITY] /= 2
    (flag,) = fitted(table)["flags"]
    assert flag["code"] == "outlier" and "B4" in flag["message"]


def test_one_bad_hand_reading_of_three_widens_the_interval():
    table = by_hand(3)
    table.loc[2, VELOCITY] /= 2
    site = fitted(table)
    assert "scatter" in codes(site) and holds(site["manning_n"], 0.014)


@pytest.mark.parametrize("diameter", [300, 400, 450])
def test_flow_over_velocity_checks_the_diameter(diameter):
    table = monitored(storms=0)
    table[FLOW] = 1000 * table[VELOCITY] * section(table[DEPTH] / 1000, diameter / 1000)[0]
    site = fitted(table)
    assert site["implied_diameter_mm"] == approx(diameter, abs=0.5)
    assert codes(site) == ({"diameter_mismatch"} if diameter != 400 else set())


def test_silt_that_was_not_declared_is_suspected_and_not_called_backwater():
    site = fitted(monitored(replace(MANNING, silt=0.08)))
    (flag,) = site["flags"]
    assert flag["code"] == "lack_of_fit" and "--fit-silt" in flag["message"]
    assert holds(site["manning_n"], 0.014)


def test_the_law_that_fits_better_is_named():
    (flag,) = fitted(by_hand(200, filling=(0.1, 0.85), noise=0.02), "bretting")["flags"]
    assert flag["code"] == "lack_of_fit" and "more closely" in flag["message"]


@pytest.mark.parametrize(
    ("slope", "code", "has_n"),
    [(0.3, "smoother_than_smooth", False), (30, "k_too_large", True), (450, "k_too_large", False)],
)
def test_a_slope_in_the_wrong_unit_is_suspected(slope, code, has_n):
    site = fitted(by_hand(5).assign(**{"slope [m/km]": slope}))
    assert code in codes(site)
    assert (site["manning_n"]["value"] is not None) == has_n


def test_readings_far_from_the_law_get_bounds_that_a_pipe_could_have():
    table = monitored(storms=0, filling=(0.2, 0.5))
    table[VELOCITY] *= section(table[DEPTH] / 1000, 0.4)[0] / section(table[DEPTH] / 1000 + 0.15, 0.4)[0]
    table[DEPTH] += 150
    site = fitted(table)
    assert "lack_of_fit" in codes(site) and site["manning_n"]["low"] > 0.005


def test_a_smooth_pipe_gets_an_upper_bound_on_k():
    site = fitted(monitored(Pipe(k=1e-5)), "bretting")
    assert site["k_mm"]["low"] == 0 < site["k_mm"]["high"] < 0.3
    assert codes(site) == {"smooth"}
