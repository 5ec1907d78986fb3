"""Which runs get a sheet, and which of those are live."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.live.build import live_sheet
from reportgen.live.inputs import Inputs
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.precision import has_many_members
from reportgen.live.sheet import RunSheet
from reportgen.solvers.common import SolverError
from reportgen.text import Text

FORMULA_BUDGET = 104_000  # About 2 MB: room for two scenarios of a hospital's outbreak.
FIRST_RUN_BUDGET = 200_000  # A workbook with nothing live is worse than a large one.
FOR_MANY_MEMBERS = 2.5  # Both are so many times larger for such a model: sixteen ages of a hospital fit.
# Where some runs have no sheet, Summary says so.
SHEETS_FOR_ALL, MOST_SHEETS, SHEETS_OF_A_SWEEP = 12, 100, 6


def run_sheets(study: SolvedStudy, inputs: Inputs) -> list[RunSheet]:
    """The budget is spent on the runs in order."""
    sheets: list[RunSheet] = []
    factor = FOR_MANY_MEMBERS if has_many_members(study.runs[0].model) else 1
    budget = round(factor * FORMULA_BUDGET)
    for index in _runs_with_sheets(study):
        sheet = _run_sheet(study, index, inputs, budget if sheets else round(factor * FIRST_RUN_BUDGET))
        sheets.append(sheet)
        budget -= sheet.live.formulas if sheet.live else 0
    return sheets


def _runs_with_sheets(study: SolvedStudy) -> list[int]:
    """Every run of a small study; of a large one, those that the author names, or a few that tell most."""
    every = range(len(study.runs))
    if len(every) <= SHEETS_FOR_ALL:
        return list(every)
    named = study.telling.named
    without_names = {run.scenario for run in study.runs} - {study.runs[index].scenario for index in named}
    wanted = len(named) + len(without_names) if named else max(SHEETS_OF_A_SWEEP, len(without_names))
    return study.telling.chosen(every, min(wanted, MOST_SHEETS))


def _run_sheet(study: SolvedStudy, index: int, inputs: Inputs, budget: int) -> RunSheet:
    run = study.runs[index]
    if run.model.method.is_random:
        return RunSheet(index, None, Text("the run is random"))
    if run.is_uncertain:
        return RunSheet(index, None, Text("the inputs are uncertain"))
    try:
        with np.errstate(all="ignore"):
            return RunSheet(index, live_sheet(run, study.trajectory(index), inputs, budget))
    except NotLiveError as error:
        return RunSheet(index, None, _reason(run, error.obstacle))
    except (SolverError, RecursionError):
        return RunSheet(index, None, _reason(run, Obstacle.NO_FORMULA))


def _reason(run: Outcome, obstacle: Obstacle) -> Text:
    if obstacle is Obstacle.EVENTS_ON_STATES:
        return Text("the states set off events, at times that a spreadsheet cannot work out")
    if run.accuracy.was_stiff:
        return Text("the model is stiff")
    if obstacle is Obstacle.BUDGET:
        return Text("accurate steps would go past the workbook's budget of formulas")
    if obstacle is Obstacle.DELAY:
        return Text("a delay is shorter than a step, or a row reads its own past")
    if obstacle is Obstacle.EXCEL_LIMIT:
        return Text("a formula would be longer than Excel allows (give parts of it rows of their own)")
    return Text("a spreadsheet cannot repeat this calculation reliably")
