"""`pipefit calc water`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    ph: Annotated[str, Option("--ph", metavar="PH", help="The water's pH.")],
    phs: Annotated[str | None, Option("--phs", metavar="PH", help="Its pH of saturation, if known.")] = None,
    calcium: Annotated[str | None, Option(metavar="AMOUNT", help="As Ca: 60mg/L, 1.5mmol/L.")] = None,
    calcium_hardness: Annotated[str | None, Option(metavar="AMOUNT", help="As CaCO3: 150mg/L.")] = None,
    alkalinity: Annotated[str | None, Option(metavar="AMOUNT", help="As CaCO3: 120mg/L, 2.4meq/L.")] = None,
    tds: Annotated[str | None, Option(metavar="AMOUNT", help="Total dissolved solids: 320mg/L.")] = None,
    temperature: shared.Temperature = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """Langelier and Ryznar indices, from pHs or an analysis."""
    shared.answer(context)
