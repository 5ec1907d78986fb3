"""Carrying out one task, by whichever analyses it calls for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.outcome import Outcome, Remark, Solved
from reportgen.analysis.core.parameters import check_constants, constants
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.core.tables import RunTable
from reportgen.analysis.methods import deterministic, replicates
from reportgen.analysis.results.evaluate import unanswered
from reportgen.analysis.tasks import Task
from reportgen.formula.functions import DISTRIBUTIONS, SEARCHES, Array
from reportgen.model.model import Kind, Model
from reportgen.model.settings import DISTRIBUTION_METHODS, PATH_METHODS
from reportgen.scenario.plan import Variant
from reportgen.text import Text


def perform(task: Task) -> list[Outcome]:
    variant, model = task.variant, task.variant.model
    inputs = [{name: float(values[run]) for name, values in variant.numbers.items()} for run in range(task.size)]
    if model.method in DISTRIBUTION_METHODS:
        from reportgen.analysis.methods import master_equation

        outcomes = [master_equation.solve(model, task.timing, inputs[0], task.charted)]
    elif model.method in PATH_METHODS or model.requests(DISTRIBUTIONS):
        outcomes = _replicated(task, inputs)
    else:
        outcomes = _plain(task, inputs)
    general = list(_general_remarks(model))
    for outcome, given in zip(outcomes, inputs, strict=True):
        outcome.scenario = task.scenario
        outcome.swept = {
            name: given[name] if name in given else _swept_item(variant, name, outcome) for name in variant.swept
        }
        outcome.remarks += [*unanswered(model, outcome.values), *general]
    return outcomes


def _swept_item(variant: Variant, name: str, outcome: Outcome) -> float | str:
    quantity = variant.model.quantities.get(name)
    is_number = quantity and quantity.kind is Kind.CONSTANT and not quantity.request and name not in outcome.spread
    return outcome.values[name] if is_number else variant.texts[name]


def _general_remarks(model: Model) -> Iterator[Remark]:
    if len(model.left_out) > 1:
        yield Remark(
            Text("These are left out, because an input that they need is blank: {names}.", names=model.left_out)
        )


def _plain(task: Task, inputs: list[dict[str, float]]) -> list[Outcome]:
    model, given = task.variant.model, dict(task.variant.numbers)
    timing = deterministic.with_step_chosen(model, task.timing, given)
    fit, remarks = None, []
    if model.requests(["FIT"]):
        from reportgen.analysis.inference import fit as fitting

        fitted, fit, said = fitting.fit(model, timing, inputs[0])
        given |= {name: np.array([value]) for name, value in fitted.items()}
        remarks = [(0, remark) for remark in said]
    for name, request in model.requests(SEARCHES).items():
        from reportgen.analysis.inference.seek import search

        found = search(model, timing, given, name, request)
        if np.isnan(found.values).any():
            raise found.why_not(int(np.isnan(found.values).argmax()))
        given[name], remarks = found.values, found.remarks
    solved = deterministic.solve(model, timing, given)
    outcomes = _separate(model, timing, given, solved)
    for lane, remark in [*remarks, *solved.remarks]:
        outcomes[lane].remarks.append(remark)
    if fit:
        outcomes[0].fit, outcomes[0].spread = fit, {name: {"se": error} for name, error in fit.errors.items()}
    for outcome in outcomes if task.charted else ():
        for name in task.charted.intersection(model.columns):
            outcome.over_time[name] = replicates.histogram(outcome.table[name][outcome.table["t"] >= timing.burn_in])
    return outcomes


def _separate(model: Model, timing: Timing, given: dict[str, Array], solved: Solved) -> list[Outcome]:
    values = {name: np.broadcast_to(value, solved.lanes).tolist() for name, value in solved.values.items()}
    facts, rows = {name: fact.tolist() for name, fact in solved.facts.items()}, timing.rows()
    return [
        Outcome(
            model,
            timing,
            {name: values[name][lane] for name in given},
            dict(zip(values, found, strict=True)),
            RunTable(rows, solved.table, lane),
            error=facts["error"][lane] if "error" in facts else None,
            stiff="stiff" in facts and facts["stiff"][lane],
        )
        for lane, found in enumerate(zip(*values.values(), strict=True))
    ]


def _replicated(task: Task, inputs: list[dict[str, float]]) -> list[Outcome]:
    model, timing, count = task.variant.model, task.timing, task.timing.replicates
    given = {name: np.repeat(values, count) for name, values in task.variant.numbers.items()}
    drawn = replicates.quantiles(model, timing)
    given |= {name: np.tile(values, task.size) for name, values in drawn.items()}
    if drawn:
        check_constants(model, constants(model, given))
    if model.method in PATH_METHODS:
        from reportgen.analysis.methods import random_paths

        timing, remarks = random_paths.prepared(model, timing, given, task.size * count)
        solved = random_paths.solve(model, timing, given, task.size * count, int(task.variant.places[0]))
    else:
        timing, remarks = deterministic.with_step_chosen(model, timing, given), []
        solved = _sampled(model, timing, given, count)
    middle = dict.fromkeys(drawn, 0.5)
    outcomes = []
    for run, swept in enumerate(inputs):
        outcome = replicates.summarised(
            model, timing, swept | middle, solved, slice(run * count, (run + 1) * count), task.charted
        )
        outcome.inputs |= {name: outcome.values[name] for name in model.requests(SEARCHES)}
        outcome.remarks += remarks
        outcomes.append(outcome)
    return outcomes


def _sampled(model: Model, timing: Timing, given: dict[str, Array], count: int) -> Solved:
    """Uncertain inputs. A sample for which a search has no answer has no results, and no part in the bands."""
    for name, request in model.requests(SEARCHES).items():
        from reportgen.analysis.inference.seek import search

        found = search(model, timing, given, name, request)
        answered = np.isfinite(found.values)
        if not (by_run := answered.reshape(-1, count).any(axis=1)).all():
            raise found.why_not(int(by_run.argmin()) * count)
        solved = deterministic.solve(
            model, timing, given | {name: np.where(answered, found.values, np.nanmean(found.values))}
        )
        for other in solved.values:
            if other in model.quantities and (
                model.quantities[other].kind is Kind.RESULT or name in model.reach([other])
            ):
                solved.values[other] = np.where(answered, solved.values[other], np.nan)
        solved.table = {column: np.where(answered[:, None], values, np.nan) for column, values in solved.table.items()}
        solved.remarks = [(lane, remark) for lane, remark in [*found.remarks, *solved.remarks] if answered[lane]]
        return solved
    return deterministic.solve(model, timing, given)


def in_order(tasks: list[Task], performed: list[list[Outcome]]) -> list[Outcome]:
    places = [task.first_run + place for task in tasks for place in task.variant.places.tolist()]
    outcomes = [outcome for listed in performed for outcome in listed]
    return [outcomes[place] for place in np.argsort(places)]
