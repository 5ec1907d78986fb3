"""Telling a column of prose, under whatever heading, from a scenario.

A scenario with a slip in it must be refused and not dropped. So one number makes a scenario, and a cell that could be
a spoilt value, such as '0.3 per day' or 'twice beta', counts against prose.
"""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from enum import Enum, auto

from reportgen.errors import Cell
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.methods import METHODS
from reportgen.model.settings import TEXT_SETTINGS
from reportgen.reading import dates
from reportgen.reading.headings import Role
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.file_calls import without_names
from reportgen.scenario.key_grammar import kind_of

_NAME = re.compile(r"[^\W\d]\w*")
_WORDS_IN_A_ROW = re.compile(r"[^\W\d_][.,:;]?\s+\(?[^\W\d_]")  # No formula has these.
_AS_A_VALUE_IS_TYPED = re.compile(r"^[-+=(.,\d]|[*^|<>=]|\w\(")
_RANGE = re.compile(r"\sto\s.*\sstep\s", re.IGNORECASE)
_JUST_A_FILE_CALL = re.compile(r"=?\w+\(_+\)")  # Once its names are blanked out.
_WORDS_OF_A_SENTENCE = 4  # So many are prose even beside a formula or after a number.
_SHORTEST_WORD = 4  # A shorter one is likelier a symbol.
_LIKENESS = 0.8
_HOLD_WORDS = (KeyKind.CHART, KeyKind.ANSWER, KeyKind.GROUPS, KeyKind.SHOW, *ABOUT_DATA)


class _Look(Enum):
    VALUE = auto()
    DOUBTFUL = auto()
    WORD = auto()
    PHRASE = auto()
    SILENT = auto()  # Words belong there in any case, as in a title.


def with_prose_as_notes(layout: Layout) -> Layout:
    names = {name for key in layout.keys if kind_of(key.text) not in _HOLD_WORDS for name in _NAME.findall(key.text)}
    if layout.is_wide:
        layout = _without_prose_keys(layout, names)

    def judged(column: Column) -> Column:
        cells = ((layout.keys[index], cell) for index, cell in column.cells.items())
        return replace(column, role=Role.NOTE) if column.role is Role.SCENARIO and _is_prose(cells, names) else column

    noted = replace(layout, columns=tuple(map(judged, layout.columns)))
    return noted if noted.value_columns else layout


def _without_prose_keys(layout: Layout, names: Collection[str]) -> Layout:
    """In a wide table, the heading of a column of prose stands among the keys."""

    def heads_prose(index: int, key: Cell) -> bool:
        cells = ((key, column.cells[index]) for column in layout.value_columns if index in column.cells)
        return kind_of(key.text) in (None, KeyKind.NAME) and _is_prose(cells, names)

    kept = layout.with_keys([index for index, key in enumerate(layout.keys) if not heads_prose(index, key)])
    return replace(kept, prose_headings=tuple(set(layout.keys) - set(kept.keys)))


def _is_prose(cells: Iterable[tuple[Cell, Cell]], names: Collection[str]) -> bool:
    """Each cell comes after its key."""
    count: Counter[_Look] = Counter()
    capitals = 0
    for key, cell in cells:
        look = _look(cell.text, key, names)
        if look is _Look.VALUE:
            return False
        count[look] += 1
        capitals += look in (_Look.WORD, _Look.PHRASE) and cell.text[0].isupper()
    if count[_Look.PHRASE] + count[_Look.WORD] <= 2 * count[_Look.DOUBTFUL]:
        return False
    # A lone 'two years', or 'high' and 'fast', may be values put into words.
    if count[_Look.PHRASE]:
        return capitals > 0 or count[_Look.PHRASE] + count[_Look.WORD] > 1
    return not count[_Look.DOUBTFUL] and (capitals > 1 or count[_Look.WORD] > 2)


def _look(text: str, key: Cell, names: Collection[str]) -> _Look:
    setting = folded(key.text)
    if is_number(text) or dates.readings(text) or (setting == "method" and folded(text) in METHODS):
        return _Look.VALUE
    if setting in ("model", "method", "data") and not text.istitle() and " " not in text:
        return _Look.DOUBTFUL
    if setting in TEXT_SETTINGS or kind_of(key.text) in _HOLD_WORDS:
        return _Look.SILENT
    if _JUST_A_FILE_CALL.fullmatch(without_names(text)):
        return _Look.DOUBTFUL  # Its names may be any words.
    if text.isalpha():
        others = [name for name in names if name != key.text]
        is_like_a_name = len(text) < _SHORTEST_WORD or difflib.get_close_matches(text, others, 1, _LIKENESS)
        return _Look.DOUBTFUL if is_like_a_name else _Look.WORD
    words = [word for word in _NAME.findall(text) if word.isalpha() and len(word) > 1 and word not in names]
    if _AS_A_VALUE_IS_TYPED.search(text):
        is_phrase = sum(not word.isupper() for word in words) >= _WORDS_OF_A_SENTENCE
    else:
        is_phrase = len(words) > 1
    return _Look.PHRASE if is_phrase and _WORDS_IN_A_ROW.search(text) and not _RANGE.search(text) else _Look.DOUBTFUL
