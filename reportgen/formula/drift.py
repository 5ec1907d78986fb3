"""How a tree reads the path of a DRIFT: `drift(paths, row, t)`, where `row` picks the lane's own path.

`paths` is the one value that is not a number. It is passed in an array of no dimensions, so that every lane shares it.
Until paths are drawn it is a number like any other, and the factor is 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# No user can write these, since a function that is typed is put in capitals.
FACTOR, GROWTH, PIECE = "drift", "growth of drift", "piece of drift"


@dataclass(frozen=True, eq=False)
class Paths:
    """Logarithms at evenly spaced knots, with straight lines between them."""

    anchor: float  # The time of one knot, from which the others are counted without rounding.
    knots_before: int  # Those before the anchor.
    spacing: float
    logarithms: NDArray[Any]  # (knots, rows)

    def as_value(self) -> NDArray[Any]:
        return np.array(self, dtype=object)

    def place(self, time: Any) -> tuple[Any, Any]:
        """The piece in which `time` lies, and how far along it."""
        last = len(self.logarithms) - 2
        if getattr(time, "ndim", 0) == 0 and math.isfinite(
            time
        ):  # As at every fixed step, where numpy would be most of the work.
            position = (float(time) - self.anchor) / self.spacing
            piece: Any = min(max(math.floor(position) + self.knots_before, 0), last)
        else:
            position = (time - self.anchor) / self.spacing
            piece = np.fmin(np.fmax(np.floor(position) + self.knots_before, 0), last).astype(int)
        return piece, position - (piece - self.knots_before)

    def ends_of(self, row: Any, piece: Any) -> tuple[Any, Any]:
        if isinstance(row, float) and isinstance(piece, int):
            return self.logarithms.item(piece, int(row)), self.logarithms.item(piece + 1, int(row))
        rows = self.logarithms.shape[1]
        first = np.asarray(row, dtype=int) + piece * rows
        return self.logarithms.take(first), self.logarithms.take(first + rows)


def _drawn(value: Any) -> Paths | None:
    paths = value[()] if isinstance(value, np.ndarray) else value
    return paths if isinstance(paths, Paths) else None


def factor(value: Any, row: Any, time: Any) -> Any:
    if (paths := _drawn(value)) is None:
        return np.ones_like(time, dtype=float)
    piece, share = paths.place(time)
    start, end = paths.ends_of(row, piece)
    return np.exp(start + share * (end - start))


def growth(value: Any, row: Any, time: Any) -> Any:
    """The slope of the factor's logarithm."""
    if (paths := _drawn(value)) is None:
        return np.zeros_like(time, dtype=float)
    start, end = paths.ends_of(row, paths.place(time)[0])
    return (end - start) / paths.spacing


def piece(value: Any, time: Any) -> Any:
    """A whole number that changes at each corner."""
    paths = _drawn(value)
    return np.zeros_like(time, dtype=float) if paths is None else paths.place(time)[0] * 1.0
