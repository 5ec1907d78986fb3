"""Charts as pictures, for the page and the mail. Lengths are in the page's pixels."""

from __future__ import annotations

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from reportgen.language import Language
from reportgen.render.chart_labels import EndLabels, LabelsAbove, label_levels
from reportgen.render.chart_marks import draw_overlays, draw_trace
from reportgen.render.chart_ticks import set_ticks
from reportgen.render.plane_marks import FRAMED_HEIGHT, show_frame
from reportgen.report.document.chart import INK, Chart, Mark, Trace, extent_of, visible_floor

PIXELS_AN_INCH = 96
SHARPNESS = 2  # Drawn so many times larger, for sharp screens and print.
PNG_COMPRESSION = 3  # Of 9. Higher levels take much longer, and save little.

HEIGHT, SMALL_HEIGHT = 320, 200
TOP_MARGIN, RIGHT_MARGIN, LEFT_MARGIN, BOTTOM_MARGIN = 12, 26, 14, 30  # The last two, before any labels.
TICK_LETTER, Y_LABEL_LINE, X_LABEL_LINE = 7.8, 19, 17
LEGEND_LETTER, LEGEND_SYMBOL, LEGEND_LINE, LEGEND_MARGIN = 7, 48, 19, 10
LEGEND_LINES_WITHIN_HEIGHT = 2  # More make the picture taller.
ROOM_KEPT_ABOVE = 28  # For the labels of marks, when those of lines are fitted in.
BAR_ROW, AROUND_BARS = 30, 70

# A label may have a letter on each line for so many pixels of the picture's width.
WIDTH_A_LETTER, WIDTH_A_BAR_AXIS_LETTER, WIDTH_A_CATEGORY_LETTER = 9, 12, 21
Y_LABEL_LETTERS = 34
WIDTH_A_TICK, Y_TICKS, SMALL_Y_TICKS, BAR_TICKS = 75, 6, 4, 5

NEAR_ZERO = 0.25  # An axis whose lowest value is under this share of its highest starts at zero.
HIGHEST_PEAK = 0.88  # Of the axis's height, so that its label has room above it.
OVER_THE_TOP = 0.015  # Of the axis's height, so that a line along its end is drawn whole.
NEAR_AN_EDGE = 0.25  # Of the axis's width.

_GREY = "#4A5058"
_OTHER_FONTS = (
    "Noto Sans",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
)


@dataclass(frozen=True)
class Picture:
    content: bytes
    kind: str  # "png" or "svg+xml".
    width: int
    height: int
    lacks_letters: bool = False  # No font here has some letter of the user's.

    @property
    def data_url(self) -> str:
        return f"data:image/{self.kind};base64,{base64.b64encode(self.content).decode()}"


def picture(chart: Chart, say: Language, width: int, *, svg_if_needed: bool = False) -> Picture:
    return picture_of_figure(lambda: _figure(chart, say, width), width, svg_if_needed=svg_if_needed)


