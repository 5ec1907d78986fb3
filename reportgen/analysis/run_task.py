"""Carrying out one task. Every run, whatever it asks for, goes through the same stages on one batch.

1. Lay out a lane for each replicate of each run, and draw the uncertain inputs.
2. Let the method choose its step.
3. Infer inputs: fit them to data, or narrow a forecast's beliefs; then seek them.
4. Solve, by the method.
5. Sum up the lanes of each run as its outcome.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.drifts import with_free_paths
from reportgen.analysis.core.forecast import Forecast
from reportgen.analysis.core.outcome import Accuracy, Outcome
from reportgen.analysis.core.parameter_checks import check_constants
from reportgen.analysis.core.parameters import constants, holds_paths
from reportgen.analysis.core.remarks import Remark, in_every_lane
from reportgen.analysis.core.run_settings import is_sampled
from reportgen.analysis.core.series_ends import past_the_ends
from reportgen.analysis.core.solved import Solved, Summary
from reportgen.analysis.core.tables import RunTable
from reportgen.analysis.inference.inferred import Inferred
from reportgen.analysis.methods import replicates
from reportgen.analysis.methods.registry import solver_of
from reportgen.analysis.results.unanswered import unanswered
from reportgen.analysis.tasks import Task
from reportgen.formula import names
from reportgen.formula.functions import SEARCHES, Array
from reportgen.model.model import Kind, Model
from reportgen.scenario.plan import Variant
from reportgen.text import Text

MEDIAN = 0.5


def run_task(task: Task) -> list[Outcome]:
    model, solver = task.variant.model, solver_of(task.variant.model.method)
    batch, remarks = prepared(task)
    remarks += [*_left_out(model), *past_the_ends(model, batch.settings)]
    if model.is_forecast:
        batch, inferred, solved, forecast = _forecast(batch)
    else:
        batch, inferred = _infer(batch)
        solved, forecast = solver.solve(batch), None
    solved = _with_inferred(model, solved, inferred)
    summaries = replicates.summaries(batch, solved) if is_sampled(model) else _lane_by_lane(batch, solved)

    medians = {names.quantile(name): MEDIAN for name in model.beliefs}
    numbers_by_name = {name: values.astype(float).tolist() for name, values in task.variant.numbers.items()}
    outcomes = []
    for run, summary in enumerate(summaries):
        numbers = {name: values[run] for name, values in numbers_by_name.items()}
        with_spread = summary.uncertainty.spread if summary.uncertainty else ()
        outcome = Outcome(
            model=model,
            settings=batch.settings,
            scenario=task.scenario,
            swept=swept_items(task.variant, numbers, summary.values, with_spread),
            inputs=numbers | medians | {name: summary.values[name] for name in inferred.inputs},
            values=summary.values,
            table=summary.table,
            remarks=(*summary.remarks, *unanswered(model, summary.values), *remarks),
            accuracy=summary.accuracy,
            uncertainty=summary.uncertainty,
            fit=inferred.fit,
            forecast=forecast,
        )
        outcomes.append(outcome)
    return outcomes


def prepared(task: Task) -> tuple[Batch, list[Remark]]:
    """The first two stages."""
    return solver_of(task.variant.model.method).prepare(_batch_of(task))


def in_order(tasks: Sequence[Task], outcomes: Sequence[list[Outcome]]) -> list[Outcome]:
    """The outcomes of each task, in the order of the study's runs."""
    by_run: dict[int, Outcome] = {}
    for task, of_task in zip(tasks, outcomes, strict=True):
        runs_in_study = task.first_run + task.variant.run_indices
        by_run.update(zip(runs_in_study.tolist(), of_task, strict=True))
    return [by_run[run] for run in sorted(by_run)]


def _batch_of(task: Task) -> Batch:
    model, count = task.variant.model, task.settings.replicates
    drawn = {} if model.is_forecast else replicates.quantiles(model, task.settings)
    inputs = {name: np.repeat(values, count) for name, values in task.variant.numbers.items()}
    inputs |= {name: np.tile(values, task.size) for name, values in drawn.items()}
    batch = Batch(model, task.settings, inputs, task.size * count, int(task.variant.run_indices[0]), task.histogrammed)
    if drawn:
        check_constants(model, batch.values)
    return with_free_paths(batch) if model.drifts and not model.is_forecast else batch


