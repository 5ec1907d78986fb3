"""Making the finished parts of a workbook smaller.

Shared formulas, as Excel stores a column that was filled down, halve a sheet. XlsxWriter cannot write them, so it is
given marks instead. A chart's copy of its numbers is only ever drawn, so it needs few digits.
"""

from __future__ import annotations

import re

_FIRST = re.compile(rb"<f>~(\d+)~([A-Z0-9:]+)~")
_OTHER = re.compile(rb"<f>~(\d+)</f>")
_CHART_NUMBERS = re.compile(rb"<c:numCache>.*?</c:numCache>", re.DOTALL)
_LONG_NUMBER = re.compile(rb"<c:v>(-?\d+\.\d{6,}(?:e[-+]\d+)?)<", re.IGNORECASE)


def first_mark(number: int, cells: str, formula: str) -> str:
    return f"~{number}~{cells}~{formula}"


def other_mark(number: int) -> str:
    return f"~{number}"


def shrunk(name: str, content: bytes) -> bytes:
    if name.startswith("xl/charts/chart"):
        return _CHART_NUMBERS.sub(_rounded, content)
    if not name.startswith("xl/worksheets/sheet"):
        return content
    content = _FIRST.sub(rb'<f t="shared" ref="\2" si="\1">', content)
    return _OTHER.sub(rb'<f t="shared" si="\1"/>', content)


def _rounded(numbers: re.Match[bytes]) -> bytes:
    return _LONG_NUMBER.sub(lambda number: b"<c:v>%.7g<" % float(number[1]), numbers[0])
