"""A model whose rates read the past, compiled for the solvers of `solvers/delay/`.

Each such lag becomes a call that reads the solver's record. The model is then an ordinary one to `Equations`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.fixed_stays import fixed_stays
from reportgen.analysis.core.parameters import of_lanes
from reportgen.formula import discontinuities, names, past
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import TIME, ZERO, Name, Node, call
from reportgen.model.description import NO_DESCRIPTION
from reportgen.model.lags import circular_lags, delays_of, given_before, most_history, nested_lags, value_before
from reportgen.model.model import Kind, Model, Quantity, State
from reportgen.solvers.common import EPSILON, SolverError, ends_lane
from reportgen.solvers.delay import adaptive
from reportgen.solvers.delay.delays import Delays, Record, RecordedOutput, instant_of
from reportgen.solvers.delay.fixed_step import CutSteps, SteppedPast
from reportgen.solvers.ode import fixed_step, fixed_step_resets
from reportgen.solvers.ode.batch import Solution
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import Options
from reportgen.solvers.resets import NO_HISTORY, History, Watch
from reportgen.solvers.time_grids import time_grid

_PAST, _LANE = "the past", "the lane"  # No row can have such names.
RESIDUE, LARGEST_RESIDUE = 100, 1e-7  # Of a stock's largest value: as a multiple of a step's tolerance, and at most.
WITHOUT_STATES = 1e-11  # The tolerance of a step where no second solution checks it.
AT_REST = 1e-9  # Of its own value: the change in a step.


def _row_read(model: Model, lag: str) -> str:
    """The state that it lags, or else the tally of its series."""
    tree = equations_of(model).graph.resolved(model.lags[lag][0])
    if isinstance(tree, Name) and tree.name in model.states:
        return tree.name
    return names.tally(next(other for other, args in model.lags.items() if args[0] == model.lags[lag][0]))


@lru_cache(maxsize=32)
def _recalling(model: Model, *, with_tallies: bool) -> Equations:
    state_info, quantities, tallies = dict(model.state_info), dict(model.quantities), {}
    for lag in delays_of(model) if with_tallies else ():
        row, cell = _row_read(model, lag), model.cell_of(lag)
        if row not in state_info:
            state_info[row] = State(row, cell, NO_DESCRIPTION, has_derivative=True)
            tallies[names.derivative(row)] = Quantity(names.derivative(row), model.lags[lag][0], Kind.SERIES, cell)

    any_state = Name(next(iter(state_info))) if state_info else TIME
    for index, lag in enumerate(delays_of(model)):
        comes_first = lag in circular_lags(model) and given_before(model, lag) is not None  # Before its series.
        now = ZERO if comes_first else model.lags[lag][0]
        recall = call(past.RECALL, Name(_PAST), index, Name(_LANE), TIME, now, any_state)
        quantities[lag] = replace(quantities[lag], tree=recall)
    return Equations(replace(model, state_info=state_info, quantities=quantities | tallies))


def _delays(batch: Batch, rows: list[int]) -> Delays:
    model, lags = batch.model, delays_of(batch.model)

    def in_lanes(trees: list[Node]) -> Array:
        return np.array([np.broadcast_to(evaluate(tree, batch.values), batch.size) for tree in trees])

    return Delays(
        lengths=in_lanes([model.lags[lag][1] for lag in lags]),
        before=in_lanes([value_before(model, lag) for lag in lags]),
        rows=rows,
        state_count=len(model.states),
        nested=[frozenset(map(lags.index, nested_lags(model)[lag])) for lag in lags],
        most_steps=most_history(model),
    )


def _values_reading(batch: Batch, record: Any, lanes: Array) -> dict[str, Array]:
    return {**of_lanes(batch.values, lanes), _PAST: np.array(record, dtype=object), _LANE: np.arange(len(lanes))}


def _tests_read_past(equations: Equations) -> bool:
    switches = discontinuities.jumps(equations.graph, equations.rates, [_PAST])
    triggers = [tree for event in equations.model.events for tree in event.trigger_trees]
    return _PAST in equations.graph.leaves(*switches, *triggers)


def integrate_with_delays(batch: Batch, options: Options) -> Solution:
    model, span = batch.model, batch.settings.span
    equations = _recalling(model, with_tallies=True)
    system = adaptive.DelayedSystem(
        reading=lambda record, lanes: equations.system(_values_reading(batch, record, lanes)),
        delays=_delays(batch, [equations.states.index(_row_read(model, lag)) for lag in delays_of(model)]),
        tests_read_past=_tests_read_past(equations),
    )
    initial = np.zeros((len(equations.states), batch.size))
    initial[: len(model.states)] = batch.initial_states()
    solution = adaptive.solve(system, span, initial, options, equations.stops(batch.values, span, batch.size))
    _empty_drained_stocks(batch, solution.output, min(RESIDUE * options.tolerance, LARGEST_RESIDUE))
    return solution


def step_with_delays(batch: Batch, initial: Array) -> tuple[RecordedOutput, History, list[SolverError]]:
    """By the batch's own fixed steps. With the history of its events, and their failures."""
    model, dt, order = batch.model, batch.settings.dt, batch.model.method.order
    assert dt and order
    equations, times = _recalling(model, with_tallies=False), time_grid(*batch.settings.span, dt)
    delays = _delays(batch, [])
    kept = SteppedPast(delays, times, dt, order, is_map=model.method.is_map)
    values = _values_reading(batch, kept, batch.lanes)
    trees = [*model.stepping_rates, *(model.lags[lag][0] for lag in delays_of(model))]
    program = equations.program(trees)
    rates: fixed_step.Rates = program.on_floats(values) if batch.size == 1 else program.on_arrays(values)
    scheme = fixed_step.scheme_of(order, [model.states.index(state) for state in model.next_values])

    watch: Watch | None
    if equations.events and not model.method.is_map:
        cut = CutSteps(kept, scheme, equations.for_lanes(trees, values), delays.lengths, dt)
        watch = Watch(equations.events.resets(_values_reading(batch, cut, batch.lanes)), batch.size)
        stops = equations.events.stops(values, batch.settings.span, batch.size, [])
        start = np.vstack([initial, np.zeros(delays.lengths.shape)])
        output = fixed_step_resets.solve(
            rates, cut.rates_of_parts, times, dt, start, order, watch, stops, cut.take_step
        )
        cut.catch_up(output.states[len(initial) :, ends_lane(output.lanes)])
        output = output.of_states(range(len(initial)))
    else:
        watch = Watch(equations.events.resets(values), batch.size) if equations.events else None
        state = initial[:, 0].tolist() if batch.size == 1 else list(initial)
        output = fixed_step.solve(rates, times, dt, state, order, watch, kept.around(scheme))

    _empty_drained_stocks(batch, output, min(RESIDUE * EPSILON * len(times), LARGEST_RESIDUE))
    recorded = RecordedOutput(output.lanes, output.starts, output.widths, output.terms, kept.record())
    if watch is None:
        return recorded, NO_HISTORY, []
    history = watch.history()
    return recorded, history._replace(sides=history.sides[:, : len(initial)]), list(watch.failures.values())


