"""results.json: a record as bytes, and back."""

import codecs
import json
import re
from pathlib import Path

import orjson

from pipefit.errors import InputError
from pipefit.fitting.record import FORMAT, Record
from pipefit.reporting.compose import BUILDERS

FILE = "results.json"

_REMEDY = "Give the results.json that a pipefit command wrote with --out."


def encode(record: Record, *, indent: bool = True) -> bytes:
    """UTF-8. A NaN that slipped into the record becomes null."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS | orjson.OPT_APPEND_NEWLINE
    return orjson.dumps(record, option=options | (orjson.OPT_INDENT_2 if indent else 0))


def encode_ascii(record: Record) -> str:
    """With escapes for all that is not ASCII, so that no console's code page can spoil it."""
    text = encode(record).decode()
    return text if text.isascii() else re.sub(r"[^\x00-\x7f]+", lambda run: json.dumps(run[0])[1:-1], text)


def copy(record: Record) -> Record:
    """Many times faster than `copy.deepcopy`."""
    copied: Record = orjson.loads(encode(record, indent=False))
    return copied


def read(path: Path) -> Record:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {str(error.strerror).lower()}. {_REMEDY}") from error
    # Windows PowerShell saves `pipefit survey --json > results.json` as UTF-16.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        record = orjson.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not a JSON file. {_REMEDY}") from error
    except orjson.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not JSON, or it is cut short. {_REMEDY}"
        ) from error
    return _checked(record, path)


def _checked(record: object, path: Path) -> Record:
    if not isinstance(record, dict) or type(record.get("format")) is not int or record["format"] < 1:
        raise InputError(f'{path} does not hold pipefit\'s results: it has no "format" number. {_REMEDY}')
    if record["format"] > FORMAT:
        raise InputError(
            f"{path} is in format {record['format']}, and this pipefit reads up to format {FORMAT}. "
            "Install a newer pipefit."
        )
    if not isinstance(record.get("job"), str) or record["job"] not in BUILDERS:
        raise InputError(f'{path}: its "job" is none of {", ".join(BUILDERS)}. {_REMEDY}')
    return record
