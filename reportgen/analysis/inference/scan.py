"""A function of one variable over its whole range, in many lanes at once: its lowest point, and its first root.

It is scanned as one batch, and then SciPy closes in on what the scan has bracketed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise

from reportgen.formula.functions import Array

Function = Callable[[Array, Array], Array]  # (trial values, lanes) -> heights. NaN is no answer.

FEW_LANES = 10
INTERVALS_FOR_FEW, INTERVALS_FOR_MANY = 128, 24
LOWEST_SHARE = 1e-6  # Of the range: the scan is also geometric from here, for a range of several powers of ten.
HIGHEST_GEOMETRIC = 0.9  # Of the first interval, so that no two points coincide.
EVEN_TO_GEOMETRIC = 4  # So many even points for each geometric one.
VALLEYS = 4  # The deepest of the scan, which are followed to their floors.
SHOULDER = 1e-4  # Of the last interval.
EDGE_HALVINGS = 30
SOLVER_NOISE = 1e-10  # The relative error of a height that needs a solver.
FAR_SIDE = 1e-3  # Of the largest height: what a height of exactly zero is taken as, while a root is bracketed.
TRUE_ROOT = 1e-3  # Of the heights either side. What is left at a jump or a pole is more.
TOUCHES = 1e-9  # Of the largest height. A dip that comes so near to zero reaches it.

# Where SciPy stops: at a share of the value, or near zero at a share of the range. A curve is flat at its minimum,
# which therefore cannot be placed as finely as a root.
MINIMUM_SHARE, MINIMUM_OF_RANGE = 1e-8, 1e-14
ROOT_SHARE, ROOT_OF_RANGE = 1e-10, 1e-20
LEAST_GAIN = 1e-3  # Of the noise. An optimiser that gains less has finished.
MOST_ITERATIONS = 60  # Enough for golden sections alone to reach MINIMUM_SHARE.


@dataclass(frozen=True)
class Scan:
    function: Function
    trials: Array  # (lanes, points), rising.
    heights: Array

    @staticmethod
    def of(function: Function, low: Array, high: Array) -> Scan:
        intervals = INTERVALS_FOR_FEW if len(low) <= FEW_LANES else INTERVALS_FOR_MANY
        in_the_first_interval = np.geomspace(
            LOWEST_SHARE, HIGHEST_GEOMETRIC / intervals, intervals // EVEN_TO_GEOMETRIC
        )
        shares = np.union1d(np.linspace(0, 1, intervals + 1), in_the_first_interval)
        trials = low[:, None] + (high - low)[:, None] * shares
        trials[:, -1] = high
        return Scan(function, trials, function(trials, np.arange(len(low))[:, None]))

    @property
    def lanes(self) -> Array:
        return np.arange(len(self.trials))

    @property
    def largest_heights(self) -> Array:
        """The largest height of each lane, whatever its sign."""
        return np.asarray(np.nan_to_num(np.fmax.reduce(np.abs(self.heights), axis=1)))

    @property
    def narrowest_range(self) -> float:
        return float(np.ptp(self.trials, axis=1).min())

    def part(self, lanes: Array) -> Scan:
        return Scan(lambda x, mine: self.function(x, lanes[mine.astype(int)]), self.trials[lanes], self.heights[lanes])

    def scaled_by(self, factors: Array) -> Scan:
        """With each lane's heights multiplied by its factor."""

        def scaled(x: Array, lanes: Array) -> Array:
            return np.asarray(factors[lanes.astype(int)] * self.function(x, lanes))

        return Scan(scaled, self.trials, factors[:, None] * self.heights)

    def with_trials(self, more: Array) -> Scan:
        """`more` is (lanes, points)."""
        trials = np.hstack([self.trials, more])
        heights = np.hstack([self.heights, self.function(more, self.lanes[:, None])])
        order = np.argsort(trials, axis=1)
        return Scan(self.function, np.take_along_axis(trials, order, 1), np.take_along_axis(heights, order, 1))


def lowest_point(scan: Scan, noise: float = SOLVER_NOISE) -> tuple[Array, Array]:
    """For each lane, where the function is lowest, and its height there. A gain under the share `noise` is none."""
    high, before_high = scan.trials[:, -1:], scan.trials[:, -2:-1]
    scan = scan.with_trials(high - SHOULDER * (high - before_high))  # To bracket a minimum in the last interval.
    heights = np.nan_to_num(scan.heights, nan=np.inf, posinf=np.inf)
    best, lowest = scan.trials[scan.lanes, heights.argmin(axis=1)], heights.min(axis=1)

    lanes, lefts = _deepest_valleys(heights)
    if len(lanes):
        above_all = 2 * np.nanmax(np.abs(scan.heights)) + 1

        def height_or_wall(x: Array, of_lanes: Array) -> Array:
            return np.asarray(np.nan_to_num(scan.function(x, of_lanes), nan=above_all))

        bracket = scan.trials[lanes, lefts], scan.trials[lanes, lefts + 1], scan.trials[lanes, lefts + 2]
        tolerances = {
            "xrtol": MINIMUM_SHARE,
            "xatol": MINIMUM_OF_RANGE * scan.narrowest_range,
            "frtol": LEAST_GAIN * noise,
        }
        found = elementwise.find_minimum(
            height_or_wall, bracket, args=(lanes,), tolerances=tolerances, maxiter=MOST_ITERATIONS
        )
        for lane, x, height in zip(lanes, found.x, found.f_x, strict=True):
            if height < lowest[lane] - noise * abs(lowest[lane]):
                best[lane], lowest[lane] = x, height
    return np.where(np.isfinite(lowest), best, np.nan), lowest


