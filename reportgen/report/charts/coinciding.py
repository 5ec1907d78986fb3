"""A line that another would hide is drawn wider, so that it shows on both sides."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.formula.functions import Array
from reportgen.language import Language
from reportgen.report.document.chart import SOLID, Axis, Chart, Mark, Trace, extent_of
from reportgen.report.formatter import joined
from reportgen.text import Text

ACROSS, UP = 320, 200  # Cells, each about a pixel.
HIDDEN = 0.4  # Of a line's length.
FLOOR = 3  # Cells.
MOST_LINES_COMPARED = 16
MOST_LAYERS = 3  # Under the top line. More would be a ribbon, so the caption names the lines too.
MOST_SAMPLES = 20_000
SCRIBBLE = 6 * (ACROSS + UP)  # Cells. A line through more is noise, and fills an area.


def with_no_line_hidden(chart: Chart, say: Language) -> Chart:
    lines = {place: each for place, each in enumerate(chart.traces) if each.mark in (Mark.LINE, Mark.JOINED_POINTS)}
    if not 1 < len(lines) <= MOST_LINES_COMPARED:
        return chart
    x_extent, y_extent = extent_of(chart.widths(), chart.x), extent_of(chart.heights(), chart.y)
    shares = {
        place: (_shares(line.x, chart.x, x_extent), _shares(line.y, chart.y, y_extent)) for place, line in lines.items()
    }
    cells = {place: _cells(*points) for place, points in shares.items()}
    covered = {place: _widened(own) for place, own in cells.items()}

    cells = {place: _off_the_floor(own) for place, own in cells.items()}

    layers: dict[int, int] = {}
    hidden_cells: dict[int, Array] = {}
    involved: set[int] = set()
    for place in reversed(lines):  # A later line is drawn over an earlier one.
        length = int(cells[place].sum())
        above = [
            other
            for other in layers
            if 0 < length < SCRIBBLE
            and (layers[other] or _would_hide(lines[other], lines[place]))
            and np.count_nonzero(cells[place] & covered[other]) >= HIDDEN * length
        ]
        layers[place] = 1 + max((layers[other] for other in above), default=-1)
        if above:
            involved.update([place, *above])
            hidden_cells[place] = _widened(np.any([covered[other] for other in above], axis=0))
    if not involved:
        return chart

    traces = list(chart.traces)
    for place, under in hidden_cells.items():
        across, up = (np.clip(np.nan_to_num(each), 0, 1) for each in shares[place])
        is_hidden = under[(ACROSS * across).astype(int), (UP * up).astype(int)]
        traces[place] = replace(traces[place], layers_above=min(layers[place], MOST_LAYERS), is_hidden=is_hidden)
    remark = say(Text("A line that another would hide is drawn wider."))
    if max(layers.values()) > MOST_LAYERS:
        names = joined("; ", *(lines[place].label for place in sorted(involved)))
        remark = say(Text("These lines lie over one another: {names}.", names=names))
    return replace(chart, traces=tuple(traces), caption=joined(" ", chart.caption, remark))


def _would_hide(upper: Trace, lower: Trace) -> bool:
    """A solid line shows through the gaps of a broken one, but a dot does not show through a dot."""
    return upper.colour != lower.colour and (upper.dash in (SOLID, lower.dash) or upper.mark is Mark.JOINED_POINTS)


@np.errstate(all="ignore")
def _shares(values: Array, axis: Axis, extent: tuple[float, float]) -> Array:
    low, high = np.log(extent) if axis.log else extent
    return np.asarray(((np.log(values) if axis.log else values) - low) / ((high - low) or 1))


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


def _off_the_floor(grid: Array) -> Array:
    """Lines that have died away all run along the foot, and hide nothing there. One that never rises is kept whole."""
    risen = grid & (np.arange(UP + 1) > FLOOR)
    return np.asarray(risen if risen.any() else grid)


def _widened(grid: Array) -> Array:
    """By a cell each way, which is half a line's width."""
    padded = np.pad(grid, 1)
    across = padded[:-2] | padded[1:-1] | padded[2:]
    return np.asarray(across[:, :-2] | across[:, 1:-1] | across[:, 2:])
