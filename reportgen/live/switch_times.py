"""The times at which a run's formulas switch. Under `auto`, a live sheet's steps end on them."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from reportgen import limits
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula import discontinuities, file_series
from reportgen.formula.calculus import derivative
from reportgen.formula.graph import Graph
from reportgen.formula.tree import COMPARISONS, ONE, TIME, ZERO, Call, Name, Node, arguments, call, substitute
from reportgen.live.not_live import NotLiveError
from reportgen.model.lags import delays_of, nested_lags
from reportgen.model.model import Kind, Model
from reportgen.solvers.stops import find_stops

MOST_FORMULAS = 24  # Each is read in every row. With more, the times are fixed, and editing their inputs is flagged.
START, END, BURN_IN = Name("t_start"), Name("t_end"), Name("burn_in")
_REPEATING = ("FLOOR", "CEILING", "MOD", file_series.PIECE)


@dataclass(frozen=True)
class SwitchTimes:
    """As formulas of the inputs where they can be solved for; else as they were found, with what they depend on."""

    formulas: tuple[Node, ...] = ()
    found: tuple[float, ...] = ()
    frozen: frozenset[str] = frozenset()


def watched_trees(model: Model) -> list[Node]:
    """All that is integrated, shown, or measured by a result."""
    measured = [node.args[0] for quantity in model.quantities.values() if (node := quantity.measure) and node.args]
    lagged = [tree for tree, _ in model.retrospects.values()]
    tests = [event.trigger for event in model.events if isinstance(event.trigger, Node)]
    return [*model.rates, *tests, *measured, *lagged, *map(Name, model.shown(Kind.SERIES))]


def switch_times(trajectory: Trajectory) -> SwitchTimes:
    """A LAG or a window repeats each switch, and the start, after its delay."""
    model, graph = trajectory.model, trajectory.equations.graph
    switches = _switches_in_time(model, graph)
    delays = [ZERO, *dict.fromkeys(delay for _, delay in model.retrospects.values())]
    of_rates = dict.fromkeys(_nested_delays(model))
    delays = list(dict.fromkeys([*delays, *of_rates]))
    bends = [first + second for first, second in combinations_with_replacement(of_rates, 2)]  # By way of the states.
    for later in ([*delays, *bends], delays) if bends else (delays,):
        with suppress(NotLiveError):
            return SwitchTimes(formulas=_as_formulas(model, graph, switches, later))
    return _as_found(trajectory, switches, delays)


def _nested_delays(model: Model) -> list[Node]:
    """A lag of a lag repeats a jump after both their delays."""
    sums: dict[str, list[Node]] = {}
    for lag in delays_of(model):
        inner = [each for other in sorted(nested_lags(model)[lag]) for each in sums.get(other, [])]
        sums[lag] = [each + model.lags[lag][1] for each in dict.fromkeys([ZERO, *inner])][:MOST_FORMULAS]
    return [each for of_one in sums.values() for each in of_one]


def event_switch_times(model: Model) -> SwitchTimes:
    """Steps of `dt` are cut only by events, and those of a map not at all."""
    if model.method.is_map or not model.events:
        return SwitchTimes()
    graph = model.graph()
    in_tests = set(graph.calls(event.trigger for event in model.events if isinstance(event.trigger, Node)))
    switches = [(node, guard) for node, guard in _switches_in_time(model, graph) if node in in_tests]
    return SwitchTimes(tuple(time for time in _as_formulas(model, graph, switches, [ZERO]) if time != BURN_IN))


def _switches_in_time(model: Model, graph: Graph) -> list[tuple[Call, Node]]:
    """Each call that jumps or bends, with a guard that depends on time alone and is zero there."""
    switches: list[tuple[Call, Node]] = []
    for node in graph.calls(watched_trees(model)):
        if node.function in ("MIN", "MAX") and len(node.args) > discontinuities.MOST_PAIRED:
            switches += [(node, -level) for level in discontinuities.corner_levels(node)]
        elif node.function in ("MIN", "MAX"):
            switches += [(node, call("-", a, b)) for a, b in combinations(node.args, 2)]
        elif node.function in (*discontinuities.JUMPS, "ABS"):
            switches.append((node, discontinuities.jump_guard(node)))
    # A row at the centre of a pulse lets the check cell see it, however narrow an edit makes it.
    switches += [(node, node.args[0]) for node in discontinuities.bell_centres(graph, watched_trees(model))]
    solved = [*model.states, *model.retrospects]
    return [
        (node, guard)
        for node, guard in switches
        if "t" in graph.leaves(guard) and graph.leaves(guard).isdisjoint(solved)
    ]


def _as_formulas(model: Model, graph: Graph, switches: list[tuple[Call, Node]], delays: list[Node]) -> tuple[Node, ...]:
    if any(node.function in _REPEATING or len(node.args) > discontinuities.MOST_PAIRED for node, _ in switches):
        raise NotLiveError
    roots = [_root(line) for _, guard in switches for line in _lines(graph, guard) if "t" in line.names]
    times = dict.fromkeys(root + delay for root in [START, *roots] for delay in delays)
    times.pop(START)
    are_constant = all(model.quantities[name].kind is Kind.CONSTANT for time in times for name in time.names)
    if not are_constant or len(times) > MOST_FORMULAS:
        raise NotLiveError
    return (*times, BURN_IN) if BURN_IN.name in model.quantities else tuple(times)


def _lines(graph: Graph, tree: Node) -> list[Node]:
    """Each straight line in t that a piecewise-linear formula follows somewhere."""
    node = graph.resolved(tree)
    if "t" not in graph.leaves(node) or not isinstance(node, Call):
        return [node]
    if node.function in discontinuities.LOGICAL:
        return [ZERO, ONE]
    if node.function in ("MIN", "MAX", "IF"):
        choices = node.args[1:] if node.function == "IF" else node.args
        return list(dict.fromkeys(line for choice in choices for line in _lines(graph, choice)))
    by_argument = [_lines(graph, arg) for arg in node.args]
    if node.function == "ABS":
        return [*by_argument[0], *(-line for line in by_argument[0])]
    if node.function in discontinuities.JUMPS or math.prod(map(len, by_argument)) > MOST_FORMULAS:
        raise NotLiveError
    return [Call(node.function, args) for args in product(*by_argument)]


def _root(line: Node) -> Node:
    """The time at which it is zero. A line that an edit has made flat has none, and gives the end."""
    sides = arguments(line, "-")
    if TIME in sides:
        other = sides[1] if sides[0] == TIME else sides[0]
        if "t" not in other.names:
            return other
    slope = derivative(line, {"t": ONE})
    if "t" in slope.names:
        raise NotLiveError
    root = -substitute(line, {"t": ZERO}) / slope
    return root if not slope.names and slope != ZERO else call("IF", call("=", slope, 0), END, root)


def _as_found(trajectory: Trajectory, switches: list[tuple[Call, Node]], delays: list[Node]) -> SwitchTimes:
    settings, equations = trajectory.settings, trajectory.equations
    switches = [(node, guard) for node, guard in switches if not _changes_on_rows_alone(equations.graph, guard)]
    levels = [_level(node, guard) for node, guard in switches]
    at_times = equations.program(levels, ()).on_arrays(trajectory.values, 0)
    known = file_series.times_of_rows(levels)
    stops = find_stops(lambda times, _: at_times(times, ()), *settings.span, 1, limits.SWITCHES, known)
    lengths = [float(trajectory.constant(delay)[0]) for delay in delays]
    moments = np.concatenate([stops.after, [settings.start], trajectory.history.times])
    found = np.add.outer(moments, lengths).ravel().tolist()
    triggers = [tree for event in trajectory.model.events for tree in event.trigger_trees]
    read = {*equations.graph.leaves(*levels, *delays, *triggers), START.name, END.name, BURN_IN.name}
    read |= trajectory.model.file_series.keys() & equations.graph.needed([*levels, *triggers])
    return SwitchTimes(found=(*found, settings.burn_in), frozen=frozenset(trajectory.model.reach(read)))


def _changes_on_rows_alone(graph: Graph, guard: Node) -> bool:
    """As a test of STEPS does, whatever its numbers and its threshold are edited to."""
    [between_rows] = graph.variants([guard], lambda node: ONE if arguments(node, file_series.PIECE) else node)
    return "t" not in graph.leaves(between_rows)


def _level(node: Call, guard: Node) -> Node:
    if node.function in discontinuities.JUMPS and node.function not in COMPARISONS:
        return discontinuities.jump_level(node)
    return call("<", guard, 0)
