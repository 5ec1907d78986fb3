"""Scenarios that look like what-ifs, but change what has already happened."""

from __future__ import annotations

from dataclasses import replace

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.text import Text


def with_other_pasts_named(runs: list[Outcome]) -> list[Outcome]:
    """Each is fitted to the data afresh, so the beliefs bend to undo most of the change."""
    first_by_data: dict[tuple[object, ...], Outcome] = {}
    named = []
    for run in runs:
        if run.forecast:
            observed = (each.observed for each in run.forecast.series.values())
            data = (run.forecast.as_of, *((each.series, each.cells[-1]) for each in observed))
            first = first_by_data.setdefault(data, run)
            if first.forecast and first.forecast.history != run.forecast.history and run.scenario != first.scenario:
                run = replace(run, remarks=(*run.remarks, _fitted_afresh(run, first)))
        named.append(run)
    return named


def _fitted_afresh(run: Outcome, first: Outcome) -> Remark:
    text = Text(
        "'{scenario}' has the data of '{first}' but differs from it before as_of, so it is fitted afresh, which undoes "
        "most of the change. To ask what would happen if you act now, write the change as IF(t > as_of, 70%, 100%).",
        scenario=run.scenario,
        first=first.scenario,
    )
    return warning(text, run.scenario)
