"""The values of a model's constants, for each lane, checked against their ranges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from reportgen.errors import Cell, Problems, refusal
from reportgen.formula.functions import DISTRIBUTIONS, Array, evaluate, finite_or_nan
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Call
from reportgen.model.model import Agreement, Kind, Model, Quantity, out_of_range

AGREEMENT = 1e-6
ROUNDING_ALLOWED = 1e-12


def quantile_of(name: str) -> str:
    """The key under which `given` holds an uncertain input's place in its distribution."""
    return f"quantile of {name}"


def constants(model: Model, given: Mapping[str, Any]) -> dict[str, Array]:
    values = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    for name, quantity in model.quantities.items():
        if quantity.kind is not Kind.CONSTANT or name in values:
            continue
        if quantity.request and quantile_of(name) in values:
            values[name] = _drawn(quantity, quantity.request, values)
        else:
            values[name] = finite_or_nan(evaluate(quantity.tree, values))
    return values


def lane_count(values: Values) -> int:
    return max((value.size for value in values.values()), default=1)


def of_lanes(values: Mapping[str, Any], lanes: Any) -> dict[str, Array]:
    return {name: np.asarray(value[lanes] if np.ndim(value) else value) for name, value in values.items()}


def initial_states(model: Model, values: Values, lanes: int) -> Array:
    return np.array([np.broadcast_to(values[f"{state}(0)"], lanes) for state in model.states]).reshape(-1, lanes)


def bounds_of(name: str, values: Values) -> tuple[Array, Array]:
    subject = name.removesuffix("(0)")
    return values.get(f"{subject}(min)", np.array(-np.inf)), values.get(f"{subject}(max)", np.array(np.inf))


def state_bounds(model: Model, values: Values, lanes: int) -> tuple[Array, Array]:
    """(states, lanes) each. A flow's state has 0 as its minimum unless one is given."""
    flowing = {state for flow in model.flows for state in flow.key.states}
    floors = {f"{state}(min)": np.array(0.0) for state in flowing}
    pairs = [[np.broadcast_to(end, lanes) for end in bounds_of(state, floors | dict(values))] for state in model.states]
    lower, upper = np.reshape(pairs, (len(pairs), 2, lanes)).swapaxes(0, 1)
    return lower, upper


def _drawn(quantity: Quantity, request: Call, values: Values) -> Array:
    from scipy import stats

    a, b, *rest = (evaluate(arg, values) for arg in request.args)
    with np.errstate(all="ignore"):
        match request.function:
            case "UNIFORM":
                law, certain = stats.uniform(a, b - a), a == b
            case "NORMAL":
                law, certain = stats.norm(a, b), b == 0
            case "LOGNORMAL":
                law, certain = stats.lognorm(b, scale=a), b == 0
            case _:
                law, certain = stats.triang((b - a) / (rest[0] - a), a, rest[0] - a), a == rest[0]
        lower, upper = bounds_of(quantity.name, values)
        low, high = law.cdf(lower), law.cdf(upper)
        if (high <= low).any():
            cause = f"The distribution of '{quantity.name}' lies outside its allowed range."
            raise refusal(quantity.cell, cause, "Check its arguments.")
        drawn = law.ppf(low + (high - low) * values[quantile_of(quantity.name)])
    return np.asarray(np.where(certain, a, np.clip(drawn, lower, upper)))


def at_start(model: Model, values: Values) -> dict[str, Array]:
    """The constants, with time, the states and the series as they are at t_start."""
    found = {**values, "t": values["t_start"], **{state: values[f"{state}(0)"] for state in model.states}}
    for name, quantity in model.quantities.items():
        tree = model.lags[name][0] if name in model.lags else quantity.tree
        if quantity.kind is Kind.SERIES and all(used in found for used in tree.names):
            found[name] = evaluate(tree, found)
    return found


def _first(wrong: Array, *values: Array) -> list[float]:
    lane = int(np.argmax(wrong))
    return [float(np.broadcast_to(value, wrong.shape).flat[lane]) for value in values]


def check_constants(model: Model, values: Values) -> None:
    problems, start = Problems(), at_start(model, values)
    for name, quantity in model.quantities.items():
        if quantity.request:
            _check_request(quantity, quantity.request, values, problems)
        if name in model.lags and _negative_lag(model, name, values):
            problems.add(quantity.cell, f"{name} looks into the future.", "Give it a time of 0 or more.")
    problems.raise_any()
    _check_finite(model, start, problems)
    problems.raise_any()
    faulty: set[str] = set()
    for name in model.quantities:
        drawn = (
            (request := model.quantities[name].request) and request.function in DISTRIBUTIONS and not values[name].ndim
        )
        if (
            name in start
            and not drawn
            and faulty.isdisjoint(model.reach([name]) if faulty else ())
            and _out_of_range(model, name, start, problems)
        ):
            faulty.add(name)
    for agreement in model.agreements:
        _check_agreement(model, agreement, values, problems)
    problems.raise_any()


