"""The survey's record: what results.json holds. Its keys are listed in docs/survey.md."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pipefit.fitting.materials import find_material
from pipefit.fitting.record import Estimates, Record, input_record, numbers
from pipefit.fitting.survey import condition, screening
from pipefit.fitting.survey.budget import find_budget
from pipefit.fitting.survey.deposit import Deposits, find_deposits, lost_capacity
from pipefit.fitting.survey.fit import Survey
from pipefit.fitting.survey.flags import find_flags, reading_cell
from pipefit.fitting.survey.instruments import SOURCES, TYPICAL, TYPICAL_IN_WORDS
from pipefit.fitting.survey.level import LARGEST_ROUGHNESS
from pipefit.hydraulics import friction, full_pipe
from pipefit.hydraulics.constants import Array, Mask

_MM = 1000.0
_SIGMA_UNITS = {"head": "m", "length": "m", "temperature": "°C", "flow": "m³/s", None: ""}


def survey_record(survey: Survey) -> Record:
    fitted = survey.fitted
    deposits = find_deposits(
        survey.resistance, survey.sections.take(fitted), survey.bores.take(fitted), survey.settings
    )
    flags = find_flags(survey, deposits)
    columns = _described(survey) | _results(survey, deposits) | {"error_budget": _budgets(survey)}
    columns["flags"] = [
        [flag.to_record() for flag in flags.get(i, ())] for i in range(len(survey.sections.name))
    ]
    return {
        "confidence": survey.settings.confidence,
        "friction": survey.settings.friction,
        "pump_efficiency": survey.settings.pump_efficiency,
        "sections": _rows(columns),
        "ageing": [],
        "errors": _errors(survey),
        "materials": _materials(survey),
        "readings": _readings(survey),
        "input": input_record([survey.table]),
    }


def _rows(columns: Mapping[str, Iterable[Any]]) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _described(survey: Survey) -> dict[str, list[Any]]:
    sections, readings, pipe = survey.sections, survey.readings, survey.resistance.pipe
    groups = readings.groups
    reynolds = survey.placed(full_pipe.reynolds(pipe.flow, pipe.bore, pipe.viscosity))
    days = groups.first(survey.table.dates("date")[readings.row]).astype("datetime64[D]")
    return {
        "section": sections.name.tolist(),
        "readings": groups.sizes.tolist(),
        "readings_used": np.bincount(survey.resistance.level.readings.section, minlength=len(days)).tolist(),
        **{
            role: [text or None for text in getattr(sections, role)]
            for role in ("material", "group", "meter")
        },
        "date": [None if day == "NaT" else day for day in days.astype(str).tolist()],
        "age_years": numbers(sections.age),
        "diameter_mm": numbers(sections.diameter * _MM),
        "length_m": numbers(sections.length),
        "new_k_mm": numbers(sections.new_roughness * _MM),
        "viscosity_m2_s": numbers(survey.placed(pipe.viscosity)),
        "reference_flow_l_s": numbers(survey.placed(pipe.flow * 1000)),
        "reference_velocity_m_s": numbers(survey.placed(full_pipe.velocity(pipe.flow, pipe.bore))),
        "zone": [
            zone or None
            for zone in friction.zone(reynolds, _known_roughness(survey) / survey.bores.bore, pipe.law)
        ],
    }


def _results(survey: Survey, deposits: Deposits) -> dict[str, list[Any]]:
    resistance, settings = survey.resistance, survey.settings
    sections, measured = survey.sections.take(survey.fitted), survey.bores.measured[survey.fitted]
    doubted, vague = resistance.smoother_than_smooth, resistance.lost

    def stated(estimates: Estimates, scale: float = 1.0, *, by_head_loss: Mask | bool = True) -> list[Record]:
        """Withhold what impossible readings give, and the values that lost ones give."""
        parts = (np.where(vague & by_head_loss, np.nan, estimates.value), estimates.low, estimates.high)
        kept = (survey.placed(np.where(doubted & by_head_loss, np.nan, part)) for part in parts)
        return Estimates(*kept).to_records(scale)

    roughness = _within_bore(resistance.roughness, resistance.pipe.bore)
    apparent = roughness
    if measured.any():
        apparent = condition.apparent_roughness(resistance, sections.diameter).where(measured, roughness)
    ratios, after = (
        condition.against_new(resistance, sections),
        condition.renewed(resistance, sections, settings),
    )
    capacity = np.where(doubted | vague, np.nan, ratios["capacity_ratio"].value)
    shares = lost_capacity(
        capacity, np.where(np.isnan(capacity), np.nan, deposits.chosen.value), sections.diameter
    )
    deposit = stated(deposits.chosen, _MM, by_head_loss=~measured)
    basis = np.full(len(deposit), None, dtype=object)
    basis[survey.fitted] = deposits.basis
    return {
        "k_mm": stated(roughness, _MM),
        "k_basis": np.where(survey.bores.measured, "measured bore", "bore as new").tolist(),
        "apparent_k_mm": stated(apparent, _MM),
        "bore_mm": stated(deposits.bore, _MM, by_head_loss=False),
        **{key: stated(value) for key, value in (condition.coefficients(resistance) | ratios).items()},
        "deposit_mm": deposit,
        "deposit_basis": [
            None if each["low"] is None else name for each, name in zip(deposit, basis, strict=True)
        ],
        "assumed_k_mm": numbers(survey.sections.assumed_roughness * _MM),
        "deposit_by_assumption_mm": _rows(
            {name: stated(each, _MM) for name, each in deposits.by_assumption.items()}
        ),
        "lost_capacity": _rows({name: numbers(survey.placed(share)) for name, share in shares.items()}),
        "renewal": _rows(
            {
                "k_mm": numbers(survey.placed(after.roughness * _MM)),
                "bore_mm": numbers(survey.placed(after.bore * _MM)),
                **{
                    key: stated(value)
                    for key, value in condition.renewal(resistance, sections, settings).items()
                },
            }
        ),
        "gauge_offset_m": numbers(survey.placed(np.round(resistance.level.offset, 6))),
    }


def _within_bore(roughness: Estimates, bore: Array) -> Estimates:
    """A k that reaches half the bore is only a lower bound."""
    value, high = (
        np.where(part < 0.999 * LARGEST_ROUGHNESS * bore, part, np.nan)
        for part in (roughness.value, roughness.high)
    )
    return Estimates(value, roughness.low, high)


def _known_roughness(survey: Survey) -> Array:
    resistance = survey.resistance
    return survey.placed(
        np.where(resistance.smoother_than_smooth | resistance.lost, np.nan, resistance.level.roughness)
    )


def _budgets(survey: Survey) -> list[Record]:
    budget = find_budget(survey.resistance)
    doubted = survey.resistance.smoother_than_smooth
    names = list(budget.shares)
    shares = np.nan_to_num(
        [survey.placed(np.where(doubted, np.nan, share)) for share in budget.shares.values()]
    ).T
    flows = numbers(survey.placed(np.where(doubted, np.nan, budget.halving_flow) * 1000))
    return [
        {
            "limited_by": names[largest] if row[largest] else None,
            "shares": {name: share for name, share in zip(names, row, strict=True) if share},
            "halving_flow_l_s": flow,
        }
        for row, largest, flow in zip(
            shares.round(3).tolist(), shares.argmax(axis=1).tolist(), flows, strict=True
        )
    ]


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
                    "value": sigma and numbers(sigma.value * (100 if sigma.relative else 1))[0],
                    "unit": sigma and ("%" if sigma.relative else _SIGMA_UNITS[source.quantity]),
                    "rule": None if sigma else TYPICAL_IN_WORDS[name],
                    "sections_estimated": estimated if name in ("flow_noise", "head_noise") else 0,
                }
            )
    return errors


def _materials(survey: Survey) -> list[Record]:
    """The entries of the table of new pipes that were used."""
    given = (
        survey.readings.groups.sum(~np.isnan(survey.table.numbers("new_roughness")[survey.readings.row])) > 0
    )
    found = {name: find_material(name) for name in survey.sections.material[~given]}
    return [
        {"material": name, "taken_as": each.name, "source": each.source}
        for name, each in found.items()
        if each
    ]


def _readings(survey: Survey) -> Record:
    """As columns: a list of dicts would take several times the memory."""
    readings, level = survey.readings, survey.resistance.level
    spread = readings.groups.spread
    offset = np.nan_to_num(spread(survey.placed(level.offset)))
    friction_head = readings.friction_head(survey.placed(level.roughness), level.law) * spread(
        survey.placed(level.value)
    )
    judged = np.isin(survey.use, [screening.USED, screening.AT_REST, screening.OUTLIER])
    fitted = np.where(judged, friction_head + readings.minor + offset, np.nan)
    gradient = np.where(
        readings.flow == 0, np.nan, (readings.head - readings.minor - offset) / readings.length
    )
    error = np.full_like(fitted, np.nan)
    error[screening.to_fit(readings, survey.use)] = np.sqrt(level.noise.variance)
    lengths = np.where(np.isnan(spread(survey.sections.length)), np.nan, 1.0)
    return {
        "section_index": readings.section.tolist(),
        "cell": [reading_cell(survey, row) for row in readings.row.tolist()],
        "use": survey.use.tolist(),
        "flow_l_s": numbers(readings.flow * 1000),
        "head_loss_m": numbers(readings.head * lengths),
        "fitted_head_loss_m": numbers(fitted * lengths),
        "standard_residual": numbers(np.round((readings.head - fitted) / error, 2)),
        "gradient": numbers(gradient),
        "shevelev_gradient": numbers(full_pipe.shevelev_gradient(readings.flow, readings.bore)),
        "reynolds": numbers(np.round(readings.reynolds)),
        "friction_factor": numbers(full_pipe.friction_factor(gradient, readings.flow, readings.bore)),
        "zone": friction.zone(
            readings.reynolds, spread(_known_roughness(survey)) / readings.bore, level.law
        ).tolist(),
    }
