"""`pipefit calc convert`."""

from typer import Context

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    diameter: shared.Diameter = None,
    flow: shared.Flow = None,
    velocity: shared.Velocity = None,
    k: shared.K = None,
    manning_n: shared.ManningN = None,
    strickler_k: shared.StricklerK = None,
    hazen_williams_c: shared.HazenWilliamsC = None,
    results: shared.Results = None,
    section: shared.Section = None,
    temperature: shared.Temperature = None,
    viscosity: shared.Viscosity = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """Turn one of k, n, K and C into the others, at a stated flow."""
    shared.answer(context)
