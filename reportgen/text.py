"""Sentences that wait for their language: an English template and the values that fill it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Text:
    """The template is a gettext message id. A value is text, a number, another Text, or a tuple of these."""

    template: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", tuple(values.items()))


Words = Text | str  # A plain string is the user's own, and is never translated.
