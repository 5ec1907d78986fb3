"""Excel workbooks: our own, from the Inputs sheet, and other people's, as plain tables."""

from __future__ import annotations

import io
import json
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import openpyxl

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, refusal
from reportgen.reading.headings import is_anchor
from reportgen.reading.stored import INPUTS_NAME, INPUTS_SHEET, RECORD_SHEET, WORKBOOK_FORMAT, stored_cell
from reportgen.reading.table import Row, Table, first, kept_rows
from reportgen.reading.xlsx_formulas import Address, with_formulas_read
from reportgen.text import Text

_MOST_CELLS_SPANNED = 10 * limits.FILE_CELLS  # Empty cells between filled ones take time to read too.
_ONE_CELL = re.compile(  # Inputs!$B$2, 'Ann''s plan'!B2
    r"=?(?:'(?P<quoted>(?:[^']|'')+)'|(?P<bare>[\w.]+))!\$?(?P<column>[A-Z]{1,3})\$?(?P<row>[1-9]\d*)"
)


@dataclass(frozen=True)
class _Sheet:
    title: str
    rows: tuple[Row, ...]
    doubts: tuple[Text, ...]

    @property
    def has_anchor(self) -> bool:
        return any(is_anchor(cell) for row in self.rows if len(row) > 1 for cell in row.values())

    @property
    def has_numbers(self) -> bool:
        """In more than one row, as a data file has."""
        return sum(map(_has_number_after_first_cell, self.rows)) > 1


@dataclass(frozen=True)
class _Target:
    """What a defined name stands for."""

    sheet: str
    address: Address


def read_workbook(file: str, data: bytes, included: bool) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on every feature that it does not keep.
            return _Workbook(file, data, included).table()
    except ScenarioError:
        raise
    except Exception:  # A damaged archive can raise nearly anything from inside zipfile, expat or openpyxl.
        cause = "The file is not an Excel workbook (.xlsx), or it is damaged."
        raise refusal(file, cause, "Open it in a spreadsheet and save it as .xlsx or CSV.") from None


