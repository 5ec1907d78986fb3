"""What the formula of a mark, a span or a curve comes to in a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from reportgen.analysis.core.knots import knots_of
from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import FUNCTIONS, Array, evaluate, finite_or_nan
from reportgen.formula.tree import Name, Node, Number, arguments, rewrite, substitute
from reportgen.report.charts.curves import EVEN_INTERVALS
from reportgen.report.document.chart import ALONG_X, Stretch
from reportgen.report.study import ReportedStudy

AN_INSTANT = 1e-9  # Of the run. A test that holds or fails for no longer is only at its threshold.


def with_dates_as_times(run: Outcome, tree: Node) -> Node:
    """A date that does not exist, or that has no start_date to be counted from, has no answer."""
    calendar = run.model.calendar

    def as_time(node: Node) -> Node:
        parts = arguments(node, "DATE")
        if not parts:
            return node
        try:
            year, month, day = (int(value_in(run, part)) for part in parts)
            moment = datetime(year, month, day)
        except (ValueError, OverflowError):
            return Number(math.nan)
        return Number((moment - calendar.start) / timedelta(days=calendar.days) if calendar.start else math.nan)

    return rewrite(tree, as_time)


def value_in(run: Outcome, tree: Node) -> float:
    """Of a formula of constants and results: over samples, its mean. NaN if the run has no one value for it."""
    values = _worked_out(tree, {**_constants(run), **run.samples})
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def in_terms_of_x(run: Outcome, tree: Node, x: str) -> Node:
    """With `ALONG_X` for the name `x`, also within the rows that follow from it."""
    model = run.model
    has_an_x_of_its_own = "x" in model.quantities or "x" in model.states
    replacements: dict[str, Node] = {x: ALONG_X} if has_an_x_of_its_own else {x: ALONG_X, "x": ALONG_X}
    used = model.reach(tree.names)
    for name, quantity in model.quantities.items():  # Each comes after those that it reads.
        if name in used and name != x and not quantity.tree.names.isdisjoint(replacements):
            replacements[name] = substitute(quantity.tree, replacements)
    return substitute(tree, replacements)


def curve_in(run: Outcome, tree: Node, along: Array) -> Array:
    return np.broadcast_to(_worked_out(tree, {**_constants(run), ALONG_X.name: along}), along.shape)


def stretches_while(study: ReportedStudy, index: int, test: Node) -> tuple[Stretch, ...] | None:
    """The times at which a test holds, or None if it cannot be made. An uncertain run has only its table to go by."""
    run = study.runs[index]
    if not test.names <= {*_constants(run), *run.table, *run.model.quantities}:
        return None
    if run.is_uncertain:
        times = run.table["t"]
        tested = np.broadcast_to(_worked_out(test, {**_constants(run), **run.table}), times.shape)[:-1]
    else:
        trajectory = study.solved.trajectory(index)
        if trajectory.steps is not None:
            times = trajectory.steps
        else:
            times = np.union1d(knots_of(trajectory, test).times, np.linspace(*run.settings.span, EVEN_INTERVALS + 1))
        [tested] = trajectory.at([test], (times[:-1] + times[1:]) / 2, np.array(0))
    if np.isnan(tested).all():
        return None
    lasts = np.diff(times) > AN_INSTANT * run.settings.length
    starts, ends, holds = times[:-1][lasts], times[1:][lasts], np.abs(tested[lasts]) > 0
    changes = np.diff(holds.astype(int), prepend=0, append=0)
    return tuple(zip(starts[changes[:-1] > 0].tolist(), ends[changes[1:] < 0].tolist(), strict=True))


def _constants(run: Outcome) -> dict[str, float]:
    return {"t_start": run.settings.start, "t_end": run.settings.end, **run.values}


@np.errstate(all="ignore")
def _worked_out(tree: Node, values: Mapping[str, float | Array]) -> Array:
    if not (tree.names <= values.keys() and tree.functions <= FUNCTIONS.keys()):
        return np.array(math.nan)
    return finite_or_nan(evaluate(tree, {name: np.asarray(values[name], float) for name in tree.names}))


def name_in(tree: Node) -> str:
    """Empty, unless the formula is just a name."""
    return tree.name if isinstance(tree, Name) else ""
