"""A plan as independent tasks. How they are cut depends on the file alone, so any number of workers gives the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.analysis import deterministic, ensembles
from reportgen.analysis.constants import check_constants, constants, of_lanes
from reportgen.analysis.outcome import Outcome, Remark, Solved
from reportgen.analysis.results import unanswered
from reportgen.analysis.timing import Timing, timing_of
from reportgen.errors import Problems, refusal
from reportgen.formula.functions import DISTRIBUTIONS, REQUESTS, SEARCHES, Array
from reportgen.model.model import Kind, Model
from reportgen.model.plan import Plan, Variant
from reportgen.model.settings import DISTRIBUTION_METHODS, FIXED_METHODS, NUMERIC_SETTINGS, PATH_METHODS, RANDOM_METHODS
from reportgen.text import Text

MOST_RANDOM_LANES = 10_000
SEARCHED_AT_ONCE = 200


@dataclass(frozen=True)
class Task:
    scenario: str
    variant: Variant  # Cut down to this task's runs.
    timing: Timing
    first_run: int  # The place in the study of the scenario's first run.
    charted: frozenset[str]

    @property
    def size(self) -> int:
        return len(self.variant.places)

    @property
    def effort(self) -> float:
        """A rough guess, in seconds, for deciding whether workers are worth starting."""
        model, lanes = self.variant.model, self.size * self.timing.replicates
        if model.method in RANDOM_METHODS:
            return 0.3 + 2e-4 * lanes + 0.02 * self.size
        steps = 1e-5 * self.timing.step_count * (model.method in FIXED_METHODS)
        return (0.02 + steps + 5e-4 * lanes) * (30 if model.requests([*SEARCHES, "FIT"]) else 1)


def tasks_of(plan: Plan) -> list[Task]:
    """Also makes every check that needs no solving."""
    problems, tasks, first_run = Problems(), [], 0
    charted = frozenset(name for chart in plan.charts if chart.style != "lines" for name in chart.names)
    for scenario in plan.scenarios:
        for variant in scenario.variants:
            with problems.gathering():
                tasks += [Task(scenario.name, part, timing, first_run, charted) for part, timing in _cut(variant)]
        first_run += sum(len(variant.places) for variant in scenario.variants)
    problems.raise_any()
    _check_total(tasks)
    return tasks


def _cut(variant: Variant) -> Iterator[tuple[Variant, Timing]]:
    model, count = variant.model, len(variant.places)
    values = constants(model, variant.numbers)
    _check_combination(model)
    check_constants(model, values)
    if model.method in RANDOM_METHODS:
        from reportgen.analysis.distributions import check_formulas
        from reportgen.analysis.randomness import check_suitable

        check_suitable(model, values)
        if model.method in DISTRIBUTION_METHODS:
            check_formulas(model)
    names = [name for name in NUMERIC_SETTINGS if name in values]
    groups: dict[tuple[float, ...], list[int]] = {}
    for run, settings in enumerate(
        zip(*(np.broadcast_to(values[name], count).tolist() for name in names), strict=True)
    ):
        groups.setdefault(settings, []).append(run)
    for settings, runs in groups.items():
        timing = timing_of(model, dict(zip(names, settings, strict=True)))
        if model.requests(["FIT"]):
            from reportgen.analysis.fitting import check_observations

            check_observations(model, timing)
        size = _runs_at_once(model, timing)
        for start in range(0, len(runs), size):
            chosen = runs[start : start + size]
            yield replace(variant, numbers=of_lanes(variant.numbers, chosen), places=variant.places[chosen]), timing


def _runs_at_once(model: Model, timing: Timing) -> int:
    if model.requests(["FIT"]) or model.method in DISTRIBUTION_METHODS:
        return 1
    if model.method in PATH_METHODS:
        lanes = min(MOST_RANDOM_LANES, deterministic.MOST_VALUES // (timing.row_count * len(model.columns)))
    else:
        lanes = SEARCHED_AT_ONCE if model.requests(SEARCHES) else deterministic.lanes_at_once(model, timing)
    return max(1, lanes // timing.replicates)


def _check_combination(model: Model) -> None:
    searches, fits, uncertain = (list(model.requests(kind)) for kind in (SEARCHES, ["FIT"], DISTRIBUTIONS))
    settings = model.reach(name for name in NUMERIC_SETTINGS if name in model.quantities)
    clashes = [
        (searches[1:], "Only one value can be sought at a time.", "Sweep the other, or give it a number."),
        (
            searches if fits else [],
            "A search cannot be combined with FIT.",
            "Fit first, then copy the values into a second scenario.",
        ),
        (
            uncertain if fits else [],
            "An uncertain input cannot be combined with FIT.",
            "Sweep it instead, to see how the fit changes.",
        ),
        (
            searches + fits if model.method in RANDOM_METHODS else [],
            f"A search or a fit needs a result without noise, which '{model.method}' does not give.",
            "Use the method 'auto' for it.",
        ),
        (
            uncertain if model.method in DISTRIBUTION_METHODS else [],
            f"'{model.method}' does not take uncertain inputs.",
            "Use the method 'gillespie', or sweep the input.",
        ),
        (
            [name for name in model.requests(REQUESTS) if name in settings],
            "A setting such as t_end depends on this value, so the runs could not be compared.",
            "Give the setting a fixed value.",
        ),
    ]
    for names, cause, hint in clashes:
        if names:
            raise refusal(model.cell_of(names[0]), cause, hint)


def _check_total(tasks: list[Task]) -> None:
    cells = steps = 0
    for task in tasks:
        model, timing = task.variant.model, task.timing
        table = timing.row_count * (1 + len(model.columns))
        cells += task.size * table * (1 if timing.replicates == 1 else 4)
        steps += task.size * timing.replicates * timing.step_count * (model.method in FIXED_METHODS)
        if max(cells, table * timing.replicates) > limits.OUTPUT_CELLS:
            cause = f"The tables of all runs and replicates are past the limit of {limits.OUTPUT_CELLS:,} cells."
            cell = model.setting_cell(*["replicates"] * (timing.replicates > 1), "output_step", *task.variant.swept)
            raise refusal(cell, cause, "Take a larger output_step, or fewer runs or replicates.")
        if steps > limits.TOTAL_STEPS:
            cause = f"All the runs together are past the limit of {limits.TOTAL_STEPS:,} steps."
            raise refusal(model.setting_cell("dt"), cause, "Take a larger dt, or fewer runs.")


def perform(task: Task) -> list[Outcome]:
    variant, model = task.variant, task.variant.model
    inputs = [{name: float(values[run]) for name, values in variant.numbers.items()} for run in range(task.size)]
    if model.method in DISTRIBUTION_METHODS:
        from reportgen.analysis import distributions

        outcomes = [distributions.solve(model, task.timing, inputs[0], task.charted)]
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
        from reportgen.analysis import fitting

        fitted, fit, said = fitting.fit(model, timing, inputs[0])
        given |= {name: np.array([value]) for name, value in fitted.items()}
        remarks = [(0, remark) for remark in said]
    for name, request in model.requests(SEARCHES).items():
        from reportgen.analysis.searching import search

        found = search(model, timing, given, name, request)
        if np.isnan(found.values).any():
            raise found.why_not(int(np.isnan(found.values).argmax()))
        given[name], remarks = found.values, found.remarks
    solved = deterministic.solve(model, timing, given)
    outcomes = _separate(model, timing, given, solved)
    for lane, remark in [*remarks, *solved.remarks]:
        outcomes[lane].remarks.append(remark)
    for outcome in outcomes:
        outcome.fit, outcome.spread = fit, {name: {"se": error} for name, error in fit.errors.items()} if fit else {}
        for name in task.charted.intersection(model.columns):
            outcome.over_time[name] = ensembles.histogram(outcome.table[name][outcome.table["t"] >= timing.burn_in])
    return outcomes


def _separate(model: Model, timing: Timing, given: dict[str, Array], solved: Solved) -> list[Outcome]:
    values = {name: np.broadcast_to(value, solved.lanes).tolist() for name, value in solved.values.items()}
    facts, rows = {name: fact.tolist() for name, fact in solved.facts.items()}, timing.rows()
    return [
        Outcome(
            model,
            timing,
            {name: values[name][lane] for name in given},
            {name: listed[lane] for name, listed in values.items()},
            {"t": rows, **{name: column[lane] for name, column in solved.table.items()}},
            error=facts["error"][lane] if "error" in facts else None,
            stiff="stiff" in facts and facts["stiff"][lane],
        )
        for lane in range(solved.lanes)
    ]


def _replicated(task: Task, inputs: list[dict[str, float]]) -> list[Outcome]:
    model, timing, count = task.variant.model, task.timing, task.timing.replicates
    given = {name: np.repeat(values, count) for name, values in task.variant.numbers.items()}
    drawn = ensembles.quantiles(model, timing)
    given |= {name: np.tile(values, task.size) for name, values in drawn.items()}
    if drawn:
        check_constants(model, constants(model, given))
    if model.method in PATH_METHODS:
        from reportgen.analysis import paths

        timing, remarks = paths.prepared(model, timing, given, task.size * count)
        solved = paths.solve(model, timing, given, task.size * count, int(task.variant.places[0]))
    else:
        timing, remarks = deterministic.with_step_chosen(model, timing, given), []
        solved = _sampled(model, timing, given, count)
    middle = dict.fromkeys(drawn, 0.5)
    outcomes = []
    for run, swept in enumerate(inputs):
        outcome = ensembles.summarised(
            model, timing, swept | middle, solved, slice(run * count, (run + 1) * count), task.charted
        )
        outcome.inputs |= {name: outcome.values[name] for name in model.requests(SEARCHES)}
        outcome.remarks += remarks
        outcomes.append(outcome)
    return outcomes


def _sampled(model: Model, timing: Timing, given: dict[str, Array], count: int) -> Solved:
    """Uncertain inputs. A sample for which a search has no answer has no results, and no part in the bands."""
    for name, request in model.requests(SEARCHES).items():
        from reportgen.analysis.searching import search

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
