"""Making the finished parts of a workbook smaller.

Shared formulas, as Excel stores a column that was filled down, halve a sheet. XlsxWriter cannot write them, so it is
given a mark in the first cell, and plain numbers below it, which it writes several times as fast as formulas. A chart's
copy of its numbers is only ever drawn, so it needs few digits.
"""

from __future__ import annotations

import re
from collections.abc import Collection

_MARK = re.compile(rb"<f>~(?P<number>\d+)~(?P<cells>(?P<column>[A-Z]+)(?P<top>\d+):[A-Z]+(?P<bottom>\d+))~")
_BEFORE_A_NUMBER = re.compile(rb'<c r="(?P<address>[A-Z]+\d+)"(?: s="\d+")?>(?=<v>)')
_CHART_NUMBERS = re.compile(rb"<c:numCache>.*?</c:numCache>", re.DOTALL)
_LONG_NUMBER = re.compile(rb"<c:v>(-?\d+\.\d{6,}(?:e[-+]\d+)?)<", re.IGNORECASE)


def first_mark(number: int, cells: str, formula: str) -> str:
    return f"~{number}~{cells}~{formula}"


def shrunk(name: str, content: bytes, unwritten: Collection[int] = ()) -> bytes:
    """The `unwritten` shared formulas have only their first cell so far."""
    if name.startswith("xl/charts/chart"):
        return _CHART_NUMBERS.sub(_rounded, content)
    return _with_shared_formulas(content, unwritten) if name.startswith("xl/worksheets/sheet") else content


def _with_shared_formulas(sheet: bytes, unwritten: Collection[int]) -> bytes:
    formula_at: dict[bytes, bytes] = {}
    for mark in _MARK.finditer(sheet):
        if int(mark["number"]) in unwritten:
            continue
        rows_below = range(int(mark["top"]) + 1, int(mark["bottom"]) + 1)
        addresses = (b"%b%d" % (mark["column"], row) for row in rows_below)
        formula_at.update(dict.fromkeys(addresses, b'<f t="shared" si="%b"/>' % mark["number"]))
    if not formula_at and not unwritten:
        return sheet
    sheet = _MARK.sub(rb'<f t="shared" ref="\g<cells>" si="\g<number>">', sheet)
    return _BEFORE_A_NUMBER.sub(lambda cell: cell[0] + formula_at.get(cell["address"], b""), sheet)


def _rounded(numbers: re.Match[bytes]) -> bytes:
    return _LONG_NUMBER.sub(lambda number: b"<c:v>%.7g<" % float(number[1]), numbers[0])
