"""Where the tables of a sheet are: their header rows, their bodies, and what is written above them."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from pipefit.importers.constants import constants_in, is_value
from pipefit.importers.dates import looks_like_moment
from pipefit.importers.grid import Grid, rows_between
from pipefit.importers.headers import Claim, Rank, series_name, splits
from pipefit.importers.numerals import is_blank, written_unit
from pipefit.importers.request import Request
from pipefit.importers.spelling import squashed, word_set
from pipefit.importers.units import conversion, is_unit

SEARCHED_ROWS = 200
"""How far down a sheet its first header may be."""

_DEEPEST_HEADER = 4
_PROBED_ROWS = 60
_DIVIDED_ROWS = 2000


@dataclass(frozen=True)
class Heading:
    """One column of a table."""

    column: int
    levels: tuple[str, ...]  # its header, a row at a time
    claims: tuple[Claim, ...]
    cell_unit: str = ""
    has_values: bool = False  # whether numbers, dates or times come first beneath it
    unit_column: int | None = None  # the column that holds each row's unit

    @property
    def text(self) -> str:
        """The header on one line."""
        return " ".join(self.levels)


@dataclass(frozen=True)
class Block:
    """One table. Its body is the rows from `start` up to `stop`."""

    headings: tuple[Heading, ...]
    header: tuple[int, ...]
    start: int
    stop: int
    above: range = range(0)  # titles and constants
    below: range = range(0)  # constants
    repeats: tuple[int, ...] = ()  # rows of the body that repeat the header

    @property
    def valued(self) -> list[Heading]:
        """The columns of numbers or dates that have a likely role."""
        return [
            heading
            for heading in self.headings
            if heading.has_values and heading.claims and heading.claims[0].role.quantity != "text"
        ]


def find_blocks(grid: Grid, request: Request) -> list[Block]:
    """The sheet's tables, from the top down."""
    first = _first_block(grid, request)
    if first is None:
        return []
    blocks = [first]
    if request.hints.header is None and first.header:
        for row in _header_rows(grid, first, request):
            later = _best_header(grid, row, request) if row >= blocks[-1].start else None
            if later and len(later.valued) >= min(2, len(first.valued)) and _claimed(later) >= 2:
                blocks[-1:] = _follow(grid, blocks[-1], later, request)
    # Labels with one row of values, above the real table, are its constants.
    while len(blocks) > 1 and _holds_constants(grid, blocks[0], request):
        blocks[:2] = [replace(blocks[1], above=range(blocks[1].header[0]))]
    blocks[-1] = _without_foot(grid, blocks[-1], request)
    return [piece for block in blocks for piece in _divided_by_sizes(grid, block, request)]


def headings_of(grid: Grid, header: tuple[int, ...], start: int, request: Request) -> tuple[Heading, ...]:
    """Every column that has a header, or anything in the first rows from `start`."""
    levels = _levels(grid, header)
    probe = grid.cells[start : start + _PROBED_ROWS]
    headings = []
    for column in sorted({*levels, *np.flatnonzero((probe != "").any(axis=0)).tolist()}):
        cells = (cell for cell in probe[:, column] if cell != "" and not is_blank(cell))
        first = next(filter(is_value, islice(cells, 3)), "")  # the first readings may have failed
        unit, unit_column = written_unit(first) or "", None
        beside = squashed(" ".join(levels.get(column + 1, ())))
        if (
            not unit
            and beside.endswith(tuple(word_set("unit_columns")))
            and not request.claims(levels[column + 1])
        ):
            typed = next((str(cell).strip() for cell in probe[:, column + 1] if cell != ""), "")
            unit, unit_column = (typed, column + 1) if is_unit(typed) else ("", None)
        own = levels.get(column, ())
        has_values = first != ""
        is_label = (
            not has_values and not request.schema.wide and any(map(is_value, levels.get(column + 1, ())))
        )
        claims = () if is_label else request.claims(own, unit)
        if grid.sheet.transposed and "".join(own).endswith(":"):  # "Name:" at the top of a form
            claims = tuple(claim for claim in claims if claim.role.physical or claim.rank <= Rank.NAMED)
        if not any(claim.role.physical or claim.rank <= Rank.NAMED for claim in claims):
            claims = _by_content(first, request) or claims
        headings.append(Heading(column, own, claims, unit, has_values, unit_column))
    return tuple(headings)


