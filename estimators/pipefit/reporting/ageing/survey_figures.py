"""A survey's figures on ageing."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pipefit.fitting.record import Record
from pipefit.reporting import charts, style
from pipefit.reporting.ageing import panels, wording
from pipefit.reporting.document import Figure
from pipefit.reporting.units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_SOONEST = 30
_CROWD = 200  # sections, from which their bars would hide the line
_FAR = 100.0  # years left, beyond which a bound is drawn as open


def figures(record: Record, units: Units) -> list[Figure]:
    lines = sorted((line for line in record["ageing"] if line["forecast"]), key=lambda line: -line["pipes"])
    caption = (
        f"Each section's apparent k, and the line of a typical pipe, with {wording.level(record)} intervals. "
        "A triangle is an upper bound. The shaded ages lie beyond the oldest section."
    )
    if len(lines) > panels.MOST:
        caption += f" These are the {panels.MOST} largest of {len(lines):,} groups."
    lines = lines[: panels.MOST]
    drawn = [
        Figure(
            "ageing",
            "Roughness against age",
            caption,
            partial(_lines, record, lines, units),
            panels.size(len(lines)),
        )
    ]
    rows = [row for row in record["ageing_ranking"][:_SOONEST] if row["years_left"]["value"] is not None]
    if len(rows) > 1:
        title = f"Years until {wording.limit_in_words(record['ageing_limit'], units)}"
        caption = (
            f"The {len(rows)} pipes that get there first. Red ones are past it; an arrow is an open bound."
        )
        drawn.append(
            Figure(
                "service-life", title, caption, partial(_lives, rows), charts.interval_chart_size(len(rows))
            )
        )
    return drawn


def _lines(record: Record, lines: list[Record], units: Units, canvas: Canvas) -> None:
    for axes, line in zip(panels.grid(canvas, len(lines)), lines, strict=True):
        _line(axes, line, [record["sections"][index] for index in line["section_indices"]], units)
    canvas.supxlabel("Age [years]")
    canvas.supylabel(units.axis("Apparent k", "mm"))


def _line(axes: Axes, line: Record, sections: list[Record], units: Units) -> None:
    ages = np.array([section["age_years"] for section in sections])
    value, low, high = units.convert(
        charts.estimate_arrays([each["apparent_k_mm"] for each in sections]), "mm"
    )
    steps = [step["age_years"] for step in line["forecast"]]
    middle, *band = units.convert(charts.estimate_arrays([step["k_mm"] for step in line["forecast"]]), "mm")
    axes.fill_between(steps, band[0], band[1], color=style.BLUE, alpha=0.2, linewidth=0)
    axes.plot(steps, middle, color=style.BLUE, zorder=4)
    bounded, crowded = ~(value > 0), len(sections) > _CROWD
    if not crowded:
        axes.vlines(ages, low, high, color=style.INK, alpha=0.35, linewidth=1)
    size, alpha = (1.5, 0.3) if crowded else (4, 1.0)
    axes.plot(ages[~bounded], value[~bounded], "o", color=style.INK, markersize=size, alpha=alpha)
    axes.plot(ages[bounded], high[bounded], "v", color=style.GREY, markersize=size, alpha=alpha)
    top = 1.2 * np.nanmax([*value, *band[1], 1e-4])
    axes.set(xlim=(0, steps[-1] or 1), ylim=(0, min(top, axes.get_ylim()[1])))
    panels.mark_limit(axes, float(units.convert(line["limit_k_mm"], "mm")))
    panels.shade_beyond(axes, 0, ages.max())
    axes.set_title(
        f"{style.label(line['group'])}: α = {units.estimate(line['alpha_mm_per_year'], 'mm/year')}"
    )


def _lives(rows: list[Record], canvas: Canvas) -> None:
    value, low, high = charts.estimate_arrays([row["years_left"] for row in rows])
    far = max(_FAR, 2 * float(value[0]))
    value, high = (np.where(years < far, years, np.nan) for years in (value, high))
    axes = canvas.subplots()
    colours = [style.RED if left <= 0 else style.BLUE for left in value]
    charts.interval_chart(
        axes, [row["section"] for row in rows], value, np.minimum(low, far), high, colour=colours
    )
    axes.axvline(0, color=style.GREY, linewidth=0.8, linestyle="--")
    axes.set_xlabel("Years from the latest survey")
