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


def has_later_events(trajectory: Trajectory, destination: Array) -> Array:
    """(lanes,). `destination` is (states, lanes): where the rates alone would lead."""
    model, end, lanes = trajectory.model, trajectory.settings.end, trajectory.lanes
    resets = trajectory.equations.resets(trajectory.values)
    if resets is None:
        return np.zeros(trajectory.size, bool)
    if model.method.is_map and resets.reads_states:  # Its steps are not those that are followed below.
        return np.ones(trajectory.size, bool)

    levels = resets.levels(lanes)
    at_the_end = trajectory.states_at(np.array(end), lanes)
    goes_on = np.asarray((levels(end, destination) > levels(end, at_the_end)).any(axis=0))
    for schedule in (event.trigger for event in model.events if isinstance(event.trigger, Schedule)):
        last = np.inf if schedule.last is None else trajectory.constant(schedule.last)
        goes_on |= (last > end) & (last >= trajectory.constant(schedule.first))
    if not all(isinstance(event.trigger, Schedule) for event in model.events):
        for spans in SPANS_FOLLOWED:
            if len(quiet := np.flatnonzero(~goes_on)):
                goes_on[quiet] = _has_any_within(trajectory.batch.part(quiet), spans)
    return np.asarray(goes_on)


def _has_any_within(batch: Batch, spans: int) -> Array:
    settings = batch.settings
    longer = replace(batch, settings=replace(settings, end=settings.start + spans * settings.length))
    try:
        history = exact_trajectory(longer, LOOSEST).history
    except SolverError:  # They are too many to follow.
        return np.ones(batch.size, bool)
    return np.isin(batch.lanes, history.lanes[history.times > settings.end])
