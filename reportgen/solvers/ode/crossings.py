"""Locating, on one step's polynomial, the moment at which something about the states changes."""

from __future__ import annotations

from collections.abc import Callable

from reportgen.solvers.common import Floats

Path = Callable[[float], Floats]  # The states at a time within the step.

CHECKS = 4  # Points a step at which to look.
TO_THE_LAST_BIT, CLOSELY = 70, 40  # Halvings.


def first_moment(holds: Callable[[float], bool], before: float, after: float, halvings: int = TO_THE_LAST_BIT) -> float:
    """A time at which `holds`, just after one at which it does not."""
    for _ in range(halvings):
        middle = (before + after) / 2
        if not before < middle < after:
            break
        if holds(middle):
            after = middle
        else:
            before = middle
    return after


def first_change(
    reading: Callable[[float], object], start: float, end: float, *, skip: float = 0.0, halvings: int = TO_THE_LAST_BIT
) -> float | None:
    """The first time in a step at which `reading` is not what it was, once the share `skip` of the step had passed."""
    width = end - start
    before = start + skip * width
    first = reading(before)
    for check in range(1, CHECKS + 1):
        after = min(end, start + width * check / CHECKS)
        if reading(after) != first:
            return first_moment(lambda time: reading(time) != first, before, after, halvings)
        before = after
    return None
