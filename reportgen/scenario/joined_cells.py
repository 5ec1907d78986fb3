"""A key and its value typed into one cell, as in `t_end = 100`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from reportgen.model.keys import KeyKind
from reportgen.reading.headings import SHARED
from reportgen.scenario.columns import Layout
from reportgen.scenario.key_grammar import kind_of

_SIGN = re.compile(r":?=(?!>)|:")
_MOST_SIGNS = 2  # A named flow has a colon of its own.


def key_and_value(text: str) -> Iterator[tuple[str, str]]:
    """The ways to read the text as a key, a sign and a value, the longest key first."""
    for sign in reversed(list(_SIGN.finditer(text))[:_MOST_SIGNS]):
        key, value = text[: sign.start()].strip(), text[sign.end() :].strip()
        if value and kind_of(key) and not _SIGN.search(key.partition(":")[2]) and "=" not in key:
            yield key, value


def with_joined_cells_split(layout: Layout) -> Layout:
    """Those that stand among the keys of a tall table, with no value beside them. Titles are not among the keys."""
    columns = layout.value_columns
    if layout.is_wide or not columns:
        return layout
    shared = next((column for column in columns if column.role in SHARED), columns[0])
    keys, cells, joined = list(layout.keys), dict(shared.cells), []
    for index, cell in enumerate(layout.keys):
        kind = kind_of(cell.text)
        is_a_key = kind not in (None, KeyKind.ANSWER) and not (kind is KeyKind.FLOW and "=" in cell.text)
        if is_a_key or any(index in column.cells for column in columns):
            continue
        if parts := next(key_and_value(cell.text), None):
            keys[index], cells[index] = (replace(cell, text=part) for part in parts)
            joined.append(keys[index])
    filled = tuple(replace(column, cells=cells) if column is shared else column for column in layout.columns)
    return replace(layout, keys=tuple(keys), columns=filled, joined=tuple(joined))
