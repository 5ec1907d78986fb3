"""Laying a scenario's rows over those of its model."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from reportgen import limits
from reportgen.errors import Cell, Problems, refusal
from reportgen.formula.parser import NAME
from reportgen.formula.to_text import GREEK
from reportgen.model.keys import Key, KeyKind
from reportgen.reading.numbers import plain
from reportgen.scenario.sources import Entry, Library

_NOT_INHERITED = ("title", "language")


@dataclass
class Merged:
    entries: dict[str, Entry] = field(default_factory=dict)  # By identity, the model's first.
    model_entries: dict[str, Entry] = field(default_factory=dict)  # As they were before the scenario replaced any.
    charts: list[Entry] = field(default_factory=list)  # The model's.

    @property
    def states(self) -> list[str]:
        """In the order of their initial values, which is the order that the author reads them in."""
        keys = [entry.key for entry in self.entries.values() if entry.text or entry.key.kind is KeyKind.INITIAL]
        first = [key.name for key in keys if key.kind is KeyKind.INITIAL]
        return list(dict.fromkeys([*first, *(state for key in keys for state in key.states)]))


def spelt_out(name: str) -> str:
    return "".join(GREEK.get(letter, letter) for letter in name.lower())


def words_in(entries: Iterable[Entry]) -> set[str]:
    return {word for entry in entries if not entry.is_text for word in re.findall(NAME, plain(entry.text))}


def merge(entries: list[Entry], library: Library, problems: Problems, through: tuple[Cell, ...] = ()) -> Merged:
    merged = _model_of(entries, library, problems, through)
    merged.model_entries = dict(merged.entries)
    typed, model_states = words_in(entries), merged.states
    known = {*model_states, *(entry.key.name for entry in merged.entries.values() if not entry.is_text)}
    entries = [replace(entry, key=_respelt(entry, known, typed)) for entry in entries] if known else entries
    driven = (entry.key for entry in entries if entry.text and entry.key.kind is not KeyKind.INITIAL)
    states = {*model_states, *(state for key in driven for state in key.states)}
    seen: dict[object, Entry] = {}
    for entry in entries:
        if entry.key.kind is KeyKind.CHART:
            continue
        is_description = not entry.text and entry.key.kind is KeyKind.NAME and entry.key.name in states
        entry = replace(
            entry, key=entry.key if is_description else _resolved(entry.key, states, merged, problems, entry)
        )
        mark = entry.key.identity if entry.key.name else entry.key.route
        if (earlier := seen.setdefault(mark, entry)) is not entry:
            flows = entry.key.kind is KeyKind.FLOW and not entry.key.name
            hint = "Give each flow its own name, as in 'name: S -> I'." if flows else "Keep one of the two."
            cause = (
                f"'{entry.key.identity}' is given twice, in {earlier.key_cell.address} and {entry.key_cell.address}."
            )
            problems.add(entry.key_cell, cause, hint)
        else:
            _lay_over(merged.entries, entry)
    return merged


def _model_of(entries: list[Entry], library: Library, problems: Problems, through: tuple[Cell, ...]) -> Merged:
    named = next((entry for entry in entries if entry.key == Key(KeyKind.SETTING, "model") and entry.text), None)
    if named is None:
        return Merged()
    if len(through) >= limits.INCLUDED_MODELS or named.cell in through:
        cause = f"The model includes itself, or goes past the limit of {limits.INCLUDED_MODELS} included models."
        raise refusal(through[0], f"{cause} See {named.cell.place}.", "Remove the 'model' row that closes the circle.")
    source = library.model(named)
    rows = source.entries(source.fallback)
    merged = merge(rows, library, problems, (*through, named.cell))
    merged.entries = {name: entry for name, entry in merged.entries.items() if name not in _NOT_INHERITED}
    merged.charts = [entry for entry in rows if entry.key.kind is KeyKind.CHART and entry.text] or merged.charts
    return merged


def _lay_over(entries: dict[str, Entry], entry: Entry) -> None:
    under = entries.get(entry.key.identity)
    if under is None:
        entries[entry.key.identity] = entry
    else:
        winner = entry if entry.text or not under.text else under
        entries[entry.key.identity] = replace(winner, description=entry.description.over(under.description))


def _respelt(entry: Entry, known: Collection[str], typed: Collection[str]) -> Key:
    """Beta and β mean the model's beta, unless the file has a use of its own for them."""
    key = entry.key

    def meant(name: str) -> str:
        if name in known or name in typed or not name:
            return name
        matches = [other for other in known if spelt_out(other) == spelt_out(name)]
        is_formula = bool(re.search(r"[^\d\s.,%|eE+−-]", re.sub(r"\b(?:to|step)\b", "", entry.text)))
        one_letter = key.kind is KeyKind.NAME and len(name) == 1 and name.isascii()
        return matches[0] if len(matches) == 1 and not (one_letter and is_formula) else name

    if key.kind in (KeyKind.CHART, KeyKind.SETTING):
        return key
    takes, gives = (tuple((meant(state), count) for state, count in side) for side in key.sides)
    return replace(key, name=meant(key.name), takes=takes, gives=gives)


def _resolved(key: Key, states: Collection[str], merged: Merged, problems: Problems, entry: Entry) -> Key:
    """Bare S is S(0); a flow's name alone, or its arrow alone, is the model's flow."""
    if key.kind is KeyKind.NAME and key.name in states:
        return Key(KeyKind.INITIAL, key.name)
    flows = [other.key for other in merged.model_entries.values() if other.key.kind is KeyKind.FLOW]
    if key.kind is KeyKind.NAME:
        return next((flow for flow in flows if flow.name == key.name), key)
    if key.kind is KeyKind.FLOW and key.name in states:
        problems.add(entry.key_cell, f"'{key.name}' names both a flow and a state.", "Give the flow another name.")
    alike = [flow for flow in flows if flow.route == key.route] if key.kind is KeyKind.FLOW and not key.name else []
    if len(alike) > 1:
        hint = f"Say which to replace: {' or '.join(repr(str(flow)) for flow in alike)}."
        problems.add(entry.key_cell, f"The model has more than one flow {key.arrow}.", hint)
    return alike[0] if alike else key