def _forecast(batch: Batch) -> tuple[Batch, Inferred, Solved, Forecast]:
    """The data narrow the beliefs first, so that a search is made in each future that they allow."""
    from reportgen.analysis.inference.forecast.look_ahead import look_ahead
    from reportgen.analysis.inference.forecast.narrowing import narrow

    narrowed = narrow(batch)
    numbers = {name: value for name, value in narrowed.batch.inputs.items() if not holds_paths(value)}
    check_constants(batch.model, constants(batch.model, numbers))
    steps = narrowed.steps
    _, inferred = _infer(steps.applied_to(narrowed.batch))
    batch = narrowed.batch.with_inputs(_stand_ins(inferred))
    inferred = replace(inferred, remarks=[*in_every_lane(batch.size, narrowed.remarks), *inferred.remarks])
    solved, forecast = steps.solve(batch, narrowed.error), look_ahead(batch, narrowed)
    return batch.with_step(steps.dt) if steps.dt else batch, inferred, solved, forecast


def _stand_ins(inferred: Inferred) -> dict[str, Array]:
    """A lane with no answer is solved with the others' mean, which is in range, and emptied afterwards."""
    return {name: np.where(np.isnan(each), np.nanmean(each), each) for name, each in inferred.inputs.items()}


def _infer(batch: Batch) -> tuple[Batch, Inferred]:
    """The batch with the inputs that were found. The stages are imported only when needed, since SciPy loads slowly."""
    stages = []
    if batch.model.requests(["FIT"]) and not batch.model.is_forecast:
        from reportgen.analysis.inference.fit import fit

        stages.append(fit)
    if batch.model.requests(SEARCHES):
        from reportgen.analysis.inference.seek import seek

        stages.append(seek)
    so_far = Inferred({}, [])
    for stage in stages:
        found = stage(batch)
        so_far = Inferred({**so_far.inputs, **found.inputs}, [*so_far.remarks, *found.remarks], found.fit or so_far.fit)
        batch = batch.with_inputs(_stand_ins(found))
    return batch, so_far


def _with_inferred(model: Model, solved: Solved, inferred: Inferred) -> Solved:
    """With the remarks of inference. A lane for which that has no answer has no results, and no part in the bands."""
    remarks = [*inferred.remarks, *solved.remarks]
    has_answer = np.ones(solved.size, bool)
    for values in inferred.inputs.values():
        has_answer &= np.isfinite(values)
    if has_answer.all():
        return replace(solved, remarks=remarks)

    def emptied(name: str, value: Array) -> Array:
        is_result = name in model.quantities and model.quantities[name].kind is Kind.RESULT
        follows = is_result or not model.reach([name]).isdisjoint(inferred.inputs)
        return np.where(has_answer, value, np.nan) if follows else value

    return replace(
        solved,
        values={name: emptied(name, value) for name, value in solved.values.items()},
        table={name: np.where(has_answer[:, None], column, np.nan) for name, column in solved.table.items()},
        remarks=[(lane, remark) for lane, remark in remarks if has_answer[lane]],
    )


def _lane_by_lane(batch: Batch, solved: Solved) -> Iterator[Summary]:
    """Where each lane is a run."""
    size, rows = solved.size, batch.settings.rows()
    values = [np.broadcast_to(value, size).tolist() for value in solved.values.values()]
    errors = [None] * size if solved.errors is None else solved.errors.tolist()
    was_stiff = [False] * size if solved.was_stiff is None else solved.was_stiff.tolist()
    remarks: list[list[Remark]] = [[] for _ in range(size)]
    for lane, remark in solved.remarks:
        remarks[lane].append(remark)
    for lane, of_this_lane in enumerate(zip(*values, strict=True)):
        yield Summary(
            values=dict(zip(solved.values, of_this_lane, strict=True)),
            table=RunTable(rows, solved.table, lane),
            remarks=remarks[lane],
            accuracy=Accuracy(errors[lane], was_stiff[lane]),
            uncertainty=solved.uncertainty,
        )


def swept_items(
    variant: Variant, numbers: Mapping[str, float], values: Mapping[str, float], not_one_number: Container[str]
) -> dict[str, float | str]:
    """Each swept key's item. A formula that comes to one number, such as a date, is given as that number."""
    swept: dict[str, float | str] = {}
    for name in variant.swept:
        quantity = variant.model.quantities.get(name)
        is_constant = quantity is not None and quantity.kind is Kind.CONSTANT and not quantity.request
        if name in numbers:
            swept[name] = numbers[name]
        elif is_constant and name not in not_one_number:
            swept[name] = values[name]
        else:
            swept[name] = variant.texts[name]
    return swept


def _left_out(model: Model) -> list[Remark]:
    """A blank optional input is no news, unless something else goes with it."""
    if len(model.left_out) <= 1:
        return []
    return [
        Remark(Text("These are left out, because an input that they need is blank: {names}.", names=model.left_out))
    ]
