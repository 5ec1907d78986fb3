"""Workbooks of either format: our own, from the Inputs sheet, and other people's, as plain tables."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Protocol

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, problems_of, refusal
from reportgen.reading import edited_blocks
from reportgen.reading.edited_series import with_edits
from reportgen.reading.excerpt import Excerpt
from reportgen.reading.headings import ANCHORS, Role, role_of
from reportgen.reading.merged_cells import Merge, covered_cells
from reportgen.reading.stored import INPUTS_NAME, INPUTS_SHEET, RECORD_SHEET, REMARKS_NAME, WORKBOOK_FORMAT
from reportgen.reading.table import SHEET_ERROR, OtherSheet, Row, Table, first, folded, kept_rows, unsigned
from reportgen.reading.xlsx_formulas import Address, with_formulas_read
from reportgen.text import Text


@dataclass(frozen=True)
class Target:
    """The cell that a defined name stands for."""

    sheet: str
    address: Address


@dataclass
class StoredSheet:
    cells: dict[Address, Cell] = field(default_factory=dict)  # What the sheet shows, in reading order.
    formulas: dict[Address, str] = field(default_factory=dict)  # As Excel spells them.
    merged: dict[Address, Address] = field(default_factory=dict)  # From the top left to the bottom right.


class Book(Protocol):
    """What the reader of a format provides. A sheet is parsed only when it is asked for."""

    titles: Sequence[str]
    visible: Sequence[str]

    def sheet(self, title: str) -> StoredSheet: ...

    def first_column(self, title: str) -> list[str]: ...

    def names(self, title: str | None) -> Mapping[str, Target]:
        """The defined names that hold on that sheet, or in the whole book, in lower case."""


@dataclass(frozen=True)
class _Sheet:
    title: str
    rows: tuple[Row, ...]
    merges: tuple[Merge, ...]
    formulas: tuple[str, ...]
    doubts: tuple[Text, ...]

    @property
    def has_anchor(self) -> bool:
        return any(folded(unsigned(cell.text)) in ANCHORS for row in self.rows if len(row) > 1 for cell in row.values())

    @property
    def has_numbers(self) -> bool:
        """In more than one row, as a data file has."""
        return sum(map(_has_number_after_first_cell, self.rows)) > 1

    def refers_to(self, title: str) -> bool:
        in_quotes = title.replace("'", "''")
        return any(f"{title}!" in formula or f"'{in_quotes}'!" in formula for formula in self.formulas)


class OwnWorkbookError(ScenarioError):
    """One of our workbooks cannot be read, but its record says in which language it was written."""

    language = ""


def table_in(book: Book, file: str) -> Table:
    record = _record(book)
    if not record:
        return _likeliest_table(book, file)
    try:
        return _own_table(book, file, record)
    except ScenarioError as error:
        refused = OwnWorkbookError(*problems_of(error))
        refused.language = str(record.get("language"))
        raise refused from None


def require_size(file: str, size: int, most: int) -> None:
    if size > most:
        cause = Text(
            "The workbook, or a part of it, unpacks to more than the limit of {limit} MB.", limit=most // 10**6
        )
        raise refusal(file, cause, Text("Copy the table into a new workbook."))


def _record(book: Book) -> dict[str, Any] | None:
    """What our own workbooks carry: JSON, in pieces down column A of a hidden sheet."""
    if RECORD_SHEET not in book.titles:
        return None
    pieces = book.first_column(RECORD_SHEET)
    text = "".join(piece[1:-1] for piece in pieces)  # Each is in brackets, so that its spaces are not trimmed.
    return dict(json.loads(text)) if text.startswith('{"format"') else None


def _own_table(book: Book, file: str, record: dict[str, Any]) -> Table:
    if record["format"] > WORKBOOK_FORMAT:
        raise refusal(file, Text("A later version of reportgen wrote this workbook."), Text("Upgrade reportgen."))
    excerpts, lost = _excerpts(book, file, record)
    repeated = _read_blocks(book, file, record, excerpts, lost)
    corner = book.names(None).get(INPUTS_NAME)
    if corner and corner.sheet in book.titles:
        inputs = _sheet(book, file, corner.sheet, first_row=corner.address.row, repeated=repeated)
    elif INPUTS_SHEET in book.titles:
        inputs = _sheet(book, file, INPUTS_SHEET)
    else:
        cause = Text("The Inputs sheet, or its row of headings, has been deleted.")
        raise refusal(file, cause, Text("Undo that, or build from the scenario file instead."))
    return Table(
        file,
        inputs.rows,
        warnings=(*inputs.doubts, *lost),
        embedded={path: _embedded_table(path, saved) for path, saved in record["files"].items()},
        excerpts=excerpts,
        language=record["language"],
        decimal=record["decimal"],
        merges=inputs.merges,
        translations=record.get("translations", ()),
    )


def _excerpts(book: Book, file: str, record: dict[str, Any]) -> tuple[dict[str, Excerpt], list[Text]]:
    """With the numbers of series as they now stand on their sheet; and a warning of any that is no longer there."""
    excerpts, warnings = dict(record.get("data", {})), []
    targets, sheet = book.names(None), cache(book.sheet)
    for series in record.get("series", ()):
        path, found = series["path"], [targets[name] for name in series["headings"] if name in targets]
        if len(found) == len(series["headings"]) and (title := found[0].sheet) in book.titles:
            headings = [Cell(file, *target.address, "") for target in found]
            excerpts[path] = with_edits(excerpts[path], series, sheet(title).cells, headings, title)
        else:
            warnings.append(Text("A series from {file} is gone from its sheet, so it is as it was built.", file=path))
    return excerpts, warnings


def _read_blocks(
    book: Book, file: str, record: dict[str, Any], excerpts: dict[str, Excerpt], warnings: list[Text]
) -> dict[str, Cell]:
    """Puts their numbers into `excerpts`. Gives those that Inputs repeats, by the formula that does so."""
    targets, sheet, repeated = book.names(None), cache(book.sheet), {}
    for block in record.get("blocks", ()):
        target = targets.get(block["corner"])
        if target is None or target.sheet not in book.titles:
            warnings.append(Text("A block of inputs by group is gone from its sheet, so no edit of it was read."))
            continue
        stored, corner = sheet(target.sheet), Cell(file, *target.address, "")
        for each in edited_blocks.inputs_in(block, corner, stored.cells, stored.formulas, target.sheet):
            if in_file := each.stored["file"]:
                excerpts[in_file[0]] = edited_blocks.with_edit(excerpts[in_file[0]], each)
            else:
                repeated[edited_blocks.as_reference(f"{target.sheet}!{each.cell.address}")] = each.cell
    return repeated


def _likeliest_table(book: Book, file: str) -> Table:
    """The first visible sheet that holds a scenario; or else numbers; or else anything."""
    sheets = [_sheet(book, file, title) for title in book.visible]
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        return Table(file, ())
    likely = [sheet for sheet in filled if sheet.has_anchor] or [sheet for sheet in filled if sheet.has_numbers]
    chosen = (likely or filled)[0]
    doubts = chosen.doubts
    if len(likely) > 1:
        doubts = (Text("More than one sheet holds a table. Only '{sheet}' was read.", sheet=chosen.title), *doubts)
    told_of = {sheet.title for sheet in (chosen, *likely)}
    named = {target.sheet for target in book.names(chosen.title).values()}
    others = tuple(
        OtherSheet(sheet.title, sheet.rows, is_referred_to=sheet.title in named or chosen.refers_to(sheet.title))
        for sheet in filled
        if sheet.title not in told_of
    )
    return Table(file, chosen.rows, warnings=doubts, merges=chosen.merges, other_sheets=others)


def _sheet(book: Book, file: str, title: str, first_row: int = 0, repeated: Mapping[str, Cell] | None = None) -> _Sheet:
    """`repeated` are cells of other sheets, by their reference. A formula that only repeats one is read as it."""
    stored = book.sheet(title)
    cells = {address: cell for address, cell in stored.cells.items() if address.row >= first_row}
    if (remarks := book.names(None).get(REMARKS_NAME)) and remarks.sheet == title:
        cells = _without_our_remarks(cells, remarks.address)
    formulas = {address: formula for address, formula in stored.formulas.items() if address in cells}
    for address, formula in list(formulas.items()):
        if repeated and (source := repeated.get(edited_blocks.as_reference(formula))):
            cells[address] = replace(source, row=address.row, column=address.column)
            del formulas[address]
    named = {name: target.address for name, target in book.names(title).items() if target.sheet == title}
    read, doubts = with_formulas_read(cells, formulas, named, title)

    # LibreOffice may keep what a cell held before it was merged. It is not shown, so it does not count.
    ranges = [Merge(cells.get(start, Cell(file, *start, "")), *end) for start, end in stored.merged.items()]
    covered = covered_cells(ranges, (cell.row for cell in read), (cell.column for cell in read))
    hidden = {(cell.row, cell.column) for cell in covered}
    by_row = defaultdict(list)
    for cell in read:
        if (cell.row, cell.column) not in hidden:
            by_row[cell.row].append(cell)
    rows = kept_rows(file, by_row.values())
    return _Sheet(title, rows, _merges(ranges, read), tuple(formulas.values()), tuple(doubts))


def _without_our_remarks(cells: dict[Address, Cell], heading: Address) -> dict[Address, Cell]:
    """Unless the column has been given another heading, and so another use."""
    if heading in cells and role_of(cells[heading]) is not Role.NOTE:
        return cells
    return {address: cell for address, cell in cells.items() if address.column != heading.column}


def _merges(ranges: Sequence[Merge], read: Sequence[Cell]) -> tuple[Merge, ...]:
    """A formula could give another value in the next scenario, so the value that it shows is what is spread."""
    as_read = {(cell.row, cell.column): cell for cell in read}
    merges = []
    for merge in ranges:
        shown = merge.cell
        is_calculated = shown.text not in ("", "0") and not SHEET_ERROR.match(shown.text)  # A library saves 0.
        cell = shown if is_calculated else as_read.get((shown.row, shown.column), shown)
        if 0 < len(cell.text) <= limits.CELL_CHARACTERS:  # A longer one has been refused, unless it is a remark.
            merges.append(replace(merge, cell=cell))
    return tuple(merges)


def _embedded_table(path: str, saved: dict[str, Any]) -> Table:
    def cells_of(saved_row: list[Any]) -> list[Cell]:
        return [Cell(path, row, column, text, exact, included=True) for row, column, text, exact in saved_row]

    merges = tuple(Merge(cells_of([cell])[0], row, column) for cell, row, column in saved.get("merges", ()))
    return Table(path, kept_rows(path, map(cells_of, saved["rows"])), saved["delimiter"], merges=merges)


def _has_number_after_first_cell(row: Row) -> bool:
    return any(cell.exact for cell in row.values() if cell is not first(row))
