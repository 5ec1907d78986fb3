"""Faults of reporting that show with no model: a weekly pattern, stray values, and a last count that is short."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reportgen.formula.functions import Array

WEEK = 7
MEDIAN_DEVIATION = 0.6745  # Of a standard normal.

FEWEST_OF_EACH_DAY = 2
PLAIN_PATTERN = 4.5  # Fisher's F between the days. Chance alone reaches it a few times in a thousand.
LEAST_PATTERN = 0.02
LEAST_SHARE = 0.02  # A day with less is one on which nothing is reported, and says nothing of the series.

FEWEST_TO_JUDGE = 5
NEIGHBOURHOOD = 5  # The median of so many is not moved by two strays together.
STRAY_FACTOR, STRAY_DEVIATIONS = 1.5, 5.0
SHORT_SHARE, SHORT_DEVIATIONS = 0.65, 2.5
STILL_SHORT_SHARE = 0.8
TREND_KEPT = 0.5  # Of the last change, in what the next value is expected to be.


def weekdays(times: Array) -> Array:
    """Counted from the day of t = 0, whichever that is."""
    return np.asarray(np.rint(times).astype(int) % WEEK)


def weekly_pattern(times: Array, values: Array) -> Array | None:
    """For daily data: each day's value over the mean of the week round it, if the days plainly differ."""
    if len(times) < WEEK:
        return None
    means = sliding_window_view(values, WEEK).mean(axis=1)
    is_whole_week = (np.ptp(sliding_window_view(times, WEEK), axis=1) == WEEK - 1) & (means > 0)
    middles = np.flatnonzero(is_whole_week) + WEEK // 2
    days, values, means = weekdays(times[middles]), values[middles], means[is_whole_week]
    if np.bincount(days, minlength=WEEK).min() < FEWEST_OF_EACH_DAY:
        return None

    pattern = np.bincount(days, values) / np.bincount(days, means)
    pattern /= pattern.mean()
    # Each ratio is weighed by its mean, as suits counts.
    between = (means * (pattern[days] - 1) ** 2).sum() / (WEEK - 1)
    within = (means * (values / means - pattern[days]) ** 2).sum() / (len(days) - WEEK)
    is_plain = between > PLAIN_PATTERN * within and np.abs(pattern - 1).max() > LEAST_PATTERN
    return pattern if is_plain else None


class Reports:
    """A series in logarithms, with its weekly pattern taken out."""

    def __init__(self, values: Array, reported_shares: Array, are_counts: bool) -> None:
        self.shares, self.are_counts = reported_shares, are_counts
        self.logs = np.log1p(values / reported_shares) if are_counts else np.log(values / reported_shares)

    def strays(self) -> Array:
        """Whether each is far from those on both sides of it."""
        is_stray, side = np.zeros(len(self.logs), bool), NEIGHBOURHOOD // 2
        if len(self.logs) < 2 * NEIGHBOURHOOD:
            return is_stray
        usual = np.median(sliding_window_view(np.pad(self.logs, side, "reflect"), NEIGHBOURHOOD), axis=1)
        distances = np.abs(self.logs - usual)
        deviations = self._deviations(np.diff(self.logs, prepend=self.logs[1]), usual)
        is_far = (distances > math.log(STRAY_FACTOR)) & (distances > STRAY_DEVIATIONS * deviations)
        is_stray[1:-1] = is_far[1:-1]
        return is_stray

    def first_incomplete(self, among_last: int) -> int | None:
        """The index of a sudden fall near the end, from which the values have not come back."""
        count = len(self.logs)
        if count < FEWEST_TO_JUDGE:
            return None
        expected = self.logs.copy()
        expected[2:] = self.logs[1:-1] + TREND_KEPT * np.diff(self.logs[:-1])
        errors = self.logs - expected
        deviations = self._deviations(errors, expected)
        for index in range(max(count - among_last, FEWEST_TO_JUDGE - 1), count):
            is_sudden = errors[index] < min(math.log(SHORT_SHARE), -SHORT_DEVIATIONS * deviations[index])
            level_before = min(self.logs[index - 1], np.median(self.logs[index - 3 : index]) + math.log(STRAY_FACTOR))
            has_lasted = (self.logs[index:] < level_before + math.log(STILL_SHORT_SHARE)).all()
            if is_sudden and has_lasted:
                return index
        return None

    def _deviations(self, changes: Array, levels: Array) -> Array:
        """The usual size of each change: what chance gives two counts of that level, and what is left over."""
        by_chance = 2 / (np.exp(levels) * self.shares) if self.are_counts else np.zeros(len(levels))
        typical = (np.median(np.abs(changes)) / MEDIAN_DEVIATION) ** 2
        return np.asarray(np.sqrt(by_chance + max(typical - np.median(by_chance), 0)))
