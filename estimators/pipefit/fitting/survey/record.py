"""The survey's record: what results.json holds. Its keys are listed in docs/survey.md."""

import numpy as np

from pipefit.fitting.materials import find_material
from pipefit.fitting.record import Record, input_record, number
from pipefit.fitting.survey.fit import Survey
from pipefit.fitting.survey.instruments import SOURCES, TYPICAL, TYPICAL_IN_WORDS
from pipefit.fitting.survey.reading_records import reading_records
from pipefit.fitting.survey.section_records import section_records

_SIGMA_UNITS = {"head": "m", "length": "m", "temperature": "°C", "flow": "m³/s", None: ""}


def survey_record(survey: Survey, ageing: Record) -> Record:
    """`ageing` holds the keys of the fit of ageing rates."""
    return {
        "confidence": survey.settings.confidence,
        "friction": survey.settings.friction,
        "pump_efficiency": survey.settings.pump_efficiency,
        "porosity": survey.settings.porosity,
        "sections": section_records(survey),
        **ageing,
        "errors": _errors(survey),
        "materials": _materials(survey),
        "readings": reading_records(survey),
        "input": input_record([survey.table]),
    }


def _errors(survey: Survey) -> list[Record]:
    """Each source that bears on this survey, with its size and whether it was stated or assumed."""
    bears = {
        "deposit": survey.bores.by_deposit.any(),
        "velocity_scale": survey.bores.by_velocity.any(),
        "velocity_noise": survey.bores.by_velocity.any(),
        "minor_loss": np.any(np.abs(survey.readings.minor) > 0),
    }
    estimated = int(np.isfinite(survey.resistance.level.noise.freedom).sum())
    errors = []
    for name, source in SOURCES.items():
        if bears.get(name, True):
            stated = name in survey.settings.sigmas
            sigma = survey.settings.sigmas[name] if stated else TYPICAL.get(name)
            errors.append(
                {
                    "source": name,
                    "meaning": source.meaning,
                    "basis": "stated" if stated else "assumed",
                    "value": sigma and number(sigma.value * (100 if sigma.relative else 1)),
                    "unit": sigma and ("%" if sigma.relative else _SIGMA_UNITS[source.quantity]),
                    "rule": None if sigma else TYPICAL_IN_WORDS[name],
                    "sections_estimated": estimated if name in ("flow_noise", "head_noise") else 0,
                }
            )
    return errors


def _materials(survey: Survey) -> list[Record]:
    """The entries of the table of new pipes that were used."""
    given = survey.readings.groups.max(survey.table.numbers("new_roughness")[survey.readings.row])
    found = {name: find_material(name) for name in survey.sections.material[np.isnan(given)]}
    return [
        {"material": name, "taken_as": each.name, "source": each.source}
        for name, each in found.items()
        if each
    ]
