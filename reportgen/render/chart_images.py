"""Charts as pictures, for the page and the mail."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from reportgen.language import Language
from reportgen.model.settings import Calendar
from reportgen.report.document.sections import Axis, Chart, Mark, Trace, heights, outline, visible_floor

WIDTH, HEIGHT, WIDE = 460, 320, 940  # In the page's pixels; drawn at twice that, for sharp screens and print.
SHARPNESS = 2
_DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.6)), (0, (5, 1.5, 1, 1.5)))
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
_GREY = "#4A5058"


@dataclass(frozen=True)
class Picture:
    content: bytes
    kind: str  # "png" or "svg+xml".
    width: int
    height: int
    lacks_letters: bool = False  # No font here has some letter of the user's.


@cache
def _settings() -> dict[str, Any]:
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


def picture(chart: Chart, say: Language, width: int = WIDTH, *, svg_if_needed: bool = False) -> Picture:
    """A PNG on white. Letters that no font here has are left to the browser, in an SVG, if that is allowed."""
    with matplotlib.rc_context(_settings()), warnings.catch_warnings(record=True) as raised, np.errstate(all="ignore"):  # type: ignore[arg-type]
        warnings.simplefilter("always")
        figure = _figure(chart, say, width)
        canvas, output = FigureCanvasAgg(figure), io.BytesIO()
        canvas.draw()  # type: ignore[no-untyped-call]
        size = (width, round(figure.get_figheight() * 96))
        lacks = any("missing from font" in str(warning.message) for warning in raised)
        if lacks and svg_if_needed:
            figure.savefig(output, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
            return Picture(output.getvalue(), "svg+xml", *size)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        image.save(output, "PNG", compress_level=3)
        return Picture(output.getvalue(), "png", *size, lacks)


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(textwrap.wrap(text, letters, max_lines=2, placeholder="…")) or " "


def _figure(chart: Chart, say: Language, width: int) -> Figure:
    labels = [trace.label for trace in chart.traces if trace.label and trace.mark is not Mark.PEAK]
    labels = [_wrapped(label, width // 9) for label in labels] if len(labels) > 1 else []
    longest = max((len(line) for label in labels for line in label.split("\n")), default=1)
    columns = max(1, min(len(labels), (width - 10) // (7 * longest + 48)))
    legend = 19 * math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
    height = max(HEIGHT, HEIGHT - 38 + legend, 70 + 30 * len(chart.categories))
    figure = Figure((width / 96, height / 96), 96 * SHARPNESS, facecolor="white")
    axes = figure.add_subplot()
    if chart.categories:
        _draw_categories(axes, chart, say, width)
    else:
        handles = [_draw(axes, trace, chart) for trace in chart.traces]
        _finish_axes(axes, chart, say, width)
        listed = [
            handle
            for handle, trace in zip(handles, chart.traces, strict=True)
            if trace.label and trace.mark is not Mark.PEAK
        ]
        if labels:
            shown = figure.legend(
                listed,
                ["x"] * len(labels),
                loc="lower center",
                ncols=columns,
                frameon=False,
                fontsize=9,
                columnspacing=1.2,
                borderaxespad=0.1,
                labelspacing=0.35,
            )
            for text, label in zip(shown.get_texts(), labels, strict=True):
                text.set_text(label)  # Given directly, one that starts with _ would be left out.
    _fit_margins(figure, axes, width, height, legend)
    return figure


def _fit_margins(figure: Figure, axes: Axes, width: int, height: int, legend: int) -> None:
    """From the lengths of the labels. matplotlib's own layout engines draw everything twice."""
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    letters = max((len(line) for tick in ticks for line in tick.split("\n")), default=1)
    label_lines = [label.count("\n") + 1 if label.strip() else 0 for label in (axes.get_xlabel(), axes.get_ylabel())]
    left, bottom = 14 + 7.8 * letters + 19 * label_lines[1], 30 + 17 * label_lines[0] + legend
    figure.subplots_adjust(left / width, bottom / height, 1 - 26 / width, 1 - 12 / height)


