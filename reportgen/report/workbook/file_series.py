"""The series from files that a workbook shows as inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.file_series import FileRows
from reportgen.live.file_inputs import series_in
from reportgen.report.document.workbook import SeriesBlock, excel_calendar
from reportgen.report.study import ReportedStudy
from reportgen.text import Text


def series_blocks(study: ReportedStudy, shown: Sequence[FileRows]) -> Iterator[SeriesBlock]:
    readers = {rows: (name, model) for model in reversed(study.models) for name, rows in model.file_series.items()}
    for rows in shown:
        name, model = readers[rows]
        source = "\n".join([name, rows.origin.path, *rows.origin.chosen_by])
        yield SeriesBlock(rows, source, excel_calendar(model.calendar, float(rows.times[0])))


def series_left_out(study: ReportedStudy, shown: Sequence[FileRows]) -> Iterator[Text]:
    count = len(series_in(study.models))
    if len(shown) < count:
        yield Text(
            "Series from files with their numbers on a sheet: {shown} of {count}. The others are kept for a rebuild.",
            shown=len(shown),
            count=count,
        )
