"""`answer:` beside a formula. Any key may end in a colon, so that is a row named `answer`, and no sentence."""

from __future__ import annotations

import re
from collections.abc import Mapping

from reportgen.formula.parser import FormulaError, parse
from reportgen.model.keys import Key, KeyKind
from reportgen.reading import dates
from reportgen.reading.numbers import is_number, plain
from reportgen.reading.table import unsigned
from reportgen.scenario.columns import Layout
from reportgen.scenario.file_calls import has_file_call

_BETWEEN_SWEPT = re.compile(r"\||\s(?:to|step)\s", re.IGNORECASE)


def names_typed_as_answers(keys: Mapping[int, Key], layout: Layout) -> dict[int, Key]:
    """By their index. A file with one sure sentence has none, so there even a lone word is a sentence."""
    answers = {index: key for index, key in keys.items() if key.kind is KeyKind.ANSWER}
    filled = [(index, each.cells[index]) for each in layout.value_columns for index in answers if index in each.cells]
    if any(answers[index].name or not _is_a_value(cell.text) for index, cell in filled):
        return {}
    return {index: Key(KeyKind.NAME, unsigned(layout.keys[index].text)) for index, _ in filled}


def _is_a_value(text: str) -> bool:
    if "{" in text:
        return False
    return has_file_call(text) or all(_is_one_value(part.strip()) for part in _BETWEEN_SWEPT.split(text))


def _is_one_value(text: str) -> bool:
    return is_number(text) or bool(dates.readings(text)) or _parses(text, ".") or _parses(text, ",")


def _parses(text: str, decimal_mark: str) -> bool:
    try:
        parse(plain(text).removeprefix("'"), decimal_mark)
    except FormulaError:
        return False
    return True
