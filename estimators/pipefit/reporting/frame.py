"""A record's main list as a DataFrame, with columns named after the keys of results.json."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipefit.fitting.record import Record

_MAIN_LISTS = {
    "survey": "sections",
    "ageing": "fits",
    "calibrate": "groups",
    "sewer": "sites",
    "plan": "tests",
}
_ENVELOPE = ("format", "job", "input", "provenance")
_ESTIMATE_ENDINGS = {"value": "", "low": "_low", "high": "_high"}


def frame(record: Record) -> Any:
    """A job without a main list, such as a design check, gives one row."""
    if record["job"] in _MAIN_LISTS:
        entries = record[_MAIN_LISTS[record["job"]]]
    else:
        entries = [{key: value for key, value in record.items() if key not in _ENVELOPE}]
    return pd.DataFrame([dict(_flattened(entry, "")) for entry in entries])


def _flattened(entry: Record, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        name = prefix + key
        if key == "flags":
            yield name, ", ".join(dict.fromkeys(flag["code"] for flag in value))
        elif isinstance(value, dict) and value.keys() == _ESTIMATE_ENDINGS.keys():
            for part, ending in _ESTIMATE_ENDINGS.items():
                yield name + ending, math.nan if value[part] is None else value[part]
        elif isinstance(value, dict):
            yield from _flattened(value, f"{name}_")
        else:
            yield name, math.nan if value is None else value
