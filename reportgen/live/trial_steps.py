"""RK4's error with a given number of steps, found on bare numbers. For a large model a whole sheet is slow to try."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.live.precision import precision_of
from reportgen.live.switch_times import SwitchTimes
from reportgen.live.time_column import fixed_times

INSIDE = 1e-9  # Of a step. Its ends are read so far inside it, on their own side of any switch.


def error_of_steps(trajectory: Trajectory, switches: SwitchTimes, steps: int) -> float | None:
    """None for a model whose rates do not say all that happens."""
    model, equations = trajectory.model, trajectory.equations
    if model.events or model.retrospects:
        return None
    stops = [*switches.found, *(float(trajectory.constant(each)[0]) for each in switches.formulas)]
    times = fixed_times(trajectory.settings.span, stops, steps)
    true = trajectory.states_at(times, np.array(0))  # (states, times)
    rates = equations.program(equations.rates).on_floats(trajectory.values, 0)

    def slope(time: float, state: Array) -> Array:
        return np.array(rates(time, state.tolist()))

    rows = [true[:, 0]]
    for start, end in pairwise(times.tolist()):
        state, width = rows[-1], end - start
        k1 = slope(start + INSIDE * width, state)
        k2 = slope(start + width / 2, state + width / 2 * k1)
        k3 = slope(start + width / 2, state + width / 2 * k2)
        k4 = slope(end - INSIDE * width, state + width * k3)
        rows.append(state + width / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return max(map(precision_of(model).error_of, np.transpose(rows), true))
