"""The values of a model's constants in each lane. A value has the shape () if all lanes share it, else (lanes,)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from reportgen.errors import refusal
from reportgen.formula import names
from reportgen.formula.functions import Array, evaluate, finite_or_nan
from reportgen.formula.names import End
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Call
from reportgen.model.model import Kind, Model
from reportgen.text import Text


def constants(model: Model, given: Mapping[str, Any]) -> dict[str, Array]:
    """`given` holds what is swept, sought or fitted, and the quantile at which each uncertain input is drawn."""
    values = {name: value if holds_paths(value) else np.asarray(value, dtype=float) for name, value in given.items()}
    for name, quantity in model.quantities.items():
        if quantity.kind is not Kind.CONSTANT or name in values:
            continue
        if quantity.request and names.quantile(name) in values:
            values[name] = _drawn(model, name, quantity.request, values)
        else:
            values[name] = finite_or_nan(evaluate(quantity.tree, values))
    return values


def holds_paths(value: Any) -> bool:
    """Those of a DRIFT, which are the one constant that is not a number."""
    return isinstance(value, np.ndarray) and value.dtype == object


def lane_count(values: Mapping[str, Any]) -> int:
    return max((np.size(value) for value in values.values()), default=1)


def of_lanes(values: Mapping[str, Any], lanes: Any) -> dict[str, Array]:
    return {name: np.asarray(value[lanes] if np.ndim(value) else value) for name, value in values.items()}


def bounds_of(model: Model, name: str, values: Values) -> tuple[Array, Array]:
    """The least and greatest values that a quantity or state is allowed. An end that is not given is infinite."""
    lower, upper = model.bound_of(name, End.MIN), model.bound_of(name, End.MAX)
    return values[lower] if lower else np.array(-np.inf), values[upper] if upper else np.array(np.inf)


def state_bounds(model: Model, values: Values, count: int) -> tuple[Array, Array]:
    """(states, lanes) each. A flow's state has 0 as its minimum unless one is given."""
    flowing = {state for flow in model.flows for state in flow.key.states}
    flowing |= {state for event in model.events for change in event.changes for state, _ in change.key.takes}
    lower, upper = np.empty((2, len(model.states), count))
    for index, state in enumerate(model.states):
        lower[index], upper[index] = bounds_of(model, state, values)
        if state in flowing and not model.bound_of(state, End.MIN):
            lower[index] = 0
    return lower, upper


def _drawn(model: Model, name: str, request: Call, values: Values) -> Array:
    """The input at its quantile, in a distribution that is cut off at its allowed range."""
    from reportgen.analysis.core.laws import law_of  # SciPy loads slowly.

    args = [evaluate(arg, values) for arg in request.args]
    lower, upper = bounds_of(model, name, values)
    with np.errstate(all="ignore"):
        law = law_of(request.function, args)
        below, above = law.share_below(lower), law.share_below(upper)
        if ((above <= below) & ~law.has_no_width).any():
            cause = Text("The distribution of '{name}' lies outside its allowed range.", name=name)
            raise refusal(model.cell_of(name), cause, Text("Check its arguments."))
        drawn = law.value_at(below + (above - below) * values[names.quantile(name)])
    return np.asarray(np.where(law.has_no_width, args[0], np.clip(drawn, lower, upper)))