def _by_content(cell: object, request: Request) -> tuple[Claim, ...]:
    """A column of timestamps is a logger's time, and one of "20 years" an age, whatever they are called."""
    unit, age = written_unit(cell) or "", request.schema.roles.get("age")
    if age and request.schema.wide and len(unit) > 2 and conversion(unit, "years"):
        return (Claim(age, "", unit, Rank.FALLBACK, 1000, True),) * ("age" not in request.ignored)
    stamped = isinstance(cell, datetime.datetime) or (
        isinstance(cell, str) and re.search(r"\d[ T]\d\d?:\d", cell)
    )
    roles = [role for role in request.schema.roles.values() if role.quantity == "time"] if stamped else []
    return tuple(
        Claim(role, "timestamps", "", Rank.FALLBACK, 1000)
        for role in roles
        if role.name not in request.ignored
    )


def _levels(grid: Grid, header: tuple[int, ...]) -> dict[int, tuple[str, ...]]:
    """Each column's header. A caption reaches to the right over the columns that have none."""
    rows = [{column: _header_text(cell) for column, cell in grid.entries(row)} for row in header]
    for upper, lower in reversed(list(pairwise(rows))):
        for column in sorted(lower):
            if column not in upper and column - 1 in upper and column - 1 in lower:
                upper[column] = upper[column - 1]
    levels: dict[int, tuple[str, ...]] = {}
    for column in sorted({column for row in rows for column in row}):
        own = tuple(dict.fromkeys(row[column] for row in rows if row.get(column, "-") != "-"))
        if len(own) == 1 and column - 1 in levels and re.fullmatch(r"[\[(].*[\])]", own[0]):
            own = (splits(" ".join(levels[column - 1]))[0][0], *own)  # "Flow [L/s] | [m3/h]"
        levels[column] = own
    return levels


def _header_text(cell: object) -> str:
    return " ".join((f"{cell:.15g}" if isinstance(cell, float) else str(cell)).split())


def _first_block(grid: Grid, request: Request) -> Block | None:
    stated = request.hints.header
    if stated:
        rows = range(stated - 1, min(stated, len(grid.cells)))
    else:
        rows = range(min(SEARCHED_ROWS, len(grid.cells)) if stated is None else 0)
    doubtful = None
    for row in rows:
        found = _best_header(grid, row, request, exact=bool(stated))
        if found is None:
            continue
        found = replace(found, above=range(found.header[0]))
        if _is_convincing(grid, found) or _needs_no_numbers(request):
            return found
        if doubtful is None and (found.valued or _claimed(found) >= 2):
            doubtful = found
    lettered = any(choice.letter is not None for choice in request.choices)
    return _unnamed_block(grid, request) if lettered or stated is not None else doubtful


def _is_convincing(grid: Grid, block: Block) -> bool:
    """One known word, with numbers only further down, is more likely a label above the real header."""
    if len(block.valued) != 1:
        return bool(block.valued)
    beneath = grid.cells[block.start : block.start + _PROBED_ROWS, block.valued[0].column]
    return is_value(next(cell for cell in beneath if not is_blank(cell)))


def _unnamed_block(grid: Grid, request: Request) -> Block | None:
    """A table whose columns are chosen by letter: it starts at the first row that is mostly numbers."""
    stated = request.hints.header
    is_settled = stated or (stated == 0 and _needs_no_numbers(request))
    for row in range(stated or 0, min(SEARCHED_ROWS + (stated or 0), len(grid.cells))):
        cells = dict(grid.entries(row))
        chosen = [c.letter for c in request.choices if c.role.quantity != "text" and c.letter is not None]
        if cells and (is_settled or any(is_value(cells.get(column, "")) for column in chosen or cells)):
            header = (row - 1,) if row and stated != 0 and len(grid.entries(row - 1)) > 1 else ()
            header = (stated - 1,) if stated else header
            above = range(header[0] if header else row)
            return Block(headings_of(grid, header, row, request), header, row, len(grid.cells), above)
    return None


def _needs_no_numbers(request: Request) -> bool:
    roles = request.schema.roles
    return all(name in roles and roles[name].quantity == "text" for name in request.schema.reading)


