"""Sentences, numbers and dates in the reader's language."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from functools import cache

from reportgen.catalogues import catalogue, translation
from reportgen.text import Address, Formatted, Text, Translated, Words, in_language

LANGUAGES = ("en", "es", "ca")
_LOCALES = {"en": "en_GB", "es": "es", "ca": "ca"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
DIGITS = 4  # Significant ones.
_AS_GOOD_AS_ALL = 1e-6  # The solver's own error.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e12  # Beyond these, a reader would have to count zeros.


@cache
def is_our_wording(text: str) -> bool:
    """Whether it is an entry of the reports' catalogues, in any language."""
    return any(text.lower() in entry for code in _LOCALES for entry in catalogue(code).items())


@cache
def _marks(code: str) -> dict[int, str]:
    """A table for `str.translate`, from the English decimal and thousands marks."""
    if code == "en":
        return {}
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord("."): get_decimal_symbol(_LOCALES[code]), ord(","): get_group_symbol(_LOCALES[code])}


def decimals_for(value: float, digits: int) -> int:
    """Decimal places that show `digits` significant digits."""
    if value == 0:
        return 0
    exponent = math.floor(math.log10(abs(value)))
    return max(0, digits - 1 - exponent)


def is_scientific(value: float) -> bool:
    return value != 0 and not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN


@dataclass(frozen=True)
class Language:
    """Call it with some words to have them in the language."""

    code: str = "en"

    @property
    def decimal_mark(self) -> str:
        return ".".translate(_marks(self.code))

    def __call__(self, words: Words) -> str:
        if isinstance(words, str):
            return in_language(words, self.code)
        template = translation(words.template, self.code)
        if not words.values:
            return template  # It may be a model's label, whose braces are no fields.
        spelt = {field: self._spell(value) for field, value in words.values}
        for field, text in spelt.items():
            if text.endswith("."):  # The point of "16 de gen." ends the sentence too.
                template = template.replace(f"{{{field}}}.", f"{{{field}}}")
        return template.format(**spelt)

    def _spell(self, value: object) -> str:
        if isinstance(value, tuple):
            return ", ".join(map(self._spell, value))
        if isinstance(value, Address):
            return self.address(value)
        if isinstance(value, datetime.date):
            return self.date(value)
        if isinstance(value, Formatted):
            return value.english.translate(_marks(self.code))
        if isinstance(value, int | float):
            return self.number(value)
        return self(value) if isinstance(value, Text | Translated) else str(value)

    def address(self, address: Address) -> str:
        return str(address)

    def number(self, value: float, digits: int = DIGITS) -> str:
        if not math.isfinite(value):
            return "–"
        if is_scientific(value):
            mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
            plain = f"{_trimmed(mantissa)}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        else:
            plain = _trimmed(f"{value:z,.{decimals_for(value, digits)}f}")  # With z, -0.0 is 0.
        return plain.replace("-", "−").translate(_marks(self.code))

    def percent(self, share: float, digits: int = 3) -> str:
        """With more digits where fewer would make nearly all into all."""
        while float(f"{share:.{digits}g}") == 1 and _AS_GOOD_AS_ALL < 1 - share:
            digits += 1
        return self.number(100 * share, digits) + ("%" if self.code == "en" else "\u00a0%")

    def date(self, day: datetime.date, pattern: str = "d MMM y") -> str:
        from babel.dates import format_date

        return format_date(day, pattern, locale=_LOCALES[self.code])


def _trimmed(digits: str) -> str:
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


ENGLISH = Language()
