"""Small exact surveys for tests, from the simulator's own Colebrook-White."""

import numpy as np
import pandas as pd
from survey_simulation import head_loss

import pipefit

FLOWS = np.array([15.0, 20, 25, 30, 35, 40])


def table(k_mm=1.5, flows=FLOWS, bore_mm=200, name="A", **columns):
    """A 200 mm main, 500 m long, whose true bore is `bore_mm`. `columns` adds or replaces columns."""
    flows = np.array(flows, dtype=float)
    head = head_loss(np.maximum(np.abs(flows), 0.1) / 1000, bore_mm / 1000, 500, k_mm / 1000) * np.sign(flows)
    base = {
        "section": name,
        "diameter [mm]": 200,
        "length [m]": 500,
        "flow [L/s]": flows,
        "head_loss [m]": head,
    }
    return pd.DataFrame(base | columns)


def sections(source, **options):
    return pipefit.fit_survey(source, **options).to_dict()["sections"]


def section(source, **options):
    [only] = sections(source, **options)
    return only


def codes(fitted):
    return [flag["code"] for flag in fitted["flags"]]


def width(estimate):
    return estimate["high"] - estimate["low"]
