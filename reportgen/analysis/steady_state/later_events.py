"""Whether events go on after t_end. The rates alone then say nothing of where the run is heading."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.integrate import LOOSEST, exact_trajectory
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.model.events import Schedule
from reportgen.solvers.common import SolverError

SPANS_FOLLOWED = (2, 8, 64)  # A run whose events go on is mostly found out soon, before they cost much.
ROUNDING = 1e-9  # Of a period.


def events_going_on(trajectory: Trajectory, destination: Array) -> Array:
    """(events, lanes): those that are seen to. `destination` is (states, lanes): where the rates alone would lead.

    A lane is followed only until one is seen, so others may come later still.
    """
    model, end, lanes = trajectory.model, trajectory.settings.end, trajectory.lanes
    goes_on = np.zeros((len(model.events), trajectory.size), bool)
    resets = trajectory.equations.resets(trajectory.values)
    if resets is None:
        return goes_on
    for index, event in enumerate(model.events):
        if isinstance(schedule := event.trigger, Schedule):
            goes_on[index] = _is_due_again(trajectory, schedule)
    has_a_test = np.array([not isinstance(event.trigger, Schedule) for event in model.events])
    if model.method.is_map and resets.reads_states:  # Its steps are not those that are followed below.
        return np.asarray(goes_on | has_a_test[:, None])

    levels = resets.levels(lanes)
    goes_on |= levels(end, destination) > levels(end, trajectory.states_at(np.array(end), lanes))
    if has_a_test.any():
        for spans in SPANS_FOLLOWED:
            if len(quiet := np.flatnonzero(~goes_on.any(axis=0))):
                goes_on[:, quiet] = _seen_within(trajectory.batch.part(quiet), spans, has_a_test)
    return goes_on


def _is_due_again(trajectory: Trajectory, schedule: Schedule) -> Array:
    """Its `until` may lie after t_end, and yet before the next of its times."""
    first, period = trajectory.constant(schedule.first), trajectory.constant(schedule.period)
    last = np.inf if schedule.last is None else trajectory.constant(schedule.last)
    passed = np.maximum(0, np.floor((trajectory.settings.end - first) / period + ROUNDING) + 1)
    return np.asarray(first + (passed - ROUNDING) * period <= last)


def _seen_within(batch: Batch, spans: int, has_a_test: Array) -> Array:
    """(events, lanes)"""
    settings = batch.settings
    longer = replace(batch, settings=replace(settings, end=settings.start + spans * settings.length))
    try:
        history = exact_trajectory(longer, LOOSEST).history
    except SolverError:  # They are too many to follow, and every timetable has run out.
        return np.tile(has_a_test[:, None], batch.size)
    is_later = history.times > settings.end
    lanes_of_each = (history.lanes[is_later & (history.resets == index)] for index in range(len(has_a_test)))
    return np.array([np.isin(batch.lanes, lanes) for lanes in lanes_of_each])
