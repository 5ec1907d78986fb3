"""A series' capacity: the constant that a result tests it against, or that a chart row draws with it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.model.model import Kind, Model
from reportgen.report.charts.selecting import is_selected


class Capacity(NamedTuple):
    series: str
    name: str
    is_inclusive: bool = False  # The test is >=, which also holds for a ward that is just full.


def capacities_of(run: Outcome, charts: Sequence[ChartRequest]) -> dict[str, Capacity]:
    """By series. `charts` are the scenario file's own, which count before its model's."""
    model = run.model
    rows = [request for request in (*charts, *model.charts) if is_selected(request, run)]
    found: dict[str, Capacity] = {}
    for capacity in (*_tested(model), *_drawn(model, rows)):
        quantity = model.quantities.get(capacity.name)
        is_constant = quantity and quantity.shown and quantity.kind is Kind.CONSTANT and not quantity.is_date
        if is_constant and capacity.series in model.columns and math.isfinite(run.values[capacity.name]):
            found.setdefault(capacity.series, capacity)
    return found


def passing_in(model: Model, result: str) -> Capacity | None:
    """For a result that only asks whether a series passes a level, or when it first does."""
    if first := arguments(model.measure_behind(result), "FIRST_TIME"):
        return _comparison(first[0])
    if result in model.quantities and (test := _comparison(model.quantities[result].tree)):
        match arguments(model.measure_behind(test.series), "PEAK"):
            case (Name() as series,):
                return test._replace(series=series.name)
    return None


def _tested(model: Model) -> Iterator[Capacity]:
    for name in model.shown(Kind.RESULT):
        lasting = arguments(model.measure_behind(name), "TIME_WHILE")
        if capacity := _comparison(lasting[0]) if lasting else passing_in(model, name):
            yield capacity


def _comparison(test: Node) -> Capacity | None:
    match arguments(test, ">", ">=") or arguments(test, "<", "<=")[::-1]:
        case (Name() as above, Name() as below):
            return Capacity(above.name, below.name, is_inclusive=bool(arguments(test, ">=", "<=")))
    return None


def _drawn(model: Model, rows: Sequence[ChartRequest]) -> Iterator[Capacity]:
    """Beside several series, there is no telling whose a constant is."""
    for request in rows:
        series = [name for name in request.names if name in model.columns]
        if request.style is ChartStyle.LINES and not request.against and len(series) == 1:
            yield from (Capacity(series[0], name) for name in request.names if name not in series)
