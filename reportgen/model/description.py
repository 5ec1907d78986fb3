"""The words that go with a row: its unit, label and note."""

from __future__ import annotations

import re
from dataclasses import dataclass

from reportgen.language import LANGUAGES, Language
from reportgen.text import Text, Translated, Words

_ABOUT_THE_START = re.compile(
    r"""
      \b(?:init|inici|start|at\ first|al\ principi|comen|comien)  # Initial cases, Casos iniciales
    | \(0\) | t\ ?=\ ?0                                           # Cases at t = 0
    """,
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Description:
    unit: Words = ""
    label: Words = ""
    note: Words = ""
    inherits_unit: bool = False

    def over(self, inherited: Description) -> Description:
        """This description, with its blanks filled from the model's."""
        unit = _own_or_inherited(self.unit, inherited.unit)
        label = _own_or_inherited(self.label, inherited.label)
        note = _own_or_inherited(self.note, inherited.note)
        return Description(unit, label, note, inherits_unit=unit != self.unit)

    def of_series(self) -> Description:
        """What an initial value's description says of its state. A label such as 'Initial cases' does not suit one."""
        is_about_the_start = isinstance(self.label, str) and _ABOUT_THE_START.search(self.label)
        return Description(self.unit, "" if is_about_the_start else self.label)


NO_DESCRIPTION = Description()


def _own_or_inherited(own: Words, inherited: Words) -> Words:
    """A workbook's Inputs repeat the model's words. Read back, those must stay translatable."""
    if not own:
        return inherited
    is_repeat = not isinstance(own, Translated) and any(own == Language(code)(inherited) for code in LANGUAGES)
    return inherited if is_repeat and isinstance(inherited, Text | Translated) else own
