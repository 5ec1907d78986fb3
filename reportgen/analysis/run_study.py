"""Carrying out all of a study's tasks: first those that stand alone, then those that take another's fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.run_task import in_order, run_task
from reportgen.analysis.tasks import Task

# Applies a function to each item, here or in workers, and gives the answers in order.
RunAll = Callable[[Callable[[Any], list[Outcome]], Sequence[Any]], list[list[Outcome]]]


def run_study(tasks: Sequence[Task], run_all: RunAll) -> list[Outcome]:
    """The outcomes, in the order of the study's runs."""
    alone = [task for task in tasks if task.fitted_run is None]
    outcomes = run_all(run_task, alone)
    by_first_run = zip(alone, outcomes, strict=True)
    fits = {task.first_run + int(task.variant.run_indices[0]): run.fit for task, (run, *_) in by_first_run if run.fit}
    if not fits:
        return _with_pasts_compared(in_order(alone, outcomes))
    from reportgen.analysis.what_if import run_what_if, with_rival_fits_compared

    with_fits = [(task, fits[task.fitted_run]) for task in tasks if task.fitted_run is not None]
    outcomes += run_all(run_what_if, with_fits)
    runs = in_order([*alone, *(task for task, _ in with_fits)], outcomes)
    return _with_pasts_compared(with_rival_fits_compared(runs))


def _with_pasts_compared(runs: list[Outcome]) -> list[Outcome]:
    if not any(run.forecast for run in runs):
        return runs
    from reportgen.analysis.inference.forecast.other_pasts import with_other_pasts_named

    return with_other_pasts_named(runs)
