"""A model's equations, compiled for the solvers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from reportgen import limits
from reportgen.formula import discontinuities
from reportgen.formula.calculus import rounding
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Program, Values
from reportgen.formula.tree import ONE, TIME, ZERO, Name, Node, call
from reportgen.model.model import Model
from reportgen.solvers.common import ForLanes
from reportgen.solvers.ode import batch, single
from reportgen.solvers.ode.state_switches import Switches
from reportgen.solvers.stops import NO_CHANGES, Changes, find_stops


class Dynamics:
    """With `held_at`, the name of a constant, time stands still there and the equations are autonomous.

    The states in `still` are given no rate.
    """

    def __init__(self, model: Model, held_at: str | None = None, still: tuple[str, ...] = ()) -> None:
        self.model, self.graph, self.states = model, model.graph(), model.states
        self.held_at = held_at
        self.rates = self.held(
            [ZERO if state in still else rate for state, rate in zip(self.states, model.rates, strict=True)]
        )
        self._programs: dict[tuple[Any, ...], Program] = {}

    def held(self, trees: Sequence[Node]) -> list[Node]:
        if self.held_at is None:
            return list(trees)
        moment = Name(self.held_at)
        return self.graph.variants(trees, lambda node: moment if node == TIME else node)

    def program(self, trees: Sequence[Node], variables: Sequence[str] | None = None) -> Program:
        key = (tuple(trees), tuple(self.states if variables is None else variables))
        if key not in self._programs:
            self._programs[key] = Program(self.graph, *key)
        return self._programs[key]

    def for_lanes(self, trees: Sequence[Node], values: Values) -> ForLanes:
        program = self.program(trees)
        return lambda lanes: program.on_arrays(values, lanes)

    def gradients(self, trees: Sequence[Node], states: Sequence[str]) -> list[Node]:
        """A row for each tree, a column for each state."""
        users = [self.graph.leaves(tree) for tree in trees]
        matrix: list[list[Node]] = [[ZERO] * len(states) for _ in trees]
        for column, state in enumerate(states):
            rows = [row for row, leaves in enumerate(users) if state in leaves]
            for row, slope in zip(rows, self.graph.slopes([trees[row] for row in rows], {state: ONE}), strict=True):
                matrix[row][column] = slope
        return [slope for row in matrix for slope in row]

    @cached_property
    def jacobian(self) -> list[Node]:
        return self.gradients(self.rates, self.states)

    @cached_property
    def rounding(self) -> list[Node]:
        return self.graph.slopes(self.rates, {name: call("ABS", Name(name)) for name in ("t", *self.states)}, rounding)

    def jacobians(self, values: Values, lanes: Any, time: Any, states: Array) -> Array:
        """(points, states, states)"""
        size = len(self.states)
        return self.program(self.jacobian).on_arrays(values, lanes)(time, states).T.reshape(-1, size, size)

    @cached_property
    def _landmarks(self) -> list[Node]:
        return discontinuities.state_landmarks(self.graph, self.rates, self.states)

    @cached_property
    def _switches(self) -> tuple[int, Program, Program, Program] | None:
        rates, jumps = discontinuities.frozen(self.graph, self.rates, self.states)
        if not jumps:
            return None
        variables = [*self.states, *map(discontinuities.mode_name, range(len(jumps)))]
        slopes = {state: Name(f"slope of {state}") for state in self.states}
        guards = [ZERO if jump.function in ("=", "<>") else discontinuities.jump_guard(jump) for jump in jumps]
        drifts = self.graph.slopes(guards, {"t": ONE, **slopes})
        return (
            len(jumps),
            self.program(rates, variables),
            self.program([discontinuities.jump_level(jump) for jump in jumps], variables),
            self.program(drifts, [*variables, *(slope.name for slope in slopes.values())]),
        )

    @property
    def has_switches(self) -> bool:
        return self._switches is not None

    def alone(self, values: Values, lane: int) -> single.Equations:
        thrown = None
        if self._switches:
            count, *programs = self._switches
            thrown = Switches(count, *(program.on_floats(values, lane) for program in programs))
        bound: list[Any] = []

        def jacobian(time: float, state: Sequence[float]) -> Sequence[float]:
            if not bound:  # Most runs are over before they ask.
                bound.append(self.program(self.jacobian).on_floats(values, lane))
            return bound[0](time, state)  # type: ignore[no-any-return]

        rates, noise = (self.program(trees).on_floats(values, lane) for trees in (self.rates, self.rounding))
        landmarks = self.program(self._landmarks).on_floats(values, lane) if self._landmarks else None
        return single.Equations(rates, noise, jacobian, thrown, landmarks)

    def system(self, values: Values) -> batch.System:
        return batch.System(
            rates=self.for_lanes(self.rates, values),
            rounding=self.for_lanes(self.rounding, values),
            jacobian=lambda lanes: self.program(self.jacobian).on_arrays(values, lanes),
            alone=lambda lane: self.alone(values, lane),
            has_switches=self.has_switches or bool(self._landmarks),
        )

    @cached_property
    def _time_levels(self) -> list[Node]:
        return discontinuities.time_levels(
            self.graph, [*self.rates, *self.held([f.rate for f in self.model.flows])], self.states
        )

    def stops(self, values: Values, span: tuple[float, float], lanes: int) -> Changes:
        """Where the rates jump, bend or pulse at times that are known in advance."""
        if not self._time_levels:
            return NO_CHANGES
        program = self.program(self._time_levels, ())
        differ = any(values[name].ndim for name in self.graph.leaves(*self._time_levels) - {"t"})

        def levels(times: Array, lanes: Array) -> Array:
            return program.on_arrays(values, lanes)(times, np.empty(0))

        found = find_stops(levels, *span, lanes if differ else 1, limits.SWITCHES)
        return found if differ else found.repeated(lanes)


@lru_cache(maxsize=32)
def dynamics_of(model: Model, held_at: str | None = None, still: tuple[str, ...] = ()) -> Dynamics:
    return Dynamics(model, held_at, still)
