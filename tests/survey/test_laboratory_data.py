"""Nikuradse 1933, McKeon and others 2004, and a tube from the AguaClara laboratory."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from survey_tables import codes, section, sections

BORE = 0.1


def as_survey(rows):
    velocity = rows["reynolds"] * 1.306e-6 / BORE
    return pd.DataFrame(
        {
            "section": rows.get("radius_over_k", "smooth"),
            "diameter [m]": BORE,
            "length [m]": 5.0,
            "velocity [m/s]": velocity,
            "head_loss [m]": rows["friction"] * 5 / BORE * velocity**2 / 19.62,
        }
    )


@pytest.fixture
def nikuradse(shared_data):
    return pd.read_csv(
        shared_data / "friction/nikuradse.csv", names=["friction", "radius_over_k", "reynolds"]
    )


def against_his_k(fitted):
    return [each["k_mm"]["value"] / (500 * BORE / float(each["section"])) for each in fitted]


def test_rough_zone_rows_give_his_grain_size(nikuradse):
    rough = nikuradse[
        nikuradse["reynolds"] > 400 * nikuradse["radius_over_k"] / np.sqrt(nikuradse["friction"])
    ]
    assert against_his_k(sections(as_survey(rough))) == approx([1] * 5, abs=0.10)


def test_the_sand_law_gives_it_from_all_rows(nikuradse):
    assert against_his_k(sections(as_survey(nikuradse), friction="sand")) == approx([1] * 6, abs=0.05)


def test_colebrook_is_flagged_where_it_fails_on_sand(nikuradse):
    fitted = sections(as_survey(nikuradse))
    failed = [
        each for each, ratio in zip(fitted, against_his_k(fitted), strict=True) if abs(ratio - 1) > 0.05
    ]
    assert len(failed) >= 3
    assert all("lack_of_fit" in codes(each) for each in failed)


def test_the_oregon_pipe_is_smooth_after_its_laminar_start(shared_data):
    found = section(
        as_survey(pd.read_csv(shared_data / "friction/ff_oregon.csv", names=["reynolds", "friction"]))
    )
    assert {"smooth", "laminar"} <= set(codes(found))


def test_the_aguaclara_workbook_is_laminar(shared_data):
    constants = ["diameter=3.175mm", "length=2m", "temperature=22C"]
    found = section(shared_data / "friction/aguaclara_dosing_tube.xlsx", set=constants)
    assert (found["k_mm"]["value"], found["readings"], codes(found)) == (None, 20, ["laminar"])
