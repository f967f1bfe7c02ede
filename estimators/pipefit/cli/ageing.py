"""`pipefit ageing`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from pipefit.cli import options as shared

Text = str | None


def command(
    context: Context,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Tables of age and value, long or wide.")],
    law: Annotated[Text, Option(metavar="linear|power|decline", help="By default, those that suit.")] = None,
    errors: Annotated[
        Text, Option(metavar="relative|absolute", help="By default relative for power, else absolute.")
    ] = None,
    quantity: Annotated[
        Text,
        Option(
            metavar="WHAT",
            help="What the values are: roughness, loss, capacity, flow, strickler, hazen-williams, deposit.",
        ),
    ] = None,
    k0: Annotated[Text, Option("--k0", metavar="K", help="Fix the k of the new pipe: 0.4mm.")] = None,
    a: Annotated[Text, Option("--a", metavar="A", help="Fix a in K = a - b t^m: 130.")] = None,
    diameter: Annotated[Text, Option(metavar="D", help="Inner diameter as new: 200mm.")] = None,
    limit: Annotated[
        Text, Option(metavar="WHAT=VALUE", help="bore=5% lost (the default), capacity=70% left, or k=3mm.")
    ] = None,
    deposit_from: Annotated[
        Text, Option(metavar="growth|bore-loss", help="By default growth for k, else bore-loss.")
    ] = None,
    forecast: Annotated[
        list[str] | None, Option(metavar="AGE", help="An age in years to forecast for; may be repeated.")
    ] = None,
    out: shared.Out = None,
    as_json: shared.Json = False,
    pdf: shared.Pdf = False,
    sheet: shared.Sheet = None,
    column: shared.ColumnMap = None,
    values: shared.SetValues = None,
    read: shared.ReadHints = None,
    sigma: Annotated[
        list[str] | None,
        Option(metavar="noise=VALUE", help="Standard uncertainty of every point: noise=5% or noise=0.2mm."),
    ] = None,
    confidence: shared.Confidence = 0.95,
    title: shared.Title = None,
    project: shared.Project = None,
    author: shared.Author = None,
    units: shared.UnitSystem = "si",
) -> None:
    """Fit a law of ageing to values against age, and forecast the years to a limit."""
    from pipefit.cli.output import deliver
    from pipefit.jobs.ageing import fit_ageing

    names = ("law", "errors", "quantity", "k0", "a", "diameter", "limit", "deposit_from", "forecast")
    own = {name: context.params[name] for name in names}
    result = fit_ageing(
        files, **own, sheet=sheet, column=column, set=values, read=read, sigma=sigma, confidence=confidence
    )
    deliver(
        result, out=out, as_json=as_json, pdf=pdf, title=title, project=project, author=author, units=units
    )
