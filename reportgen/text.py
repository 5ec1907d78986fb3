"""Sentences that wait for their language: an English template and the values that fill it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Formatted:
    """A number in one of Python's formats, such as ".6g". A language changes only its decimal and thousands marks."""

    english: str

    def __init__(self, value: float, spec: str) -> None:
        object.__setattr__(self, "english", format(value, spec))


@dataclass(frozen=True, init=False)
class Text:
    """The template is a gettext message id. A value is text, a number, another Text, or a tuple of these."""

    template: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", tuple(values.items()))

    def with_strings(self, change: Callable[[str], str]) -> Text:
        """The same sentence, with each string that fills it changed."""

        def changed(value: object) -> object:
            if isinstance(value, tuple):
                return tuple(map(changed, value))
            if isinstance(value, Text):
                return value.with_strings(change)
            return change(value) if isinstance(value, str) and not isinstance(value, Address) else value

        return Text(self.template, **{field: changed(value) for field, value in self.values})


class Translated(str):
    """The user's own words, with those that they gave for other languages. To all else it is the plain string."""

    translations: Mapping[str, str]  # By the language's code.

    def __new__(cls, text: str, translations: Mapping[str, str] | None = None) -> Translated:
        words = super().__new__(cls, text)
        words.translations = translations or {}
        return words


class Address(str):
    """A cell's, in a sentence. It remembers which cell, so that a workbook can name its own copy instead."""

    place: tuple[str, int, int]  # The file, the row and the column.

    def __new__(cls, text: str, place: tuple[str, int, int] = ("", 0, 0)) -> Address:
        address = super().__new__(cls, text)
        address.place = place
        return address


def in_language(text: str, code: str) -> str:
    return (text.translations.get(code) if isinstance(text, Translated) else "") or str(text)


def combined(texts: Sequence[str], join: Callable[[list[str]], str]) -> str:
    """Joined in the same way in each language that any of them has."""
    codes = {code for text in texts if isinstance(text, Translated) for code in text.translations}
    in_each = {code: join([in_language(text, code) for text in texts]) for code in sorted(codes)}
    return Translated(join(list(texts)), in_each) if codes else join(list(texts))


def reworded(text: str, change: Callable[[str], str]) -> str:
    """With the same change in each of its languages."""
    return combined([text], lambda texts: change(*texts))


Words = Text | str  # A string is the user's own, and is translated only by them.
