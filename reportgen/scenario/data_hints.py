"""Better advice for slips in a file that reads data, where the plain refusal would lead the wrong way."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.errors import Cell, Problem
from reportgen.language import ENGLISH
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.model import Model
from reportgen.scenario.forecasts import is_forecast
from reportgen.scenario.inheritance import Merged
from reportgen.scenario.key_grammar import kind_of
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text

_TODAY = re.compile(r"'(?:today|now|hoy|ahora|avui|ara)'", re.IGNORECASE)  # As a refusal quotes it.
_TWO_PARTS = re.compile(r"(?P<word>[^\W\d_]+)[\s_]+(?P<rest>\w[^:]*)")
_UNMATCHED_COLUMN = re.compile(r"The column .* is not a series of the model\.")


def with_data_hints(source: Source, variants: Sequence[Merged], problems: list[Problem]) -> list[Problem]:
    with_data = [merged for merged in variants if _filled(merged, "data")]
    for merged in with_data:
        problems = [_on_t_end(merged, _on_today(merged, problem)) for problem in problems]
    return _with_colons(source, list(dict.fromkeys(problems))) if with_data else problems


def _filled(merged: Merged, name: str) -> Entry | None:
    entry = merged.entries.get(name)
    return entry if entry and entry.text else None


def _on_today(merged: Merged, problem: Problem) -> Problem:
    as_of = _filled(merged, "as_of")
    if as_of and problem.where == as_of.cell and is_forecast(merged) and _TODAY.search(ENGLISH(problem.cause)):
        hint = Text("Leave the row out, and the forecast starts from the last observation. Or give a date.")
        cause = Text("as_of cannot follow the clock, since a study gives one answer on any day.")
        return Problem(as_of.cell, cause, hint)
    return problem


def _on_t_end(merged: Merged, problem: Problem) -> Problem:
    """It turns a model that forecasts into a plain run, which then lacks a start_date."""
    end, ahead = _filled(merged, "t_end"), _filled(merged, "forecast")
    if end and end.own and ahead and "start_date" in ENGLISH(problem.hint) and not _filled(merged, "start_date"):
        hint = Text("Remove this row, and say how far to look ahead in a row 'forecast'.")
        return Problem(end.key_cell, Text("With t_end, no forecast is made."), hint)
    return problem


def _with_colons(source: Source, problems: list[Problem]) -> list[Problem]:
    """'observed ward' is refused as a key, and observed_ward for the heading in its cell."""
    meant = {}
    for index, key in enumerate(source.layout.keys):
        parts = _TWO_PARTS.fullmatch(key.text)
        if parts and kind_of(with_colon := f"{parts['word']}: {parts['rest']}") in ABOUT_DATA:
            cells = [column.cells[index] for column in source.layout.value_columns if index in column.cells]
            if index not in source.keys:
                meant[key] = with_colon
            elif kind_of(with_colon) is KeyKind.OBSERVED:
                meant |= dict.fromkeys(cells, with_colon)
    hints: dict[Cell | str, Text] = {
        cell: Text("Did you mean the key '{text}'?", text=text) for cell, text in meant.items()
    }
    better = [replace(problem, hint=hints.get(problem.where, problem.hint)) for problem in problems]
    if better == problems:
        return problems
    return [problem for problem in better if not _UNMATCHED_COLUMN.fullmatch(ENGLISH(problem.cause))]


def on_a_straggler(model: Model) -> Iterator[Text]:
    if cell := model.straggler:
        yield Text(
            "{cell}: '{time}' is far after all the other rows, and the forecast starts from the last. Mend it if it "
            "is mistyped.",
            cell=cell.shown_address,
            time=cell.text,
        )
