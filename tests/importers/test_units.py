import pint
import pytest

from pipefit.errors import InputError
from pipefit.importers.units import QUANTITIES, parse_difference, parse_quantity, unit_factor

PINT = pint.UnitRegistry()
# Ours, and the same in Pint's words.
SPELLINGS = {
    "length": {
        "in": "inch",
        "ft": "foot",
        "мм": "mm",
        "mi": "mile",
        "µm": "micrometer",
        "furlong": "furlong",
    },
    "area": {"ft²": "ft**2", "sq in": "inch**2"},
    "volume": {"gal": "gallon", "imp gal": "imperial_gallon", "cu ft": "ft**3", "mL": "mL"},
    "flow": {
        "dm³/s": "dm**3/s",
        "м3/сут": "m**3/day",
        "ML/MIN": "mL/min",
        "Ml/d": "megaliter/day",
        "gpm": "gallon/min",
        "gph": "gallon/hour",
        "gpd": "gallon/day",
        "IGPM": "imperial_gallon/min",
        "MGD": "megagallon/day",
        "imgd": "megaimperial_gallon/day",
        "cfs": "ft**3/s",
        "cfm": "ft**3/min",
        "lpm": "L/min",
        "cmd": "m**3/day",
    },
    "velocity": {"fps": "ft/s", "m s-1": "m/s", "м/с": "m/s"},
    "pressure": {
        "psi": "psi",
        "psf": "lbf/ft**2",
        "MPA": "MPa",
        "mbar": "mbar",
        "at": "at",
        "mm Hg": "mmHg",
        "inHg": "inHg",
    },
    "kinematic_viscosity": {"cSt": "centistokes", "ft2/s": "ft**2/s"},
    "dynamic_viscosity": {
        "mPa·s": "mPa*s",
        "cP": "centipoise",
        "lb/(ft s)": "lb/ft/s",
        "lbf·s/ft²": "lbf*s/ft**2",
    },
    "density": {"slug/ft3": "slug/ft**3", "lb/ft3": "lb/ft**3", "g/cm³": "g/cm**3"},
    "length_per_year": {"mm/a": "mm/year", "in/yr": "inch/year"},
    "concentration": {"g/m3": "g/m**3"},
    "power": {"hp": "hp", "кВт": "kW"},
}


@pytest.mark.parametrize("quantity", SPELLINGS)
def test_factors_agree_with_pint(quantity):
    ours = {unit: unit_factor(unit, quantity) for unit in SPELLINGS[quantity]}
    base = QUANTITIES[quantity].base
    assert ours == pytest.approx(
        {unit: PINT(name).m_as(base) for unit, name in SPELLINGS[quantity].items()}, rel=1e-9
    )


@pytest.mark.parametrize(
    ("given", "quantity", "si"),
    [
        ("200mm", "length", 0.2),
        ("0,5 m", "length", 0.5),
        (0.2, "length", 0.2),
        ("0", "flow", 0),
        ("2%", "fraction", 0.02),
        ("0.02", "fraction", 0.02),
        ("3‰", "gradient", 0.003),
        ("1:500", "gradient", 0.002),
        ("1 in 250", "gradient", 0.004),
        ("9.81kPa", "head", 1),
        ("1 mH2O", "pressure", 9810),
        ("50°F", "temperature", 10),
        ("283.15 K", "temperature", 10),
    ],
)
def test_a_typed_quantity_comes_out_in_si(given, quantity, si):
    assert parse_quantity(given, quantity, "--x") == pytest.approx(si)


def test_a_difference_of_temperature_has_no_offset():
    assert [parse_difference(text, "temperature", "--x") for text in ("2C", "2K", "3.6F")] == pytest.approx(
        [2] * 3
    )


@pytest.mark.parametrize("given", ["200", "wide", "2 kg", "1e999m", "2 m**9**9**9", float("nan"), ""])
def test_a_bad_quantity_names_its_option(given):
    with pytest.raises(InputError, match=r"^--bore: "):
        parse_quantity(given, "length", "--bore")
