"""What other jobs' vocabularies can ask of the engine, on small schemas of these tests' own."""

import datetime

import numpy as np
import pandas as pd
import pytest

from pipefit.importers.vocabulary import build_schema

SERIES = build_schema(
    "series",
    {
        "use": ["age", "group"],
        "key": "group",
        "required": [["age"], ["value"]],
        "wide": {"value": "value", "name": "group"},
        "roles": {"value": {"quantity": "raw", "unit_role": "unit", "header_role": "name", "symbols": ["k"]}},
    },
)
SENSORS = build_schema(
    "sensors",
    {
        "use": ["time"],
        "key": "scenario",
        "reading": ["value"],
        "required": [["id"], ["value"]],
        "wide": {"value": "value", "name": "id"},
        "roles": {
            **{name: {"quantity": "text"} for name in ("scenario", "id", "unit")},
            "value": {"quantity": "raw", "unit_role": "unit", "word_role": "word"},
        },
    },
)
LOGGER = build_schema(
    "logger",
    {
        "use": ["time", "velocity"],
        "key": "site",
        "once": ["slope"],
        "required": [["velocity"], ["depth"]],
        "complete": ["velocity", "depth"],
        "bad_cells": "set aside",
        "logger_codes": [-9999],
        "roles": {
            "depth": {"quantity": "length"},
            "site": {"quantity": "text"},
            "slope": {"quantity": "gradient"},
        },
    },
)
GROUPS = build_schema(
    "groups", {"use": ["group"], "required": [["pipe"], ["group"]], "roles": {"pipe": {"quantity": "text"}}}
)


def stamps(table):
    return list(table.dates("timestamp").astype(str))


def test_a_wide_table_is_stacked(read):
    table = read('No.,age [years],Tank A [mm],"P_1, %"\n1,5,0.5,3\n2,10,,4\n', SERIES)
    assert list(table.numbers("age")) == [5, 5, 10]
    assert list(table.numbers("value")) == [0.5, 3, 4]
    assert list(table.texts("group")) == ["Tank A", "P_1", "P_1"]
    assert list(table.texts("unit")) == ["mm", "%", "%"]
    assert table.cell("value", 2) == "D3"


@pytest.mark.parametrize("header", ["t [years],1,2", "t [years],q [%],\n,1,2"])
def test_series_may_be_numbered(header, read):
    table = read(f"{header}\n5,0.5,3\n10,0.7,4\n", SERIES)
    assert [name[-1] for name in table.texts("group")] == ["1", "1", "2", "2"]
    assert list(table.numbers("value")) == [0.5, 0.7, 3, 4]


def test_a_long_table_hands_over_its_value_s_header(read):
    table = read("group,age,k [mm],Re\nA,5,0.5,1e5\n,10,0.9,1e5\n", SERIES)
    assert [list(table.texts(role)) for role in ("group", "name", "unit")] == [
        ["A"] * 2,
        ["k"] * 2,
        ["mm"] * 2,
    ]


def test_a_raw_value_keeps_its_words_and_units(read):
    table = read("scenario,id,value,unit\naverage,007,54.1,psi\n,12,closed,\nmax,P3,25 L/s,\n", SENSORS)
    assert table.numbers("value") == pytest.approx([54.1, np.nan, 25], nan_ok=True)
    assert list(table.texts("word")) == ["", "closed", ""]
    assert list(table.texts("unit")) == ["psi", "", "L/s"]
    assert list(table.texts("id")) == ["007", "12", "P3"]
    assert list(table.texts("scenario")) == ["average", "average", "max"]


def test_times_are_seconds(read, workbook):
    written = ["3:00", "27:30", "27.5", "3:00:30 PM", "90 min", "12:15 am"]
    table = read("time,J1\n" + "".join(f"{time},1\n" for time in written), SENSORS)
    assert list(table.numbers("time")) == [10800, 99000, 99000, 54030, 5400, 900]
    stored = [datetime.time(3), datetime.timedelta(hours=27.5), 27.5]
    table = read(workbook(Data=[["time", "J1"], *([time, 1] for time in stored)]), SENSORS)
    assert list(table.numbers("time")) == [10800, 99000, 99000]
    assert read("time [min],J1\n90,1\n", SENSORS).numbers("time")[0] == 5400


@pytest.mark.parametrize(
    "text",
    [
        "timestamp,J1\n2024-05-03 23:55,1\n2024-05-04T00:00:00Z,2\n",
        "date,time,J1\n03.05.2024,23:55,1\n04.05.2024,0:00,2\n",
        "date,time,J1\n03.05.2024,23:55,1\n,24:00,2\n",
        "date,J1\n2024-05-03 23:55,1\n2024-05-04,2\n",
        "Date/Time,J1\n03/05/2024 23:55,1\n04/05/2024 00:00,2\n",
        "Date/Time,J1\n5/3/2024 11:55:00 PM,1\n5/4/2024 12:00:00 AM,2\n",
        "date,time,J1\n05/03/2024,23:55,1\n05/04/2024,0:00,2\n",
        ",J1\n2024-05-03 23:55,1\n2024-05-04 00:00,2\n",
    ],
)
def test_timestamps_come_from_one_column_or_two(text, read):
    table = read(text, SENSORS)
    assert stamps(table) == ["2024-05-03T23:55:00", "2024-05-04T00:00:00"]
    assert not table.has("time")


def test_a_dataframe_s_time_index_is_its_time(read):
    frame = pd.DataFrame({"J1": [1.0]}, index=pd.DatetimeIndex(["2024-05-03 23:55"], tz="Europe/Warsaw"))
    assert stamps(read(frame, SENSORS)) == ["2024-05-03T23:55:00"]


def test_a_logger_s_gaps_and_codes_are_set_aside(read):
    cells = ["100,0.5", ",0.5", "-9999,0.5", "100,E12", "100,NaN", "110,0.6"]
    table = read(
        "time,depth [mm],velocity [m/s]\n" + "".join(f"{n}:00,{row}\n" for n, row in enumerate(cells)), LOGGER
    )
    assert table.numbers("depth") == pytest.approx([0.1, 0.11])
    assert sorted(rows.place for rows in table.left_out) == ["row 3", "row 4", "row 5", "row 6"]


def test_a_row_set_aside_still_names_its_site(read):
    table = read("site,slope,depth [mm],velocity [m/s]\nA,1:200,100,1\nB,1 in 50,-9999,1\n,,120,1\n", LOGGER)
    assert list(table.texts("site")) == ["A", "B"]
    assert list(table.numbers("slope")) == [0.005, 0.02]


def test_a_table_may_hold_only_names(read):
    table = read("Groups for the model\npipe,group\n10,old\nP-2,pipe\n", GROUPS)
    assert (list(table.texts("pipe")), list(table.texts("group"))) == (["10", "P-2"], ["old", "pipe"])