def picture_of_figure(draw: Callable[[], Figure], width: int, *, svg_if_needed: bool) -> Picture:
    """A PNG on white. Letters that no font here has are left to the browser, in an SVG, if that is allowed."""
    with matplotlib.rc_context(_settings()), warnings.catch_warnings(record=True) as raised, np.errstate(all="ignore"):  # type: ignore[arg-type]
        warnings.simplefilter("always")
        figure = draw()
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        height = round(figure.get_figheight() * PIXELS_AN_INCH)
        lacks_letters = any("missing from font" in str(warning.message) for warning in raised)

        output = io.BytesIO()
        if lacks_letters and svg_if_needed:
            figure.savefig(output, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
            return Picture(output.getvalue(), "svg+xml", width, height)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        image.save(output, "PNG", compress_level=PNG_COMPRESSION)
        return Picture(output.getvalue(), "png", width, height, lacks_letters)


@cache
def _settings() -> dict[str, Any]:
    """From matplotlib's defaults, whatever the user's own settings are."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_FONTS if name in installed), "sans-serif"],
        "font.size": 9.5,
        "text.parse_math": False,  # A label may hold dollar signs.
        "svg.fonttype": "none",
        "svg.hashsalt": "reportgen",
        **dict.fromkeys(["xtick.color", "ytick.color", "axes.labelcolor"], _GREY),
        "axes.edgecolor": "#AEB5BF",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "grid.color": "#E6E9EE",
        "lines.solid_capstyle": "round",
    }


def _figure(chart: Chart, say: Language, width: int) -> Figure:
    legend = _Legend(chart, width)
    with_legend = HEIGHT + legend.height - LEGEND_LINES_WITHIN_HEIGHT * LEGEND_LINE
    height = SMALL_HEIGHT if chart.is_small else max(HEIGHT, with_legend, AROUND_BARS + BAR_ROW * len(chart.categories))
    if chart.frame:
        height = FRAMED_HEIGHT + legend.height
    figure = Figure((width / PIXELS_AN_INCH, height / PIXELS_AN_INCH), PIXELS_AN_INCH * SHARPNESS, facecolor="white")
    axes = figure.add_subplot()
    if chart.categories:
        _draw_categories(axes, chart, say, width)
    else:
        artists = [draw_trace(axes, trace, chart) for trace in chart.traces]
        _set_limits(axes, chart)
        _label_axes(axes, chart, say, width)
        for trace in chart.traces:
            if trace.mark is Mark.PEAK and trace.label:
                _label_peak(axes, trace, chart)
            if trace.mark is Mark.TODAY:
                _label_today(axes, trace)
        draw_overlays(axes, chart)

    left, bottom = _room_for_labels(axes)
    right = _room_for_last_date(axes, width - left) if chart.x.dates else RIGHT_MARGIN
    top: float = TOP_MARGIN
    if not chart.categories:
        ends = EndLabels(axes, chart, width, HEIGHT - bottom - top - ROOM_KEPT_ABOVE)
        if ends.labels:
            ends.draw(axes)
            right = max(right, ends.width)
            set_ticks(axes.xaxis, chart.x, say, int(width - right + RIGHT_MARGIN) // WIDTH_A_TICK)
        else:
            in_legend = [artist for artist, trace in zip(artists, chart.traces, strict=True) if trace.is_in_legend]
            legend.draw(figure, in_legend)
            bottom += legend.height
        above = LabelsAbove(axes, chart, width - left - right)
        above.draw(axes)
        top += above.height
        label_levels(axes, chart, width - left - right)
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    return figure


class _Legend:
    """Under the axes, in as many columns as fit."""

    def __init__(self, chart: Chart, width: int) -> None:
        self.labels = [_wrapped(label, width // WIDTH_A_LETTER) for label in chart.legend]
        column_width = LEGEND_SYMBOL + LEGEND_LETTER * _longest_line(self.labels)
        self.columns = max(1, min(len(self.labels), (width - LEGEND_MARGIN) // column_width))
        lines = sum(1 + label.count("\n") for label in self.labels)
        self.height = LEGEND_LINE * math.ceil(lines / self.columns)

    def draw(self, figure: Figure, artists: Sequence[Artist]) -> None:
        if not self.labels:
            return
        legend = figure.legend(
            artists,
            ["x"] * len(self.labels),
            loc="lower center",
            ncols=self.columns,
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
            borderaxespad=0.1,
            labelspacing=0.35,
        )
        for text, label in zip(legend.get_texts(), self.labels, strict=True):
            text.set_text(label)  # Given directly, one that starts with _ would be left out.


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(textwrap.wrap(text, letters, max_lines=2, placeholder="…")) or " "


def _longest_line(texts: Sequence[str]) -> int:
    return max((len(line) for text in texts for line in text.split("\n")), default=1)


def _room_for_labels(axes: Axes) -> tuple[float, float]:
    """On the left and below, from their lengths. matplotlib's own layout engines draw everything twice."""

    def lines_in(label: str) -> int:
        return label.count("\n") + 1 if label.strip() else 0

    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    left = LEFT_MARGIN + TICK_LETTER * _longest_line(ticks) + Y_LABEL_LINE * lines_in(axes.get_ylabel())
    return left, BOTTOM_MARGIN + X_LABEL_LINE * lines_in(axes.get_xlabel())


def _room_for_last_date(axes: Axes, width: float) -> float:
    """On the right. Half of its label lies beyond its tick, and "16 de gen." is long."""
    ticks, (low, high) = list(axes.get_xticks()), axes.get_xlim()
    if not ticks or ticks[-1] > high:
        return RIGHT_MARGIN
    half_label = TICK_LETTER * len(axes.xaxis.get_major_formatter().format_ticks(ticks)[-1]) / 2
    after_tick = (width - half_label) * (high - ticks[-1]) / (high - low)
    return float(max(RIGHT_MARGIN, half_label - after_tick))


def _draw_categories(axes: Axes, chart: Chart, say: Language, width: int) -> None:
    [bars] = chart.traces
    axes.barh(bars.x, bars.y, height=0.6, color=bars.colour)
    axes.set_yticks(bars.x, [_wrapped(name, width // WIDTH_A_CATEGORY_LETTER) for name in chart.categories])
    axes.invert_yaxis()
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.grid(axis="x")
    set_ticks(axes.xaxis, chart.x, say, BAR_TICKS)
    axes.set_xlabel(_wrapped(chart.x.label, width // WIDTH_A_BAR_AXIS_LETTER))


def _set_limits(axes: Axes, chart: Chart) -> None:
    if chart.frame:
        show_frame(axes, chart.frame)
        return
    heights = chart.heights()
    corners = np.column_stack([extent_of(chart.widths(), chart.x), extent_of(heights, chart.y)])
    if chart.thresholds or chart.shadings or chart.x_covers or chart.y_covers:
        axes.update_datalim(corners)
    axes.margins(x=0 if chart.x.is_time else 0.04, y=0.06)
    if chart.x.log:
        axes.set_xscale("log", nonpositive="mask")
    if chart.y.log:
        floor, top = visible_floor(heights), float(np.nanmax(heights))
        axes.set_yscale("log")
        axes.set_ylim(floor / _log_margin(floor, top, share=0.03), top * _log_margin(floor, top, share=0.05))
    elif chart.y_range:
        axes.set_ylim(*chart.y_range)
    elif not chart.y.dates:
        comes_near_zero = 0 <= np.nanmin(heights) <= NEAR_ZERO * np.nanmax(heights)
        if comes_near_zero or chart.bar_width:
            axes.set_ylim(bottom=0)
        if chart.ends_at_one:
            bottom, top = axes.get_ylim()
            axes.set_ylim(top=min(top, 1 + OVER_THE_TOP * (1 - bottom)))
    if strips := [each.strip[1] for each in chart.shadings if each.strip and not chart.y.log]:
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom=top - (top - bottom) / (1 - max(strips) - OVER_THE_TOP))  # They go under the lines.


def _log_margin(low: float, high: float, share: float) -> float:
    """The factor that is this share of a log axis. A level line still needs some room."""
    return float(max(1.2, (high / low) ** share))


def _label_axes(axes: Axes, chart: Chart, say: Language, width: int) -> None:
    axes.grid(axis="y")
    set_ticks(axes.xaxis, chart.x, say, width // WIDTH_A_TICK)
    set_ticks(axes.yaxis, chart.y, say, SMALL_Y_TICKS if chart.is_small else Y_TICKS)
    if any(each.strip for each in chart.shadings) and np.nanmin(chart.heights()) >= 0:
        bottom, top = axes.get_ylim()
        axes.set_yticks([tick for tick in axes.get_yticks() if max(0, bottom) <= tick <= top])
    axes.set_xlabel(_wrapped(chart.x.label, width // WIDTH_A_LETTER))
    axes.set_ylabel("" if chart.is_small else _wrapped(chart.y.label, Y_LABEL_LETTERS))


def _label_peak(axes: Axes, peak: Trace, chart: Chart) -> None:
    """Above the peak, where the curve itself cannot be, and turned away from the nearer edge."""
    x, y = peak.x[0], peak.y[0]
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    highest = chart.y_covers[1] if chart.y_covers else y  # Fellow panels must all make the same room.
    if not chart.y.log and highest > bottom + HIGHEST_PEAK * (top - bottom):
        axes.set_ylim(top=bottom + (highest - bottom) / HIGHEST_PEAK)
    axes.annotate(
        peak.label,
        (x, y),
        xytext=(0, 7),
        textcoords="offset points",
        ha=_alignment((x - left) / (right - left)),
        fontsize=9,
        color=INK,
        bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1},
        zorder=7,
    )


def _label_today(axes: Axes, today: Trace) -> None:
    """At the top, on the side of the past, where no band is."""
    left, right = axes.get_xlim()
    is_at_the_edge = _alignment((today.x[0] - left) / (right - left)) == "left"
    offset, side = (4, "left") if is_at_the_edge else (-4, "right")
    top = today.x[0], today.y[-1]
    style = {"ha": side, "va": "center", "fontsize": 9, "color": _GREY, "annotation_clip": False}
    axes.annotate(today.label, top, xytext=(offset, 0), textcoords="offset points", **style)  # type: ignore[arg-type]


def _alignment(share_across: float) -> str:
    if share_across < NEAR_AN_EDGE:
        return "left"
    return "right" if share_across > 1 - NEAR_AN_EDGE else "center"
