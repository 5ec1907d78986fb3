"""One step of Dormand and Prince's explicit method of order 8, for a batch.

Hairer, Nørsett and Wanner, Solving ODEs I, section II.10. Its error is estimated from embedded formulas of orders 5
and 3, which together behave as one of order 8. `dop853_unrolled.py` is the same step on plain floats.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.solvers.common import TINY, Array, OnArrays
from reportgen.solvers.ode.dense_output import TERMS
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


def _matrix(rows: Sequence[Weights]) -> Array:
    return np.array([[row.get(stage, 0.0) for stage in range(len(NODES))] for row in rows])


_NODES = np.array(NODES)[:, None]
_AT_THE_END = np.flatnonzero(_NODES == 1)
_STAGE_WEIGHTS = _matrix(STAGES)
_DENSE_WEIGHTS = _matrix(CONTINUOUS)
_ERROR_WEIGHTS = _matrix([FIFTH_ORDER_ERROR, THIRD_ORDER_ERROR])[:, :END_STAGE]


def attempt(
    rates: OnArrays, time: Array, reached: Array, state: Array, tolerance: float, slack: Array, *, dense: bool = True
) -> tuple[Array, Array, Array]:
    """The new states, each lane's error as a multiple of what is allowed, and the terms of the step's polynomial.

    Times are (lanes,); `state` and `slack` are (states, lanes). Without `dense` the polynomial has only its first
    term, which saves a quarter of the stages.
    """
    step = reached - time
    moments = time + _NODES * step
    moments[_AT_THE_END] = reached  # The end must not round past a stop.
    moves = np.empty((len(NODES), *state.shape))  # Each stage's slope, times the step.
    flat_moves = moves.reshape(len(NODES), -1)

    def trial_state(stage: int) -> Array:
        trial = (_STAGE_WEIGHTS[stage, :stage] @ flat_moves[:stage]).reshape(state.shape)
        trial += state
        return np.asarray(trial)

    def evaluate(stage: int, trial: Array) -> None:
        np.multiply(rates(moments[stage], trial), step, out=moves[stage])

    evaluate(0, state)
    for stage in range(1, END_STAGE):
        evaluate(stage, trial_state(stage))
    new = trial_state(END_STAGE)

    allowed = tolerance * np.maximum(np.abs(state), np.abs(new)) + slack
    estimates = (_ERROR_WEIGHTS @ flat_moves[:END_STAGE]).reshape(2, *state.shape)
    fifth, third = np.abs(estimates / allowed).max(axis=1)
    error = fifth * (fifth / (np.hypot(fifth, THIRD_ORDER_WEIGHT * third) + TINY))
    if not dense:
        return new, error, state[None]

    evaluate(END_STAGE, new)
    for stage in range(END_STAGE + 1, len(NODES)):
        evaluate(stage, trial_state(stage))
    terms = _polynomial(state, new, moves)
    has_values = np.isfinite(terms[-1].sum(axis=0))
    return new, np.where(has_values, error, np.inf), terms


def _polynomial(state: Array, new: Array, moves: Array) -> Array:
    """The first four terms are the cubic through both ends and their slopes."""
    terms = np.empty((TERMS, *state.shape))
    terms[0] = state
    change = np.subtract(new, state, out=terms[1])
    np.subtract(moves[0], change, out=terms[2])
    np.subtract(2 * change - moves[0], moves[END_STAGE], out=terms[3])
    np.matmul(_DENSE_WEIGHTS, moves.reshape(len(NODES), -1), out=terms[4:].reshape(len(CONTINUOUS), -1))
    return terms
