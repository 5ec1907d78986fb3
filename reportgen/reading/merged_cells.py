"""Merged cells. A sheet stores the value once, at the top left, and shows it across them all."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.text import Text


@dataclass(frozen=True)
class Merge:
    cell: Cell  # At the top left.
    last_row: int
    last_column: int


def covered_cells(merges: Iterable[Merge], rows: Iterable[int], columns: Iterable[int]) -> Iterator[Cell]:
    """A copy of each merged value for every other place that it covers, among these rows and columns.

    Only the caller knows which places hold values, as opposed to titles and headings, so nothing is spread on reading.
    """
    rows, columns = sorted(set(rows)), sorted(set(columns))
    count = 0
    for merge in merges:
        cell = merge.cell
        down, across = _between(rows, cell.row, merge.last_row), _between(columns, cell.column, merge.last_column)
        count += len(down) * len(across)
        if count > limits.FILE_CELLS:
            cause = Text("Merged cells cover more than the limit of {limit} cells.", limit=limits.FILE_CELLS)
            raise refusal(cell, cause, Text("Unmerge them."))
        for row in down:
            for column in across:
                if (row, column) != (cell.row, cell.column):
                    yield replace(cell, row=row, column=column)


def _between(ordered: Sequence[int], low: int, high: int) -> Sequence[int]:
    return ordered[bisect_left(ordered, low) : bisect_right(ordered, high)]
