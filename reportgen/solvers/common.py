"""The types, failures and small numbers that all solvers share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = Sequence[float]
Span = tuple[float, float]
OnFloats = Callable[[float, Floats], Floats]  # (t, y) -> outputs, for one lane.
OnArrays = Callable[[Any, Any], Array]  # (t, y with a row a state) -> a row an output
ForLanes = Callable[[Any], OnArrays]  # The function as it is for the lanes with these indices.

EPSILON = float(np.finfo(float).eps)
TINY = 1e-300  # Added to a divisor that may be 0. It changes no number that the solvers follow.


class Failure(Enum):
    BLOWS_UP = auto()
    NOT_A_NUMBER = auto()
    STALLS = auto()  # The step has shrunk to nothing, as at a pole.
    CHATTERS = auto()  # The states throw switches past the limit.
    RESETS_PILE_UP = auto()  # Without end, in a finite time.
    TOO_MANY_RESETS = auto()
    RESET_HAS_NO_VALUE = auto()
    LAG_HAS_NO_VALUE = auto()
    HISTORY_TOO_LONG = auto()  # That delays read.
    TOO_MUCH_WORK = auto()
    TOO_MANY_STOPS = auto()
    TOO_MANY_STATES = auto()
    NEGATIVE_RATE = auto()


class SolverError(Exception):
    """`index` is the state at fault; for the rate of a random method, the flow; for a reset or a lag, that one."""

    def __init__(self, failure: Failure, time: float, index: int = 0, lane: int = 0) -> None:
        super().__init__(failure, time, index, lane)
        self.failure, self.time, self.index, self.lane = failure, time, index, lane
        self.others: Sequence[SolverError] = ()  # Those of other lanes, where they are known.


def first_of(failures: Sequence[SolverError]) -> SolverError:
    """To be raised for them all."""
    failures[0].others = failures[1:]
    return failures[0]


def begins_lane(lanes: Array) -> Array:
    """For points in order of lane: whether each is the first of its lane."""
    return np.append(True, lanes[1:] != lanes[:-1])


def ends_lane(lanes: Array) -> Array:
    return np.append(lanes[1:] != lanes[:-1], True)


def lane_firsts(lanes: Array) -> Array:
    """The index of each lane's first point, as numpy's `reduceat` takes them."""
    return np.flatnonzero(begins_lane(lanes))


def remembering(for_lanes: ForLanes) -> ForLanes:
    """Binding values costs as much as several calls, and one step mostly has the lanes of the step before."""
    last: tuple[Array, OnArrays] | None = None

    def bound(lanes: Array) -> OnArrays:
        nonlocal last
        if last is None or not np.array_equal(last[0], lanes):
            last = lanes, for_lanes(lanes)
        return last[1]

    return bound
