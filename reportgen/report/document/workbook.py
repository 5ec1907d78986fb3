"""What a workbook holds beyond the report. A run is given by its index in the study.

Central runs and shared sheets come after the study's own runs, and have the indices that follow.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reportgen.formula.file_series import FileRows
from reportgen.formula.functions import Array
from reportgen.live.inputs import FIRST_EXCEL_DATE, Inputs
from reportgen.live.sheet import LiveSheet
from reportgen.model.settings import Calendar
from reportgen.report.document.blocks import Block
from reportgen.report.document.chart import Chart
from reportgen.report.document.outlook import OutlookContent
from reportgen.report.document.sections import Report
from reportgen.report.document.sweeps import HeatMap
from reportgen.report.document.table import Table
from reportgen.text import Text


def excel_calendar(calendar: Calendar | None, earliest: float = 0.0) -> Calendar | None:
    """The calendar, if Excel has dates for the times from `earliest` on."""
    moment = calendar.moment_of(earliest) if calendar else None
    return calendar if moment and moment >= FIRST_EXCEL_DATE else None


@dataclass(frozen=True)
class Notation:
    """How a sheet should show a value."""

    is_share: bool = False
    is_test: bool = False  # Yes or no.
    is_sampled: bool = False  # Its last digits are chance.
    is_whole: bool = False  # It counts things, such as beds.
    dates: Calendar | None = None  # For a time that is shown as a date.


@dataclass(frozen=True)
class Amount:
    """A constant or result of one run."""

    name: str
    label: str
    unit: str
    value: float
    notation: Notation
    no_answer: str = ""  # What is said if the value is NaN.


@dataclass(frozen=True)
class TableColumn:
    name: str
    heading: str
    values: Array
    notation: Notation
    is_of_a_member: bool = False  # Such columns come last, and are not printed.


@dataclass(frozen=True)
class RunContent:
    """What is on every run's sheet."""

    index: int
    name: str
    tab: str  # The name, or a shorter one.
    results: tuple[Amount, ...]
    member_results: tuple[Amount, ...]  # Those by group, which follow the charts.
    charts: tuple[Chart, ...]
    times: TableColumn
    columns: tuple[TableColumn, ...]
    dates: Calendar | None  # If a column of dates follows the times.
    about: Text | None = field(default=None, kw_only=True)  # What it is, if it is not one of the study's own runs.


@dataclass(frozen=True)
class ValuesRun(RunContent):
    constants: tuple[Amount, ...]  # Their labels include their units.
    why_not_live: Text | None


@dataclass(frozen=True)
class LiveRun(RunContent):
    live: LiveSheet
    constants: Mapping[str, str]  # The heading of each, in the order of the file.
    peak_times: frozenset[str]
    table_rows: int  # Those that the file asks for, which may be more than the sheet's steps.


@dataclass(frozen=True)
class ListedRun(ValuesRun):
    """Its own sheet is values. It is live on a shared sheet, while it is chosen from that sheet's list."""

    live: LiveSheet
    peak_times: frozenset[str]
    list_number: int


@dataclass(frozen=True)
class RunList:
    """The runs that share a sheet, which opens with the first."""

    number: int  # From 1.
    indices: tuple[int, ...]
    names: tuple[str, ...]


@dataclass(frozen=True)
class SharedRun(LiveRun):
    """A sheet that is whichever run is chosen."""

    run_list: RunList
    listed: tuple[LiveSheet, ...]


@dataclass(frozen=True)
class SummaryRow:
    """One result, for each of the runs on Summary."""

    label: str
    unit: str
    notation: Notation
    amounts: tuple[Amount | None, ...]  # None for a run that has no such result.
    spreads: tuple[str, ...]
    spread_label: str
    is_compared: bool  # Its change from the first run is given too.


@dataclass(frozen=True)
class MemberColumn:
    heading: str
    run_position: int  # Among the runs on Summary.
    amounts: tuple[Amount | None, ...]


@dataclass(frozen=True)
class MemberTable:
    """On Summary, with a row for each member of a group."""

    title: str
    kinds: str
    labels: tuple[str, ...]
    columns: tuple[MemberColumn, ...]
    note: str


@dataclass(frozen=True)
class SummaryTable:
    headings: tuple[str, ...]  # One for each of the first few runs with a sheet.
    rows: tuple[SummaryRow, ...]
    note: str
    is_long: bool
    central_runs: int = 0  # So many of the columns, at the end, are of central runs.
    run_lists: tuple[RunList, ...] = ()


class InputUse(NamedTuple):
    """Of a row of Inputs."""

    shaded: frozenset[int]  # The value columns in which a number changes something at once.
    remark: str  # Why another is not shaded, or what a number would take the place of.


class Range(NamedTuple):
    """None is no limit."""

    low: float | None
    high: float | None


@dataclass(frozen=True)
class Target:
    """A peak of the first run, for Excel's Solver to lower by changing an input."""

    peak: Amount
    goal: float
    input_name: str
    input_row: int  # Among the rows of Inputs.
    input_column: int  # Among its value columns.
    allowed: Range


class StoredCell(NamedTuple):
    row: int
    column: int
    text: str
    exact: bool


@dataclass(frozen=True)
class StoredFile:
    delimiter: str
    rows: tuple[tuple[StoredCell, ...], ...]
    merges: tuple[tuple[StoredCell, int, int], ...]  # A merged cell, and the last row and column that it covers.


@dataclass(frozen=True)
class Rebuild:
    """What building from the workbook needs, beside its Inputs."""

    decimal_mark: str | None
    files: Mapping[str, StoredFile]  # Models, by their relative path.
    excerpts: Mapping[str, Mapping[str, object]]  # Of data files, likewise, and ready for JSON.
    translations: Sequence[object] = ()  # Of the user's words. They too are ready for JSON.


@dataclass(frozen=True)
class SeriesBlock:
    """A series from a file, on the sheet of such inputs."""

    rows: FileRows
    source: str  # Its name, its file and what chose its rows, a line each.
    dates: Calendar | None


@dataclass(frozen=True)
class TableSheet:
    title: str
    tables: tuple[Table, ...]


@dataclass(frozen=True)
class WorkbookContent:
    report: Report
    notes: tuple[str, ...]  # On the workbook itself. They follow the report's.
    summary: SummaryTable
    inputs: Inputs
    ranges: tuple[Range, ...]  # Of each row of `inputs`.
    uses: tuple[InputUse, ...]  # Likewise.
    defined_names: Mapping[str, str]  # Of the constants.
    target: Target | None
    runs: tuple[ValuesRun | LiveRun, ...]
    table_sheets: tuple[TableSheet, ...]
    rebuild: Rebuild
    outlook: OutlookContent | None = None  # Of a forecast. Its rows then stand in for `summary`.
    series: tuple[SeriesBlock, ...] = ()
    blocks: tuple[Block, ...] = ()
    grids: tuple[HeatMap, ...] = ()
    member_tables: tuple[MemberTable, ...] = ()
