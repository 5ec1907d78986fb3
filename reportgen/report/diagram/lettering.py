"""Labels in lines, and the room that they take. No font is at hand, so widths are those of a wide one, DejaVu Sans."""

from __future__ import annotations

import textwrap
import unicodedata

from reportgen.report.document.drawing import LETTER_SIZE

LETTERS_IN_A_LINE, MOST_LINES = 16, 4
LONGEST_WORD = 24  # A longer one is broken.

# In units of the letters' size.
_WIDTHS = {**dict.fromkeys("iljíïI.,:;·'/ ", 0.34), **dict.fromkeys("ftr()[]-₀₁₂₃₄₅₆₇₈₉²³", 0.42)}
_WIDTHS |= dict.fromkeys("mwMW%@…", 1.0)
_SMALL_LETTER, _CAPITAL_OR_SIGN, _IDEOGRAPH = 0.64, 0.84, 1.05


def text_width(text: str) -> float:
    return LETTER_SIZE * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return _IDEOGRAPH
    return _WIDTHS.get(letter, _SMALL_LETTER if letter.islower() or letter.isdigit() else _CAPITAL_OR_SIGN)


def in_lines(label: str) -> list[str]:
    """An ellipsis shows where a very long one was cut."""
    words = "".join(letter if letter.isprintable() else " " for letter in label).split()
    text, longest = " ".join(words), min(LONGEST_WORD, max(map(len, words), default=0))
    lines = textwrap.wrap(text, max(LETTERS_IN_A_LINE, longest))
    if len(lines) < MOST_LINES:
        return lines
    return textwrap.wrap(text, LONGEST_WORD, max_lines=MOST_LINES, placeholder="…")
