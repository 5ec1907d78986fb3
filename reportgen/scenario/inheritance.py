"""Laying a scenario's rows over those of its model, which may itself lie over another."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace

from reportgen import limits
from reportgen.errors import Cell, Problems, any_of, refusal
from reportgen.formula.parser import NAME
from reportgen.formula.subscripts import family_of, reference_in, without_subscripts
from reportgen.formula.to_text import GREEK
from reportgen.model.keys import FOR_THE_REPORT, Key, KeyKind
from reportgen.reading.numbers import plain
from reportgen.scenario.file_calls import without_names
from reportgen.scenario.library import Library
from reportgen.scenario.sources import Entry
from reportgen.text import Text

_NOT_INHERITED = ("title", "language")
_MODEL = Key(KeyKind.SETTING, "model")
_ONLY_NUMBERS = re.compile(r"(?:[\d\s.,%|eE+−-]|\bto\b|\bstep\b)*")  # 1e-3, or a sweep: 1 | 2 to 8 step 2


@dataclass
class Merged:
    entries: dict[str, Entry] = field(default_factory=dict)  # By identity, the model's first.
    model_entries: dict[str, Entry] = field(default_factory=dict)  # As they were before the scenario replaced any.
    charts: list[Entry] = field(default_factory=list)  # The model's.
    answers: list[Entry] = field(default_factory=list)  # Likewise.

    @property
    def states(self) -> list[str]:
        """In the order of their initial values, which is the order that the author reads them in."""
        started = [entry.key.name for entry in self.entries.values() if entry.key.kind is KeyKind.INITIAL]
        return list(dict.fromkeys([*started, *driven_states(self.entries.values())]))


def driven_states(entries: Iterable[Entry]) -> list[str]:
    """Those that a filled row changes, as opposed to only starting them."""
    keys = (entry.key for entry in entries if entry.text and entry.key.kind is not KeyKind.INITIAL)
    return [state for key in keys for state in key.states]


def spelt_out(name: str) -> str:
    """The same for beta, Beta and β."""
    return "".join(GREEK.get(letter, letter) for letter in name.lower())


def words_in(entries: Iterable[Entry]) -> set[str]:
    """The names and functions in their formulas, even in those that do not parse."""
    formulas = [text for entry in entries if not entry.is_text for text in entry.formulas]
    return {word for text in formulas for word in re.findall(NAME, without_subscripts(plain(without_names(text))))}


def merge(entries: list[Entry], library: Library, problems: Problems, through: tuple[Cell, ...] = ()) -> Merged:
    """`through` holds the `model` cells that led to these entries, if they are a model's."""
    merged = _model_of(entries, library, problems, through)
    merged.model_entries = dict(merged.entries)
    entries = _in_models_spelling(entries, merged)
    states = set(map(family_of, [*merged.states, *driven_states(entries)]))
    model_flows = [entry.key for entry in merged.model_entries.values() if entry.key.kind is KeyKind.FLOW]
    seen: dict[Hashable, Entry] = {}
    for typed in (entry for entry in entries if entry.key.kind is not KeyKind.SHOW):
        if typed.key.kind in FOR_THE_REPORT:
            continue
        entry = replace(typed, key=_key_meant(typed, states, model_flows, problems), depth=len(through))
        is_unnamed_flow = entry.key.kind is KeyKind.FLOW and not entry.key.name
        earlier = seen.setdefault(entry.key.route if is_unnamed_flow else entry.key.identity, entry)
        if earlier is entry:
            _lay_over(merged.entries, entry)
        else:
            _refuse_repeat(entry, earlier, problems)
    _start_inputs_that_events_set(merged.entries)
    return merged


def _start_inputs_that_events_set(entries: dict[str, Entry]) -> None:
    """An event makes a state of a model's input, such as `contacts`, which starts at the model's value."""
    for name in driven_states(entry for entry in entries.values() if entry.key.kind is KeyKind.EVENT):
        given, start = entries.get(name), Key(KeyKind.INITIAL, name)
        if given and given.text and given.key.kind is KeyKind.NAME:
            entries.setdefault(start.identity, replace(given, key=start))


