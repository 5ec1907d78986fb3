"""A model's events, compiled to the resets that the solvers take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reportgen import limits
from reportgen.analysis.core.arrivals import beside_events, with_arrivals
from reportgen.formula import discontinuities, names
from reportgen.formula.file_series import times_of_rows
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.to_python import Values
from reportgen.formula.tree import COMPARISONS, ONE, TIME, ZERO, Name, Node, arguments, call
from reportgen.model import events
from reportgen.model.events import Event, Schedule
from reportgen.model.methods import Method, Step
from reportgen.solvers.common import OnArrays, Span
from reportgen.solvers.ode.reset_search import StateTests
from reportgen.solvers.resets import Change, Reset, Resets
from reportgen.solvers.stops import NO_STOPS, Stops, find_instants
from reportgen.solvers.time_grids import time_decimals

if TYPE_CHECKING:
    from reportgen.analysis.core.equations import Equations

ON_THE_THRESHOLD = 1e-11  # Of its size. A state that is held there strays by rounding alone.
INSTANT = 1e-11  # Of the size of the times. What moves is equal to a value for so long, since floats may step over it.


@dataclass(frozen=True)
class Timetable:
    """The times of a schedule that fall in the run. They are rounded as a table's rows are, so that the two meet."""

    period: Array  # () or (lanes,), as are the next two.
    first: Array
    count: Array
    decimals: int

    @staticmethod
    @np.errstate(all="ignore")
    def of(schedule: Schedule, values: Values) -> Timetable:
        span = float(values["t_start"].flat[0]), float(values["t_end"].flat[0])  # The lanes of a batch share it.
        period, first, decimals = (
            evaluate(schedule.period, values),
            evaluate(schedule.first, values),
            time_decimals(*span),
        )
        last = np.minimum(evaluate(schedule.last, values), span[1]) if schedule.last else np.array(span[1])
        endless, rounding = Timetable(period, first, np.array(np.inf), decimals), 10.0**-decimals
        before_the_run = endless.passed(np.array(span[0] - rounding))
        count = np.maximum(endless.passed(np.round(last, decimals)) - before_the_run, 0)
        return Timetable(period, first + before_the_run * period, count, decimals)

    @property
    def varies(self) -> bool:
        return bool(self.period.ndim or self.first.ndim or self.count.ndim)

    @np.errstate(all="ignore")
    def passed(self, times: Array, lanes: Any = slice(None)) -> Array:
        """How many have come by each time."""
        period, first, count = (each[lanes] if each.ndim else each for each in (self.period, self.first, self.count))
        nearest = np.rint((times - first) / period)
        has_come = times >= np.round(first + nearest * period, self.decimals)
        return np.asarray(np.clip(nearest + has_come, 0, count))


