"""The methods `euler`, `rk4` and `discrete`. The first two are measured against the adaptive method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.core.parameters import lane_count
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_lanes, roughly, warning
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods import map_sensitivity, solution_checks
from reportgen.analysis.methods.deterministic import answered, exact_of, in_parts
from reportgen.analysis.results.evaluate import greatest_distances
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.model.lags import delays_of
from reportgen.solvers.common import SolverError, first_of
from reportgen.solvers.ode import fixed_step, fixed_step_resets
from reportgen.solvers.ode.fixed_step import Rates
from reportgen.solvers.resets import Watch
from reportgen.solvers.time_grids import round_step, time_grid
from reportgen.text import Text

FIRST_STEPS = 500
MOST_CHOSEN_STEPS = 20_000  # From so many no finer step is tried. The error is stated, and warned of if it is large.
# By order: the error that a chosen step aims for, as a share of each state's range, and how much finer each try is.
GOOD_ENOUGH = {1: 0.005, 4: 1e-6}
REFINEMENT = {1: 10, 4: 2}
COARSE = 0.01


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch if batch.settings.dt else batch.with_step(_chosen_step(batch)), []


def _chosen_step(batch: Batch) -> float:
    """A round one, made finer until the first and last lanes are accurate."""
    settings, order = batch.settings, batch.model.method.order
    assert order
    dt = round_step(min(settings.length / FIRST_STEPS, settings.output_step))
    if not batch.model.states:
        return dt
    ends = batch.part(np.array([0, -1])) if lane_count(batch.inputs) > 1 else batch
    exact = exact_trajectory(ends)
    while (trial := ends.with_step(dt)).settings.step_count <= MOST_CHOSEN_STEPS:
        if _step_errors(trajectory(trial), exact).max() <= GOOD_ENOUGH[order]:
            break
        dt = round_step(dt / REFINEMENT[order])
    return dt


def trajectory(batch: Batch) -> Trajectory:
    return _stepped_from(batch, batch.initial_states())


def _stepped_from(batch: Batch, initial: Array) -> Trajectory:
    return _stepped(batch, initial)[0]


def _stepped(batch: Batch, initial: Array) -> tuple[Trajectory, list[SolverError]]:
    """With the failures of its events. Other failures show only in the solution."""
    model, dt, order = batch.model, batch.settings.dt, batch.model.method.order
    assert dt and order
    times = time_grid(*batch.settings.span, dt)
    steps = times if model.method.is_map else None
    if not model.states:
        return Trajectory(batch, None, steps), []

    if delays_of(model):
        from reportgen.analysis.core.delays import step_with_delays

        recorded, history, failures = step_with_delays(batch, initial)
        return Trajectory(batch, recorded, steps, history), failures

    equations, values = equations_of(model), batch.values
    program, resets = equations.program(model.stepping_rates), equations.resets(values)
    rates: Rates = program.on_floats(values) if batch.size == 1 else program.on_arrays(values)
    watch = Watch(resets, batch.size) if resets else None
    if watch and equations.events and not model.method.is_map:
        by_lane = equations.for_lanes(equations.rates, values)
        stops = equations.events.stops(values, batch.settings.span, batch.size, [])
        solution = fixed_step_resets.solve(rates, by_lane, times, dt, initial, order, watch, stops)
    else:
        state = initial[:, 0].tolist() if batch.size == 1 else list(initial)
        scheme = fixed_step.scheme_of(order, [model.states.index(name) for name in model.next_values])
        solution = fixed_step.solve(rates, times, dt, state, order, watch, scheme)
    if watch is None:
        return Trajectory(batch, solution, steps), []
    return Trajectory(batch, solution, steps, watch.history()), list(watch.failures.values())


def solve(batch: Batch) -> Solved:
    return in_parts(batch, _solve)


def _solve(batch: Batch) -> Solved:
    found, failures = _stepped(batch, batch.initial_states())
    if failures:
        raise first_of(failures)
    exact = exact_of(found)
    solved = answered(found, exact)
    if not batch.model.states:
        return solved
    if batch.model.method.is_map:
        chaos = solution_checks.sensitive(map_sensitivity.untrusted_from(found, _stepped_from))
        return replace(solved, remarks=[*chaos, *solved.remarks])
    errors = _step_errors(found, exact())
    unknown = Text("The error of this run is unknown, because 'auto' cannot solve it: the true solution may blow up.")
    remarks = [
        *solved.remarks,
        *_coarse_steps(batch, np.nan_to_num(errors)),
        *in_lanes(np.isnan(errors.sum(axis=0)), warning(unknown)),
    ]
    return replace(solved, remarks=remarks, errors=errors.max(axis=0))


@np.errstate(all="ignore")
def _step_errors(stepped: Trajectory, exact: Trajectory) -> Array:
    """(states, lanes), as shares of each state's range."""
    distances, ranges = greatest_distances(stepped, exact, [Name(state) for state in stepped.model.states])
    return np.where(distances == 0, 0, distances / ranges)


def _coarse_steps(batch: Batch, errors: Array) -> Iterator[LaneRemark]:
    model = batch.model
    for lane in np.flatnonzero(errors.max(axis=0) > COARSE).tolist():
        text = Text(
            "{cell}: with dt = {dt}, {method} is off by up to {percent}% of the range of {name}. Take a smaller dt, "
            "or use the method 'auto'.",
            cell=model.setting_cell("dt", "method").shown_address,
            dt=batch.settings.dt,
            method=model.method.name,
            percent=roughly(100 * errors[:, lane].max()),
            name=model.states[int(errors[:, lane].argmax())],
        )
        yield lane, warning(text, model.method.name)
