"""What a reader should know first."""

from collections.abc import Iterator

from pipefit.fitting.record import Record
from pipefit.reporting.network import wording
from pipefit.reporting.text import counted
from pipefit.reporting.units import Units

_MOST_NAMED = 3
_DOUBTS = ("misfit", "suspect", "not_converged", "prior_too_tight", "tank_level")


def findings(record: Record, units: Units) -> list[str]:
    if not record["fit"]["readings"]:
        return [
            f"With no readings, the survey's results were converted to {record['formula_name']} and written "
            f"into the model, for {counted(sum(len(each['pipes']) for each in record['groups']), 'pipe')}.",
            *_changes(record, units),
        ]
    return [
        *(flag["message"] for flag in record["flags"] if flag["code"] == "unit_doubt"),
        *_suspects(record),
        *_doubts(record),
        _determined(record),
        *(() if _in_doubt(record) else _changes(record, units)),
        _fit(record["fit"], units),
        *_bands(record["fit"], units),
        wording.grouping(record),
    ]


def _in_doubt(record: Record) -> bool:
    """Then no value is put in the headlines."""
    return any(flag["code"] in _DOUBTS for flag in record["flags"])


def _suspects(record: Record) -> Iterator[str]:
    if "closed_search" not in record:
        return
    if not (suspects := record["suspects"]):
        yield "No pipe was found whose closure would explain the readings better."
        return
    best = suspects[0]
    said = f"Pipe {best['pipe']} seems {best['state']}"
    if best["equals"]:
        said += f", or else {wording.some(best['equals'])}, which the readings cannot tell from it"
    further = [each["pipe"] for each in suspects if each["together_with"]]
    said += f". So may {wording.some(further)} be, besides." if further else "."
    yield said + (
        " That explains the readings." if record["closed_search"]["explained"] else " A misfit remains."
    )
    yield (
        "The roughness below is fitted to the model as it is, and makes up for the suspect. Check that first."
    )


def _doubts(record: Record) -> Iterator[str]:
    codes = {flag["code"] for flag in record["flags"]}
    if "misfit" in codes and not record["suspects"]:
        yield (
            "Roughness alone does not explain the readings. Do not rely on these values until the cause is "
            "found."
        )
    if "tank_level" in codes:
        yield "A tank may have stood at another level than in the model, which shifts these values."
    if "not_converged" in codes:
        yield "The fit stopped short of the best values, so these are in doubt. See the warnings."
    if "prior_too_tight" in codes:
        yield (
            "The model starts farther from the readings than the prior allows, so a change that is common to "
            "many pipes may have been laid on a few. See the warnings."
        )
    if codes & {"unbalanced", "disconnected"}:
        yield "Some solves were unbalanced or disconnected, and were not fitted. See the warnings."
    doubted = [
        each["id"]
        for each in record["gauges"]
        if any(flag["code"] == "gauge_disagrees" for flag in each["flags"])
    ]
    if doubted:
        yield f"Gauges that disagree with the rest: {wording.some(doubted)}."


def _determined(record: Record) -> str:
    groups = record["groups"]
    known = [each for each in groups if "readings" in (each["basis"] or "")]
    share = sum(each["length_m"] for each in known) / sum(each["length_m"] for each in groups)
    said = (
        f"The readings determine the {record['formula_name']} {record['roughness_symbol']} of "
        f"{len(known):,} of {counted(len(groups), 'group')}, {100 * share:.0f} % by length."
    )
    unknown = [each["group"] for each in groups if not each["basis"]]
    return f"{said} Not determined: {wording.some(unknown)}." if unknown else said


def _changes(record: Record, units: Units) -> Iterator[str]:
    """The groups whose interval leaves out their starting value, by the greatest change."""

    def change(group: Record) -> float:
        ratio = max(group["roughness"]["value"], 1e-9) / group["start_roughness"]
        return float(max(ratio, 1 / ratio))

    def differs(group: Record) -> bool:
        value, low, high = (group["roughness"][part] for part in ("value", "low", "high"))
        return value is not None and not (low or 0) <= group["start_roughness"] <= (high or float("inf"))

    unit = record["roughness_unit"] and f", in {record['roughness_unit']}"
    for group in sorted(filter(differs, record["groups"]), key=change, reverse=True)[:_MOST_NAMED]:
        yield (
            f"{group['group']}: {record['roughness_symbol']} is {units.estimate(group['roughness'])}, where "
            f"the model had {units.number(group['start_roughness'])}{unit}."
        )


def _fit(fit: Record, units: Units) -> str:
    def size(key: str) -> str:
        return units.number(fit[key], fit["unit"], 2)

    what = "heads" if fit["unit"] == "m" else "flows"
    said = f"The RMS error of the {what} was {size('before')}, and is now {size('after')}."
    if fit["held_out_after"] is not None:
        return (
            f"{said} On the readings held out it was {size('held_out_before')}, and is "
            f"{size('held_out_after')}."
        )
    if fit["gauge_left_out"] is not None:
        return f"{said} With each gauge in turn kept out of the fit, it is {size('gauge_left_out')}."
    return said


def _bands(fit: Record, units: Units) -> Iterator[str]:
    failed = [
        f"{100 * band['after']:.1f} % of heads are within {units.number(band['within_m'], 'm')}, "
        f"where {100 * band['needed']:g} % should be"
        for band in fit["bands"]
        if not band["passed"]
    ]
    if fit["bands"]:
        yield (
            f"It fails the tolerances: {'; '.join(failed)}." if failed else "It passes every tolerance band."
        )
