"""Excel's format of workbook, .xlsx."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import openpyxl

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, refusal
from reportgen.reading.stored import stored_cell
from reportgen.reading.table import Table
from reportgen.reading.workbook import StoredSheet, Target, require_size, table_in
from reportgen.reading.xlsx_formulas import Address
from reportgen.text import Formatted, Text

_MOST_CELLS_SPANNED = 10 * limits.FILE_CELLS  # Empty cells between filled ones take time to read too.
_ONE_CELL = re.compile(  # Inputs!$B$2, 'Ann''s plan'!B2
    r"=?(?:'(?P<quoted>(?:[^']|'')+)'|(?P<bare>[\w.]+))!\$?(?P<column>[A-Z]{1,3})\$?(?P<row>[1-9]\d*)"
)
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d+):([A-Z]{1,3}\d+)["']""")


def read_xlsx(file: str, data: bytes, included: bool) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on every feature that it does not keep.
            return table_in(_Book(file, data, included), file)
    except ScenarioError:
        raise
    except Exception:  # A damaged archive can raise nearly anything from inside zipfile, expat or openpyxl.
        cause = Text("The file is not an Excel workbook (.xlsx), or it is damaged.")
        raise refusal(file, cause, Text("Open it in a spreadsheet and save it as .xlsx or CSV.")) from None


class _Book:
    def __init__(self, file: str, data: bytes, included: bool) -> None:
        self._file = file
        self._included = included
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._sizes = {part.filename: part.file_size for part in self._archive.infolist()}
        require_size(file, sum(self._sizes.values()), limits.UNPACKED_BYTES)
        for part, size in self._sizes.items():
            if _is_parsed_on_opening(part):
                require_size(file, size, limits.FILE_BYTES)
        # openpyxl gives either a cell's formula or the value that it was saved with, so the book is opened twice.
        self._values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self._formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False, keep_links=False)
        self.titles: Sequence[str] = self._values.sheetnames
        self.visible: Sequence[str] = [each.title for each in self._values.worksheets if each.sheet_state == "visible"]

    def first_column(self, title: str) -> list[str]:
        rows = self._values[title].iter_rows(max_col=1, values_only=True)
        return [str(row[0]) for row in rows if row and row[0]]

    def names(self, title: str | None) -> dict[str, Target]:
        defined = {**self._formulas.defined_names, **(self._formulas[title].defined_names if title else {})}
        return {name.casefold(): target for name, each in defined.items() if (target := _target_of(each))}

    def sheet(self, title: str) -> StoredSheet:
        saved_values = {_address_of(stored): stored for stored in self._stored_cells(self._values[title])}
        sheet = StoredSheet(merged=self._merged(self._values[title]))
        for stored in self._stored_cells(self._formulas[title]):
            address = _address_of(stored)
            if stored.data_type == "f":
                sheet.formulas[address] = str(getattr(stored.value, "text", stored.value))  # An array's is an object.
                saved = saved_values.get(address)
                sheet.cells[address] = self._cell(saved) if saved else replace(self._cell(stored), text="")
            else:
                sheet.cells[address] = self._cell(stored)
        return sheet

    def _merged(self, sheet: Any) -> dict[Address, Address]:
        """openpyxl does not give these for a book that it reads row by row."""
        ranges = _MERGED.findall(self._archive.read(sheet._worksheet_path))
        return {Address.from_a1(start.decode()): Address.from_a1(end.decode()) for start, end in ranges}

    def _stored_cells(self, sheet: Any) -> Iterator[Any]:
        """openpyxl's cells that hold something."""
        require_size(self._file, self._sizes.get(sheet._worksheet_path, 0), limits.FILE_BYTES)
        sheet.reset_dimensions()  # Some programs write wrong ones, which would cut the table short.
        spanned = 0
        for index, row in enumerate(sheet.iter_rows()):
            spanned += len(row)
            if spanned > _MOST_CELLS_SPANNED:
                cause = Text(
                    "The sheet spreads over more than the limit of {limit} cells.",
                    limit=Formatted(_MOST_CELLS_SPANNED, ","),
                )
                raise refusal(Cell(self._file, index, 0, ""), cause, Text("Copy the table into a new workbook."))
            yield from (cell for cell in row if cell.value is not None)

    def _cell(self, stored: Any) -> Cell:
        row, column = _address_of(stored)
        percent = _shows_hundredths(stored.number_format)
        return stored_cell(self._file, row, column, stored.value, percent=percent, included=self._included)


def _is_parsed_on_opening(part: str) -> bool:
    """A sheet is parsed only if it is read, so the large sheets of results in our own workbooks do no harm."""
    return part.endswith((".xml", ".rels")) and "worksheets/sheet" not in part and "/charts/" not in part


def _address_of(stored: Any) -> Address:
    return Address(stored.row - 1, stored.column - 1)


def _shows_hundredths(number_format: str) -> bool:
    """A % that is quoted or escaped is only a label."""
    return "%" in number_format and '"%' not in number_format and "\\%" not in number_format


def _target_of(defined: Any) -> Target | None:
    """None unless it is one cell. Excel also saves names of formulas, tables and deleted rows."""
    match = _ONE_CELL.fullmatch(defined.attr_text or "")
    if match is None:
        return None
    sheet = match["bare"] or match["quoted"].replace("''", "'")
    return Target(sheet, Address.from_a1(match["column"] + match["row"]))
