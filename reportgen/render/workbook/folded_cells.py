"""The filled-down cells of folded columns, written straight into a sheet's XML.

They are most of a live workbook, and XlsxWriter takes ten times as long over each. It is given only the first cell of
each run of them. No chart reads them, so it need not know of the rest.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reportgen.errors import column_letters
from reportgen.formula.functions import Array

DIGITS = 11  # Stored with each. Their last digits would be a fifth of the file.

_ROW = re.compile(rb'<row r="(?P<number>\d+)"(?: spans="[\d:]+")?(?P<rest>[^>/]*)>(?P<cells>.*?)</row>', re.DOTALL)
_CELL = re.compile(rb'<c r="(?P<letters>[A-Z]+)\d+"(?:[^>]*/>|.*?</c>)', re.DOTALL)
_STYLE_OF_A_SHARED_FORMULA = re.compile(rb'(?P<style> s="\d+")><f t="shared" ref="[A-Z\d:]+" si="(?P<number>\d+)">')
_ROW_NUMBER = b"\0"  # Stands for it in a row's pattern.


class Fill(NamedTuple):
    """The cells under the first of a shared formula."""

    number: int  # Of the formula.
    first_row: int
    column: int
    values: Array


def with_fills(sheet: bytes, fills: Sequence[Fill]) -> bytes:
    """Each of their rows must have some other cell."""
    if not fills:
        return sheet
    fills = sorted(fills, key=lambda fill: fill.column)
    styles = {int(match["number"]): match["style"] for match in _STYLE_OF_A_SHARED_FORMULA.finditer(sheet)}
    patterns = np.array([_pattern(fill, styles[fill.number]) for fill in fills], object)
    first_letters = column_letters(fills[0].column).encode()
    rows = _by_row(fills)

    def filled(row: re.Match[bytes]) -> bytes:
        which, values = rows.get(int(row["number"]) - 1, ([], []))
        if not which:
            return row[0]
        added = b"".join(patterns[which]).replace(_ROW_NUMBER, row["number"]) % tuple(values)
        last = list(_CELL.finditer(row["cells"]))[-1]
        cells = row["cells"] + added
        if _order(last["letters"]) > _order(first_letters):
            cells = b"".join(
                cell[0] for cell in sorted(_CELL.finditer(cells), key=lambda cell: _order(cell["letters"]))
            )
        return b'<row r="%b"%b>%b</row>' % (row["number"], row["rest"], cells)

    return _ROW.sub(filled, sheet)


def _pattern(fill: Fill, style: bytes) -> bytes:
    address = column_letters(fill.column).encode() + _ROW_NUMBER
    return b'<c r="%b"%b><f t="shared" si="%d"/><v>%%.%dG</v></c>' % (address, style, fill.number, DIGITS)


def _order(letters: bytes) -> tuple[int, bytes]:
    return len(letters), letters


def _by_row(fills: Sequence[Fill]) -> dict[int, tuple[list[int], list[float]]]:
    """For each row, the indices of the fills that reach it, and their values there."""
    rows = np.concatenate([fill.first_row + np.arange(len(fill.values)) for fill in fills])
    which = np.repeat(np.arange(len(fills)), [len(fill.values) for fill in fills])
    values = np.concatenate([fill.values for fill in fills])
    order = np.argsort(rows, kind="stable")
    numbers, starts = np.unique(rows[order], return_index=True)
    return {
        number: (which[cells].tolist(), values[cells].tolist())
        for number, cells in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True)
    }
