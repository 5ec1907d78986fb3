"""Events that can be read, but probably do not do what was meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.errors import Problems
from reportgen.formula import names
from reportgen.formula.discontinuities import LOGICAL
from reportgen.formula.tree import Name, Node, Number
from reportgen.model.events import Change, Event, Schedule
from reportgen.model.model import Kind, Model
from reportgen.scenario.known_constants import known_value
from reportgen.scenario.variants import Variant
from reportgen.text import Text

_SAME_TIME = 1e-9  # Of a period: the rounding between two ways to write one time.


def refuse_times_as_tests(variant: Variant, problems: Problems) -> None:
    """Any number but 0 is true, so `when day` would happen at the start."""
    for event in variant.model.events:
        if isinstance(event.trigger, Node) and _is_a_time(event.trigger, variant):
            typed = event.name.partition(" ")[2]
            cause = f"The test of '{event.name}' is a constant that compares nothing, so it names no moment."
            problems.add(event.cell, cause, f"For an event at that time, write 'when t >= {typed}'.")


def _is_a_time(test: Node, variant: Variant) -> bool:
    """Whether it is a constant, other than a comparison or a flag of 0 or 1."""
    model = variant.model
    read = [model.quantities.get(name) for name in model.reach(test.names)]
    constants = [each for each in read if each and each.kind is Kind.CONSTANT]
    if len(constants) < len(read):
        return False
    functions = _resolved(test, model).functions
    if functions.intersection(LOGICAL) and "IF" not in functions:  # A sum of comparisons is a way to write OR.
        return False
    compares = any(tree.functions.intersection(LOGICAL) for tree in (test, *(each.tree for each in constants)))
    if not compares and any(each.is_date or each.request for each in constants):
        return True
    value = known_value(test, variant)
    return bool(np.any(np.isfinite(value) & (value != 0) & (value != 1)))


def doubtful_events(variant: Variant) -> Iterator[Text]:
    for event in variant.model.events:
        yield from _ends_before_it_begins(event, variant)
        for change in event.changes:
            check = _leading_plus if change.state_set else _bare_percentage
            yield from check(change, variant.model)


def _ends_before_it_begins(event: Event, variant: Variant) -> Iterator[Text]:
    schedule = event.trigger
    if not isinstance(schedule, Schedule) or schedule.last is None:
        return
    if np.any(known_value(schedule.first - schedule.last - _SAME_TIME * schedule.period, variant) > 0):
        yield Text(
            "{cell}: '{event}' never happens where its first time is later than its last. Check the times after "
            "'from' and 'until'.",
            cell=event.cell.shown_address,
            event=event.name,
        )


def _leading_plus(change: Change, model: Model) -> Iterator[Text]:
    typed, state = change.cell.text.removeprefix("=").strip(), change.state_set
    if typed.startswith("+") and state not in model.reach(change.value.names):
        yield Text(
            "{cell}: this is the new value of {state}, so the + adds nothing to it. To add, write {state} + {amount}. "
            "Otherwise leave the + out.",
            cell=change.cell.shown_address,
            state=state,
            amount=typed.removeprefix("+").strip(),
        )


def _bare_percentage(change: Change, model: Model) -> Iterator[Text]:
    state = change.key.states[0]
    is_itself_a_share = _is_percentage(Name(names.initial(state)), model)
    if _is_percentage(change.value, model) and not is_itself_a_share:
        yield Text(
            "{cell}: an event moves an amount, so {share} is taken as a plain number, and not as a share of {state}. "
            "For a share, write {share}*{state}.",
            cell=change.cell.shown_address,
            share=change.cell.text.removeprefix("=").split("|")[0].strip(),
            state=state,
        )


def _is_percentage(tree: Node, model: Model) -> bool:
    number = _resolved(tree, model)
    return isinstance(number, Number) and number.percent and number.value != 0


def _resolved(tree: Node, model: Model) -> Node:
    """The formula that a name stands for."""
    while isinstance(tree, Name) and tree.name in model.quantities:
        tree = model.quantities[tree.name].tree
    return tree