def _deepest_valleys(heights: Array) -> tuple[Array, Array]:
    """A valley is three points with the middle one lowest. For each, its lane and the index of its left point."""
    left, middle, right = heights[:, :-2], heights[:, 1:-1], heights[:, 2:]
    floors = np.where((middle < left) & (middle <= right), middle, np.inf)  # By the left point.
    deepest = np.argsort(floors, axis=1)[:, :VALLEYS]
    lanes, ranks = np.nonzero(np.isfinite(np.take_along_axis(floors, deepest, axis=1)))
    return lanes, deepest[lanes, ranks]


def first_root(scan: Scan) -> Array:
    """For each lane, or NaN."""
    roots = _first_crossing(scan, scan.largest_heights)
    missing = np.flatnonzero(np.isnan(roots) & (scan.largest_heights > 0))
    if len(missing):
        roots[missing] = _hidden_root(scan.part(missing))
    return roots


def _first_crossing(scan: Scan, sizes: Array) -> Array:
    """Where the function first changes sign or comes to rest on zero. A jump or a pole is passed over for the next."""
    signs = np.sign(scan.heights)
    roots = np.where((scan.heights == 0).all(axis=1), scan.trials[:, 0], np.nan)
    untried = np.abs(np.diff(signs, axis=1)) > 0

    def never_zero(x: Array, lanes: Array, for_zero: Array) -> Array:
        heights = scan.function(x, lanes)
        return np.where(heights == 0, for_zero, heights)

    while len(lanes := np.flatnonzero(untried.any(axis=1) & np.isnan(roots))):
        left = untried[lanes].argmax(axis=1)
        right = left + 1
        untried[lanes, left] = False
        # Where one end is on zero, zero is given the sign opposite to the other end's. The search then stops on the
        # edge of a flat stretch, not anywhere on it. Where the ends have opposite signs, zero stays zero.
        opposite_sign = -(signs[lanes, left] + signs[lanes, right])
        for_zero = opposite_sign * FAR_SIDE * sizes[lanes]
        found = elementwise.find_root(
            never_zero,
            (scan.trials[lanes, left], scan.trials[lanes, right]),
            args=(lanes, for_zero),
            tolerances={"xrtol": ROOT_SHARE, "xatol": ROOT_OF_RANGE * scan.narrowest_range},
        )
        nearby = np.maximum(np.abs(scan.heights[lanes, left]), np.abs(scan.heights[lanes, right]))
        crossing = np.where(np.abs(found.f_x) <= TRUE_ROOT * nearby, found.x, np.nan)
        left_is_zero, right_is_zero = ((height == for_zero) & (for_zero != 0) for height in found.f_bracket)
        roots[lanes] = np.select([left_is_zero, right_is_zero], found.bracket, default=crossing)
    return roots


def _hidden_root(scan: Scan) -> Array:
    """A root between two points of the scan: in a narrow dip, or just before the function ceases to have an answer."""
    usual_signs = np.sign(np.nan_to_num(scan.heights).sum(axis=1))
    nearest, distance = lowest_point(scan.scaled_by(usual_signs))
    more = [np.where(np.isnan(nearest), scan.trials[:, 0], nearest)]
    if np.diff(np.isnan(scan.heights), axis=1).any():
        more.append(_edge_of_answers(scan))
    roots = _first_crossing(scan.with_trials(np.column_stack(more)), scan.largest_heights)
    return np.where(np.isnan(roots) & (np.abs(distance) <= TOUCHES * scan.largest_heights), nearest, roots)


def _edge_of_answers(scan: Scan) -> Array:
    """In each lane, the trial with an answer that is nearest to the first border with those that have none."""
    has_none = np.isnan(scan.heights)
    left = np.diff(has_none, axis=1).argmax(axis=1)
    before, after = scan.trials[scan.lanes, left], scan.trials[scan.lanes, left + 1]
    starts_without = has_none[scan.lanes, left]
    good, bad = np.where(starts_without, after, before), np.where(starts_without, before, after)
    for _ in range(EDGE_HALVINGS):
        middle = (good + bad) / 2
        has_answer = np.isfinite(scan.function(middle, scan.lanes))
        good, bad = np.where(has_answer, middle, good), np.where(has_answer, bad, middle)
    return np.asarray(good)
