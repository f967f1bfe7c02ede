"""Words and headers that the reports of calibrations and of plans share."""

from collections.abc import Sequence

from pipefit.fitting.record import Record
from pipefit.reporting.text import counted


def roughness_name(record: Record, name: str = "") -> str:
    """With the model's own unit, which `--units` leaves alone: the numbers are those of its file."""
    unit = record["roughness_unit"]
    return f"{record['roughness_symbol']}{name}" + (f" [{unit}]" if unit else "")


def level(record: Record) -> str:
    return f"{100 * record['confidence']:g} %"


def some(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def grouping(record: Record) -> str:
    chosen, count = record["grouping"], len(record["groups"])
    if chosen["by"] == ["pipe"]:
        said = f"Each of the {counted(count, 'pipe')} is a group of its own."
    else:
        how = "as listed" if chosen["by"] == ["file"] else f"by {' and '.join(chosen['by'])}"
        said = f"The pipes are in {counted(count, 'group')}, {how}."
    if chosen["by_default"]:
        said = f"No grouping was given. {said} Choose another with --group-by or --groups."
    if chosen["pipes_left_out"]:
        said += (
            f" The model's roughness is taken as right for {counted(chosen['pipes_left_out'], 'pipe')} in "
            "no group."
        )
    return said
