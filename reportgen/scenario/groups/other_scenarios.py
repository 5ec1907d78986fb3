"""Scenarios may list different members. A row for a member that only others list is no mistake in this one."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from reportgen.formula.subscripts import members_in
from reportgen.model.keys import KeyKind
from reportgen.reading.numbers import plain
from reportgen.scenario.columns import Column
from reportgen.scenario.groups.patterns import references_of
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text


def without_absent_members(entries: list[Entry], source: Source, column: Column, warnings: list[Text]) -> list[Entry]:
    """`entries` are the column's. One that it fills itself stays, and is refused."""
    listed = _members(entry.text for entry in entries if entry.key.kind is KeyKind.GROUPS)
    if not listed:
        return entries
    rows = [index for index, key in source.keys.items() if key.kind is KeyKind.GROUPS]
    others = [other for other in source.layout.value_columns if other is not column]
    elsewhere = _members(other.cells[index].text for other in others for index in rows if index in other.cells)
    kept = []
    for entry in entries:
        subscripts = {subscript for reference in references_of(entry.key) for subscript in reference.subscripts}
        absent = sorted(subscripts & (elsewhere - listed))
        is_its_own = column is not source.fallback and entry.cell in column.cells.values()
        if not absent or is_its_own:
            kept.append(entry)
        elif entry.text and (alike := difflib.get_close_matches(absent[0], listed - elsewhere, n=1)):
            warnings.append(
                Text(
                    "{cell}: '{name}' is not used in the scenario '{scenario}', which lists '{other}' and not "
                    "'{member}'. If they are one member, spell them alike.",
                    cell=entry.key_cell.shown_address,
                    name=str(entry.key),
                    scenario=source.name_of(column),
                    other=alike[0],
                    member=absent[0],
                )
            )
    return kept


def _members(lists: Iterable[str]) -> set[str]:
    return {member for text in lists if text for member in members_in(plain(text).removeprefix("'"))}
