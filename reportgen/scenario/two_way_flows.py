"""`A <-> B` with two rates, as two rows. One net rate would lose the noise of both under a random method."""

from __future__ import annotations

import re
from dataclasses import replace

from reportgen.errors import Cell, Problems
from reportgen.reading.headings import DESCRIPTIVE, Role
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.key_grammar import one_way_keys
from reportgen.text import Text

_MARKS = re.compile(
    r"[][();]|(?<!\d),|,(?!\d)"
)  # A comma between digits may be a decimal one, so it separates nothing.
_HINT = Text(
    "Write the whole forward rate, a semicolon, and the whole backward rate: kf*A; kb*B. If the file's "
    "separator has split them, put the cell between quotation marks."
)


def with_flows_one_way(layout: Layout, problems: Problems) -> Layout:
    keys: list[Cell] = []
    columns = [replace(column, cells={}) for column in layout.columns]
    for index, key in enumerate(layout.keys):
        ways = one_way_keys(key.text)
        for old, new in zip(layout.columns, columns, strict=True):
            if cell := old.cells.get(index):
                new.cells.update(enumerate(_halves(cell, old, problems) if ways else [cell], len(keys)))
        keys += [replace(key, text=way) for way in ways] if ways else [key]
    return replace(layout, keys=tuple(keys), columns=tuple(columns))


def _halves(cell: Cell, column: Column, problems: Problems) -> list[Cell]:
    if column.role is Role.LABEL:
        return [replace(cell, text=f"{cell.text} ({arrow})") for arrow in "→←"]
    if column.role in DESCRIPTIVE:
        return [cell, cell]
    rates = _split(cell.text)
    if len(rates) != 2 or not all(rates):
        problems.add(cell, Text("A flow that runs both ways needs two rates."), _HINT)
        rates = ["0", "0"]  # So that the file's other mistakes show, and no false ones.
    return [replace(cell, text=rate) for rate in rates]


def _split(text: str) -> list[str]:
    """At each semicolon or comma outside brackets."""
    parts = []
    depth = start = 0
    for mark in _MARKS.finditer(text):
        depth += {"(": 1, ")": -1, "[": 1, "]": -1}.get(mark[0], 0)
        if depth == 0 and mark[0] in ";,":
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [part.strip() for part in (*parts, text[start:])]
