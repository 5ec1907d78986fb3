"""What a `chart:` row asks for."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from reportgen.errors import Cell
from reportgen.formula.tree import Node
from reportgen.text import Words


class ChartStyle(StrEnum):
    LINES = "lines"
    HISTOGRAM = "histogram"  # Of a result over replicates, or of a series over its rows.
    DISTRIBUTION = "distribution"  # Of a series at t_end.
    PORTRAIT = "portrait"
    BIFURCATION = "bifurcation"
    ORBIT = "orbit"
    COBWEB = "cobweb"

    @property
    def is_of_dynamics(self) -> bool:
        """It shows what the equations do, beyond the runs."""
        return self in (ChartStyle.PORTRAIT, ChartStyle.BIFURCATION, ChartStyle.ORBIT, ChartStyle.COBWEB)

    @property
    def is_a_histogram(self) -> bool:
        return self in (ChartStyle.HISTOGRAM, ChartStyle.DISTRIBUTION)


class OverlayKind(StrEnum):
    MARK = "mark"  # A line across the chart, at one value.
    SPAN = "shade"  # From one value to another.
    WHILE = "while"  # The times at which a test holds.
    CURVE = "curve"  # A formula of what is on the x axis.


@dataclass(frozen=True)
class Overlay:
    """Something laid over a chart's own lines."""

    kind: OverlayKind
    formulas: tuple[Node, ...]  # Two for a span, and otherwise one.
    is_on_x: bool = True
    axis: str = "t"  # As the row names it.
    label: Words = ""
    was_solved_for: bool = False  # Its number is the time at which an event was found to happen.


@dataclass(frozen=True)
class ChartRequest:
    title: Words
    names: tuple[str, ...]
    cell: Cell | None = None  # None for a chart of our own choosing.
    style: ChartStyle = ChartStyle.LINES
    against: str | None = None  # What is on the x axis, if that is not time.
    second_key: str | None = None  # What is on the y axis of a heat map.
    scenario: str | None = None  # The only one to draw, for a chart in a scenario's own column.
    log_y: bool = False
    log_x: bool = False
    points: bool = False
    by: tuple[str, ...] = ()  # Keys for each of whose values there is a chart.
    only: tuple[tuple[str, float | str], ...] = ()  # Keys, and the value that a run must have.
    x_range: tuple[float, float] | None = None  # These two are for the charts of dynamics.
    y_range: tuple[float, float] | None = None
    overlays: tuple[Overlay, ...] = ()
    marks_unasked: bool = True  # Whether events, interventions and capacities are marked too.

    @property
    def names_on_axes(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those along x, and those along y."""
        if self.against and self.second_key:
            return (self.against,), (self.second_key,)
        return (self.names, ()) if self.style.is_a_histogram else ((self.against or "t",), self.names)
