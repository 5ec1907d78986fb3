"""Telling a table's header, titles and keys from its values. No row is labelled as such, so each is judged by its look.

The anchors, `model` and `t_end`, say which way the table lies. What looks like a key is left to `key_grammar.py`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from reportgen.errors import Cell
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.settings import TEXT_SETTINGS
from reportgen.reading.headings import ANCHORS, SHARED, is_anchor, is_key_heading, role_of
from reportgen.reading.numbers import is_number
from reportgen.reading.table import Row, first, folded
from reportgen.scenario.key_grammar import keys_at_start, kind_of, one_way_keys

_SHORTEST_LONE_HEADING = 4  # A shorter word beside a name is likelier its value, as in `gamma, k`.
_FORMULA_NOT_HEADING = re.compile(r"^\d|[*/^(|=+]")
_FORMULA_NOT_SCENARIO_NAME = re.compile(r"[*/^(|=]|\bstep\b")  # Names such as 2027 plan and A+B are allowed.
_VALUE_AFTER_KEY = re.compile(
    r"""
      \s*[=\t|]\s*\S                    # beta = b
    | [,;]\S                            # beta;b
    | (?:\s*[,;:]\s*|\s+) [-−=]? [\d(]  # beta: 0.3, but not the words of a title
    """,
    re.VERBOSE,
)
_RATE_AFTER_KEY = re.compile(
    r"""
      \s*[,;\t]              # dS/dt, -k
    | [\s:] .* (?:\*|\w\()   # dS/dt: -k*S
    """,
    re.VERBOSE,
)


def is_surely_key(cell: Cell) -> bool:
    """An anchor, or a key such as S(0) or S -> I. A bare name, or `Where: Girona`, could as well be a heading."""
    if is_anchor(cell) or one_way_keys(cell.text):
        return True
    return kind_of(cell.text) not in (None, KeyKind.NAME, KeyKind.SETTING, KeyKind.SHOW, KeyKind.ANSWER, *ABOUT_DATA)


def is_section_title(row: Row, key_column: int) -> bool:
    """A lone cell that is no key, and is not a key and its value typed with the wrong separator."""
    if len(row) > 1 or key_column not in row:
        return False
    text = first(row).text
    if text.startswith("'") and text.endswith("'") and kind_of(text) is KeyKind.DERIVATIVE:
        return True  # The last apostrophe closes a quotation, and is no prime.
    for kind, rest in keys_at_start(text):
        if kind is KeyKind.ANSWER:
            continue  # With no sentence beside it, it is a title such as 'Answer: see below'.
        if not rest or _VALUE_AFTER_KEY.match(rest) or (kind is KeyKind.DERIVATIVE and _RATE_AFTER_KEY.match(rest)):
            return False
    return True


def inner_key_column(rows: Sequence[Row]) -> int | None:
    """The column of keys in a tall table that has others to its left, as in `label, name, value`."""
    first_anchored = next((index for index, row in enumerate(rows) if _anchor_columns(row)), None)
    if first_anchored is None:
        return None
    for row in rows[:first_anchored]:
        column = next((column for column, cell in row.items() if is_key_heading(cell)), None)
        if column is not None and column != min(row):
            return column if _anchor_columns(rows[first_anchored]) == [column] else None
    return None


def wide_header(rows: Sequence[Row]) -> int | None:
    """The index of the row that holds the keys, if one does."""
    anchored = [index for index, row in enumerate(rows) if len(row) > 1 and _anchor_columns(row)]
    if not anchored:
        return None
    for index in anchored:
        if ANCHORS <= {folded(cell.text) for cell in rows[index].values()}:
            return index

    leading = [index for index in anchored if is_anchor(first(rows[index]))]
    if not leading:
        is_tall = any(is_anchor(first(row)) for row in rows) or named_header(rows[: anchored[0]]) is not None
        return None if is_tall else anchored[0]

    # A row that begins with an anchor is usually that key and its values, unless it opens the table and is all keys.
    row = rows[leading[0]]
    opens_the_table = all(len(above) == 1 for above in rows[: leading[0]])
    is_all_keys = len(row) > 2 and all(kind_of(cell.text) for cell in row.values())
    return leading[0] if len(leading) == 1 and opens_the_table and is_all_keys else None


def named_header(rows: Sequence[Row]) -> int | None:
    """The index of the first row with a heading such as `value`, or else the last to begin with one such as `name`."""
    candidates = [(index, row) for index, row in enumerate(rows) if len(row) > 1 and not _is_about_data(first(row))]
    for index, row in candidates:
        if any(role_of(cell) in SHARED for cell in row.values()):
            return index
    for index, row in reversed(candidates):
        if is_key_heading(first(row)):
            return index
    return None


def tall_header(rows: Sequence[Row], key_column: int) -> int | None:
    """The index of the header, if there is one. It stands above the first row that is surely a key with its value."""
    first_entry = next((index for index, row in enumerate(rows) if len(row) > 1 and is_surely_key(first(row))), None)
    above = rows[:first_entry]
    if (named := named_header(above)) is not None:
        return named
    keys = {first(row).text for row in rows}
    for index, row in enumerate(above):
        beside = [cell.text for column, cell in row.items() if column > key_column]
        if not beside:
            continue
        is_entry = key_column in row and (_is_text_setting(first(row)) or _are_values(beside, keys))
        return None if is_entry else index
    return None


def name_column(header: Row, body: Sequence[Row]) -> int | None:
    """The column of scenario names in a wide table, if it has one."""
    leftmost = min(first(row).column for row in (header, *body))
    if leftmost not in header:
        return leftmost
    for column, cell in header.items():
        if is_key_heading(cell):
            return column
    if is_surely_key(header[leftmost]) or _is_text_setting(header[leftmost]):
        return None
    keys = {cell.text for cell in header.values()}
    texts = [row[leftmost].text for row in body if leftmost in row]
    holds_values = any(is_number(text) or text in keys or _FORMULA_NOT_SCENARIO_NAME.search(text) for text in texts)
    return leftmost if texts and not holds_values else None


def _anchor_columns(row: Row) -> list[int]:
    return [column for column, cell in row.items() if is_anchor(cell)]


def _is_text_setting(cell: Cell) -> bool:
    """Its values are words, so they look like headings or the names of scenarios."""
    return folded(cell.text) in TEXT_SETTINGS or _is_about_data(cell) or kind_of(cell.text) is KeyKind.ANSWER


def _is_about_data(cell: Cell) -> bool:
    return kind_of(cell.text) in ABOUT_DATA


def _are_values(texts: Sequence[str], keys: Collection[str]) -> bool:
    if len(texts) == 1 and len(texts[0]) < _SHORTEST_LONE_HEADING:
        return True
    return any(is_number(text) or text in keys or _FORMULA_NOT_HEADING.search(text) for text in texts)
