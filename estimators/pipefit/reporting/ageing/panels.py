"""Small panels against age, one for each group."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipefit.reporting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

MOST = 6


def size(count: int) -> tuple[float, float]:
    """In inches."""
    return 7.0, 4.0 if count == 1 else 0.6 + 2.3 * ((count + 1) // 2)


def grid(canvas: Canvas, count: int) -> list[Axes]:
    return [canvas.add_subplot((count + 1) // 2, min(count, 2), place + 1) for place in range(count)]


def shade_beyond(axes: Axes, youngest: float, oldest: float) -> None:
    """Mark the ages at which a curve is extrapolated. Call it once the axis has its range."""
    left, right = axes.get_xlim()
    for start, end in ((left, youngest), (oldest, right)):
        if start < end:
            axes.axvspan(start, end, color=style.LIGHT_GREY, alpha=0.4, linewidth=0, zorder=0)
    axes.set_xlim(left, right)


def mark_limit(axes: Axes, value: float) -> None:
    """Draw the limit if it is in view."""
    bottom, top = axes.get_ylim()
    if bottom < value < top:
        axes.axhline(value, color=style.RED, linewidth=1, linestyle="--")
        place = {"xycoords": axes.get_yaxis_transform(), "xytext": (-3, 2), "textcoords": "offset points"}
        axes.annotate("limit", (1, value), ha="right", va="bottom", color=style.RED, size=8, **place)  # type: ignore[arg-type]
