"""Refusing constants that cannot be right: out of range, without a value, or at odds with one another."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.event_checks import check_events
from reportgen.analysis.core.parameters import bounds_of
from reportgen.errors import Cell, Problems, sentences
from reportgen.formula import names
from reportgen.formula.functions import DISTRIBUTIONS, SEARCHES, Array, evaluate
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Call
from reportgen.model.lags import circular_lags, delays_of, start_values
from reportgen.model.model import Agreement, Kind, Model, out_of_range
from reportgen.text import Formatted, Text

AGREEMENT = 1e-6  # Between two inputs that the model defines by each other.
ROUNDING_ALLOWED = 1e-12  # Beyond a bound, as a share of the terms: 1 - 0.9 - 0.1 is not below 0.
MOST_SOURCES_NAMED = 6


def check_constants(model: Model, values: Values) -> None:
    """In three rounds, since the faults of each would only be echoed by the next."""
    problems, at_start = Problems(), _at_start(model, values)
    for name, quantity in model.quantities.items():
        if quantity.request:
            _check_request(quantity.cell, quantity.request, values, problems)
        if name in model.retrospects and _looks_ahead(model, name, values):
            cause = Text("{name} looks into the future.", name=name)
            problems.add(quantity.cell, cause, Text("Give it a time of 0 or more."))
        elif name in delays_of(model):
            _check_delay(model, name, values, problems)
    problems.raise_any()

    _check_finite(model, at_start, problems)
    problems.raise_any()

    _check_ranges(model, at_start, problems)
    if model.events:
        check_events(model, values, problems)
    for agreement in model.agreements:
        _check_agreement(model, agreement, values, problems)
    problems.raise_any()


def _at_start(model: Model, values: Values) -> dict[str, Array]:
    """The constants, with time, the states and the series as they are at t_start."""
    found = {**values, "t": values["t_start"], **{state: values[names.initial(state)] for state in model.states}}
    for name, quantity in model.quantities.items():
        tree = start_values(model)[name] if name in model.lags else quantity.tree
        if name in model.windows:
            found[name] = np.array(0.0)
        elif quantity.kind is Kind.SERIES and tree.names <= found.keys():
            found[name] = evaluate(tree, found)
    return found


def _in_first_lane(is_wrong: Array, *values: Array) -> list[float]:
    lane = int(np.argmax(is_wrong))
    return [float(np.broadcast_to(value, is_wrong.shape).flat[lane]) for value in values]


def _looks_ahead(model: Model, name: str, values: Values) -> bool:
    delay = model.retrospects[name][1]
    return delay.names <= values.keys() and bool((evaluate(delay, values) < 0).any())


def _check_delay(model: Model, lag: str, values: Values, problems: Problems) -> None:
    delay, cell = evaluate(model.lags[lag][1], values), model.cell_of(lag)
    if not np.isfinite(delay).all():
        problems.add(cell, Text("The time in {lag} has no value.", lag=lag), Text("Look for a division by zero."))
    elif lag in circular_lags(model) and (delay == 0).any():
        cause = Text("With a time of 0, {lag} is defined by itself.", lag=lag)
        problems.add(cell, cause, Text("Give it a time above 0."))


def _blamed(model: Model, name: str) -> tuple[Cell, Text | None]:
    """The cell to name, and a sentence on its sources. A model's own row is at fault through the user's cells."""
    quantity, used = model.quantities[name], model.reach([name]) - {name}
    sources = [each for each in model.quantities.values() if each.own and each.name in used]
    if not sources:
        return quantity.cell, None
    listed = [f"{each.name} ({each.cell.address})" for each in sources[:MOST_SOURCES_NAMED]]
    if len(sources) > MOST_SOURCES_NAMED:
        listed.append("…")
    return quantity.cell if quantity.own else sources[-1].cell, Text(
        "It follows from {sources}.", sources=tuple(listed)
    )


def _check_finite(model: Model, at_start: Values, problems: Problems) -> None:
    needed = [names.initial(state) for state in model.states]
    needed += [name for rate in model.stepping_rates for name in sorted(rate.names)]
    needed += [name for name in model.setting_cells if name in at_start]
    for name in needed:
        if not np.isfinite(at_start[name]).all():
            origin = _origin_of_no_value(model, name, at_start)
            cell, sources = _blamed(model, origin)
            if model.quantities[origin].kind is Kind.SERIES:
                cause = Text("'{origin}' is not a finite number at the start, and the run needs it.", origin=origin)
            else:
                cause = Text("'{origin}' is not a finite number, and the run needs it.", origin=origin)
            hint = Text("Look for a division by zero, a root or logarithm of a negative, or a huge power.")
            problems.add(cell, sentences(cause, sources), hint)


def _origin_of_no_value(model: Model, name: str, at_start: Values) -> str:
    """Follow what has no value back, to a quantity whose own inputs all have one."""
    followed = set()  # A row may read its own past.
    while True:
        followed.add(name)
        used = sorted(model.quantities[name].tree.names & model.quantities.keys() - followed)
        broken = [other for other in used if not np.isfinite(at_start[other]).all()]
        if not broken:
            return name
        name = broken[0]


def _check_ranges(model: Model, at_start: Values, problems: Problems) -> None:
    faulty: set[str] = set()
    uncertain = model.requests(DISTRIBUTIONS)
    for name in model.quantities:
        if name not in at_start:
            continue
        is_yet_to_be_drawn = name in uncertain and not at_start[name].ndim
        follows_from_a_fault = faulty and not faulty.isdisjoint(model.reach([name]))
        if is_yet_to_be_drawn or follows_from_a_fault:
            continue
        if fault := _range_fault(model, name, at_start):
            (cell, sources), (cause, hint) = _blamed(model, name), fault
            problems.add(cell, sentences(cause, sources), hint)
            faulty.add(name)


def _range_fault(model: Model, name: str, at_start: Values) -> tuple[Text, Text] | None:
    value, (lower, upper) = at_start[name], bounds_of(model, name, at_start)
    if not (np.isfinite(lower).any() or np.isfinite(upper).any()):
        return None
    terms = [np.nan_to_num(np.abs(at_start[used])) for used in model.quantities[name].tree.names & at_start.keys()]
    slack = ROUNDING_ALLOWED * sum(terms, np.array(0.0))
    is_wrong = (value < lower - slack) | (value > upper + slack)
    return out_of_range(name, *_in_first_lane(is_wrong, value, lower, upper)) if is_wrong.any() else None


def _check_agreement(model: Model, agreement: Agreement, values: Values, problems: Problems) -> None:
    given, implied = (values[side] for side in agreement.sides)
    is_wrong = ~(np.abs(given - implied) <= AGREEMENT * np.abs(given))
    if not is_wrong.any():
        return
    (first, second), (stated, follows) = agreement.names, _in_first_lane(is_wrong, given, implied)
    cause = Text(
        "'{first}' is {stated}, but '{second}' ({cell}) makes it {follows}.",
        first=first,
        stated=Formatted(stated, ".6g"),
        second=second,
        cell=model.cell_of(second).shown_address,
        follows=Formatted(follows, ".6g"),
    )
    hint = Text("Give only one of the two.")
    if mistaken := [state for state in model.states if f"{state}0" in agreement.names]:  # R0, typed for R(0).
        hint = sentences(hint, Text("If you meant the initial value, write {key}.", key=names.initial(mistaken[0])))
    problems.add(model.cell_of(first), cause, hint)


def _check_request(cell: Cell, request: Call, values: Values, problems: Problems) -> None:
    function = request.function
    args = [evaluate(arg, values) for arg in (request.args[1:] if function in SEARCHES else request.args)]
    match function, args:
        case "NORMAL", [_, sd]:
            is_sound = sd >= 0
            cause = Text("{function} needs a standard deviation of 0 or more.", function=function)
        case "LOGNORMAL", [median, sd]:
            is_sound = (median > 0) & (sd >= 0)
            cause = Text("{function} needs a median above 0, and a standard deviation of 0 or more.", function=function)
        case "TRIANGULAR", [low, likely, high]:
            is_sound = (low <= likely) & (likely <= high)
            cause = Text("{function} needs low, likely and high, in rising order.", function=function)
        case "DRIFT", [size, memory]:
            is_sound = (size >= 0) & (memory > 0)
            cause = Text("{function} needs a size of 0 or more, and a memory above 0.", function=function)
        case "UNIFORM", [low, high]:
            is_sound = low <= high
            cause = Text("{function} needs low below high.", function=function)
        case "FIT", [guess, low, high]:
            is_sound = (low <= guess) & (guess <= high) & (low < high)
            cause = Text("{function} needs a guess between low and high.", function=function)
        case _, [low, high]:
            is_sound = low < high
            cause = Text("{function} needs low below high.", function=function)
        case _:
            is_sound = np.array(True)
            cause = Text("{function} needs finite numbers.", function=function)
    if not np.all(is_sound) or not all(np.isfinite(arg).all() for arg in args):
        problems.add(cell, cause, Text("Check its arguments."))
