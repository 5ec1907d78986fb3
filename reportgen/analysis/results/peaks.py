"""Maxima of a continuous solution: bracketed on the knots, then located by SciPy's optimiser."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.knots import Knots
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.results.measures import Peak
from reportgen.solvers.common import Array, Span, begins_lane, ends_lane

# As shares of the highest value.
TIE = 1e-7  # Maxima closer than the solver's own error are equal.
FLAT = 1e-13  # A rise that is rounding.

# As shares of the curve's range.
CONTENDS = 0.25  # A sampled maximum so far below the best may yet be the highest.
UNSEEN = 1e-6  # A rise that is within the solver's error.

# As shares of the span.
INSTANT = 1e-9
LATELY = 0.01

JUMP_WIDTH = 1e-6  # An interval this share of its neighbour is the two sides of a jump.
SHOULDER = 1e-4  # Of an interval.
POLE = 1e3  # A value so many times those an instant away is infinite, not a peak.
_OPTIMISER_TOLERANCES = {"xatol": 1e-7, "xrtol": 0, "frtol": 2e-15}  # With x as a share of the bracket.


@dataclass(frozen=True)
class _Samples:
    curve: Curve
    knots: Knots
    values: Array

    @staticmethod
    def of(curve: Curve, knots: Knots) -> _Samples:
        knots = _with_shoulders(knots)
        return _Samples(curve, knots, curve(knots.times, knots.lanes))

    def negated(self) -> _Samples:
        return _Samples(lambda times, lanes: -self.curve(times, lanes), self.knots, -self.values)

    def maxima(self) -> Array:
        """The indices of the samples that are higher than the one before, and no lower than the one after."""
        rises = begins_lane(self.knots.lanes) | np.append(True, self.values[1:] > self.values[:-1])
        stops_rising = ends_lane(self.knots.lanes) | np.append(self.values[:-1] >= self.values[1:], True)
        return np.flatnonzero(rises & stops_rising)

    def refined(self, indices: Array) -> tuple[Array, Array]:
        """The time and value of the maximum near each of these samples."""
        knots, times, values = self.knots, self.knots.times[indices], self.values[indices]
        inner = np.flatnonzero(~(begins_lane(knots.lanes) | ends_lane(knots.lanes))[indices])
        lower_side = np.minimum(self.values[indices[inner] - 1], self.values[indices[inner] + 1])
        chosen = inner[values[inner] - lower_side > FLAT * np.abs(values[inner])]
        if not len(chosen):
            return times, values
        from scipy.optimize.elementwise import find_minimum

        def depth(share: Array, middle: Array, width: Array, lanes: Array) -> Array:
            return -self.curve(middle + share * width, lanes.astype(int))

        middle, before, after = times[chosen], knots.times[indices[chosen] - 1], knots.times[indices[chosen] + 1]
        width = after - before
        bracket = ((before - middle) / width, np.zeros(len(chosen)), (after - middle) / width)
        arguments = (middle, width, knots.lanes[indices[chosen]])
        found = find_minimum(depth, bracket, args=arguments, tolerances=_OPTIMISER_TOLERANCES)
        is_higher = -found.f_x > values[chosen]
        times[chosen[is_higher]] = (middle + found.x * width)[is_higher]
        values[chosen[is_higher]] = -found.f_x[is_higher]
        return times, values


def _with_shoulders(knots: Knots) -> Knots:
    """A point just inside each end and each jump, or a maximum next to one would have no bracket."""
    lanes, starts, ends = knots.intervals()
    widths = ends - starts
    follows_an_edge = begins_lane(lanes) | np.append(False, widths[:-1] < JUMP_WIDTH * widths[1:])
    leads_to_an_edge = ends_lane(lanes) | np.append(widths[1:] < JUMP_WIDTH * widths[:-1], False)
    closing_knots = np.flatnonzero(~begins_lane(knots.lanes))
    indices = np.append(closing_knots[follows_an_edge], closing_knots[leads_to_an_edge])
    times = np.append((starts + SHOULDER * widths)[follows_an_edge], (ends - SHOULDER * widths)[leads_to_an_edge])
    return Knots(np.insert(knots.lanes, indices, knots.lanes[indices]), np.insert(knots.times, indices, times))


@np.errstate(all="ignore")
def peak(curve: Curve, knots: Knots, span: Span) -> Peak:
    """The highest point of each lane; of equal ones, the first."""
    (start, end), samples = span, _Samples.of(curve, knots)
    knots, firsts = samples.knots, samples.knots.firsts
    every = np.arange(len(firsts))
    has_gap = _has_lasting_gap(samples, span)
    lowest = np.fmin.reduceat(samples.values, firsts)
    samples = _Samples(curve, knots, np.where(np.isnan(samples.values), -np.inf, samples.values))

    highest = np.maximum.reduceat(samples.values, firsts)
    candidates = samples.maxima()
    cutoff = highest - CONTENDS * (highest - lowest)
    candidates = candidates[~(samples.values[candidates] < cutoff[knots.lanes[candidates]])]
    times, values = samples.refined(candidates)
    lanes = knots.lanes[candidates]
    best, when = np.full(len(every), -np.inf), np.full(len(every), end)
    np.maximum.at(best, lanes, values)
    unseen = UNSEEN * (best - lowest)
    tie = np.fmin(TIE * np.abs(best), unseen) + FLAT * np.abs(best)
    np.minimum.at(when, lanes, np.where(values >= (best - tie)[lanes], times, np.inf))

    # A curve that only creeps up to a level is highest at the end, though rounding may put it anywhere on the level.
    is_off_the_level = samples.values < (best - 10 * tie)[knots.lanes]
    stays_level = np.maximum.reduceat(np.where(is_off_the_level, knots.times, -np.inf), firsts) < when
    crept_up = (curve(when - LATELY * (when - start), every) > best - unseen) & (when > start)
    is_constant = ~(best - lowest > 100 * tie)
    when = np.where(stays_level & crept_up & ~is_constant, end, when)

    still_rising = (when == end) & (curve(np.array(end - LATELY * (end - start)), every) < best - unseen)
    has_answer = np.isfinite(best) & ~has_gap & ~_is_pole(curve, best, when, span)
    return Peak(np.where(has_answer, best, np.nan), np.where(has_answer, when, np.nan), still_rising & has_answer)


def _has_lasting_gap(samples: _Samples, span: Span) -> Array:
    """A formula with no value at an instant, such as 0/0 at the start, still has a peak. With none for longer, not."""
    knots, is_missing = samples.knots, np.isnan(samples.values)
    is_gap = is_missing[1:] & is_missing[:-1] & (np.diff(knots.times) > INSTANT * (span[1] - span[0]))
    return np.bincount(knots.lanes[1:][is_gap], minlength=knots.lanes[-1] + 1) > 0


def _is_pole(curve: Curve, value: Array, time: Array, span: Span) -> Array:
    instant, every = INSTANT * (span[1] - span[0]), np.arange(len(time))
    beside = np.abs([curve(np.clip(time + offset, *span), every) for offset in (-instant, instant)])
    return np.asarray((value > POLE * beside.max(axis=0)) & (beside.min(axis=0) > 0))


@np.errstate(all="ignore")
def turning_points(curve: Curve, knots: Knots) -> tuple[Array, Array]:
    """The lanes and times of all local maxima and minima."""
    samples, lanes, times = _Samples.of(curve, knots), [], []
    for side in (samples, samples.negated()):
        maxima = side.maxima()
        lanes.append(side.knots.lanes[maxima])
        times.append(side.refined(maxima)[0])
    return np.concatenate(lanes), np.concatenate(times)


def clear_maxima(values: Array) -> Array:
    """The indices of the maxima inside one lane that stand out from the solver's noise."""
    from scipy.signal import find_peaks

    if not np.isfinite(values).all():
        return np.empty(0, int)
    sizes, extent = np.abs(values), np.ptp(values)
    promised_error = 1e-6 * sizes
    # A small swing on a large level counts all the same, if it is a fair part of the range and above the usual error.
    least_swing = np.maximum(1e-3 * extent, 2e-9 * sizes)
    noise = np.minimum(promised_error, least_swing) + 1e-12 * extent
    # The tilt breaks ties: equal ripples on one crest would each be as prominent as the crest itself.
    tilted = values - 1e-6 * noise * np.linspace(0, 1, len(values))
    return np.asarray(find_peaks(tilted, prominence=(noise, np.full(len(values), np.inf)))[0])


@np.errstate(all="ignore")
def period(curve: Curve, knots: Knots) -> Array:
    """The time between each lane's last two maxima."""
    samples = _Samples.of(curve, knots)
    firsts = samples.knots.firsts
    periods = np.full(len(firsts), np.nan)
    last_two = {}
    for lane, values in enumerate(np.split(samples.values, firsts[1:])):
        if len(maxima := clear_maxima(values)) > 1:
            last_two[lane] = firsts[lane] + maxima[-2:]
    if last_two:
        times, _ = samples.refined(np.concatenate(list(last_two.values())))
        periods[list(last_two)] = times[1::2] - times[::2]
    return periods
