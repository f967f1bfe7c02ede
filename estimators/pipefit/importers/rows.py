"""Rows in a table's body that are no readings: totals, comments, headings, other tables."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipefit.hydraulics.constants import Array, Index, Mask
from pipefit.importers.constants import is_value
from pipefit.importers.fields import as_text
from pipefit.importers.grid import Grid, Objects, Sheet, last_marked, rows_between
from pipefit.importers.headers import series_name
from pipefit.importers.layout import Block
from pipefit.importers.mapping import Pick
from pipefit.importers.spelling import tokens, word_set
from pipefit.importers.table import LeftOut
from pipefit.importers.vocabulary import Schema, words

TOTAL = "a total or an average, not a reading"


class Reasons:
    """Why each row is left out; the first reason given stands."""

    def __init__(self, size: int) -> None:
        self._codes = np.zeros(size, dtype=np.intp)
        self._texts = [""]

    @property
    def kept(self) -> Mask:
        """The rows with no reason against them."""
        return np.asarray(self._codes == 0)

    def add(self, rows: Mask | Index, reason: str) -> None:
        """Leave rows out. An empty reason is for blank rows, which are not listed."""
        codes = self._codes[rows]
        self._codes[rows] = np.where(codes == 0, len(self._texts), codes)
        self._texts.append(reason)

    def runs(self, rows: NDArray[np.integer]) -> list[tuple[int, int, str]]:
        """First row, last row and reason of each run of neighbours; `rows` gives each row's number."""
        out = np.flatnonzero(np.array([bool(text) for text in self._texts])[self._codes])
        breaks = np.flatnonzero((np.diff(rows[out]) != 1) | (np.diff(self._codes[out]) != 0))
        firsts, lasts = out[:1].tolist() + out[breaks + 1].tolist(), out[breaks].tolist() + out[-1:].tolist()
        return [
            (int(rows[first]), int(rows[last]), self._texts[self._codes[first]])
            for first, last in zip(firsts, lasts, strict=True)
        ]


def left_out(sheet: Sheet, first: int, last: int, reason: str, name_file: bool) -> LeftOut:
    """A run of rows as the report lists it."""
    return LeftOut(sheet.rows(first, last, name_file), reason, last - first + 1)


def is_footnote(text: str) -> bool:
    """Whether a line of text is a remark, not a name."""
    parts = tokens(text)
    marked = re.match(r"[*†‡¹²³#]|//|\(?\d\)", text) is not None
    return marked or len(parts) > 7 or (bool(parts) and parts[0] in word_set("footnotes"))


def mark_fillers(grid: Grid, block: Block, reasons: Reasons) -> None:
    """Repeated headers, a row that numbers the columns or repeats their units, and lines commented out."""
    reasons.add(np.array(block.repeats, dtype=np.intp) - block.start, "repeats the header")
    if block.start == block.stop:
        return
    numbers = [as_text(cell).strip("().") for _, cell in grid.entries(block.start)]
    if block.header and len(numbers) > 3 and numbers == [str(number + 1) for number in range(len(numbers))]:
        reasons.add(np.array([0]), "numbers the columns")
    headers = {heading.column: heading.text for heading in block.headings}
    cells = [(column, as_text(cell).strip("[]()")) for column, cell in grid.entries(block.start)]
    if cells and all(
        unit == "-" or (unit == series_name(headers[column])[1] != "") for column, unit in cells
    ):
        reasons.add(np.array([0]), "repeats the units")
    if grid.separator and not grid.sheet.transposed:
        starts = grid.cells[block.start : block.stop, 0]
        for mark in ("# ", "//", "```"):
            reasons.add(rows_between(starts, mark, f"{mark}\uffff"), "a comment")


def mark_totals(grid: Grid, block: Block, picks: Sequence[Pick], schema: Schema, reasons: Reasons) -> None:
    """Rows labelled as totals or averages, in the key's column or to the left of the readings."""
    body = grid.cells[block.start : block.stop]
    keys = [pick.heading.column for pick in picks if pick.role == schema.key]
    readings = [
        pick.heading.column for pick in picks if pick.role in schema.reading and pick.heading.has_values
    ]
    # A scenario may well be called "average": its rows then say what was measured, as a total's do not.
    required = {*schema.reading, *(role for entry in schema.required for one in entry for role in one)}
    texts = [pick for pick in picks if pick.claim.role.quantity == "text" and pick.role != schema.key]
    telling = [pick.heading.column for pick in texts if pick.role in required]
    exempt = telling or (keys if any(pick.series for pick in picks) and not schema.default_key else [])
    for column in {*keys, *range(min(readings, default=0) + 1)} - set(exempt):
        totals = _labelled(body[:, column], body[:, keys[0]] if keys else body[:0, 0])
        reasons.add(totals[(body[totals][:, telling] == "").all(axis=1)], TOTAL)


