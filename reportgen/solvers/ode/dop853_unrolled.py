"""The step of `dop853.py` for one run, on plain floats, with every sum written out as Python source.

For a small model, numpy's overhead would be most of a step. In the source, state i has the value y{i}, the new value
z{i}, the change d{i} and the allowed error s{i}; k3_{i} is its slope at stage 3. A test holds the two steps equal.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from reportgen.solvers.common import TINY
from reportgen.solvers.ode.dop853_tableau import (
    CONTINUOUS,
    END_STAGE,
    FIFTH_ORDER_ERROR,
    NODES,
    STAGES,
    THIRD_ORDER_ERROR,
    THIRD_ORDER_WEIGHT,
    Weights,
)

_SOURCE = """
def attempt(f, t, reached, state, slope, tolerance, slack):
    h = reached - t
    {old} = state
    {first_slopes} = slope
    {allowed} = slack
    {main_stages}
    new = {new} = {new_values}
    {allowed} = {allowed_values}
    fifth = max(({fifth_errors}))
    third = max(({third_errors}))
    error = h*fifth*(fifth/(hypot(fifth, {third_weight}*third) + {tiny}))
    if not error <= 1:
        return new, None, error, None
    end_slope = {end_slopes} = f(reached, new)
    {dense_stages}
    {changes} = {change_values}
    terms = {terms}
    return new, end_slope, error if isfinite(sum(terms)) else inf, terms
"""


def _slope(stage: int) -> str:
    return f"k{stage}_{{i}}"


def _weighted(weights: Weights) -> str:
    return "(" + " + ".join(f"{weight!r}*{_slope(stage)}" for stage, weight in weights.items()) + ")"


def _trial(stage: int) -> str:
    return "y{i} + h*" + _weighted(STAGES[stage])


@cache
def unrolled_attempt(size: int, *, dense: bool = True) -> Callable[..., Any]:
    """The step for `size` states. It gives the new state, its slope, the error, and the polynomial's terms, flat.

    Without `dense` the polynomial is only the cubic, which saves three stages and most of the sums.
    """

    def each(pattern: str) -> str:
        """The pattern for every state, as the items of a tuple."""
        return "".join(pattern.format(i=state) + ", " for state in range(size))

    def stages(first: int, last: int) -> str:
        lines = []
        for stage in range(first, last):
            time = "reached" if NODES[stage] == 1 else f"t + {NODES[stage]!r}*h"
            lines.append(f"{each(_slope(stage))} = f({time}, ({each(_trial(stage))}))")
        return "\n    ".join(lines)

    cubic = ["y{i}", "d{i}", "h*k0_{i} - d{i}", "2*d{i} - h*(k0_{i} + " + _slope(END_STAGE) + ")"]
    higher = ["h*" + _weighted(weights) if dense else "0.0" for weights in CONTINUOUS]
    source = _SOURCE.format(
        old=each("y{i}"),
        first_slopes=each(_slope(0)),
        main_stages=stages(1, END_STAGE),
        new=each("z{i}"),
        new_values=each(_trial(END_STAGE)),
        allowed=each("s{i}"),
        allowed_values=each("s{i} + tolerance*max(abs(y{i}), abs(z{i}))"),
        fifth_errors=each("abs" + _weighted(FIFTH_ORDER_ERROR) + "/s{i}"),
        third_errors=each("abs" + _weighted(THIRD_ORDER_ERROR) + "/s{i}"),
        third_weight=THIRD_ORDER_WEIGHT,
        tiny=TINY,
        end_slopes=each(_slope(END_STAGE)),
        dense_stages=stages(END_STAGE + 1, len(NODES)) if dense else "",
        changes=each("d{i}"),
        change_values=each("z{i} - y{i}"),
        terms="".join(map(each, cubic + higher)),
    )
    space: dict[str, Any] = {"hypot": math.hypot, "isfinite": math.isfinite, "inf": math.inf}
    exec(compile(source, "<reportgen step>", "exec"), space)
    attempt: Callable[..., Any] = space["attempt"]
    return attempt
