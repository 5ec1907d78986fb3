"""What a chart against time marks with no asking: interventions, events, and the time over a capacity."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import TIME, Name, Node, Number, arguments, call, calls
from reportgen.model.charts import ChartRequest, Overlay, OverlayKind
from reportgen.model.events import Event
from reportgen.model.model import Kind, Model, Quantity
from reportgen.report.charts.overlay_values import name_in, value_in
from reportgen.report.document.chart import Chart, Mark, extent_of
from reportgen.report.quantities import read_by_rates
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_UNASKED = 4  # Lines and shadings of one chart. More would hide it, and then none is drawn.
WITHIN_REACH = 1.5  # Times the chart's height. A capacity that is higher would flatten the lines.
_SHADES = (OverlayKind.SPAN, OverlayKind.WHILE)
_ORDERINGS = ("<", "<=", ">", ">=")


def unasked_overlays(
    study: ReportedStudy, request: ChartRequest, indices: Sequence[int], chart: Chart
) -> dict[Overlay, list[int]]:
    """Each, with the runs that have it. A row that shades time itself gets no other shading."""
    found: dict[Overlay, list[int]] = {}
    for index in indices:
        run = study.runs[index]
        for overlay in dict.fromkeys(
            [*_interventions(study, run), *_events(study, index), *_capacities(run, request, chart)]
        ):
            found.setdefault(overlay, []).append(index)
    shades = [each for each in (*request.overlays, *found) if each.is_on_x and each.kind in _SHADES]
    kept = {each: having for each, having in found.items() if each.kind not in _SHADES or each is shades[0]}
    return kept if len(kept) <= MOST_UNASKED else {}


def _interventions(study: ReportedStudy, run: Outcome) -> Iterator[Overlay]:
    """Where something that the rates read compares time with a constant, and either has a name to give."""
    model, words, read = run.model, study.words(run), read_by_rates(run.model)
    for quantity in model.quantities.values():
        name = quantity.name
        if name not in read or quantity.kind is not Kind.SERIES or TIME.name not in quantity.tree.names:
            continue
        if name in run.table and not np.ptp(run.table[name]):  # As with a cut of 0%.
            continue
        times = [time for time in _switch_times(model, quantity) if run.settings.start < value_in(run, time)]
        times = sorted(
            (time for time in times if value_in(run, time) < run.settings.end), key=lambda t: value_in(run, t)
        )
        if model.is_forecast:  # Its first day is marked already.
            times = [time for time in times if value_in(run, time) != run.values["as_of"]]
        label = study.say(Text("{input} changes", input=words.label(name))) if quantity.shown else ""
        if label and len(times) == 2 and _is_a_period(quantity.tree):
            yield Overlay(OverlayKind.SPAN, tuple(times), label=label)
            continue
        for time in times:
            if name_in(time) and model.quantities[name_in(time)].shown and words.has_label(name_in(time)):
                yield Overlay(OverlayKind.MARK, (time,))
            elif label:
                yield Overlay(OverlayKind.MARK, (time,), label=label)


def _switch_times(model: Model, quantity: Quantity) -> list[Node]:
    found: dict[Node, None] = {}
    for node in calls(quantity.tree):
        sides = arguments(node, *_ORDERINGS)
        if TIME in sides:
            other = sides[1 - sides.index(TIME)]
            if all(name in model.quantities and model.quantities[name].kind is Kind.CONSTANT for name in other.names):
                found[_as_given(model, other)] = None
    return list(found)


def _as_given(model: Model, time: Node) -> Node:
    """A date that is written into a formula is a plain number, which no edit of a live sheet moves."""
    quantity = model.quantities.get(name_in(time))
    return quantity.tree if quantity and quantity.is_date and not quantity.shown else time


def _is_a_period(tree: Node) -> bool:
    """As IF(AND(t >= a, t < b), …) is."""
    tests = (arguments(node, "AND") for node in calls(tree))
    return any(len(parts) == 2 and all(TIME in arguments(part, *_ORDERINGS) for part in parts) for parts in tests)


def _events(study: ReportedStudy, index: int) -> Iterator[Overlay]:
    """A switch is shaded while it is on. Other events get a line, unless they are many or only keep count."""
    run = study.runs[index]
    model = run.model
    if not model.events:
        return
    read, switches = read_by_rates(model), _switches(run)
    for state, turns_on in switches.items():
        label = study.words(run).label(state) if not turns_on.label else study.say(turns_on.label)
        if not run.is_uncertain:
            yield Overlay(OverlayKind.WHILE, (call("=", Name(state), 1),), label=label)
    if run.is_uncertain:
        return  # Each outcome has its own times.
    history = study.solved.trajectory(index).history
    counts = Counter(history.resets.tolist())
    for number, time in zip(history.resets.tolist(), history.times.tolist(), strict=True):
        event = model.events[number]
        matters = any(state in read and state not in switches and _acts(model, state) for state in event.states)
        if matters and counts[number] < MOST_UNASKED and time > run.settings.start:
            given, label = _given_time(event, run, time), study.say(event.label) or event.name
            yield Overlay(OverlayKind.MARK, (given or Number(time),), label=label, was_solved_for=not given)


def _acts(model: Model, state: str) -> bool:
    """As opposed to a counter, which only events read."""
    return state in model.counted_states or any(state in model.reach(rate.names) for rate in model.rates)


def _given_time(event: Event, run: Outcome, time: float) -> Node | None:
    """Its formula where the trigger gives one, so that a live chart can follow it."""
    sides = arguments(event.trigger, *_ORDERINGS) if isinstance(event.trigger, Node) else ()
    given = [side for side in sides if TIME in sides and np.isclose(value_in(run, side), time)]
    return given[0] if given else None


def _switches(run: Outcome) -> dict[str, Event]:
    """The states that events only ever set to 1 or 0, and that start at 0; each with the event that turns it on."""
    model, found = run.model, {}
    for state in model.states:
        if state in model.counted_states or run.table[state][0] != 0 or not _acts(model, state):
            continue
        setting = {
            value_in(run, change.value) if change.state_set else np.nan: event
            for event in model.events
            for change in event.changes
            if state in change.key.states
        }
        if 1 in setting and setting.keys() <= {0, 1}:
            found[state] = setting[1]
    return found


def _capacities(run: Outcome, request: ChartRequest, chart: Chart) -> Iterator[Overlay]:
    """The level that a result holds the chart's one series against, and the time over it where that is counted."""
    model = run.model
    series = [Name(name) for name in request.names if name in run.table]
    levels = {trace.link.y for trace in chart.traces if trace.link and trace.mark is Mark.LEVEL}
    reach = WITHIN_REACH * extent_of(chart.heights(), chart.y)[1]
    for name in model.shown(Kind.RESULT):
        measure = model.measure_behind(name)
        for test in arguments(measure, "TIME_WHILE", "FIRST_TIME"):
            sides = arguments(test, ">", ">=")
            level = name_in(sides[1]) if sides and [sides[0]] == series else ""
            if level not in model.shown(Kind.CONSTANT) or not (level in levels or run.values[level] <= reach):
                continue
            if level not in levels:
                yield Overlay(OverlayKind.MARK, (Name(level),), is_on_x=False)
            if arguments(measure, "TIME_WHILE") and not run.is_uncertain:  # A mean's time over is not the mean time.
                yield Overlay(OverlayKind.WHILE, (test,), label=model.description_of(name).label)
