"""How much the importer takes, so that an oversized file is refused before it fills the memory."""

from pipefit.errors import InputError

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 5_000_000
COLUMNS = 16_384
CELLS = 60_000_000


def check_bytes(size: int, place: str, *, unpacked: bool = False) -> None:
    """Refuse a file that is too large as it stands, or once unpacked."""
    limit, verb = (UNPACKED_BYTES, "unpacks to") if unpacked else (FILE_BYTES, "is")
    if size > limit:
        raise InputError(
            f"{place}: the file {verb} more than {limit // 1_000_000:,} MB, which is the limit. "
            "Split it, or keep only the columns that are needed."
        )


def check_extent(rows: int, columns: int, place: str) -> None:
    """Refuse a sheet whose values reach too far."""
    if rows > ROWS or columns > COLUMNS or rows * columns > CELLS:
        raise InputError(
            f"{place}: its values span {rows:,} rows and {columns:,} columns, and the limits are "
            f"{ROWS:,} rows, {COLUMNS:,} columns and {CELLS:,} cells. "
            "Delete any stray cell far from the table, or split the file."
        )
