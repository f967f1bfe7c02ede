"""`pipefit calc ageing`."""

from typing import Annotated

from typer import Context, Option

from pipefit.cli.calc import shared
from pipefit.cli.options import Json, UnitSystem


def command(
    context: Context,
    group: Annotated[shared.Text, Option(metavar="I..V", help="Kamershtein's group of the water.")] = None,
    curve: Annotated[
        shared.Text, Option(metavar="1939", help="In place of a group: tarred cast iron.")
    ] = None,
    age: Annotated[
        list[str] | None, Option(metavar="YEARS", help="May be repeated. By default 5 to 40.")
    ] = None,
    diameter: shared.Diameter = None,
    k0: Annotated[shared.Text, Option("--k0", metavar="K", help="k when new. By default 0.5mm.")] = None,
    limit: Annotated[
        shared.Text,
        Option(metavar="WHAT=VALUE", help="bore=5% lost (the default), capacity=70% left, or k=3mm."),
    ] = None,
    as_json: Json = False,
    units: UnitSystem = "si",
) -> None:
    """What a water group, or the 1939 curve, predicts before any survey."""
    shared.answer(context)
