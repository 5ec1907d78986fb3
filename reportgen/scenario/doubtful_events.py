"""Events that can be read, but probably do not do what was meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.errors import Problems
from reportgen.formula import names
from reportgen.formula.discontinuities import LOGICAL, inclusive_sides, strict_sides
from reportgen.formula.tree import TIME, ZERO, Name, Node, Number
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
            cause = Text(
                "The test of '{event}' is a constant that compares nothing, so it names no moment.", event=event.name
            )
            problems.add(event.cell, cause, Text("For an event at that time, write 'when t >= {typed}'.", typed=typed))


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
    yield from _after_the_end(variant)
    for event in variant.model.events:
        yield from _ends_before_it_begins(event, variant)
        yield from _forestalled(event, variant.model)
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


def _after_the_end(variant: Variant) -> Iterator[Text]:
    """A group's row is in time if any of its members' events is."""

    def is_late(event: Event) -> bool:
        first = _first_time(event)
        return first is not None and bool(np.all(known_value(first - (1 + _SAME_TIME) * Name("t_end"), variant) > 0))

    events = variant.model.events
    rows_in_time = {event.cell for event in events if not is_late(event)}
    for event in (event for event in events if event.cell not in rows_in_time):
        yield Text(
            "{cell}: '{event}' comes after t_end, so it never happens in this run. Check its time and the unit. To "
            "leave an event out on purpose, leave its cell blank.",
            cell=event.cell.shown_address,
            event=event.name,
        )


def _first_time(event: Event) -> Node | None:
    if isinstance(event.trigger, Schedule):
        return event.trigger.first
    sides = strict_sides(event.trigger) or inclusive_sides(event.trigger)
    return sides[1] if sides and sides[0] == TIME else None


def _forestalled(event: Event, model: Model) -> Iterator[Text]:
    """A count of `when v > 1`, beside a reset of v `when v >= 1`."""
    sides = strict_sides(event.trigger) if isinstance(event.trigger, Node) else ()
    if not sides or not isinstance(event.trigger, Node) or model.method.is_map or model.method.counts_individuals:
        return
    flowing = {state for state, rate in zip(model.states, model.rates, strict=True) if rate != ZERO}
    for other in model.events:
        is_reached_first = isinstance(other.trigger, Node) and inclusive_sides(other.trigger) == sides
        if is_reached_first and flowing & event.trigger.names & set(other.states):
            yield Text(
                "{cell}: '{other}' acts as the threshold is reached, so '{event}' may never be true. For both to "
                "happen together, give them the same test.",
                cell=event.cell.shown_address,
                other=other.name,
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
