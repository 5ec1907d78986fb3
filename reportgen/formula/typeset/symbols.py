"""Names and numbers in print: β for beta, N₁ for N1, and groups as subscripts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal

from reportgen.formula import names
from reportgen.formula.subscripts import STAR, Reference, family_of, reference_in
from reportgen.formula.to_text import GREEK
from reportgen.formula.tree import Number
from reportgen.formula.typeset import boxes
from reportgen.formula.typeset.boxes import Box, Row
from reportgen.language import Language

# Omicron looks like o, and π is the number. Capitals are those that look like no Latin letter, nor like a sum.
_LETTERS = {name: letter for letter, name in GREEK.items() if letter not in "οπςµϕ"}
_LETTERS |= {name.title(): letter.upper() for name, letter in _LETTERS.items() if letter in "γδθλξφψω"}
_LETTER_AND_SUBSCRIPT = re.compile(rf"({'|'.join(_LETTERS)}|[^\W\d_])([0-9]*)(?:_([^\W_]+))?")
_SUBSCRIPT_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_THOUSANDS = re.compile(r"(?<=\d)(?=(?:\d{3})+$)")
MOST_UNGROUPED_DIGITS = 4


class Symbols:
    def __init__(self, used: Iterable[str], kinds: Mapping[str, tuple[str, ...]]) -> None:
        """`used` holds a model's names, and `kinds` the kinds of group of each family."""
        self.families = {family_of(name) for name in used}
        self._kinds = kinds
        self._looks = Counter(_split(family) for family in self.families)

    def of(self, name: str) -> Row:
        reference = reference_in(name)
        family = reference.family
        letter, below = _split(family)
        if self._looks[letter, below] > 1:  # Such as N1 and N_1, which must not look alike.
            letter, below = family, ()
        symbol = boxes.identifier(letter)
        if subscript := ", ".join([*below, *self._subscripts(reference)]):
            plain = letter + "".join(map(_plain_subscript, below))
            symbol = boxes.lowered(symbol, subscript, names.member(plain, reference.subscripts))
        return (symbol, *boxes.fenced((boxes.number("0"),))) if reference.is_initial else (symbol,)

    def indices(self, reference: Reference) -> list[str]:
        """What its stars run over."""
        pairs = zip(reference.subscripts, self._subscripts(reference), strict=True)
        return [shown for typed, shown in pairs if typed == STAR]

    def _subscripts(self, reference: Reference) -> list[str]:
        """A star is its kind of group with a prime, to tell it from the row's own member."""
        kinds = self._kinds.get(reference.family)
        return [f"{kinds[at]}′" if each == STAR and kinds else each for at, each in enumerate(reference.subscripts)]


def _split(family: str) -> tuple[str, tuple[str, ...]]:
    """A letter and what goes below it; or the whole name, if it is a word."""
    match = _LETTER_AND_SUBSCRIPT.fullmatch(family)
    if match is None:
        return family, ()
    letter, *below = match.groups()
    return _LETTERS.get(letter, letter), tuple(filter(None, below))


def _plain_subscript(text: str) -> str:
    return text.translate(_SUBSCRIPT_DIGITS) if text.isdigit() else f"_{text}"


def digits_and_exponent(number: Number, say: Language) -> tuple[Box, int]:
    """Its size with every digit, and its power of ten. Spaces mark thousands, since commas part arguments."""
    digits, _, exponent = repr(abs(number.value)).removesuffix(".0").partition("e")
    if number.percent:
        digits, exponent = f"{Decimal(repr(abs(number.value))).scaleb(2).normalize():f}", ""
    whole, point, decimals = digits.partition(".")
    if len(whole) > MOST_UNGROUPED_DIGITS:
        whole = _THOUSANDS.sub("\u00a0", whole)
    percent_sign = say.percent(0).removeprefix("0") if number.percent else ""
    return boxes.number(whole + (point and say.decimal_mark) + decimals + percent_sign), int(exponent or 0)
