"""Runs that take their fitted values from another scenario, by `fitted_from`; and those that perhaps should."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.observations import observed_in_run
from reportgen.analysis.core.outcome import Fit, Outcome
from reportgen.analysis.core.parameter_checks import check_constants
from reportgen.analysis.core.parameters import constants
from reportgen.analysis.core.remarks import Remark, roughly, warning
from reportgen.analysis.core.run_settings import is_sampled
from reportgen.analysis.methods.deterministic import trial_values
from reportgen.analysis.run_task import run_task
from reportgen.analysis.tasks import Task
from reportgen.errors import ScenarioError
from reportgen.formula.functions import SEARCHES, TAKEN
from reportgen.model.model import Kind
from reportgen.model.settings import FITTED_FROM
from reportgen.text import Text

FAR_WORSE = 1.5  # One fit's residuals, as a multiple of another's.
BEYOND_CHANCE = 5.0  # The difference that this makes to the logarithm of the likelihood.


def run_what_if(task_and_fit: tuple[Task, Fit]) -> list[Outcome]:
    """The task is one run."""
    task, fit = task_and_fit
    model = task.variant.model
    taken = {name: fit.parameters.index(name) for name in model.requests([TAKEN])}
    numbers = task.variant.numbers | {name: fit.sensitivity.point[[index]] for name, index in taken.items()}
    check_constants(model, constants(model, numbers))
    [run] = run_task(replace(task, variant=replace(task.variant, numbers=numbers)))

    cell = model.setting_cell(FITTED_FROM)
    notes = [Text("The values of {names} are those fitted in '{scenario}'.", names=tuple(taken), scenario=cell.text)]
    if is_sampled(model) or model.method.is_random:
        errors = {name: fit.standard_errors[name] for name in taken}
        notes.append(Text("The ranges take the fitted values as exact, and leave out their standard errors."))
    else:
        errors = _carried_errors(run, fit, taken)
    return [replace(run, carried_errors=errors, remarks=(*run.remarks, *map(Remark, notes)))]


@np.errstate(all="ignore")
def _carried_errors(run: Outcome, fit: Fit, taken: dict[str, int]) -> dict[str, float]:
    """From this run's own slopes in the fitted values. What it seeks is sought again for each of them."""
    model, trials = run.model, fit.sensitivity.trials
    sought = model.requests(SEARCHES)
    inputs = {name: value for name, value in run.inputs.items() if name not in sought}
    batch = Batch(model, run.settings, inputs | {name: trials[:, index] for name, index in taken.items()}, len(trials))
    if sought:
        from reportgen.analysis.inference.seek import seek

        try:
            batch = batch.with_inputs(seek(batch).inputs)
        except ScenarioError:  # The answer is at the very end of its range, and has no slope.
            return {name: fit.standard_errors[name] for name in taken}
    shown = model.shown(Kind.CONSTANT, Kind.RESULT)
    return fit.sensitivity.standard_errors(shown, trial_values(batch, shown).values)


def with_rival_fits_compared(runs: Sequence[Outcome]) -> list[Outcome]:
    """A scenario that is fitted to data that it never produced bends its parameters to make up for that.

    Only each scenario's best run is judged, since a sweep may well pass through bad values.
    """
    rivals: dict[Hashable, dict[str, int]] = {}  # For each set of data, the best run of each scenario.
    for index, run in enumerate(runs):
        if run.fit:
            best = rivals.setdefault(_data_of(run), {})
            if run.scenario not in best or _log_misfit(run) < _log_misfit(runs[best[run.scenario]]):
                best[run.scenario] = index
    compared = list(runs)
    for best in rivals.values():
        winner = min((runs[index] for index in best.values()), key=_log_misfit)
        for index in best.values():
            compared[index] = replace(runs[index], remarks=(*runs[index].remarks, *_if_far_worse(runs[index], winner)))
    return compared


def _data_of(run: Outcome) -> Hashable:
    return tuple(
        (each.values.tobytes(), each.noise and (each.noise.scatter, each.noise.size))
        for each in observed_in_run(run.model, run.settings)
    )


def _log_misfit(run: Outcome) -> float:
    """The mean over its observations, of the logarithm of their series' misfit."""
    assert run.fit
    counts = [len(each) for each in run.fit.predicted]
    return float(np.average(np.log(np.maximum(run.fit.misfits, np.finfo(float).tiny)), weights=counts))


def _if_far_worse(run: Outcome, winner: Outcome) -> list[Remark]:
    assert run.fit
    excess, count = _log_misfit(run) - _log_misfit(winner), sum(map(len, run.fit.predicted))
    if not (excess > math.log(FAR_WORSE) and count * excess > BEYOND_CHANCE):
        return []
    text = Text(
        "{cell}: this scenario is fitted afresh, and its residuals are {ratio} times those of '{scenario}' on the same "
        "data. To ask what would have happened otherwise, give it a row fitted_from with that scenario's name.",
        cell=run.model.cell_of(run.fit.parameters[0]).shown_address,
        ratio=roughly(math.exp(excess)),
        scenario=winner.scenario,
    )
    return [warning(text)]
