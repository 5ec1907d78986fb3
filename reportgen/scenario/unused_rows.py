"""Rows that nothing uses.

A misspelt input leaves the model's own value in force, and gives a wrong answer that looks right. So an unused number
whose name is close to a wanted one is refused. An unused formula may be an output, so it gets at most a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from reportgen.errors import Cell, Problem, Problems, ScenarioError, any_of
from reportgen.formula import names
from reportgen.formula.parser import NAME
from reportgen.formula.subscripts import family_of, without_subscripts
from reportgen.model.keys import KeyKind
from reportgen.model.settings import SETTINGS, TEXT_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.reading.table import first, unsigned
from reportgen.scenario import forecasts, misspellings
from reportgen.scenario.answers.sentences import formulas_in
from reportgen.scenario.file_calls import TABLE, file_call_in
from reportgen.scenario.inheritance import Merged, driven_states, words_in
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text

_INPUT_KINDS = (KeyKind.NAME, KeyKind.INITIAL)


@dataclass(frozen=True)
class _Usage:
    """Over the whole file: a row counts as used if any scenario uses it."""

    words: set[str]  # Those in formulas and charts, and the rows of the models.
    states: set[str]  # Those that some rate changes.


def unused_rows(variants: Sequence[Merged], filled: Sequence[Entry], problems: Problems) -> Iterator[Text]:
    """`filled` holds every filled cell of the file."""
    usage = _usage(variants, filled)
    judged = set()
    for merged in variants:
        for entry in merged.entries.values():
            if entry.own and entry.text and _is_unused(entry, usage) and entry.key_cell not in judged:
                judged.add(entry.key_cell)
                yield from _judge(entry, merged, usage, problems)


def used_names(variants: Sequence[Merged], filled: Sequence[Entry]) -> set[str]:
    return _usage(variants, filled).words


def with_misspelt_settings_named(source: Source, problems: list[Problem]) -> list[Problem]:
    """`metod,euler` fails as a formula, but the mistake is in its key."""
    better: dict[Cell | str, Problem] = {}
    for index, key in source.keys.items():
        if key.kind is KeyKind.NAME and (meant := misspellings.known_name(key.name, TEXT_SETTINGS)):
            problem = Problem(
                source.layout.keys[index],
                Text("'{name}' is not a setting.", name=key.name),
                Text("Did you mean '{meant}'?", meant=meant),
            )
            better |= {column.cells[index]: problem for column in source.layout.columns if index in column.cells}
    return [better.get(problem.where, problem) for problem in problems]


def skipped_rows(source: Source, variants: Sequence[Merged]) -> Iterator[Text]:
    known = {name for merged in variants for name in merged.model_entries} | set(SETTINGS)
    for row in source.layout.preamble:
        if len(row) > 1 and unsigned(first(row).text) in known:
            yield Text(
                "{cell}: '{name}' stands above the header, so it is skipped as a title. Move it below the header.",
                cell=first(row).shown_address,
                name=first(row).text,
            )


def _usage(variants: Sequence[Merged], filled: Sequence[Entry]) -> _Usage:
    usage = _Usage(words=words_in(filled), states=set())
    for entry in filled:
        if entry.key.kind is KeyKind.CHART:
            usage.words.update(re.findall(NAME, entry.text))
        elif entry.key.kind is KeyKind.ANSWER:
            usage.words.update(re.findall(NAME, " ".join([entry.key.name, *formulas_in(entry.text)])))
    for merged in variants:
        usage.words.update(map(family_of, merged.model_entries), words_in(merged.model_entries.values()))
        usage.states.update(map(family_of, driven_states(merged.entries.values())))
        if forecasts.is_forecast(merged):
            usage.words.update(forecasts.KEYS)
    return usage


def _is_unused(entry: Entry, usage: _Usage) -> bool:
    family = family_of(entry.key.name)
    return entry.key.kind in _INPUT_KINDS and family not in usage.words and family not in usage.states


def _judge(entry: Entry, merged: Merged, usage: _Usage, problems: Problems) -> Iterator[Text]:
    name, family, cell = entry.key.identity, _family_name(entry), entry.key_cell
    if not is_number(entry.text) and not _is_a_table(entry):
        if meant := _meant_by_formula(family, merged, usage):
            yield Text(
                "{cell}: nothing uses '{name}', so it changes nothing. Did you mean '{meant}'?",
                cell=cell.shown_address,
                name=name,
                meant=meant,
            )
    elif meant := _meant_by_number(family, merged, usage):
        longer = _inputs_named_with(family, merged, usage)
        choices = any_of(f"'{each}'" for each in (longer if meant in longer else [meant]))
        problems.add(cell, Text("Nothing uses '{name}'.", name=name), Text("Did you mean {choices}?", choices=choices))
    elif longer := _inputs_named_with(family, merged, usage):
        yield Text(
            "{cell}: nothing uses '{name}'. Use it in a formula, or give it a name that the model has: {names}.",
            cell=cell.shown_address,
            name=name,
            names=tuple(longer),
        )
    else:
        yield Text(
            "{cell}: nothing uses '{name}'. Use it in a formula, or remove the row.", cell=cell.shown_address, name=name
        )


def _inputs_named_with(word: str, merged: Merged, usage: _Usage) -> list[str]:
    """ward_capacity and icu_capacity for 'capacity'. The nearest in spelling is no likelier than the other."""
    inputs = (name for name in _not_given(merged, usage) if name not in SETTINGS)
    return [name for name in inputs if name.lower().endswith(f"_{word.lower()}")]


def _is_a_table(entry: Entry) -> bool:
    """Its numbers are inputs, as typed ones are."""
    with suppress(ScenarioError):
        file_call = file_call_in(entry.text, entry.cell)
        return file_call is not None and file_call.function == TABLE
    return False


def _meant_by_number(name: str, merged: Merged, usage: _Usage) -> str | None:
    wanted = _not_given(merged, usage)
    # S10 may be the tenth of S1, S2, ..., if S1 has its initial value.
    states = [state for state in usage.states if not (state[-1].isdigit() and _is_given(names.initial(state), merged))]
    rows = set(map(_family_name, merged.entries.values()))
    undefined = usage.words - rows - usage.states - {"t"}
    if misspellings.is_reproduction_number(name):
        if meant := misspellings.respelt(name, {*wanted, *undefined}):
            return meant
        if _is_given(names.initial("R"), merged):
            states = []
    return (
        misspellings.with_zero_for_o(name, wanted)
        or misspellings.initial_value(name, states)
        or misspellings.known_name(name, wanted)
        or misspellings.one_slip_away(name, usage.words & rows)
        or misspellings.word_in_formulas(name, undefined)
    )


def _meant_by_formula(name: str, merged: Merged, usage: _Usage) -> str | None:
    def is_plain_input(other: str) -> bool:
        """As opposed to what the model works out for itself, which a user's own output may well resemble."""
        if other in SETTINGS:
            return True
        texts = (entry.text for entry in merged.model_entries.values() if _family_name(entry) == other)
        return all(not text or is_number(text) for text in texts)

    unstarted = [state for state in usage.states if not _is_given(names.initial(state), merged)]
    wanted = list(filter(is_plain_input, _not_given(merged, usage)))
    return misspellings.initial_value(name, unstarted) or misspellings.known_name(name, wanted)


def _not_given(merged: Merged, usage: _Usage) -> list[str]:
    """The model's inputs and the settings that the scenario leaves as they are."""
    inputs = [
        _family_name(entry)
        for entry in merged.model_entries.values()
        if entry.key.kind in _INPUT_KINDS and _family_name(entry) not in usage.states
    ]
    return [name for name in (*inputs, *SETTINGS) if not _is_given(name, merged)]


def _is_given(name: str, merged: Merged) -> bool:
    """For all members of its group, or for some."""
    if entry := merged.entries.get(name):
        return entry.own and bool(entry.text)
    return any(entry.own and entry.text and _family_name(entry) == name for entry in merged.entries.values())


def _family_name(entry: Entry) -> str:
    return without_subscripts(entry.key.identity)
