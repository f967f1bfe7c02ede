"""`pipefit calc min-slope`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    diameter: shared.Diameter = None,
    kind: Annotated[shared.Text, Option(metavar="sewage|storm", help="By default sewage.")] = None,
    shear: Annotated[shared.Text, Option(metavar="TAU", help="In place of the kind's: 2.5Pa.")] = None,
    filling: Annotated[
        shared.Text, Option(metavar="H/D", help="At which it must be reached, in place of the kind's: 50%.")
    ] = None,
    sizes: shared.Sizes = None,
    law: shared.Law = None,
    k: shared.K = None,
    manning_n: shared.ManningN = None,
    strickler_k: shared.StricklerK = None,
    results: shared.Results = None,
    section: shared.Section = None,
    temperature: shared.Temperature = None,
    viscosity: shared.Viscosity = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """The least slope at which a sewer cleans itself.

    With no diameter, a table of sizes. With a roughness, also the flow at that slope.
    """
    shared.answer(context)
