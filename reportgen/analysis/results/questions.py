"""Questions that are answered while random paths are drawn, from every stay of every lane."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.knots import knots_in_time
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node
from reportgen.solvers.stochastic.stays import Stays


class Question(ABC):
    """About one formula. `trajectory` supplies its constants and results, and need have no solution."""

    def __init__(self, trajectory: Trajectory, tree: Node) -> None:
        self.trajectory, self.size = trajectory, trajectory.size
        self.program = trajectory.equations.program([tree])
        reads_time = trajectory.equations.reads(tree, ["t"])
        self.knots = knots_in_time(trajectory, tree) if reads_time else None

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def count(self, stays: Stays) -> None:
        """Within each of these, the formula is smooth in time and nearly straight."""

    def see(self, stays: Stays) -> None:
        self.count(self._cut_at_knots(stays))

    def values(self, stays: Stays, times: Array) -> Array:
        states = stays.states[: len(self.trajectory.model.states)]  # Counts of events may follow them.
        return np.asarray(self.program.on_arrays(self.trajectory.values, stays.lanes)(times, states)[0])

    def at_middles(self, stays: Stays) -> Array:
        return self.values(stays, stays.starts if self.knots is None else (stays.starts + stays.ends) / 2)

    def _cut_at_knots(self, stays: Stays) -> Stays:
        if self.knots is None:
            return stays
        knots = self.knots
        lanes = stays.lanes if knots.lanes[-1] else 0  # One lane's knots may serve all.
        keys = knots.lanes + 1j * knots.times
        first_inside = keys.searchsorted(lanes + 1j * stays.starts, side="right")
        counts = 1 + np.maximum(keys.searchsorted(lanes + 1j * stays.ends) - first_inside, 0)

        owners = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]  # Of each piece, within its stay.
        pieces, closing_knots = stays.part(owners), first_inside[owners] + numbers
        starts = np.where(numbers == 0, pieces.starts, knots.times.take(closing_knots - 1, mode="clip"))
        ends = np.where(numbers == counts[owners] - 1, pieces.ends, knots.times.take(closing_knots, mode="clip"))
        return pieces._replace(starts=starts, ends=ends)


class Highest(Question):
    """The highest value, and when it is first reached."""

    def begin(self) -> None:
        self.value, self.time = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        self.last_gap = np.full(self.size, -np.inf)  # The end of the last stay in which the formula has no value.

    def count(self, stays: Stays) -> None:
        for times in [stays.starts] if self.knots is None else [stays.starts, stays.ends]:
            values = self.values(stays, times)
            news = np.flatnonzero(~(values <= self.value.take(stays.lanes)))
            lanes, values, times = stays.lanes[news], values[news], times[news]
            is_gap = np.isnan(values)
            np.maximum.at(self.last_gap, lanes[is_gap], stays.ends[news[is_gap]])

            lanes, values, times = lanes[~is_gap], values[~is_gap], times[~is_gap]
            np.maximum.at(self.value, lanes, values)
            is_highest = values == self.value[lanes]
            self.time[lanes] = np.inf
            np.minimum.at(self.time, lanes[is_highest], times[is_highest])


class WhenTrue(Question):
    """When a test first and last holds, and for how long."""

    def begin(self) -> None:
        self.first, self.last = np.full(self.size, np.inf), np.full(self.size, -np.inf)
        self.duration = np.zeros(self.size)

    def count(self, stays: Stays) -> None:
        tested = self.at_middles(stays)
        self.duration[stays.lanes[np.isnan(tested)]] = np.nan
        holds = np.flatnonzero(np.abs(tested) > 0)
        lanes, starts, ends = stays.lanes[holds], stays.starts[holds], stays.ends[holds]
        np.minimum.at(self.first, lanes, starts)
        np.maximum.at(self.last, lanes, ends)
        self.duration += np.bincount(lanes, ends - starts, self.size)


class Area(Question):
    """The integral from the time `since`."""

    def __init__(self, trajectory: Trajectory, tree: Node, since: float) -> None:
        super().__init__(trajectory, tree)
        self.since = since

    def begin(self) -> None:
        self.area = np.zeros(self.size)

    def count(self, stays: Stays) -> None:
        stays = stays._replace(starts=np.maximum(stays.starts, self.since))
        widths = stays.ends - stays.starts
        self.area += np.bincount(stays.lanes, np.where(widths > 0, widths * self.at_middles(stays), 0), self.size)


class Questions:
    """Several, as one observer of a simulation."""

    def __init__(self, questions: Sequence[Question]) -> None:
        self.questions = questions

    def begin(self) -> None:
        for question in self.questions:
            question.begin()

    def see(self, stays: Stays) -> None:
        for question in self.questions:
            question.see(stays)
