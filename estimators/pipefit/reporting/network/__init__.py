"""The report of a network calibration."""

from pipefit.fitting.record import Record
from pipefit.reporting.document import Caution, Document
from pipefit.reporting.network import figures, method, tables
from pipefit.reporting.network.findings import findings
from pipefit.reporting.units import Units


def build(record: Record, units: Units) -> Document:
    subjects = [(each["group"], each) for each in record["groups"]]
    subjects += [(f"demand of {each['zone']}", each) for each in record["demand"]]
    warnings = [Caution("", flag["code"], flag["message"]) for flag in record["flags"]]
    general = {flag["code"] for flag in record["flags"]}  # which the groups repeat, for programs
    warnings += [
        Caution(name, flag["code"], flag["message"])
        for name, each in subjects
        for flag in each["flags"]
        if flag["code"] not in general
    ]
    return Document(
        title="Network calibration",
        findings=findings(record, units),
        results=tables.results(record),
        figures=figures.figures(record, units),
        warnings=warnings,
        method=method.paragraphs(record),
        assumptions=method.assumptions(record, units),
        appendix=tables.appendix(record),
    )