def _negative_lag(model: Model, name: str, values: Values) -> bool:
    delay = model.lags[name][1]
    return all(used in values for used in delay.names) and bool((evaluate(delay, values) < 0).any())


def _blamed(model: Model, name: str) -> tuple[Cell, str]:
    """A model's own row is at fault through the user's cells that feed it."""
    quantity = model.quantities[name]
    reach = model.reach([name])
    feeding = [q for q in model.quantities.values() if q.own and q.name in reach and q.name != name]
    listed = ", ".join(f"{q.name} ({q.cell.address})" for q in feeding[:6])
    cell = quantity.cell if quantity.own or not feeding else feeding[-1].cell
    return cell, f" It follows from {listed}." if feeding else ""


def _check_finite(model: Model, start: Values, problems: Problems) -> None:
    needed = [f"{state}(0)" for state in model.states] + [name for rate in model.rates for name in sorted(rate.names)]
    needed += [name for name in model.setting_cells if name in start]
    for name in needed:
        if np.isfinite(start[name]).all():
            continue
        while used := [
            n
            for n in sorted(model.quantities[name].tree.names)
            if n in model.quantities and not np.isfinite(start[n]).all()
        ]:
            name = used[0]
        cell, source = _blamed(model, name)
        when = " at the start" if model.quantities[name].kind is Kind.SERIES else ""
        hint = "Look for a division by zero, a root or logarithm of a negative, or a huge power."
        problems.add(cell, f"'{name}' is not a finite number{when}, and the run needs it.{source}", hint)


def _out_of_range(model: Model, name: str, start: Values, problems: Problems) -> bool:
    value, (lower, upper) = start[name], bounds_of(name, start)
    if not (np.isfinite(lower).any() or np.isfinite(upper).any()):
        return False
    tree = model.quantities[name].tree
    slack = ROUNDING_ALLOWED * sum(
        (np.nan_to_num(np.abs(start[used])) for used in tree.names if used in start), np.array(0.0)
    )
    wrong = (value < lower - slack) | (value > upper + slack)
    if wrong.any():
        (cell, source), (cause, hint) = _blamed(model, name), out_of_range(name, *_first(wrong, value, lower, upper))
        problems.add(cell, cause + source, hint)
    return bool(wrong.any())


def _check_agreement(model: Model, agreement: Agreement, values: Values, problems: Problems) -> None:
    names, (given, implied) = agreement.names, (values[side] for side in agreement.sides)
    wrong = ~(np.abs(given - implied) <= AGREEMENT * np.abs(given))
    if wrong.any():
        (a, b), (stated, follows) = names, _first(wrong, given, implied)
        cause = f"'{a}' is {stated:.6g}, but '{b}' ({model.cell_of(b).place}) makes it {follows:.6g}."
        state = next((f"{name[:-1]}(0)" for name in names if name.endswith("0") and name[:-1] in model.states), None)
        hint = "Give only one of the two." + (f" If you meant the initial value, write {state}." if state else "")
        problems.add(model.cell_of(a), cause, hint)


def _check_request(quantity: Quantity, request: Call, values: Values, problems: Problems) -> None:
    function = request.function
    args = [
        evaluate(arg, values) for arg in (request.args if function in (*DISTRIBUTIONS, "FIT") else request.args[1:])
    ]
    match function, args:
        case "NORMAL", [_, sd]:
            sound, rule = sd >= 0, "a standard deviation of 0 or more"
        case "LOGNORMAL", [median, sd]:
            sound, rule = (median > 0) & (sd >= 0), "a median above 0, and a standard deviation of 0 or more"
        case "TRIANGULAR", [low, likely, high]:
            sound, rule = (low <= likely) & (likely <= high), "low, likely and high, in rising order"
        case "FIT", [guess, low, high]:
            sound, rule = (low <= guess) & (guess <= high) & (low < high), "a guess between low and high"
        case _, [low, high]:
            sound, rule = low <= high if function == "UNIFORM" else low < high, "low below high"
        case _:
            sound, rule = np.array(True), ""
    if not np.all(sound) or not all(np.isfinite(arg).all() for arg in args):
        problems.add(quantity.cell, f"{function} needs {rule or 'finite numbers'}.", "Check its arguments.")
