"""Excel workbooks: our own, from the Inputs sheet, and other people's, as plain tables."""

from __future__ import annotations

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import openpyxl
from openpyxl.utils import coordinate_to_tuple

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, refusal
from reportgen.reading.headings import ANCHORS
from reportgen.reading.stored import INPUTS_NAME, INPUTS_SHEET, RECORD_SHEET, WORKBOOK_FORMAT, stored_cell
from reportgen.reading.table import Row, Table, first, folded, kept_rows
from reportgen.reading.xlsx_formulas import Place, with_formulas_read
from reportgen.text import Text

MOST_SHEETS_SEARCHED = 20
_ONE_CELL = re.compile(
    r"=?(?:'(?P<quoted>(?:[^']|'')+)'|(?P<bare>[\w.]+))!\$?(?P<column>[A-Z]{1,3})\$?(?P<row>[1-9]\d*)"
)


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
        self.file, self.included = file, included
        self.doubts: dict[str, list[Text]] = {}  # By sheet, of those read.
        self.sizes = {part.filename: part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()}
        self.require_size(sum(self.sizes.values()), limits.UNPACKED_BYTES)
        for name, size in self.sizes.items():
            if name.endswith((".xml", ".rels")) and "worksheets/sheet" not in name and "/charts/" not in name:
                self.require_size(size, limits.FILE_BYTES)
        self.values, self.formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
            for cached in (True, False)
        )

    def require_size(self, size: int, most: int) -> None:
        if size > most:
            cause = f"The workbook, or a part of it, unpacks to more than the limit of {most // 10**6} MB."
            raise refusal(self.file, cause, "Copy the table into a new workbook.")

    def stored(self, sheet: Any) -> Iterator[list[Any]]:
        self.require_size(self.sizes.get(sheet._worksheet_path, 0), limits.FILE_BYTES)
        sheet.reset_dimensions()
        seen = 0
        for place, row in enumerate(sheet.iter_rows()):
            seen += len(row)
            if seen > 10 * limits.FILE_CELLS:
                cause = f"The sheet spreads over more than the limit of {10 * limits.FILE_CELLS:,} cells."
                raise refusal(Cell(self.file, place, 0, ""), cause, "Copy the table into a new workbook.")
            if place < limits.FILE_ROWS or any(cell.value is not None for cell in row):
                yield [cell for cell in row if cell.value is not None]

    def cell(self, stored: Any) -> Cell:
        percent = "%" in stored.number_format and '"%' not in stored.number_format and "\\%" not in stored.number_format
        place = (self.file, stored.row - 1, stored.column - 1)
        return stored_cell(*place, stored.value, percent=percent, included=self.included)

    def rows(self, title: str, first_row: int = 0) -> tuple[Row, ...]:
        cached = {(c.row, c.column): c for row in self.stored(self.values[title]) for c in row}
        cells: dict[Place, Cell] = {}
        formulas: dict[Place, str] = {}
        for stored in (cell for row in self.stored(self.formulas[title]) for cell in row if cell.row > first_row):
            place = (stored.row - 1, stored.column - 1)
            if stored.data_type == "f":
                formulas[place] = str(getattr(stored.value, "text", stored.value))
                value = cached.get((stored.row, stored.column))
                cells[place] = self.cell(value) if value else replace(self.cell(stored), text="")
            else:
                cells[place] = self.cell(stored)
        by_row: dict[int, list[Cell]] = {}
        read, self.doubts[title] = with_formulas_read(cells, formulas, self.named_cells(title), title)
        for cell in read:
            by_row.setdefault(cell.row, []).append(cell)
        return kept_rows(self.file, by_row.values())

    def named_cells(self, title: str) -> dict[str, Place]:
        defined = {**self.formulas.defined_names, **self.formulas[title].defined_names}
        targets = {name.casefold(): _target_of(each) for name, each in defined.items()}
        return {name: target[1] for name, target in targets.items() if target and target[0] == title}

    def table(self) -> Table:
        if RECORD_SHEET in self.values.sheetnames and (record := self.record()):
            return self.own_table(record)
        titles = [sheet.title for sheet in self.values.worksheets if sheet.sheet_state == "visible"]
        filled = [(title, rows) for title in titles[:MOST_SHEETS_SEARCHED] if (rows := self.rows(title))]
        likely = [pair for pair in filled if _has_anchor(pair[1])] or [pair for pair in filled if _has_numbers(pair[1])]
        title, rows = (likely or filled or [("", ())])[0]
        several = Text("More than one sheet holds a table. Only '{sheet}' was read.", sheet=title)
        doubts = self.doubts.get(title, [])
        return Table(self.file, rows, warnings=(several, *doubts) if len(likely) > 1 else tuple(doubts))

    def record(self) -> dict[str, Any] | None:
        """What our own workbooks carry: JSON, in pieces down column A of a hidden sheet."""
        pieces = self.values[RECORD_SHEET].iter_rows(max_col=1, values_only=True)
        text = "".join(
            str(row[0])[1:-1] for row in pieces if row and row[0]
        )  # Each piece is bracketed against trimming.
        return dict(json.loads(text)) if text.startswith('{"format"') else None

    def own_table(self, record: dict[str, Any]) -> Table:
        if record["format"] > WORKBOOK_FORMAT:
            raise refusal(self.file, "A later version of reportgen wrote this workbook.", "Upgrade reportgen.")
        corner = _target_of(self.formulas.defined_names.get(INPUTS_NAME))
        titles = [corner[0], INPUTS_SHEET] if corner else [INPUTS_SHEET]
        title = next((title for title in titles if title in self.values.sheetnames), None)
        if title is None:
            cause = "The Inputs sheet, or its row of headings, has been deleted."
            raise refusal(self.file, cause, "Undo that, or build from the scenario file instead.")
        embedded = {path: _embedded_table(path, saved) for path, saved in record["files"].items()}
        rows = self.rows(title, corner[1][0] if corner and corner[0] == title else 0)
        return Table(
            self.file,
            rows,
            warnings=tuple(self.doubts[title]),
            embedded=embedded,
            language=record["language"],
            decimal=record["decimal"],
        )


def _target_of(defined: Any) -> tuple[str, Place] | None:
    """The sheet and cell that a name stands for. Excel also saves names of formulas, tables and deleted rows."""
    match = _ONE_CELL.fullmatch(defined.attr_text or "") if defined else None
    if match is None:
        return None
    row, column = coordinate_to_tuple(match["column"] + match["row"])
    return match["bare"] or match["quoted"].replace("''", "'"), (row - 1, column - 1)


def _embedded_table(path: str, saved: dict[str, Any]) -> Table:
    rows = ([Cell(path, *cell, included=True) for cell in row] for row in saved["rows"])  # type: ignore[misc]
    return Table(path, kept_rows(path, rows), saved["delimiter"])


def _has_anchor(rows: tuple[Row, ...]) -> bool:
    return any(folded(cell.text) in ANCHORS for row in rows if len(row) > 1 for cell in row.values())


def _has_numbers(rows: tuple[Row, ...]) -> bool:
    return sum(any(cell.exact for cell in row.values() if cell is not first(row)) for row in rows) > 1
