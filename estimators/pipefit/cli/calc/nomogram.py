"""`pipefit calc nomogram`."""

from typing import Annotated

from typer import Argument, Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    out: Annotated[str, Option(metavar="FILE", help="A .pdf, .png or .svg file.")],
    chart: Annotated[str, Argument(metavar="[CHART]", help="full, efficiency or part-full.")] = "full",
    k: shared.K = None,
    manning_n: shared.ManningN = None,
    strickler_k: shared.StricklerK = None,
    hazen_williams_c: shared.HazenWilliamsC = None,
    results: shared.Results = None,
    section: shared.Section = None,
    temperature: shared.Temperature = None,
    viscosity: shared.Viscosity = None,
    law: shared.Law = None,
    sizes: Annotated[
        shared.Text,
        Option(
            metavar="SIZES",
            help="To draw: plastic (the default), dn, us, or inner diameters as in 141,176,220mm.",
        ),
    ] = None,
    diameter: shared.Diameter = None,
    gradient: shared.Gradient = None,
    flow: shared.Flow = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """Printable A4 design charts, for any roughness.

    --diameter and --slope, with --flow if part full, draw a reading on the chart.
    """
    shared.answer(context, units=units)
