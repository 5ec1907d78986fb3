"""A result over two sweeps: as a grid of figures, and as a heat map."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.formula.functions import Array
from reportgen.report.document.sections import Section
from reportgen.report.document.table import Table, Value

NO_SHADE = -1  # Of a cell that has no value.
NOT_SOLVED = Value("×")


@dataclass(frozen=True)
class Grid:
    table: Table  # Its first heading is the sweep that goes down, and the others are values of the one across.
    across: str


@dataclass(frozen=True)
class Grids(Section):
    grids: tuple[Grid, ...]
    note: str


@dataclass(frozen=True)
class Shade:
    label: str  # The values that it stands for.
    colour: str
    ink: str  # For figures on it.


@dataclass(frozen=True)
class Rule:
    """A line across a heat map."""

    place: float  # In cells, from the middle of the first.
    is_upright: bool
    label: str


@dataclass(frozen=True)
class HeatMap:
    title: str
    subject: str  # The result, with its unit.
    across: str
    down: str
    columns: tuple[str, ...]
    rows: tuple[str, ...]
    shades: Array  # (rows, columns): the place of each cell's shade in the key.
    key: tuple[Shade, ...]  # From the lowest.
    figures: tuple[tuple[Value, ...], ...]  # Empty where they would not fit.
    caption: str = ""
    alt: str = ""
    rules: tuple[Rule, ...] = ()


@dataclass(frozen=True)
class HeatMaps(Section):
    maps: tuple[HeatMap, ...]
