"""Our workbook's blocks of inputs by group. Their numbers replace those in the excerpts of files, and on Inputs.

For each block the record holds the defined name of its `corner`, the names that head its `rows` and `columns`, and its
`cells`, row by row. An input has its `value` as built, and its `file`: a path, row and column, or None if a cell of
Inputs repeats it. Any other cell has its `text`, or nothing if it is a formula that repeats another.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from reportgen.errors import Cell, quoted, refusal
from reportgen.reading.data_file import exact_text
from reportgen.reading.edited_series import value_of
from reportgen.reading.excerpt import Excerpt
from reportgen.reading.xlsx_formulas import Address
from reportgen.text import Text

SAME_NUMBER = 1e-14  # Relative. A spreadsheet saves 15 digits.


class BlockInput(NamedTuple):
    cell: Cell
    stored: Mapping[str, Any]


def inputs_in(
    block: Mapping[str, Any], corner: Cell, cells: Mapping[Address, Cell], formulas: Mapping[Address, str], title: str
) -> Iterator[BlockInput]:
    """`cells` and `formulas` are those of the sheet `title`. Any edit but a new number in an input is refused."""

    def at(down: int, across: int) -> Cell:
        row, column = corner.row + down, corner.column + across
        return cells.get(Address(row, column)) or replace(corner, row=row, column=column)

    headings = [(at(down, 0), name) for down, name in enumerate([*block["rows"], ""], 1)]
    headings += [(at(0, across), name) for across, name in enumerate([*block["columns"], ""], 1)]
    for cell, name in headings:
        if cell.text.split() != name.split():
            cause = Text(
                "On the sheet {title}, a heading has been changed, or a row or column added or moved.",
                title=quoted(title),
            )
            raise refusal(cell, cause, Text("Undo that. To change the groups, build from the scenario file."))

    for down, row in enumerate(block["cells"], 1):
        for across, stored in enumerate(row, 1):
            cell = at(down, across)
            if "value" in stored:
                yield BlockInput(_number(cell, title), stored)
            elif not _is_as_built(cell, stored, formulas):
                cause = Text("On the sheet {title}, a cell that is not shaded has been changed.", title=quoted(title))
                raise refusal(cell, cause, Text("Undo that, and give that member a row of its own on Inputs."))


def _is_as_built(cell: Cell, stored: Mapping[str, Any], formulas: Mapping[Address, str]) -> bool:
    if "text" in stored:
        return bool(cell.text.split() == stored["text"].split())
    return Address(cell.row, cell.column) in formulas


def _number(cell: Cell, title: str) -> Cell:
    try:
        is_a_number = cell.exact and math.isfinite(value_of(cell))
    except ValueError:
        is_a_number = False
    if not is_a_number:
        if cell.text:
            cause = Text("On the sheet {title}, {text} is not a number.", title=quoted(title), text=quoted(cell.text))
        else:
            cause = Text("On the sheet {title}, this cell is empty.", title=quoted(title))
        raise refusal(cell, cause, Text("Type a plain number, which may be 0."))
    return cell


def with_edit(excerpt: Excerpt, edit: BlockInput) -> Excerpt:
    value, (_, row, column) = value_of(edit.cell), edit.stored["file"]
    if math.isclose(value, edit.stored["value"], rel_tol=SAME_NUMBER):
        return excerpt
    columns = dict(excerpt["columns"])
    columns[column] = list(columns[column])
    columns[column][excerpt["rows"].index(row)] = exact_text(f"{Decimal(repr(value)):f}")
    return {**excerpt, "columns": list(columns.items())}


def as_reference(formula: str) -> str:
    """One spelling for Groups!B7 and ='Groups'!$B$7."""
    return formula.lstrip("=").replace("$", "").replace("'", "").casefold()
