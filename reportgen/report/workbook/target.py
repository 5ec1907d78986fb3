"""What Excel's Solver is set up to do: where a peak has no closed form, to lower it by changing an input."""

from __future__ import annotations

import math
from dataclasses import replace

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.names import End
from reportgen.formula.tree import arguments
from reportgen.live.inputs import SHARED_COLUMN, InputRow, Inputs
from reportgen.live.sheet import LiveSheet
from reportgen.report.document.workbook import Amount, Range, Target
from reportgen.report.formatter import rounded, with_aside
from reportgen.report.quantities import read_by_rates
from reportgen.report.study import ReportedStudy
from reportgen.report.workbook.amounts import amount_of

GOAL_SHARE, GOAL_DIGITS = 0.8, 2  # Of the peak: a round example that is likely to be within reach.
LARGEST_LEVER = 100  # A larger input is probably a population, which nobody can change.


def solver_target(study: ReportedStudy, run: Outcome, live: LiveSheet, inputs: Inputs) -> Target | None:
    peak = _live_peak(study, run, live)
    if live.closed_form or peak is None or not math.isfinite(peak.value):
        return None
    column, driving = inputs.scenarios.index(run.scenario), read_by_rates(run.model)
    levers = [row for row in inputs.rows if row.name in driving and _can_be_changed(run, row, column)]
    if not levers:
        return None
    lever = min(levers, key=lambda row: _unlikeliness(run, row.name))
    return Target(
        peak=peak,
        goal=rounded(GOAL_SHARE * peak.value, GOAL_DIGITS),
        input_name=lever.name,
        input_row=inputs.rows.index(lever),
        input_column=column if column in lever.cells else SHARED_COLUMN,
        allowed=Range(_bound(run, lever.name, End.MIN), _bound(run, lever.name, End.MAX)),
    )


def _live_peak(study: ReportedStudy, run: Outcome, live: LiveSheet) -> Amount | None:
    """The first, with the value that its cell has."""
    for name in study.results:
        is_live_peak = live.is_live(name) and arguments(run.model.measure_behind(name), "PEAK")
        if is_live_peak and (amount := amount_of(study.words(run), name)):
            label = with_aside(amount.label, study.run_name(run) if len(study.runs) > 1 else "")
            return replace(amount, label=label, value=live.grid.singles[name].value)
    return None


def _can_be_changed(run: Outcome, row: InputRow, column: int) -> bool:
    """A plain number other than 0, which is not an initial value, and is not swept, sought or fitted."""
    if row.name not in run.model.listed or run.model.state_started_by(row.name) or row.name in run.inputs:
        return False
    if row.name in run.model.groups.members:  # One member's input is a poor lever on a total.
        return False
    cell = row.cells.get(column) or row.cells.get(SHARED_COLUMN)
    return bool(cell and cell.number and not cell.is_date)


def _unlikeliness(run: Outcome, name: str) -> tuple[bool, bool]:
    """An input with a maximum is probably a share, such as of contacts, and is the likeliest lever."""
    return run.model.bound_of(name, End.MAX) is None, abs(run.values[name]) > LARGEST_LEVER


def _bound(run: Outcome, name: str, end: End) -> float | None:
    bound = run.model.bound_of(name, end)
    value = run.values.get(bound, math.nan) if bound else math.nan
    return value if math.isfinite(value) else None
