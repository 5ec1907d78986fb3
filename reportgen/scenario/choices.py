"""Settings that take one of a few words."""

from __future__ import annotations

import re
from collections.abc import Collection

from reportgen.errors import Cell, did_you_mean, quoted, refusal
from reportgen.language import LANGUAGES
from reportgen.model.settings import TIME_UNITS
from reportgen.reading.table import folded
from reportgen.text import Text

_LANGUAGE_NAMES = {
    **dict.fromkeys(["english", "ingles"], "en"),
    **dict.fromkeys(["spanish", "espanol", "castellano"], "es"),
    **dict.fromkeys(["catalan", "catala"], "ca"),
}


def one_of(cell: Cell, text: str, choices: Collection[str], cause: Text) -> str:
    """`cause` is that of the refusal, if it is none of them."""
    word = _as_choice(text)
    if word in choices:
        return word
    hint = did_you_mean(word, choices) or Text("Choose from {choices}.", choices=", ".join(choices))
    raise refusal(cell, cause, hint)


def language_named(cell: Cell, text: str) -> str:
    without_region = _without_region(text)
    return one_of(cell, without_region, LANGUAGES, Text("{text} is not a language.", text=quoted(without_region)))


def language_code(text: str) -> str | None:
    """None if it names no language of ours."""
    word = _as_choice(_without_region(text))
    return word if word in LANGUAGES else None


def _as_choice(text: str) -> str:
    word = re.sub("[-– ]", "_", folded(text))
    return _LANGUAGE_NAMES.get(word, word)


def _without_region(language: str) -> str:
    return re.split("[-_]", language)[0]  # es-MX, en_GB


def time_unit_named(text: str) -> str:
    """Our name for the unit if it is one that we know, or else the user's own word."""
    return TIME_UNITS.get(folded(text), text)
