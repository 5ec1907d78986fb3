"""What the methods that draw a path for each replicate have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.event_counts import EventCounts
from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.core.remarks import LaneRemark, in_every_lane, in_lanes, warning
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Sampled, Trajectory
from reportgen.analysis.methods.failed_lanes import with_runs_at_fault
from reportgen.analysis.methods.failures import random_refusal
from reportgen.analysis.methods.path_warnings import path_warnings
from reportgen.analysis.methods.reactions import extinctions, random_problem
from reportgen.analysis.results.evaluate import add_results
from reportgen.analysis.results.flow_sums import count_events_in_windows
from reportgen.analysis.results.on_events import EventMeasures, Prepared
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.model.model import Model
from reportgen.solvers.common import SolverError
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.stays import Observer
from reportgen.text import Text

Simulate = Callable[[Reactions, Array, np.random.SeedSequence, Observer | None], Array]  # Gives (states, lanes, times).

SCOUTED_LANES, SCOUT_TOLERANCE = 12, 1e-4


def scouted(batch: Batch) -> Trajectory:
    """A rough deterministic solution of a few of the lanes, to judge the work ahead by."""
    lanes = np.unique(np.linspace(0, batch.size - 1, SCOUTED_LANES if batch.varies() else 1).astype(int))
    try:
        return exact_trajectory(batch.part(lanes), SCOUT_TOLERANCE)
    except SolverError as error:
        raise random_refusal(batch, error) from None


def solve_paths(batch: Batch, simulate: Simulate) -> Solved:
    model, rows, prepared = batch.model, batch.settings.rows(), Prepared(batch)
    seed = np.random.SeedSequence([batch.settings.seed, batch.stream])
    try:
        problem = random_problem(batch)
        reactions = problem.reactions.counting([model.flows.index(flow) for flow in prepared.counted])
        draw = partial(simulate, reactions, problem.times, seed)
        states, counts = np.split(draw(prepared.observer()), [len(model.states)])
    except SolverError as error:
        raise with_runs_at_fault(batch, error, random_refusal) from None
    trajectory = Trajectory(batch, Sampled(states), problem.times)
    count_events_in_windows(trajectory, dict(zip(prepared.counted, counts, strict=True)))
    measures = EventMeasures(trajectory, prepared, dict(zip(prepared.counted, counts[..., -1], strict=True)), draw)
    remarks = in_every_lane(batch.size, [*problem.remarks, *path_warnings(model)])
    remarks += add_results(measures, cache(lambda: exact_trajectory(batch)))

    on_rows = states if len(rows) == len(problem.times) else states[..., problem.times.searchsorted(rows)]
    table = dict(zip(model.states, on_rows, strict=True))
    series = trajectory.table(model.columns[len(model.states) :], rows)
    table |= {name: finite_or_nan(column) for name, column in series.items()}
    is_extinct = extinctions(batch, states[..., -1], batch.lanes)
    events = None
    if watch := reactions.watch:
        events = EventCounts(watch.counts, watch.first_times)
        remarks += _cut_short(model, watch.was_cut)
    return Solved(batch.size, trajectory.values, table, remarks, is_extinct=is_extinct, events=events)


def _cut_short(model: Model, was_cut: Array) -> Iterator[LaneRemark]:
    for event, lanes in zip(model.events, was_cut, strict=True):
        text = Text(
            "{cell}: '{event}' asks for more than there is, or than a state's range allows, so it does only as much as "
            "it can. If that is meant, say so with MIN.",
            cell=event.cell.shown_address,
            event=event.name,
        )
        yield from in_lanes(lanes, warning(text, event.name))
