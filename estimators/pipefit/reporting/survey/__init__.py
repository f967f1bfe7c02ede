"""The report of a pressure-loss survey."""

from pipefit.fitting.record import Record
from pipefit.reporting.document import Caution, Document
from pipefit.reporting.survey import figures, method, tables
from pipefit.reporting.survey.findings import findings
from pipefit.reporting.survey.view import View
from pipefit.reporting.units import Units


def build(record: Record, units: Units) -> Document:
    view = View(record, units)
    return Document(
        title="Pressure-loss survey",
        findings=findings(view),
        results=tables.results(view),
        figures=figures.figures(view),
        warnings=[
            Caution(name, flag["code"], flag["message"])
            for name, flags in zip(view.names, view.values("flags"), strict=True)
            for flag in flags
        ],
        method=method.paragraphs(view),
        assumptions=method.assumptions(view),
        appendix=tables.appendix(view),
    )
