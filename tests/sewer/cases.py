"""Short ways to simulate one site and fit it."""

from sewer_simulation import Monitor, Pipe, simulate

import pipefit

DEPTH, VELOCITY, FLOW = "depth [mm]", "velocity [m/s]", "flow [L/s]"
MANNING = Pipe("manning", n=0.014)


def monitored(pipe=MANNING, seed=1, **monitor):
    """With noise, but with no shared error, so that the truth is known closely."""
    return simulate(seed, pipe, Monitor(**{"shared": {}} | monitor))


def by_hand(rows, pipe=MANNING, **monitor):
    return monitored(pipe, rows=rows, by_hand=True, **{"filling": (0.15, 0.6)} | monitor)


def fitted(table, law="manning", **options):
    (site,) = pipefit.fit_sewer(table, law=law, **options).to_dict()["sites"]
    return site


def codes(site):
    return {flag["code"] for flag in site["flags"]}


def width(estimate):
    return estimate["high"] - estimate["low"]
