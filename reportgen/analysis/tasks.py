"""A plan as independent tasks. How they are cut depends on the file alone, so any number of workers gives the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.analysis import suitability
from reportgen.analysis.core.batch import MOST_VALUES, lanes_at_once
from reportgen.analysis.core.parameter_checks import check_constants
from reportgen.analysis.core.parameters import constants, of_lanes
from reportgen.analysis.core.run_settings import RunSettings, settings_of
from reportgen.analysis.fitted_runs import FittedRuns
from reportgen.errors import Problems, refusal
from reportgen.formula.functions import SEARCHES, TAKEN
from reportgen.model.model import Model
from reportgen.model.settings import NUMERIC_SETTINGS
from reportgen.scenario.plan import Plan, Variant
from reportgen.text import Text

MOST_RANDOM_LANES = 10_000
SEARCHED_AT_ONCE = 200
COLUMNS_WITH_A_BAND = 4  # The mean, the standard deviation and both ends.

# Seconds, roughly, on one core.
RANDOM_TASK, RANDOM_RUN, RANDOM_LANE = 0.3, 0.02, 2e-4
CURVE_TASK, CURVE_LANE, FIXED_STEP = 0.02, 5e-4, 1e-5
FORECAST = 1.5
TRIALS_OF_A_SEARCH = 30


@dataclass(frozen=True)
class Task:
    scenario: str
    variant: Variant  # Cut down to this task's runs.
    settings: RunSettings
    first_run: int  # The index in the study of the scenario's first run.
    histogrammed: frozenset[str]  # The series of which a chart asks for a histogram.
    fitted_run: int | None = None  # The index in the study of the run whose fitted values it takes.

    @property
    def size(self) -> int:
        """In runs."""
        return len(self.variant.run_indices)

    @property
    def fixed_steps(self) -> int:
        """In each lane."""
        return self.settings.step_count if self.variant.model.method.is_stepped else 0

    @property
    def effort(self) -> float:
        """A rough guess, in seconds, for deciding whether workers are worth starting."""
        model, lanes = self.variant.model, self.size * self.settings.replicates
        if model.is_forecast:
            return FORECAST
        if model.method.is_random:
            return RANDOM_TASK + RANDOM_RUN * self.size + RANDOM_LANE * lanes
        once = CURVE_TASK + CURVE_LANE * lanes + FIXED_STEP * self.fixed_steps
        return TRIALS_OF_A_SEARCH * once if model.requests([*SEARCHES, "FIT"]) else once


def tasks_of(plan: Plan) -> list[Task]:
    """Also makes every check that needs no solving."""
    problems, tasks, first_run = Problems(), [], 0
    histogrammed = frozenset(name for each in plan.charts if each.style.is_a_histogram for name in each.names)
    for scenario in plan.scenarios:
        fitted_runs = None
        if scenario.fitted_from is not None:
            with problems.gathering():
                fitted_runs = FittedRuns(plan, scenario)
        for variant in scenario.variants:
            with problems.gathering():
                for part, settings in _cut(variant):
                    fitted_run = fitted_runs.matching(part) if fitted_runs else None
                    tasks.append(Task(scenario.name, part, settings, first_run, histogrammed, fitted_run))
        first_run += sum(len(variant.run_indices) for variant in scenario.variants)
    problems.raise_any()
    _check_total(tasks)
    return tasks


def _cut(variant: Variant) -> Iterator[tuple[Variant, RunSettings]]:
    """Into parts whose runs share their settings, and make a batch of a good size."""
    model, values = variant.model, constants(variant.model, variant.numbers)
    suitability.check_combination(model)
    check_constants(model, values)
    suitability.check_method(model, values)

    given = [name for name in NUMERIC_SETTINGS if name in values]
    if model.is_forecast:
        given.append("as_of")
    columns = [np.broadcast_to(values[name], len(variant.run_indices)).tolist() for name in given]
    runs_by_settings: dict[tuple[float, ...], list[int]] = {}
    for run, numbers in enumerate(zip(*columns, strict=True)):
        runs_by_settings.setdefault(numbers, []).append(run)
    for numbers, runs in runs_by_settings.items():
        settings = settings_of(model, dict(zip(given, numbers, strict=True)))
        if model.is_forecast:
            suitability.check_past(model, settings, of_lanes(values, runs[0]))
        else:
            suitability.check_observations(model, settings)
        size = _runs_at_once(model, settings)
        for start in range(0, len(runs), size):
            chosen = runs[start : start + size]
            yield (
                replace(variant, numbers=of_lanes(variant.numbers, chosen), run_indices=variant.run_indices[chosen]),
                settings,
            )


def _runs_at_once(model: Model, settings: RunSettings) -> int:
    if model.is_forecast or model.requests(["FIT", TAKEN]) or model.method.gives_distribution:
        return 1
    if model.method.draws_paths:
        lanes = min(MOST_RANDOM_LANES, MOST_VALUES // (settings.row_count * len(model.columns)))
    elif model.requests(SEARCHES):
        lanes = SEARCHED_AT_ONCE
    else:
        lanes = lanes_at_once(model, settings)
    return max(1, lanes // settings.replicates)


def _check_total(tasks: list[Task]) -> None:
    cells = steps = 0
    for task in tasks:
        model, replicates = task.variant.model, task.settings.replicates
        one_table = task.settings.row_count * (1 + len(model.columns))
        cells += task.size * one_table * (COLUMNS_WITH_A_BAND if replicates > 1 else 1)
        steps += task.size * replicates * task.fixed_steps
        if max(cells, one_table * replicates) > limits.OUTPUT_CELLS:
            suspects = ["replicates", "output_step"] if replicates > 1 else ["output_step"]
            cause = Text(
                "The tables of all runs and replicates are past the limit of {limit} cells.", limit=limits.OUTPUT_CELLS
            )
            hint = Text("Take a larger output_step, or fewer runs or replicates.")
            raise refusal(model.setting_cell(*suspects, *task.variant.swept), cause, hint)
        if steps > limits.TOTAL_STEPS:
            cause = Text("All the runs together are past the limit of {limit} steps.", limit=limits.TOTAL_STEPS)
            raise refusal(model.setting_cell("dt"), cause, Text("Take a larger dt, or fewer runs."))