def _model_of(entries: list[Entry], library: Library, problems: Problems, through: tuple[Cell, ...]) -> Merged:
    named = next((entry for entry in entries if entry.key == _MODEL and entry.text), None)
    if named is None:
        return Merged()
    if len(through) >= limits.INCLUDED_MODELS or named.cell in through:
        cause = Text(
            "The model includes itself, or goes past the limit of {limit} included models. See {cell}.",
            limit=limits.INCLUDED_MODELS,
            cell=named.cell.shown_address,
        )
        raise refusal(through[0], cause, Text("Remove the 'model' row that closes the circle."))
    source = library.model(named)
    rows = source.entries(source.fallback)
    merged = merge(rows, library, problems, (*through, named.cell))
    merged.entries = {name: entry for name, entry in merged.entries.items() if name not in _NOT_INHERITED}
    merged.charts = [entry for entry in rows if entry.key.kind is KeyKind.CHART and entry.text] or merged.charts
    merged.answers = [entry for entry in rows if entry.key.kind is KeyKind.ANSWER and entry.text] or merged.answers
    return merged


def _lay_over(entries: dict[str, Entry], entry: Entry) -> None:
    """A blank row keeps the model's value, and may still describe it."""
    under = entries.get(entry.key.identity)
    if under is None:
        entries[entry.key.identity] = entry
    else:
        winner = under if under.text and not entry.text else entry
        entries[entry.key.identity] = replace(winner, description=entry.description.over(under.description))


def _refuse_repeat(entry: Entry, earlier: Entry, problems: Problems) -> None:
    cause = Text(
        "'{name}' is given twice, in {first} and {second}.",
        name=entry.key.identity,
        first=earlier.key_cell.address,
        second=entry.key_cell.address,
    )
    is_unnamed_flow = entry.key.kind is KeyKind.FLOW and not entry.key.name
    hint = (
        Text("Give each flow its own name, as in 'name: S -> I'.") if is_unnamed_flow else Text("Keep one of the two.")
    )
    problems.add(entry.key_cell, cause, hint)


def _in_models_spelling(entries: list[Entry], model: Merged) -> list[Entry]:
    """Beta and β mean the model's beta, unless the file's formulas have a use of their own for them."""
    known = {*model.states, *(entry.key.name for entry in model.entries.values() if not entry.is_text)}
    if not known:
        return entries
    known = set(map(family_of, known))
    kept = known | words_in(entries)
    return [replace(entry, key=_respelt(entry, known, kept)) for entry in entries]


def _respelt(entry: Entry, known: Collection[str], kept: Collection[str]) -> Key:
    key = entry.key
    if key.kind in (*FOR_THE_REPORT, KeyKind.SETTING, KeyKind.WHERE, KeyKind.GROUPS) or key.name == "t":
        return key
    is_one_letter = key.kind is KeyKind.NAME and len(family_of(key.name)) == 1 and key.name[0].isascii()
    if is_one_letter and not _ONLY_NUMBERS.fullmatch(entry.text):
        return key  # As in s = S/N: a new quantity, and not the model's S.

    def meant(name: str) -> str:
        reference = reference_in(name)
        return str(reference._replace(family=family_meant(reference.family)))

    def family_meant(name: str) -> str:
        if not name or name in kept:
            return name
        matches = [other for other in known if spelt_out(other) == spelt_out(name)]
        return matches[0] if len(matches) == 1 else name

    return key.renamed(meant)


def _key_meant(entry: Entry, states: Collection[str], model_flows: list[Key], problems: Problems) -> Key:
    """Bare S with a value is S(0); a flow's name alone, or its arrow alone, is the model's flow."""
    key = entry.key
    if key.kind is KeyKind.NAME and family_of(key.name) in states:
        return Key(KeyKind.INITIAL, key.name) if entry.text else key
    if key.kind is KeyKind.NAME:
        return next((flow for flow in model_flows if flow.name == key.name), key)
    if key.kind is not KeyKind.FLOW:
        return key
    if family_of(key.name) in states:
        cause = Text("'{name}' names both a flow and a state.", name=key.name)
        problems.add(entry.key_cell, cause, Text("Give the flow another name."))
    if key.name:
        return key
    alike = [flow for flow in model_flows if flow.route == key.route]
    if len(alike) > 1:
        hint = Text("Say which to replace: {choices}.", choices=any_of(repr(str(flow)) for flow in alike))
        problems.add(entry.key_cell, Text("The model has more than one flow {arrow}.", arrow=key.arrow), hint)
    return alike[0] if alike else key
