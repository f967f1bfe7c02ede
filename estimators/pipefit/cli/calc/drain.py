"""`pipefit calc drain`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    inflow: Annotated[shared.Text, Option(metavar="Q", help="To each metre of drain: 2.1L/s/m.")] = None,
    head: Annotated[
        shared.Text, Option(metavar="H", help="Across the slots, in place of the inflow: 10mm.")
    ] = None,
    length: shared.Length = None,
    water_table: Annotated[
        shared.Text, Option(metavar="DEPTH", help="Below ground, once lowered: 1.7m.")
    ] = None,
    diameter: shared.Diameter = None,
    gradient: shared.Gradient = None,
    slot_area: Annotated[
        shared.Text, Option(metavar="AREA", help="In each metre: 80cm2/m. By default from Wartalski's table.")
    ] = None,
    discharge_coefficient: Annotated[
        shared.Text, Option(metavar="MU", help="Of the slots. By default 0.62.")
    ] = None,
    max_filling: Annotated[shared.Text, Option(metavar="H/D", help="By default 50%.")] = None,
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
    """A slotted drain's inflow, head, size and laying depth.

    By default the smallest size that will do, at its least slope, with k = 0.25mm.
    """
    shared.answer(context)
