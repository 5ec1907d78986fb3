"""Observations of a series, and how they scatter about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import compress

import numpy as np

from reportgen.errors import Cell
from reportgen.formula.functions import Array

SPACING_DIGITS = 10  # So that times 0.1 apart have the spacing 0.1.
FAR_AFTER, MOST_STRAGGLERS = 14, 2  # So many spacings after all the rest, so few times look mistyped.


class Scatter(StrEnum):
    CONSTANT = "constant"  # Normal. Its size is the standard deviation.
    RELATIVE = "relative"  # Normal in the logarithm. Its size is the standard deviation of that.
    COUNTS = "counts"  # Negative binomial. Its variance is mean + (size × mean)².


@dataclass(frozen=True)
class Noise:
    scatter: Scatter
    size: float | None = None  # None if it is to be found from the data.
    cell: Cell | None = None  # Of the row that gives it.


@dataclass(frozen=True)
class Observed:
    series: str
    times: Array  # In rising order. They may repeat, and lie outside the run.
    values: Array
    cells: tuple[Cell, ...]  # Of each time.
    noise: Noise | None = None  # None where no row gives it.

    @property
    def spacing(self) -> float:
        """The usual time between observations; 0 if they are all at one time."""
        gaps = np.sort(np.diff(np.unique(self.times)))
        return float(f"{gaps[(len(gaps) - 1) // 2]:.{SPACING_DIGITS}g}") if len(gaps) else 0.0

    @property
    def straggler(self) -> Cell | None:
        """The first of a row or two that lie far after all the rest, as a mistyped year does."""
        times = np.unique(self.times)
        for count in range(MOST_STRAGGLERS, 0, -1):
            if len(times) > 2 * count and times[-count] - times[-count - 1] > FAR_AFTER * self.spacing:
                return self.cells[int(np.searchsorted(self.times, times[-count]))]
        return None

    def where(self, is_kept: Array) -> Observed:
        cells = tuple(compress(self.cells, is_kept))
        return replace(self, times=self.times[is_kept], values=self.values[is_kept], cells=cells)

    def between(self, start: float, end: float) -> Observed:
        return self.where((self.times >= start) & (self.times <= end))
