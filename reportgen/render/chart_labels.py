"""Words within a picture: on its marks and shading, and at the ends of its lines. Lengths are in the page's pixels."""

from __future__ import annotations

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from reportgen.report.document.chart import Chart, Threshold, Trace, darkened

LETTER, WIDE_LETTER, LINE = 6.7, 8.8, 14
POINTS_A_PIXEL = 0.75
GAP = 6
ROOM_FOR_ENDS = 0.28  # Of the picture's width.
MOST_LINES_OF_A_LABEL = 2
FURTHEST_FROM_ITS_LINE = 16
LONGEST_ABOVE = 56  # Letters.
_FONT: dict[str, Any] = {"fontsize": 8.8, "annotation_clip": False, "textcoords": "offset points", "zorder": 7}


class Placed(NamedTuple):
    text: str
    colour: str
    at: float  # A share of the axis.
    shift: float = 0.0


def _length(text: str) -> float:
    """Roughly. To measure it would take as long as to draw it."""
    return sum(WIDE_LETTER if each.isupper() or each.isdigit() or each in "mw%" else LETTER for each in text)


def shares_along(axes: Axes, x: Any, y: Any) -> Any:
    """(points, 2): how far across and up the axes each point is."""
    return (axes.transScale + axes.transLimits).transform(np.column_stack([x, y]))


class EndLabels:
    """Each line's name where it ends. There are none, unless all fit."""

    def __init__(self, axes: Axes, chart: Chart, width: int, plot_height: float) -> None:
        self.labels = self._placed(axes, chart.lines_named_at_their_ends, width, plot_height)
        longest = max((_length(line) for each in self.labels for line in each.text.split("\n")), default=0)
        self.width = 2 * GAP + longest

    @staticmethod
    def _placed(axes: Axes, lines: list[Trace], width: int, plot_height: float) -> list[Placed]:
        wrapped = [textwrap.wrap(line.label, int(ROOM_FOR_ENDS * width / LETTER)) for line in lines]
        if not lines or max(map(len, wrapped)) > MOST_LINES_OF_A_LABEL:
            return []
        ends = shares_along(axes, [line.x[-1] for line in lines], [line.y[-1] for line in lines])[:, 1]
        if not ((ends > -0.01) & (ends < 1.01)).all():
            return []
        order = np.argsort(ends, kind="stable").tolist()
        wanted = ends[order] * plot_height
        shifts = _spread(wanted, np.array([LINE * len(wrapped[each]) for each in order]), plot_height) - wanted
        moved = [lines[each].colour for each, shift in zip(order, shifts, strict=True) if abs(shift) > 1]
        if np.abs(shifts).max() > FURTHEST_FROM_ITS_LINE or len(set(moved)) < len(moved):
            return []  # It would not be plain whose each is.
        return [
            Placed("\n".join(wrapped[each]), lines[each].colour, ends[each], shift)
            for each, shift in zip(order, shifts, strict=True)
        ]

    def draw(self, axes: Axes) -> None:
        for text, colour, at, shift in self.labels:
            offset = (GAP * POINTS_A_PIXEL, shift * POINTS_A_PIXEL)
            style = {"color": darkened(colour), "va": "center", "linespacing": 1.05, **_FONT}
            axes.annotate(text, (1, at), offset, xycoords="axes fraction", **style)


def _spread(wanted: Any, heights: Any, room: float) -> Any:
    """The middles of labels, lowest first, as near to where they are wanted as they can be without touching."""
    stacked = np.cumsum(heights) - heights / 2
    feet = wanted - stacked  # Of the whole stack, as each label would have it. They must not fall as it goes up.
    rising, falling = np.maximum.accumulate(feet), np.minimum.accumulate(feet[::-1])[::-1]
    return stacked + np.clip((rising + falling) / 2, -LINE / 2, room + LINE / 2 - heights.sum())


class LabelsAbove:
    """Those of upright marks and shading. They stand over the axes, where they hide nothing, in rows as needed."""

    def __init__(self, axes: Axes, chart: Chart, plot_width: float) -> None:
        named = [(each.text, each.colour, each.at) for each in chart.thresholds if each.is_on_x]
        for shading in chart.shadings:
            if shading.is_on_x and shading.label and shading.stretches:
                widest = max(shading.stretches, key=lambda stretch: stretch[1] - stretch[0])
                named.append((shading.label, shading.colour, sum(widest) / 2))
        self.labels: list[Placed] = []
        row_ends: list[float] = []
        for text, colour, at in sorted(named, key=lambda each: each[2]):
            short = text if len(text) <= LONGEST_ABOVE else text[: LONGEST_ABOVE - 1] + "…"
            half = _length(short) / 2 / plot_width
            middle = max(min(shares_along(axes, [at], [axes.get_ylim()[1]])[0, 0], 1 - half), min(half, 0.5))
            row = next((row for row, end in enumerate(row_ends) if end < middle - half), len(row_ends))
            row_ends[row : row + 1] = [middle + half + GAP / plot_width]
            self.labels.append(Placed(short, colour, middle, row * LINE))
        self.height = LINE * len(row_ends)

    def draw(self, axes: Axes) -> None:
        for text, colour, at, shift in self.labels:
            offset = (0, (shift + GAP / 2) * POINTS_A_PIXEL)
            style = {"color": darkened(colour), "ha": "center", "va": "bottom", **_FONT}
            axes.annotate(text, (at, 1), offset, xycoords="axes fraction", **style)


def label_levels(axes: Axes, chart: Chart, plot_width: float) -> None:
    """Those of level marks and shading, each at the end where fewer lines run."""
    named = [each for each in chart.thresholds if not each.is_on_x]
    named += [
        Threshold(False, min(each.stretches[0][1], axes.get_ylim()[1]), each.label, "", each.colour)
        for each in chart.shadings
        if not each.is_on_x and each.stretches
    ]
    if not named:
        return
    points = np.vstack([shares_along(axes, *trace.outline()) for trace in chart.traces])
    for each in named:
        up = shares_along(axes, [axes.get_xlim()[1]], [each.at])[0, 1]
        near, length = points[np.abs(points[:, 1] - up) < 0.08, 0], _length(each.text) / plot_width
        is_left = np.count_nonzero(near < length) < np.count_nonzero(near > 1 - length)
        style = {"color": darkened(each.colour), "ha": "left" if is_left else "right", "va": "bottom", **_FONT}
        backing = {"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0.5}
        place, offset = ((0, up), (3, 2)) if is_left else ((1, up), (-3, 2))
        axes.annotate(each.text, place, offset, xycoords="axes fraction", bbox=backing, **style)
