"""Where a data file's header is, among the titles and notes that come with a download."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from reportgen.errors import Cell, refusal
from reportgen.reading.data_dates import is_date
from reportgen.reading.numbers import is_number
from reportgen.reading.table import Row, first
from reportgen.text import Text

OPENING_ROWS = 250  # The header is looked for among so many.

HeaderFinder = Callable[[str, Sequence[Row]], tuple[int, int]]


def header_and_start(file: str, opening: Sequence[Row]) -> tuple[int, int]:
    """The indices of the header, and of the first row of values."""
    leading = _above_a_leading_time(opening)
    widest = _widest_row_of_words(opening)
    if widest is not None and (leading is None or _is_likelier(widest, leading[0], opening)):
        return widest, widest + 1
    if leading is None:
        cause = Text("This is not a table of observations, with a header and then rows that have a time or date.")
        raise refusal(file, cause, Text("Give it a column of times or dates, and a heading over each other column."))
    return leading


def _above_a_leading_time(rows: Sequence[Row]) -> tuple[int, int] | None:
    """Values begin at the first row that opens with a time. The header is the last before it that is no title."""
    start = next((index for index, row in enumerate(rows) if len(row) > 1 and _is_figure(first(row))), 0)
    for index in reversed(range(start)):
        if len(rows[index]) > 1 or first(rows[index]).column > first(rows[start]).column:
            return index, start
    return None


def _widest_row_of_words(rows: Sequence[Row]) -> int | None:
    """Of those that stand above figures, perhaps with a row of units between."""
    has_figures = [_has_figures(row) for row in rows]
    of_words = (index for index, row in enumerate(rows) if len(row) > 1 and not has_figures[index])
    found = [index for index in of_words if any(has_figures[index + 1 : index + 3])]
    return max(found, key=lambda index: len(rows[index]), default=None)


def _is_likelier(widest: int, other: int, rows: Sequence[Row]) -> bool:
    """A numbered title or footnote opens with a figure too, and the row above that is no header. Nor are units."""
    if widest < other:
        return _has_figures(rows[other]) or (widest == other - 1 and _holds_units(rows[other], rows[widest]))
    return len(rows[widest]) > len(rows[other])


def _holds_units(row: Row, above: Row) -> bool:
    """It is blank under the heading of the times, or its cells are in brackets."""
    are_bracketed = all(cell.text.startswith(("(", "[", "-")) for cell in row.values())
    return row.keys() <= above.keys() and (min(above) not in row or are_bracketed)


def _has_figures(row: Row) -> bool:
    return any(map(_is_figure, row.values()))


def _is_figure(cell: Cell) -> bool:
    return is_number(cell.text) or is_date(cell.text)
