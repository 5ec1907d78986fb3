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


def check_events(model: Model, values: Values, problems: Problems) -> None:
    graph = model.graph()
    for event in model.events:
        constants = sorted(graph.leaves(*event.trigger_trees) & values.keys())
        if broken := [name for name in constants if values[name].dtype == float and np.isnan(values[name]).any()]:
            cause = f"'{event.name}' reads '{broken[0]}', which has no value."
            problems.add(event.cell, cause, "Look for a division by zero, or a root or logarithm of a negative.")
        elif isinstance(event.trigger, Schedule):
            _check_schedule(event, event.trigger, values, problems)


def _check_schedule(event: Event, schedule: Schedule, values: Values, problems: Problems) -> None:
    period = evaluate(schedule.period, values)
    if not np.all((period > 0) & np.isfinite(period)):
        problems.add(event.cell, f"The period of '{event.name}' is {period.min():.6g}.", "Give it a time above 0.")
    elif not all(np.isfinite(evaluate(tree, values)).all() for tree in event.trigger_trees):
        problems.add(event.cell, f"A time in '{event.name}' has no value.", "Look for a division by zero.")
    elif (count := Timetable.of(schedule, values).count.max()) > limits.EVENTS_IN_A_RUN:
        cause = f"'{event.name}' would happen {count:,.0f} times, past the limit of {limits.EVENTS_IN_A_RUN:,} events."
        problems.add(event.cell, cause, "Shorten the span, or write what happens so often as a flow.")
