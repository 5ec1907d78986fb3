"""Which series from files have their numbers on a sheet, as inputs."""

from __future__ import annotations

from collections.abc import Iterable

from reportgen import limits
from reportgen.formula.file_series import FileRows
from reportgen.model.model import Model


def series_in(models: Iterable[Model]) -> list[FileRows]:
    return list(dict.fromkeys(rows for model in models for rows in model.file_series.values()))


def those_that_fit(series: Iterable[FileRows]) -> tuple[FileRows, ...]:
    """Side by side on one sheet, which a rebuild must be able to read."""
    fitting: list[FileRows] = []
    for rows in series:
        longest = max(len(each.times) for each in (*fitting, rows))
        if len(fitting) < limits.SERIES_ON_A_SHEET and longest * (len(fitting) + 1) <= limits.SERIES_SHEET_ROWS:
            fitting.append(rows)
    return tuple(fitting)
