"""The options that the commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="Which sheet.")]
ColumnMap = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=HEADER",
        help='Which column plays a role; "flow=Q meas[L/s]" adds a unit that the header lacks.',
    ),
]
SetValues = Annotated[
    list[str] | None,
    Option("--set", metavar="ROLE=VALUE", help="A value for all rows: diameter=200mm."),
]
ReadHints = Annotated[
    list[str] | None,
    Option(
        "--read",
        metavar="WHAT=HOW",
        help="Settle an ambiguity: decimal=comma, dates=dmy, encoding=cp1250.",
    ),
]
Sigmas = Annotated[
    list[str] | None,
    Option(
        "--sigma",
        metavar="SOURCE=VALUE",
        help="A standard uncertainty: flow_scale=2%. 0 turns it off.",
    ),
]
Confidence = Annotated[float, Option("--confidence", help="The level of every interval.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Write the report and the results there."),
]
Json = Annotated[bool, Option("--json", help="Print the results as JSON, alone.")]
Pdf = Annotated[bool, Option("--pdf", help="Write report.pdf too.")]
Title = Annotated[str | None, Option("--title", help="The report's title.")]
Project = Annotated[str | None, Option("--project", help="The project's name.")]
Author = Annotated[str | None, Option("--author", help="The report's author.")]
UnitSystem = Annotated[str, Option("--units", metavar="si|us", help="The units of the report.")]
