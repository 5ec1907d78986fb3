"""What follows from a model's calls of LAG: which a solver must keep a past for, and what each gives at first."""

from __future__ import annotations

from functools import lru_cache

from reportgen import limits
from reportgen.formula import names
from reportgen.formula.tree import ZERO, Name, Node, arguments, call, substitute
from reportgen.model.model import Kind, Model


@lru_cache(maxsize=32)
def nested_lags(model: Model) -> dict[str, frozenset[str]]:
    """For each lag, those that its series reads, however indirectly, other than by way of the states."""
    return {lag: frozenset(model.reach(tree.names) & model.lags.keys()) for lag, (tree, _) in model.lags.items()}


def circular_lags(model: Model) -> list[str]:
    """Those through which a row reads its own past."""
    return [lag for lag, read in nested_lags(model).items() if lag in read]


@lru_cache(maxsize=32)
def delays_of(model: Model) -> tuple[str, ...]:
    """The lags that must be known during the run: those that rates and events read, and those that are circular."""
    if not model.lags:
        return ()
    trees = [*model.drivers, *(flow.rate for flow in model.flows)]
    read = model.reach([*(name for tree in trees for name in tree.names), *circular_lags(model)])
    return tuple(lag for lag in model.lags if lag in read)


def most_history(model: Model) -> int:
    """The steps that one run may keep for its delays."""
    return min(limits.DELAY_STEPS, limits.DELAY_VALUES // len(delays_of(model)))


def given_before(model: Model, lag: str) -> Node | None:
    """Its third argument, which never changes over time."""
    _, _, *before = arguments(model.quantities[lag].tree, "LAG")
    return before[0] if before else None


def value_before(model: Model, lag: str) -> Node:
    """What it gives until the run is that old, as a formula of constants. No event comes before the start."""
    return substitute(given_before(model, lag) or model.lags[lag][0], start_values(model))


@lru_cache(maxsize=32)
def start_values(model: Model) -> dict[str, Node]:
    """Each series at t_start, as a formula of constants."""
    found: dict[str, Node] = {"t": Name("t_start"), **{state: Name(names.initial(state)) for state in model.states}}
    circular = circular_lags(model)
    for name, quantity in model.quantities.items():
        if name in model.windows:
            found[name] = ZERO
        elif name in model.lags:
            (tree, delay), before = model.lags[name], given_before(model, name)
            if before is None:
                found[name] = substitute(tree, found)
            elif name in circular:
                found[name] = substitute(before, found)
            else:
                found[name] = substitute(call("IF", call(">", delay, 0), before, tree), found)
        elif quantity.kind is Kind.SERIES:
            found[name] = substitute(quantity.tree, found)
    return found
