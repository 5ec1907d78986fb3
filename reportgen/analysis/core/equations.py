"""A model's equations, compiled for the solvers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from reportgen import limits
from reportgen.analysis.core.event_resets import EventResets
from reportgen.formula import discontinuities, names
from reportgen.formula.calculus import rounding
from reportgen.formula.file_series import times_of_rows
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Program, Values
from reportgen.formula.tree import ONE, TIME, ZERO, Name, Node, call
from reportgen.model.model import Model
from reportgen.solvers.common import ForLanes, OnFloats, Span
from reportgen.solvers.ode import batch, single
from reportgen.solvers.ode.state_switches import Switches
from reportgen.solvers.resets import Resets
from reportgen.solvers.stops import NO_STOPS, Stops, find_stops


@dataclass(frozen=True)
class _SwitchPrograms:
    """What `Switches` needs, before it is bound to one lane's values."""

    count: int
    rates: Program
    levels: Program
    drifts: Program

    def in_lane(self, values: Values, lane: int) -> Switches:
        rates, levels, drifts = (each.on_floats(values, lane) for each in (self.rates, self.levels, self.drifts))
        return Switches(self.count, rates, levels, drifts)


class Equations:
    """With `held_at`, the name of a constant, time stands still there and the equations are autonomous.

    The states in `still` are given no rate.
    """

    def __init__(self, model: Model, held_at: str | None = None, still: tuple[str, ...] = ()) -> None:
        self.model, self.graph, self.states = model, model.graph(), model.states
        self.held_at = held_at
        rates = zip(self.states, model.rates, strict=True)
        self.rates = self.held([ZERO if state in still else rate for state, rate in rates])
        self._programs: dict[tuple[tuple[Node, ...], tuple[str, ...]], Program] = {}
        self._slopes: dict[tuple[Node, str], Node] = {}  # Of a tree in a state.

    def held(self, trees: Sequence[Node]) -> list[Node]:
        """`trees`, with time standing still as it does in these equations."""
        if self.held_at is None:
            return list(trees)
        moment = Name(self.held_at)
        return self.graph.variants(trees, lambda node: moment if node == TIME else node)

    def reads(self, tree: Node, used: Sequence[str]) -> bool:
        """Whether `tree` depends on any of `used`, however indirectly."""
        return not self.graph.leaves(tree).isdisjoint(used)

    @cached_property
    def tallies(self) -> tuple[str, ...]:
        """The states that no rate reads, such as cases so far."""
        read = self.graph.leaves(*self.model.rates, *(flow.rate for flow in self.model.flows))
        read |= self.graph.leaves(*(tree for event in self.model.events for tree in event.trigger_trees))
        return tuple(state for state in self.states if state not in read)

    def program(self, trees: Sequence[Node], variables: Sequence[str] | None = None) -> Program:
        """`trees` as a function of time and `variables`, which by default are the states."""
        key = (tuple(trees), tuple(self.states if variables is None else variables))
        if key not in self._programs:
            self._programs[key] = Program(self.graph, *key)
        return self._programs[key]

    def for_lanes(self, trees: Sequence[Node], values: Values) -> ForLanes:
        program = self.program(trees)
        return lambda lanes: program.on_arrays(values, lanes)

    def gradients(self, trees: Sequence[Node], states: Sequence[str]) -> list[Node]:
        """The slope of each tree in each state, row by row."""
        leaves = [self.graph.leaves(tree) for tree in trees]
        for state in states:
            reading = (tree for tree, used in zip(trees, leaves, strict=True) if state in used)
            if new := [tree for tree in reading if (tree, state) not in self._slopes]:
                slopes = self.graph.slopes(new, {state: ONE})
                self._slopes.update(((tree, state), slope) for tree, slope in zip(new, slopes, strict=True))
        return [self._slopes.get((tree, state), ZERO) for tree in trees for state in states]

    @cached_property
    def jacobian(self) -> list[Node]:
        """Row by row."""
        return self.gradients(self.rates, self.states)

    @cached_property
    def rounding(self) -> list[Node]:
        """The rounding error of each rate, in units of the machine's precision."""
        sizes = {name: call("ABS", Name(name)) for name in ("t", *self.states)}
        return self.graph.slopes(self.rates, sizes, rounding)

    @cached_property
    def _jacobian_program(self) -> Program:
        return self.program(self.jacobian)

    def jacobians(self, values: Values, lanes: Any, time: Any, states: Array) -> Array:
        """(points, states, states)"""
        size = len(self.states)
        return self._jacobian_program.on_arrays(values, lanes)(time, states).T.reshape(-1, size, size)

    @cached_property
    def _landmarks(self) -> list[Node]:
        return discontinuities.state_landmarks(self.graph, self.rates, self.states)

    @cached_property
    def _switches(self) -> _SwitchPrograms | None:
        rates, jumps = discontinuities.frozen(self.graph, self.rates, self.states)
        if not jumps:
            return None
        states_and_modes = [*self.states, *map(discontinuities.mode_name, range(len(jumps)))]
        slopes = {state: Name(names.slope(state)) for state in self.states}
        # A test of equality has no sides to be pushed between.
        guards = [ZERO if jump.function in ("=", "<>") else discontinuities.jump_guard(jump) for jump in jumps]
        drifts = self.graph.slopes(guards, {"t": ONE, **slopes})
        return _SwitchPrograms(
            len(jumps),
            rates=self.program(rates, states_and_modes),
            levels=self.program([discontinuities.jump_level(jump) for jump in jumps], states_and_modes),
            drifts=self.program(drifts, [*states_and_modes, *map(names.slope, self.states)]),
        )

    @property
    def has_switches(self) -> bool:
        """Those that the states throw."""
        return self._switches is not None

    @cached_property
    def events(self) -> EventResets | None:
        """None where time stands still."""
        return EventResets(self) if self.model.events and self.held_at is None else None

    def resets(self, values: Values) -> Resets | None:
        return self.events.resets(values) if self.events else None

    def system(self, values: Values) -> batch.System:
        return batch.System(
            rates=self.for_lanes(self.rates, values),
            rounding=self.for_lanes(self.rounding, values),
            jacobian=lambda lanes: self._jacobian_program.on_arrays(values, lanes),
            alone=lambda lane: self._system_of_one(values, lane),
            needs_care=self.has_switches or bool(self._landmarks),
            resets=self.resets(values),
            test_signs=self.for_lanes(self.events.signs, values) if self.events and self.events.reads_states else None,
        )

    def _system_of_one(self, values: Values, lane: int) -> single.System:
        def bound(trees: Sequence[Node]) -> OnFloats:
            return self.program(trees).on_floats(values, lane)

        jacobian = cache(lambda: bound(self.jacobian))  # Most runs are over before they ask for it.
        return single.System(
            rates=bound(self.rates),
            rounding=bound(self.rounding),
            jacobian=lambda time, state: jacobian()(time, state),
            switches=self._switches.in_lane(values, lane) if self._switches else None,
            landmarks=bound(self._landmarks) if self._landmarks else None,
            state_tests=self.events.state_tests(values, lane) if self.events else None,
        )

    @cached_property
    def _time_levels(self) -> list[Node]:
        flow_rates = self.held([flow.rate for flow in self.model.flows])
        return discontinuities.time_levels(self.graph, [*self.rates, *flow_rates], self.states)

    def stops(self, values: Values, span: Span, count: int) -> Stops:
        """Where the rates of `count` lanes jump, bend or pulse at times that are known in advance."""
        if self.events:
            return self.events.stops(values, span, count, self._time_levels)
        if not self._time_levels:
            return NO_STOPS
        program = self.program(self._time_levels, ())

        def levels(times: Array, lanes: Array) -> Array:
            return program.on_arrays(values, lanes)(times, np.empty(0))

        known = times_of_rows(self._time_levels)
        if any(values[name].ndim for name in self.graph.leaves(*self._time_levels) - {"t"}):
            return find_stops(levels, *span, count, limits.SWITCHES, known)
        return find_stops(levels, *span, 1, limits.SWITCHES, known).repeated(count)


@lru_cache(maxsize=32)
def equations_of(model: Model, held_at: str | None = None, still: tuple[str, ...] = ()) -> Equations:
    return Equations(model, held_at, still)
