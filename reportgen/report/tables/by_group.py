"""The tables with a row for each member of a group: a column a figure, or with several runs a column a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reportgen.report.breakdown import Breakdown, breakdowns, figures_of
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.members import as_heading
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_COLUMNS = 4  # So that a table fits a phone, and Summary.
MOST_CHOSEN_FOR_RUNS = 2  # With several runs each figure takes a table, so we choose fewer.


class Column(NamedTuple):
    heading: str
    breakdown: Breakdown
    run_index: int


class Layout(NamedTuple):
    title: str
    kinds: str
    columns: list[Column]
    note: str

    def rows(self, total_label: str) -> dict[str, list[str | None]]:
        """For each row's label, the name of its figure in each column. The total comes first."""
        parts = [column.breakdown for column in self.columns]
        members = dict.fromkeys(member for part in parts for member in part.names)
        rows = {member: [part.names.get(member) for part in parts] for member in members}
        has_total = any(part.total for part in parts) and total_label not in rows
        return {total_label: [part.total for part in parts]} | rows if has_total else rows


def layouts(study: ReportedStudy, indices: Sequence[int]) -> Iterator[Layout]:
    """`indices` are those of the runs that can be shown."""
    found, say = breakdowns(study), study.say
    if len(study.runs) == 1:
        for kinds in dict.fromkeys(each.kinds for each in found):
            columns = [Column(each.heading, each, 0) for each in found if each.kinds == kinds]
            for start in range(0, len(columns), MOST_COLUMNS):
                yield Layout(say(Text("By {kinds}", kinds=kinds)), kinds, columns[start : start + MOST_COLUMNS], "")
        return
    shown, note = study.telling(indices, MOST_COLUMNS), ""
    if len(shown) < len(study.runs):
        note = say(Text("Runs shown here: {shown} of {count}.", shown=len(shown), count=len(study.runs)))
    for each in found if study.member_results else found[:MOST_CHOSEN_FOR_RUNS]:
        columns = [Column(study.run_name(study.runs[index]), each, index) for index in shown]
        yield Layout(say(Text("{label}, by {kinds}", label=each.heading, kinds=each.kinds)), each.kinds, columns, note)


def tables_by_group(study: ReportedStudy) -> Iterator[Table]:
    for layout in layouts(study, range(len(study.runs))):
        cells = [_cells(study, column) for column in layout.columns]
        rows = []
        for label, names in layout.rows(study.say(Text("Total"))).items():
            figures = (of_column.get(name or "", Value(DASH)) for of_column, name in zip(cells, names, strict=True))
            rows.append((Value(label), *figures))
        header = (as_heading(layout.kinds), *(column.heading for column in layout.columns))
        yield Table(layout.title, header, tuple(rows), note=layout.note)


def _cells(study: ReportedStudy, column: Column) -> dict[str, Value]:
    words = study.words(study.runs[column.run_index])
    figures = figures_of(study, column.breakdown, column.run_index)
    return {name: words.cell(like, value, words.spread(name)) for name, (like, value) in figures.items()}
