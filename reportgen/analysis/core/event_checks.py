"""Refusing events whose times cannot be right."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.event_resets import Timetable
from reportgen.errors import Problems
from reportgen.formula.functions import evaluate
from reportgen.formula.to_python import Values
from reportgen.model.events import Event, Schedule
from reportgen.model.model import Model
from reportgen.text import Formatted, Text


def check_events(model: Model, values: Values, problems: Problems) -> None:
    graph = model.graph()
    for event in model.events:
        constants = sorted(graph.leaves(*event.trigger_trees) & values.keys())
        if broken := [name for name in constants if values[name].dtype == float and np.isnan(values[name]).any()]:
            cause = Text("'{event}' reads '{name}', which has no value.", event=event.name, name=broken[0])
            problems.add(event.cell, cause, Text("Look for a division by zero, or a root or logarithm of a negative."))
        elif isinstance(event.trigger, Schedule):
            _check_schedule(event, event.trigger, values, problems)


def _check_schedule(event: Event, schedule: Schedule, values: Values, problems: Problems) -> None:
    period = evaluate(schedule.period, values)
    if not np.all((period > 0) & np.isfinite(period)):
        cause = Text("The period of '{event}' is {value}.", event=event.name, value=Formatted(period.min(), ".6g"))
        problems.add(event.cell, cause, Text("Give it a time above 0."))
    elif not all(np.isfinite(evaluate(tree, values)).all() for tree in event.trigger_trees):
        cause = Text("A time in '{event}' has no value.", event=event.name)
        problems.add(event.cell, cause, Text("Look for a division by zero."))
    elif (count := Timetable.of(schedule, values).count.max()) > limits.EVENTS_IN_A_RUN:
        cause = Text(
            "'{event}' would happen {count} times, past the limit of {limit} events.",
            event=event.name,
            count=Formatted(count, ",.0f"),
            limit=limits.EVENTS_IN_A_RUN,
        )
        problems.add(event.cell, cause, Text("Shorten the span, or write what happens so often as a flow."))
