"""`calc.water`: whether a water dissolves calcium carbonate or deposits it."""

import re

from pipefit.calc.calculation import Calculation
from pipefit.calc.inputs import Typed, at_most_one, exactly_one, option, within
from pipefit.errors import InputError
from pipefit.fitting.record import Flag
from pipefit.hydraulics import chemistry
from pipefit.hydraulics.water import TYPICAL_TEMPERATURE
from pipefit.importers.units import split_quantity
from pipefit.reporting.calc.answer import Answer, Item

_CALCIUM = 40.078  # g/mol
_CARBONATE = 100.087  # g/mol of CaCO3
_EQUIVALENTS = r"(?:meq|mval|мг-?экв)/(?:l|dm3|л|дм3)"
_MOLES = r"(?:mmol|ммоль)/(?:l|dm3|л|дм3)|mol/m3"
_DEGREE = 17.848  # mg/L of CaCO3 in one German degree
_BRACKISH = 4000.0  # mg/L: an ionic strength of 0.1, from which ion pairs matter


def water(
    *,
    ph: Typed,
    phs: Typed | None = None,
    calcium: Typed | None = None,
    calcium_hardness: Typed | None = None,
    alkalinity: Typed | None = None,
    tds: Typed | None = None,
    temperature: Typed | None = None,
) -> Calculation:
    """Langelier's and Ryznar's indices and classes, from the pH and either `phs` or an analysis.

    An analysis is `calcium` (mg/L of Ca) or `calcium_hardness` (mg/L of CaCO3), `alkalinity` (mg/L of
    CaCO3) and, if known, `tds` and `temperature`. The first three also take mmol/L, meq/L and °dH.
    """
    actual = within(ph, "ph", "number", 2, 12)
    name, amount = exactly_one({"phs": phs, "calcium": calcium, "calcium_hardness": calcium_hardness})
    if name == "phs":
        for other, value in {"alkalinity": alkalinity, "tds": tds, "temperature": temperature}.items():
            at_most_one({"phs": phs, other: value})
        saturation, analysis = within(phs, "phs", "number", 2, 14), Answer("water", "", ())
    else:
        saturation, analysis = _from_analysis(actual, name, amount, alkalinity, tds, temperature)
    langelier, ryznar = chemistry.langelier(actual, saturation), chemistry.ryznar(actual, saturation)
    classes = chemistry.langelier_class(langelier), chemistry.ryznar_class(ryznar)
    results = [
        Item("langelier", "Langelier index", round(langelier, 9)),
        Item("langelier_class", "By Langelier, the water is", classes[0]),
        Item("ryznar", "Ryznar index", ryznar),
        Item("ryznar_class", "By Ryznar, the water is", classes[1]),
        Item("phs", "pH of saturation, pHs", saturation),
    ]
    flags = [*analysis.flags, *_disagreement(*classes)]
    notes = [*analysis.notes, "The indices compare waters. Neither gives a rate of corrosion."]
    given = [Item("ph", "pH", actual), *analysis.given]
    return Calculation(Answer("water", "Stability of the water", results, given, flags=flags, notes=notes))


def _from_analysis(
    ph: float,
    name: str,
    amount: Typed,
    alkalinity: Typed | None,
    tds: Typed | None,
    temperature: Typed | None,
) -> tuple[float, Answer]:
    """pHs, and what it rests on."""
    hardness, buffer = _as_carbonate(amount, name), _as_carbonate(alkalinity, "alkalinity")
    notes, flags = [], []
    if temperature is None:
        temperature = TYPICAL_TEMPERATURE
        notes.append("10 °C is assumed; 10 degrees more lower pHs by about 0.15. Give --temperature.")
    if tds is None:
        # Calcium with its anions, or bicarbonate with its cations: both weigh about this much.
        tds = 1.6 * max(hardness, buffer)
        notes.append("Dissolved solids are estimated; twice as much raises pHs by up to 0.1. Give --tds.")
    warmth = within(temperature, "temperature", "temperature", "0C", "90C")
    solids = within(tds, "tds", "concentration", "1mg/L", "20000mg/L")
    if solids > _BRACKISH:
        flags.append(Flag("brackish", "The indices are meant for fresh water. Here pHs comes out too low."))
    strength = chemistry.ionic_strength(solids)
    bicarbonate = chemistry.bicarbonate(buffer / _CARBONATE / 500, ph, warmth, strength)
    if bicarbonate <= 0:
        raise InputError(f"--alkalinity: at pH {ph:g} hydroxide alone is more than {alkalinity}. Check both.")
    given = [
        Item("calcium", "Calcium as Ca", hardness * _CALCIUM / _CARBONATE, "mg/L"),
        Item("alkalinity", "Alkalinity as CaCO3", buffer, "mg/L"),
        Item("tds", "Dissolved solids", solids, "mg/L"),
        Item("temperature", "Temperature", warmth, "°C"),
    ]
    saturation = chemistry.saturation_ph(hardness / _CARBONATE / 1000, bicarbonate, warmth, strength)
    return saturation, Answer("water", "", (), given, flags=flags, notes=notes)


def _as_carbonate(given: Typed | None, name: str) -> float:
    """[mg/L of CaCO3], from any of the ways in which laboratories report it."""
    number, unit = (split_quantity(given) if isinstance(given, str) else None) or ("", "")
    spelling = re.sub(r"[\s.]", "", unit.lower()).replace("³", "3")
    sizes = {
        _EQUIVALENTS: _CARBONATE / 2,
        _MOLES: _CARBONATE / 2 if name == "alkalinity" else _CARBONATE,  # alkalinity counts moles of acid
        r"°?dh|°n": _DEGREE,
        r"(?:mg/l|ppm)(?:as)?caco3|mgcaco3/(?:l|dm3)": 1.0,
    }
    size = next((size for pattern, size in sizes.items() if re.fullmatch(pattern, spelling)), None)
    if size is None:
        mass = within(given, name, "concentration", "0.1mg/L", "5000mg/L")
        return mass * _CARBONATE / _CALCIUM if name == "calcium" else mass
    value = within(number, name, "number", 0.001, 5000) * size
    if value > 15_000:
        raise InputError(f"{option(name)}: {given} is more than any fresh water holds. Check its unit.")
    return value


def _disagreement(langelier: str, ryznar: str) -> list[Flag]:
    if ("corrosive" in langelier) == ("corrosive" in ryznar):
        return []
    message = (
        f"The indices disagree: {langelier} by Langelier, {ryznar} by Ryznar. "
        "Only a survey of the pipes can tell how fast they age."
    )
    return [Flag("indices_disagree", message)]
