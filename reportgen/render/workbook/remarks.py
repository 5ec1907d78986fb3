"""A warning or a note on Summary, with a link to the cell of Inputs that it names."""

from __future__ import annotations

import re

from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.styles import LINK, RIGHT, SHRINK, Style


def write_remark(sheet: Sheet, row: int, last_column: int, remark: str, style: Style, inputs: Sheet) -> None:
    """The link has a cell of its own, since LibreOffice does not wrap the text of one."""
    named = re.search(rf"\b{re.escape(inputs.title)}!(?P<cell>[A-Z]{{1,3}}[1-9]\d{{0,5}})\b", remark)
    sheet.paragraph(row, last_column - 1 if named else last_column, remark, style)
    if named:
        cell_format = sheet.book.format(style, LINK, RIGHT, SHRINK)
        sheet.raw.write_url(row, last_column, f"internal:{inputs.quoted}!{named['cell']}", cell_format, named[0])