def _best_header(grid: Grid, row: int, request: Request, exact: bool = False) -> Block | None:
    """The best header among the rows of words from `row` down to the next row of numbers."""
    if not any(not is_value(cell) for _, cell in grid.entries(row)):
        return None
    zone = [row]
    for below in range(row + 1, min(row + 2 * _DEEPEST_HEADER, len(grid.cells))):
        if len(zone) == _DEEPEST_HEADER + 1 or _is_body(grid, below, zone, request):
            break
        zone += [below] * bool(grid.entries(below))
    tops = range(1 if exact else len(zone))
    headers = [tuple(zone[top:end]) for top in tops for end in range(top + 1, len(zone) + 1)]
    blocks = [
        Block(headings_of(grid, header, header[-1] + 1, request), header, header[-1] + 1, len(grid.cells))
        for header in headers
        if _may_be_header(grid, header, request)
    ]
    best = max(blocks, key=_merit, default=None)
    return best if best and _claimed(best) else None


def _is_body(grid: Grid, row: int, zone: list[int], request: Request) -> bool:
    """Whether the row has a value beneath the words of the rows above it."""
    values = {column for column, cell in grid.entries(row) if is_value(cell) and cell != "1"}
    named = {column: cell for above in zone for column, cell in grid.entries(above)}
    if request.schema.wide:  # the series may be numbered
        named = {column: cell for column, cell in named.items() if _names_role(cell, request, "raw")} or named
    if any(looks_like_moment(str(cell)) for _, cell in grid.entries(row)[:1]):
        return True
    return bool(values & set(named)) or (not request.schema.wide and len(values) > 1)


def _names_role(cell: object, request: Request, but: str = "") -> bool:
    claims = () if is_value(cell) else request.claims((_header_text(cell),))
    return any(claim.rank < Rank.GUESSED and claim.role.quantity != but for claim in claims)


def _may_be_header(grid: Grid, header: tuple[int, ...], request: Request) -> bool:
    top = dict(grid.entries(header[0]))
    if len(header) > _DEEPEST_HEADER:
        return False
    if len(header) > 1 and len(top) == 1 and min(top) <= min(column for column, _ in grid.entries(header[1])):
        return False  # a title
    labels = [column for column, cell in top.items() if _names_role(cell, request)]
    followed = [column for column in labels if column + 1 in top and is_value(top[column + 1])]
    if followed and len(labels) - len(followed) < 2:  # constants, unless the numbers name series
        if not request.schema.wide or len(header) > 1:
            return False
        return len(top) > 2 or _heads_times(grid, header[0], followed[0], request)
    return True


def _heads_times(grid: Grid, row: int, column: int, request: Request) -> bool:
    """In "time | 123" with a time beneath it, the number names a series and is no constant."""
    claims = request.claims((_header_text(grid.cells[row, column]),))
    beneath = [cell for cell in grid.cells[row + 1 : row + 3, column] if cell != ""]
    return claims[0].role.quantity in ("time", "date") and bool(beneath) and is_value(beneath[0])


def _merit(block: Block) -> tuple[float, ...]:
    """A further row joins a header only if more columns are then understood."""
    worth: dict[str, float] = {}
    for claim in (heading.claims[0] for heading in block.valued):
        points = (4, 2, 1, 0.25)[claim.rank] * (1.5 if claim.unit and claim.has_unit else 1)
        worth[claim.role.name] = max(points, worth.get(claim.role.name, 0))
    sure = [heading.claims[0] for heading in block.valued if heading.claims[0].rank <= Rank.NAMED]
    rivals = sum(count - 1 for count in Counter((claim.role.name, claim.unit) for claim in sure).values())
    texts = sum(
        len(heading.levels) == 1 and heading.claims[0].role.quantity == "text"
        for heading in block.headings
        if heading.claims
    )
    named = sum(heading.has_values and bool(heading.levels) for heading in block.headings)
    units = sum(heading.has_values and bool(series_name(heading.text)[1]) for heading in block.headings)
    # A caption over several series names the value only if the row with their names is left out.
    raw = sum(
        worth.pop(name)
        for name in {h.claims[0].role.name for h in block.valued if h.claims[0].role.quantity == "raw"}
    )
    return (
        sum(worth.values()) + min(raw, 1) * (not worth),
        -rivals,
        named,
        raw,
        units,
        texts,
        -len(block.header),
        block.header[0],
    )


def _claimed(block: Block) -> int:
    return sum(bool(heading.claims) for heading in block.headings)


