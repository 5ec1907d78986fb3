"""The points by which a run's series are drawn: enough to look smooth, and few enough for a workbook."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.knots import knots_of
from reportgen.analysis.core.tables import tidied
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name, total
from reportgen.report.thinning import spaced_indices

MOST_POINTS = 1500  # Of a line from left to right: more than a chart has pixels across.
MOST_POINTS_IN_A_PLANE = 3000  # Of dots, or of a path that may wind.
EVEN_INTERVALS = 300  # Beside the solver's own steps, which can be long where the solution is a polynomial.


def with_extremes(columns: Array) -> Array:
    """The indices to draw, of (columns, times). Each block keeps its first, highest and lowest, so no spike is lost."""
    count = columns.shape[1]
    if count <= MOST_POINTS:
        return np.arange(count)
    kept_of_a_block = 1 + 2 * len(columns)
    size = math.ceil(count * kept_of_a_block / MOST_POINTS)
    padded = np.pad(np.nan_to_num(columns), ((0, 0), (0, -count % size)), "edge")
    blocks = padded.reshape(len(columns), -1, size)
    starts = np.arange(blocks.shape[1]) * size
    highest = (starts + blocks.argmax(axis=2)).ravel()
    lowest = (starts + blocks.argmin(axis=2)).ravel()
    last = count - 1
    return np.unique(np.minimum(np.concatenate([starts, [last], highest, lowest]), last))


def smooth(trajectory: Trajectory, names: Sequence[str]) -> Array:
    """(1 + names, points), with time first. It reads the dense output, since a table's rows may be too far apart."""
    times, even = trajectory.steps, np.linspace(*trajectory.settings.span, EVEN_INTERVALS + 1)
    if times is None:
        knots = knots_of(trajectory, total([Name(name) for name in names]))
        times = np.union1d(knots.times, even)
    points = _at(trajectory, names, times)
    if len(names) > 1:
        return points[:, spaced_indices(len(times), MOST_POINTS_IN_A_PLANE)]
    kept = with_extremes(points[1:])
    if trajectory.steps is None:  # The solver's steps may crowd one end, and thinning leave the other angular.
        kept = np.union1d(kept, np.searchsorted(times, even))
    return points[:, kept]


def at_rows(trajectory: Trajectory, names: Sequence[str]) -> Array:
    """(1 + names, points), at the rows of the table."""
    times = trajectory.settings.rows()
    return _at(trajectory, names, times[spaced_indices(len(times), MOST_POINTS_IN_A_PLANE)])


def _at(trajectory: Trajectory, names: Sequence[str], times: Array) -> Array:
    only_lane = np.array(0)
    values = trajectory.at([Name(name) for name in names], times, only_lane)
    return np.vstack([times, tidied(values)])
