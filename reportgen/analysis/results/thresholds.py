"""Which side of a threshold a curve is on, where it is closer to it than the solution's own error.

There the computed side is noise, so the way in which the curve came tells instead. One that *creeps* up, as to an
asymptote, is taken to stay on its side. One that *arrives*, as a ward does when it fills, is at the threshold.

Throughout, a *distance* is the gap between the two sides of a comparison, with its sign, in units of its error.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.integrate import first_tolerance
from reportgen.analysis.core.knots import Knots, with_level_changes
from reportgen.analysis.core.trajectory import Curve, Trajectory
from reportgen.formula.calculus import rounding
from reportgen.formula.functions import Array
from reportgen.formula.tree import COMPARISONS, Call, Name, Node, arguments, call, calls, rewrite, substitute
from reportgen.solvers.ode.step_control import FOLLOWED_TO

STEP_ERRORS = 500  # A solution that has settled wanders by up to about 50 times the tolerance of a step.
ROUNDING = 1e-13
UNDERFLOW = 1e10 * FOLLOWED_TO
_CAN_CREEP = ("EXP", "TANH", "^")  # A formula of time alone needs one of these to come within rounding of a level.

# Distances. To creep from FAR to NEAR takes as long as from NEAR to 1; to arrive takes 4 times as long in a straight
# line, and twice as long in a parabola.
FAR, NEAR, ON_IT = 16, 4, 1e-3
ARRIVING = 1.4
LAST_LEG = 3  # An arrival is over within so many times the time that it took from NEAR to 1.
JUMPED = 1e6  # A map arrives if its last step was from further than this.

FAINT_SWING = 1e3  # A distance. After a swing so small, the next ones are lost in the error.
LASTING = 0.01  # Of the span.
INSTANT = 1e-9  # Of the span.


class Tie(NamedTuple):
    """A stretch of one lane, with its ends, in which the side is known by other means."""

    lane: int
    start: float
    end: float
    side: float  # -1, 0 or 1.
    is_undecided: bool = False  # The side is only a guess.


@dataclass(frozen=True)
class Ties:
    """Those of one comparison, in order of lane and then time."""

    lanes: Array
    starts: Array
    ends: Array
    sides: Array
    is_undecided: Array

    def edges(self) -> tuple[Array, Array]:
        """The lanes and times of the ends, and of the instants just outside them."""
        times = [np.nextafter(self.starts, -np.inf), self.starts, self.ends, np.nextafter(self.ends, np.inf)]
        return np.tile(self.lanes, len(times)), np.concatenate(times)

    def corrected(self, gaps: Array, times: Array, lanes: Array) -> Array:
        """`gaps`, with the side in place of each that lies in a tie."""
        index = np.searchsorted(self.lanes + 1j * self.starts, lanes + 1j * times, side="right") - 1
        is_tied = (index >= 0) & (self.lanes[index] == lanes) & (times <= self.ends[index])
        return np.where(is_tied, self.sides[index], gaps)


def relative_error(trajectory: Trajectory) -> float:
    """Of a state. Fixed steps are the model's own answer, and have only rounding."""
    is_solved = trajectory.model.method.is_adaptive and trajectory.model.states
    return STEP_ERRORS * first_tolerance(trajectory.batch) if is_solved else ROUNDING


def gap_of(comparison: Call) -> Node:
    return comparison.args[0] - comparison.args[1]


def comparisons_in(trajectory: Trajectory, tree: Node) -> list[Call]:
    """Those that noise could decide."""
    model, equations = trajectory.model, trajectory.equations

    def can_be_noisy(node: Call) -> bool:
        if equations.reads(node, [*model.states, *model.retrospects]):
            return True
        parts = equations.graph.calls([node])
        return any(part.function in _CAN_CREEP and equations.reads(part, ["t"]) for part in parts)

    return [node for node in equations.graph.calls([tree]) if node.function in COMPARISONS and can_be_noisy(node)]


def distance_of(trajectory: Trajectory, comparison: Call) -> Node:
    return gap_of(comparison) / error_of(trajectory, comparison)


