"""`pipefit calibrate`."""

from typing import Annotated

from typer import Option

from pipefit.cli import network
from pipefit.cli import options as shared


def command(
    model: network.Model,
    observations: network.Observations = None,
    out: shared.Out = None,
    as_json: shared.Json = False,
    pdf: shared.Pdf = False,
    sheet: shared.Sheet = None,
    column: shared.ColumnMap = None,
    values: shared.SetValues = None,
    read: shared.ReadHints = None,
    sigma: shared.Sigmas = None,
    confidence: shared.Confidence = 0.95,
    groups: network.Groups = None,
    group_by: network.GroupBy = None,
    pipes: network.Pipes = None,
    fit: network.Fit = None,
    prior: network.Prior = None,
    bounds: network.Bounds = None,
    fit_demand: network.FitDemand = None,
    survey: network.Survey = None,
    start: network.Start = None,
    year: network.Year = None,
    pin_tanks: network.PinTanks = False,
    band: Annotated[
        list[str] | None, Option(metavar="SHARE=ERROR", help="A tolerance to pass: 85%=0.5m.")
    ] = None,
    hold_out: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A scenario or gauge to check the fit with, and not fit."),
    ] = None,
    title: shared.Title = None,
    project: shared.Project = None,
    author: shared.Author = None,
    units: shared.UnitSystem = "si",
) -> None:
    """Fit the roughness of an EPANET model's pipes to field readings."""
    from pipefit.cli.output import deliver
    from pipefit.jobs.calibrate import calibrate

    with network.progress_bar() as progress:
        result = calibrate(
            model,
            observations,
            sheet=sheet,
            column=column,
            set=values,
            read=read,
            sigma=sigma,
            confidence=confidence,
            groups=groups,
            group_by=group_by,
            pipes=pipes,
            fit=fit,
            prior=prior,
            bounds=bounds,
            fit_demand=fit_demand,
            survey=survey,
            start=start,
            year=year,
            pin_tanks=pin_tanks,
            band=band,
            hold_out=hold_out,
            progress=progress,
        )
    deliver(
        result, out=out, as_json=as_json, pdf=pdf, title=title, project=project, author=author, units=units
    )
