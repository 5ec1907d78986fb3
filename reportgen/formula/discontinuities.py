"""Where a formula jumps, bends or turns round.

A *level* is a formula whose value is a whole number that changes at such a point. Between the changes of all its
levels a formula is smooth and its parts are monotone, so no pulse can hide there.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from itertools import combinations

from reportgen.formula import drift, file_series
from reportgen.formula.graph import Graph
from reportgen.formula.tree import COMPARISONS, ONE, Call, Name, Node, Number, arguments, call

LOGICAL = (*COMPARISONS, "AND", "OR", "NOT")
JUMPS = (*COMPARISONS, "SIGN", "FLOOR", "CEILING", "MOD", file_series.PIECE)
MOST_PAIRED = 12  # Arguments of MIN or MAX. Pairs show a brief lead soonest, but their number grows as the square.
_WAVE_PHASES = {"SIN": 0.5, "COS": 0.0, "TAN": 0.5}  # It has a crest, trough or pole where x/π + phase is whole.
_SLOPE_NOISE = 1e-13  # Relative. A slope that cancels to less is rounding error, whose sign turns at random.
_SOME_LEVEL = Number(2.0)  # Any constant but 0 and 1, which would be simplified away with what they multiply.


def jump_level(node: Call) -> Node:
    """The whole number that a jump keeps until it next jumps."""
    return call("FLOOR", call("/", *node.args)) if node.function == "MOD" else node


def jump_guard(node: Call) -> Node:
    """The smooth quantity that raises the level of `node` by rising through a threshold."""
    if node.function in ("<", "<="):
        return node.args[1] - node.args[0]
    if node.function in COMPARISONS:
        return node.args[0] - node.args[1]
    return call("/", *node.args) if node.function == "MOD" else node.args[0]


def with_level(node: Call, level: Node) -> Node:
    """A jump, written in terms of a level that is supplied from elsewhere."""
    return node.args[0] - node.args[1] * level if node.function == "MOD" else level


def jumps(graph: Graph, trees: Iterable[Node], moving: Collection[str]) -> list[Call]:
    return [node for node in graph.calls(trees) if node.function in JUMPS and _moves(graph, node, moving)]


def _moves(graph: Graph, node: Node, moving: Collection[str]) -> bool:
    return not graph.leaves(node).isdisjoint(moving)


def corner_levels(node: Call) -> list[Node]:
    """Levels at the corners of a MIN or MAX: the order of each pair, or among many arguments, which one is chosen."""
    if len(node.args) <= MOST_PAIRED:
        return [call("<", one, other) for one, other in combinations(node.args, 2)]
    return [call("=", arg, node) for arg in node.args]


def _breaks(graph: Graph, node: Call) -> list[Node]:
    """Levels at the jumps, corners and poles of one call."""
    if node.function in ("=", "<>"):
        return [call("SIGN", jump_guard(node))]
    if node.function in JUMPS:
        return [jump_level(node)]
    if node.function in ("MIN", "MAX"):
        return corner_levels(node)
    if node.function == drift.FACTOR:
        paths, _, time = node.args
        return [call(drift.PIECE, paths, time)]
    if node.function in ("ABS", "/"):
        return [call("<", node.args[-1], 0)]
    # A number that is used as a test switches where it passes 0.
    tests = arguments(node, "AND", "OR", "NOT") or arguments(node, "IF")[:1]
    return [call("SIGN", test) for test in tests if not arguments(graph.resolved(test), *LOGICAL)]


def _turns(graph: Graph, node: Call, moving: Collection[str]) -> list[Node]:
    """Levels where a function of one quantity turns round, as at the centre of a bell curve."""
    if node.function in _WAVE_PHASES:
        return [call("FLOOR", node.args[0] / math.pi + _WAVE_PHASES[node.function])]
    squared = node.function == "*" and node.args[0] == node.args[1]
    if squared or node.function in ("^", "COSH", "TANH", "EXP"):
        return [call("<", node.args[0], 0)] if _moves(graph, node.args[0], moving) else []
    return []


def time_levels(graph: Graph, trees: Iterable[Node], states: Collection[str]) -> list[Node]:
    """The levels of the parts that depend on time alone, which can be found before solving."""
    listed = list(trees)
    found = [*levels(graph, listed, ("t",)), *_turns_of_mixtures(graph, listed, states)]
    timed = (level for level in found if _moves(graph, level, ("t",)) and not _moves(graph, level, states))
    return list(dict.fromkeys(timed))


def _turns_of_mixtures(graph: Graph, trees: list[Node], states: Collection[str]) -> list[Node]:
    """Two monotone functions of time can make a pulse, as t*EXP(-t) does. The sign of its slope is a level.

    A drift makes none: it changes too little between its corners.
    """
    mixtures = [
        node
        for node in graph.calls(trees)
        if node.function in ("+", "-", "*", "/", "^")
        and all(_moves(graph, arg, ("t",)) for arg in node.args)
        and not _moves(graph, node, states)
        and not any(part.function == drift.FACTOR for part in graph.calls([node]))
    ]
    slopes = graph.slopes(mixtures, {"t": ONE})
    return [call(">", slope, _SLOPE_NOISE * call("ABS", node)) for slope, node in zip(slopes, mixtures, strict=True)]


def levels(graph: Graph, trees: Iterable[Node], moving: Collection[str]) -> list[Node]:
    """The levels that depend on any of `moving`."""
    found = [level for node in graph.calls(trees) for level in _breaks(graph, node) + _turns(graph, node, moving)]
    return list(dict.fromkeys(level for level in found if _moves(graph, level, moving)))


def breaks(graph: Graph, trees: Iterable[Node], moving: Collection[str]) -> list[Node]:
    """Just the levels at jumps and corners."""
    found = [level for node in graph.calls(trees) if node.function != "/" for level in _breaks(graph, node)]
    return list(dict.fromkeys(level for level in found if _moves(graph, level, moving)))


def bell_centres(graph: Graph, trees: Iterable[Node]) -> list[Call]:
    """The calls such as (t - middle)^2 under an EXP or a division. A pulse is highest where their argument is 0."""
    under = [node.args[-1] for node in graph.calls(trees) if node.function in ("EXP", "/")]
    return [node for node in graph.calls(under) if _is_centred(graph, node) and _turns(graph, node, ("t",))]


def state_landmarks(graph: Graph, trees: Iterable[Node], states: Collection[str]) -> list[Node]:
    """Levels at the corners and bell curves that the states lead through."""
    found: list[Node] = []
    for node in graph.calls(trees):
        if node.function in ("MIN", "MAX", "ABS"):
            found += _breaks(graph, node)
        elif node.function in JUMPS:  # A step may be long enough to pass several crests of a wave.
            for part in graph.calls(node.args):
                if part.function in _WAVE_PHASES:
                    found += _turns(graph, part, states)
        elif node.function in ("EXP", "/"):  # A bell: EXP(-(x - c)^2), or 1/(1 + (x - c)^2).
            for part in graph.calls([node.args[-1]]):
                if _is_centred(graph, part):
                    found += _turns(graph, part, states)
    return list(dict.fromkeys(level for level in found if _moves(graph, level, states)))


def _is_centred(graph: Graph, node: Call) -> bool:
    """Whether it is like (x - centre)^2, rather than a power of a state that stays positive."""
    return node.function in ("^", "*", "COSH") and any(part.function == "-" for part in graph.calls([node.args[0]]))


def frozen(graph: Graph, trees: Iterable[Node], states: Collection[str]) -> tuple[list[Node], list[Call]]:
    """`trees` with each jump that depends on a state replaced by a constant, mode_name(k); and those jumps."""
    found: dict[Call, Name] = {}

    def freeze(node: Node) -> Node:
        moving = [*states, *(mode.name for mode in found.values())]
        if not isinstance(node, Call) or node.function not in JUMPS or not _moves(graph, node, moving):
            return node
        return with_level(node, found.setdefault(node, Name(mode_name(len(found)))))

    return graph.variants(trees, freeze), list(found)


def mode_name(index: int) -> str:
    return f"mode {index}"


def is_stepwise_in_time(graph: Graph, trees: Iterable[Node], states: Collection[str]) -> bool:
    """Whether time enters only through jumps at known times."""

    def flatten(node: Node) -> Node:
        if isinstance(node, Call) and node.function in JUMPS and not _moves(graph, node, states):
            return with_level(node, _SOME_LEVEL)
        return node

    return "t" not in graph.leaves(*graph.variants(trees, flatten))


def strict_sides(node: Node) -> tuple[Node, ...]:
    """The greater and the lesser side of `>` or `<`. Nothing for any other node."""
    return arguments(node, ">") or arguments(node, "<")[::-1]


def inclusive_sides(node: Node) -> tuple[Node, ...]:
    """The same, of a comparison that holds when its sides are equal."""
    return arguments(node, ">=", "=") or arguments(node, "<=")[::-1]
