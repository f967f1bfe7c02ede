"""A survey's results, taken into a model."""

import pandas as pd
import pytest

import pipefit
from network import town
from network.checks import codes, groups_of
from network.field import Field


def survey_of(section, diameter, length, flow, head_loss):
    columns = {
        "diameter [mm]": diameter,
        "length [m]": length,
        "flow [L/s]": flow,
        "head_loss [m]": head_loss,
    }
    return pipefit.fit_survey(pd.DataFrame({"section": [section], **columns}))


@pytest.mark.parametrize(("formula", "start"), [("H-W", 130), ("D-W", 0.1), ("C-M", 0.011)])
def test_with_no_readings_the_surveys_head_loss_is_written_on_the_models_own_bore(
    write, tmp_path, formula, start
):
    text = (
        f"[JUNCTIONS]\nJ 0 30\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 200 {start}\n[OPTIONS]\nUnits "
        f"LPS\nHeadloss {formula}"
    )
    result = pipefit.calibrate(write(text), survey=survey_of("P", 190, 500, 30, 4.5))
    with Field(write(result._attachments["calibrated.inp"], "calibrated.inp")) as written:
        assert written.snapshot(0, ["J"]) == pytest.approx([50 - 9], abs=0.01)
    group = result.to_dict()["groups"][0]
    assert group["roughness"]["low"] < group["roughness"]["value"] < group["roughness"]["high"]
    assert "With no readings" in str(result)


def test_a_survey_answers_for_a_group_that_the_readings_do_not_see(readings, calibrate, tmp_path):
    # 10.667 L Q^1.852 / (C^1.852 d^4.871), at C = 90
    loss = 10.667 * 500 * (0.005 / 90) ** 1.852 / 0.08**4.871
    (tmp_path / "results.json").write_text(pd.Series(survey_of("farm", 80, 500, 5, loss).to_dict()).to_json())
    farm = groups_of(calibrate(readings, survey=tmp_path / "results.json"))["farm"]
    assert farm["roughness"]["value"] == pytest.approx(town.TRUTH["H-W"]["farm"], rel=0.002)
    assert (farm["basis"], codes(farm)) == ("survey", {"survey_only"})


def test_a_surveyed_pipe_leaves_its_group_and_parts_it_from_its_neighbour(write):
    text = (
        "[JUNCTIONS]\nA 0\nB 0 20\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 1000 200 130\nQ A B 1000 200 "
        "130\n[OPTIONS]\nUnits LPS"
    )
    reading = pd.DataFrame({"kind": ["head"], "id": "B", "value": 50 - 3.82139 * (1 + (100 / 60) ** 1.852)})
    survey = survey_of("P", 200, 1000, 20, 3.82139)
    found = groups_of(pipefit.calibrate(write(text), reading, survey=survey, sigma="demand=1%").to_dict())
    assert {name: each["roughness"]["value"] for name, each in found.items()} == pytest.approx(
        {"P": 100, "200": 60}, rel=0.003
    )


def test_a_survey_that_names_nothing_in_the_model_is_refused(calibrate):
    with pytest.raises(pipefit.InputError, match='"Mill Lane" is no pipe or group'):
        calibrate(survey=survey_of("Mill Lane", 200, 1000, 20, 4))
