"""The water's side of ageing and corrosion: calcium carbonate stability, and sulphide.

Indices and classes: Kotowski 2010, eq. 1 and 2 and Table 2. Concentrations are in mol/L, alkalinity in eq/L.
"""

import math

SULPHIDE_PK = 7.2
"""The pH at which H2S and HS- are equal (Dąbrowski and Dąbrowska 2019)."""


def langelier(ph: float, saturation_ph: float) -> float:
    """pH - pHs."""
    return ph - saturation_ph


def ryznar(ph: float, saturation_ph: float) -> float:
    """2 pHs - pH."""
    return 2 * saturation_ph - ph


def langelier_class(index: float) -> str:
    """The table has "0" for stable water, and the paper reads 0.07 as stable. Its range there reached 0.4."""
    index = round(index, 2)
    return "corrosive" if index < 0 else "stable" if index <= 0.5 else "scale-forming"


def ryznar_class(index: float) -> str:
    """The table starts at 6.2; below it, water deposits calcium carbonate."""
    index = round(index, 2)
    if index > 6.8:
        return "very corrosive" if index > 8.5 else "corrosive"
    return "stable" if index >= 6.2 else "scale-forming"


def ionic_strength(dissolved_solids: float) -> float:
    """Langelier's estimate [mol/L] from total dissolved solids [mg/L]."""
    return dissolved_solids / 40_000


def bicarbonate(alkalinity: float, ph: float, temperature: float, strength: float) -> float:
    """The part of the alkalinity that is HCO3-. Not positive if hydroxide alone exceeds the alkalinity."""
    kelvin, activity = temperature + 273.15, _activity(temperature, strength)
    water = 4470.99 / kelvin + 0.01706 * kelvin - 6.0875
    carbonic = alkalinity + 10 ** (activity - ph) - 10 ** (ph + activity - water)
    return float(carbonic / (1 + 2 * 10 ** (ph + 3 * activity - _second_dissociation(kelvin))))


def saturation_ph(calcium: float, bicarbonate: float, temperature: float, strength: float) -> float:
    """pHs = pK2 - pKs + p[Ca] + p[HCO3] + 5 pf, for calcite, from 0 to 90 °C. Ion pairs are neglected."""
    kelvin = temperature + 273.15
    solubility = 171.9065 + 0.077993 * kelvin - 2839.319 / kelvin - 71.595 * math.log10(kelvin)
    constants = _second_dissociation(kelvin) - solubility
    return constants - math.log10(calcium * bicarbonate) + 5 * _activity(temperature, strength)


def _second_dissociation(kelvin: float) -> float:
    """pK2 of carbonic acid. It and calcite's pKs are Plummer and Busenberg's fits."""
    rational = 107.8871 + 0.03252849 * kelvin - 5151.79 / kelvin + 563713.9 / kelvin**2
    return rational - 38.92561 * math.log10(kelvin)


def _activity(temperature: float, strength: float) -> float:
    """pf: -log10 of a singly charged ion's activity coefficient, by the Davies equation."""
    kelvin, root = temperature + 273.15, math.sqrt(strength)
    permittivity = 60954 / (kelvin + 116) - 68.937
    return float(1.82e6 * (permittivity * kelvin) ** -1.5 * (root / (1 + root) - 0.3 * strength))


def hydrogen_sulphide_share(ph: float, pk: float = SULPHIDE_PK) -> float:
    """The part of dissolved sulphide that is H2S, which can escape: 1 / (1 + 10^(pH - pK))."""
    return float(1 / (1 + 10 ** (ph - pk)))
