"""Tests of events, for a state that reaches a threshold and goes no further, as a ward does when it empties.

Rounding leaves such a state a hair to one side, and `w <= 0` must not hang on which. A state that only sinks towards
the threshold has neither stopped nor is about to get there, so it still never reaches it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from reportgen.formula import names
from reportgen.formula.discontinuities import inclusive_sides, strict_sides
from reportgen.formula.tree import COMPARISONS, ONE, ZERO, Name, Node, arguments, call

if TYPE_CHECKING:
    from reportgen.analysis.core.equations import Equations

AT_REST, ALL_BUT_THERE = 1e-9, 1e-13  # Gaps, as shares of the size of what is compared.
CLEARLY_PAST = 1e-11  # The same. A state that an event has stopped on its threshold strays by rounding alone.
SOON = 1e-7  # Of the span: the time in which a gap must close, at its present speed.


def with_arrivals(equations: Equations, tests: Sequence[Node]) -> list[Node]:
    """With each `>=`, `<=` and `=` of the states also true once they have arrived."""
    graph, states = equations.graph, equations.states
    rates = {"t": ONE, **dict(zip(states, equations.rates, strict=True))}
    compared = [node.args for node in graph.calls(tests) if node.function in COMPARISONS]

    def or_arrived(node: Node) -> Node:
        sides = inclusive_sides(node)
        if not sides or not equations.reads(node, states) or Name("t") in sides:
            return node
        gap = call("-", *sides)
        [speed] = graph.slopes([gap], rates)
        distance, size = call("ABS", gap), _size_of(equations, sides, compared)
        is_near = call("<=", distance, AT_REST * size)
        if speed == ZERO:
            return node if arguments(node, "=") else call("OR", node, is_near)
        reach = SOON * (Name("t_end") - Name("t_start")) * call("ABS", speed)
        is_arriving = call(
            "AND", call("<=", distance, call("MIN", ALL_BUT_THERE * size, reach)), call("<", gap * speed, 0)
        )
        return call("OR", node, call("AND", is_near, call("=", speed, 0)), is_arriving)

    return graph.variants(tests, or_arrived)


def beside_events(equations: Equations, tests: Sequence[Node], triggers: Sequence[Node]) -> list[Node]:
    """A trigger `v >= 1` acts with v at 1, so rounding must not make `v > 1` hold there in any of `tests`."""
    graph = equations.graph
    compared = [node.args for node in graph.calls(triggers) if node.function in COMPARISONS]
    reached = {inclusive_sides(node) for node in graph.calls(triggers)}

    def clearly_past(node: Node) -> Node:
        sides = strict_sides(node)
        if not sides or sides not in reached or not equations.reads(node, equations.states) or Name("t") in sides:
            return node
        return call(">", call("-", *sides), CLEARLY_PAST * _size_of(equations, sides, compared))

    return graph.variants(tests, clearly_past)


def _size_of(equations: Equations, sides: Sequence[Node], compared: Sequence[Sequence[Node]]) -> Node:
    """That of the threshold. If it is 0: of the states at the start, or of other thresholds of theirs; or else 1."""
    states = equations.states
    moving = [side for side in sides if equations.reads(side, states)]
    threshold = next((side for side in sides if side not in moving), sides[1])
    starts = [Name(names.initial(state)) for state in states if equations.reads(call("-", *sides), [state])]
    beside = (side for pair in compared if not set(pair).isdisjoint(moving) for side in pair)
    others = [side for side in beside if not equations.reads(side, ["t", *states])]
    usual = call("MAX", *(call("ABS", each) for each in (*starts, *others)))
    return call("IF", threshold, call("ABS", threshold), call("IF", usual, usual, 1))
