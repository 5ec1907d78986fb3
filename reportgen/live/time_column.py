"""The time column of a live sheet. Under `auto`, steps end on the times at which a formula switches."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula import discontinuities
from reportgen.formula.calculus import derivative
from reportgen.formula.functions import Array
from reportgen.formula.graph import Graph
from reportgen.formula.tree import COMPARISONS, ONE, TIME, ZERO, Call, Name, Node, Number, arguments, call, substitute
from reportgen.live.grid import PREVIOUS, Grid, NotLiveError, require_writable, shifted
from reportgen.model.model import Kind, Model
from reportgen.solvers.stops import find_stops
from reportgen.solvers.time_grids import time_decimals, time_grid
from reportgen.text import Text

MOST_SWITCHES = 24
START, END = Name("t_start"), Name("t_end")


@dataclass(frozen=True)
class Switching:
    """As formulas of the inputs where they can be solved for; else as found, with what they depend on."""

    formulas: tuple[Node, ...] = ()
    found: tuple[float, ...] = ()
    frozen: frozenset[str] = frozenset()


def watched_trees(model: Model) -> list[Node]:
    """All that is integrated, or measured by a result."""
    measured = [node.args[0] for quantity in model.quantities.values() if (node := quantity.measure) and node.args]
    return [*model.rates, *measured, *(tree for tree, _ in model.lags.values()), *map(Name, model.shown(Kind.SERIES))]


def _branches(graph: Graph, tree: Node) -> list[Node]:
    """Each straight line in t that a piecewise-linear formula follows somewhere."""
    node = graph.resolved(tree)
    if "t" not in graph.leaves(node) or not isinstance(node, Call):
        return [node]
    if node.function in discontinuities.LOGICAL:
        return [ZERO, ONE]
    if node.function in ("MIN", "MAX", "IF"):
        return list(dict.fromkeys(line for arg in node.args[node.function == "IF" :] for line in _branches(graph, arg)))
    options = [_branches(graph, arg) for arg in node.args]
    if node.function == "ABS":
        return [*options[0], *(-line for line in options[0])]
    if np.prod([len(each) for each in options]) > MOST_SWITCHES or node.function in discontinuities.JUMPS:
        raise NotLiveError
    return [Call(node.function, args) for args in product(*options)]


def _root(line: Node) -> Node:
    sides = arguments(line, "-")
    if TIME in sides and "t" not in (other := sides[sides[0] == TIME]).names:
        return other
    slope = derivative(line, {"t": ONE})
    if "t" in slope.names:
        raise NotLiveError
    root = -substitute(line, {"t": ZERO}) / slope
    return root if not slope.names and slope != ZERO else call("IF", call("=", slope, 0), END, root)


def switching(curve: Trajectory) -> Switching:
    model, graph = curve.model, curve.model.graph()
    moving, guards = [*model.states, *model.lags], list[tuple[Call, Node]]()
    for node in graph.calls(watched_trees(model)):
        if node.function in ("MIN", "MAX"):
            guards += [(node, call("-", a, b)) for a, b in combinations(node.args[:12], 2)]
        elif node.function in (*discontinuities.JUMPS, "ABS"):
            guards.append((node, discontinuities.jump_guard(node)))
    guards = [
        (node, guard) for node, guard in guards if "t" in graph.leaves(guard) and graph.leaves(guard).isdisjoint(moving)
    ]
    delays = [ZERO, *dict.fromkeys(delay for _, delay in model.lags.values())]
    burn_in = [Name("burn_in")] if "burn_in" in model.quantities else []
    try:
        if any(node.function in ("FLOOR", "CEILING", "MOD") for node, _ in guards):
            raise NotLiveError
        roots = [_root(line) for _, guard in guards for line in _branches(graph, guard) if "t" in line.names]
        formulas = tuple(
            dict.fromkeys(each for root in [START, *roots] for delay in delays if (each := root + delay) != START)
        )
        known = all(model.quantities[name].kind is Kind.CONSTANT for each in formulas for name in each.names)
        if known and len(formulas) <= MOST_SWITCHES:
            return Switching((*formulas, *burn_in))
    except NotLiveError:
        pass
    levels = [
        discontinuities.jump_level(node)
        if node.function in discontinuities.JUMPS and node.function not in COMPARISONS
        else call("<", guard, 0)
        for node, guard in guards
    ]
    program = equations_of(model).program(levels, ())
    stops = find_stops(lambda times, _: program.on_arrays(curve.values, 0)(times, ()), *curve.settings.span, 1, 10**6)
    found = np.add.outer(
        np.append(stops.after, curve.settings.start), [float(curve.constant(delay)[0]) for delay in delays]
    )
    frozen = model.reach({*graph.leaves(*levels, *delays), "t_start", "t_end", "burn_in"})
    return Switching(found=(*found.ravel().tolist(), curve.settings.burn_in), frozen=frozenset(frozen))


def fixed_times(curve: Trajectory, switched: Switching, steps: int) -> Array:
    (start, end), length = curve.settings.span, curve.settings.length
    found = np.round([time for time in switched.found if start < time < end], time_decimals(start, end))
    times = np.union1d(time_grid(start, end, length / steps), found)
    return np.asarray(times[np.append(True, np.diff(times) > 1e-9 * length)])


def add_time(grid: Grid, time: Name, curve: Trajectory, step: Node, ends: list[Node]) -> None:
    """Each row is the next multiple of `step`, or the next of `ends` if that comes sooner."""
    previous, decimals = shifted(time, PREVIOUS), time_decimals(*curve.settings.span) - 1
    count = call("FLOOR", (previous - START) / step + 1e-6) + 1
    cells = [grid.working(Text("Time of a switch"), end) for end in ends]
    sooner = [call("IF", call(">", cell, previous + 1e-6 * step), cell, END) for cell in cells]
    column = grid.column_of(time.name)
    column.first, column.tree = (
        START,
        call("MIN", END, call("ROUND", START + count * step, Number(float(decimals))), *sooner),
    )
    require_writable(column.tree)
    (start, end), width = curve.settings.span, float(grid.value(step))
    moments, values = [float(grid.value(cell)) for cell in cells], [start]
    for _ in range(grid.rows - 1):
        ahead = round(start + (np.floor((values[-1] - start) / width + 1e-6) + 1) * width, decimals)
        values.append(min(end, ahead, *(moment for moment in moments if moment > values[-1] + 1e-6 * width)))
    column.values = np.array(values)
