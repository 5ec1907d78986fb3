"""A plan as independent tasks. How they are cut depends on the file alone, so any number of workers gives the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.analysis.core.parameters import check_constants, constants, of_lanes
from reportgen.analysis.core.run_settings import MOST_VALUES, Timing, lanes_at_once, timing_of
from reportgen.errors import Problems, refusal
from reportgen.formula.functions import DISTRIBUTIONS, REQUESTS, SEARCHES
from reportgen.model.model import Model
from reportgen.model.settings import DISTRIBUTION_METHODS, FIXED_METHODS, NUMERIC_SETTINGS, PATH_METHODS, RANDOM_METHODS
from reportgen.scenario.plan import Plan, Variant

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
        from reportgen.analysis.methods.master_equation import check_formulas
        from reportgen.analysis.methods.reactions import check_suitable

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
            from reportgen.analysis.inference.fit import check_observations

            check_observations(model, timing)
        size = _runs_at_once(model, timing)
        for start in range(0, len(runs), size):
            chosen = runs[start : start + size]
            yield replace(variant, numbers=of_lanes(variant.numbers, chosen), places=variant.places[chosen]), timing


def _runs_at_once(model: Model, timing: Timing) -> int:
    if model.requests(["FIT"]) or model.method in DISTRIBUTION_METHODS:
        return 1
    if model.method in PATH_METHODS:
        lanes = min(MOST_RANDOM_LANES, MOST_VALUES // (timing.row_count * len(model.columns)))
    else:
        lanes = SEARCHED_AT_ONCE if model.requests(SEARCHES) else lanes_at_once(model, timing)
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