def _labelled(cells: Objects, keys: Objects) -> Index:
    candidates = rows_between(cells, "A")
    codes, texts = pd.factorize(cells[candidates])
    likely = [index for index, text in enumerate(texts) if _any_label().search(text.lower())]
    if not likely:
        return candidates[:0]
    names = frozenset(" ".join(tokens(as_text(key))) for key in pd.unique(keys))
    labels = np.full(len(texts), "", dtype=object)
    labels[likely] = [_label(texts[index], names) for index in likely]
    rows = candidates[((labels == "totals") | ((labels == "extremes") & ("totals" in labels)))[codes]]
    twins = (np.diff(rows) == 1) & (cells[rows[1:]] == cells[rows[:-1]])  # a name, if several rows share it
    return np.asarray(rows[~pd.Index(cells[rows], dtype=object).isin(cells[rows[1:]][twins])])


@cache
def _any_label() -> re.Pattern[str]:
    """A quick first test, since a file may have a hundred thousand names."""
    spellings = {"∑", *word_set("totals"), *word_set("extremes"), *words("totals")}
    return re.compile(rf"(?:^| )(?:{'|'.join(re.escape(word.lower()) for word in spellings)})")


def _label(text: str, names: frozenset[str]) -> str:
    parts = tokens(text)
    for kind in ("totals", "extremes"):
        for size in range(min(len(parts), 3), 0, -1):
            for label, rest in ((parts[:size], parts[size:]), (parts[-size:], parts[:-size])):
                linked = bool(rest) and rest[0] in word_set("total_links") and label == parts[:size]
                if "".join(label) in word_set(kind) and (not rest or linked or " ".join(rest) in names):
                    return kind
    return ""


def unlabelled_total(readings: Sequence[Array], kept: Mask) -> Index:
    """The last row, if each of its readings is the sum, or the mean, of those above it."""
    if not readings:
        return np.zeros(0, dtype=np.intp)
    rows = np.flatnonzero(kept & np.logical_or.reduce([~np.isnan(column) for column in readings]))
    columns = [column[rows] for column in readings if len(rows) > 3 and not np.isnan(column[rows[-1]])]
    columns = [column for column in columns if (~np.isnan(column)).sum() > 3]
    if len(columns) > 1 and all(
        np.nanstd(column[:-1]) > 0.05 * abs(np.nanmean(column)) for column in columns
    ):
        # A midpoint repeated last in a straight-line series is a reading, so a mean must also stand apart.
        statistics = (np.nansum, np.nanmean) if rows[-1] - rows[-2] > 1 else (np.nansum,)
        for statistic in statistics:
            if all(np.isclose(column[-1], statistic(column[:-1]), rtol=2e-3, atol=0) for column in columns):
                return rows[-1:]
    return rows[:0]


def under_another_heading(grid: Grid, block: Block, unread: Sequence[Mask], valued: Mask) -> Mask:
    """The rows from a line of unknown headers that follows a gap: a table of results, say.

    `unread` marks the words in each column of numbers, and `valued` the rows that have any number.
    """
    starts = np.zeros(len(valued), dtype=bool)
    wordy = np.flatnonzero((np.sum([np.zeros_like(valued), *unread], axis=0) >= 2) & ~valued)
    for row in wordy[:100]:
        cells = [cell for _, cell in grid.entries(block.start + row)]
        apart = row > 0 and not valued[row - 1] and valued[:row].any()
        if apart and block.start + row not in block.repeats and not any(map(is_value, cells)):
            starts[row] = len(set(cells)) == len(cells)  # "failed | failed" is no header
    return np.asarray(last_marked(starts) >= 0)


def captions(grid: Grid, block: Block, valued: Mask) -> Objects | None:
    """Names written on lines of their own, each above its readings, if the table is set out so."""
    names = np.full(len(valued), "", dtype=object)
    gaps = np.flatnonzero(~valued[: np.flatnonzero(valued).max(initial=0)])
    for row in gaps[grid.filled(block.start + gaps)]:
        entries = grid.entries(block.start + row)
        if len(entries) == 1 and not is_value(entries[0][1]) and not is_footnote(str(entries[0][1])):
            names[row] = entries[0][1]
    named = np.flatnonzero(names != "")
    return names if len(named) > 1 and named[0] < valued.argmax() else None
