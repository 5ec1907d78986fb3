"""The setting `fitted_from`, by which a scenario takes the values that another has fitted."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from reportgen.errors import Cell, Problems, ScenarioError, did_you_mean, listed, quoted, refusal
from reportgen.formula.parser import NAME
from reportgen.model.keys import Key, KeyKind
from reportgen.model.settings import FITTED_FROM
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.columns import Column
from reportgen.scenario.inheritance import merge, words_in
from reportgen.scenario.library import Library
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text

_SETTING = Key(KeyKind.SETTING, FITTED_FROM)
_PLAIN_WORDS = re.compile(rf"{NAME}(?: \w+)*")
_CALLS_FIT = re.compile(r"\bFIT\s*\(", re.IGNORECASE)
_MOST_SUGGESTED = 8


def recognise_setting(source: Source, library: Library) -> None:
    """Turn the row into the setting, unless the file has a use of its own for that name, as a stored one may."""
    for index, key in source.keys.items():
        if key.kind is KeyKind.NAME and key.name.lower() == FITTED_FROM and not _is_own_name(source, library, index):
            source.keys[index] = _SETTING


def _is_own_name(source: Source, library: Library, index: int) -> bool:
    columns, known, read = source.layout.value_columns, {"t"}, set[str]()
    for column in columns:
        entries = source.entries(column)
        known.update(entry.key.name for entry in entries)
        charted = " ".join(entry.text for entry in entries if entry.key.kind is KeyKind.CHART)
        read.update(words_in(entries), re.findall(NAME, charted))
        with suppress(ScenarioError):  # It is refused when the scenario is built.
            merged = merge(entries, library, Problems())
            known.update(merged.entries, merged.states)
            read.update(merged.model_entries, merged.states)

    def may_name_a_scenario(text: str) -> bool:
        if column := _column_named(source, text):
            is_a_formula = text in known or is_number(text)
            return not is_a_formula or any(_CALLS_FIT.search(entry.text) for entry in source.entries(column))
        return text not in known and bool(_PLAIN_WORDS.fullmatch(text))

    texts = [column.cells[index].text for column in columns if index in column.cells]
    return source.keys[index].name in read or not any(map(may_name_a_scenario, texts))


def _column_named(source: Source, text: str) -> Column | None:
    def spelling(name: str) -> str:
        return folded(name).replace("_", " ")

    columns = source.layout.value_columns
    alike = (column for column in columns if spelling(text) in (spelling(column.name), source.name_of(column)))
    return next((column for column in columns if column.name == text), None) or next(alike, None)


def _cell_of_setting(source: Source, column: Column) -> Cell | None:
    """Shared by all, the row does not apply to the scenario that it names."""
    entry = next((entry for entry in source.entries(column) if entry.key == _SETTING and entry.text), None)
    if entry is None:
        return None
    is_inherited = entry.cell not in column.cells.values()
    return None if is_inherited and _column_named(source, entry.text) is column else entry.cell


def fitting_column(source: Source, column: Column) -> Column | None:
    """The scenario whose fit this one takes, by way of any others that only take it."""
    chain = [column]
    while cell := _cell_of_setting(source, chain[-1]):
        named = _column_named(source, cell.text)
        if named is None:
            others = [each.name for each in source.scenarios if each is not chain[-1]]
            choices = (
                Text("Choose from {choices}.", choices=listed(others, _MOST_SUGGESTED))
                if others
                else Text("Add a column for each scenario.")
            )
            cause = Text("{text} is not a scenario.", text=quoted(cell.text))
            raise refusal(cell, cause, did_you_mean(cell.text, others) or choices)
        if any(named is each for each in chain):
            circle = listed([source.name_of(each) for each in (*chain, named)], _MOST_SUGGESTED, " → ")
            hint = Text("Leave fitted_from blank in the scenario that is fitted to the data.")
            raise refusal(cell, Text("fitted_from goes in a circle: {circle}.", circle=circle), hint)
        chain.append(named)
    return chain[-1] if len(chain) > 1 else None


def entries_of(source: Source, column: Column, fitting: Column | None) -> list[Entry]:
    """A cell that is left blank takes the FIT of the `fitting` scenario, before any shared value."""
    entries = source.entries(column)
    if fitting is None:
        return [replace(entry, part="") if entry.key == _SETTING else entry for entry in entries]
    theirs = source.entries(fitting)
    return [
        fitted if not fitted.is_text and _CALLS_FIT.search(fitted.text) and index not in column.cells else own
        for index, own, fitted in zip(source.keys, entries, theirs, strict=True)
    ]
