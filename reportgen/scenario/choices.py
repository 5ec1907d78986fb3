"""Settings that take one of a few words."""

from __future__ import annotations

import difflib
from collections.abc import Collection

from reportgen.errors import Cell, quoted, refusal
from reportgen.reading.table import folded

_LANGUAGE_NAMES = {"english": "en", "ingles": "en", "spanish": "es", "espanol": "es", "castellano": "es"}
_LANGUAGE_NAMES |= {"catalan": "ca", "catala": "ca"}


def one_of(cell: Cell, text: str, choices: Collection[str], what: str) -> str:
    word = folded(text).replace("-", "_").replace("–", "_").replace(" ", "_")
    word = _LANGUAGE_NAMES.get(word, word)
    if word in choices:
        return word
    close = difflib.get_close_matches(word, choices, n=1)
    hint = f"Did you mean '{close[0]}'?" if close else f"Choose from {', '.join(choices)}."
    raise refusal(cell, f"{quoted(text)} is not a {what}.", hint)