def _draw_categories(axes: Axes, chart: Chart, say: Language, width: int) -> None:
    trace = chart.traces[0]
    axes.barh(trace.x, trace.y, 0.6, color=trace.colour)
    axes.set_yticks(trace.x, [_wrapped(name, width // 21) for name in chart.categories])
    axes.invert_yaxis()
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.grid(axis="x")
    _spell_axis(axes.xaxis, chart.x, say, 5)
    axes.set_xlabel(_wrapped(chart.x.label, width // 12))


def _line_width(chart: Chart) -> float:
    """Thinner, the more often the lines turn."""
    turns = max(np.count_nonzero(np.diff(np.diff(np.nan_to_num(t.y)) > 0)) for t in chart.traces if t.mark is Mark.LINE)
    return 1.9 if turns < 30 else 1.4 if turns < 150 else 1.0


def _draw(axes: Axes, trace: Trace, chart: Chart) -> Any:
    x, y = outline(trace)
    style: dict[str, Any] = {"color": trace.colour, "linestyle": _DASHES[trace.dash % len(_DASHES)]}
    y = np.where(y > 0, y, np.nan) if chart.y.log and trace.mark is not Mark.BAND else y
    match trace.mark:
        case Mark.BAND:
            return axes.fill_between(x, y, trace.upper, color=trace.colour, alpha=0.18, linewidth=0)  # type: ignore[arg-type]
        case Mark.BARS:
            return axes.fill_between(x, 0, y, facecolor=(trace.colour, 0.3), edgecolor=trace.colour, linewidth=0.9)
        case Mark.LINE:
            style |= {"linewidth": _line_width(chart), "zorder": 3}
        case Mark.PATH:
            style |= {"linewidth": 0.6, "alpha": 0.55}
        case Mark.LEVEL | Mark.REFERENCE:
            style |= {"linewidth": 1.4 if trace.mark is Mark.LEVEL else 1.0, "zorder": 4}
        case Mark.JOINED_POINTS:
            style |= {"linewidth": 1.6, "marker": "o", "markersize": 4, "zorder": 3}
        case Mark.POINTS:
            style |= {
                "linestyle": "",
                "marker": "o",
                "markersize": 4 if len(x) < 200 else 1.8,
                "markeredgewidth": 0,
                "clip_on": chart.x.log or chart.y.log,
                "zorder": 5,
            }
        case _:
            face = "white" if trace.mark is Mark.UNSTABLE else trace.colour
            edge = "white" if trace.mark is Mark.PEAK else trace.colour
            marker = "o" if trace.mark is Mark.PEAK else "D"
            style |= {
                "linestyle": "",
                "marker": marker,
                "markersize": 7 if marker == "o" else 5.5,
                "markerfacecolor": face,
                "markeredgecolor": edge,
                "zorder": 6,
                "clip_on": False,
            }
    return axes.plot(x, y, **style)[0]


def _finish_axes(axes: Axes, chart: Chart, say: Language, width: int) -> None:
    up = heights(chart)
    axes.margins(x=0 if chart.x.is_time else 0.04, y=0.06)
    if chart.x.log:
        axes.set_xscale("log", nonpositive="mask")
    if chart.y.log:
        axes.set_yscale("log")
        floor, top = visible_floor(up), float(np.nanmax(up))
        axes.set_ylim(floor / max(1.2, (top / floor) ** 0.03), top * max(1.2, (top / floor) ** 0.05))
    elif not chart.y.dates and (0 <= np.nanmin(up) <= 0.25 * np.nanmax(up) or chart.traces[-1].mark is Mark.BARS):
        axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    _spell_axis(axes.xaxis, chart.x, say, width // 75)
    _spell_axis(axes.yaxis, chart.y, say, 6)
    axes.set_xlabel(_wrapped(chart.x.label, width // 9))
    axes.set_ylabel(_wrapped(chart.y.label, 34))
    for trace in [trace for trace in chart.traces if trace.mark is Mark.PEAK and trace.label][:1]:
        _label_peak(axes, trace, chart)


def _label_peak(axes: Axes, trace: Trace, chart: Chart) -> None:
    """Above the peak, where the curve itself cannot be, and turned away from the nearer edge."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    if not chart.y.log and trace.y[0] > bottom + 0.88 * (top - bottom):
        axes.set_ylim(top=bottom + (trace.y[0] - bottom) / 0.88)
    across = (trace.x[0] - left) / (right - left)
    align = "left" if across < 0.25 else "right" if across > 0.75 else "center"
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
    axes.annotate(
        trace.label,
        (trace.x[0], trace.y[0]),
        (0, 7),
        textcoords="offset points",
        ha=align,
        fontsize=9,
        color="#222222",
        bbox=box,
        zorder=7,
    )


def _spell_axis(drawn: Any, axis: Axis, say: Language, most: int) -> None:
    low, high = sorted(drawn.get_view_interval())
    if axis.dates and (ticks := _date_ticks(axis.dates, low, high, most - 1, say)):
        drawn.set_ticks(list(ticks), list(ticks.values()))
        return
    if axis.log:
        subs = (1.0,) if high > 40 * low else (1.0, 2.0, 5.0) if high > 3 * low else tuple(range(1, 10))
        drawn.set_major_locator(ticker.LogLocator(subs=subs, numticks=8))
        drawn.set_minor_locator(ticker.NullLocator())
    else:
        long = len(say.number(max(abs(low), abs(high)))) > 7 and drawn.axis_name == "x"
        drawn.set_major_locator(ticker.MaxNLocator(most - 2 * long, steps=[1, 2, 2.5, 5, 10]))
    digits = 3 if axis.log else max(3, 3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))))

    def spelt(value: float, _: object) -> str:
        value = 0 if not axis.log and abs(value) < 1e-9 * (high - low) else value
        if abs(value) >= 1e9:
            power = math.floor(math.log10(abs(value)))
            return (
                say.number(value, digits)
                if power > 11
                else f"{say.number(value / 10**power, digits)}×10{('⁹', '¹⁰', '¹¹')[power - 9]}"
            )
        return (say.percent(value, digits) if axis.is_share else say.number(value, digits)).removeprefix("1×")

    drawn.set_major_formatter(ticker.FuncFormatter(spelt))


def _date_ticks(calendar: Calendar, low: float, high: float, most: int, say: Language) -> dict[float, str]:
    """On the first of a month or year where the span allows, else every few days or hours."""
    first, last = calendar.moment_of(low), calendar.moment_of(high)
    if not (calendar.start and first and last):
        return {}
    days = (high - low) * calendar.days
    if days > 75:
        months = next(
            (step for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600) if days / 30.4 / step <= most + 0.5), 12_000
        )
        counts = range(12 * first.year // months * months, 12 * last.year + 12, months)
        moments = [datetime(count // 12, count % 12 + 1, 1) for count in counts if count >= 12]
        pattern = "y" if months >= 12 else "d MMM" if days < 330 else "MMM y"
    else:
        step = next(
            step
            for step in (1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 3, 7, 14, 28)
            if days / step <= most + 0.5 or step == 28
        )
        midnight = first.replace(hour=0, minute=0, second=0)
        moments, pattern = (
            [midnight + timedelta(days=step * count) for count in range(int((days + 1) / step) + 1)],
            "d MMM" if step >= 1 else "",
        )
    inside = [moment for moment in moments if first <= moment <= last]
    return {
        (moment - calendar.start) / timedelta(days=calendar.days): say.date(moment, pattern)
        if pattern
        else f"{moment:%H:%M}"
        for moment in inside
    }
