"""How much room text takes, roughly, since only Excel can measure it. Widths are in digits, as Excel's are."""

from __future__ import annotations

import math

NARROW, WIDE, IDEOGRAPH = 0.55, 1.3, 2
FIRST_IDEOGRAPH = "\u2e80"
BOLD_WIDENING = 1.15
PADDING = 2  # Of a column, beside its text.


def text_width(text: str) -> float:
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter >= FIRST_IDEOGRAPH:
        return IDEOGRAPH
    if letter in "iljtf.,:;'|() ":
        return NARROW
    return WIDE if letter.isupper() or letter in "mw%" else 1


def heading_width(text: str) -> float:
    """Of a column that holds it in bold, on one line."""
    return BOLD_WIDENING * text_width(text) + PADDING


def wrapped_heading_width(heading: str) -> float:
    """Of a column that breaks none of its words."""
    return max(map(heading_width, heading.split()), default=PADDING)


def lines_in(text: str, width: float) -> int:
    lines = 0
    for paragraph in text.split("\n"):
        used = math.inf  # Of the current line. A paragraph starts a new one.
        for word in paragraph.split(" "):
            size = text_width(word) + NARROW
            if used + size <= width:
                used += size
            else:
                lines += math.ceil(size / width)
                used = size % width or width
    return lines


def within(width: float, least: float, most: float) -> float:
    return min(most, max(least, width))
