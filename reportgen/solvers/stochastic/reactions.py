"""A model as the random methods see it: flows, what each event changes, and the range that states must keep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from reportgen.solvers.common import Array, Failure, ForLanes, OnArrays, SolverError
from reportgen.solvers.resets import Chance, Watch
from reportgen.solvers.stops import Stops

ROUNDED_BELOW_ZERO = -1e-12  # A rate such as 1 - 0.9 - 0.1 is 0, not negative.
FEW_FLOWS = 8  # Up to so many rows, adding them one by one is quicker than numpy's sum.


class TimeDependence(Enum):
    NONE = auto()
    STEPWISE = auto()  # Constant between stops.
    SMOOTH = auto()


@dataclass(frozen=True)
class Reactions:
    rates: ForLanes  # A row a flow, in events per time.
    stoichiometry: Array  # (states, flows): what one event adds to each state.
    initial: Array  # (states, lanes), as are the bounds.
    lower: Array
    upper: Array
    time_dependence: TimeDependence
    stops: Stops
    proportional: Array  # (states, flows): whether the rate has the state as a factor, and so dies with it.
    windows: Array  # Times between which a smooth rate is nearly straight. For any other, just the ends of the span.
    watch: Watch | None = None  # On the resets. It is left with what happened in the last simulation.

    @property
    def lane_count(self) -> int:
        return int(self.initial.shape[1])

    def window_ends(self, times: Array) -> Array:
        return np.asarray(self.windows.take(self.windows.searchsorted(times, side="right"), mode="clip"))

    def counting(self, flows: list[int]) -> Reactions:
        """With one more state for each of these flows, which counts its events and changes nothing else."""
        if not flows:
            return self
        size, counts = len(self.initial), np.zeros((len(flows), self.lane_count))
        changes = np.eye(self.stoichiometry.shape[1])[flows]

        def rates(lanes: Any) -> OnArrays:
            of_the_model = self.rates(lanes)
            return lambda time, state: of_the_model(time, state[:size])

        return replace(
            self,
            rates=rates,
            stoichiometry=np.vstack([self.stoichiometry, changes]),
            initial=np.vstack([self.initial, counts]),
            lower=np.vstack([self.lower, counts - np.inf]),
            upper=np.vstack([self.upper, counts + np.inf]),
            proportional=np.vstack([self.proportional, np.zeros(changes.shape, bool)]),
        )

    def begin(self, time: float, random: np.random.Generator) -> tuple[Array, Watch | None]:
        """The states to start from, and the watch on the resets if there are any."""
        if self.watch is None:
            return self.initial.copy(), None
        self.watch.begin(Chance(random, self.lower, self.upper))
        return self.watch.settle(np.arange(self.lane_count), time, self.initial.copy()), self.watch

    def until_a_reset(self, lanes: Array, start: Array, end: Array, states: Array) -> Array:
        """When time alone would set one off before `end`, with the states as they are. Else infinity."""
        if self.watch is None or not self.watch.resets.mixes_time_and_states:
            return np.array(np.inf)
        return self.watch.first_due(lanes, start, end, lambda _, among: states[:, among])


class _Barrier(NamedTuple):
    """A flow cannot happen while `is_beyond(state, edge)`: its event would take that state out of range."""

    state: int
    flow: int
    is_beyond: np.ufunc
    edge: Array


class Propensities:
    """The rates of some lanes, with those of events that would leave the allowed range set to zero."""

    def __init__(self, reactions: Reactions, lanes: Any) -> None:
        self.lanes, self.raw = lanes, reactions.rates(lanes)
        self._needed: list[_Barrier] = []
        self._implied: list[_Barrier] = []  # The rate is 0 there anyway, unless it is 0/0.
        for state, flow in np.argwhere(reactions.stoichiometry).tolist():
            change = reactions.stoichiometry[state, flow]
            bound = (reactions.lower if change < 0 else reactions.upper)[state, lanes]
            if not np.isfinite(bound).any():
                continue
            barrier = _Barrier(state, flow, np.less if change < 0 else np.greater, bound - change)
            if change == -1 and reactions.proportional[state, flow] and not bound.any():
                self._implied.append(barrier)
            else:
                self._needed.append(barrier)

    def __call__(self, time: Any, state: Array) -> Array:
        """(flows, lanes). Raises SolverError if one is negative or has no value."""
        rates, is_sound = self.unchecked(time, state)
        return rates if is_sound and rates.max(initial=0) < np.inf else self.checked(rates, time)

    def unchecked(self, time: Any, state: Array) -> tuple[Array, bool]:
        """The rates, and whether none is negative or NaN."""
        rates = self.raw(time, state)
        for barriers in (self._needed, self._implied):
            for row, flow, is_beyond, edge in barriers:
                np.copyto(rates[flow], 0.0, where=is_beyond(state[row], edge))
            if rates.min(initial=0) >= 0:
                return rates, True
        return rates, False

    def checked(self, rates: Array, time: Any) -> Array:
        wrong = ~((rates > ROUNDED_BELOW_ZERO) & (rates < np.inf))
        if not wrong.any():
            return np.maximum(rates, 0)
        column, flow = np.argwhere(wrong.T)[0].tolist()
        failure = Failure.NEGATIVE_RATE if rates[flow, column] < 0 else Failure.NOT_A_NUMBER
        when = np.broadcast_to(time, rates.shape[1:])[column]
        lane = np.broadcast_to(self.lanes, rates.shape[1:])[column]
        raise SolverError(failure, float(when), flow, int(lane))

    def continuous(self, time: Any, state: Array) -> Array:
        """For diffusions. X(X - 1) is negative between 0 and 1, which is no fault of the model's, and counts as 0."""
        rates = self.raw(time, state)
        if rates.min() >= 0 and rates.max() < np.inf:
            return rates
        doubtful = ~((rates >= 0) & (rates < np.inf))
        at_whole_numbers, _ = self.unchecked(time, np.rint(state))
        self.checked(np.where(doubtful, at_whole_numbers, 0), time)
        return np.where(doubtful, 0, rates)


def running_total(rates: Array) -> Array:
    """In place, row by row, which for a few rows is far quicker than numpy's cumsum."""
    for flow in range(1, len(rates)):
        rates[flow] += rates[flow - 1]
    return rates


def chosen_flows(totals: Array, marks: Array) -> Array:
    """The flow in whose share of the running totals each mark falls, or one past the last for no event."""
    passed = (marks >= totals).view(np.int8)
    return np.asarray(running_total(passed)[-1] if len(totals) <= FEW_FLOWS else passed.sum(axis=0))


def with_no_event(stoichiometry: Array) -> Array:
    """With one more flow, which changes nothing."""
    return np.column_stack([stoichiometry, np.zeros(len(stoichiometry))])
