"""A heat map as a picture. Its cells are all of one size, however the sweeps are spaced."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reportgen.render.chart_images import PIXELS_AN_INCH, SHARPNESS, Picture, picture_of_figure
from reportgen.report.document.chart import INK
from reportgen.report.document.sweeps import NO_SHADE, HeatMap

# In the page's pixels.
PLOT_HEIGHT = 230
MARGIN, LETTER, LINE = 10, 7.8, 19
KEY_SYMBOL, KEY_LETTER = 34, 6.8
TICK_GAP, ROW_LABEL_HEIGHT = 14, 22
FIGURE_LETTER = 6.6

Y_LABEL_LETTERS, LONGEST_TICK = 32, 16
MOST_CELLS_RULED = 45  # Along a side. Lines between more would hide them.
TICK_STRIDES = (1, 2, 4, 5, 8, 10, 20, 25, 40, 50)


def heat_map_picture(heat_map: HeatMap, width: int, *, svg_if_needed: bool = False) -> Picture:
    return picture_of_figure(lambda: _figure(heat_map, width), width, svg_if_needed=svg_if_needed)


def _figure(heat_map: HeatMap, width: int) -> Figure:
    down = textwrap.wrap(heat_map.down, Y_LABEL_LETTERS, max_lines=2, placeholder="…")
    rows, columns = _wrapped(heat_map.rows), _wrapped(heat_map.columns)
    left = 2 * MARGIN + LINE * len(down) + LETTER * _longest(rows)
    right = max(MARGIN, LETTER * _longest(columns) / 2 - (width - left) / len(columns) / 2)
    key_width = KEY_SYMBOL + KEY_LETTER * max(len(shade.label) for shade in heat_map.key)
    key_lines = math.ceil(len(heat_map.key) / max(1, (width - MARGIN) // key_width))
    tick_lines = max(label.count("\n") for label in columns) + 1
    bottom = 2 * MARGIN + LINE * (tick_lines + 2 + key_lines)
    height = MARGIN + PLOT_HEIGHT + bottom

    figure = Figure((width / PIXELS_AN_INCH, height / PIXELS_AN_INCH), PIXELS_AN_INCH * SHARPNESS, facecolor="white")
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - MARGIN / height)
    axes, plot_width = figure.add_subplot(), width - left - right
    _draw_cells(axes, heat_map)
    _draw_figures(axes, heat_map, plot_width / len(columns))
    _draw_rules(axes, heat_map)
    axes.set_xticks(*_ticks(columns, plot_width / (LETTER * _longest(columns) + TICK_GAP)))
    axes.set_yticks(*_ticks(rows, PLOT_HEIGHT / ROW_LABEL_HEIGHT))
    axes.set_xlabel(textwrap.shorten(heat_map.across, int(plot_width / KEY_LETTER), placeholder="…"))
    axes.set_ylabel("\n".join(down))
    _draw_key(figure, heat_map, math.ceil(len(heat_map.key) / key_lines))
    return figure


def _draw_cells(axes: Axes, heat_map: HeatMap) -> None:
    colours = np.array([to_rgb(shade.colour) for shade in heat_map.key])
    pixels = np.where((heat_map.shades == NO_SHADE)[..., None], 1.0, colours[heat_map.shades])
    axes.imshow(pixels, origin="lower", aspect="auto", interpolation="nearest")
    axes.spines[:].set_visible(False)
    row_count, column_count = heat_map.shades.shape
    if max(row_count, column_count) <= MOST_CELLS_RULED:
        axes.hlines(np.arange(row_count - 1) + 0.5, -0.5, column_count - 0.5, color="white", linewidth=0.6)
        axes.vlines(np.arange(column_count - 1) + 0.5, -0.5, row_count - 0.5, color="white", linewidth=0.6)
    axes.set_xlim(-0.5, column_count - 0.5)
    axes.set_ylim(-0.5, row_count - 0.5)


def _draw_figures(axes: Axes, heat_map: HeatMap, cell_width: float) -> None:
    """All of them, or none."""
    if any(FIGURE_LETTER * len(cell.text) > cell_width for row in heat_map.figures for cell in row):
        return
    for row, cells in enumerate(heat_map.figures):
        for column, cell in enumerate(cells):
            place = heat_map.shades[row, column]
            ink = INK if place == NO_SHADE else heat_map.key[place].ink
            axes.text(column, row, cell.text, color=ink, fontsize=8, ha="center", va="center")


def _draw_rules(axes: Axes, heat_map: HeatMap) -> None:
    """Dark on a white edge, so that they show on any shade."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
    for rule in heat_map.rules:
        draw = axes.axvline if rule.is_upright else axes.axhline
        draw(rule.place, color="white", linewidth=2.6)
        draw(rule.place, color=INK, linewidth=1.1, linestyle="--")
        count = len(heat_map.columns if rule.is_upright else heat_map.rows)
        inwards = -1 if rule.place > count / 2 else 1
        if rule.is_upright:
            anchor, offset, frame = (rule.place, 1.0), (4 * inwards, -4), axes.get_xaxis_transform()
            sides = ("right" if inwards < 0 else "left", "top")
        else:
            anchor, offset, frame = (0.0, rule.place), (4, 4 * inwards), axes.get_yaxis_transform()
            sides = ("left", "top" if inwards < 0 else "bottom")
        axes.annotate(
            rule.label, anchor, offset, frame, "offset points", ha=sides[0], va=sides[1], fontsize=8.5, bbox=box
        )


def _draw_key(figure: Figure, heat_map: HeatMap, columns: int) -> None:
    """matplotlib fills a legend down its columns, and a key is read along its lines."""
    shades = [shade for column in range(columns) for shade in heat_map.key[column::columns]]
    patches = [Patch(facecolor=shade.colour) for shade in shades]
    labels = [shade.label for shade in shades]
    figure.legend(
        patches,
        labels,
        title=heat_map.subject,
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        title_fontsize=9,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=1.0,
        borderaxespad=0.1,
        labelspacing=0.35,
    )


def _ticks(labels: Sequence[str], room: float) -> tuple[list[int], list[str]]:
    """At even strides, from wherever gives the shortest labels: those are the round values."""
    least = math.ceil(len(labels) / max(1.0, room))
    strides = [stride for stride in TICK_STRIDES if least <= stride <= 2 * least] or [least]
    if least == 1:
        strides = [1]
    choices = [range(start, len(labels), stride) for stride in strides for start in range(min(stride, len(labels)))]

    def digits_a_label(places: range) -> float:
        return sum(len(labels[place].rstrip("%0,. \u00a0")) for place in places) / len(places)

    places = list(min(choices, key=lambda places: round(digits_a_label(places), 1)))
    return places, [labels[place] for place in places]


def _wrapped(labels: Sequence[str]) -> list[str]:
    return ["\n".join(textwrap.wrap(label, LONGEST_TICK, max_lines=2, placeholder="…")) for label in labels]


def _longest(labels: Sequence[str]) -> int:
    return max(len(line) for label in labels for line in label.split("\n"))
