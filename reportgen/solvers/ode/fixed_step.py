"""The textbook steps. A state is a list with a float for each component, or an array of lanes for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, time_decimals
from reportgen.solvers.ode.dense_output import Piecewise

Rates = Callable[[Any, Any], Any]
State = Sequence[Any]


def _moved(state: State, step: float, slope: State) -> list[Any]:
    return [value + step * rate for value, rate in zip(state, slope, strict=True)]


def _euler(rates: Rates, start: float, middle: float, end: float, step: float, state: State) -> list[State]:
    return [_moved(state, step, rates(start, state))]


def _rk4(rates: Rates, start: float, middle: float, end: float, step: float, state: State) -> list[State]:
    k1 = rates(start, state)
    k2 = rates(middle, _moved(state, step / 2, k1))
    k3 = rates(middle, _moved(state, step / 2, k2))
    k4 = rates(end, _moved(state, step, k3))
    return [_moved(state, step / 6, [a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]), k1, k4]


@np.errstate(all="ignore")
def solve(rates: Rates, times: Array, step: float, initial: State, *, rk4: bool) -> Piecewise:
    """Euler's solution is its polygon; that of RK4 is the cubic through each step's first and last slopes."""
    decimals = time_decimals(times[0], times[-1])
    widths = np.full(len(times), step)
    widths[-2] = step if abs(times[-1] - times[-2] - step) < 1e-9 * step else times[-1] - times[-2]
    middles = np.round(times + widths / 2, decimals).tolist()
    take, state = _rk4 if rk4 else _euler, initial
    kept = np.zeros((len(times), 3 if rk4 else 1, *np.shape(initial)))
    for place, ((start, end), width) in enumerate(zip(pairwise(times.tolist()), widths.tolist(), strict=False)):
        state, *slopes = take(rates, start, middles[place], end, width, state)
        kept[place + 1] = state, *slopes
    kept[0, 0] = initial
    kept = np.moveaxis(kept.reshape(*kept.shape[:3], -1), 0, -1)  # (value or slope, state, lane, step)
    change = np.diff(kept[0], append=kept[0][..., -1:])
    terms = [kept[0], change]
    if rk4:
        first, last = np.roll(kept[1:], -1, axis=-1) * widths
        terms += [first - change, 2 * change - first - last]
    lanes = kept.shape[2]
    flat = np.reshape(terms, (len(terms), len(initial), -1))
    return Piecewise(np.repeat(np.arange(lanes), len(times)), np.tile(times, lanes), np.tile(widths, lanes), flat)