def error_of(trajectory: Trajectory, comparison: Call) -> Node:
    model, equations, gap = trajectory.model, trajectory.equations, gap_of(comparison)
    solved = [*model.states, *model.retrospects]
    sizes = {name: call("ABS", Name(name)) for name in ("t", *solved)}
    [size] = equations.graph.slopes([gap], sizes, rounding)
    share = relative_error(trajectory) if equations.reads(gap, solved) else ROUNDING
    return share * size + UNDERFLOW


def reading_gaps(trajectory: Trajectory, tree: Node, gaps: Mapping[Call, Curve]) -> Curve:
    """`tree`, with these comparisons decided by the signs of these curves."""
    if not gaps:
        return trajectory.of(tree)
    names = {node: f"gap {index}" for index, node in enumerate(gaps)}  # No row can have such a name.

    def decided(node: Node) -> Node:
        return call(node.function, Name(names[node]), 0) if isinstance(node, Call) and node in names else node

    [changed] = trajectory.equations.graph.variants([tree], decided)
    return trajectory.with_curves({names[node]: gap for node, gap in gaps.items()}).of(changed)


def _nearest_whole(value: Node) -> Node:
    return call("FLOOR", value + 0.5)


def with_rounding_as_tests(trajectory: Trajectory, test: Node) -> Node:
    """A state that is rounded meets a threshold at each whole number. Written as comparisons, those can have ties."""
    equations = trajectory.equations

    def spelt_out(node: Node) -> Node:
        if not arguments(node, "FLOOR", "CEILING") or not equations.reads(node, trajectory.model.states):
            return node
        [value] = arguments(node, "FLOOR", "CEILING")
        whole = _nearest_whole(value)
        return whole - call("<", value, whole) if arguments(node, "FLOOR") else whole + call(">", value, whole)

    return equations.graph.variants([test], spelt_out)[0]


def beyond_noise(tree: Node, results: Collection[str], share: float) -> Node:
    """A formula of results, in which a difference of less than `share` decides no comparison, and rounds nothing up."""

    def unless_tied(value: Node, other: Node) -> Node:
        return call("IF", call("<", call("ABS", value - other), share * call("ABS", other)), other, value)

    def forgiving(node: Node) -> Node:
        if isinstance(node, Call) and node.function in COMPARISONS:
            return call(node.function, unless_tied(*node.args), node.args[1])
        return node

    if any(node.function in ("FLOOR", "CEILING") for node in calls(tree)):
        read = [Name(name) for name in tree.names if name in results]
        whole = {result.name: unless_tied(result, _nearest_whole(result)) for result in read}
        return substitute(rewrite(tree, forgiving), whole)
    return rewrite(tree, forgiving)


def sides_at_steps(distances: Array) -> Array:
    """For a map. Both arrays are (lanes, steps)."""
    is_clear = ~(np.abs(distances) < 1)
    last_clear = np.maximum.accumulate(np.where(is_clear, np.arange(distances.shape[1]), 0), axis=1)
    came_from = np.take_along_axis(distances, last_clear, axis=1)
    crept = (np.abs(came_from) >= 1) & (np.abs(came_from) < JUMPED)
    return np.where(is_clear | crept, np.sign(came_from), 0)


@np.errstate(all="ignore")
def ties_of(trajectory: Trajectory, comparison: Call, knots: Knots) -> Ties | None:
    """`knots` include the turning points of the gap, and both sides of each change in its sign."""
    distance = distance_of(trajectory, comparison)
    lanes = _lanes_in_doubt(knots, trajectory.of(distance)(knots.times, knots.lanes), trajectory.settings.length)
    if not len(lanes):
        return None
    is_kept = np.isin(knots.lanes, lanes)
    levels = [call("<", call("ABS", distance), level) for level in (1, NEAR, FAR)]
    knots = with_level_changes(trajectory, Knots(knots.lanes[is_kept], knots.times[is_kept]), levels)
    distances = trajectory.of(distance)(knots.times, knots.lanes)

    by_lane = zip(lanes.tolist(), *(np.split(each, knots.firsts[1:]) for each in (knots.times, distances)), strict=True)
    found = [tie for lane, times, of_lane in by_lane for tie in _ties_in_lane(lane, times, of_lane)]
    if _reads_its_own_end(trajectory, comparison):
        end = trajectory.settings.end
        found += [Tie(tie.lane, end, end, 0.0) for tie in found if tie.end == end]
        found.sort(key=lambda tie: (tie.lane, tie.start))
    if not found:
        return None
    return _doubted_if_too_fine(trajectory, comparison, Ties(*map(np.array, zip(*found, strict=True))))


