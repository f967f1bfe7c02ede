"""From the times that users write to the time of a model's run."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipefit.errors import InputError
from pipefit.hydraulics.constants import Index
from pipefit.network.model import Network
from pipefit.network.scenario import MEASURED, clock

_DAY = 86400
_LONGEST_RUN = 400 * _DAY
_ONE_TEST = 1800  # [s] in which a crew goes round its gauges


def place_in_time(
    network: Network, rows: pd.DataFrame, start: np.datetime64 | None, place: Callable[[int], str]
) -> tuple[int, Index]:
    """For one scenario: how far into the patterns its run begins, and each row's time in that run."""
    seconds, stamps = rows["time"].to_numpy(float, copy=True), rows["stamp"].to_numpy("datetime64[s]")
    dated, begin = ~np.isnat(stamps), 0
    if dated.any():
        # The run begins at the model's own clock time, on the day of the first reading.
        start_clock = np.timedelta64(network.start_clock, "s")
        origin = (stamps[dated].min() - start_clock).astype("datetime64[D]") + start_clock
        seconds[dated] = (stamps[dated] - origin).astype(float)
        if start is not None:
            begin = int((origin - start_clock - start).astype("timedelta64[s]").astype(int))
            begin %= int(np.lcm(max(network.longest_pattern, 1), _DAY))
    if np.any(wrong := (seconds < 0) | (seconds > _LONGEST_RUN)):
        raise InputError(
            f"{place(rows.index[wrong.argmax()])}: this row's time is before the start of its run, or more "
            "than 400 days into it. A plain number is hours: for seconds, head the column "
            '"time [s]". Else mend the time, or give the row its own scenario.'
        )
    moments = np.unique(np.round(seconds[~np.isnan(seconds)]))
    if len(moments) <= 1:
        return begin + int(moments.sum()), np.zeros(len(rows), dtype=np.intp)
    # A condition with no time holds from the start, but a reading could be anywhere.
    if np.any(wrong := np.isnan(seconds) & rows["kind"].isin(MEASURED).to_numpy()):
        raise InputError(
            f"{place(rows.index[wrong.argmax()])}: this reading has no time, and its scenario has several. "
            "Fill it in."
        )
    return begin, np.round(np.nan_to_num(seconds)).astype(np.intp)


def timing_notes(network: Network, rows: pd.DataFrame, start: np.datetime64 | None) -> list[str]:
    """What was assumed, where it could be otherwise."""
    notes, dated = [], rows["stamp"].notna()
    if network.start_clock and (rows["time"].notna() & ~dated).any():
        notes.append(
            f"The model's clock starts at {clock(network.start_clock)}. Times with no date were read as "
            "hours from that start, as in EPANET's calibration files. For clock times, add their date."
        )
    if dated.any() and start is None and network.longest_pattern > _DAY:
        notes.append(
            "The model's patterns are longer than a day, and each scenario was taken to begin on their "
            "first day. To match the days of the week, give the date of the model's first day with --start."
        )
    if rows["time"].isna().all() and not dated.any() and network.longest_pattern > 3 * 3600:
        notes.append("The readings have no times, so the demands are those of the model's start.")
    for name, own in rows.groupby("scenario", sort=False):
        span = np.fmax(own["time"].max() - own["time"].min(), _span(own["stamp"]))
        if 0 < span <= _ONE_TEST and not own.duplicated(["kind", "element"]).any():
            notes.append(
                f'The times in "{name}" differ by {span / 60:.3g} min, so it is a run from the model\'s '
                "start, with tanks that fill and drain until then. If it is one test, give its rows one time."
            )
    return notes


def _span(stamps: "pd.Series[pd.Timestamp]") -> float:
    return float((stamps.max() - stamps.min()).total_seconds()) if stamps.notna().any() else np.nan
