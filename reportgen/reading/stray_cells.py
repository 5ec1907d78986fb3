"""Cells that a separator has pushed out of their column, in a scenario file or a data file."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from reportgen.errors import Cell, Problems, sentences
from reportgen.reading.headings import DESCRIPTIVE, Role, role_of
from reportgen.reading.table import Row, Table, first
from reportgen.text import Text

SPLIT_HINT = Text(
    'A decimal comma has probably split the cell before it: put that cell between quotation marks ("0,3").'
)

# The two halves of -12,05 %.
_WHOLE_PART = re.compile(r"[-−]?\d+")
_DECIMALS = re.compile(r"\d+ ?%?")
_LEADING_ZERO = re.compile(r"0\d")


def refuse_unheaded(table: Table, row: Row, headed: Collection[int | None], problems: Problems) -> None:
    """Refuse the row's first cell that is outside the columns `headed`."""
    for column, cell in row.items():
        if column not in headed and not cell.text.startswith("#"):
            problems.add(cell, Text("This cell is filled, but stands under no heading."), _unheaded_hint(table, cell))
            return


def _unheaded_hint(table: Table, cell: Cell) -> Text:
    if table.delimiter == "," and _DECIMALS.fullmatch(cell.text):
        return SPLIT_HINT
    hint = Text("Give its column a heading, or clear it.")
    if table.delimiter in (",", ";"):
        if_split = Text(
            'If a "{delimiter}" has split the cell before it, put that between quotation marks.',
            delimiter=table.delimiter,
        )
        hint = sentences(hint, if_split)
    return hint


def catch_split_numbers(table: Table, header: Row, body: Sequence[Row], problems: Problems) -> None:
    """0,3 without quotation marks is two cells, and the second may land under a heading.

    Two whole numbers side by side are ordinary, so there must be a further sign: the row is longer than the header,
    or the second number stands where words belong, or it begins with a zero.
    """
    if table.delimiter != ",":
        return

    def width(row: Row) -> int:
        return table.fields.get(first(row).row, 0)

    header_width = width(header)
    all_are_padded = all(width(row) > header_width for row in body)  # As by a comma at the end of every line.
    for row in body:
        is_too_long = width(row) > header_width and (not all_are_padded or max(row) >= header_width)
        for column, cell in row.items():
            before = row.get(column - 1)
            if column not in header or before is None:
                continue
            if not (_WHOLE_PART.fullmatch(before.text) and _DECIMALS.fullmatch(cell.text)):
                continue
            if is_too_long or _words_follow_values(header, column) or _LEADING_ZERO.match(cell.text):
                cause = Text(
                    "{first} and {second} look like one number, {number}.",
                    first=before.address,
                    second=cell.address,
                    number=f"{before.text},{cell.text}",
                )
                problems.add(cell, cause, SPLIT_HINT)


def _words_follow_values(header: Row, column: int) -> bool:
    if role_of(header[column]) not in (Role.LABEL, Role.NOTE):
        return False
    return column - 1 not in header or role_of(header[column - 1]) not in DESCRIPTIVE
