"""The observations that a forecast rests on: those of its own past, and nothing later."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.core.observations import past_observations
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.inference.forecast import screening
from reportgen.errors import Cell
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.model.model import Model
from reportgen.model.observed import Observed, Scatter
from reportgen.text import Text

WIDE_RANGE = 3.0  # Positive data that span so large a factor are taken to scatter in proportion.


@dataclass(frozen=True)
class History:
    """Of one series."""

    recorded: Observed  # Every row of the run's past.
    used: Observed  # Without those that were set aside.
    scatter: Scatter
    spacing: float
    weekly_pattern: Array | None = None  # (7,): what is reported on each day of the week, over the day's true value.
    strays: tuple[Cell, ...] = ()
    doubted_from: float = np.inf  # From this time on, the observations look incomplete.

    @property
    def series(self) -> str:
        return self.recorded.series

    @property
    def known_size(self) -> float | None:
        return self.recorded.noise.size if self.recorded.noise else None

    def reported_share(self, times: Array) -> Array:
        return np.ones(len(times)) if self.weekly_pattern is None else self.weekly_pattern[screening.weekdays(times)]

    def since(self, time: float) -> History:
        return replace(self, used=self.used.between(time, np.inf))

    def without_doubted(self) -> History:
        return replace(self, used=self.used.where(self.used.times < self.doubted_from))


def histories_of(model: Model, settings: RunSettings, values: Values) -> tuple[list[History], list[Remark]]:
    histories, remarks = [], []
    for observed in past_observations(model, settings, values):
        if not len(observed.times):
            text = Text(
                "{cell}: {series} has no observation between the start of the run and as_of, so the data say nothing "
                "of it.",
                cell=model.setting_cell("data").shown_address,
                series=observed.series,
            )
            remarks.append(warning(text, observed.series))
            continue
        spacing = observed.spacing or settings.output_step
        history = _screened(History(observed, observed, _scatter_of(observed), spacing), model)
        histories.append(history)
        remarks += _on_screening(history, model)
    return histories, remarks


def _scatter_of(observed: Observed) -> Scatter:
    values = observed.values
    if observed.noise:
        return observed.noise.scatter
    if (values >= 0).all() and (values == np.rint(values)).all():
        return Scatter.COUNTS
    return Scatter.RELATIVE if 0 < WIDE_RANGE * values.min() < values.max() else Scatter.CONSTANT


def _screened(history: History, model: Model) -> History:
    """For the faults that reported figures have. Only amounts can have them, and only one row for each time."""
    times, values = history.recorded.times, history.recorded.values
    are_counts = history.scatter is Scatter.COUNTS
    if not (are_counts or (values > 0).all()) or (np.diff(times) == 0).any():
        return history
    is_daily = model.calendar.unit == "day" and history.spacing == 1
    if is_daily:
        history = replace(history, weekly_pattern=screening.weekly_pattern(times, values))
    reported = history.recorded.where(history.reported_share(times) > screening.LEAST_SHARE)
    reports = screening.Reports(reported.values, history.reported_share(reported.times), are_counts)
    last_zeros = len(reported.values) - len(np.trim_zeros(reported.values, "b"))  # Perhaps days that are yet to come.
    first_short = reports.first_incomplete(among_last=max(screening.WEEK if is_daily else 1, last_zeros))
    is_stray = reports.strays()
    if first_short is not None:
        is_stray[first_short:] = False
        history = replace(history, doubted_from=float(reported.times[first_short]))
    return replace(history, used=reported.where(~is_stray), strays=reported.where(is_stray).cells)


def _on_screening(history: History, model: Model) -> Iterator[Remark]:
    recorded, series = history.recorded, history.series
    if history.doubted_from < np.inf:
        text = Text(
            "{cell}: the last data for {series} fall so suddenly that they look incomplete. Half of the samples leave "
            "them out, which widens the range. If they are not yet final, remove them or set as_of earlier.",
            cell=recorded.between(history.doubted_from, np.inf).cells[0].shown_address,
            series=series,
        )
        yield Remark(text, series, is_warning=True, belongs_in_headline=True)
    if history.strays:
        text = Text(
            "{cells}: {series} is so far from its neighbours there that it is taken for a fault of reporting, and "
            "left out.",
            cells=tuple(cell.shown_address for cell in history.strays),
            series=series,
        )
        yield Remark(text, series)
    if history.weekly_pattern is not None:
        text = Text(
            "{series} follows the day of the week, from {lowest}% to {highest}% of its weekly mean. The forecast of "
            "its counts does too.",
            series=series,
            lowest=round(100 * history.weekly_pattern.min()),
            highest=round(100 * history.weekly_pattern.max()),
        )
        yield Remark(text, series)
