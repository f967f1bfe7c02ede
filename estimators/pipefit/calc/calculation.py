"""What every topic returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipefit.errors import InputError
from pipefit.fitting.record import Record
from pipefit.reporting.calc import text
from pipefit.reporting.calc.answer import Answer, answer_record, key
from pipefit.reporting.calc.document import answer_document
from pipefit.reporting.units import Units

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Calculation:
    """The answer of one of `pipefit.calc`'s functions. `answer["flow_l_s"]["value"]` is one number of it."""

    _answer: Answer

    def to_dict(self) -> Record:
        """All results, as `--json` prints them. Each number is {"value", "low", "high"}."""
        return answer_record(self._answer)

    def __getitem__(self, name: str) -> Any:
        return self.to_dict()[name]

    def to_frame(self) -> pd.DataFrame:
        """The answer's first table, or else its results as one row. A number is x, x_low and x_high."""
        import pandas as pd

        record, answer = self.to_dict(), self._answer
        if answer.listings:
            return pd.DataFrame(map(_flat, record[answer.listings[0].name]))
        names = map(key, (*answer.results, *answer.given))
        return pd.DataFrame([_flat({name: record[name] for name in names})])

    def to_text(self, *, units: str = "si") -> str:
        """What the command prints. `units` is "si" or "us"."""
        return text.plain(answer_document(self._answer, Units(units.lower())))

    def plot(self) -> Figure:
        """The answer's chart, if it has one."""
        from pipefit.reporting.pictures import draw

        if not self._answer.figures:
            raise InputError(f"calc {self._answer.topic} has no chart.")
        return draw(self._answer.figures[0])

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return text.html(answer_document(self._answer, Units()))


def _flat(row: Record) -> Record:
    flat: Record = {}
    for name, value in row.items():
        if isinstance(value, dict):
            parts = (float("nan") if part is None else part for part in value.values())
            flat |= zip((name, f"{name}_low", f"{name}_high"), parts, strict=True)
        else:
            flat[name] = value
    return flat
