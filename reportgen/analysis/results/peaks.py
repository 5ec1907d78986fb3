"""Maxima of a continuous solution: bracketed on the knots, then located by SciPy's optimiser."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.trajectory import Curve, Knots
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node

Function = Callable[[Array, Array], Array]

TIE = 1e-7  # Maxima closer than the solver's own error are equal.
CONTENDS = 0.25  # A sampled maximum this share of the range below the best may yet be the highest.
FLAT = 1e-13


@dataclass(frozen=True)
class Peak:
    value: Array
    time: Array
    still_rising: Array


def _with_shoulders(knots: Knots) -> Knots:
    """A point just inside each end and each jump, or a maximum next to one would have no bracket."""
    lanes, before, after = knots.intervals()
    width = after - before
    edge = np.append(True, lanes[1:] != lanes[:-1]) | np.append(False, width[:-1] < 1e-6 * width[1:])
    far_edge = np.append(lanes[1:] != lanes[:-1], True) | np.append(width[1:] < 1e-6 * width[:-1], False)
    places = np.flatnonzero(knots.lanes[1:] == knots.lanes[:-1]) + 1
    where = np.append(places[edge], places[far_edge])
    times = np.append((before + 1e-4 * width)[edge], (after - 1e-4 * width)[far_edge])
    return Knots(np.insert(knots.lanes, where, knots.lanes[where]), np.insert(knots.times, where, times))


def _refined(function: Function, knots: Knots, values: Array, places: Array) -> tuple[Array, Array]:
    """The time and value of the maximum near each of `places`."""
    times, found = knots.times[places], values[places]
    inner = np.clip(places, 1, len(values) - 2)
    lanes = knots.lanes[places]
    left, right = values[inner - 1], values[inner + 1]
    bracketed = (inner == places) & (knots.lanes[inner - 1] == lanes) & (knots.lanes[inner + 1] == lanes)
    chosen = np.flatnonzero(bracketed & (found - np.minimum(left, right) > FLAT * np.abs(found)))
    if len(chosen):
        from scipy.optimize.elementwise import find_minimum

        middle, before, after = times[chosen], knots.times[inner[chosen] - 1], knots.times[inner[chosen] + 1]
        width = after - before
        result = find_minimum(
            lambda x, middle, width, lanes: -function(middle + x * width, lanes.astype(int)),
            ((before - middle) / width, np.zeros(len(chosen)), (after - middle) / width),
            args=(middle, width, lanes[chosen]),
            tolerances={"xatol": 1e-7, "xrtol": 0, "frtol": 2e-15},
        )
        better = -result.f_x > found[chosen]
        times[chosen[better]], found[chosen[better]] = (middle + result.x * width)[better], -result.f_x[better]
    return times, found


def _sampled_maxima(knots: Knots, values: Array) -> Array:
    new_lane = knots.lanes[1:] != knots.lanes[:-1]
    rises = np.append(True, new_lane | (values[1:] > values[:-1]))
    return np.flatnonzero(rises & np.append(new_lane | (values[:-1] >= values[1:]), True))


def _sampled(curve: Curve, tree: Node) -> tuple[Function, Knots, Array]:
    function, knots = curve.of(tree), _with_shoulders(curve.knots(tree))
    return function, knots, function(knots.times, knots.lanes)


@np.errstate(all="ignore")
def peak(curve: Curve, tree: Node) -> Peak:
    function, knots, values = _sampled(curve, tree)
    # A formula with no value at an instant, such as 0/0 at the start, still has a peak; one that is infinite has none.
    gaps = np.isnan(values)
    lasting = np.bincount(
        knots.lanes[1:][gaps[1:] & gaps[:-1] & (np.diff(knots.times) > 1e-9 * curve.timing.length)],
        minlength=curve.lanes,
    )
    lowest = np.fmin.reduceat(values, knots.firsts)
    values = np.where(gaps, -np.inf, values)
    highest = np.maximum.reduceat(values, knots.firsts)
    places = _sampled_maxima(knots, values)
    places = places[~(values[places] < (highest - CONTENDS * (highest - lowest))[knots.lanes[places]])]
    times, found = _refined(function, knots, values, places)
    lanes = knots.lanes[places]
    best = np.full(curve.lanes, -np.inf)
    np.maximum.at(best, lanes, found)
    tie = np.fmin(TIE * np.abs(best), 1e-6 * (best - lowest)) + FLAT * np.abs(best)
    when = np.full(curve.lanes, np.inf)
    np.minimum.at(when, lanes, np.where(found >= (best - tie)[lanes], times, np.inf))
    # A curve that only creeps up to a level is highest at the end, though rounding may put it anywhere on the level.
    (start, end), every = curve.timing.span, np.arange(curve.lanes)
    when = np.minimum(when, end)
    off_level = np.where(values < (best - 10 * tie)[knots.lanes], knots.times, -np.inf)
    stays = np.maximum.reduceat(off_level, knots.firsts) < when
    gradual = function(when - 0.01 * (when - start), every) > best - 1e-6 * (best - lowest)
    when = np.where(stays & gradual & (when > start) & (best - lowest > 100 * tie), end, when)
    rising = (when == end) & (function(np.array(end - 0.01 * (end - start)), every) < best - 1e-6 * (best - lowest))
    beside = [function(np.clip(when + side * 1e-9 * (end - start), start, end), every) for side in (-1, 1)]
    is_pole = (best > 1e3 * np.maximum(*np.abs(beside))) & (np.minimum(*np.abs(beside)) > 0)
    sound = ~is_pole & np.isfinite(best) & (lasting == 0)
    return Peak(np.where(sound, best, np.nan), np.where(sound, when, np.nan), rising & sound)


@np.errstate(all="ignore")
def turning_points(curve: Curve, tree: Node) -> tuple[Array, Array]:
    """The lanes and times of all local maxima and minima."""
    function, knots, values = _sampled(curve, tree)
    highs, lows = _sampled_maxima(knots, values), _sampled_maxima(knots, -values)
    high_times, _ = _refined(function, knots, values, highs)
    low_times, _ = _refined(lambda times, lanes: -function(times, lanes), knots, -values, lows)
    return knots.lanes[np.append(highs, lows)], np.append(high_times, low_times)


def clear_maxima(values: Array) -> Array:
    """The places of the maxima inside one lane that stand out from the solver's noise."""
    from scipy.signal import find_peaks

    if not np.isfinite(values).all():
        return np.empty(0, int)
    size, extent = np.abs(values), np.ptp(values)
    noise = np.minimum(1e-6 * size, np.maximum(1e-3 * extent, 2e-9 * size)) + 1e-12 * extent
    # The tilt breaks ties: equal ripples on one crest would each be as prominent as the crest itself.
    tilted = values - 1e-6 * noise * np.linspace(0, 1, len(values))
    return np.asarray(find_peaks(tilted, prominence=(noise, np.full(len(values), np.inf)), wlen=None)[0])


@np.errstate(all="ignore")
def period(curve: Curve, tree: Node) -> Array:
    function, knots, values = _sampled(curve, tree)
    last_two = {}
    for lane, (first, part) in enumerate(zip(knots.firsts, np.split(values, knots.firsts[1:]), strict=True)):
        if len(maxima := clear_maxima(part)) > 1:
            last_two[lane] = first + maxima[-2:]
    periods = np.full(curve.lanes, np.nan)
    if last_two:
        times, _ = _refined(function, knots, values, np.concatenate(list(last_two.values())))
        periods[list(last_two)] = times[1::2] - times[::2]
    return periods
