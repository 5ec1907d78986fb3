"""Where a map's runs end up for each value of an input, and the curve of a map of one state."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reportgen.analysis.dynamics.setup import Setup, UnsuitableError
from reportgen.analysis.steady_state.newton import DIVERGED
from reportgen.formula.functions import Array
from reportgen.solvers.common import Span
from reportgen.text import Text

VALUES = 400
STEPS_SKIPPED, STEPS_KEPT = 4000, 80
ORBITS_KEPT = 12
CURVE_POINTS = 801
HALVINGS = 60
JUMP = 0.02  # Of the width that is drawn. A change so large that halving its interval does not shrink is a jump.
BALANCED = 1e-9  # Of the width that is searched.
SLOPE_STEP, EDGE_OF_STABILITY = 1e-6, 1e-5


class Orbits(NamedTuple):
    values: Array  # (values,), of the input.
    states: Array  # (states, steps, values). NaN where the run blows up.

    @property
    def blows_up(self) -> Array:
        return np.asarray(np.isnan(self.states[0, 0]))


@lru_cache(maxsize=ORBITS_KEPT)
def orbits_of(setup: Setup, span: Span) -> Orbits:
    """Each run begins at the initial values. The ends of the range, where a map is often special, are not used."""
    values = span[0] + (span[1] - span[0]) * (np.arange(VALUES) + 0.5) / VALUES
    constants = setup.values(values)
    next_states = setup.equations.program(setup.rules).on_arrays(constants)
    states, kept = setup.initial_states(constants), []
    for step in range(STEPS_SKIPPED + STEPS_KEPT):
        states = next_states(0.0, states)
        if step >= STEPS_SKIPPED:
            kept.append(states)
    late = np.stack(kept, axis=1)
    return Orbits(values, np.where((np.abs(late) < DIVERGED).all(axis=(0, 1)), late, np.nan))


class FixedPoint(NamedTuple):
    value: float
    steepness: float  # Of the curve, on its steeper side. Under 1, the point is stable.


class MapCurve:
    """The next value of a state, as a function of its present one."""

    def __init__(self, setup: Setup, state: str) -> None:
        system, self.index = setup.system(), setup.model.states.index(state)
        directions = system.free_directions(0)
        if directions.shape[1] > 1:
            raise UnsuitableError(Text("the next value of {name} depends on other states too", name=state))
        self.start = system.anchor
        self.moves = (
            directions / directions[self.index] if directions.size else np.eye(len(self.start))[:, [self.index]]
        )
        self.rule = setup.equations.program([setup.rules[self.index]]).on_arrays(system.values)

    def __call__(self, present: Array) -> Array:
        return np.asarray(self.rule(0.0, self.start + self.moves * (present - self.start[self.index]))[0])

    @np.errstate(all="ignore")
    def outline(self, span: Span) -> Array:
        """(2, points), with a gap at each jump."""
        present = np.linspace(*span, CURVE_POINTS)
        following = self(present)
        left, right = present[:-1], present[1:]
        for _ in range(HALVINGS // 2):
            middle = (left + right) / 2
            is_in_left = np.abs(self(middle) - self(left)) > np.abs(self(right) - self(middle))
            left, right = np.where(is_in_left, left, middle), np.where(is_in_left, middle, right)
        jumps = np.flatnonzero(np.abs(self(right) - self(left)) > JUMP * (span[1] - span[0]))
        return np.insert(np.array([present, following]), jumps + 1, np.nan, axis=1)

    @np.errstate(all="ignore")
    def fixed_points(self, span: Span) -> list[FixedPoint]:
        """Where the curve crosses the diagonal."""
        width, present = span[1] - span[0], np.linspace(*span, CURVE_POINTS)
        sides = np.sign(self(present) - present)
        crossed = np.flatnonzero(sides[:-1] * sides[1:] < 0)
        left, right = present[crossed], present[crossed + 1]
        for _ in range(HALVINGS):
            middle = (left + right) / 2
            is_in_right = np.sign(self(middle) - middle) == sides[crossed]
            left, right = np.where(is_in_right, middle, left), np.where(is_in_right, right, middle)
        found = np.sort(np.append(present[sides == 0], left[np.abs(self(left) - left) <= BALANCED * width]))
        step = SLOPE_STEP * width
        slopes = np.fmax(np.abs(self(found + step) - self(found)), np.abs(self(found) - self(found - step))) / step
        slopes[np.abs(slopes - 1) < EDGE_OF_STABILITY] = 1
        return [FixedPoint(*each) for each in zip(found.tolist(), slopes.tolist(), strict=True)]
