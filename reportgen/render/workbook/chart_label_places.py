"""Where the label of an upright mark goes in a native chart, which has no room for it above the plot.

Lengths are shares of the plot. They are rough, since the program that opens the workbook chooses the axes' ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.report.document.chart import Chart, Stretch, extent_of, shares_of

LABEL_HEIGHT = 0.16  # It may wrap.
HEIGHTS = np.linspace(1 - LABEL_HEIGHT / 2, LABEL_HEIGHT / 2, 13).tolist()  # The higher, the better.
LETTER_PIXELS, AXIS_PIXELS = 6, 80
HEADROOM = 1.12  # An axis ends at about so many times the highest point.
MORE_ROOM = 0.25  # Of the lines' height. It is added above them where a label has no clear place.
SAMPLES = 200  # Of a line.


class Place(NamedTuple):
    side: str  # Of the mark.
    height: float
    across: Stretch
    is_over_lines: bool = False


class LabelPlaces:
    def __init__(self, chart: Chart, width: int) -> None:
        self.chart, self.plot_pixels = chart, width - AXIS_PIXELS
        self.x_ends = chart.frame.x if chart.frame else extent_of(chart.widths(), chart.x)
        self.y_ends = chart.frame.y if chart.frame else extent_of(np.append(chart.heights(), 0), chart.y)
        self.raised_top: float | None = None  # What the y axis must reach, if it has to make room.
        self.taken: list[Place] = []

    def take(self, at: float, text: str) -> Place:
        """The place within the plot that no other label has, and that the least of the lines runs through."""
        mark = float(shares_of(np.array(at), self.chart.x, self.x_ends))
        length = LETTER_PIXELS * len(text) / self.plot_pixels
        sides = {"right": (mark, mark + length), "left": (mark - length, mark)}
        fitting = [side for side, (low, high) in sides.items() if low >= 0 and high <= 1]
        roomier = "right" if mark < 1 / 2 else "left"
        places = [Place(side, height, sides[side]) for height in HEIGHTS for side in fitting or [roomier]]
        best = self._clearest(places)
        if best.is_over_lines and self._can_make_room():
            low, high = self.y_ends
            self.raised_top = high + MORE_ROOM * (high - low)
            best = self._clearest(places)
        self.taken.append(best)
        return best

    def _can_make_room(self) -> bool:
        """Not on an axis that is fixed or shared, nor once it would move the lines under another label."""
        chart = self.chart
        return not (self.taken or chart.frame or chart.ends_at_one or chart.y_covers or chart.y.log)

    def _clearest(self, places: list[Place]) -> Place:
        points = self._points()
        best = min(places, key=lambda place: (self._labels_in(place), _points_in(place, points)))
        return best._replace(is_over_lines=_points_in(best, points) > 0)

    def _points(self) -> Array:
        """(2, points), of all the lines."""
        chart = self.chart
        y_ends = self.y_ends if self.raised_top is None else (self.y_ends[0], self.raised_top)
        headroom = 1 if chart.frame or chart.ends_at_one else HEADROOM
        lines = [
            _along(shares_of(x, chart.x, self.x_ends), shares_of(y, chart.y, y_ends) / headroom)
            for x, y in (trace.outline() for trace in chart.traces)
        ]
        return np.hstack(lines)

    def _labels_in(self, place: Place) -> int:
        low, high = place.across
        level_with = (other for other in self.taken if abs(other.height - place.height) < LABEL_HEIGHT)
        return sum(other.across[0] < high and low < other.across[1] for other in level_with)


def _points_in(place: Place, points: Array) -> int:
    (x, y), (low, high) = points, place.across
    return int(np.count_nonzero((x >= low) & (x <= high) & (np.abs(y - place.height) < LABEL_HEIGHT / 2)))


def _along(x: Array, y: Array) -> Array:
    """(2, points), evenly spaced along a line, so that a steep part counts as much as a level one."""
    is_drawn = np.isfinite(x) & np.isfinite(y)
    if not is_drawn.any():
        return np.empty((2, 0))
    x, y = x[is_drawn], y[is_drawn]
    travelled = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    even = np.linspace(0, travelled[-1], SAMPLES)
    return np.array([np.interp(even, travelled, x), np.interp(even, travelled, y)])
