"""The result functions, in terms of the four things that each kind of solution finds in its own way."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from reportgen.analysis.core.trajectory import Curve, Trajectory
from reportgen.analysis.results.period import NoPeriod
from reportgen.formula.functions import Array
from reportgen.formula.tree import Call, Name, Node, call

TIME_ROUNDING = 1e-12  # Of the span: a time so little outside it is its end.
VALUE_ROUNDING = 1e-13

# Values for each lane that a formula reads while a result is worked out. No row can have such a name.
_MEAN, _FINAL, _BAND = Name("its mean"), Name("its final value"), Name("its band")


class Peak(NamedTuple):
    """Each (lanes,)."""

    value: Array
    time: Array
    still_rising: Array  # At t_end.


class Spells(NamedTuple):
    """When a test holds. Each (lanes,); the times are NaN if it never does."""

    first: Array
    last: Array
    duration: Array


class Measures(ABC):
    """Every method gives an array with a value for each lane."""

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory, self.settings = trajectory, trajectory.settings
        self.unresolved: set[Node] = set()  # Formulas that switch too often for all their switches to be found.
        self.is_undecided = np.zeros(trajectory.size, bool)  # The side of a threshold was lost in the error.
        self._peaks: dict[Node, Peak] = {}
        self._spells: dict[Node, Spells] = {}

    @abstractmethod
    def find_peak(self, tree: Node) -> Peak: ...

    @abstractmethod
    def find_spells(self, test: Node) -> Spells: ...

    @abstractmethod
    def integral(self, tree: Node, since: float) -> Array: ...

    @abstractmethod
    def periods(self, tree: Node) -> Sequence[float | NoPeriod]: ...

    def curve(self, tree: Node) -> Curve:
        return self.trajectory.of(tree)

    @np.errstate(all="ignore")
    def measure(self, node: Call) -> Array:
        match node.function, node.args:
            case "PEAK", [tree]:
                return self.peak(tree).value
            case "PEAK_TIME", [tree]:
                return self.peak(tree).time
            case "TROUGH", [tree]:
                return 0.0 - self.peak(-tree).value  # A bare minus would give -0.0.
            case "FINAL", [tree]:
                return self.at(tree, self.settings.end)
            case "AT", [tree, time]:
                return self.at(tree, self.trajectory.constant(time))
            case "TOTAL", [tree]:
                return self.total(tree)
            case "MEAN", [tree]:
                return self.mean(tree)
            case "SD", [tree]:
                return np.sqrt(self.variance(tree))
            case "FIRST_TIME", [test]:
                return self.first_time(test)
            case "TIME_WHILE", [test]:
                return self.duration(test)
            case "SETTLE_TIME", [tree, share]:
                return self.settle_time(tree, self.trajectory.constant(share))
        raise ValueError(f"{node.function} is not a measure.")

    def peak(self, tree: Node) -> Peak:
        if tree not in self._peaks:
            self._peaks[tree] = self.find_peak(tree)
        return self._peaks[tree]

    def spells(self, test: Node) -> Spells:
        if test not in self._spells:
            self._spells[test] = self.find_spells(test)
        return self._spells[test]

    def first_time(self, test: Node) -> Array:
        return self.spells(test).first

    def duration(self, test: Node) -> Array:
        return self.spells(test).duration

    def at(self, tree: Node, times: Array | float) -> Array:
        """No answer for a time outside the run."""
        nearest = np.clip(np.nan_to_num(times), *self.settings.span)
        is_inside = np.abs(nearest - times) <= TIME_ROUNDING * self.settings.length
        return np.where(is_inside, self.curve(tree)(nearest, self.trajectory.lanes), np.nan)

    def total(self, tree: Node) -> Array:
        return self.integral(tree, self.settings.watched_from)

    def mean(self, tree: Node) -> Array:
        return self.integral(tree, self.settings.burn_in) / (self.settings.end - self.settings.burn_in)

    def variance(self, tree: Node) -> Array:
        mean = self.mean(tree)
        variance = self._reading({_MEAN: mean}).mean((tree - _MEAN) ** 2)
        return np.where(variance < (VALUE_ROUNDING * mean) ** 2, 0, variance)  # What is left of a constant is rounding.

    def settle_time(self, tree: Node, share: Array) -> Array:
        first, final = self.at(tree, self.settings.watched_from), self.at(tree, self.settings.end)
        band = share * np.abs(final - first)
        is_outside = call(">", call("ABS", tree - _FINAL), _BAND)
        last = self._reading({_FINAL: final, _BAND: band}).spells(is_outside).last
        was_always_settled = np.isnan(last) & np.isfinite(band)
        return np.where(was_always_settled, self.settings.watched_from, last)

    def _reading(self, values: dict[Name, Array]) -> Self:
        """These measures, for formulas that also read `values`."""
        other = copy.copy(self)
        other.trajectory = self.trajectory.with_values({name.name: value for name, value in values.items()})
        other.forget()
        return other

    def forget(self) -> None:
        """What has been found so far."""
        self._peaks, self._spells = {}, {}
