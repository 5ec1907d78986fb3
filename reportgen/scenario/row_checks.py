"""Mistakes that show in the rows themselves, before anything is known of what depends on what."""

from __future__ import annotations

import math

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.formula import names
from reportgen.formula.names import End
from reportgen.formula.tree import Name, Number, arguments, calls
from reportgen.model.keys import KeyKind
from reportgen.model.model import out_of_range
from reportgen.reading import dates
from reportgen.scenario import name_hints
from reportgen.scenario.cell_formulas import date_damage
from reportgen.scenario.draft import Draft
from reportgen.scenario.next_values import check_next_values
from reportgen.text import Formatted, Text


def check_rows(draft: Draft) -> None:
    _check_count_of_states(draft)
    _check_derivatives_against_flows(draft)
    check_next_values(draft)
    _check_names(draft)
    _check_dates_used_as_numbers(draft)
    _check_plain_numbers(draft)


def _check_count_of_states(draft: Draft) -> None:
    if len(draft.states) > limits.STATES:
        one_too_many = draft.states[limits.STATES]
        where = next(entry.key_cell for entry in draft.entries.values() if one_too_many in entry.key.states)
        cause = Text("The model has more states than the limit of {limit}.", limit=limits.STATES)
        raise refusal(where, cause, Text("Merge some of them."))


def _check_derivatives_against_flows(draft: Draft) -> None:
    flow_of = {state: flow for flow in draft.filled(KeyKind.FLOW) for state in flow.key.states}
    for derivative in draft.filled(KeyKind.DERIVATIVE):
        state = derivative.key.name
        if flow := flow_of.get(state):
            cause = Text(
                "'{state}' has both a derivative and the flow '{key}' ({cell}).",
                state=state,
                key=str(flow.key),
                cell=flow.key_cell.shown_address,
            )
            hint = Text("Use one or the other.")
            draft.problems.add(derivative.key_cell if derivative.own else flow.key_cell, cause, hint)


def _check_names(draft: Draft) -> None:
    periods = [part.cell for part in draft.trigger_parts.values() if part.key.trigger and part.key.trigger.period]

    def undefined(name: str, cell: Cell) -> None:
        hint = name_hints.for_undefined(name, draft.known, draft.entries)
        if cell in periods:
            hint = name_hints.for_period(name) or hint
        draft.problems.add(cell, Text("'{name}' is not defined.", name=name), hint, incomplete=True)

    for bound in draft.filled(KeyKind.BOUND):
        if bound.key.name not in draft.known:
            undefined(bound.key.name, bound.key_cell)
    for name, tree in draft.written.items():
        for used in sorted(tree.names - draft.known):
            undefined(used, draft.cell_of(name))


def _check_dates_used_as_numbers(draft: Draft) -> None:
    """A date is a time. As a rate, an initial value or a factor, it is a fraction that a spreadsheet has spoilt."""
    factors = {arg for node in calls(*draft.written.values()) for arg in arguments(node, "*", "/", "^")}
    for name, entry in draft.entries.items():
        is_no_time = Name(name) in factors or entry.is_rate or entry.key.kind is KeyKind.INITIAL
        if name in draft.written and is_no_time and dates.looks_like_date(entry.text):
            with draft.problems.gathering():
                raise date_damage(entry.cell)


def _check_plain_numbers(draft: Draft) -> None:
    """Ranges are checked in full later. These are told now, so that they come with the file's other mistakes."""
    numbers = {name: tree.value for name, tree in draft.written.items() if isinstance(tree, Number)}
    for name, entry in draft.entries.items():
        if name not in numbers:
            continue
        value = numbers[name]
        low = numbers.get(names.bound(entry.key.subject, End.MIN), value)
        high = numbers.get(names.bound(entry.key.subject, End.MAX), value)
        if not low <= value <= high:
            draft.problems.add(entry.cell, *out_of_range(name, value, low, high))
    if numbers.get("t_end", math.inf) <= numbers.get("t_start", -math.inf):
        hint = Text("It must be later than t_start, which is {start}.", start=Formatted(numbers["t_start"], ".6g"))
        cause = Text("'t_end' is {value}.", value=Formatted(numbers["t_end"], ".6g"))
        draft.problems.add(draft.entries["t_end"].cell, cause, hint)
