"""The report model. Workbook, page and mail are all drawn from it, so they cannot disagree."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto

import numpy as np

from reportgen.formula.functions import Array
from reportgen.language import Language
from reportgen.model.settings import Calendar


@dataclass(frozen=True)
class Value:
    """A cell of a table: `text` and `detail` for a reader, `number` for a sheet."""

    text: str
    number: float | datetime | None = None
    is_share: bool = False
    detail: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    labels: int = 1  # Leading columns that say what a row is.
    note: str = ""


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    unit: str = ""
    detail: str = ""


class Mark(Enum):
    LINE = auto()
    POINTS = auto()
    JOINED_POINTS = auto()
    PATH = auto()  # One replicate, drawn faintly.
    BAND = auto()
    BARS = auto()
    LEVEL = auto()
    REFERENCE = auto()  # The deterministic curve, or a model's curve through data.
    PEAK = auto()
    STABLE = auto()
    UNSTABLE = auto()


@dataclass(frozen=True)
class Link:
    """The quantities of a run that a trace shows, so that a live sheet can feed it."""

    run: int
    x: str
    y: str


@dataclass(frozen=True)
class Trace:
    mark: Mark
    x: Array
    y: Array
    label: str = ""  # Empty to stay out of the legend. A peak's label is written beside it.
    colour: str = "#444444"
    dash: int = 0
    upper: Array | None = None  # Of a band.
    link: Link | None = None


@dataclass(frozen=True)
class Axis:
    label: str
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
    categories: tuple[str, ...] = ()  # If given, one trace of horizontal bars.
    alt: str = ""


@dataclass(frozen=True)
class Equations:
    title: str
    lines: tuple[tuple[str, str], ...]  # The maths, and what it is.


@dataclass(frozen=True)
class Report:
    language: Language
    title: str
    description: str
    headline: tuple[str, ...]  # The answer, then sentences that add to it.
    figures: tuple[Figure, ...]
    figures_caption: str
    assumptions: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    charts: tuple[Chart, ...]
    results: Table | None
    convergence: Table | None
    fit: tuple[Table, ...]
    influence: Table | None
    equilibria: tuple[Table, ...]  # As with `fit`, the first is for reading and the last for a sheet.
    inputs: Table
    equations: tuple[Equations, ...]
    method: tuple[tuple[str, str], ...]

    @property
    def wide_chart(self) -> int | None:
        """Charts stand in pairs. Of an odd number the first stands alone, unless that parts it from its twin."""
        if len(self.charts) % 2 == 0:
            return None
        subjects = [chart.title.partition(":")[0] for chart in self.charts]
        return next(k for k in range(0, len(subjects), 2) if subjects[k] not in subjects[k + 1 : k + 2])


# Okabe and Ito's colours for colour-blind readers, without the yellow that fades on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#7F7F7F")
INK, LIMIT = "#222222", "#B00020"


def outline(trace: Trace) -> tuple[Array, Array]:
    """The points to join. Those of a histogram go round its bars."""
    if trace.mark is not Mark.BARS:
        return trace.x, trace.y
    width = trace.x[1] - trace.x[0] if len(trace.x) > 1 else 1.0
    edges = np.append(trace.x - width / 2, trace.x[-1] + width / 2)
    return np.repeat(edges, 2), np.concatenate([[0], np.repeat(trace.y, 2), [0]])


def visible_floor(values: Array) -> float:
    """The lowest value that a log axis can show."""
    positive = values[values > 0]
    return max(float(positive.min()), 1e-200) if positive.size else 1.0


def heights(chart: Chart) -> Array:
    """The values that the y axis must cover. On a log axis a deterministic curve may sink out of sight."""
    traces = [trace for trace in chart.traces if not (chart.y.log and trace.mark is Mark.REFERENCE)]
    return np.concatenate([part for trace in traces for part in (trace.y, trace.upper) if part is not None])
