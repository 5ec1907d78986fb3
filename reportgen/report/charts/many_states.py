"""Which states to draw, of more than a few charts can hold."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.report.thinning import spaced, spaced_indices

FEWEST_IN_A_CHAIN = 7
MOST_OF_A_CHAIN = 6
ROWS_COMPARED = 100
STILL = 1e-3  # Of its own size. A state that moves less draws a level line.
ALIKE = 0.03  # Of their own heights. Curves that differ by less on average have one shape.

_NUMBERED = re.compile(r"(?P<stem>.*\D)(?P<number>\d+)")


def chains(names: Sequence[str]) -> dict[tuple[str, ...], list[str]]:
    """The stages of each chain such as I1, I2 and so on, by those that are drawn: the ends, and evenly between."""
    by_stem: dict[str, dict[str, int]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            by_stem.setdefault(match["stem"], {})[name] = int(match["number"])
    in_order = (sorted(stages, key=stages.__getitem__) for stages in by_stem.values())
    return {tuple(spaced(each, MOST_OF_A_CHAIN)): each for each in in_order if len(each) >= FEWEST_IN_A_CHAIN}


def most_unlike(run: Outcome, names: Sequence[str], most: int) -> list[str]:
    """The one that moves furthest, and then each time the one whose shape is least like any so far."""
    rows = spaced_indices(len(run.table["t"]), ROWS_COMPARED)
    courses = {name: np.nan_to_num(run.table[name][rows]) for name in names}
    moving = [name for name, course in courses.items() if np.ptp(course) > STILL * np.abs(course).max()]
    if not moving:
        return list(names[:most])
    shapes = np.array([courses[name] / np.abs(courses[name]).max() for name in moving])
    chosen = [int(np.argmax([np.ptp(courses[name]) for name in moving]))]
    distances = np.full(len(moving), np.inf)
    while len(chosen) < most:
        distances = np.minimum(distances, np.abs(shapes - shapes[chosen[-1]]).mean(axis=1))
        if distances.max() < ALIKE:
            break
        chosen.append(int(distances.argmax()))
    return [moving[place] for place in sorted(chosen)]
