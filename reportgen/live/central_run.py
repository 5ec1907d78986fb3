"""The central run of uncertain inputs: one curve, with each of them at its median. It is not the samples' mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.parameters import constants
from reportgen.analysis.run_task import run_task
from reportgen.analysis.tasks import Task
from reportgen.errors import ScenarioError
from reportgen.formula import names
from reportgen.formula.functions import SEARCHES
from reportgen.formula.tree import ONE, Number
from reportgen.live.constants import bounds_of
from reportgen.model.model import Model
from reportgen.scenario.variants import Variant


def can_have_a_central_run(run: Outcome) -> bool:
    model = run.model
    return model.has_uncertain_inputs and not model.is_forecast and not model.method.is_random


def behind_the_medians(model: Model) -> set[str]:
    """The constants that the medians were worked out from."""
    read = [name for request in model.beliefs.values() for name in request.names]
    return model.reach([*read, *bounds_of(model, model.beliefs)])


def central_run(run: Outcome) -> Outcome | None:
    """A search is made afresh at the medians. None if it has no answer there, or they cannot be solved."""
    model = run.model
    sought = model.requests(SEARCHES)
    if not behind_the_medians(model).isdisjoint(sought):
        return None
    values = constants(model, run.inputs)
    medians = {name: Number(float(values[name])) for name in model.beliefs} | dict.fromkeys(model.drifts, ONE)
    certain = {name: replace(model.quantities[name], tree=tree, request=None) for name, tree in medians.items()}
    not_given = {*sought, *map(names.quantile, model.beliefs)}
    variant = Variant(
        model=replace(model, quantities=model.quantities | certain),
        numbers={name: np.array([value]) for name, value in run.inputs.items() if name not in not_given},
        run_indices=np.array([0]),
        swept=(),
        texts={},
        fractions={},
    )
    try:
        [central] = run_task(Task(run.scenario, variant, replace(run.settings, replicates=1), 0, frozenset()))
    except ScenarioError:
        return None
    return replace(central, swept=run.swept)
