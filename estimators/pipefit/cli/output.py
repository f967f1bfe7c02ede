"""What every fitting command does last: print the results, and write the files."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from pipefit.errors import InputError

if TYPE_CHECKING:
    from pipefit.jobs.result import Result


def deliver(
    result: Result,
    *,
    out: Path | None,
    as_json: bool = False,
    pdf: bool = False,
    title: str | None = None,
    project: str | None = None,
    author: str | None = None,
    units: str | None = None,
) -> None:
    """Files are written first, so that a closed pipe (`| head`) cannot stop them."""
    from pipefit.jobs.result import document_of, json_of, labelled, write

    if pdf and out is None:
        raise InputError("--pdf needs a folder to write report.pdf in. Add --out DIR.")
    result = labelled(result, title=title, project=project, author=author, units=units)
    if as_json:
        if out is not None:
            result.save(out, pdf=pdf)
        sys.stdout.writelines(json_of(result))
        return

    from rich.console import Console

    from pipefit.reporting.terminal import show
    from pipefit.reporting.text import printable

    document, shown_units = document_of(result)
    written = [] if out is None else write(result, document, shown_units, out, pdf=pdf)
    console = Console(markup=False, emoji=False, highlight=False)
    show(document, shown_units, console)
    console.print()
    for line in _whereabouts(written):
        console.print(printable(line), soft_wrap=True)


def _whereabouts(written: list[Path]) -> list[str]:
    if not written:
        return ["No files were written. Add --out DIR for the report, the workbook and the figures."]
    places = dict.fromkeys(path.parent if path.suffix == ".png" else path for path in written)
    return ["Written:", *(f"  {place}" for place in places)]