class EventResets:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._graph = equations, equations.graph
        self._model, self._states = equations.model, equations.states
        triggers = dict(enumerate(event.trigger for event in self._model.events))
        self._schedules = {index: each for index, each in triggers.items() if isinstance(each, Schedule)}
        typed: dict[int, Node] = {
            index: call("<>", self._steady_on_a_threshold(self._from_the_instant(each)), 0)
            for index, each in triggers.items()
            if isinstance(each, Node)
        }

        if self._model.method.is_adaptive:
            typed = dict(
                zip(typed, beside_events(equations, list(typed.values()), self._model.event_tests), strict=True)
            )

        # Time is stopped at both ends of an instant. The states are stopped only where they cross.
        self._watched = {index: self._with_instants(test, of_states=False) for index, test in typed.items()}
        self._tests = {index: self._with_instants(test, of_states=True) for index, test in self._watched.items()}
        if self._model.method.is_adaptive:
            self._tests = dict(zip(self._tests, with_arrivals(equations, list(self._tests.values())), strict=True))
        self._on_states = [index for index, test in self._tests.items() if equations.reads(test, self._states)]

    @property
    def reads_states(self) -> bool:
        return bool(self._on_states)

    def stepped_over(self, method: Method) -> Event | None:
        """An event whose test has an equality that holds only between the steps of this method."""
        if method.is_adaptive or method.is_map:
            return None
        moving = [state for state, rate in zip(self._states, self._model.rates, strict=True) if rate != ZERO]
        for event in self._model.events:
            for node in self._graph.calls(event.trigger_trees):
                if node.function != "=" or not self._equations.reads(node, self._states):
                    continue
                is_met = method.counts_individuals and (method.step is Step.UNUSED or ZERO in node.args)
                if self._equations.reads(node, ["t"] if is_met else ["t", *moving]):
                    return event
        return None

    def _is_constant(self, tree: Node) -> bool:
        return not self._equations.reads(tree, ["t", *self._states])

    def _from_the_instant(self, test: Node) -> Node:
        """t > 10 turns true at 10, so the row for 10 shows it. But not at the end, nor in a forecast's past."""
        if self._model.method.is_map or self._model.is_forecast:
            return test

        def inclusive(node: Node) -> Node:
            sides = discontinuities.strict_sides(node)
            if not sides or sides[0] != TIME or not self._is_constant(sides[1]):
                return node
            return call("OR", node, call("AND", call(">=", *sides), call("<", sides[1], Name("t_end"))))

        return self._graph.variants([test], inclusive)[0]

    def _steady_on_a_threshold(self, test: Node) -> Node:
        """A state that a rule holds on a threshold is at it, and rounding must not set an event off again and again."""
        if not self._model.method.is_adaptive:
            return test
        rules = discontinuities.jumps(self._graph, self._model.rates, self._states)
        ruled = {side for rule in rules for side in rule.args if self._equations.reads(side, self._states)}

        def forgiving(node: Node) -> Node:
            sides = arguments(node, ">", ">=") or arguments(node, "<", "<=")[::-1]
            if ruled.isdisjoint(sides):
                return node
            greater, lesser = sides
            margin = ON_THE_THRESHOLD * call("ABS", lesser if greater in ruled else greater)
            is_strict = arguments(node, ">", "<")
            return call(">", greater, lesser + margin) if is_strict else call(">=", greater, lesser - margin)

        return self._graph.variants([test], forgiving)[0]

    def _with_instants(self, test: Node, *, of_states: bool) -> Node:
        """With each `a = b` true for an instant either side. For t = 10 there is no need: floats meet it exactly."""
        if of_states and not self._model.method.is_adaptive:
            return test
        rates = {"t": ONE, **dict(zip(self._states, self._equations.rates, strict=True))}
        instant = INSTANT * call("MAX", call("ABS", Name("t_start")), call("ABS", Name("t_end")))

        def widened(node: Node) -> Node:
            sides = arguments(node, "=")
            if not sides or self._equations.reads(node, self._states) != of_states:
                return node
            if TIME in sides and any(map(self._is_constant, sides)):
                return node
            gap = call("-", *sides)
            [speed] = self._graph.slopes([gap], rates)
            if speed == ZERO:
                return node
            return call("OR", node, call("<", call("ABS", gap), instant * call("ABS", speed)))

        return self._graph.variants([test], widened)[0]

    def _triggers(self, indices: list[int]) -> list[Node]:
        """As they are watched, without the comparison that makes each 1 or 0."""
        tests = [arguments(self._watched[index], "<>")[0] for index in indices]
        return [call("AND", test) for test in tests]

    def resets(self, values: Values) -> Resets:
        timetables = self._timetables(values)
        tests = self._equations.for_lanes(list(self._tests.values()), values)

        def levels(lanes: Array) -> OnArrays:
            of_tests = tests(lanes)

            def at(times: Any, states: Array) -> Array:
                found = np.empty((len(self._model.events), len(lanes)))
                found[list(self._tests)] = of_tests(times, states)
                for index, timetable in timetables.items():
                    found[index] = timetable.passed(times, lanes)
                return found

            return at

        each = [
            Reset(
                self._equations.for_lanes([change.value for change in event.changes], values),
                [self._change(change) for change in event.changes],
            )
            for event in self._model.events
        ]
        jumps = discontinuities.jumps(self._graph, self._triggers(self._on_states), self._states)
        is_mixed = any(self._equations.reads(jump, ["t"]) for jump in jumps)
        return Resets(levels, each, len(self._states), self.reads_states, limits.EVENTS_IN_A_RUN, is_mixed)

    def _change(self, change: events.Change) -> Change:
        counted = self._model.counted_states if self._model.method.counts_individuals else ()
        is_whole = any(state in counted for state in change.key.states)
        if change.state_set:
            return Change(sets=self._states.index(change.state_set), is_whole=is_whole)
        moves = {self._states.index(state): change.moved(state) for state in change.key.states if change.moved(state)}
        return Change(moves=moves, is_whole=is_whole)

    def _timetables(self, values: Values) -> dict[int, Timetable]:
        return {index: Timetable.of(schedule, values) for index, schedule in self._schedules.items()}

    def state_tests(self, values: Values, lane: int) -> StateTests | None:
        if not self._on_states:
            return None
        program = self._equations.program
        gaps = [guard if is_at_zero else ZERO for guard, is_at_zero in self._guards.items()]
        return StateTests(
            self._on_states,
            tests=program([self._tests[index] for index in self._on_states]).on_floats(values, lane),
            parts=program(self._parts).on_floats(values, lane),
            gaps=program(gaps).on_floats(values, lane),
            drifts=program(self._drifts, [*self._states, *map(names.slope, self._states)]).on_floats(values, lane),
            has_instants=self._tests != self._watched,
        )

    @cached_property
    def _parts(self) -> list[Node]:
        return discontinuities.levels(self._graph, self._triggers(self._on_states), self._states)

    @cached_property
    def _guards(self) -> dict[Node, bool]:
        """What each part compares, and whether 0 is its only threshold."""
        guards: dict[Node, bool] = {}
        for jump in discontinuities.jumps(self._graph, self._parts, self._states):
            guard = discontinuities.jump_guard(jump)
            guards[guard] = guards.get(guard, True) and jump.function in (*COMPARISONS, "SIGN")
        return guards

    @cached_property
    def _drifts(self) -> list[Node]:
        slopes = {state: Name(names.slope(state)) for state in self._states}
        return self._graph.slopes(self._guards, {"t": ONE, **slopes})

    @cached_property
    def signs(self) -> list[Node]:
        """Whole numbers, of which one changes wherever a part of a test on the states changes or turns round."""
        rates = dict(zip(self._states, self._equations.rates, strict=True))
        return [*self._parts, *(call(">", drift, 0) for drift in self._graph.slopes(self._guards, {"t": ONE, **rates}))]

    @cached_property
    def _time_levels(self) -> list[Node]:
        return discontinuities.time_levels(self._graph, self._triggers(list(self._watched)), self._states)

    def stops(self, values: Values, span: Span, count: int, other_levels: list[Node]) -> Stops:
        """Where time alone may set off an event in `count` lanes, or any of `other_levels` changes."""
        trees = list(dict.fromkeys([*self._time_levels, *other_levels]))
        timetables = list(self._timetables(values).values())
        if not trees and not timetables:
            return NO_STOPS
        program = self._equations.program(trees, ())

        def levels(times: Array, lanes: Array) -> Array:
            of_trees = program.on_arrays(values, lanes)(times, np.empty(0))
            return np.array([*of_trees, *(timetable.passed(times, lanes) for timetable in timetables)])

        leaves, known = self._graph.leaves(*trees) - {"t"}, times_of_rows(trees)
        if any(values[name].ndim for name in leaves) or any(timetable.varies for timetable in timetables):
            return find_instants(levels, *span, count, limits.SWITCHES, known)
        return find_instants(levels, *span, 1, limits.SWITCHES, known).repeated(count)
