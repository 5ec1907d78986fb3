"""A study's numbers for programs: what JSON and CSV are written from. NaN is no answer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from reportgen.formula.functions import Array

Row = dict[str, float | str]
Columns = dict[str, Array | Sequence[datetime | None]]


@dataclass(frozen=True)
class SteadyState:
    state: Mapping[str, float]
    stability: str
    period: float | None
    eigenvalues: tuple[complex, ...]


@dataclass(frozen=True)
class Probabilities:
    values: Array
    probabilities: Array


class FutureObservations(NamedTuple):
    times: Array
    dates: Sequence[datetime | None] | None  # None where the run has none.
    quantiles: Mapping[str, Array]


class ForecastData(NamedTuple):
    as_of: datetime | float
    series: Mapping[str, FutureObservations]


@dataclass(frozen=True)
class RunData:
    scenario: str
    swept: Mapping[str, float | str]
    method: str
    values: Mapping[str, float]
    spread: Mapping[str, Mapping[str, float]]  # By name, then by statistic.
    equilibria: tuple[SteadyState, ...] | None  # None if they were not looked for.
    distribution: Mapping[str, Probabilities] | None  # At t_end, for a random method.
    table: Mapping[str, Array]
    forecast: ForecastData | None
    failure: str | None  # Why it could not be solved.


class BifurcationData(NamedTuple):
    kind: str
    value: float
    state: Mapping[str, float]
    period: float | None


class DiagramData(NamedTuple):
    varied: str
    span: tuple[float, float]
    runs: tuple[int, ...]  # The indices of those that it holds for.
    points: tuple[BifurcationData, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class StudyData:
    title: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    runs: tuple[RunData, ...]
    answer: tuple[str, ...]
    diagrams: tuple[DiagramData, ...] = ()


@dataclass(frozen=True)
class FlatRun:
    keys: Row  # What tells the run from the others. No heading here is also one of `columns`.
    columns: Columns


@dataclass(frozen=True)
class FlatTables:
    summary: tuple[Row, ...]  # A row a run.
    runs: tuple[FlatRun, ...]
