"""A chart: axes, and traces whose points are ready to draw."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.formula.tree import Name, Node
from reportgen.model.settings import Calendar

# Okabe and Ito's colours for colour-blind readers, without the yellow that fades on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#7F7F7F")
INK, GREY, RED = "#222222", "#777777", "#B00020"
SLATE = "#5B6675"  # Of marks and shading.
LIGHTEST_TEXT = 110  # Of 255. Lighter words are hard to read on white.

SOLID, DASHED = 0, 1
LOWEST_ON_A_LOG_AXIS = 1e-200  # The solvers follow nothing lower.
NEARLY_ALL, JUST_OVER_ALL = 0.8, 1.000001  # Shares.
AT_THE_EDGE = 0.01  # Of an axis.
WIDENING = 1.7  # Times a line's usual width.
ALONG_X = Name("along x")  # In a formula, the place on the x axis. No row can have this name.

Stretch = tuple[float, float]  # Of an axis, from the lower end.


class Mark(Enum):
    LINE = auto()
    POINTS = auto()
    JOINED_POINTS = auto()
    PATH = auto()  # One replicate, drawn faintly.
    BAND = auto()
    INNER_BAND = auto()  # Drawn over a band.
    TODAY = auto()  # An upright line, where a forecast begins.
    BARS = auto()
    LEVEL = auto()  # A constant, such as a capacity.
    REFERENCE = auto()  # The deterministic curve, or a line at zero.
    CURVE = auto()  # A formula that the lines or bars are compared with.
    PEAK = auto()
    STABLE = auto()
    UNSTABLE = auto()
    # Those of a chart with a frame. NaN parts a trace into several lines.
    HAIRLINE = auto()
    STROKE = auto()
    BOLD_STROKE = auto()
    SPECK = auto()
    DOT = auto()
    CIRCLE = auto()
    SQUARE = auto()
    DIAMOND = auto()
    TRIANGLE = auto()


class Frame(NamedTuple):
    """The ends of both axes, for a chart that was worked out for just that part of the plane."""

    x: tuple[float, float]
    y: tuple[float, float]


_LINES = (Mark.LINE, Mark.JOINED_POINTS, Mark.LEVEL, Mark.REFERENCE, Mark.CURVE)


@dataclass(frozen=True)
class Link:
    """The names in a run that a trace shows, so that a live sheet can feed it."""

    run_index: int
    x: str
    y: str


@dataclass(frozen=True)
class Formulas:
    """What something is worked out from, in the names of a run, so that a live sheet can work it out again."""

    run_index: int
    trees: tuple[Node, ...]
    is_given: bool = False  # As a plain number or date, which no edit can move.


@dataclass(frozen=True)
class Threshold:
    """A labelled line across the whole chart."""

    is_on_x: bool
    at: float
    label: str
    value: str  # In words. Empty where the label says it.
    colour: str = SLATE
    formulas: Formulas | None = None

    @property
    def text(self) -> str:
        return f"{self.label}: {self.value}" if self.value else self.label


@dataclass(frozen=True)
class Shading:
    is_on_x: bool
    stretches: tuple[Stretch, ...]  # On y, just one.
    label: str
    formulas: Formulas | None = None  # On x, a test of `ALONG_X`. On y, the two ends.
    colour: str = SLATE
    strip: Stretch | None = None  # The shares of the chart's height between which it lies, if it does not fill that.


@dataclass(frozen=True)
class Trace:
    mark: Mark
    x: Array
    y: Array
    label: str = ""
    colour: str = "#444444"
    dash: int = SOLID  # Counts through a renderer's patterns, and round again.
    upper: Array | None = None  # Of a band.
    link: Link | None = None
    formulas: Formulas | None = None  # Of a curve.
    run_index: int | None = None  # Of a series' line.
    is_widened: bool = False  # And paled, so as to show from under another line, even of its own colour.

    @property
    def is_in_legend(self) -> bool:
        """The label of a peak, or of today, is written beside it."""
        return bool(self.label) and self.mark not in (Mark.PEAK, Mark.TODAY)

    def outline(self) -> tuple[Array, Array]:
        """The points to join. Those of a histogram go round its bars."""
        if self.mark is not Mark.BARS:
            return self.x, self.y
        width = self.x[1] - self.x[0] if len(self.x) > 1 else 1.0
        edges = np.append(self.x - width / 2, self.x[-1] + width / 2)
        return np.repeat(edges, 2), np.concatenate([[0], np.repeat(self.y, 2), [0]])


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    is_share: bool = False
    dates: Calendar | None = None
    is_time: bool = False
    scale: float = 1.0  # Values are shown divided by it, as days are when the label says years.


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...]
    caption: str = ""
    categories: tuple[str, ...] = ()  # If given, one trace of horizontal bars, whose `y` are lengths along `x`.
    subject: str = ""  # Shared by charts that belong side by side, such as a fit and its residuals.
    alt: str = ""
    y_range: tuple[float, float] | None = None  # For a picture. A band may run off it.
    is_small: bool = False  # One of many alike, which share a key and need no legend.
    thresholds: tuple[Threshold, ...] = ()
    shadings: tuple[Shading, ...] = ()
    x_covers: Stretch | None = None  # Beyond its own points, so as to have the scale of its fellow panels.
    y_covers: Stretch | None = None
    bar_width: float = 0.0  # Of a histogram.
    frame: Frame | None = None
    run_indices: tuple[int, ...] = ()  # Of the runs that it shows, where its traces do not say.

    @property
    def legend(self) -> list[str]:
        """Empty where one entry would only repeat the axis."""
        labels = [trace.label for trace in self.traces if trace.is_in_legend]
        has_a_curve = any(trace.mark is Mark.CURVE for trace in self.traces)
        return labels if (len(labels) > 1 or has_a_curve) and not self.is_small else []

    @property
    def lines_named_at_their_ends(self) -> list[Trace]:
        """Those of the legend, if all are lines that end at the right edge. Their names may still not fit."""
        named = [trace for trace in self.traces if trace.is_in_legend]
        if not self.legend or any(trace.mark not in _LINES or not len(trace.x) for trace in named):
            return []
        low, high = extent_of(self.widths(), self.x)
        lowest = 0 if self.y.log else -np.inf
        reach_the_edge = all(
            trace.x[-1] >= high - AT_THE_EDGE * (high - low) and trace.y[-1] > lowest for trace in named
        )
        return named if reach_the_edge else []

    @property
    def ends_at_one(self) -> bool:
        """Whether y is a share that comes near 100% and does not pass it, so that its axis should stop there."""
        return self.y.is_share and not self.y.log and NEARLY_ALL < extent_of(self.heights(), self.y)[1] <= JUST_OVER_ALL

    def is_twin_of(self, other: Chart) -> bool:
        return bool(self.subject) and self.subject == other.subject

    def heights(self) -> Array:
        """The values that the y axis must cover. On a log axis a deterministic curve may sink out of sight."""
        heights = []
        for trace in self.traces:
            if self.y.log and trace.mark is Mark.REFERENCE:
                continue
            heights.append(trace.y)
            if trace.upper is not None:
                heights.append(trace.upper)
        heights += [np.array([each.at]) for each in self.thresholds if not each.is_on_x]
        heights += [np.ravel(each.stretches) for each in self.shadings if not each.is_on_x]
        return np.concatenate([*heights, self.y_covers or ()])

    def widths(self) -> Array:
        """The values that the x axis must cover."""
        marked = [each.at for each in self.thresholds if each.is_on_x]
        return np.concatenate([*(trace.outline()[0] for trace in self.traces), marked, self.x_covers or ()])


def extent_of(values: Array, axis: Axis) -> Stretch:
    """The lowest and the highest that the axis can show."""
    shown = values[np.isfinite(values) & ((values >= LOWEST_ON_A_LOG_AXIS) | (not axis.log))]
    return (float(shown.min()), float(shown.max())) if shown.size else (1.0, 1.0)


@np.errstate(all="ignore")
def shares_of(values: Array, axis: Axis, extent: Stretch) -> Array:
    """How far along the axis each value is."""
    low, high = np.log(extent) if axis.log else extent
    return np.asarray(((np.log(values) if axis.log else values) - low) / ((high - low) or 1))


def darkened(colour: str) -> str:
    """For words in the colour of a line."""
    channels = bytes.fromhex(colour.removeprefix("#"))
    lightness = float(np.dot(list(channels), (0.3, 0.59, 0.11)))
    factor = LIGHTEST_TEXT / max(lightness, LIGHTEST_TEXT)
    return "#" + bytes(round(factor * channel) for channel in channels).hex().upper()


def visible_floor(values: Array) -> float:
    """The lowest of the values that a log axis can show."""
    positive = values[values > 0]
    return max(float(positive.min()), LOWEST_ON_A_LOG_AXIS) if positive.size else 1.0
