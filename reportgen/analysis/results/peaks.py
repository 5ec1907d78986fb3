"""Maxima of a continuous solution: bracketed on the knots, then located by SciPy's optimiser."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.knots import Knots
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.results.measures import Peak
from reportgen.analysis.results.period import Maxima, NoPeriod, period_of
from reportgen.solvers.common import Array, Span, begins_lane, ends_lane

# As shares of the highest value.
TIE = 1e-7  # Maxima closer than the solver's own error are equal.
FLAT = 1e-13  # A rise that is rounding.
PROMISED_ERROR, USUAL_ERROR = 1e-6, 2e-9  # Of the solver.

# In ties.
LEVEL_TIES = 10  # A value so near the top is on its level.
MOVING_TIES = 100  # A curve with a smaller range is constant.

# As shares of the curve's range.
CONTENDS = 0.25  # A sampled maximum so far below the best may yet be the highest.
UNSEEN = 1e-6  # A rise that is within the solver's error.
FAIR_PART, RANGE_ROUNDING = 1e-3, 1e-12

# As shares of the span.
INSTANT = 1e-9
LATELY = 0.01

JUMP_WIDTH = 1e-6  # An interval this share of its neighbour is the two sides of a jump.
LEVEL_CREST = 0.005  # Of the time between the maxima on either side. A rounded one is level for far less.
SHOULDER = 1e-4  # Of an interval.
TILT = 1e-6  # Of the noise.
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
        times, values = self.knots.times[indices], self.values[indices]
        bracketed = np.flatnonzero(self._has_a_bracket(indices))
        if len(bracketed):
            found_times, found_values = self._located(indices[bracketed])
            is_higher = found_values > values[bracketed]
            improved = bracketed[is_higher]
            times[improved], values[improved] = found_times[is_higher], found_values[is_higher]
        return times, values

    def _has_a_bracket(self, indices: Array) -> Array:
        """Whether each has a neighbour on both sides, and is above one of them by more than rounding."""
        is_at_an_end = (begins_lane(self.knots.lanes) | ends_lane(self.knots.lanes))[indices]
        values = self.values[indices]
        lower_side = np.minimum(self.values.take(indices - 1, mode="clip"), self.values.take(indices + 1, mode="clip"))
        return np.asarray(~is_at_an_end & (values - lower_side > FLAT * np.abs(values)))

    def _located(self, indices: Array) -> tuple[Array, Array]:
        """By SciPy, between the two neighbours of each sample."""
        from scipy.optimize.elementwise import find_minimum

        def depth(share: Array, middle: Array, width: Array, lanes: Array) -> Array:
            return -self.curve(middle + share * width, lanes.astype(int))

        before, middle, after = (self.knots.times[indices + offset] for offset in (-1, 0, 1))
        width = after - before
        bracket = ((before - middle) / width, np.zeros(len(indices)), (after - middle) / width)
        arguments = (middle, width, self.knots.lanes[indices])
        found = find_minimum(depth, bracket, args=arguments, tolerances=_OPTIMISER_TOLERANCES)
        return middle + found.x * width, -found.f_x


def _with_shoulders(knots: Knots) -> Knots:
    """A point just inside each end and each jump, or a maximum next to one would have no bracket."""
    lanes, starts, ends = knots.intervals()  # These and the masks have an entry for each interval.
    widths = ends - starts
    follows_a_jump = np.append(False, widths[:-1] < JUMP_WIDTH * widths[1:])
    leads_to_a_jump = np.append(widths[1:] < JUMP_WIDTH * widths[:-1], False)
    needs_left, needs_right = begins_lane(lanes) | follows_a_jump, ends_lane(lanes) | leads_to_a_jump

    # Each shoulder goes in before the knot that closes its interval. Of two, the left must be listed first.
    closing_knots = np.flatnonzero(~begins_lane(knots.lanes))
    indices = np.append(closing_knots[needs_left], closing_knots[needs_right])
    times = np.append((starts + SHOULDER * widths)[needs_left], (ends - SHOULDER * widths)[needs_right])
    return Knots(np.insert(knots.lanes, indices, knots.lanes[indices]), np.insert(knots.times, indices, times))


class _Top(NamedTuple):
    """The highest point of each lane. Each is (lanes,)."""

    value: Array
    time: Array  # Of equal tops, the first.
    extent: Array  # From the lowest value to the highest.
    tie: Array  # The difference under which two values are equal.


@np.errstate(all="ignore")
def peak(curve: Curve, knots: Knots, span: Span) -> Peak:
    samples = _Samples.of(curve, knots)
    (start, end), top = span, _top(samples, span)
    time = np.where(_creeps_up(samples, top, span), end, top.time)

    lately = curve(np.array(end - LATELY * (end - start)), np.arange(len(time)))
    still_rising = (time == end) & (lately < top.value - UNSEEN * top.extent)
    has_answer = np.isfinite(top.value) & ~_has_lasting_gap(samples, span) & ~_is_pole(curve, top.value, time, span)
    return Peak(np.where(has_answer, top.value, np.nan), np.where(has_answer, time, np.nan), still_rising & has_answer)


def _top(samples: _Samples, span: Span) -> _Top:
    """Only the sampled maxima that might be the highest are located exactly."""
    knots, firsts = samples.knots, samples.knots.firsts
    lowest = np.fmin.reduceat(samples.values, firsts)
    gapless = replace(samples, values=np.where(np.isnan(samples.values), -np.inf, samples.values))
    highest_sample = np.maximum.reduceat(gapless.values, firsts)
    cutoff = highest_sample - CONTENDS * (highest_sample - lowest)
    maxima = gapless.maxima()
    is_too_low = gapless.values[maxima] < cutoff[knots.lanes[maxima]]
    contenders = maxima[~is_too_low]

    lanes, (times, values) = knots.lanes[contenders], gapless.refined(contenders)  # Each is (contenders,).
    highest, first_time = np.full(len(firsts), -np.inf), np.full(len(firsts), span[1])
    np.maximum.at(highest, lanes, values)
    tie = np.fmin(TIE * np.abs(highest), UNSEEN * (highest - lowest)) + FLAT * np.abs(highest)
    is_a_top = values >= (highest - tie)[lanes]
    np.minimum.at(first_time, lanes[is_a_top], times[is_a_top])
    return _Top(highest, first_time, highest - lowest, tie)


def _creeps_up(samples: _Samples, top: _Top, span: Span) -> Array:
    """(lanes,). A curve that only creeps up to a level is highest at the end, though noise may put its top anywhere."""
    knots, start = samples.knots, span[0]
    is_on_the_level = samples.values >= (top.value - LEVEL_TIES * top.tie)[knots.lanes]
    last_time_off = np.maximum.reduceat(np.where(is_on_the_level, -np.inf, knots.times), knots.firsts)
    stays_level = last_time_off < top.time
    just_before = samples.curve(top.time - LATELY * (top.time - start), np.arange(len(top.time)))
    was_already_level = (top.time > start) & (just_before > top.value - UNSEEN * top.extent)
    ever_moves = top.extent > MOVING_TIES * top.tie
    return np.asarray(stays_level & was_already_level & ever_moves)


def _has_lasting_gap(samples: _Samples, span: Span) -> Array:
    """A formula with no value at an instant, such as 0/0 at the start, still has a peak. With none for longer, not."""
    knots, is_missing = samples.knots, np.isnan(samples.values)
    is_gap = is_missing[1:] & is_missing[:-1] & (np.diff(knots.times) > INSTANT * (span[1] - span[0]))
    return np.bincount(knots.lanes[1:][is_gap], minlength=knots.lanes[-1] + 1) > 0


def _is_pole(curve: Curve, value: Array, time: Array, span: Span) -> Array:
    instant, every = INSTANT * (span[1] - span[0]), np.arange(len(time))
    beside = np.abs([curve(np.clip(time + offset, *span), every) for offset in (-instant, instant)])
    return np.asarray((value > POLE * beside.max(axis=0)) & (beside.max(axis=0) > 0))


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
    # A small swing on a large level counts all the same, if it is a fair part of the range and above the usual error.
    fair_swing = np.maximum(FAIR_PART * extent, USUAL_ERROR * sizes)
    noise = np.minimum(PROMISED_ERROR * sizes, fair_swing) + RANGE_ROUNDING * extent
    # The tilt breaks ties: equal ripples on one crest would each be as prominent as the crest itself.
    tilted = values - TILT * noise * np.linspace(0, 1, len(values))
    return np.asarray(find_peaks(tilted, prominence=(noise, np.full(len(values), np.inf)))[0])


@np.errstate(all="ignore")
def periods(curve: Curve, knots: Knots) -> list[float | NoPeriod]:
    """One for each lane."""
    samples = _Samples.of(curve, knots)
    firsts = samples.knots.firsts
    by_lane = list(zip(np.split(samples.knots.times, firsts[1:]), np.split(samples.values, firsts[1:]), strict=True))
    indices = [first + clear_maxima(values) for first, (_, values) in zip(firsts, by_lane, strict=True)]
    times, heights = samples.refined(np.concatenate(indices))

    found, done = [], 0
    for first, of_lane, (sample_times, values) in zip(firsts, indices, by_lane, strict=True):
        mine = slice(done, done + len(of_lane))
        crest_ends = _ends_of_level_crests(sample_times, values, of_lane - first)
        maxima = Maxima(np.where(np.isnan(crest_ends), times[mine], crest_ends), heights[mine])
        found.append(period_of(maxima, sample_times, values))
        done = mine.stop
    return found


def _ends_of_level_crests(times: Array, values: Array, maxima: Array) -> Array:
    """On a level crest noise decides where the maximum is, but its end is sharp. NaN for any other maximum."""
    ends = np.full(len(maxima), np.nan)
    bounds, level = np.concatenate([[0], maxima, [len(times) - 1]]), TIE * np.ptp(values)
    for number, (before, index, after) in enumerate(zip(bounds, maxima, bounds[2:], strict=False)):
        is_off = np.abs(values[before : after + 1] - values[index]) > level
        off = before + np.flatnonzero(is_off)
        first, last = off[off < index].max(initial=before) + 1, off[off > index].min(initial=after) - 1
        if times[last] - times[first] > LEVEL_CREST * (times[after] - times[before]):
            ends[number] = times[last]
    return ends
