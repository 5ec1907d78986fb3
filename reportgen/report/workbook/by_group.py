"""Summary's tables with a row for each member of a group."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.report.breakdown import figures_of
from reportgen.report.document.workbook import Amount, MemberColumn, MemberTable
from reportgen.report.members import as_heading
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.by_group import Column, layouts
from reportgen.report.workbook.amounts import notation_of
from reportgen.text import Text


def member_tables(study: ReportedStudy, indices: Sequence[int]) -> Iterator[MemberTable]:
    """`indices` are those of the runs on Summary."""
    for layout in layouts(study, indices):
        rows = layout.rows(study.say(Text("Total")))
        columns = []
        for column, names in zip(layout.columns, zip(*rows.values(), strict=True), strict=True):
            amounts = _amounts(study, column)
            in_order = tuple(amounts.get(name or "") for name in names)
            columns.append(MemberColumn(column.heading, indices.index(column.run_index), in_order))
        yield MemberTable(layout.title, as_heading(layout.kinds), tuple(rows), tuple(columns), layout.note)


def _amounts(study: ReportedStudy, column: Column) -> dict[str, Amount]:
    words = study.words(study.runs[column.run_index])
    return {
        name: Amount(name, "", "", value, notation_of(words, like), words.no_answer(like))
        for name, (like, value) in figures_of(study, column.breakdown, column.run_index).items()
    }