def _doubted_if_too_fine(trajectory: Trajectory, comparison: Call, ties: Ties) -> Ties:
    """In `1 - x < 1e-9` the threshold is not the asymptote, but is too near it to be told apart."""
    moving = ["t", *trajectory.model.states, *trajectory.model.retrospects]
    is_undecided = ties.is_undecided.copy()
    lasts = ties.ends - ties.starts > LASTING * trajectory.settings.length
    for side in comparison.args:
        if not trajectory.equations.reads(side, moving):
            in_errors = np.abs(trajectory.of(side / error_of(trajectory, comparison))(ties.starts, ties.lanes))
            is_undecided |= lasts & (in_errors > 0) & (in_errors < FAR)
    return replace(ties, is_undecided=is_undecided)


def _reads_its_own_end(trajectory: Trajectory, comparison: Call) -> bool:
    """A curve that creeps up to its own peak or last value, as in `x >= PEAK(x)`, does get there: at the end."""
    model = trajectory.model
    read = model.reach(trajectory.equations.graph.leaves(comparison)) & model.quantities.keys()
    return any(arguments(model.quantities[name].tree, "PEAK", "TROUGH", "FINAL", "AT") for name in read)


def _lanes_in_doubt(knots: Knots, distances: Array, length: float) -> Array:
    """Those with a knot within the error, other than the pair on either side of a plain crossing."""
    is_close = np.abs(distances) < 1
    is_crossing = (np.diff(knots.times) < INSTANT * length) & (np.diff(knots.lanes) == 0)
    is_in_a_pair = np.append(is_crossing, False) | np.append(False, is_crossing)
    lingers = np.append(is_close[1:] & is_close[:-1] & ~is_crossing, False)
    return np.unique(knots.lanes[(is_close & ~is_in_a_pair) | lingers])


def _ties_in_lane(lane: int, times: Array, distances: Array) -> Iterator[Tie]:
    is_close = np.abs(distances) < 1
    stretches = np.flatnonzero(np.diff(is_close, prepend=False, append=False)).reshape(-1, 2).tolist()
    last_stop = 0
    for first, stop in stretches:
        start, side = _way_in(times[:stop], distances[:stop], first)
        if start <= times[stop - 1]:
            end = max(start, _way_out(times[first:], distances[first:], stop - first))
            has_swung = 0 < last_stop < first and np.abs(distances[last_stop:first]).max() < FAINT_SWING
            yield Tie(lane, start, end, side, has_swung and end - start > LASTING * (times[-1] - times[0]))
        last_stop = stop


def _way_in(times: Array, distances: Array, first: int) -> tuple[float, float]:
    """When the tie starts, and its side. The knots are within the error from `first` on."""
    if first == 0:
        return times[0], np.sign(distances[0]) if abs(distances[0]) > ON_IT else 0.0
    side, sizes = np.sign(distances[first - 1]), np.abs(distances[:first])
    near, far = (times[:first][~(sizes < level)].max(initial=times[0]) for level in (NEAR, FAR))
    last_leg = times[first - 1] - near
    if near - far < ARRIVING * last_leg:
        return times[first], side
    is_there = side * distances[first:] <= ON_IT
    return times[first:][is_there].min(initial=times[first] + LAST_LEG * last_leg), 0.0


def _way_out(times: Array, distances: Array, stop: int) -> float:
    """When the tie ends. The knots are within the error up to `stop`."""
    if stop == len(times):
        return float(times[-1])
    near = times[stop:][~(np.abs(distances[stop:]) < NEAR)].min(initial=times[-1])
    has_not_left = np.sign(distances[:stop]) != np.sign(distances[stop])
    return float(times[:stop][has_not_left].max(initial=times[stop - 1] - LAST_LEG * (near - times[stop])))
