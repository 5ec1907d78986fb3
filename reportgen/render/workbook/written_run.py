"""Where a run's numbers are once its sheet is written, for Summary and the charts to read."""

from __future__ import annotations

from dataclasses import dataclass, field

from reportgen.formula.functions import Array
from reportgen.render.workbook.sheet import Sheet
from reportgen.report.document.workbook import RunContent


@dataclass(frozen=True)
class LiveCell:
    reference: str
    value: float
    no_answer: str  # What it says when its value is NaN.


@dataclass(frozen=True)
class LiveColumn:
    column: int
    values: Array


@dataclass
class WrittenRun:
    sheet: Sheet
    content: RunContent
    out_of_date: str  # A flag.
    chart_row: int = 0  # The first of those left free for its charts.
    warnings: list[str] = field(default_factory=list)  # That the table is not whole.

    # Only a live run has these. One that shares a sheet has cells and a check like any other, but no columns.
    cells: dict[str, LiveCell] = field(default_factory=dict)
    columns: dict[str, LiveColumn] = field(default_factory=dict)
    dates: LiveColumn | None = None
    peak_times: list[LiveCell] = field(default_factory=list)
    check_cell: str = ""  # It is 0 while the sheet can be trusted.
    is_too_coarse: bool = False  # Already as built.
    is_chosen: str = ""  # If it shares a sheet: a test that holds while that sheet is this run.
    waits_its_turn: bool = False  # That test does not hold as built.

    @property
    def is_live(self) -> bool:
        return bool(self.check_cell)
