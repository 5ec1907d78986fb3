"""Carrying out all of a study's tasks: first those that stand alone, then those that take another's fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from reportgen.analysis.core.outcome import Fit, Outcome
from reportgen.analysis.failed_runs import failed_run, run_what_can_be, with_runaways_failed
from reportgen.analysis.run_task import in_order, run_task
from reportgen.analysis.tasks import Task
from reportgen.errors import Problem, ScenarioError, problems_of

# Applies a function to each item, here or in workers, and gives the answers in order.
RunAll = Callable[[Callable[[Any], list[Outcome]], Sequence[Any]], list[list[Outcome]]]


def run_study(tasks: Sequence[Task], run_all: RunAll) -> list[Outcome]:
    """The outcomes, in the order of the study's runs. Some may have failed, but not all."""
    alone = [task for task in tasks if task.fitted_run is None]
    outcomes = run_all(run_what_can_be, alone)
    if _have_all_failed(outcomes):
        raise _refusal_of(alone[0], outcomes[0][0])
    without_runaways = list(map(with_runaways_failed, alone, outcomes))
    if not _have_all_failed(without_runaways):  # If they have, the warnings of their step are all that is said.
        outcomes = without_runaways
    by_first_run = zip(alone, outcomes, strict=True)
    firsts = {task.first_run + int(task.variant.run_indices[0]): run for task, (run, *_) in by_first_run}
    if not any(run.fit for run in firsts.values()) and len(alone) == len(tasks):
        return _with_pasts_compared(in_order(alone, outcomes))
    from reportgen.analysis.what_if import with_rival_fits_compared

    with_fits = [(task, firsts[task.fitted_run]) for task in tasks if task.fitted_run is not None]
    outcomes += run_all(_run_what_if, [(task, run.fit or run.failure) for task, run in with_fits])
    runs = in_order([*alone, *(task for task, _ in with_fits)], outcomes)
    return _with_pasts_compared(with_rival_fits_compared(runs))


def _have_all_failed(outcomes: list[list[Outcome]]) -> bool:
    return all(run.failure for of_task in outcomes for run in of_task)


def _refusal_of(task: Task, run: Outcome) -> ScenarioError:
    """The task's own, which also names the values at which it fails."""
    assert run.failure
    if task.size > 1:
        try:
            run_task(task)
        except ScenarioError as error:
            return error
    return ScenarioError(run.failure)


def _run_what_if(task_and_fit: tuple[Task, Fit | Problem]) -> list[Outcome]:
    """It fails if its fit has."""
    from reportgen.analysis.what_if import run_what_if

    task, fit = task_and_fit
    try:
        if isinstance(fit, Problem):
            raise ScenarioError(fit)
        return run_what_if((task, fit))
    except ScenarioError as error:
        if not task.variant.swept:
            raise
        return [failed_run(task, 0, problems_of(error)[0])]


def _with_pasts_compared(runs: list[Outcome]) -> list[Outcome]:
    if not any(run.forecast for run in runs):
        return runs
    from reportgen.analysis.inference.forecast.other_pasts import with_other_pasts_named

    return with_other_pasts_named(runs)
