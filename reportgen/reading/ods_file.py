"""LibreOffice's format of workbook, .ods.

One XML file holds every sheet. A first pass notes where each lies, so that only those that are read are kept in memory.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, refusal
from reportgen.reading.dates import DAY_ZERO
from reportgen.reading.ods_cells import TABLE, formula_of, is_percentage, text_of, value_of
from reportgen.reading.stored import stored_cell
from reportgen.reading.table import Table
from reportgen.reading.workbook import StoredSheet, Target, require_size, table_in
from reportgen.reading.xlsx_formulas import Address
from reportgen.text import Text

_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
_GROUPS_OF_ROWS = (f"{TABLE}table-header-rows", f"{TABLE}table-row-group", f"{TABLE}table-rows")
_SHEET_DEPTH = 4  # The document, its body, the spreadsheet, a sheet.
_ONE_CELL = re.compile(  # $Inputs.$B$2, $'Ann''s plan'.B2
    r"\$?(?:'(?P<quoted>(?:[^']|'')+)'|(?P<bare>[^.']+))\.\$?(?P<column>[A-Z]{1,3})\$?(?P<row>[1-9]\d*)"
)


def read_ods(file: str, data: bytes, included: bool) -> Table:
    try:
        return table_in(_Book(file, data, included), file)
    except ScenarioError:
        raise
    except Exception:  # A damaged archive can raise nearly anything from inside zipfile or expat.
        cause = Text("The workbook (.ods) is damaged, or has a password.")
        raise refusal(file, cause, Text("Open it in a spreadsheet and save it again, with no password.")) from None


class _Outline:
    """All that is needed of the document but its cells."""

    def __init__(self, content: bytes) -> None:
        self.spans: dict[str, slice] = {}  # Of each sheet's bytes, without its closing tag.
        self.hidden: set[str] = set()
        self.names: dict[str | None, dict[str, Target]] = defaultdict(dict)  # By the sheet that they are local to.
        self.day_zero = DAY_ZERO
        self.prefixes: dict[str | None, str] = {}
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._sheet: str | None = None
        self._depth = 0

        self._parser = expat.ParserCreate(namespace_separator="}")
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartNamespaceDeclHandler = self._declare
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = self._close
        self._parser.Parse(content, True)

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("No spreadsheet writes one, and its entities could expand without end.")

    def _declare(self, prefix: str | None, address: str) -> None:
        self.prefixes.setdefault(prefix, address)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        def attribute(name: str, space: str = TABLE) -> str:
            return attributes.get(space[1:] + name, "")

        self._depth += 1
        tag = "{" + tag
        if tag in _CELLS:
            return
        if tag == f"{TABLE}table" and self._depth == _SHEET_DEPTH:
            self._sheet = attribute("name")
            self.spans[self._sheet] = slice(self._parser.CurrentByteIndex, None)
            if attribute("style-name") in self._hidden_styles:
                self.hidden.add(self._sheet)
        elif tag == f"{_STYLE}style":
            self._style = attribute("name", _STYLE)
        elif tag == f"{_STYLE}table-properties" and attribute("display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == f"{TABLE}null-date" and attribute("date-value"):
            self.day_zero = datetime.fromisoformat(attribute("date-value"))
        elif tag == f"{TABLE}named-range" and (match := _ONE_CELL.fullmatch(attribute("cell-range-address"))):
            sheet = match["bare"] or match["quoted"].replace("''", "'")
            target = Target(sheet, Address.from_a1(match["column"] + match["row"]))
            self.names[self._sheet][attribute("name").casefold()] = target

    def _close(self, tag: str) -> None:
        if self._depth == _SHEET_DEPTH and self._sheet is not None:
            self.spans[self._sheet] = slice(self.spans[self._sheet].start, self._parser.CurrentByteIndex)
            self._sheet = None
        self._depth -= 1


class _Book:
    def __init__(self, file: str, data: bytes, included: bool) -> None:
        self._file = file
        self._included = included
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_size(file, sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES)
        self._content = archive.read("content.xml")
        self._outline = _Outline(self._content)
        self._count = 0  # Of filled cells, in all sheets: a few bytes may repeat one without end.
        self.titles: Sequence[str] = list(self._outline.spans)
        self.visible: Sequence[str] = [title for title in self.titles if title not in self._outline.hidden]

    def first_column(self, title: str) -> list[str]:
        return [text for address, cell in self._filled(title) if address.column == 0 and (text := text_of(cell))]

    def names(self, title: str | None) -> dict[str, Target]:
        return self._outline.names[None] | self._outline.names[title]

    def sheet(self, title: str) -> StoredSheet:
        sheet = StoredSheet()
        for address, element in self._filled(title):
            value, formula = value_of(element, self._outline.day_zero), formula_of(element)
            if value is not None or formula:
                cell = stored_cell(self._file, *address, value, percent=is_percentage(element))
                sheet.cells[address] = replace(cell, included=self._included)
            if formula:
                sheet.formulas[address] = formula
            down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
            if down * across > 1:
                sheet.merged[address] = Address(address.row + down - 1, address.column + across - 1)
        return sheet

    def _filled(self, title: str) -> Iterator[tuple[Address, Element]]:
        """Repeats are written out only where they hold something: a sheet ends with a million empty rows."""
        row = 0
        for element in _rows_in(self._parsed(title)):
            runs = list(_filled_runs(element))
            repeats = _count(element, "rows-repeated")
            self._count += repeats * sum(len(columns) for columns, _ in runs)
            if self._count > limits.FILE_CELLS or (runs and row + repeats > limits.FILE_ROWS):
                cause = Text(
                    "The table is past the limit of {rows} rows or {cells} cells.",
                    rows=limits.FILE_ROWS,
                    cells=limits.FILE_CELLS,
                )
                hint = Text("Remove what is not needed, or split the file.")
                raise refusal(Cell(self._file, row, 0, ""), cause, hint)
            for each in range(row, row + repeats) if runs else ():
                yield from ((Address(each, column), cell) for columns, cell in runs for column in columns)
            row += repeats

    def _parsed(self, title: str) -> Element:
        span = self._outline.spans[title]
        require_size(self._file, span.stop - span.start, limits.FILE_BYTES)
        xml = self._content[span].decode()
        if xml.count("<") == 1:  # The sheet has no rows.
            return Element("table")
        tag = xml[1:].split(maxsplit=1)[0]
        declared = " ".join(
            f"xmlns{f':{prefix}' if prefix else ''}={quoteattr(address)}"
            for prefix, address in self._outline.prefixes.items()
        )
        return fromstring(f"<sheet {declared}>{xml}</{tag}></sheet>")[0]


def _rows_in(parent: Element) -> Iterator[Element]:
    for child in parent:
        if child.tag == f"{TABLE}table-row":
            yield child
        elif child.tag in _GROUPS_OF_ROWS:
            yield from _rows_in(child)


def _filled_runs(row: Element) -> Iterator[tuple[range, Element]]:
    """Each cell that is more than a style, and the columns that it is repeated over."""
    column = 0
    for cell in row:
        if cell.tag in _CELLS:
            end = column + _count(cell, "columns-repeated")
            if len(cell) or any(name.endswith(("value-type", "formula", "spanned")) for name in cell.attrib):
                yield range(column, end), cell
            column = end


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{TABLE}number-{what}", 1)))
