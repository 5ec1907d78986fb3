"""What all solvers share."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = Sequence[float]
OnFloats = Callable[[float, Floats], Floats]
OnArrays = Callable[[Any, Any], Array]  # (t, y with a row a state) -> a row an output
ForLanes = Callable[[Any], OnArrays]  # The function as it is for the lanes with these indices.

EPSILON = float(np.finfo(float).eps)


class Trouble(Enum):
    BLOWS_UP = auto()
    NOT_A_NUMBER = auto()
    STALLS = auto()
    CHATTERS = auto()
    TOO_MUCH_WORK = auto()
    TOO_MANY_SWITCHES = auto()
    TOO_MANY_STATES = auto()
    NEGATIVE_RATE = auto()


class SolverError(Exception):
    """`index` is the state at fault; in a random method, the flow."""

    def __init__(self, trouble: Trouble, time: float, index: int = 0, lane: int = 0) -> None:
        super().__init__(trouble, time, index, lane)
        self.trouble, self.time, self.index, self.lane = trouble, time, index, lane


def time_decimals(start: float, end: float) -> int:
    """Times are rounded to this many places, so that 3 × 0.1 is 0.3 and a test on t does not flip."""
    return 13 - math.ceil(math.log10(max(abs(start), abs(end))))


def step_count(start: float, end: float, step: float) -> int:
    return max(1, math.ceil((end - start) / step - 1e-9))


def time_grid(start: float, end: float, step: float) -> Array:
    """Equal steps, the last one shortened to end on `end`."""
    times = np.round(start + step * np.arange(step_count(start, end, step) + 1), time_decimals(start, end))
    times[0], times[-1] = start, end
    return times


def round_step(rough: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is not above `rough`."""
    power = math.floor(math.log10(rough))
    return max(step for digit in (0.5, 1, 2, 5, 10) if (step := float(f"{digit}e{power}")) <= rough * (1 + 1e-12))
