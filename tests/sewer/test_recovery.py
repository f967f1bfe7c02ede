"""Known n, k and silt come back from simulated readings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sewer_simulation import NO_SHARED_ERRORS, Pipe, holds, section

from sewer.cases import DEPTH, MANNING, VELOCITY, by_hand, codes, fitted, monitored

EXACT = {"noise": 0, "depth_noise": 0}
SILTED = replace(MANNING, silt=0.06)


@pytest.mark.parametrize("law", ["bretting", "colebrook", "manning"])
@pytest.mark.parametrize("measures", ["velocity", "flow"])
@pytest.mark.parametrize(("silt", "hand"), [(0.0, True), (0.05, True), (0.05, False)])
def test_readings_without_noise_give_the_exact_values_and_no_flags(law, measures, silt, hand):
    pipe = Pipe(law, silt=silt)
    table = monitored(pipe, rows=5 if hand else 600, by_hand=hand, measures=measures, **EXACT)
    site = fitted(table, law, fit_silt=silt > 0)
    assert site["manning_n"]["value"] == approx(pipe.true_n, rel=1e-5)
    assert site["capacity_l_s"]["value"] == approx(1000 * pipe.flow(pipe.diameter), rel=1e-5)
    assert site["silt_mm"]["value"] == (approx(50, abs=0.005) if silt else None)
    assert law == "manning" or site["k_mm"]["value"] == approx(2, rel=1e-4)
    assert not site["flags"]


def test_wartalskis_example_read_backwards_gives_his_roughness():
    table = pd.DataFrame({"depth [mm]": [0.673 * 750], "flow [L/s]": [400]})
    site = fitted(table, "bretting", set={"diameter": "750mm", "slope": "2‰"}, design_k="0.4mm")
    assert site["k_mm"]["value"] == approx(0.40, abs=0.01)
    assert site["design"]["capacity_l_s"] == approx(571.7, abs=0.1)
    assert site["capacity_ratio"]["value"] == approx(1, abs=0.002)


def test_measured_silt_may_change_between_visits():
    beds = np.array([0.0, 0.02, 0.05, 0.08])
    table = pd.DataFrame({DEPTH: 150.0, "silt [mm]": 1000 * beds, "diameter [mm]": 400, "slope [%]": 0.3})
    table[VELOCITY] = [replace(MANNING, silt=bed).velocity(0.15) for bed in beds]
    site = fitted(table)
    assert site["manning_n"]["value"] == approx(0.014, rel=1e-6)
    assert site["silt_basis"] == "measured"


@pytest.mark.parametrize("stated", [{}, {"depth_noise": "8mm"}])
def test_noise_in_the_depth_does_not_dilute_the_silt(stated):
    # Noise with a fifth of the depth's own variance flattens the curve, as less silt would.
    noisy = {"depth_noise": 0.008, "noise": 0.02, "memory": 0.5, "filling": (0.2, 0.34), "storms": 0}
    site = fitted(monitored(SILTED, rows=20_000, **noisy), fit_silt=True, sigma=NO_SHARED_ERRORS | stated)
    assert site["silt_mm"]["value"] == approx(60, abs=3)


@pytest.mark.parametrize("table", [by_hand(1, SILTED), monitored(SILTED, filling=(0.3, 0.3), storms=0)])
def test_one_depth_cannot_tell_silt_from_roughness(table):
    site = fitted(table, fit_silt=True)
    assert "silt_not_determined" in codes(site)
    assert site["silt_mm"]["value"] is site["manning_n"]["value"] is None
    assert holds(site["silt_mm"], 60) and holds(site["manning_n"], 0.014)


def test_a_clean_pipe_gets_only_an_upper_bound_on_its_silt():
    site = fitted(monitored(), fit_silt=True)
    assert site["silt_mm"]["low"] == 0 and 5 < site["silt_mm"]["high"] < 30
    assert codes(site) == {"silt_not_detected"}


def test_silt_is_known_no_better_than_the_depth_sensors_zero():
    silt = fitted(monitored(SILTED, **EXACT), fit_silt=True, sigma={"depth_offset": "10mm"})["silt_mm"]
    assert (silt["low"], silt["high"]) == approx((60 - 19.6, 60 + 19.6), abs=2)


@pytest.mark.parametrize("law", ["manning", "colebrook"])
def test_without_a_slope_there_is_only_its_root_over_n(law):
    site = fitted(by_hand(4, **EXACT).drop(columns="slope [m/km]"), law)
    assert site["sqrt_slope_over_n"]["value"] == approx(0.003**0.5 / 0.014)
    assert site["manning_n"] == site["k_mm"] == {"value": None, "low": None, "high": None}
    assert codes(site) == {"no_slope"}


@pytest.mark.parametrize(("limit", "pascals"), [("sewage", 2.207), ("storm", 1.4715), ("2.5Pa", 2.5)])
def test_the_share_of_time_that_cleans_is_that_with_enough_shear(limit, pascals):
    table = monitored(**EXACT)
    shear = 9810 * 0.003 * section(table[DEPTH] / 1000, 0.4)[1]
    share = fitted(table, cleansing=limit)["self_cleansing_share"]
    assert share["value"] == approx(np.mean(shear >= pascals), abs=0.002)
    assert share["low"] < share["value"] < share["high"]


def test_a_logger_that_reads_faster_at_high_flow_does_not_inflate_that_share():
    table = monitored(**EXACT)
    slower = table[(table[DEPTH] > 130) | (table.index % 3 == 0)]
    shares = [fitted(each)["self_cleansing_share"]["value"] for each in (table, slower)]
    assert shares[1] == approx(shares[0], abs=0.02)


def test_deep_but_slow_backwater_does_not_clean_the_pipe():
    table = monitored(filling=(0.1, 0.25), storms=0)
    table.loc[500:1000, [DEPTH, VELOCITY]] = 300, 0.15
    assert fitted(table)["self_cleansing_share"]["value"] == 0
