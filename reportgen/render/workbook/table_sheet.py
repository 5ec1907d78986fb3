"""A sheet of tables, such as Sweep or Fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime

from reportgen.live.inputs import FIRST_EXCEL_DATE, serial
from reportgen.render.workbook.number_formats import DATE, number_format
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import HEADER, INDENT, LINED, MUTED, RIGHT, SECTION, TITLE, WRAP, Style
from reportgen.render.workbook.text_sizes import PADDING, text_width, within, wrapped_heading_width
from reportgen.report.document.table import Table, Value
from reportgen.text import Text

FIRST_TITLE_ROW = 3
ROWS_BESIDE_A_TABLE = 5  # Its title, header and note, and two blank ones.
FEWEST_COLUMNS_OF_PROSE, MOST_COLUMNS_OF_PROSE = 6, 9
MOST_COLUMNS_IN_PORTRAIT = 7
ONE_SCREEN = 20  # Rows. A longer table keeps its header in view, and can be filtered.
MOST_ROWS_FORMATTED_APART = 12  # In a longer table a column's numbers are of one kind, and should line up.

NARROWEST, WIDEST = 14, 60
WIDEST_FOR_TEXT, WIDEST_FOR_A_HEADING = 48, 24  # What is longer wraps.
ROWS_MEASURED = 200


def write_table_sheet(sheet: Sheet, tables: Sequence[Table], changed: str) -> None:
    """The tables come first, since how prose wraps depends on the widths of their columns."""
    title_rows = []
    row = FIRST_TITLE_ROW
    for table in tables:
        title_rows.append(row)
        _write_table(sheet, row + 1, table)
        row += len(table.rows) + ROWS_BESIDE_A_TABLE

    columns = max(len(table.header) for table in tables)
    if columns <= MOST_COLUMNS_IN_PORTRAIT:
        sheet.raw.set_portrait()
    last = min(MOST_COLUMNS_OF_PROSE, max(FEWEST_COLUMNS_OF_PROSE, columns)) - 1
    sheet.paragraph(0, last, sheet.title, TITLE)
    write_status(sheet, last, changed, Text("Values, as built."))
    for title_row, table in zip(title_rows, tables, strict=True):
        if table.title != sheet.title:
            sheet.paragraph(title_row, last, table.title, SECTION)
        if table.note:
            last_row = title_row + 1 + len(table.rows)
            sheet.paragraph(last_row + 1, last, table.note, MUTED)

    if len(tables) == 1 and len(tables[0].rows) > ONE_SCREEN:
        header_row = FIRST_TITLE_ROW + 1
        sheet.raw.freeze_panes(header_row + 1, 0)
        sheet.raw.repeat_rows(header_row)
        sheet.raw.autofilter(header_row, 0, header_row + len(tables[0].rows), columns - 1)


def _write_table(sheet: Sheet, header_row: int, table: Table) -> None:
    for column, heading in enumerate(table.header):
        cells = [row[column] for row in table.rows]
        sheet.set_width(column, max(_width(heading, cells), sheet.width(column)))
        if any(cell.number is not None for cell in cells):
            alignment, style = RIGHT, _shared_format(cells)
        else:
            alignment, style = INDENT if column else {}, WRAP
        sheet.text(header_row, column, heading, HEADER, alignment)
        for row, cell in enumerate(cells, header_row + 1):
            write_value(sheet, row, column, cell, LINED | alignment | style)


def _width(heading: str, cells: Sequence[Value]) -> float:
    texts = [f"{cell.text}. {cell.detail}" for cell in cells[:ROWS_MEASURED] if cell.number is None]
    for_texts = min(WIDEST_FOR_TEXT, max(map(text_width, texts), default=0) + PADDING)
    for_two_lines = min(WIDEST_FOR_A_HEADING, text_width(heading) / 2 + 3)
    return within(max(for_texts, for_two_lines, wrapped_heading_width(heading)), NARROWEST, WIDEST)


def _shared_format(cells: Sequence[Value]) -> Style:
    numbers = [cell.number for cell in cells if isinstance(cell.number, float | int)]
    if len(cells) <= MOST_ROWS_FORMATTED_APART or not numbers:
        return {}
    return {"num_format": number_format(numbers, is_share=any(cell.is_share for cell in cells))}


def write_value(sheet: Sheet, row: int, column: int, value: Value, style: Style) -> None:
    number = value.number
    if isinstance(number, datetime) and number >= FIRST_EXCEL_DATE:
        sheet.number(row, column, serial(number), style, {"num_format": DATE})
    elif isinstance(number, float | int) and math.isfinite(number):
        if "num_format" not in style:
            style = style | {"num_format": number_format([number], is_share=value.is_share)}
        sheet.number(row, column, number, style)
    else:
        sheet.text(row, column, ". ".join(part for part in (value.text, value.detail) if part), style)
