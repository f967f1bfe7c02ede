"""Field forms, on which each value has a label of its own. Expected values are worked by hand."""

import pytest

TOP = "Hydrant test\nSection:,Elm St\nPipe diameter (mm):,200\nLength (m):,500\n"
FLOW = "Flow (L/s):,20\n"
LEVELS = ",Upstream,Downstream\nElevation (m),103,100\n"
ENDS = LEVELS + "Pressure (kPa),400,390\n"
TABLE = "Q (L/s),p1 (kPa),p2 (kPa)\n20,400,390\n"

FORMS = {
    "ends across": FLOW + "\n" + ENDS,
    "ends across, with a column of units": "Item,Unit,Hydrant A,Hydrant B\nHydrant no.,,H-7,H-9\n"
    "Gauge elevation,m,103,100\nResidual pressure,kPa,400,390\nFlow,L/s,20,\n",
    "ends down": "Gauge,Elevation (m),Pressure (kPa)\nUpstream,103,400\nDownstream,100,390\n\n" + FLOW,
    "ends as headings": "UPSTREAM HYDRANT\nElevation,103,m\nPressure,400,kPa\n\n"
    "DOWNSTREAM HYDRANT\nElevation,100,m\nPressure,390,kPa\n\nFLOW HYDRANT\nPitot pressure,90,kPa\n" + FLOW,
    "headings side by side": "Upstream (H-17),,,Downstream (H-19)\nElevation:,103 m,,Elevation:,100 m\n"
    "Pressure:,400 kPa,,Pressure:,390 kPa\n" + FLOW,
    "two columns of labels": "Upstream pressure:,400,kPa,,Upstream elevation:,103,m\n"
    "Downstream pressure:,390,kPa,,Downstream elevation:,100,m\nCrew:,JB,,Flow:,20,L/s\n",
    "Polish": FLOW
    + "Parametr,Początek odcinka,Koniec odcinka\nRzędna [m n.p.m.],103,100\nCiśnienie [bar],4,3.9\n",
    "a line for each end": FLOW + "Upstream hydrant:,H-17,Pressure (kPa):,400,Elevation (m):,103\n"
    "Downstream hydrant:,H-19,Pressure (kPa):,390,Elevation (m):,100\n",
    "start and end": FLOW + ENDS.replace("Upstream,Downstream", "Start,End"),
    "German": FLOW + ",Messpunkt 1,Messpunkt 2\nGeländehöhe [m],103,100\nFließdruck [bar],4,3.9\n",
    "ends above a table": LEVELS + "\n" + TABLE,
    "ends below a table": TABLE + "\n" + LEVELS,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_test(read, name):
    table = read(TOP + FORMS[name])
    roles = ("diameter", "length", "flow", "pressure_up", "pressure_down", "elevation_up", "elevation_down")
    assert list(table.texts("section")) == ["Elm St"]
    assert [table.numbers(role)[0] for role in roles] == pytest.approx([0.2, 500, 0.02, 4e5, 3.9e5, 103, 100])


def test_a_forms_values_know_their_cells(read, refusal):
    table = read(TOP + FLOW + ENDS)
    assert [table.cell(role, 0) for role in ("flow", "pressure_up", "pressure_down")] == ["B5", "B8", "C8"]
    assert "survey.csv, A5" in refusal(TOP + "Flow:,20\n" + ENDS)


@pytest.mark.parametrize(
    "text",
    [
        ",Run 1,,Run 2\n,Upstream,Downstream,Upstream,Downstream\n"
        "P (kPa),400,390,380,360\nFlow (L/s),20,,30\n",
        ",Run 1,Run 2\nFlow (L/s),20,30\nUpstream\nPressure (kPa),400,380\n"
        "Downstream\nPressure (kPa),390,360\n",
        "Run,Gauge,Flow (L/s),Pressure (kPa)\n1,Upstream,20,400\n1,Downstream,20,390\n"
        "2,Upstream,30,380\n2,Downstream,30,360\n",
        ",Upstream,Downstream\nPressure run 1 (kPa),400,390\nPressure run 2 (kPa),380,360\n"
        "Flow run 1 (L/s),20\nFlow run 2 (L/s),30\n",
    ],
)
def test_a_form_may_hold_several_runs(read, text):
    table = read(TOP + text)
    assert table.numbers("flow") == pytest.approx([0.02, 0.03])
    assert list(table.numbers("pressure_up") - table.numbers("pressure_down")) == [1e4, 2e4]


def test_two_values_under_each_end_are_told_apart_or_refused(read, refusal):
    text = TOP + FLOW + ",Upstream,,Downstream\n{}Pressure (kPa),420,400,450,390\n"
    table = read(text.format(",Static,Residual,Static,Residual\n"))
    assert (list(table.numbers("flow")), list(table.numbers("pressure_down"))) == ([0.02, 0], [39e4, 45e4])
    assert "survey.csv" in refusal(text.format(""))


def test_a_third_gauge_on_a_form_is_asked_about(read, refusal):
    text = TOP + FLOW + ",Hydrant 1,Hydrant 2,Hydrant 3\nPressure (kPa),400,390,380\n"
    option = "pressure_down=Hydrant 3 Pressure (kPa)"
    assert option in refusal(text)
    assert list(read(text, column=option).numbers("pressure_down")) == [380e3]


def test_forms_one_below_another_keep_their_own_values(read):
    second = (TOP + FLOW + ENDS).replace("Elm", "Oak").replace("200", "150").replace("103", "98")
    table = read(TOP + FLOW + ENDS + "\n" + second)
    assert list(table.texts("section")) == ["Elm St", "Oak St"]
    assert (list(table.numbers("diameter")), list(table.numbers("elevation_up"))) == ([0.2, 0.15], [103, 98])


def test_a_value_that_only_one_of_two_forms_has_is_not_given_to_the_other(refusal):
    assert "survey.csv" in refusal(
        TOP + FLOW + ENDS.replace("Elevation (m),103,100\n", "") + TOP + FLOW + ENDS
    )


def test_a_form_is_told_what_it_lacks_and_the_option_works(read, refusal):
    text = TOP + "Pitot gives (L/s):,20\nMeter gives (L/s):,21\n" + ENDS
    assert "Pitot gives" in refusal(text)
    assert read(text, column="flow=Meter gives").numbers("flow") == pytest.approx([0.021])
    assert "found no flow" in refusal(TOP + ENDS)


def test_a_summary_under_a_table_that_is_not_understood_is_no_form(refusal):
    table = "x,y\n" + "10,1\n20,4\n30,9\n40,15\n"
    assert "found no" in refusal(TOP + table + "\nFlow (L/s),25\nHead loss (m),7\n")


def test_lines_of_text_are_a_form(read):
    table = read(
        "Diameter: 200 mm\nLength: 500 m\nFlow: 20 l/s\nUpstream pressure: 4 bar\nOutlet pressure: 3 bar\n"
    )
    assert (table.numbers("flow")[0], table.numbers("pressure_down")[0]) == pytest.approx((0.02, 3e5))
