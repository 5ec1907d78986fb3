"""The part of a data file that a scenario asks for: its `observed:` rows name columns, and its `where:` rows values."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reportgen.errors import all_of, quoted, refusal
from reportgen.model.keys import KeyKind
from reportgen.reading.data_file import DataFile
from reportgen.scenario.sources import Entry
from reportgen.text import Text

_PLUS = re.compile(r"(\+)")


@dataclass(frozen=True)
class Selection:
    series: tuple[Entry, ...]  # The rows `observed: x`. Without any, columns are matched by name.
    time: Entry | None  # The row `observed: t`.
    conditions: tuple[Entry, ...]  # The rows `where: heading`.

    @property
    def text(self) -> str:
        """The same for selections that ask for the same cells. Workbooks store it."""
        conditions = sorted((entry.key.name, entry.text) for entry in self.conditions)
        return json.dumps([sorted(entry.text for entry in self.series), self.time and self.time.text, conditions])


@dataclass(frozen=True)
class Place:
    """The rows that meet every condition."""

    rows: Sequence[int]
    columns: frozenset[int]  # Those of the conditions.
    warnings: tuple[Text, ...]


def selection_in(entries: Mapping[str, Entry]) -> Selection:
    filled = [entry for entry in entries.values() if entry.text]
    observed = [entry for entry in filled if entry.key.kind is KeyKind.OBSERVED]
    return Selection(
        series=tuple(entry for entry in observed if entry.key.name != "t"),
        time=next((entry for entry in observed if entry.key.name == "t"), None),
        conditions=tuple(entry for entry in filled if entry.key.kind is KeyKind.WHERE),
    )


def place_in(data: DataFile, conditions: Sequence[Entry]) -> Place:
    rows: Sequence[int] = data.rows
    columns, warnings = set(), []
    for number, entry in enumerate(conditions):
        column = data.column_headed(entry.key.name, entry.key_cell)
        columns.add(column)
        spellings = data.spellings_of(entry.text, column, entry.cell)
        if entry.text in spellings:  # Then 'a' and 'A' may well be two groups.
            warnings += [_other_spelling(entry, other) for other in spellings if other != entry.text]
            spellings = [entry.text]
        matching = {index for text in spellings for index in data.rows_by_text(column)[text]}
        rows = sorted(matching.intersection(rows) if number else matching)
        if not rows:
            wanted = all_of(
                Text("{text} under {heading}", text=quoted(each.text), heading=quoted(each.key.name))
                for each in conditions
            )
            cause = Text("No one row of {file} has {wanted}.", file=data.name, wanted=wanted)
            raise refusal(entry.cell, cause, Text("Change one of them, or clear it."))
    return Place(rows, frozenset(columns), tuple(warnings))


def columns_added(data: DataFile, entry: Entry) -> list[int]:
    """Those that the cell joins by +. A heading may hold a + of its own, so the longest that fits is taken."""
    pieces = _PLUS.split(entry.text)  # Headings at the even places, and signs between them.
    columns = []
    while pieces:
        lengths = range(len(pieces), 0, -2)
        length = next((each for each in lengths if data.columns_headed("".join(pieces[:each]).strip())), 1)
        columns.append(data.column_headed("".join(pieces[:length]).strip(), entry.cell))
        pieces = pieces[length + 1 :]
    return columns


def _other_spelling(entry: Entry, other: str) -> Text:
    return Text(
        "{cell}: some rows of the data have '{other}', and are left out. If that is '{value}' too, spell them alike.",
        cell=entry.cell.shown_address,
        other=other,
        value=entry.text,
    )
