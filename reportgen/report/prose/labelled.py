"""A remark as the reader of a report needs it, who may never have seen the file: with labels in place of keys."""

from __future__ import annotations

import re

from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.results.unanswered import IF_NONE
from reportgen.report.formatter import Formatter
from reportgen.text import Text

_FIELDS_OF_KEYS = ("name", "names", "series", "level")
_PLAIN_DECIMAL = re.compile(r"-?\d+\.\d+%?")


def labelled(words: Formatter, remark: Remark) -> Text | None:
    """None if another remark says it better."""
    wording = remark.text if remark.for_a_reader is None else remark.for_a_reader
    if not wording:
        return None
    said = words.say(wording)
    if lead := IF_NONE.match(said):
        sentence = said[lead.end() :]
        return Text("{sentence}.", sentence=sentence[0].upper() + sentence[1:].removesuffix("."))
    return with_labels(words, wording if isinstance(wording, Text) else remark.text)


def with_labels(words: Formatter, text: Text) -> Text:
    """Labels are quoted, since a sentence cannot know their gender or number."""

    def changed(field: str, value: object) -> object:
        if isinstance(value, Text):
            return with_labels(words, value)
        if isinstance(value, tuple):
            return tuple(changed(field, each) for each in value)
        if field not in _FIELDS_OF_KEYS or not isinstance(value, str):
            return value
        if _PLAIN_DECIMAL.fullmatch(value):
            return value.replace(".", words.say.decimal_mark)
        return Text("“{name}”", name=words.label(value)) if words.has_label(value) else value

    return Text(text.template, **{field: changed(field, value) for field, value in text.values})
