"""The textbook steps. A state is a list with a float for each component, or an array of lanes for each."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from reportgen.solvers.common import Array
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.resets import Watch
from reportgen.solvers.time_grids import SLIVER, time_decimals

State = Sequence[Any]
Rates = Callable[[Any, Any], Any]
Moments = tuple[float, float, float]  # The start, middle and end of a step, each rounded as the grid is.
Scheme = Callable[[Rates, Moments, float, State], list[State]]


def _moved(state: State, step: float, slope: State) -> list[Any]:
    return [value + step * rate for value, rate in zip(state, slope, strict=True)]


def _euler(rates: Rates, moments: Moments, step: Any, state: State) -> list[State]:
    """The new state."""
    return [_moved(state, step, rates(moments[0], state))]


def _rk4(rates: Rates, moments: Moments, step: Any, state: State) -> list[State]:
    """The new state, and the first and last slopes."""
    start, middle, end = moments
    k1 = rates(start, state)
    k2 = rates(middle, _moved(state, step / 2, k1))
    k3 = rates(middle, _moved(state, step / 2, k2))
    k4 = rates(end, _moved(state, step, k3))
    weighted = [a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
    return [_moved(state, step / 6, weighted), k1, k4]


SCHEMES = {1: (_euler, 1), 4: (_rk4, 3)}  # By order: the step, and the number of things that it gives.


def scheme_of(order: int, replaced: Collection[int] = ()) -> Scheme:
    """For the states `replaced`, the rates give the next value itself. Adding its change would lose small values."""

    def take_step(rates: Rates, moments: Moments, step: float, state: State) -> list[State]:
        found = rates(moments[0], state)
        new = _moved(state, step, found)
        for index in replaced:
            new[index] = found[index] if step > 1 - SLIVER else state[index]  # A run may end between two steps.
        return [new]

    return take_step if replaced else SCHEMES[order][0]


def step_moments(times: Array, step: float) -> tuple[Iterator[Moments], Array]:
    """Those of each step, and a width for each of `times`, which are `step` apart but for the last."""
    widths = np.full(len(times), step)
    if abs(times[-1] - times[-2] - step) >= SLIVER * step:
        widths[-2] = times[-1] - times[-2]
    middles = np.round(times + widths / 2, time_decimals(times[0], times[-1]))
    return zip(times[:-1].tolist(), middles[:-1].tolist(), times[1:].tolist(), strict=True), widths


@np.errstate(all="ignore")
def solve(
    rates: Rates,
    times: Array,
    step: float,
    initial: State,
    order: int,
    watch: Watch | None = None,
    scheme: Scheme | None = None,
) -> DenseOutput:
    """Resets wait for the end of a step, as in a map. For any other method, see `fixed_step_resets.py`."""
    take_step, outputs = scheme or scheme_of(order), SCHEMES[order][1]
    all_moments, widths = step_moments(times, step)
    reset = _resetter(watch, np.shape(initial)) if watch else None

    states = np.empty((len(times), *np.shape(initial)))  # At the start of each step.
    steps = np.zeros((len(times), outputs, *np.shape(initial)))  # What each step gives.
    state = states[0] = reset(times[0], initial) if reset else initial
    for index, (moments, width) in enumerate(zip(all_moments, widths[:-1].tolist(), strict=True)):
        found = steps[index] = take_step(rates, moments, width, state)
        state = found[0]
        if reset:
            state = states[index + 1] = reset(moments[2], state)
    if not reset:
        states[1:] = steps[:-1, 0]
    steps[-1, 0] = state  # The last piece is the final state.
    return dense_output(times, widths, states, steps)


def _resetter(watch: Watch, shape: tuple[int, ...]) -> Callable[[float, State], State]:
    """`shape` is (states,) or (states, lanes)."""
    lanes = np.arange(shape[1] if len(shape) > 1 else 1)

    def reset(time: float, state: State) -> State:
        settled = watch.settle(lanes, time, np.reshape(state, (shape[0], -1)))
        return list(settled) if len(shape) > 1 else list(settled[:, 0].tolist())

    return reset


def step_terms(starts: Array, found: Sequence[Array], widths: Array) -> list[Array]:
    """Euler's solution is its polygon; that of RK4 is the cubic through each step's first and last slopes."""
    ends, *slopes = found
    change = ends - starts
    if not slopes:
        return [starts, change]
    first_move, last_move = (slope * widths for slope in slopes)
    return [starts, change, first_move - change, 2 * change - first_move - last_move]


def dense_output(times: Array, widths: Array, states: Array, steps: Array) -> DenseOutput:
    size = states.shape[1]

    def with_time_last(values: Array) -> Array:
        """(states, lanes, times)"""
        return np.moveaxis(values.reshape(len(times), size, -1), 0, -1)

    starts = with_time_last(states)
    terms = step_terms(starts, [with_time_last(steps[:, output]) for output in range(steps.shape[1])], widths)
    count = starts.shape[1]
    lanes = np.repeat(np.arange(count), len(times))
    return DenseOutput(lanes, np.tile(times, count), np.tile(widths, count), np.reshape(terms, (len(terms), size, -1)))
