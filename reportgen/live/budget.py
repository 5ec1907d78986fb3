"""Which runs get a sheet, and which of those are live."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.live.build import lengthened, live_sheet
from reportgen.live.central_run import behind_the_medians, can_have_a_central_run, central_run
from reportgen.live.constants import holding
from reportgen.live.inputs import Inputs
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.precision import has_many_members
from reportgen.live.sharing import shape_of
from reportgen.live.sheet import LiveSheet, RunSheet
from reportgen.solvers.common import SolverError
from reportgen.text import Text

# In formulas, of which 100,000 take about 2 MB.
USUAL_BUDGET = 104_000  # Room for two scenarios of a hospital's outbreak. Past it, runs share a sheet if they can.
SHEET_BUDGET = 200_000  # A run that cannot be changed is worse than a large file.
WORKBOOK_BUDGET = 350_000  # Much more would not go by mail.
FOR_MANY_MEMBERS = 2.5  # Each is so many times larger for such a model: sixteen ages of a hospital fit.
_PAST_THE_BUDGET = Text("accurate steps would go past the workbook's budget of formulas")
# Where some runs have no sheet, Summary says so.
SHEETS_FOR_ALL, MOST_SHEETS, SHEETS_OF_A_SWEEP = 12, 100, 6


def central_runs(study: SolvedStudy) -> SolvedStudy:
    """The study again, with its central run in place of each run of uncertain inputs that has a sheet."""
    uncertain = [index for index in _runs_with_sheets(study) if can_have_a_central_run(study.runs[index])]
    central = {index: central_run(study.runs[index]) for index in uncertain}
    return SolvedStudy(study.plan, [central.get(index) or run for index, run in enumerate(study.runs)])


def run_sheets(study: SolvedStudy, central: SolvedStudy, inputs: Inputs) -> list[RunSheet]:
    """Those of the runs, and then those of their central runs."""
    factor = FOR_MANY_MEMBERS if has_many_members(study.runs[0].model) else 1
    most_a_sheet = round(factor * SHEET_BUDGET)
    sheets: list[RunSheet] = []
    for index in _runs_with_sheets(study):
        has_uneven = any(sheet.live and sheet.live.steps.bend for sheet in sheets)  # Then it may share that sheet.
        sheets.append(_run_sheet(study, index, inputs, most_a_sheet, prefers_uneven=has_uneven))
    sheets += [
        _central_sheet(study, central, sheet.index, inputs, most_a_sheet)
        for sheet in sheets
        if central.runs[sheet.index] is not study.runs[sheet.index]
    ]
    claims = study.telling.by_claim(dict.fromkeys(sheet.index for sheet in sheets))
    by_claim = sorted(enumerate(sheets), key=lambda each: claims.index(each[1].index))
    live = {place: sheet.live for place, sheet in by_claim if sheet.live}
    # A sheet has one column of dates, and says whether it is a central run.
    shapes = {
        place: (shape_of(each), study.runs[sheets[place].index].model.calendar, sheets[place].is_central)
        for place, each in live.items()
    }
    placed = _placed(live, shapes, factor, may_share=not any(run.forecast for run in study.runs))
    for place in live.keys() - {place for places in placed for place in places}:
        sheets[place] = replace(sheets[place], live=None, why_not=_PAST_THE_BUDGET)
    for number, places in enumerate((each for each in placed if len(each) > 1), 1):
        for turn, place in enumerate(places):
            sheets[place] = replace(sheets[place], shared_sheet=number, opens_it=not turn)
        first, rows = sheets[places[0]], max(live[place].grid.rows for place in places)
        sheets[places[0]] = _long_enough(first, central if first.is_central else study, inputs, rows)
    return _without_dead_central_runs(sheets)


def _placed(
    live: Mapping[int, LiveSheet], shapes: Mapping[int, Hashable], factor: float, *, may_share: bool
) -> list[list[int]]:
    """The runs on each sheet of formulas. Past the budget, a run joins the last sheet of its shape, if there is one."""
    placed: list[list[int]] = []
    last_of_shape: dict[Hashable, list[int]] = {}
    for place, sheet in live.items():
        total = sheet.formulas + sum(max(live[each].formulas for each in places) for places in placed)
        shape = shapes[place]
        alike = last_of_shape.get(shape) if may_share else None
        spares_the_first = alike == [0] and total <= SHEET_BUDGET  # Summary compares the others with it.
        if alike and total > factor * USUAL_BUDGET and not spares_the_first:
            alike.append(place)
        elif total <= factor * WORKBOOK_BUDGET:
            placed.append([place])
            last_of_shape[shape] = placed[-1]
    return placed


def _long_enough(sheet: RunSheet, study: SolvedStudy, inputs: Inputs, rows: int) -> RunSheet:
    """The first run of a shared sheet is the one that it opens with, so its table must have room for any other's."""
    assert sheet.live
    with suppress(NotLiveError), np.errstate(all="ignore"):
        longer = lengthened(sheet.live, study.runs[sheet.index], study.trajectory(sheet.index), inputs, rows)
        if shape_of(longer) == shape_of(sheet.live):
            return replace(sheet, live=longer)
    return sheet


def _central_sheet(study: SolvedStudy, central: SolvedStudy, index: int, inputs: Inputs, budget: int) -> RunSheet:
    sheet, run = _run_sheet(central, index, inputs, budget), study.runs[index]
    if sheet.live:
        watches = holding(sheet.live.watches, inputs, run, behind_the_medians(run.model))
        sheet = replace(sheet, live=replace(sheet.live, watches=watches))
    return replace(sheet, is_central=True)


def _without_dead_central_runs(sheets: list[RunSheet]) -> list[RunSheet]:
    """A central run is there only to be changed. If it cannot be, the sheet of its samples says why."""
    reasons = {
        sheet.index: Text("the inputs are uncertain, and at their medians {reason}", reason=sheet.why_not)
        for sheet in sheets
        if sheet.is_central and not sheet.live
    }
    kept = (sheet for sheet in sheets if sheet.live or not sheet.is_central)
    return [replace(sheet, why_not=reasons.get(sheet.index, sheet.why_not)) for sheet in kept]


def _runs_with_sheets(study: SolvedStudy) -> list[int]:
    """Every run of a small study; of a large one, those that the author names, or a few that tell most."""
    every = range(len(study.runs))
    if len(every) <= SHEETS_FOR_ALL:
        return list(every)
    named = study.telling.named
    without_names = {run.scenario for run in study.runs} - {study.runs[index].scenario for index in named}
    wanted = len(named) + len(without_names) if named else max(SHEETS_OF_A_SWEEP, len(without_names))
    return study.telling.chosen(every, min(wanted, MOST_SHEETS))


def _run_sheet(
    study: SolvedStudy, index: int, inputs: Inputs, budget: int, *, prefers_uneven: bool = False
) -> RunSheet:
    run = study.runs[index]
    if run.model.method.is_random:
        return RunSheet(index, None, Text("the run is random"))
    if run.is_uncertain:
        return RunSheet(index, None, Text("the inputs are uncertain"))
    try:
        with np.errstate(all="ignore"):
            live = live_sheet(run, study.trajectory(index), inputs, budget, prefers_uneven=prefers_uneven)
        return RunSheet(index, live)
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
        return _PAST_THE_BUDGET
    if obstacle is Obstacle.DELAY:
        return Text("a delay is shorter than a step, or a row reads its own past")
    if obstacle is Obstacle.EXCEL_LIMIT:
        return Text("a formula would be longer than Excel allows (give parts of it rows of their own)")
    return Text("a spreadsheet cannot repeat this calculation reliably")
