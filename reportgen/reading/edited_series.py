"""Our workbook's sheet of series from files. Its numbers, edited or not, replace those in the excerpts of the files.

For each series the record holds the defined names of its two `headings`, over its times and its numbers; the `path` and
`column` that it came from; and the `rows` there, with their `times`. A row is None where its cell repeats another.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from reportgen.errors import Cell, ScenarioError, quoted, refusal
from reportgen.formula.parser import number_from
from reportgen.reading.data_file import exact_text
from reportgen.reading.excerpt import Excerpt
from reportgen.reading.xlsx_formulas import Address
from reportgen.text import Text

SAME_TIME = 1e-13  # Relative. A spreadsheet saves 15 digits.


def with_edits(
    excerpt: Excerpt, series: Mapping[str, Any], cells: Mapping[Address, Cell], headings: list[Cell], title: str
) -> Excerpt:
    """`cells` are those of the sheet `title`."""

    def under(heading: Cell, count: int) -> Cell:
        row = heading.row + 1 + count
        return cells.get(Address(row, heading.column)) or replace(heading, row=row, text="", exact=False)

    over_times, over_numbers = headings
    for count, time in enumerate(series["times"]):
        cell = under(over_times, count)
        if not cell.exact or not math.isclose(value_of(cell), time, rel_tol=SAME_TIME):
            raise _rows_changed(cell, series, title)
    for address, cell in cells.items():
        if (
            address.row > over_times.row + len(series["times"])
            and over_times.column <= address.column <= over_numbers.column
        ):
            raise _rows_changed(cell, series, title)

    edits = {
        row: _text_of(under(over_numbers, count), title) for count, row in enumerate(series["rows"]) if row is not None
    }
    columns = dict(excerpt["columns"])
    texts = zip(excerpt["rows"], columns[series["column"]], strict=True)
    columns[series["column"]] = [edits.get(row, text) for row, text in texts]
    return {**excerpt, "columns": list(columns.items())}


def value_of(cell: Cell) -> float:
    return number_from(cell.text.removesuffix("%"), percent=cell.text.endswith("%")).value


def _text_of(cell: Cell, title: str) -> str:
    """An empty cell is a gap, as it is in the file."""
    if cell.text and not cell.exact:
        cause = Text("On the sheet {title}, {text} is not a number.", title=quoted(title), text=quoted(cell.text))
        raise refusal(cell, cause, Text("Type a plain number, or leave the cell empty for a gap."))
    return exact_text(repr(value_of(cell))) if cell.text else ""


def _rows_changed(cell: Cell, series: Mapping[str, Any], title: str) -> ScenarioError:
    cause = Text("On the sheet {title}, a time has been changed, or a row added or removed.", title=quoted(title))
    hint = Text("Undo that. Make the change in {file}, and build from the scenario file.", file=quoted(series["path"]))
    return refusal(cell, cause, hint)
