"""TOTAL(x, window): the integral of a series between any two times of a solved batch."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from reportgen.analysis.core.knots import knots_of
from reportgen.analysis.core.rules import needs_a_tally, tallied
from reportgen.analysis.core.trajectory import Curve, Integral, Trajectory
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.formula.tree import NEGATE, Node
from reportgen.solvers.common import ends_lane
from reportgen.solvers.ode.dense_output import DenseOutput, polynomial_at

# The last terms of a piece's Chebyshev series, as a share of its values. Its integral errs by far less.
TOLERANCE = 1e-6
NEGLIGIBLE = 1e-15  # As a share of the area in a whole lane: an error too small to halve a piece for.
LAST_TOLERANCE = 1e-6  # The same, once halving must stop. With more than this, a piece has no answer.
MOST_HALVINGS, MOST_PIECES = 50, 1_000_000
DEGREE = 8

_ARITHMETIC = ("+", "-", "*", "/", NEGATE)
_NODES = chebyshev.chebpts2(DEGREE + 1)  # From -1 to 1. With both ends, a pulse that is centred on a knot is seen.
_SHARES = (_NODES + 1) / 2
# Each of these matrices takes the values at the nodes.
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))[-2:]
_TO_PRIMITIVE = polynomial.polyint(np.linalg.inv(polynomial.polyvander(_NODES, DEGREE)), lbnd=-1) / 2
_TO_MEAN = _TO_PRIMITIVE.sum(axis=0)


class _Pieces(NamedTuple):
    """Each is (pieces,), but for `values`."""

    lanes: Array
    starts: Array
    widths: Array
    values: Array  # (nodes, pieces)

    def part(self, chosen: Array) -> _Pieces:
        return _Pieces(*(each[..., chosen] for each in self))


class _PiecewiseIntegral:
    """Of a polynomial on each piece. The pieces are in order of lane, then time.

    It adds up only the pieces that are asked for. A difference of running totals would lose a small late window in
    the rounding of a large early one, and would carry a stretch with no answer on for ever.
    """

    def __init__(self, pieces: _Pieces) -> None:
        self._starts, self._widths = pieces.starts, pieces.widths
        self._keys = pieces.lanes + 1j * pieces.starts  # Complex numbers sort by their real part first.
        self._primitives = _TO_PRIMITIVE @ pieces.values
        self._runs = [pieces.widths * (_TO_MEAN @ pieces.values)]  # The areas of 1, 2, 4… pieces from each on.

    @np.errstate(all="ignore")
    def __call__(self, since: Array, until: Array, lanes: Array) -> Array:
        first, before_since = self._located(since, lanes)
        last, before_until = self._located(until, lanes)
        area = self._area_of_pieces(first, last - first) - before_since + before_until
        return np.where(until > since, area, 0.0)

    def _located(self, times: Array, lanes: Array) -> tuple[Array, Array]:
        """The piece of each time, and its area up to then."""
        pieces = np.searchsorted(self._keys, lanes + 1j * times, side="right") - 1
        widths = self._widths.take(pieces)
        position = 2 * (times - self._starts.take(pieces)) / widths - 1
        area = self._primitives[-1].take(pieces)
        for terms in self._primitives[-2::-1]:
            area *= position
            area += terms.take(pieces)
        return pieces, np.where(position > -1, area * widths, 0.0)

    def _area_of_pieces(self, firsts: Array, counts: Array) -> Array:
        """A run of pieces for each binary digit of the count."""
        area = np.zeros(np.shape(counts))
        for digit in range(int(counts.max(initial=0)).bit_length()):
            length = 2**digit
            if digit == len(self._runs):
                halves = self._runs[-1]
                self._runs.append(halves[: -length // 2] + halves[length // 2 :])
            taken = counts & length
            area += np.where(taken, self._runs[digit].take(firsts, mode="clip"), 0.0)
            firsts = firsts + taken
        return area


@np.errstate(all="ignore")
def integral_of(trajectory: Trajectory, tree: Node) -> Integral:
    if trajectory.steps is not None:
        return _PiecewiseIntegral(_between_rows(trajectory, trajectory.steps, tree))
    if trajectory.model.method.is_adaptive and needs_a_tally(trajectory.model, tree):
        return tallied(trajectory, tree)
    sampled = partial(_sampled, trajectory.of(tree))
    if isinstance(trajectory.solution, DenseOutput) and _is_followed_by_the_steps(trajectory, tree):
        pieces = _on_steps(trajectory, trajectory.solution, tree)
    else:
        lanes, starts, ends = knots_of(trajectory, tree).intervals()
        pieces = sampled(lanes, starts, ends - starts)
    return _PiecewiseIntegral(_refined(pieces, sampled))


def _between_rows(trajectory: Trajectory, times: Array, tree: Node) -> _Pieces:
    """A map's value holds until its next step. The rows of a random path are joined by straight lines."""
    rows = trajectory.of(tree)(times, trajectory.lanes[:, None])
    first, last = rows[:, :-1].ravel(), rows[:, 1:].ravel()
    change = np.zeros(len(first)) if trajectory.model.method.is_map else last - first
    starts, widths = np.tile(times[:-1], trajectory.size), np.tile(np.diff(times), trajectory.size)
    return _Pieces(np.repeat(trajectory.lanes, len(times) - 1), starts, widths, first + _SHARES[:, None] * change)


