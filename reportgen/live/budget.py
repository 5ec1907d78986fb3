"""Which runs get a sheet, and which of those are live."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.live.build import LiveSheet, live_sheet
from reportgen.live.grid import NotLiveError
from reportgen.live.inputs import Inputs
from reportgen.solvers.common import SolverError
from reportgen.text import Text

FORMULA_BUDGET = 100_000
FIRST_RUN_BUDGET = 200_000  # A workbook with nothing live is worse than a large one.
MOST_SHEETS, MOST_SCENARIO_SHEETS, SHEETS_OF_A_SWEEP = 12, 100, 4


@dataclass(frozen=True)
class RunSheet:
    place: int
    live: LiveSheet | None
    why_not: Text | None = None


def run_sheets(study: SolvedStudy, inputs: Inputs) -> list[RunSheet]:
    """Every run of a small study; of a large one, the first run of each scenario, and a few from across a sweep."""
    places = list(range(len(study.runs)))
    if len(places) > MOST_SHEETS:
        firsts = {run.scenario: place for place, run in reversed(list(enumerate(study.runs)))}
        across = np.linspace(0, len(places) - 1, max(0, SHEETS_OF_A_SWEEP + 1 - len(firsts))).round().astype(int)
        places = sorted({*firsts.values(), *across.tolist()})
    sheets, budget = list[RunSheet](), FORMULA_BUDGET
    for place in places[:MOST_SCENARIO_SHEETS]:
        run = study.runs[place]
        try:
            if run.is_uncertain:
                raise NotLiveError
            with np.errstate(all="ignore"):
                sheet = live_sheet(run, study.trajectory(place), inputs, budget if sheets else FIRST_RUN_BUDGET)
            sheets.append(RunSheet(place, sheet))
            budget -= sheet.formulas
        except (NotLiveError, SolverError, RecursionError) as error:
            sheets.append(RunSheet(place, None, _reason(run, error)))
    return sheets


def _reason(run: Outcome, error: Exception) -> Text:
    if run.model.method.is_random:
        return Text("the run is random")
    if run.is_uncertain:
        return Text("the inputs are uncertain")
    if run.accuracy.was_stiff:
        return Text("the model is stiff")
    if error.args == ("budget",):
        return Text("accurate steps would go past the workbook's budget of formulas")
    if error.args == ("long",):
        return Text("a formula would be longer than Excel allows (give parts of it rows of their own)")
    return Text("a spreadsheet cannot repeat this calculation reliably")
