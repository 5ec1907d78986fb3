"""The equations of one run, without the states that have no say in what is asked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.parameters import constants, lane_count
from reportgen.analysis.steady_state.long_run import at_steady_state
from reportgen.analysis.steady_state.newton import AutonomousSystem
from reportgen.formula import names
from reportgen.formula.functions import Array
from reportgen.formula.graph import Graph, reached
from reportgen.formula.tree import Name, Node
from reportgen.model.lags import delays_of
from reportgen.model.model import Kind, Model
from reportgen.text import Text

ALIKE_DIGITS = 9  # To which two runs' totals must agree, for their equations to count as the same.


class UnsuitableError(Exception):
    """What is asked would be wrong for this model. `reason` ends a sentence that says so."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


def require_autonomous(model: Model) -> None:
    """The present state alone must decide what happens next."""
    if not model.states:
        raise UnsuitableError(Text("the model has no states"))
    if model.method.is_random:
        raise UnsuitableError(Text("it needs a method that is not random, such as 'auto'"))
    if model.has_uncertain_inputs:
        raise UnsuitableError(Text("it needs one value for each input, and some are uncertain"))
    if delays_of(model):
        raise UnsuitableError(Text("the rates read the past, so the states alone do not decide what happens next"))
    if model.events:
        raise UnsuitableError(Text("the model has events, so the rates alone do not decide what happens next"))
    if "t" in equations_of(model).graph.leaves(*model.rates):
        raise UnsuitableError(Text("the rates depend on time, so the states alone do not decide what happens next"))


def unread_states(model: Model) -> tuple[str, ...]:
    """Those that no rate reads, or only the rates of others like them. They may grow for ever, as a tally does."""
    reads, kept = _states_read(model), set(model.states)
    while (read := {each for state in kept for each in reads[state]}) != kept:
        kept = read
    return tuple(state for state in model.states if state not in kept)


def states_without_effect_on(model: Model, shown: Iterable[str]) -> tuple[str, ...]:
    behind = reached(model.reach(shown).intersection(model.states), _states_read(model).__getitem__)
    return tuple(state for state in model.states if state not in behind)


def _states_read(model: Model) -> dict[str, frozenset[str]]:
    graph = equations_of(model).graph
    rates = zip(model.states, model.rates, strict=True)
    return {state: graph.leaves(rate).intersection(model.states) for state, rate in rates}


@dataclass(frozen=True)
class Setup:
    """It can be hashed, so that what is found for it is found once. Arrays of states are (states, points)."""

    model: Model
    inputs: tuple[tuple[str, float], ...]  # What is swept, sought or fitted, but for the input that is varied.
    step: float | None  # That of a map.
    still: tuple[str, ...]  # The states that are set aside, at their initial values.
    varied: str | None = None

    @staticmethod
    def of(
        model: Model, inputs: Mapping[str, float], dt: float | None, still: tuple[str, ...], varied: str | None = None
    ) -> Setup:
        held = tuple((name, float(value)) for name, value in inputs.items() if name != varied)
        return Setup(model, held, dt if model.method.is_map else None, still, varied)

    @property
    def equations(self) -> Equations:
        return equations_of(self.model, "t_end", self.still)

    def values(self, varied: Array | float | None = None) -> dict[str, Array]:
        """Every constant, with a lane for each value of the varied input."""
        given = {self.varied: varied} if self.varied and varied is not None else {}
        return constants(self.model, dict(self.inputs) | given)

    def initial_states(self, values: Mapping[str, Array]) -> Array:
        count = lane_count(values)
        return np.array([np.broadcast_to(values[names.initial(state)], count) for state in self.model.states])

    def system(self, varied: Array | float | None = None, sizes: Array | None = None) -> AutonomousSystem:
        """`sizes` is (states,). Without it, they are those at the start."""
        values = self.values(varied)
        anchor = self.initial_states(values)
        scale = np.abs(anchor) if sizes is None else np.broadcast_to(sizes[:, None], anchor.shape)
        return AutonomousSystem.of(self.equations, values, anchor, scale)

    def series(self, name: str, states: Array, varied: Array | None = None) -> Array:
        """A state or a series, at each point."""
        return at_steady_state(self.model, Name(name), self.values(varied), states)

    def require_readable(self, shown: Iterable[str]) -> None:
        """Each name must follow from the states that are kept, and from nothing else that changes."""
        model = self.model
        results = {name for name, each in model.quantities.items() if each.kind is Kind.RESULT}
        for name in shown:
            reads = model.reach([name])
            if name not in model.columns or not reads.isdisjoint({"t", *results, *model.retrospects}):
                raise UnsuitableError(Text("{name} is not a state, or a formula of the states alone", name=name))
            if not reads.isdisjoint(self.still):
                raise UnsuitableError(Text("{name} only adds up what happens, and has no steady value", name=name))

    @cached_property
    def rules(self) -> list[Node]:
        """The rate of each state; for a map, its next value."""
        if self.step is None:
            return list(self.equations.rates)
        rates = zip(self.model.states, self.equations.rates, strict=True)
        given = {state: tree for state, tree in self.model.next_values.items() if state not in self.still}
        return [given.get(state, Name(state) + self.step * rate) for state, rate in rates]

    @cached_property
    def graph(self) -> Graph:
        """The series, and the constants that follow the varied input."""
        graph, held = Graph({}), {self.varied, *dict(self.inputs)}
        for name, quantity in self.model.quantities.items():
            if quantity.kind is Kind.CONSTANT and name not in held and self.varied in graph.leaves(quantity.tree):
                graph.define(name, quantity.tree)
        for name, tree in self.model.graph().definitions.items():
            graph.define(name, tree)
        return graph

    def likeness(self, shown: Sequence[str], varied: float | None = None, *, with_start: bool = False) -> object:
        """Equal for runs that have the same equations and totals, and so differ only in where they start."""
        system, trees = self.system(varied), [*self.rules, *map(Name, shown)]
        formulas = [self.graph.definitions[name] for name in self.graph.needed(trees)]
        numbers = {name: system.values[name].item() for name in self.graph.leaves(*trees) if name in system.values}
        start = np.where(np.isin(self.model.states, self.still), 0, system.anchor[:, 0])
        fixed = start if with_start else system.conserved[0].T @ system.conserved[0] @ start
        return *trees, *formulas, *sorted(numbers.items()), *(f"{each:z.{ALIKE_DIGITS}g}" for each in fixed)
