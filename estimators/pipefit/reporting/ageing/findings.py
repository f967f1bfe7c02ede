"""The fits in a few sentences, and how they were made."""

import math
from collections import Counter

from pipefit.fitting.record import Record
from pipefit.reporting.ageing import wording
from pipefit.reporting.ageing.view import FitView
from pipefit.reporting.text import counted, shortened
from pipefit.reporting.units import Units

_NAMED = 3


def findings(record: Record, views: list[FitView], units: Units) -> list[str]:
    best = [view for view in views if view["preferred"]]
    limit = wording.limit_in_words(record["limit"], units)
    sentences = _one(views, limit) if len(best) == 1 else _many(views, best, limit)
    if record["limit"]["kind"] == "bore":
        rules = {view["deposit_from"] for view in best if view["years_to_limit"]["low"] is not None}
        sentences += [
            f"The bore is not measured: it is assumed that {words}."
            for rule, words in wording.BORE_RULES.items()
            if rule in rules
        ]
    flagged = sum(bool(view["flags"]) for view in best)
    warned = f" Read the warnings on {flagged:,} of the series before use." * (flagged > 0 and len(best) > 1)
    return [*sentences, f"Ranges are {wording.level(record)} intervals.{warned}"]


def _one(views: list[FitView], limit: str) -> list[str]:
    view, *others = views
    if not view.fitted:
        return [view["flags"][-1]["message"]]
    fits = (
        "" if view["r_squared"] is None else f" R² is {math.floor(1000 * view['r_squared'] + 1e-6) / 1000:g}."
    )
    sentences = [
        f"The {view['law']} law, {view.formula}, fitted to {counted(view['points'], 'point')}, gives "
        f"{view.parameters_in_words()}.{fits}"
    ]
    if any(flag["code"] == "no_trend" for flag in view["flags"]):
        sentences.append("The points show no clear trend with age.")
    sentences += [_against(view, other) for other in others]
    years = view["years_to_limit"]
    if years["value"] is not None:
        beyond = any(flag["code"] == "extrapolated" for flag in view["flags"])
        sentences.append(
            f"The pipe reaches {limit} at an age of {view.units.estimate(years, 'years')}"
            f"{', which is extrapolated' * beyond}{'; the data allow that it never does' * _may_never(view)}."
        )
    elif years["low"]:
        sentences.append(
            f"The age at {limit} is {view.units.estimate(years, 'years')}"
            f"{', and it may never come' * _may_never(view)}."
        )
    else:
        sentences.append(f"The age at {limit} is not determined: see the warnings.")
    if view["water_group"]:
        group = wording.water_group_in_words(view["water_group"], view["water_groups"])
        sentences.append(f"Among Kamershtein's waters, this rate is {group}.")
    elif place := view["naumov"]:
        group = wording.water_group_in_words(place["group"], place["groups"])
        age = view.units.number(place["age_years"], "years")
        sentences.append(f"Among Naumov's boundaries, the loss of capacity at {age} is {group}.")
    return sentences


def _may_never(view: FitView) -> bool:
    return view["years_to_limit"]["low"] is not None and view["years_to_limit"]["high"] is None


def _against(best: FitView, other: FitView) -> str:
    lead, years = other["delta_aicc"], other["years_to_limit"]
    if lead is None:
        verdict = f"There are too few points to compare it with the {other['law']} law"
    elif other.beaten:
        return f"It fits clearly better than the {other['law']} law, whose AICc is {lead:.1f} higher."
    else:
        gap = f"{lead + best['delta_aicc']:.1f} {'lower' if best['delta_aicc'] else 'higher'}"
        verdict = f"The {other['law']} law fits about as well (AICc {gap})"
    differs = years["value"] is not None and years != best["years_to_limit"]
    return (
        verdict + f"; by that one the limit comes at {other.units.estimate(years, 'years')}" * differs + "."
    )


def _many(views: list[FitView], best: list[FitView], limit: str) -> list[str]:
    laws = Counter(view["law"] for view in best if view.fitted)
    sentences = [f"Of {len(best):,} series, {laws.total():,} could be fitted."] * (laws.total() < len(best))
    others = [view for view in views if not view["preferred"]]
    shares = " and ".join(f"the {law} law for {count:,}" for law, count in laws.most_common())
    if any(view["aicc"] is not None for view in others):
        unclear = sum(not view.beaten for view in others)
        doubt = f" In {unclear:,} the data do not clearly choose." * (unclear > 0)
        sentences.append(f"The laws were compared by AICc. The report uses {shares} series.{doubt}")
    elif laws:
        sentences.append(f"The fits are of {shares} series.")
    due = sorted(
        (view for view in best if view["years_to_limit"]["value"] is not None),
        key=lambda view: view["years_to_limit"]["value"],
    )
    if due:
        first = "; ".join(
            f"{shortened(view['group'], 40)}, at {view.units.estimate(view['years_to_limit'], 'years')}"
            for view in due[:_NAMED]
        )
        sentences.append(f"First to reach {limit}: {first}.")
    if never := sum(map(_may_never, best)):
        sentences.append(f"For {never:,} series the data allow that {limit} is never reached.")
    elif not due:
        sentences.append(f"The age at {limit} is not determined: see the warnings.")
    return sentences


def method(views: list[FitView]) -> list[str]:
    paragraphs = [
        "Each law is fitted by least squares: of the logarithms where the errors are relative, of the values "
        "where they are absolute. R² is on that scale. Intervals are profile-likelihood ones, and hold the "
        "scatter of the points or their stated uncertainties. They do not hold an error that all points "
        "share, such as one meter's bias: for that, fit the readings themselves with pipefit survey.",
        "A confidence interval is for the curve, a prediction interval for one new measurement. Outside the "
        "measured ages both assume that the law still holds. Capacity is against the pipe as new, at 1 m/s; "
        "k is apparent, on the bore as new. Water groups and Naumov's boundaries were drawn up for steel and "
        "cast iron, the boundaries for ages of 5 to 40 years.",
    ]
    if any(view["aicc"] is not None and not view["preferred"] for view in views):
        paragraphs.append(
            "Laws are compared by AICc, from the likelihood of the same values under the same kind of error. "
            "Lower is better, and a difference under 4 decides little: within it, the usual law for the "
            "quantity is used."
        )
    for assumed in {view["assumed_new_k_mm"] for view in views} - {None}:
        paragraphs.append(
            f"To turn capacity into k and back, the new pipe's k is taken as "
            f"{views[0].units.number(assumed, 'mm')}. Give another with --k0."
        )
    return paragraphs
