"""One step of the explicit method: on arrays for a batch, and written out on plain floats for one run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, OnArrays
from reportgen.solvers.ode.dop853_tableau import (
    CONTINUOUS,
    END_STAGE,
    FIFTH_ORDER_ERROR,
    NODES,
    STAGES,
    THIRD_ORDER_ERROR,
    Weights,
)

THIRD_ORDER_WEIGHT = 0.01


def _matrix(rows: Sequence[Weights]) -> Array:
    return np.array([[row.get(stage, 0.0) for stage in range(len(NODES))] for row in rows])


_A, _D = _matrix(STAGES), _matrix(CONTINUOUS)
_E = _matrix([FIFTH_ORDER_ERROR, THIRD_ORDER_ERROR])[:, :END_STAGE]


def attempt(
    rates: OnArrays, time: Array, reached: Array, state: Array, tolerance: float, slack: Array, continuous: bool = True
) -> tuple[Array, Array, Array]:
    """The new states, each lane's error as a multiple of what is allowed, and the step's polynomial.

    Without `continuous`, the polynomial is cut to its first term, which saves a quarter of the stages.
    """
    step = reached - time
    moves = np.empty((len(NODES), *state.shape))  # Each stage's slope, times the step.
    flat = moves.reshape(len(NODES), -1)

    def staged(stage: int) -> Array:
        trial = (_A[stage, :stage] @ flat[:stage]).reshape(state.shape)
        trial += state
        if continuous or stage < END_STAGE:
            np.multiply(
                rates(reached if NODES[stage] == 1 else time + NODES[stage] * step, trial), step, out=moves[stage]
            )
        return np.asarray(trial)

    np.multiply(rates(time, state), step, out=moves[0])
    new = [staged(stage) for stage in range(1, len(NODES) if continuous else END_STAGE + 1)][END_STAGE - 1]
    allowed = tolerance * np.maximum(np.abs(state), np.abs(new)) + slack
    fifth, third = np.abs((_E @ flat[:END_STAGE]).reshape(2, *state.shape) / allowed).max(axis=1)
    error = fifth * (fifth / (np.hypot(fifth, math.sqrt(THIRD_ORDER_WEIGHT) * third) + 1e-300))
    if not continuous:
        return new, error, state[None]
    terms = np.empty((4 + len(_D), *state.shape))
    terms[0] = state
    change = np.subtract(new, state, out=terms[1])
    np.subtract(moves[0], change, out=terms[2])
    np.subtract(2 * change - moves[0], moves[END_STAGE], out=terms[3])
    np.matmul(_D, flat, out=terms[4:].reshape(len(_D), -1))
    return new, np.where(np.isfinite(terms[-1].sum(axis=0)), error, np.inf), terms


@cache
def unrolled(size: int) -> Callable[..., Any]:
    """`attempt` for `size` floats, with every sum written out: numpy's overhead would be most of a small step.

    It takes (rates, time, reached, state, slope, tolerance, slack) and gives (new state, its slope, error, terms).
    The terms are flat, and left out when the step fails.
    """
    states = range(size)

    def each(pattern: str) -> str:
        return "".join(pattern.format(i=i) + ", " for i in states)

    def weighted(weights: Weights) -> str:
        return "(" + " + ".join(f"{weight!r}*k{stage}_{{i}}" for stage, weight in weights.items()) + ")"

    def evaluated(stage: int) -> str:
        time = "reached" if NODES[stage] == 1 else f"t + {NODES[stage]!r}*h"
        return f"{each(f'k{stage}_{{i}}')} = f({time}, ({each('y{i} + h*' + weighted(STAGES[stage]))}))"

    terms = ["y{i}", "d{i}", "h*k0_{i} - d{i}", f"2*d{{i}} - h*(k0_{{i}} + k{END_STAGE}_{{i}})"]
    terms += ["h*" + weighted(weights) for weights in CONTINUOUS]
    lines = [
        "def attempt(f, t, reached, state, slope, tolerance, slack):",
        f"h = reached - t; {each('y{i}')} = state; {each('k0_{i}')} = slope; {each('s{i}')} = slack",
        *map(evaluated, range(1, END_STAGE)),
        f"new = {each('z{i}')} = {each('y{i} + h*' + weighted(STAGES[END_STAGE]))}",
        *(f"s{i} += tolerance*max(abs(y{i}), abs(z{i}))" for i in states),
        f"fifth = max(({each('abs' + weighted(FIFTH_ORDER_ERROR) + '/s{i}')}))",
        f"third = max(({each('abs' + weighted(THIRD_ORDER_ERROR) + '/s{i}')}))",
        f"error = h*fifth*(fifth/(hypot(fifth, {math.sqrt(THIRD_ORDER_WEIGHT)!r}*third) + 1e-300))",
        "if not error <= 1: return new, None, error, None",
        f"end = {each(f'k{END_STAGE}_{{i}}')} = f(reached, new)",
        *map(evaluated, range(END_STAGE + 1, len(NODES))),
        f"{each('d{i}')} = {each('z{i} - y{i}')}",
        f"terms = {''.join(map(each, terms))}",
        "return new, end, error if isfinite(sum(terms)) else inf, terms",
    ]
    space: dict[str, Any] = {"hypot": math.hypot, "isfinite": math.isfinite, "inf": math.inf}
    exec(compile("\n ".join(lines), "<reportgen step>", "exec"), space)
    return space["attempt"]  # type: ignore[no-any-return]
