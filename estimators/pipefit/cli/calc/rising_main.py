"""`pipefit calc rising-main`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    flow: shared.Flow = None,
    velocity: shared.Velocity = None,
    diameter: shared.Diameter = None,
    length: shared.Length = None,
    gradient: shared.Gradient = None,
    k: shared.K = None,
    manning_n: shared.ManningN = None,
    strickler_k: shared.StricklerK = None,
    hazen_williams_c: shared.HazenWilliamsC = None,
    results: shared.Results = None,
    section: shared.Section = None,
    temperature: shared.Temperature = None,
    viscosity: shared.Viscosity = None,
    mean_flow: Annotated[
        shared.Text, Option(metavar="Q", help="Over the day, for the residence time: 8L/s.")
    ] = None,
    ph: Annotated[shared.Text, Option("--ph", metavar="PH", help="For the share of H2S.")] = None,
    valve: Annotated[
        shared.Text, Option(metavar="NAME", help="A listed ball check valve; 'list' shows them.")
    ] = None,
    valve_flow: Annotated[
        shared.Text, Option(metavar="Q", help="The least flow that opens the valve fully: 355m3/h.")
    ] = None,
    valve_loss: Annotated[shared.Text, Option(metavar="H", help="Its loss at that flow: 0.4m.")] = None,
    valve_zeta: Annotated[
        shared.Text, Option(metavar="ZETA", help="Its loss coefficient when fully open.")
    ] = None,
    valve_diameter: Annotated[shared.Text, Option(metavar="D", help="If not the main's.")] = None,
    grain: Annotated[shared.Text, Option(metavar="D", help="For its settling velocity: 20mm.")] = None,
    grain_density: Annotated[shared.Text, Option(metavar="RHO", help="By default 2650kg/m3, quartz.")] = None,
    bed_height: Annotated[shared.Text, Option(metavar="L", help="Of stones held up in a riser: 2m.")] = None,
    excess_head: Annotated[
        shared.Text, Option(metavar="H", help="To express as a height of stones: 1.5m.")
    ] = None,
    porosity: Annotated[shared.Text, Option(metavar="SHARE", help="Of those stones. By default 40%.")] = None,
    build_cost: Annotated[
        list[str] | None,
        Option(metavar="D=COST", help="Of a metre, for each size to compare: 150mm=310,200mm=380."),
    ] = None,
    energy_price: Annotated[
        shared.Text, Option(metavar="PRICE", help="Of a kWh, in the same currency.")
    ] = None,
    hours_per_year: Annotated[shared.Text, Option(metavar="HOURS", help="Of pumping.")] = None,
    years: Annotated[shared.Text, Option(metavar="YEARS", help="The main's life. By default 50.")] = None,
    discount: Annotated[shared.Text, Option(metavar="RATE", help="A year. By default 0%.")] = None,
    pump_efficiency: Annotated[shared.Text, Option(metavar="SHARE", help="By default 70%.")] = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """Shear, check valve, grit, sulphide and the cheapest diameter.

    It makes every check that the options allow.
    """
    shared.answer(context)
