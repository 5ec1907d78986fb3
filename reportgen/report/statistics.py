"""The statistics that go with an uncertain value or column, as tables list them."""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.text import Text


class Statistic(StrEnum):
    """Each is spelt as in JSON and CSV."""

    SD = "sd"
    P05 = "p05"
    P95 = "p95"
    ANSWERED = "answered"
    STANDARD_ERROR = "se"


TITLES = {
    Statistic.SD: Text("standard deviation"),
    Statistic.P05: Text("5% point"),
    Statistic.P95: Text("95% point"),
    Statistic.ANSWERED: Text("share answered"),
    Statistic.STANDARD_ERROR: Text("standard error"),
}


def statistics_of(run: Outcome, name: str) -> dict[Statistic, float]:
    """Of a constant or result. Empty for what is certain."""
    if name in run.standard_errors:
        return {Statistic.STANDARD_ERROR: run.standard_errors[name]}
    if spread := run.spread.get(name):
        return {
            Statistic.SD: spread.sd,
            Statistic.P05: spread.p05,
            Statistic.P95: spread.p95,
            Statistic.ANSWERED: spread.answered,
        }
    return {}


def listed_statistics(run: Outcome) -> dict[str, dict[Statistic, float]]:
    """Of each of the file's rows that has any."""
    if not run.is_uncertain and not run.standard_errors:
        return {}
    return {name: statistics for name in run.model.listed if (statistics := statistics_of(run, name))}


class RunColumn(NamedTuple):
    name: str
    statistic: Statistic | None  # None for the values themselves, or their mean.
    values: Array


def columns_with_bands(run: Outcome) -> Iterator[RunColumn]:
    """The run's table, with the three columns of its band after each mean."""
    for name, values in run.table.items():
        yield RunColumn(name, None, values)
        if band := run.bands.get(name):
            yield RunColumn(name, Statistic.SD, band.sd)
            yield RunColumn(name, Statistic.P05, band.p05)
            yield RunColumn(name, Statistic.P95, band.p95)
