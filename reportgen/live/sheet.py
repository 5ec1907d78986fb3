"""A run's sheet, as the workbook's writer is given it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from reportgen.formula.tree import ZERO, Name, Node, call
from reportgen.live.grid import Grid, Role
from reportgen.live.references import InputReference
from reportgen.text import Text


class Watch(IntEnum):
    """What a change to a cell of Inputs means for one live sheet. The numbers are written into the workbook."""

    NOTHING = 0
    OUT_OF_DATE = 1
    FOLLOWED = 2  # So long as the cell holds a number.


class ClosedForm(NamedTuple):
    """Cells on which Excel's Solver can find a peak."""

    series: str
    time: Name  # A time to try.
    value: Name  # The series then.


Watches = Mapping[int, list[Watch]]  # For each value column of Inputs that a run reads, a watch for each row.


class Found(NamedTuple):
    """The inputs that were sought or fitted. A sheet keeps them as built, until numbers are typed over them."""

    cells: tuple[tuple[InputReference, ...], ...]  # For each, those in which a number would set it.
    rests_on: Watches | None  # The edits that would change what is found. None for any.


class Steps(NamedTuple):
    number: int  # Of even steps. Where they are uneven, none is longer than those would be.
    bend: float | None = None  # The most that an uneven step may have. None for even steps.
    least_rows: int = 0  # Those that the steps do not need are spare.


@dataclass(frozen=True)
class LiveSheet:
    grid: Grid
    columns: Mapping[str, Name]  # Time, the states and the series.
    error: Node  # The check cell's estimate, or ZERO if the steps are exact.
    allowed: float  # The most that it may be.
    faults: Sequence[Node]  # Tests that hold when an input is out of range.
    stops_short: Node  # A test that holds when the table no longer reaches t_end.
    watches: Watches
    rests_on_values: bool  # On something that any edit may put out of date.
    closed_form: ClosedForm | None
    has_events: bool  # Each takes two rows with the same time.
    steps: Steps
    found: Found | None = None
    has_groups: bool = False
    follows_tables: bool = True  # False if it relies on the value as built of a number from a TABLE.
    follows_files: bool = True  # False if an edit of a series from a file could move the times of its steps.

    @property
    def formulas(self) -> int:
        return self.grid.rows * self.grid.width

    @property
    def is_coarse(self) -> Node:
        """A test that holds when the steps are too long to be trusted."""
        return ZERO if self.error == ZERO else call(">", self.error, self.allowed)

    def is_live(self, name: str) -> bool:
        if single := self.grid.singles.get(name):
            return single.role is Role.CONSTANT or (single.tree is not None and not single.is_as_built)
        return name in self.columns


@dataclass(frozen=True)
class RunSheet:
    index: int  # Of the run, in the study.
    live: LiveSheet | None
    why_not: Text | None = None
    is_central: bool = False  # It is of that run's central run, where the run itself is many samples.
    shared_sheet: int | None = None  # The number of the sheet that has its formulas, if it shares one.
    opens_it: bool = False  # It has the first claim to that sheet.
