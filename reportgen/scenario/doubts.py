"""Blanks, units and rates that are valid, but probably not what was meant."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence

from reportgen.errors import abridged
from reportgen.formula.discontinuities import LOGICAL
from reportgen.formula.graph import Graph
from reportgen.formula.subscripts import family_of, without_subscripts
from reportgen.formula.tree import TIME, ZERO, Call, Name, Node, arguments, calls
from reportgen.model.keys import KeyKind
from reportgen.model.model import Flow, Model
from reportgen.model.settings import SETTINGS, TIME_UNITS
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.choices import time_unit_named
from reportgen.scenario.inheritance import Merged, words_in
from reportgen.scenario.sources import Source
from reportgen.text import Text

_MOST_CELLS_LISTED = 30
_SCALES_A_PERCENTAGE = re.compile(r"(?<![\w.])100(?!\d)|%|0[.,]01")  # x/100, x%, 0.01*x
_TIME_FACTOR = re.compile(r"(?<![\w.])(?:7|12|24|3[01]|52|60|168|36[05]|1000|1440|3600|8760|86400)(?:[.,]\d+)?(?!\d)")
_PER = re.compile(r"^(?:1\s*/|/|per |por )\s*")  # Of 1/day, /day, per day.
_MAY_REST = (*LOGICAL, "FLOOR", "CEILING", "SIGN", "MIN", "MAX", "ISNUMBER")


def inherited_blanks(source: Source) -> Iterator[Text]:
    if cells := [cell.address for cell in source.filled_from_first()]:
        yield Text(
            "These blank cells took the value of the first scenario: {cells}. Fill them in, or put what scenarios "
            "share under the heading 'value'.",
            cells=abridged(cells, _MOST_CELLS_LISTED),
        )


def changed_time_unit(merged: Merged) -> Iterator[Text]:
    mine = merged.entries.get("time_unit")
    theirs = merged.model_entries.get("time_unit")
    if mine and theirs and time_unit_named(mine.text) != time_unit_named(theirs.text):
        yield Text(
            "{cell}: the model is written for the time unit '{theirs}', and nothing is converted: all its rates and "
            "durations are now per '{mine}', whatever their names say.",
            cell=mine.cell.shown_address,
            theirs=theirs.text,
            mine=mine.text,
        )


def contradicted_units(merged: Merged) -> Iterator[Text]:
    """Units only describe, so a number that leans on its unit is not what it seems."""
    clock = _time_unit_of(merged)
    used_as_they_are = {*map(without_subscripts, merged.model_entries), *SETTINGS, *_unconverted_in_rates(merged)}
    scaled = words_in(entry for entry in merged.entries.values() if _SCALES_A_PERCENTAGE.search(entry.text))
    for name, entry in merged.entries.items():
        if not entry.own or entry.description.inherits_unit or not _is_number_but_not_zero(entry.text):
            continue
        unit = str(entry.description.unit)
        if unit == "%" and "%" not in entry.text and family_of(name) not in scaled:
            yield Text(
                "{cell}: the unit % does not divide by 100, so '{name}' is {value} of the whole. If you mean "
                "{value}%, type the % in the cell.",
                cell=entry.cell.shown_address,
                name=name,
                value=entry.text,
            )
        if without_subscripts(name) in used_as_they_are and _are_different_times(_PER.sub("", unit), clock):
            yield Text(
                "{cell}: '{name}' has the unit '{unit}', but the time unit is '{clock}', and nothing is converted. "
                "Convert the number, and change its unit.",
                cell=entry.cell.shown_address,
                name=name,
                unit=unit,
                clock=clock,
            )


def _unconverted_in_rates(merged: Merged) -> set[str]:
    """The names in flows and derivatives that no formula sets beside a factor such as 7 or 24, or a row that is one."""
    entries = list(merged.entries.values())
    factors = {name for name, entry in merged.entries.items() if _TIME_FACTOR.fullmatch(entry.text)}
    converting = [each for each in entries if _TIME_FACTOR.search(each.text) or factors & words_in([each])]
    rates = [entry for entry in entries if entry.key.kind in (KeyKind.FLOW, KeyKind.DERIVATIVE)]
    return set(words_in(rates)) - set(words_in(converting))


def _time_unit_of(merged: Merged) -> str:
    if "time_unit" in merged.entries:
        return merged.entries["time_unit"].text
    return "day" if "start_date" in merged.entries else ""


def _is_number_but_not_zero(text: str) -> bool:
    return is_number(text) and any(digit in text for digit in "123456789")


def _are_different_times(unit: str, other: str) -> bool:
    """Only if both are units of time that we know."""
    units = {TIME_UNITS.get(folded(unit)), TIME_UNITS.get(folded(other))}
    return len(units) == 2 and None not in units


def doubtful_rates(model: Model) -> Iterator[Text]:
    graph = model.graph()
    for flow in model.flows:
        if state := _drained_blindly(flow, model, graph):
            yield Text(
                "{cell}: the rate of '{flow}' does not depend on {state}, which it drains. A flow's rate is the whole "
                "rate, in events per time: did you mean to multiply by {state}?",
                cell=flow.cell.shown_address,
                flow=str(flow.key),
                state=state,
            )
    if not model.method.is_map and (name := _tests_an_instant(model, graph)):
        yield Text(
            "{cell}: a test that t equals a value holds only for an instant, so it has no effect on a rate. "
            "For an amount that arrives at once, add a row such as 'when t >= 30: -> x'. Or use a span, such as "
            "AND(t >= 30, t < 31).",
            cell=model.cell_of(name).shown_address,
        )


def _drained_blindly(flow: Flow, model: Model, graph: Graph) -> str | None:
    """A state that the flow takes from, at a rate that does not fall as the state runs out."""
    if flow.cell.text == "0":  # It is switched off.
        return None
    read = graph.leaves(flow.rate)
    drained = [state for state, _ in flow.key.takes if flow.change(state) < 0]
    unread = [state for state in drained if state not in read]
    if not unread or not read.isdisjoint(model.lags):  # A fixed stay lets out what came in.
        return None
    for state in read.intersection(model.states):
        if any(_have_fixed_sum(state, source, model) for source in drained):
            return None  # Where S + I is fixed, a rate may read S as N - I.
    return unread[0]


def _have_fixed_sum(state: str, other: str, model: Model) -> bool:
    return all(flow.change(state) == -flow.change(other) for flow in model.flows)


def _tests_an_instant(model: Model, graph: Graph) -> str | None:
    """The first quantity behind the rates that asks whether something that runs on with t equals a value."""
    needed = graph.needed(model.rates)
    running = _running_with_time(graph, needed, model.states)
    divisors = {args[1] for node in graph.calls(model.rates) if (args := arguments(node, "/"))}
    for name in needed:
        for node in calls(graph.definitions[name]):
            sides = arguments(node, "=") or _pinched_sides(node)
            guards_a_division = ZERO in sides and not divisors.isdisjoint(sides)  # IF(N = 0, 0, I/N)
            if not running.isdisjoint(sides) and not guards_a_division:
                return name
    return None


def _pinched_sides(node: Call) -> tuple[Node, ...]:
    """The a and b of AND(a >= b, a <= b), which is a = b."""
    tests = arguments(node, "AND", "*")
    at_least = [sides for test in tests if (sides := arguments(test, ">=") or arguments(test, "<=")[::-1])]
    return next((sides for sides in at_least if sides[::-1] in at_least), ())


def _running_with_time(graph: Graph, needed: Sequence[str], states: Collection[str]) -> set[Node]:
    """The parts that never rest on a value. FLOOR(t), MIN(t, 10) and (t > 5)*t all do, for a while."""
    running: set[Node] = {TIME}
    changing = {"t", *states}

    def runs(node: Call) -> bool:
        if node.function == "IF":
            return running.issuperset(node.args[1:])
        if node.function in _MAY_REST or running.isdisjoint(node.args):
            return False
        others = (arg for arg in node.args if arg not in running)
        return node.function in ("+", "-") or graph.leaves(*others).isdisjoint(changing)

    for name in needed:
        for node in calls(graph.definitions[name]):
            if runs(node):
                running.add(node)
        if graph.definitions[name] in running:
            running.add(Name(name))
    return running