def _is_followed_by_the_steps(trajectory: Trajectory, tree: Node) -> bool:
    """Whether it is arithmetic on what the solver followed, so that no jump or pulse can hide within a step."""
    model, graph = trajectory.model, trajectory.equations.graph
    leaves = graph.leaves(tree)
    may_step_over_a_pulse = "t" in leaves and not model.method.is_adaptive
    if may_step_over_a_pulse or not leaves.isdisjoint(model.retrospects):
        return False
    followed, moving = set(graph.calls(model.rates)), {"t", *model.states}
    others = (node for node in graph.calls([tree]) if node.function not in _ARITHMETIC and node not in followed)
    has_no_others = all(graph.leaves(node).isdisjoint(moving) for node in others)
    return has_no_others and not discontinuities.jumps(graph, [tree], model.states)


def _on_steps(trajectory: Trajectory, solution: DenseOutput, tree: Node) -> _Pieces:
    """A piece for each of the solver's steps. That needs no search for the states, and is many times quicker."""
    lengths = np.diff(solution.starts, append=0)
    steps = np.flatnonzero(~ends_lane(solution.lanes) & (lengths > 0))
    lanes, starts, widths = solution.lanes[steps], solution.starts[steps], lengths[steps]

    leaves = trajectory.equations.graph.leaves(tree)
    read = {index: state for index, state in enumerate(trajectory.model.states) if state in leaves}
    basis = polynomial_at(np.eye(len(solution.terms)), _SHARES[:, None])  # (nodes, terms)
    states = [basis @ solution.terms[:, index].take(steps, axis=1) for index in read]
    program = trajectory.equations.program([tree], list(read.values())).on_arrays(trajectory.values, lanes)
    values = np.array(program(_node_times(starts, widths), states)[0])

    rounding = 4 * np.spacing(np.abs(starts) + widths)
    is_cut_short = np.abs(solution.widths[steps] - widths) > rounding  # By a switch that the states threw.
    if is_cut_short.any():
        cut = (lanes[is_cut_short], starts[is_cut_short], widths[is_cut_short])
        values[:, is_cut_short] = _sampled(trajectory.of(tree), *cut).values
    return _Pieces(lanes, starts, widths, _with_ends_mended(values))


def _node_times(starts: Array, widths: Array) -> Array:
    """The last is just before the end, since a jump there belongs to the next piece."""
    times = starts + _SHARES[:, None] * widths
    times[-1] = np.nextafter(times[-1], starts)
    return np.asarray(times)


def _sampled(curve: Curve, lanes: Array, starts: Array, widths: Array) -> _Pieces:
    values = curve(_node_times(starts, widths).T.ravel(), np.repeat(lanes, len(_NODES)))
    return _Pieces(lanes, starts, widths, _with_ends_mended(values.reshape(-1, len(_NODES)).T.copy()))


def _with_ends_mended(values: Array) -> Array:
    """0/0 at a single instant has no weight."""
    for end, inner in ((0, 1), (-1, -2)):
        values[end] = np.where(np.isfinite(values[end]), values[end], values[inner])
    return values


def _refined(pieces: _Pieces, sampled: Callable[[Array, Array, Array], _Pieces]) -> _Pieces:
    """Each is halved until a polynomial follows it."""
    lane_areas = np.bincount(pieces.lanes, np.nan_to_num(pieces.widths * (_TO_MEAN @ np.abs(pieces.values))))
    smooth: list[_Pieces] = []
    for halving in range(MOST_HALVINGS + 1):
        errors = np.abs(_TO_LAST_TERMS @ pieces.values).sum(axis=0)
        shares_of_lane = errors * pieces.widths / lane_areas[pieces.lanes]
        can_be_halved = pieces.starts + pieces.widths / len(_NODES) > pieces.starts
        is_rough = (errors > TOLERANCE * np.abs(pieces.values).max(axis=0)) & (shares_of_lane > NEGLIGIBLE)
        is_rough &= can_be_halved
        if halving == MOST_HALVINGS or 2 * is_rough.sum() > MOST_PIECES:
            pieces.values[:, is_rough & (shares_of_lane > LAST_TOLERANCE)] = np.nan
            break
        if not is_rough.any():
            break
        smooth.append(pieces.part(~is_rough))
        lanes, starts, widths, _ = pieces.part(is_rough)
        middles = starts + widths / 2
        halves = np.append(middles - starts, starts + widths - middles)
        pieces = sampled(np.tile(lanes, 2), np.append(starts, middles), halves)
    if not smooth:
        return pieces
    joined = _Pieces(*(np.concatenate(parts, axis=-1) for parts in zip(*smooth, pieces, strict=True)))
    return joined.part(np.argsort(joined.lanes + 1j * joined.starts, kind="stable"))
