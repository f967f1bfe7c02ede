"""`pipefit calc pipe`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    flow: shared.Flow = None,
    velocity: shared.Velocity = None,
    gradient: shared.Gradient = None,
    head_loss: Annotated[
        shared.Text, Option(metavar="H", help="With --length, in place of the gradient: 3.2m.")
    ] = None,
    length: shared.Length = None,
    diameter: shared.Diameter = None,
    sizes: shared.Sizes = None,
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
    """A full pipe's flow, gradient, diameter or k from the others."""
    shared.answer(context)
