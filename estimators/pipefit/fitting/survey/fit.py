"""A survey table, fitted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipefit.errors import InputError
from pipefit.fitting.survey import screening
from pipefit.fitting.survey.bore import Bores, find_bores
from pipefit.fitting.survey.instruments import Instruments, find_instruments
from pipefit.fitting.survey.level import final_fit, first_fit
from pipefit.fitting.survey.outliers import find_outliers
from pipefit.fitting.survey.resistance import Resistance, find_resistance
from pipefit.fitting.survey.sections import Gauges, Readings, Sections, find_readings, find_sections
from pipefit.fitting.survey.settings import Settings
from pipefit.hydraulics.constants import Array, Index, Values
from pipefit.importers.table import Table


@dataclass(frozen=True)
class Survey:
    """All sections and readings, and the fit of those that could be fitted."""

    table: Table
    settings: Settings
    sections: Sections
    bores: Bores
    readings: Readings
    gauges: Gauges
    instruments: Instruments
    implausible: Mapping[int, str]  # by the table's row
    use: NDArray[np.object_]  # of each reading; see `screening`
    resistance: Resistance

    @property
    def fitted(self) -> Index:
        """The sections that `resistance` is about."""
        return self.resistance.level.readings.sections

    def placed(self, values: Values) -> Array:
        """Values of the fitted sections, among NaN for the others."""
        whole = np.full(len(self.sections.name), np.nan)
        whole[self.fitted] = values
        return whole


def fit_table(table: Table, settings: Settings, implausible: Mapping[int, str]) -> Survey:
    """Fit every section. Call it with numpy's warnings off: NaN stands for whatever a section lacks."""
    sections, order, groups = find_sections(table)
    _check_errors_apply(sections, settings)
    bores = find_bores(table, sections, order, groups)
    readings, gauges = find_readings(table, order, groups, bores.bore)
    instruments = find_instruments(table, sections, bores, readings, gauges, settings.sigmas)
    use = screening.screen(readings, implausible)

    chosen = screening.to_fit(readings, use)
    first = first_fit(readings.take(chosen), instruments, settings.law)
    outlying = find_outliers(first)
    if outlying.any():
        use[chosen[outlying]] = screening.OUTLIER
        first = first_fit(readings.take(chosen[~outlying]), instruments, settings.law)
    resistance = find_resistance(final_fit(first), settings.confidence)
    return Survey(
        table, settings, sections, bores, readings, gauges, instruments, implausible, use, resistance
    )


def _check_errors_apply(sections: Sections, settings: Settings) -> None:
    for source in ("head_offset", "head_noise", "length"):
        sigma = settings.sigmas.get(source)
        if sigma and sigma.value > 0 and not sigma.relative and np.isnan(sections.length).all():
            raise InputError(
                f"--sigma {source}: an error in metres cannot be set against a gradient without the length "
                "between the gauges. Add a length column, or --set length=500m."
            )
