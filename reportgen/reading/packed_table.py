"""A table too large for a cell object in every place. Its text is packed by column, and unpacked where it is needed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, zip_longest

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.reading.table import Row, tidy
from reportgen.text import Text

Record = tuple[int, list[str]]  # The number of a row in its file, and its texts.

BETWEEN_CELLS = "\0"  # No cell holds one.
_BLOCK_ROWS = 100
_ONLY_FIGURES = re.compile(f"[-0-9.,{BETWEEN_CELLS}]*")  # These have nothing to tidy.


class PackedTable:
    """An *index* counts the rows that were kept. A cell's address has the row's number in the file."""

    def __init__(self, file: str, records: Iterable[Record], delimiter: str, warnings: tuple[Text, ...] = ()) -> None:
        self.file = file
        self.delimiter = delimiter
        self.warnings = warnings
        self.row_numbers: list[int] = []
        self.widths: list[int] = []  # How many cells were written in each row, empty ones too.
        self.width = 0
        self._blocks: list[list[str]] = []  # For each block of rows, the text of each column.
        self._unpacked: dict[int, list[str]] = {}
        self._open_block: tuple[int, list[list[str]]] = (-1, [])
        remaining = iter(records)
        while block := list(islice(remaining, _BLOCK_ROWS)):
            self._add(block)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def texts(self, column: int) -> list[str]:
        """One for each row."""
        if column not in self._unpacked:
            tidied = cache(tidy)  # Dates and places come again and again.
            texts: list[str] = []
            for block in self.packed(column):
                written = block.split(BETWEEN_CELLS)
                texts += written if _ONLY_FIGURES.fullmatch(block) else map(tidied, written)
            self._unpacked[column] = texts
        return self._unpacked[column]

    def packed(self, column: int) -> Iterator[str]:
        """The column's texts as they were written, joined block by block."""
        for number, block in enumerate(self._blocks):
            rows = min(_BLOCK_ROWS, len(self) - number * _BLOCK_ROWS)
            yield block[column] if column < len(block) else BETWEEN_CELLS * (rows - 1)

    def cell(self, index: int, column: int) -> Cell:
        return Cell(self.file, self.row_numbers[index], column, self.texts(column)[index], included=True)

    def row(self, index: int) -> Row:
        """Its filled cells. This unpacks no whole column."""
        number, place = divmod(index, _BLOCK_ROWS)
        if self._open_block[0] != number:
            self._open_block = number, [column.split(BETWEEN_CELLS) for column in self._blocks[number]]
        written = {column: texts[place] for column, texts in enumerate(self._open_block[1]) if texts[place]}
        cells = (Cell(self.file, self.row_numbers[index], *each, included=True) for each in _tidied(written))
        return {cell.column: cell for cell in cells}

    def _add(self, block: list[Record]) -> None:
        rows = [texts for _, texts in block]
        self.row_numbers += [number for number, _ in block]
        self.widths += map(len, rows)
        self.width = max(self.width, *map(len, rows))
        if len(self) > limits.DATA_ROWS or len(self) * self.width > limits.DATA_CELLS:
            cause = Text(
                "The table is past the limit of {rows} rows or {cells} cells.",
                rows=limits.DATA_ROWS,
                cells=limits.DATA_CELLS,
            )
            raise refusal(self.file, cause, Text("Download fewer places, years or columns."))
        self._blocks.append([BETWEEN_CELLS.join(column) for column in zip_longest(*rows, fillvalue="")])


def _tidied(written: dict[int, str]) -> Iterator[tuple[int, str]]:
    return ((column, tidied) for column, text in written.items() if (tidied := tidy(text)))
