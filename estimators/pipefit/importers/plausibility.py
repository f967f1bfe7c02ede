"""Checks that a survey's numbers are physically possible in the units given."""

from collections.abc import Mapping

import numpy as np

from pipefit.importers.table import Table


def check_survey(table: Table) -> Mapping[int, str]:
    """Messages for single implausible rows."""
    with np.errstate(all="ignore"):
        velocity = table.numbers("flow") / (np.pi / 4 * table.numbers("diameter") ** 2)
    rows = np.flatnonzero(np.isfinite(velocity) & (velocity > 150))
    return {int(row): f"{table.cell('flow', row)}: the velocity is {velocity[row]:,.0f} m/s." for row in rows}
