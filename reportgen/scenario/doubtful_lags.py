"""Calls of LAG that are valid, but probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.formula import names
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, substitute
from reportgen.model.lags import given_before, start_values
from reportgen.model.model import Flow
from reportgen.scenario.known_constants import known_value
from reportgen.scenario.variants import Variant
from reportgen.text import Text

_WHOLE_STEP = 1e-9  # Of a step: the rounding in a lag that is calculated.


def doubtful_lags(variant: Variant) -> Iterator[Text]:
    model = variant.model
    if model.lags:
        for flow in model.flows:
            yield from _leaving_before_arriving(flow, variant)
    if model.next_values:
        yield from _between_steps(variant)


def _leaving_before_arriving(outflow: Flow, variant: Variant) -> Iterator[Text]:
    model = variant.model
    graph = model.graph()
    read = graph.leaves(outflow.rate)
    lags = [lag for lag in model.lags if lag in read and given_before(model, lag) is None]
    for lag in lags:
        series, delay = model.lags[lag]
        for state, _ in outflow.key.takes:
            inflows = [graph.resolved(flow.rate) for flow in model.flows if flow.change(state) > 0]
            if graph.resolved(series) not in inflows:
                continue
            starts_empty = known_value(Name(names.initial(state)), variant) == 0
            leaves_at_once = known_value(substitute(outflow.rate, start_values(model)), variant) > 0
            if np.any(starts_empty & leaves_at_once & (known_value(delay, variant) > 0)):
                yield Text(
                    "{cell}: {state} starts at 0, but {lag} takes from it from the start, as if there had been "
                    "arrivals before. If there were none, write {mended}.",
                    cell=outflow.cell.shown_address,
                    state=state,
                    lag=lag,
                    mended=f"LAG({as_text(series)}, {as_text(delay)}, 0)",
                )


def _between_steps(variant: Variant) -> Iterator[Text]:
    for lag, (_, delay) in variant.model.lags.items():
        steps = known_value(delay, variant)
        steps = steps[np.isfinite(steps)]
        if np.any(np.abs(steps - np.round(steps)) > _WHOLE_STEP):
            yield Text(
                "{cell}: a map has values only at whole steps, but {lag} looks back to a time between two of them. "
                "Make the lag a whole number.",
                cell=variant.model.cell_of(lag).shown_address,
                lag=lag,
            )
