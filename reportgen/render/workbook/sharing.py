"""Shared formulas, as Excel stores a column that was filled down. They halve a workbook's size.

XlsxWriter cannot write them, so it is given marks in their place, which are replaced in the finished sheet.
"""

from __future__ import annotations

import re

_FIRST = re.compile(rb"<f>~(\d+)~([A-Z0-9:]+)~")
_OTHER = re.compile(rb"<f>~(\d+)</f>")


def first_mark(number: int, cells: str, formula: str) -> str:
    return f"~{number}~{cells}~{formula}"


def other_mark(number: int) -> str:
    return f"~{number}"


def with_formulas_shared(name: str, content: bytes) -> bytes:
    if not name.startswith("xl/worksheets/sheet"):
        return content
    return _OTHER.sub(rb'<f t="shared" si="\1"/>', _FIRST.sub(rb'<f t="shared" ref="\2" si="\1">', content))