def _header_rows(grid: Grid, first: Block, request: Request) -> list[int]:
    """The rows of the body that may be another table's header."""
    rows: set[int] = set()
    for heading in first.valued[:1] + first.valued[1:][-1:]:
        cells = grid.cells[first.start :, heading.column]
        wordy = rows_between(cells, "A")
        names = [cell for cell in pd.unique(cells[wordy])[:1000] if _names_role(cell, request)]
        rows.update((first.start + wordy[pd.Index(cells[wordy], dtype=object).isin(names)]).tolist())
    near = range(first.start, min(first.start + SEARCHED_ROWS, len(grid.cells)))
    after_gap = [row for row in near if not (grid.cells[row - 1] != "").any()]
    # The upper row of a header may have no role's name by itself.
    uppers = [
        row - 1
        for row in rows
        if len(first.header) > 1 and not any(is_value(c) for _, c in grid.entries(row - 1))
    ]
    return sorted({*rows, *after_gap, *uppers})


def _follow(grid: Grid, earlier: Block, later: Block, request: Request) -> list[Block]:
    """End one table where the next one's titles begin, or let it run on past a repeated header."""
    top = later.header[0]
    while top > earlier.start and _is_preamble(grid, top - 1, request):
        top -= 1
    above = range(top, later.header[0])
    same = [(h.column, h.levels) for h in later.valued] == [(h.column, h.levels) for h in earlier.valued]
    keyed = any(claim.role.name == request.schema.key for h in later.headings for claim in h.claims)
    bare = not any(constants_in(grid, row, request) if keyed else grid.entries(row) for row in above)
    if same and bare:
        return [replace(earlier, repeats=(*earlier.repeats, *later.header))]
    return [_ended(earlier, top), replace(later, above=above)]


def _ended(block: Block, stop: int) -> Block:
    return replace(block, stop=stop, repeats=tuple(row for row in block.repeats if row < stop))


def _is_preamble(grid: Grid, row: int, request: Request) -> bool:
    entries = grid.entries(row)
    if not any(is_value(cell) for _, cell in entries):
        return True
    # "D | 200" may as well be the last pipe of a list.
    found = [
        one for one in constants_in(grid, row, request) if one.claim.rank == Rank.NAMED or one.claim.unit
    ]
    labelled = {constant.column for constant in found}
    return bool(found) and all(column in labelled for column, cell in entries if is_value(cell))


def _without_foot(grid: Grid, block: Block, request: Request) -> Block:
    """End a table above the constants that are written under it."""
    top = stop = (
        block.start + int(np.flatnonzero(grid.filled(np.arange(block.start, block.stop))).max(initial=-1)) + 1
    )
    for row in range(stop - 1, max(block.start, stop - _PROBED_ROWS), -1):
        if not _is_preamble(grid, row, request):
            break
        if any(one.claim.role.physical for one in constants_in(grid, row, request)):
            top = row
    return replace(_ended(block, top), below=range(top, stop))


def _divided_by_sizes(grid: Grid, block: Block, request: Request) -> list[Block]:
    """A line such as "Pipe 2, d = 13.6 mm" among the readings starts another table under the same header."""
    sizes = {role for entry in request.schema.required for one in entry for role in one}
    columns = [heading.column for heading in block.valued]
    if len(columns) < 2 or not sizes.intersection(request.schema.once):
        return [block]
    body = grid.cells[block.start : block.stop][:_DIVIDED_ROWS, : max(columns) + 1]
    worded = np.unique(np.concatenate([rows_between(cells, "A") for cells in body.T]))
    broken = (body[worded][:, columns] == "").any(axis=1) | np.isin(
        worded, rows_between(body[:, columns[0]], "A")
    )
    pieces = [block]
    for row in (block.start + worded[broken]).tolist():
        if row < pieces[-1].start or row in block.repeats or not _is_preamble(grid, row, request):
            continue
        if not any(
            one.claim.role.name in sizes and one.claim.unit for one in constants_in(grid, row, request)
        ):
            continue
        top = start = row
        while start < block.stop and _is_preamble(grid, start, request):
            start += 1
        while top > pieces[-1].start and _is_preamble(grid, top - 1, request):
            top -= 1
        if start < block.stop:
            repeats = tuple(repeat for repeat in block.repeats if repeat >= start)
            later = replace(block, start=start, above=range(top, start), repeats=repeats)
            pieces[-1:] = [replace(_ended(pieces[-1], top), below=range(0)), later]
    return pieces


def _holds_constants(grid: Grid, block: Block, request: Request) -> bool:
    roles = {heading.claims[0].role.name for heading in block.valued}
    rows = grid.filled(np.arange(block.start, block.stop)).sum()
    return bool(rows == 1 and len(block.header) == 1 and not roles & set(request.schema.reading))
