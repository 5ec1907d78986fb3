"""The part that each of a model's quantities plays in a report, and its value in a run."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula import names
from reportgen.formula.functions import SEARCHES, TAKEN
from reportgen.model.model import Kind, Model

MODELS_REMEMBERED = 64


def value_of(run: Outcome, name: str) -> float | None:
    """Of a constant, a result or a column's last row. None if the run has no such name, NaN if it has no answer."""
    if name in run.values:
        return run.values[name]
    if column := run.model.finals.get(name):
        return float(run.table[column][-1])
    return None


def likely_value(run: Outcome, name: str) -> float | None:
    """As `value_of`, but of a forecast's samples the median of those with an answer, since they are skewed."""
    if run.forecast is None or name not in run.samples or math.isnan(run.values.get(name, math.nan)):
        return value_of(run, name)
    return float(np.nanmedian(run.samples[name]))


def value_or_nan(run: Outcome, name: str) -> float:
    value = value_of(run, name)
    return math.nan if value is None else value


def has_answer(run: Outcome, name: str) -> bool:
    return not math.isnan(value_or_nan(run, name))


def has_many_outcomes(run: Outcome) -> bool:
    """Then its values are means, with a spread. One random path is uncertain, but is one outcome."""
    return run.settings.replicates > 1 or (run.is_uncertain and not run.model.method.draws_paths)


def read_by_rates(model: Model) -> set[str]:
    return model.reach(name for tree in model.drivers for name in tree.names)


def read_by_solver(model: Model) -> set[str]:
    """All that the states depend on."""
    return read_by_rates(model) | model.reach(map(names.initial, model.states))


def moves_with_states(model: Model, name: str) -> bool:
    return not model.reach([name]).isdisjoint(model.states)


@lru_cache(maxsize=MODELS_REMEMBERED)
def key_results(model: Model) -> tuple[str, ...]:
    """What a report gives as results, the most telling first."""
    quantities = model.quantities
    derived = [name for name in _derived_constants(model) if name not in model.groups.totals]
    labelled_constants = [name for name in derived if quantities[name].own and quantities[name].description.label]
    results = [*model.shown(Kind.RESULT), *labelled_constants]

    own = [name for name in results if quantities[name].own]
    own.sort(key=lambda name: (quantities[name].cell.row, quantities[name].cell.column))
    own_labelled = [name for name in own if quantities[name].description.label]
    inherited = [name for name in results if not quantities[name].own]
    inferred = model.requests([*SEARCHES, "FIT", TAKEN])
    # A bare name makes a poorer headline than the model's main result, which is its first.
    return tuple(dict.fromkeys([*inferred, *own_labelled, *inherited[:1], *own, *inherited, *derived]))


def _derived_constants(model: Model) -> list[str]:
    """Those that are worked out for their own sake: no state, series or measure reads them."""
    needed = read_by_solver(model) | model.reach(model.shown(Kind.SERIES))
    for quantity in model.quantities.values():
        if quantity.measure:
            needed |= quantity.tree.names
    constants = (model.quantities[name] for name in model.shown(Kind.CONSTANT))
    return [each.name for each in constants if each.tree.names and not each.request and each.name not in needed]


def is_equation(model: Model, name: str) -> bool:
    """As opposed to an input. An intervention, a series that the rates read from time alone, is an input."""
    quantity = model.quantities[name]
    if quantity.kind is Kind.CONSTANT:
        is_worked_out = bool(quantity.tree.names) and not quantity.request and quantity.shown
        return is_worked_out and (not quantity.own or name in key_results(model))
    is_rate = not quantity.shown or any(name == flow.key.identity for flow in model.flows)
    if is_rate or not quantity.own:
        return True
    return name not in read_by_rates(model) or moves_with_states(model, name)
