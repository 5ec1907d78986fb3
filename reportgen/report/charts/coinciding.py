"""A line that another hides from end to end is drawn paler and a little wider, or else named in the caption."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.formula.functions import Array
from reportgen.report.document.chart import SOLID, Chart, Mark, Trace, extent_of, shares_of
from reportgen.report.formatter import joined
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

ACROSS, UP = 320, 200  # Cells, each about a pixel.
HIDDEN = 0.97  # Of a line's length. One that parts from the others anywhere can be followed from there.
MOST_LINES_COMPARED = 16
MOST_SAMPLES = 20_000
SCRIBBLE = 6 * (ACROSS + UP)  # Cells. A line through more is noise, and fills an area.


def with_no_line_hidden(study: ReportedStudy, chart: Chart) -> Chart:
    traces = list(chart.traces)
    remarks: list[Text] = []
    for pile in _piles(chart, {place: each for place, each in enumerate(traces) if _is_smooth_line(study, each)}):
        lower, upper = traces[pile[0]], traces[pile[-1]]
        if len(pile) > 2 or (lower.colour, lower.dash) == (upper.colour, upper.dash):  # Widths would not tell these.
            names = joined("; ", *(traces[place].label for place in pile))
            remarks.append(Text("These lines lie over one another: {names}.", names=names))
        elif _would_hide(upper, lower):
            traces[pile[0]] = replace(lower, is_widened=True)
            remarks.append(Text("A line that another would hide is drawn wider."))
    caption = study.sentences(chart.caption, *dict.fromkeys(map(study.say, remarks)))
    return replace(chart, traces=tuple(traces), caption=caption)


def _is_smooth_line(study: ReportedStudy, trace: Trace) -> bool:
    """A random path is not, and would widen into a rope."""
    is_random = trace.run_index is not None and study.runs[trace.run_index].model.method.is_random
    return trace.mark in (Mark.LINE, Mark.JOINED_POINTS) and not is_random


def _piles(chart: Chart, lines: dict[int, Trace]) -> list[list[int]]:
    """The places of lines that lie over one another, from the lowest up. A later line is drawn over an earlier one."""
    if not 1 < len(lines) <= MOST_LINES_COMPARED:
        return []
    x_extent, y_extent = extent_of(chart.widths(), chart.x), extent_of(chart.heights(), chart.y)
    cells = {
        place: _cells(shares_of(line.x, chart.x, x_extent), shares_of(line.y, chart.y, y_extent))
        for place, line in lines.items()
    }
    covered = {place: _widened(own) for place, own in cells.items()}
    by_top: dict[int, list[int]] = {}
    for place in reversed(lines):
        own = cells[place]
        length = np.count_nonzero(own)
        hiding = [top for top in by_top if np.count_nonzero(own & covered[top]) >= HIDDEN * length]
        if hiding and 0 < length < SCRIBBLE:
            by_top[hiding[0]].insert(0, place)
        else:
            by_top[place] = [place]
    return sorted(pile for pile in by_top.values() if len(pile) > 1)


def _would_hide(upper: Trace, lower: Trace) -> bool:
    """A line of another colour shows through the gaps of a broken one, but a dot does not show through a dot."""
    return upper.colour == lower.colour or upper.dash in (SOLID, lower.dash) or upper.mark is Mark.JOINED_POINTS


def _cells(x: Array, y: Array) -> Array:
    """Which of the chart's cells a line goes through."""
    grid = np.zeros((ACROSS + 1, UP + 1), bool)
    is_drawn = np.isfinite(x) & np.isfinite(y)
    if is_drawn.any():
        across, up = ACROSS * np.clip(x[is_drawn], 0, 1), UP * np.clip(y[is_drawn], 0, 1)
        travelled = np.append(0, np.cumsum(np.hypot(np.diff(across), np.diff(up))))
        even = np.linspace(0, travelled[-1], min(MOST_SAMPLES, 2 + int(travelled[-1])))
        grid[np.interp(even, travelled, across).astype(int), np.interp(even, travelled, up).astype(int)] = True
    return grid


def _widened(grid: Array) -> Array:
    """By a cell each way, which is half a line's width."""
    padded = np.pad(grid, 1)
    across = padded[:-2] | padded[1:-1] | padded[2:]
    return np.asarray(across[:, :-2] | across[:, 1:-1] | across[:, 2:])
