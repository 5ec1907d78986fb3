"""One run as a live sheet. Under `auto`, its RK4 steps are made finer until it agrees with the solver."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.remarks import roughly
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.live.attempt import Attempt
from reportgen.live.inputs import Inputs
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.precision import has_many_members, precision_of
from reportgen.live.sheet import LiveSheet, Steps
from reportgen.live.switch_times import SwitchTimes, event_switch_times, switch_times
from reportgen.live.trial_steps import error_of_steps

FEWEST_STEPS = 180
MOST_TABLE_STEPS, USUAL_STEPS = 2000, 200  # Steps divide the table's rows, unless those are more than the first.
RETRIES = 2  # For results that lag behind the states. Some never agree, and are then left as values.
HEADROOM, MOST_GROWTH, GROWTH_IF_UNSTABLE = 1.05, 5, 4
WORTH_ROUND_TIMES = 1.25  # So many times the steps that are needed.
MOSTLY_COVERED = 2  # The span is at most so many times what a file's rows cover of it.
FIRST_BEND, UNEVEN_TRIES = 1e-4, 5
FEWEST_UNEVEN_COLUMNS_A_STATE = 7  # Time counts as one more.
ROOM_FOR_EDITS = 1.5  # So many times the rows that uneven steps take as built.
_ROUND_PARTS = sorted({digit * 10**power for digit in (1, 2, 4, 5, 8, 16, 25) for power in range(7)})


def live_sheet(
    run: Outcome, trajectory: Trajectory, inputs: Inputs, budget: int, *, prefers_uneven: bool = False
) -> LiveSheet:
    """Raises NotLiveError if no sheet within `budget` formulas agrees with the solver."""
    model = run.model
    if not set(model.file_series.values()) <= set(inputs.series):
        raise NotLiveError(Obstacle.BUDGET)
    switches = _switches_of(trajectory)
    if not model.method.is_adaptive:
        return Attempt(run, trajectory, inputs, switches, Steps(run.settings.step_count), budget).sheet
    can_be_uneven = model.states and not (model.events or model.retrospects or switches.frozen)
    if can_be_uneven and prefers_uneven:
        with suppress(NotLiveError):
            return _in_uneven_steps(run, trajectory, inputs, switches, budget)
    try:
        return _in_even_steps(run, trajectory, inputs, switches, budget)
    except NotLiveError as error:
        if error.obstacle is not Obstacle.BUDGET or not can_be_uneven or prefers_uneven:
            raise
    return _in_uneven_steps(run, trajectory, inputs, switches, budget)


def lengthened(sheet: LiveSheet, run: Outcome, trajectory: Trajectory, inputs: Inputs, rows: int) -> LiveSheet:
    """With spare rows, up to so many in all."""
    if rows <= sheet.grid.rows:
        return sheet
    steps = sheet.steps._replace(least_rows=rows)
    longer = Attempt(run, trajectory, inputs, _switches_of(trajectory), steps, sys.maxsize).sheet
    return replace(longer, watches=sheet.watches)


def _switches_of(trajectory: Trajectory) -> SwitchTimes:
    return switch_times(trajectory) if trajectory.model.method.is_adaptive else event_switch_times(trajectory.model)


def _table_steps(run: Outcome) -> int:
    steps = run.settings.row_count - 1
    return steps if steps <= MOST_TABLE_STEPS else USUAL_STEPS


def _in_uneven_steps(
    run: Outcome, trajectory: Trajectory, inputs: Inputs, switches: SwitchTimes, budget: int
) -> LiveSheet:
    """How many rows they take is known only afterwards, so each try has all that the budget could hold."""
    most_rows = budget // (FEWEST_UNEVEN_COLUMNS_A_STATE * (len(run.model.states) + 1))
    count, bend = max(_table_steps(run), FEWEST_STEPS), FIRST_BEND
    agreement = precision_of(run.model).states
    for _ in range(UNEVEN_TRIES):
        steps = Steps(count, bend, most_rows)
        attempt = Attempt(run, trajectory, inputs, switches, steps, sys.maxsize)
        if attempt.state_error <= agreement:
            used = len(set(attempt.grid.value(attempt.stepper.time).tolist()))
            rows = max(used, min(round(ROOM_FOR_EDITS * used), budget // attempt.grid.width))
            return Attempt(run, trajectory, inputs, switches, steps._replace(least_rows=rows), budget).sheet
        # The error falls as the fourth power of the step, and a bend as its cube.
        finer = min(HEADROOM * (attempt.state_error / agreement) ** 0.25, MOST_GROWTH)
        count, bend = math.ceil(count * finer), roughly(bend / finer**3)
    raise NotLiveError(Obstacle.BUDGET)


def _in_even_steps(
    run: Outcome, trajectory: Trajectory, inputs: Inputs, switches: SwitchTimes, budget: int
) -> LiveSheet:
    base = max([_table_steps(run), *_steps_between_rows(run)])
    agreement = precision_of(run.model).states
    wanted: float = FEWEST_STEPS
    if has_many_members(run.model):
        wanted = _likely_steps(trajectory, switches, base * _parts(wanted / base), agreement)
    best: Attempt | None = None
    retries = RETRIES
    just_enough: float = math.inf  # For the states alone, with no margin for the check cell's estimate.
    while True:
        steps = base * _parts(wanted / base)
        try:
            attempt = Attempt(run, trajectory, inputs, switches, Steps(steps), budget)
        except NotLiveError as error:
            if error.obstacle is Obstacle.UNSTABLE:
                wanted = GROWTH_IF_UNSTABLE * steps
                continue
            if best:
                return best.sheet
            if run.model.file_series and just_enough < steps:  # Over years of rows, that estimate is far too high.
                wanted, just_enough, retries = just_enough, math.inf, 0
                continue
            raise
        shortfall = max(attempt.state_error, attempt.estimate) / agreement
        if attempt.state_error <= agreement:
            if best is None or len(attempt.disagreeing) < len(best.disagreeing) or best.estimate > agreement:
                best = attempt
            if (shortfall <= 1 and not attempt.disagreeing) or not retries:
                return best.sheet
            retries -= 1
        if retries:
            just_enough = steps * HEADROOM * (attempt.state_error / agreement) ** 0.25
        # RK4's error falls as the fourth power of the step.
        wanted = steps * (min(HEADROOM * shortfall**0.25, MOST_GROWTH) if shortfall > 1 else 2)


def _likely_steps(trajectory: Trajectory, switches: SwitchTimes, steps: int, agreement: float) -> float:
    """From a trial with `steps`."""
    shortfall = (error_of_steps(trajectory, switches, steps) or 0.0) / agreement
    return steps * float(min(HEADROOM * shortfall**0.25, MOST_GROWTH) if shortfall > 1 else 1)


def _steps_between_rows(run: Outcome) -> Iterator[int]:
    """Steps end on the rows of a file in any case. If those are even, steps that divide them add the fewest others."""
    for rows in run.model.file_series.values():
        rows_in_the_run = rows.count_within(run.settings.span)
        if rows.spacing and run.settings.length / rows.spacing <= MOSTLY_COVERED * rows_in_the_run:
            yield round(run.settings.length / rows.spacing)


def _parts(wanted: float) -> int:
    """How many steps to make of each table row: a number that gives round times, if one is near."""
    round_parts = next(parts for parts in _ROUND_PARTS if parts >= wanted)
    return round_parts if round_parts <= WORTH_ROUND_TIMES * math.ceil(wanted) else math.ceil(wanted)
