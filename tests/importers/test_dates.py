import datetime

import numpy as np
import pytest

HEADER = "section;d [mm];L [m];Q [L/s];dh [m];year laid;date"


def survey(*dates, header=HEADER):
    return header + "".join(f"\nA;200;500;20;1.5;1970;{date}" for date in dates)


def days(table):
    return list(table.dates("date").astype("datetime64[D]").astype(str))


@pytest.mark.parametrize(
    "written",
    [
        "2024-05-03",
        "2024/5/3",
        "2024.05.03",
        "20240503",
        "2024-05-03T14:30:00+02:00",
        "03.05.2024",
        "3.5.24",
        "3. 5. 2024",
        "03.05.2024 r.",
        "3 May 2024",
        "03-MAY-24",
        "May 3rd, 2024",
        "Friday, May 3, 2024 2:30 PM",
        "3 maja 2024",
        "3 мая 2024 г.",
        "3. Mai 2024",
        "45415",
    ],
)
def test_the_usual_spellings_give_one_day(written, read):
    assert days(read(survey(written))) == ["2024-05-03"]


def test_one_clear_date_settles_the_column(read):
    assert days(read(survey("03/05/2024", "13/05/2024"))) == ["2024-05-03", "2024-05-13"]
    assert days(read(survey("05/03/2024", "05/13/2024"))) == ["2024-05-03", "2024-05-13"]


def test_an_ambiguous_date_names_its_cell_and_the_option(read, refusal):
    text = survey("05/05/2024", "03/05/2024")
    assert "G3" in refusal(text)
    assert "--read dates=dmy" in refusal(text)
    assert days(read(text, read="dates=mdy"))[1] == "2024-03-05"
    assert days(read(text.replace("date", "date (dd/mm/yyyy)")))[1] == "2024-05-03"


def test_a_column_with_both_orders_is_refused(refusal):
    assert "--read dates" in refusal(survey("13/05/2024", "05/14/2024", "03/05/2024"))


def test_an_ambiguous_date_that_nothing_depends_on_is_only_a_warning(read):
    table = read(survey("03/05/2024", header=HEADER.replace("year laid", "x")))
    assert not table.has("date")
    assert "--read dates=dmy" in table.notes[0]


def test_dates_half_converted_by_a_spreadsheet_are_refused(workbook, refusal):
    rows = [["A", 200, 500, 20, 1.5, 1970, date] for date in (datetime.date(2024, 3, 5), "13/05/2024")]
    assert "swapped" in refusal(workbook(Data=[HEADER.split(";"), *rows]))


def test_an_impossible_date_is_told(read):
    table = read(survey("2024-02-30", "2024-02-29"))
    assert "G2" in table.notes[0]
    assert np.isnat(table.dates("date")[0])


def test_a_year_laid_may_be_a_date(read):
    text = survey(1968, "01/02/1975", "c. 1930", header=HEADER.replace("year laid;date", "x;installed"))
    assert list(read(text).numbers("year_laid")) == [1968, 1975, 1930]
