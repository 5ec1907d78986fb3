"""A chart: axes, and traces whose points are ready to draw."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from reportgen.formula.functions import Array
from reportgen.model.settings import Calendar

# Okabe and Ito's colours for colour-blind readers, without the yellow that fades on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#7F7F7F")
INK, GREY, RED = "#222222", "#777777", "#B00020"

SOLID, DASHED = 0, 1
LOWEST_ON_A_LOG_AXIS = 1e-200  # The solvers follow nothing lower.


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
    PEAK = auto()
    STABLE = auto()
    UNSTABLE = auto()


@dataclass(frozen=True)
class Link:
    """The names in a run that a trace shows, so that a live sheet can feed it."""

    run_index: int
    x: str
    y: str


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

    @property
    def legend(self) -> list[str]:
        """Empty where one entry would only repeat the axis."""
        labels = [trace.label for trace in self.traces if trace.is_in_legend]
        return labels if len(labels) > 1 and not self.is_small else []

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
        return np.concatenate(heights)


def visible_floor(values: Array) -> float:
    """The lowest of the values that a log axis can show."""
    positive = values[values > 0]
    return max(float(positive.min()), LOWEST_ON_A_LOG_AXIS) if positive.size else 1.0
