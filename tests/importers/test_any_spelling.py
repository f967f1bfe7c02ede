"""A survey written in random units, languages and dialects fits to the same k."""

import csv
import io
import math

import openpyxl
import pytest
from fluids.friction import Colebrook
from hypothesis import given
from hypothesis import strategies as st

import pipefit

BORE, LENGTH, K, VISCOSITY = 0.2, 1250.0, 1.5e-3, 1.3e-6
FLOWS = (0.02, 0.035, 0.05)
NAMES = {
    "cp1252": ("Abschnitt", "Innendurchmesser", "Länge", "Durchfluss", "Verlusthöhe"),
    "cp1250": ("Odcinek", "Średnica", "Długość", "Przepływ", "Strata ciśnienia"),
    "cp1251": ("Участок", "Диаметр", "Длина", "Расход", "Потери напора"),
    "ascii": ("Section", "Diameter", "Length", "Flow rate", "Head loss"),
    "utf-8": ("section", "Ø", "L", "Q", "Δh"),
}
UNITS = (
    {"mm": 1e-3, "m": 1, "in": 0.0254, "cm": 0.01},
    {"m": 1, "km": 1e3, "ft": 0.3048},
    {"l/s": 1e-3, "m3/h": 1 / 3600, "gpm": 231 * 0.0254**3 / 60, "cfs": 0.3048**3, "dm3/s": 1e-3},
    {"m": 1, "ft": 0.3048, "kPa": 1 / 9.81, "bar": 100 / 9.81, "psi": 6.894757 / 9.81, "mmH2O": 1e-3},
)


def head_loss(flow):
    velocity = flow / (math.pi / 4 * BORE**2)
    friction = Colebrook(velocity * BORE / VISCOSITY, K / BORE * 3.7 / 3.71)
    return friction * LENGTH / BORE * velocity**2 / (2 * 9.81)


@st.composite
def surveys(draw):
    encoding = draw(st.sampled_from(list(NAMES)))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    names = [case(name) for name in NAMES[encoding]]
    units = [draw(st.sampled_from(list(sizes))) for sizes in UNITS]
    form = draw(st.sampled_from(["{} [{}]", "{} ({})", "{}, {}", None]))
    header = [[names[0], *map(form.format, names[1:], units)]] if form else [names, ["", *units]]
    scales = [sizes[unit] for sizes, unit in zip(UNITS, units, strict=True)]
    body = [
        [
            "Main",
            *(
                value / scale
                for value, scale in zip((BORE, LENGTH, flow, head_loss(flow)), scales, strict=True)
            ),
        ]
        for flow in FLOWS
    ]
    if draw(st.booleans()):
        body[1][:3] = body[2][:3] = [""] * 3
    order = draw(st.permutations(range(5)))
    titles = draw(st.sampled_from([[], [["Field test"], []]]))
    rows = titles + [[row[column] for column in order] for row in header + body]
    if draw(st.booleans()):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(content)
        return content.getvalue()
    mark, text = draw(st.sampled_from(".,")), io.StringIO()
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t|"))).writerows(
        [f"{cell:.10g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(draw(st.sampled_from([encoding, "utf-8-sig", "utf-16"])))


@given(surveys())
def test_k_does_not_depend_on_how_the_survey_is_written(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any-spelling"
    path.write_bytes(content)
    result = pipefit.fit_survey(path, set={"viscosity": VISCOSITY, "density": 1000.0}).to_dict()
    assert [(one["section"], one["readings"]) for one in result["sections"]] == [("Main", 3)]
    assert result["sections"][0]["k_mm"]["value"] == pytest.approx(K * 1000, rel=2e-3)
