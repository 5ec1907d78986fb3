"""The spelling of each name that is made from another, such as S(0) from S.

Names are only ever built here, never taken apart again. What a name means is held by its `Key` in the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum


class End(StrEnum):
    """An end of an allowed range."""

    MIN = "min"
    MAX = "max"


def member(family: str, subscripts: Sequence[str]) -> str:
    return f"{family}[{', '.join(subscripts)}]" if subscripts else family


def initial(state: str) -> str:
    return f"{state}(0)"


def bound(name: str, end: End) -> str:
    return f"{name}({end})"


def derivative(state: str) -> str:
    return f"d{state}/dt"


def next_value(state: str) -> str:
    return f"{state}(t+1)"


def at_start(series: str) -> str:
    """The hidden constant that holds a series' value at t_start."""
    return f"{series}(t_start)"


def goal(sought: str) -> str:
    """The hidden result that a search drives to zero, or as low as it can."""
    return f"goal of {sought}"


def trigger_part(part: str, trigger: str) -> str:
    """The hidden quantity that holds a formula from an event's key, such as its test."""
    return f"the {part} of '{trigger}'"


def quantile(uncertain: str) -> str:
    """Where in its distribution an uncertain input is drawn, from 0 to 1."""
    return f"quantile of {uncertain}"


def slope(moving: str) -> str:
    """A state's rate, where that is handed to a formula as a variable of its own."""
    return f"slope of {moving}"


def tally(lag: str) -> str:
    """The hidden state by which a solver follows the series that a lag reads."""
    return f"tally of {lag}"


def paths(drifting: str) -> str:
    """The hidden constant that holds every path of a DRIFT."""
    return f"paths of {drifting}"


def path_row(drifting: str) -> str:
    """Which of those paths is a lane's own."""
    return f"path of {drifting}"
