"""A file as rows of cells, before anything is known of their meaning."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.reading.merged_cells import Merge
from reportgen.text import Text

Row = dict[int, Cell]  # The filled cells, by column.
_Filled = TypeVar("_Filled")

SHEET_ERROR = re.compile(r"#(?:[¿¡]?[A-ZÀ-Ú/0]+[?!]|N/[AD]\b)|Err:5\d\d")  # #NAME?, #¡DIV/0!, #N/A, Err:502
# Controls, marks of no width, and halves of surrogate pairs. Most may not be written into a workbook's XML.
_INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\ufeff\ufffe\uffff\ud800-\udfff]")


@dataclass(frozen=True)
class OtherSheet:
    """One that was not read, beside the one that was."""

    title: str
    rows: tuple[Row, ...]
    is_referred_to: bool  # By a formula or a defined name, so it may be where inputs are worked out.


@dataclass(frozen=True)
class Table:
    file: str
    rows: tuple[Row, ...]  # Without empty rows and remarks.
    delimiter: str = ""  # Empty for a workbook.
    fields: Mapping[int, int] = field(default_factory=dict)  # By row: how many cells were written, empty ones too.
    warnings: tuple[Text, ...] = ()
    embedded: Mapping[str, Table] = field(default_factory=dict)  # The whole files that a workbook carries.
    excerpts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # Of the data files that it was built from.
    language: str | None = None  # That in which a workbook was written.
    decimal: str | None = None  # The mark in the file that a workbook was built from.
    merges: tuple[Merge, ...] = ()
    other_sheets: tuple[OtherSheet, ...] = ()
    translations: Sequence[Any] = ()  # Of a workbook's words, as `scenario/translations.py` stored them.


def first(row: Row) -> Cell:
    return next(iter(row.values()))


def folded(text: str) -> str:
    """Without case or accents, for matching headings and settings."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFD", text.casefold())
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def unsigned(text: str) -> str:
    """Without the = or : that may be typed after a key."""
    return text.rstrip("=:").rstrip()


def starts_a_remark(cell: Cell) -> bool:
    return is_remark(cell.text)


def is_remark(text: str) -> bool:
    return text.startswith("#") and not SHEET_ERROR.match(text)


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


def within_limits(file: str, rows: Iterable[list[_Filled]]) -> Iterator[list[_Filled]]:
    """The rows, until there are too many of them or of their cells."""
    count = 0
    for index, cells in enumerate(rows):
        count += len(cells)
        if index >= limits.FILE_ROWS or count > limits.FILE_CELLS:
            cause = Text(
                "The table is past the limit of {rows} rows or {cells} cells.",
                rows=limits.FILE_ROWS,
                cells=limits.FILE_CELLS,
            )
            raise refusal(Cell(file, index, 0, ""), cause, Text("Remove what is not needed, or split the file."))
        yield cells


def kept_rows(file: str, rows: Iterable[list[Cell]]) -> tuple[Row, ...]:
    """Those that are neither empty nor remarks."""
    kept = []
    for cells in within_limits(file, rows):
        row = {cell.column: cell for cell in cells if cell.text}
        if not row or starts_a_remark(first(row)):
            continue
        for cell in row.values():
            if len(cell.text) > limits.CELL_CHARACTERS:
                cause = Text("The cell is longer than the limit of {limit} characters.", limit=limits.CELL_CHARACTERS)
                raise refusal(cell, cause, Text("Shorten it, or give parts of a formula rows of their own."))
        kept.append(row)
    return tuple(kept)
