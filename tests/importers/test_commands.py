import json
from pathlib import Path

import openpyxl
import pytest

from pipefit.importers.vocabulary import job_schemas, load_schema
from pipefit.reporting.template import field_sheet

SAMPLES = Path(__file__).parent / "samples"


def test_inspect_shows_the_mapping_and_what_was_left_out(cli):
    run = cli("inspect", SAMPLES / "untidy.xlsx")
    assert run.status == 0
    assert "pipefit survey will use 3 rows" in run.out
    assert "43.2 to 108" in run.out
    assert "a total or an average" in run.out


def test_inspect_shows_what_it_can_when_a_role_is_missing(cli, text_file):
    record = json.loads(cli("inspect", text_file("Q [L/s],dh [m],who\n20,1.5,me\n"), "--json").out)
    assert [column["role"] for column in record["columns"]] == ["flow", "head_loss"]
    assert record["unused"] == ["who"]
    assert "--set diameter" in record["problems"][0]


@pytest.mark.parametrize(
    ("text", "job"),
    [
        ("date,Q [L/s],dh [m],Re,f\n2024-05-03,20,1.5,1e5,0.03\n", "survey"),
        ("age [years],north [mm],south [mm]\n5,1,2\n", "ageing"),
        ("time,depth [mm],velocity [m/s]\n2024-05-03 10:00,100,0.5\n", "sewer"),
        (
            "time,J12 pressure [m],T2 flow [L/s],Tower level [m]\n,m,L/s,m\n2024-05-03 10:00,48,25,3\n",
            "calibrate",
        ),
    ],
)
def test_inspect_finds_the_likeliest_job(text, job, cli, text_file):
    record = json.loads(cli("inspect", text_file(text), "--json").out)
    assert (record["job"], record["notes"]) == (job, [])


def test_inspect_refuses_a_file_in_which_it_finds_nothing(cli, text_file):
    run = cli("inspect", text_file("nothing to see\n"))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("job", job_schemas())
def test_each_template_reads_back_as_its_job(job, cli, tmp_path):
    assert cli("template", job, tmp_path / "sheet.xlsx").status == 0
    record = json.loads(cli("inspect", tmp_path / "sheet.xlsx", "--json").out)
    assert (record["job"], record["problems"]) == (job, [])
    assert record["rows"] == len(job_schemas()[job].template.rows)
    assert "Example" in " ".join(record["notes"])


def test_a_template_checks_what_is_typed(cli, tmp_path):
    cli("template", "survey", tmp_path / "sheet.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "sheet.xlsx").worksheets[0]
    rule = next(rule for rule in sheet.data_validations.dataValidation if "B2" in rule.sqref)
    assert (sheet["B1"].value, rule.type, rule.formula1) == ("diameter [mm]", "decimal", "0")


def test_a_template_replaces_a_file_only_when_asked(cli, text_file):
    path = text_file("a week's readings", "sheet.xlsx")
    assert cli("template", "survey", path).status == 2
    assert path.read_text() == "a week's readings"
    assert cli("template", "survey", path, "--force").status == 0
    assert path.read_bytes().startswith(b"PK")


def test_a_template_needs_a_known_job_and_a_workbook_s_name(cli, tmp_path):
    assert "Did you mean survey?" in cli("template", "survy", tmp_path / "a.xlsx").err
    assert ".xlsx" in cli("template", "survey", tmp_path / "a.csv").err


def test_a_template_filled_in_under_the_first_release_still_reads(read, assert_sample):
    """Never write this sample again: it stands for the sheets that users have."""
    assert_sample(read(SAMPLES / "filled-survey-template.xlsx"))


def test_the_example_does_not_stand_in_for_a_sheet_half_filled(cli, tmp_path, refusal):
    cli("template", "survey", tmp_path / "sheet.xlsx")
    book = openpyxl.load_workbook(tmp_path / "sheet.xlsx")
    book["Readings"]["A2"], book["Readings"]["B2"] = "Mill Lane", 200
    book.save(tmp_path / "sheet.xlsx")
    assert "no readings" in refusal(tmp_path / "sheet.xlsx")


def test_a_caller_s_rows_are_written_as_they_are(tmp_path, read):
    columns = ["section", "diameter [in]", "length", "flow", "head_loss"]
    content = field_sheet(load_schema("survey"), [["=1+1", 8, 500, 20, 1.5]], columns=columns)
    (tmp_path / "plan.xlsx").write_bytes(content)
    table = read(tmp_path / "plan.xlsx")
    assert (table.texts("section")[0], table.numbers("diameter")[0]) == ("=1+1", pytest.approx(0.2032))
