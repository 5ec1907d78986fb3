"""Past its ends a series from a file holds its end value. For more than one row's length, that is a guess."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.text import Text

ROUNDING = 1e-9  # Of the span.


def past_the_ends(model: Model, settings: RunSettings) -> Iterator[Remark]:
    slack, in_words = ROUNDING * settings.length, model.calendar.in_words
    for name, rows in model.file_series.items():
        cell, first, last = model.cell_of(name).shown_address, float(rows.times[0]), float(rows.times[-1])
        if first - settings.start > _row_length(rows.times[:2], rows.spacing) + slack:
            text = Text(
                "{cell}: the rows of '{name}' begin at {first}, but the run begins at {start}. Until then it is taken "
                "to be {value}, its first value. Add rows, or start later.",
                cell=cell,
                name=name,
                first=in_words(first),
                start=in_words(settings.start),
                value=float(rows.values[0]),
            )
            yield warning(text, name)
        if settings.end - last > _row_length(rows.times[-2:], rows.spacing) + slack:
            text = Text(
                "{cell}: the rows of '{name}' end at {last}, but the run goes on to {end}. From then on it is taken "
                "to be {value}, its last value. Add rows, or end sooner.",
                cell=cell,
                name=name,
                last=in_words(last),
                end=in_words(settings.end),
                value=float(rows.values[-1]),
            )
            yield warning(text, name)


def _row_length(outermost: Array, usual: float) -> float:
    """No less than is usual, since a March follows a shorter February."""
    return max(float(outermost[-1] - outermost[0]), usual)