def record_of(batch: Batch, solution: object) -> Record:
    """A model with no states has no solution, so its rows that read their own past are followed here."""
    if isinstance(solution, RecordedOutput):
        return solution.record
    model = batch.model
    if model.method.is_map:
        idle = State(names.tally("nothing"), model.setting_cell(), NO_DESCRIPTION, has_derivative=False)
        carrying = replace(batch, model=replace(model, state_info={idle.name: idle}))  # Steps need some state.
        return step_with_delays(carrying, np.zeros((1, batch.size)))[0].record
    found = integrate_with_delays(batch, Options(WITHOUT_STATES))
    if found.failures:
        raise found.failures[0]
    return record_of(batch, found.output)


def _empty_drained_stocks(batch: Batch, output: DenseOutput, residue: float) -> None:
    """What a fixed stay leaves at rest is the difference of two equal totals: 0, and not their error."""
    is_last = ends_lane(output.lanes)
    lasts_a_while = ~is_last & (np.diff(output.starts, append=0) > instant_of(batch.settings.span))
    for index in map(batch.model.states.index, fixed_stays(batch.model)):
        terms = output.terms[:, index]
        sizes = np.abs(terms[0])
        is_small = sizes <= residue * np.maximum.reduceat(sizes, output.firsts)[output.lanes]
        is_still = is_small & (np.abs(terms[1:]).max(axis=0) <= AT_REST * sizes)
        is_empty = is_still & lasts_a_while
        is_empty |= is_still & np.roll(is_empty, 1)
        emptying = np.flatnonzero(np.roll(is_empty, -1) & ~is_empty & ~is_last)
        emptying = emptying[
            np.abs(terms[0, emptying] + terms[1, emptying]) <= 2 * sizes[emptying + 1]
        ]  # Not by an event.
        terms[1, emptying] = -terms[0, emptying]
        terms[:, is_empty] = 0
