"""The survey says when the data cannot answer."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipefit import InputError
from survey_tables import FLOWS, codes, section, sections, table, width

NOTHING = {"value": None, "low": None, "high": None}
WOBBLE = np.array([1, -1, -1, 1, 1, -1])
STATED = {"flow_noise": "0.5%", "head_noise": "0.01m"}


def scaled(factor, frame=None):
    frame = table() if frame is None else frame
    return frame.assign(**{"head_loss [m]": frame["head_loss [m]"] * factor})


@pytest.mark.parametrize(("flow", "code"), [(0.3, "laminar"), (0.7, "transitional")])
def test_slow_readings_give_no_k_and_do_not_spoil_the_others(flow, code):
    alone, mixed = section(table(flows=[flow])), section(table(flows=[flow, 20, 30]))
    assert (alone["k_mm"], codes(alone)) == (NOTHING, [code])
    assert (mixed["k_mm"]["value"], mixed["readings_used"], codes(mixed)) == (
        approx(1.5, rel=1e-3),
        2,
        [code],
    )


def test_a_plastic_pipe_gets_an_upper_bound():
    found = section(table(0.01))
    assert (found["k_mm"]["low"], codes(found)) == (0, ["smooth"])
    assert 0.01 < found["k_mm"]["high"] < 0.2


def test_less_loss_than_a_smooth_pipe_blames_the_inputs():
    found = section(scaled(0.6, table(0)))
    assert (found["k_mm"], found["hazen_williams_c"], codes(found)) == (
        NOTHING,
        NOTHING,
        ["smoother_than_smooth"],
    )


def test_swapped_gauges_are_named():
    assert codes(section(scaled(-1))) == ["negative_head_loss"]


@pytest.mark.parametrize("head", [0.01, -0.01])
def test_a_head_loss_within_the_gauge_error_only_bounds_k(head):
    found = section(table(flows=[3], **{"head_loss [m]": head}))
    assert (found["k_mm"]["value"], found["k_mm"]["low"], codes(found)) == (None, 0, ["head_loss_in_noise"])
    assert found["k_mm"]["high"] > 1.5


def test_a_small_negative_head_loss_is_a_valid_reading():
    frame = table(flows=[1.2, 20, 30, 40])
    frame.loc[0, "head_loss [m]"] = -0.01
    found = section(frame)
    assert (found["readings_used"], codes(found)) == (4, [])


@pytest.mark.parametrize("place", range(6))
@pytest.mark.parametrize("factor", [0.5, 1.4, 10])
def test_an_outlier_is_set_aside_and_named_by_its_cell(tmp_path, place, factor):
    factors = 1 + 0.005 * WOBBLE
    factors[place] = factor
    scaled(factors).to_csv(tmp_path / "survey.csv", index=False)
    found = section(tmp_path / "survey.csv")
    assert (found["k_mm"]["value"], codes(found)) == (approx(1.5, rel=0.03), ["outlier"])
    assert f"E{place + 2}" in found["flags"][0]["message"]


def test_two_outliers_do_not_hide_each_other():
    factors = 1 + 0.005 * np.tile(WOBBLE, 2)
    factors[[3, 8]] = 1.5
    assert section(scaled(factors, table(flows=np.linspace(15, 40, 12))))["readings_used"] == 10


def test_scatter_beyond_the_stated_noise_widens_the_interval():
    found = section(scaled(1 + 0.12 * WOBBLE), sigma=STATED)
    assert codes(found) == ["excess_scatter"]
    assert width(found["k_mm"]) > 1.2 * width(section(table(), sigma=STATED)["k_mm"])


@pytest.mark.parametrize("sigma", [None, STATED])
@pytest.mark.parametrize("power", [-1, -0.5, 0.7])
def test_readings_off_the_friction_law_widen_the_interval(sigma, power):
    found = section(scaled((FLOWS / 30) ** power * (1 + 0.005 * WOBBLE)), sigma=sigma)
    assert "lack_of_fit" in codes(found)
    assert width(found["k_mm"]) > 1.2 * width(section(table(), sigma=sigma)["k_mm"])


def test_a_k_too_large_for_the_bore_is_flagged_and_beyond_half_of_it_only_bounded():
    large, absurd = section(table(40)), section(scaled(4, table(40)))
    assert (large["k_mm"]["value"], codes(large)) == (approx(40, rel=1e-3), ["k_too_large"])
    assert (absurd["k_mm"]["value"], absurd["k_mm"]["high"], codes(absurd)) == (None, None, ["k_too_large"])
    assert absurd["manning_n"]["value"] == approx(2 * large["manning_n"]["value"], rel=1e-3)


def test_bad_sections_leave_the_good_one_exactly_as_it_was():
    bad = [
        table(name="no bore", **{"diameter [mm]": 0}),
        table(name="no length", **{"length [m]": -5}),
        table(name="blocked", **{"deposit [mm]": 150}),
        table(name="at rest", flows=[0, 0]),
        table(name="no loss", **{"head_loss [m]": 0.0}),
    ]
    *others, good = sections(pd.concat([*bad, table()]))
    assert all(each["flags"] and each["k_mm"]["value"] is None for each in others)
    assert good == section(table())


def test_errors_that_allow_any_roughness_give_none_and_do_not_call_it_smooth():
    found = section(table(), sigma={"flow_scale": "90%"})
    assert found["k_mm"] == {"value": None, "low": 0, "high": None}
    assert codes(found) == ["undetermined"]


def test_a_slip_among_three_readings_is_not_laid_to_the_gauges():
    found = section(scaled(np.array([1, 10, 1]), table(flows=FLOWS[:3])))
    assert found["k_mm"]["value"] is None
    assert "Look for a slip" in found["flags"][0]["message"]


def test_minor_losses_beyond_the_whole_loss_are_named_as_the_cause():
    found = section(table(minor_loss=500))
    assert found["k_mm"] == NOTHING
    assert "minor losses exceed" in found["flags"][0]["message"]


def test_a_diameter_dragged_down_its_column_is_flagged():
    assert "diameter_varies" in codes(section(table(**{"diameter [mm]": 200 + np.arange(6)})))


@pytest.mark.parametrize("option", ["new_k", "assume_k", "clean_to_k"])
def test_millimetres_given_as_metres_are_refused(option):
    with pytest.raises(InputError, match="400 mm cannot be right for a bore of 200 mm"):
        section(table(), **{option: 0.4})
