"""`pipefit calc`: one thin module a topic."""

from importlib import import_module
from importlib.util import find_spec

import typer

app = typer.Typer(
    help="Design checks with a typed or a fitted roughness.", no_args_is_help=True, rich_markup_mode=None
)
for _topic in (
    "pipe",
    "convert",
    "part_full",
    "min_slope",
    "drain",
    "rising_main",
    "nomogram",
    "water",
    "ageing",
    "loops",
):
    if find_spec(f"{__name__}.{_topic}"):
        app.command(_topic.replace("_", "-"))(import_module(f"{__name__}.{_topic}").command)
