"""A run of a sweep that cannot be solved is set aside, and the others of its task are solved without it.

All of that happens inside the task, so it is the same for any number of workers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.outcome import Accuracy, Outcome
from reportgen.analysis.core.parameters import constants, of_lanes
from reportgen.analysis.methods.failed_lanes import FailedLanesError
from reportgen.analysis.methods.failures import curve_refusal
from reportgen.analysis.methods.invariants import HUGE
from reportgen.analysis.run_task import prepared, run_task, swept_items
from reportgen.analysis.tasks import Task
from reportgen.errors import Problem, ScenarioError, problems_of
from reportgen.formula.functions import SEARCHES
from reportgen.model.model import Kind
from reportgen.solvers.common import Failure, SolverError

RUNAWAY_ERROR = 1e6  # Times the true range of a state.
RUNAWAY_GROWTH = 1e9  # Times the largest state at the start.

Found = dict[int, Outcome]  # By the run's place in its task.


def run_what_can_be(task: Task) -> list[Outcome]:
    """As `run_task`, but in a sweep a run that fails has an outcome that says so."""
    try:
        return run_task(task)
    except ScenarioError as error:
        if not task.variant.swept:
            raise
        whole = error
    every = list(range(task.size))
    found = _refused_at_once(task, every) if task.size > 1 else {}
    rest = [run for run in every if run not in found]
    if not found:
        found = _after_failure(task, every, whole)
    elif rest:
        found |= _solved(task, rest)
    if task.variant.model.method.is_random and not any(outcome.failure for outcome in found.values()):
        raise whole  # Other random numbers have passed the fault by, and it must not go untold.
    return [found[run] for run in every]


def with_runaways_failed(task: Task, outcomes: list[Outcome]) -> list[Outcome]:
    """Fixed steps may have blown up by the end, though not yet past what a float can hold."""
    if not (task.variant.swept and task.variant.model.method.has_step_error):
        return outcomes
    problems = map(_runaway, outcomes)
    return [failed_run(task, run, problem) if problem else outcomes[run] for run, problem in enumerate(problems)]


def _runaway(run: Outcome) -> Problem | None:
    """A huge state that the adaptive method agrees with is only fast growth. An error that is NaN is unknown."""
    if run.accuracy.error is None or run.accuracy.error < RUNAWAY_ERROR:
        return None
    sizes = np.abs([run.table[state] for state in run.model.states])
    is_huge = sizes > (HUGE if math.isnan(run.accuracy.error) else RUNAWAY_GROWTH * max(1, sizes[:, 0].max()))
    if not is_huge.any() or is_huge[:, 0].any():
        return None
    row, state = np.argwhere(is_huge.T)[0].tolist()
    error = SolverError(Failure.BLOWS_UP, float(run.table["t"][row]), state)
    return problems_of(curve_refusal(Batch(run.model, run.settings, run.inputs, size=1), error))[0]


def failed_run(task: Task, run: int, problem: Problem) -> Outcome:
    """It keeps the constants that were given. All that needs solving, seeking or drawing is NaN."""
    model, rows = task.variant.model, task.settings.rows()
    numbers = {name: float(values[run]) for name, values in task.variant.numbers.items()}
    unknown = {name: math.nan for name, quantity in model.quantities.items() if quantity.request}
    values = {name: float(value) for name, value in constants(model, unknown | numbers).items()}
    values |= {name: math.nan for name, quantity in model.quantities.items() if quantity.kind is Kind.RESULT}
    return Outcome(
        model=model,
        settings=task.settings,
        scenario=task.scenario,
        swept=swept_items(task.variant, numbers, values, [name for name in values if math.isnan(values[name])]),
        inputs=numbers,
        values=values,
        table={"t": rows} | dict.fromkeys(model.columns, np.full(len(rows), np.nan)),
        remarks=(),
        accuracy=Accuracy(),
        uncertainty=None,
        fit=None,
        failure=problem,
    )


def _refused_at_once(task: Task, runs: list[int]) -> Found:
    """Those that the method refuses before it begins. If the others are too much work together, so is the file."""
    found = _refused_alone(task, runs)
    if rest := [run for run in runs if run not in found]:
        prepared(_part(task, rest))
    return found


def _refused_alone(task: Task, runs: list[int]) -> Found:
    try:
        prepared(_part(task, runs))
    except ScenarioError as error:
        return _by_halves(task, runs, _refused_alone) if len(runs) > 1 else _failed_alone(task, runs[0], error)
    return {}


def _solved(task: Task, runs: list[int]) -> Found:
    try:
        return dict(zip(runs, run_task(_part(task, runs)), strict=True))
    except ScenarioError as error:
        return _after_failure(task, runs, error)


def _after_failure(task: Task, runs: list[int], error: ScenarioError) -> Found:
    if len(runs) == 1:
        return _failed_alone(task, runs[0], error)
    found: Found = {}
    has_trials = task.variant.model.requests(SEARCHES)
    if isinstance(error, FailedLanesError) and error.lane_count == len(runs) * task.settings.replicates:
        at_fault = {} if has_trials else error.by_run
        found = {runs[place]: failed_run(task, runs[place], problem) for place, problem in at_fault.items()}
    # By halves, since a solver that stops at its first failure may have many more to find.
    return found | _by_halves(task, [run for run in runs if run not in found], _solved)


def _by_halves(task: Task, runs: list[int], find: Callable[[Task, list[int]], Found]) -> Found:
    found: Found = {}
    for half in (runs[: len(runs) // 2], runs[len(runs) // 2 :]):
        if half:
            found |= find(task, half)
    return found


def _failed_alone(task: Task, run: int, error: ScenarioError) -> Found:
    return {run: failed_run(task, run, problems_of(error)[0])}


def _part(task: Task, runs: Sequence[int]) -> Task:
    variant, chosen = task.variant, list(runs)
    part = replace(variant, numbers=of_lanes(variant.numbers, chosen), run_indices=variant.run_indices[chosen])
    return replace(task, variant=part)
