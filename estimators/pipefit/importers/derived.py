"""Roles that stand for others: a mass for a volume, static pressures for a reading at rest."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipefit.hydraulics import water
from pipefit.hydraulics.constants import Array
from pipefit.importers.columns import ROW, Column, Columns, Spots, add_where_blank, stack, take
from pipefit.importers.findings import Findings
from pipefit.importers.table import Binding
from pipefit.importers.vocabulary import Schema

_DIRECT_LOSSES = {"head_loss", "pressure_drop", "gradient"}
_GAUGES = {"pressure_down", "head_down"}
_ENDS = ("elevation_up", "elevation_down")
_NOT_USED = (
    "The elevation was not used, since the loss is given directly. If that is only the difference of two "
    "gauges' readings, give it as --column pressure_up=HEADER with --set pressure_down=0kPa."
)


def derive(columns: Columns) -> None:
    """Fill the roles that the fits know from those that only sheets have. Each keeps its source's cell."""

    def get(role: str, otherwise: Array | float = np.nan) -> Array:
        given = columns[role].values if role in columns else np.full(len(columns[ROW].values), np.nan)
        return np.where(np.isnan(given), otherwise, given)

    def density() -> Array:
        return get("density", water.density(get("temperature", water.TYPICAL_TEMPERATURE).clip(0, 100)))

    rules: tuple[tuple[str, str, Callable[[Array], Array]], ...] = (
        ("diameter", "inner_radius", lambda radius: 2 * radius),
        ("volume", "volume_end", lambda end: end - get("volume_start")),
        ("volume", "mass", lambda mass: mass / density()),
        ("flow", "mass_flow", lambda rate: rate / density()),
        ("depth", "filling", lambda share: share * get("diameter")),
    )
    for role, source, rule in rules:
        if source in columns:
            add_where_blank(columns, role, Column(rule(columns[source].values), columns[source].origins))
    for end in ("up", "down"):
        if level := columns.get(f"grade_{end}"):
            # A grade line has the elevation in it already, so it also overrides the gauge that it came from.
            _override(columns, f"head_{end}", level)
            _override(columns, f"elevation_{end}", Column(0 * level.values, level.origins))


def _override(columns: Columns, role: str, column: Column) -> None:
    columns[role] = column.or_else(columns[role]) if role in columns else column


def with_readings_at_rest(columns: Columns, schema: Schema) -> Columns:
    """Static pressures written beside the flowing ones, as one more reading: at zero flow."""
    statics = ("static_up", "static_down")
    unused = {*_DIRECT_LOSSES, "grade_up"} & set(columns)
    if unused or not {*statics, "pressure_up", "pressure_down"} <= set(columns):
        return columns
    pairs = pd.DataFrame({role: columns[role].values for role in (schema.key, *statics)})
    rest = take(columns, ~(pairs.duplicated() | pairs.isna().any(axis=1)).to_numpy())
    rest = {role: column for role, column in rest.items() if role not in schema.reading}
    rest["pressure_up"], rest["pressure_down"] = rest["static_up"], rest["static_down"]
    motion = "velocity" if "velocity" in columns and "flow" not in columns else "flow"
    rest[motion] = Column(np.zeros(len(rest[ROW].values)), rest["static_up"].origins)
    return stack([columns, rest])


def check_elevations(columns: Columns, spots: Spots, findings: Findings, name_file: bool) -> None:
    """Two gauges must not be taken as level when the sheet shows that they are not."""
    roles = set(columns)
    given = [role for role in (*_ENDS, "elevation_difference") if role in roles]
    at_rest = any((columns[role].values == 0).any() for role in roles & {"flow", "velocity"})
    if not given or at_rest:
        return
    role, both = given[0], roles.issuperset(_ENDS)
    heights = columns[role].values - (columns["elevation_down"].values if both else 0)
    for row in np.flatnonzero(np.abs(heights) > 0)[:1]:
        origin = int(columns[role].origins[row])
        if roles & _DIRECT_LOSSES and not roles & _GAUGES:
            findings.notes.append(f"{spots.place(origin, name_file)}: {_NOT_USED}")
        elif not both and not roles & _DIRECT_LOSSES:
            remedy = _which_end(role, spots.at(origin)[0].binding, heights[row])
            findings.problems.append(f"{spots.place(origin, True)}: {remedy}")


def _which_end(role: str, binding: Binding | None, height: float) -> str:
    if role in _ENDS:
        other = _ENDS[role == _ENDS[0]]
        return f'there is an {role} but no {other}. Add --column "{other}=HEADER[m]" or --set {other}=0m.'
    header = binding.header if binding and "column" in binding.place.rpartition(", ")[2] else ""
    up, down = (f'--column "{end}={header}"' if header else f"--set {end}={height:g}m" for end in _ENDS)
    return (
        "a difference of elevation may be a fall or a rise. If it is the upstream gauge's height above the "
        f"other, add {up} --set elevation_down=0m. If it is the downstream gauge's, add {down} "
        "--set elevation_up=0m."
    )
