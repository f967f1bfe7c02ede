import json
import shlex

import pytest

COMMANDS = [
    "pipe --flow 170L/s --slope 5m/km --k 0.4mm",
    "convert --diameter 400mm --velocity 1m/s --n 0.013",
    "part-full --diameter 750mm --gradient 0.002 --k 0.4mm --flow 400L/s",
    "min-slope --kind storm",
    "drain --inflow 2.1L/s/m --length 10m --water-table 1.7m",
    "rising-main --valve list --ph 7",
    "rising-main --flow 40L/s --length 1km --k 1mm --build-cost 6in=95/ft --build-cost 8in=120/ft "
    "--energy-price 0.2 --hours-per-year 3000",
    "water --ph 7.5 --calcium 60mg/L --alkalinity 2.4meq/L",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_topic_answers_as_text_and_as_json_of_one_shape(cli, command):
    words = ["calc", *shlex.split(command)]
    assert cli(*words, "--units", "us").status == 0
    record = json.loads(cli(*words, "--json").out, parse_constant=pytest.fail)
    assert (record.pop("format"), record["calc"]) == (1, words[1])
    assert not any(isinstance(value, float) for value in record.values())
    for value in (each for each in record.values() if isinstance(each, dict)):
        assert list(value) == ["value", "low", "high"]
        assert value["low"] == value["value"] == value["high"]


def test_us_units_go_in_and_come_out(cli):
    # Manning's formula in feet: 1.486/n A R^(2/3) S^(1/2) is 3.563 ft3/s.
    shown = cli("calc", "pipe", "--diameter", "12in", "--slope", "1%", "--n", "0.013", "--units", "us").out
    assert "Flow: 1599 gpm" in shown
    assert "Velocity: 4.536 ft/s" in shown


def test_a_drains_slots_are_shown_for_a_foot(cli):
    shown = cli("calc", "drain", "--inflow", "10gpm/ft", "--slot-area", "2in2/ft", "--units", "us").out
    assert "10 gpm per ft" in shown
    assert "2 in²/ft" in shown


def test_results_are_read_from_a_file_and_shown_with_their_interval(cli, datasets, tmp_path):
    saved = tmp_path / "results.json"
    saved.write_text(cli("survey", datasets / "kwidzyn.csv", "--json").out)
    shown = cli("calc", "pipe", "--results", saved, "--flow", "772L/s", "--length", "7570m").out
    assert "Head loss: 32.7 m (" in shown


def test_bad_input_ends_with_one_message(cli):
    run = cli("calc", "pipe", "--diameter", "750", "--slope", "0.002", "--k", "0.4mm")
    assert (run.status, run.out) == (2, "")
    assert run.err == '--diameter: "750" has no unit. Add one, as in 750mm.\n'
