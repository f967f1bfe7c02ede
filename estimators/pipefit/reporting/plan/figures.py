"""The figures of a plan."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pipefit.fitting.record import Record
from pipefit.reporting import style
from pipefit.reporting.document import Figure
from pipefit.reporting.network.maps import Map
from pipefit.reporting.network.tables import values

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def figures(record: Record) -> list[Figure]:
    drawn = Map(record["map"])
    caption = drawn.caption(
        "The tests in their order. Colour is the uncertainty of roughness that they would leave."
    )
    return [
        Figure("plan-map", "Where to test", caption, partial(_map, record, drawn), drawn.size),
        Figure(
            "narrowing",
            "What each test adds",
            "The groups' mean interval, against today's.",
            partial(_narrowing, record),
            (7.0, 3.0),
        ),
    ]


def _map(record: Record, drawn: Map, canvas: Canvas) -> None:
    axes = drawn.draw(canvas)
    drawn.colour_knowledge(axes, values(record["groups"], "learned_planned"))
    new = values(record["sites"], "map_index")
    old = [
        each["map_index"]
        for each in record["gauges"]
        if each["kind"] != "flow" and each["map_index"] not in new
    ]
    drawn.mark_gauges(axes, old, values(record["tests"], "map_index"))
    drawn.mark(axes, new, "New gauge", marker="D", color=style.GREEN, edgecolor="white", s=45)
    named = {f"{each['rank']}: {each['node']}": each for each in record["tests"]}
    named |= {each["node"]: each for each in record["sites"]}
    drawn.name(axes, {text: drawn.places[each["map_index"]] for text, each in named.items()})
    drawn.finish(canvas, axes)


def _narrowing(record: Record, canvas: Canvas) -> None:
    axes, tests = canvas.subplots(), record["tests"]
    left = 100 * np.cumprod([1, *(1 - each["narrowing"] for each in tests)])
    axes.plot(left, "o-", clip_on=False)
    names = ["now", *(style.label(each["node"], 14) for each in tests)]
    axes.set_xticks(range(len(left)), names, rotation=90 if len(names) > 9 else 0)
    axes.set(xlabel="After the test at", ylabel="Mean width [%]", ylim=(0, 105))
