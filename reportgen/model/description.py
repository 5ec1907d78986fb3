"""The words that go with a row: its unit, label and note."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.language import LANGUAGES, Language
from reportgen.text import Text, Words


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


NO_DESCRIPTION = Description()


def _own_or_inherited(own: Words, inherited: Words) -> Words:
    """A workbook's Inputs repeat the model's words. Read back, those must stay translatable."""
    if not own:
        return inherited
    is_repeat = isinstance(inherited, Text) and any(own == Language(code)(inherited) for code in LANGUAGES)
    return inherited if is_repeat else own
