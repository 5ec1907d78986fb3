"""What lies ahead for one series of one run. Every figure that is said of it comes from here."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.forecast import LEVELS, Quantiles
from reportgen.formula.functions import Array
from reportgen.report.formatter import Formatter
from reportgen.report.outlook.capacities import Capacity

NAMED_TIMES = 4
DAYS_IN_A_WEEK = 7
MOST_PASSING_TIMES = 120  # Finer than this, the time at which capacity is passed is chance.
EVEN_ODDS = 0.5


class Estimate(NamedTuple):
    """The likely figure, and the range that holds 90% of outcomes."""

    low: float
    median: float
    high: float


class Point(NamedTuple):
    time: float
    value: float


class Passing(NamedTuple):
    """Of capacity."""

    times: Array
    highest: Array  # (samples, times): the most that each sample has come to by each time.
    counts: Array  # Of the samples that have passed by each time.
    is_already: bool

    @property
    def chance(self) -> float:
        return float(self.counts[-1] / len(self.highest))

    @property
    def time(self) -> float:
        """By which half of the samples that pass have done so."""
        return float(self.times[np.argmax(2 * self.counts >= self.counts[-1])])

    @property
    def is_likely(self) -> bool:
        return self.is_already or self.chance > EVEN_ODDS


def estimate_at(quantiles: Quantiles, column: int) -> Estimate:
    return Estimate(float(quantiles.p05[column]), float(quantiles.p50[column]), float(quantiles.p95[column]))


class Outlook:
    """Of an observed series, its future counts with their noise. Of any other, the model's own values."""

    def __init__(self, index: int, words: Formatter, name: str, capacity: Capacity | None) -> None:
        self.index = index  # Of the run, in the study.
        self.words = words
        self.run = words.run
        self.name = name
        self.capacity = capacity
        assert self.run.forecast
        self.forecast = self.run.forecast
        counted = self.forecast.series.get(name)
        self.observed = counted.observed if counted else None
        if counted and len(counted.times):
            self.times, self.samples, self.quantiles = counted.times, counted.samples, counted.quantiles
        else:
            self.times, self.samples = self.forecast.times[1:], self.forecast.curves[name][:, 1:]
            self.quantiles = Quantiles(*np.quantile(self.samples, LEVELS, axis=0))

    @cached_property
    def is_unreliable(self) -> bool:
        """The forecast itself warns so: of this series, of all that it rests on, or of the whole run."""
        disowned = {remark.subject for remark in self.run.remarks if remark.discredits}
        rests_on = {self.name} if self.observed else set(self.forecast.series)
        return "" in disowned or rests_on <= disowned

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def at_end(self) -> Estimate:
        return estimate_at(self.quantiles, -1)

    @cached_property
    def latest(self) -> Point:
        """The last observation; failing that, the likely value at as_of."""
        if self.observed is None:
            return Point(self.forecast.as_of, float(np.median(self.forecast.curves[self.name][:, 0])))
        times, values = self.observed.times, self.observed.values
        return Point(float(times[-1]), float(values[times == times[-1]].mean()))

    @property
    def growth(self) -> float:
        """From the latest value to the likely one at the end, as a share of both, so that 0 is no trouble."""
        now, then = self.latest.value, self.at_end.median
        return 0.0 if then == now or math.isnan(then - now) else (then - now) / (abs(then) + abs(now))

    @cached_property
    def named_columns(self) -> list[int]:
        """Among `times`: a few that a reader would ask for, whole weeks ahead if there are dates, and the last."""
        as_of, calendar = self.forecast.as_of, self.run.model.calendar
        if len(self.times) <= NAMED_TIMES:
            return list(range(len(self.times)))
        step = (self.end - as_of) / NAMED_TIMES
        if calendar.start and (weeks := round(step * calendar.days / DAYS_IN_A_WEEK)):
            step = weeks * DAYS_IN_A_WEEK / calendar.days
        wanted = [as_of + count * step for count in range(1, NAMED_TIMES)]
        nearest = {int(np.abs(self.times - time).argmin()) for time in wanted if time < self.end - step / 2}
        return sorted(nearest | {len(self.times) - 1})

    @cached_property
    def level(self) -> float:
        """Of the capacity. NaN if there is none."""
        return float(np.median(self._levels)) if self.capacity else math.nan

    @property
    def _levels(self) -> Array:
        """One for each sample, if the capacity is itself uncertain."""
        assert self.capacity
        return self.run.samples.get(self.capacity.name, np.array([self.run.values[self.capacity.name]]))

    @cached_property
    def passing(self) -> Passing | None:
        """None without a capacity; or if a sample has no value, since leaving it out would hide the worst cases."""
        if self.capacity is None or np.isnan(self.samples).any():
            return None
        stride = math.ceil(len(self.times) / MOST_PASSING_TIMES)
        kept = np.arange(len(self.times) - 1, -1, -stride)[::-1]
        highest = np.maximum.accumulate(self.samples, axis=1)[:, kept]
        passes = np.greater_equal if self.capacity.is_inclusive else np.greater
        counts = passes(highest, self._levels[:, None]).sum(axis=0)
        return Passing(self.times[kept], highest, counts, bool(passes(self.latest.value, self.level)))

    @property
    def urgency(self) -> tuple[float, ...]:
        """For ranking: the greater, the more urgent."""
        if self.passing is None:
            return (-1, self.growth)
        fullness = self.at_end.median / self.level if self.level > 0 else 0
        return (self.passing.is_already + self.passing.chance, fullness)
