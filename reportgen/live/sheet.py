"""A run's sheet, as the workbook's writer is given it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from reportgen.formula.tree import Name, Node
from reportgen.live.grid import Grid, Role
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


@dataclass(frozen=True)
class LiveSheet:
    grid: Grid
    columns: Mapping[str, Name]  # Time, the states and the series.
    error: Node  # The check cell's estimate, or ZERO if the steps are exact.
    allowed: float  # The most that it may be.
    faults: Sequence[Node]  # Tests that hold when an input is out of range.
    stops_short: Node  # A test that holds when the table no longer reaches t_end.
    watches: Mapping[int, list[Watch]]  # For each value column of Inputs that it reads, a watch for each row.
    rests_on_values: bool  # On something that any edit may put out of date.
    closed_form: ClosedForm | None
    has_events: bool  # Each takes two rows with the same time.
    has_groups: bool = False
    follows_tables: bool = True  # False if it relies on the value as built of a number from a TABLE.
    follows_files: bool = True  # False if an edit of a series from a file could move the times of its steps.

    @property
    def formulas(self) -> int:
        return self.grid.rows * self.grid.width

    def is_live(self, name: str) -> bool:
        if single := self.grid.singles.get(name):
            return single.tree is not None or single.role is Role.CONSTANT
        return name in self.columns


@dataclass(frozen=True)
class RunSheet:
    index: int  # Of the run, in the study.
    live: LiveSheet | None
    why_not: Text | None = None
