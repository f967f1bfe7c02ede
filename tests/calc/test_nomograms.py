"""Wartalski's examples are read off the drawn lines, each found by the label that lies on it."""

import numpy as np
import pytest
from pypdf import PdfReader

from pipefit import InputError, calc


def labelled(axes, label):
    """The x and y of the line on which a label lies."""
    x, y = next(text for text in axes.texts if text.get_text() == label).get_position()
    lines = (line.get_xydata() for line in axes.lines)
    points = next(each for each in lines if np.any(np.all(each == (x, y), axis=1)))
    return points[np.isfinite(points).all(axis=1)].T


def read(at, known, wanted):
    order = np.argsort(known)
    return np.exp(np.interp(np.log(at), np.log(known[order]), np.log(wanted[order])))


def test_examples_i_to_v_on_the_chart_of_full_pipes():
    (axes,) = calc.nomogram(k="0.4mm").plot().axes
    for size, slope, flow in [
        ("750", 2, 571.7),
        ("500", 3.192, 250),
        ("225", 250, 276.27),
        ("300", 133.62, 430),
    ]:
        flows, slopes = labelled(axes, size)
        assert read(slope, slopes, flows) == pytest.approx(flow, rel=1e-3)
    assert 170 < read(5, *labelled(axes, "400")[::-1]) < 180
    assert read(571.7, *labelled(axes, "1.2")) < 2 < read(571.7, *labelled(axes, "1.4"))


def test_example_vi_on_the_efficiency_curves():
    (axes,) = calc.nomogram("efficiency").plot().axes
    filling = read(400 / 571.7, *labelled(axes, "Flow"))
    assert filling == pytest.approx(0.673, abs=1e-3)
    for name, ratio in [("Area", 0.71), ("Velocity", 0.98)]:
        assert read(filling, *labelled(axes, name)[::-1]) == pytest.approx(ratio, abs=0.01)


def test_example_vii_round_the_combined_chart():
    capacity, fillings, areas, velocities = calc.nomogram("part-full", k="0.4mm").plot().axes
    full = read(2, *labelled(capacity, "750")[::-1])
    filling = read(full, *labelled(fillings, "400"))
    area = read(filling, *labelled(areas, "750")[::-1])
    assert filling == pytest.approx(0.673, abs=1e-3)
    assert 1.25 * 400 / read(area, *labelled(velocities, "1.25")) == pytest.approx(1.27, abs=0.005)


def test_a_manning_chart_in_us_units():
    (axes,) = calc.nomogram(manning_n=0.013, units="us").plot().axes
    assert read(10, *labelled(axes, "18")[::-1]) == pytest.approx(10.5 * 448.83, rel=1e-3)  # 10.5 ft3/s


def test_a_pdf_is_one_a4_page_that_states_its_roughness(cli, tmp_path):
    assert cli("calc", "nomogram", "--k", "72mm", "--out", tmp_path / "chart.PDF").status == 0
    (page,) = PdfReader(tmp_path / "chart.PDF").pages
    assert [round(float(side) / 72 * 25.4) for side in page.mediabox[2:]] == [210, 297]
    assert "72 mm" in page.extract_text()


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_the_ending_chooses_the_format(tmp_path, ending, start):
    calc.nomogram("efficiency", law="manning", out=tmp_path / f"curves.{ending}")
    assert (tmp_path / f"curves.{ending}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"out": "chart.docx"}, "should end in"),
        ({"chart": "moody"}, "no chart"),
        ({"chart": "part-full", "law": "colebrook"}, "another curve for each pipe"),
        ({"chart": "part-full", "diameter": "100mm", "slope": 0.01, "flow": "1m3/s"}, "more than that pipe"),
    ],
)
def test_a_chart_that_cannot_be_drawn_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        calc.nomogram(k="0.4mm", **options)
