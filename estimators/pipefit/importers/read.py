"""Read files or DataFrames into a table of roles."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pipefit.errors import InputError
from pipefit.importers.options import Assignments, assignments
from pipefit.importers.table import Binding, Source, Table
from pipefit.importers.units import conversion, parse_quantity
from pipefit.importers.vocabulary import load_schema

__all__ = ["Assignments", "Sources", "assignments", "read_table"]

Sources: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Sequence[str | os.PathLike[str] | pd.DataFrame]"


def read_table(
    sources: Sources,
    schema: str,
    *,
    sheet: str | None = None,
    column: Assignments = None,
    set: Assignments = None,
    read: Assignments = None,
) -> Table:
    """Read a clean table whose first row is its header."""
    known = load_schema(schema)
    source = sources[0] if isinstance(sources, list | tuple) else sources
    if isinstance(source, pd.DataFrame):
        frame, origin = source, Source(None, "")
    else:
        path = Path(source)
        origin = Source(str(path), hashlib.sha256(path.read_bytes()).hexdigest())
        frame = (
            pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, sheet or 0, engine="calamine")
        )
    columns: dict[str, Any] = {}
    bindings, letters = [], {}
    for index, header in enumerate(frame.columns):
        name, unit = re.fullmatch(r"(.*?)\s*(?:[\[(](.*)[\])])?", str(header)).groups("")
        for role in known.roles.values():
            if name.lower().replace(" ", "_") not in [h.lower().replace(" ", "_") for h in role.headers]:
                continue
            for other in role.sisters:
                if not conversion(unit, role.quantity, strict=True):
                    role = known.roles[other]
            values = frame[header].ffill() if role.name in (known.key, *known.once) else frame[header]
            if role.quantity == "text":
                columns[role.name] = values.fillna("").astype(str).to_numpy(dtype=object)
            elif role.quantity == "date":
                columns[role.name] = pd.to_datetime(values).to_numpy("datetime64[s]")
            else:
                found = conversion(unit, role.quantity if role.physical else "number")
                if found is None:
                    raise InputError(f'"{header}" needs a unit.')
                columns[role.name] = values.to_numpy(float) * found.factor + found.offset
            letters[role.name] = chr(65 + index)
            bindings.append(Binding(role.name, header, unit, f"column {letters[role.name]}"))
            break
    for name, value in assignments(set, "--set").items():
        role = known.roles[name]
        if role.physical:
            columns[name] = np.full(len(frame), parse_quantity(value, role.quantity, "--set"))
        else:
            columns[name] = np.full(len(frame), value, dtype=object)
    columns.setdefault(known.key, np.full(len(frame), known.default_key, dtype=object))
    return Table(
        columns,
        len(frame),
        lambda role, row, _: f"{letters.get(role, '')}{row + 2}",
        tuple(bindings),
        sources=(origin,),
    )
