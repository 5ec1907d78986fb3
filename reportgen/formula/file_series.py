"""How a tree reads a series from a file: `held(rows, piece(t, rows))`, or `line(rows, piece(t, rows), t)`.

The *piece* counts the rows up to a time. It is a whole number that jumps as FLOOR does, and all else is smooth. So
whatever stops at jumps, or reads them in the middle of a step, needs to know only of the piece.
"""

from __future__ import annotations

import hashlib
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen.formula.tree import TIME, Call, Node, arguments, call, walk

STEPS, INTERPOLATE = "STEPS", "INTERPOLATE"
# No user can write these, since a function that is typed is put in capitals.
PIECE, HELD, LINE, SLOPE = "piece of a series", "held", "line", "slope of a line"
CALLED = {HELD: STEPS, LINE: INTERPOLATE}


@dataclass(frozen=True)
class Origin:
    """The cells that a series was read from."""

    path: str
    heading: str
    column: int
    row_numbers: tuple[int, ...]
    chosen_by: tuple[str, ...]  # The conditions that its rows meet, in words.


@dataclass(frozen=True)
class FileRows(Node):
    """The one leaf of a tree that is neither a name nor a number. Two are equal if they hold the same cells."""

    times: NDArray[Any] = field(compare=False, repr=False)  # In rising order, and all different.
    values: NDArray[Any] = field(compare=False, repr=False)
    origin: Origin = field(compare=False, repr=False)
    typed_names: tuple[str, ...] = field(compare=False)  # Of the file and the column.
    key: str = field(init=False)

    def __post_init__(self) -> None:
        origin = self.origin
        cells = repr((origin.path, origin.column, origin.row_numbers)).encode(errors="replace")
        key = hashlib.sha256(cells + self.times.tobytes() + self.values.tobytes()).hexdigest()
        vars(self).update(key=key, names=frozenset(), functions=frozenset(), depth=1)

    @cached_property
    def lines(self) -> NDArray[Any]:
        """(3, pieces): the time at which each begins, its value then, and its slope. Those at the ends are flat."""
        slopes = np.concatenate([[0], np.diff(self.values) / np.diff(self.times), [0]])
        return np.array([np.append(self.times[0], self.times), np.append(self.values[0], self.values), slopes])

    @cached_property
    def listed_times(self) -> list[float]:
        return self.times.tolist()  # type: ignore[no-any-return]

    @cached_property
    def listed_lines(self) -> list[list[float]]:
        return self.lines.T.tolist()  # type: ignore[no-any-return]

    @property
    def spacing(self) -> float:
        """The usual time between rows; 0 if there is just one."""
        gaps = np.sort(np.diff(self.times))
        return float(gaps[len(gaps) // 2]) if len(gaps) else 0.0

    def count_within(self, span: tuple[float, float]) -> int:
        return int(np.ptp(np.searchsorted(self.times, span)))


def series_tree(function: str, rows: FileRows) -> Call:
    """`function` is STEPS or INTERPOLATE."""
    now = call(PIECE, TIME, rows)
    return call(HELD, rows, now) if function == STEPS else call(LINE, rows, now, TIME)


def rows_in(*trees: Node) -> list[FileRows]:
    reading = [tree for tree in trees if PIECE in tree.functions]
    return [node for node in walk(*reading) if isinstance(node, FileRows)]


def times_of_rows(levels: Iterable[Node]) -> NDArray[Any]:
    """The instants on both sides of each change in those levels that are pieces, which so need no search."""
    pieces = (arguments(level, PIECE) for level in levels)
    times = [rows.times for args in pieces if args[:1] == (TIME,) for rows in args if isinstance(rows, FileRows)]
    at_rows = np.concatenate([np.empty(0), *times])
    return np.union1d(np.nextafter(at_rows, -np.inf), at_rows)


def piece(time: Any, rows: FileRows) -> Any:
    """The time is a run's own, so it is never NaN."""
    return rows.times.searchsorted(time, side="right")


def held(rows: FileRows, number: Any) -> Any:
    return rows.lines[1][np.asarray(number, int)]


def slope(rows: FileRows, number: Any) -> Any:
    return rows.lines[2][np.asarray(number, int)]


def line(rows: FileRows, number: Any, time: Any) -> Any:
    start, value, rise = rows.lines.take(np.asarray(number, int), axis=1)
    return value + rise * (time - start)


def piece_of_float(time: float, rows: FileRows) -> float:
    return float(bisect_right(rows.listed_times, time))


def held_of_float(rows: FileRows, number: float) -> float:
    return rows.listed_lines[int(number)][1]


def slope_of_float(rows: FileRows, number: float) -> float:
    return rows.listed_lines[int(number)][2]


def line_of_floats(rows: FileRows, number: float, time: float) -> float:
    start, value, rise = rows.listed_lines[int(number)]
    return value + rise * (time - start)
