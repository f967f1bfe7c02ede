"""Checks of a pumped sewer. Source: Dąbrowski and Dąbrowska 2019. Wall shear is in `full_pipe`."""

import numpy as np

from pipefit.hydraulics import full_pipe
from pipefit.hydraulics.constants import Array, Values

SELF_CLEANSING_SHEAR = 2.5
"""[Pa] on the wall, at the least."""
LENIENT_SHEAR = 1.8
"""[Pa], the lower limit that some accept."""
RISER_VELOCITY = 1.1
"""[m/s] in a vertical pipe, at the least."""
OXYGEN_LASTS = 600.0
"""[s] in the main, after which sewage has no dissolved oxygen left."""


def loss_coefficient(head: Values, flow: Values, diameter: Values) -> Array:
    """zeta = dh / (v^2/(2 g)). That of a ball check valve is constant only once it is fully open.

    >>> round(float(loss_coefficient(0.4, 355 / 3600, 0.2)), 3)
    0.797
    """
    return head / full_pipe.velocity_head(flow, diameter)


def local_loss(coefficient: Values, flow: Values, diameter: Values) -> Array:
    """Head [m] lost in a valve or fitting: zeta v^2/(2 g)."""
    return coefficient * full_pipe.velocity_head(flow, diameter)


def residence_time(flow: Values, diameter: Values, length: Values) -> Array:
    """Time [s] that sewage spends in the main, at its mean flow."""
    return np.asarray(full_pipe.area(diameter) * length / flow)


def wall_area(diameter: Values, length: Values) -> Array:
    """Wetted wall [m2], in proportion to which sulphide forms."""
    return np.asarray(np.pi * diameter * length)
