"""How much the importer takes, so that an oversized file is refused before it fills the memory."""

from pipefit.errors import InputError

FILE_BYTES = 500_000_000  # of a gzipped file's content too
WORKBOOK_BYTES = 1_000_000_000  # once unpacked
ROWS = 5_000_000
COLUMNS = 16_384
CELLS = 60_000_000


def check_bytes(size: int, limit: int, place: str, verb: str) -> None:
    """Refuse a file that "is", or "unpacks to", too much."""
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