class _Workbook:
    def __init__(self, file: str, data: bytes, included: bool) -> None:
        self._file = file
        self._included = included
        self._sizes = {part.filename: part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()}
        self._require_size(sum(self._sizes.values()), limits.UNPACKED_BYTES)
        for part, size in self._sizes.items():
            if _is_parsed_on_opening(part):
                self._require_size(size, limits.FILE_BYTES)
        # openpyxl gives either a cell's formula or the value that it was saved with, so the book is opened twice.
        self._values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self._formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False, keep_links=False)

    def table(self) -> Table:
        record = self._record()
        return self._own_table(record) if record else self._likeliest_table()

    def _record(self) -> dict[str, Any] | None:
        """What our own workbooks carry: JSON, in pieces down column A of a hidden sheet."""
        if RECORD_SHEET not in self._values.sheetnames:
            return None
        rows = self._values[RECORD_SHEET].iter_rows(max_col=1, values_only=True)
        pieces = [str(row[0]) for row in rows if row and row[0]]
        text = "".join(piece[1:-1] for piece in pieces)  # Each is in brackets, so that its spaces are not trimmed.
        return dict(json.loads(text)) if text.startswith('{"format"') else None

    def _own_table(self, record: dict[str, Any]) -> Table:
        if record["format"] > WORKBOOK_FORMAT:
            raise refusal(self._file, "A later version of reportgen wrote this workbook.", "Upgrade reportgen.")
        corner = _target_of(self._formulas.defined_names.get(INPUTS_NAME))
        if corner and corner.sheet in self._values.sheetnames:
            inputs = self._sheet(corner.sheet, first_row=corner.address.row)
        elif INPUTS_SHEET in self._values.sheetnames:
            inputs = self._sheet(INPUTS_SHEET)
        else:
            cause = "The Inputs sheet, or its row of headings, has been deleted."
            raise refusal(self._file, cause, "Undo that, or build from the scenario file instead.")
        return Table(
            self._file,
            inputs.rows,
            warnings=inputs.doubts,
            embedded={path: _embedded_table(path, saved) for path, saved in record["files"].items()},
            language=record["language"],
            decimal=record["decimal"],
        )

    def _likeliest_table(self) -> Table:
        """The first visible sheet that holds a scenario; or else numbers; or else anything."""
        sheets = [self._sheet(sheet.title) for sheet in self._values.worksheets if sheet.sheet_state == "visible"]
        filled = [sheet for sheet in sheets if sheet.rows]
        if not filled:
            return Table(self._file, ())
        likely = [sheet for sheet in filled if sheet.has_anchor] or [sheet for sheet in filled if sheet.has_numbers]
        chosen = (likely or filled)[0]
        doubts = chosen.doubts
        if len(likely) > 1:
            doubts = (Text("More than one sheet holds a table. Only '{sheet}' was read.", sheet=chosen.title), *doubts)
        return Table(self._file, chosen.rows, warnings=doubts)

    def _sheet(self, title: str, first_row: int = 0) -> _Sheet:
        saved_values = {_address_of(stored): stored for stored in self._stored_cells(self._values[title])}
        cells: dict[Address, Cell] = {}
        formulas: dict[Address, str] = {}
        for stored in self._stored_cells(self._formulas[title]):
            address = _address_of(stored)
            if address.row < first_row:
                continue
            if stored.data_type == "f":
                formulas[address] = str(getattr(stored.value, "text", stored.value))  # An array formula is an object.
                saved = saved_values.get(address)
                cells[address] = self._cell(saved) if saved else replace(self._cell(stored), text="")
            else:
                cells[address] = self._cell(stored)

        read, doubts = with_formulas_read(cells, formulas, self._named_cells(title), title)
        by_row = defaultdict(list)
        for cell in read:
            by_row[cell.row].append(cell)
        return _Sheet(title, kept_rows(self._file, by_row.values()), tuple(doubts))

    def _stored_cells(self, sheet: Any) -> Iterator[Any]:
        """openpyxl's cells that hold something."""
        self._require_size(self._sizes.get(sheet._worksheet_path, 0), limits.FILE_BYTES)
        sheet.reset_dimensions()  # Some programs write wrong ones, which would cut the table short.
        spanned = 0
        for index, row in enumerate(sheet.iter_rows()):
            spanned += len(row)
            if spanned > _MOST_CELLS_SPANNED:
                cause = f"The sheet spreads over more than the limit of {_MOST_CELLS_SPANNED:,} cells."
                raise refusal(Cell(self._file, index, 0, ""), cause, "Copy the table into a new workbook.")
            yield from (cell for cell in row if cell.value is not None)

    def _cell(self, stored: Any) -> Cell:
        row, column = _address_of(stored)
        percent = _shows_hundredths(stored.number_format)
        return stored_cell(self._file, row, column, stored.value, percent=percent, included=self._included)

    def _named_cells(self, title: str) -> dict[str, Address]:
        defined = {**self._formulas.defined_names, **self._formulas[title].defined_names}
        targets = {name.casefold(): _target_of(each) for name, each in defined.items()}
        return {name: target.address for name, target in targets.items() if target and target.sheet == title}

    def _require_size(self, size: int, most: int) -> None:
        if size > most:
            cause = f"The workbook, or a part of it, unpacks to more than the limit of {most // 10**6} MB."
            raise refusal(self._file, cause, "Copy the table into a new workbook.")


def _is_parsed_on_opening(part: str) -> bool:
    """A sheet is parsed only if it is read, so the large sheets of results in our own workbooks do no harm."""
    return part.endswith((".xml", ".rels")) and "worksheets/sheet" not in part and "/charts/" not in part


def _address_of(stored: Any) -> Address:
    return Address(stored.row - 1, stored.column - 1)


def _shows_hundredths(number_format: str) -> bool:
    """A % that is quoted or escaped is only a label."""
    return "%" in number_format and '"%' not in number_format and "\\%" not in number_format


def _target_of(defined: Any) -> _Target | None:
    """None unless it is one cell. Excel also saves names of formulas, tables and deleted rows."""
    match = _ONE_CELL.fullmatch(defined.attr_text or "") if defined else None
    if match is None:
        return None
    sheet = match["bare"] or match["quoted"].replace("''", "'")
    return _Target(sheet, Address.from_a1(match["column"] + match["row"]))


def _embedded_table(path: str, saved: dict[str, Any]) -> Table:
    def cells_of(saved_row: list[Any]) -> list[Cell]:
        return [Cell(path, row, column, text, exact, included=True) for row, column, text, exact in saved_row]

    return Table(path, kept_rows(path, map(cells_of, saved["rows"])), saved["delimiter"])


def _has_number_after_first_cell(row: Row) -> bool:
    return any(cell.exact for cell in row.values() if cell is not first(row))
