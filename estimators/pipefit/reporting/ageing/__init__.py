"""The report of `pipefit ageing`. A survey's part on ageing is in `from_survey`."""

from pipefit.fitting.record import Record
from pipefit.reporting.ageing import figures, tables
from pipefit.reporting.ageing.findings import findings, method
from pipefit.reporting.ageing.view import fit_views
from pipefit.reporting.document import Caution, Document
from pipefit.reporting.units import Units


def build(record: Record, units: Units) -> Document:
    views = fit_views(record, units)
    return Document(
        title="Ageing and service life",
        findings=findings(record, views, units),
        results=tables.results(record, views, units),
        figures=figures.figures(record, views, units),
        warnings=[
            Caution(view.name, flag["code"], flag["message"])
            for view in views
            if not view.beaten
            for flag in view["flags"]
        ],
        method=method(views),
        appendix=tables.appendix(views),
    )
