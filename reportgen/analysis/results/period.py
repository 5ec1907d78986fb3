"""The period of a curve: the time after which its maxima come again, at the same heights and spacing."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from reportgen.solvers.common import Array

# Mismatches between a maximum and an earlier one: in height as a share of the swing, or in spacing.
IDENTICAL, ALIKE = 1e-5, 0.01
CLEARLY_BETTER = 30  # A longer repeat must match so much better. One that matches a little better is a transient.
MOST_MAXIMA_A_REPEAT = 256

SILENCE = 2.5  # With no maximum for so many times the longest gap, the swings are over.
DIED_AWAY = 1e-4  # Of the curve's whole range: a swing that has shrunk to this has settled.


class NoPeriod(Enum):
    TOO_FEW_MAXIMA = auto()
    SETTLED = auto()
    NEVER_REPEATS = auto()


class Maxima(NamedTuple):
    """The clear ones of one lane."""

    times: Array
    heights: Array


def period_of(maxima: Maxima, times: Array, values: Array) -> float | NoPeriod:
    """`times` and `values` sample the whole curve."""
    if len(maxima.times) < 2:
        return NoPeriod.TOO_FEW_MAXIMA
    if times[-1] - maxima.times[-1] > SILENCE * np.diff(maxima.times).max():
        return NoPeriod.SETTLED
    swing = float(np.ptp(values[times >= maxima.times[-2]]))
    count = _maxima_in_a_repeat(maxima, swing)
    if count is None:
        if swing < DIED_AWAY * np.ptp(values) and swing < _swing_before(maxima, times, values):
            return NoPeriod.SETTLED
        count = _maxima_in_a_drifting_repeat(maxima, swing)
    if count is None:
        return NoPeriod.NEVER_REPEATS
    return float(maxima.times[-1] - maxima.times[-1 - count])


def _swing_before(maxima: Maxima, times: Array, values: Array) -> float:
    """Halfway through the maxima."""
    middle = (len(maxima.times) - 2) // 2
    return float(np.ptp(values[(times >= maxima.times[middle]) & (times <= maxima.times[middle + 1])]))


def _maxima_in_a_repeat(maxima: Maxima, swing: float) -> int | None:
    """Judged on the last quarter of the maxima, or on a whole repeat if that is more."""
    total, gaps = len(maxima.times), np.diff(maxima.times)
    mismatches = {}
    for count in range(1, min(total // 2, MOST_MAXIMA_A_REPEAT) + 1):
        compared = max(count, total // 4)
        in_height = np.abs(maxima.heights[count:] - maxima.heights[:-count])[-compared:] / swing
        in_spacing = np.abs(gaps[count:] / gaps[:-count] - 1)[-compared:]
        mismatches[count] = max(in_height.max(), in_spacing.max(initial=0))
        if mismatches[count] <= IDENTICAL:
            break
    good_enough = min(max(IDENTICAL, CLEARLY_BETTER * min(mismatches.values())), ALIKE)
    return next((count for count, mismatch in mismatches.items() if mismatch <= good_enough), None)


def _maxima_in_a_drifting_repeat(maxima: Maxima, swing: float) -> int | None:
    """Swings that die away, grow or ride on a trend: each maximum moves the same way from the one a repeat before."""
    later = maxima.heights[(len(maxima.heights) - 1) // 2 :]
    for count in range(1, max(1, len(later) // 4) + 1):
        changes = later[count:] - later[:-count]
        directions = np.sign(changes) * (np.abs(changes) > IDENTICAL * swing)
        if all(_is_one_way(directions[phase::count]) for phase in range(count)):
            return count
    return None


def _is_one_way(directions: Array) -> bool:
    return bool(directions[0] != 0 and not (directions == -directions[0]).any())
