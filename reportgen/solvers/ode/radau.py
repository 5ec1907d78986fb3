"""One step of Radau IIA with five stages, of order 9 (Hairer and Wanner, Solving ODEs II, section IV.8).

The error is judged by the defect inside the step, not at its end. A stiff problem lets a step end accurately
however poor its polynomial is, and tables and peaks are read from the polynomial.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from reportgen.solvers.common import Array, OnArrays
from reportgen.solvers.ode.dense_output import TERMS, nested
from reportgen.solvers.ode.step_control import FOLLOWED_TO

STAGES = 5
NEWTON_ITERATIONS = 14
NEWTON_TOLERANCE = 0.1
INSIDE_TOLERANCE = 20  # The defect bounds the polynomial's error, which is not carried on to the next step.

NODES = np.append((np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)[:-1] + 1) / 2, 1.0)
_PROBES = np.array([(NODES[0] + NODES[1]) / 2, (NODES[-3] + NODES[-2]) / 2])


def _basis(shares: Array) -> tuple[Array, Array]:
    """Values and slopes (by a complex step) of the polynomial's terms, a column each."""
    values = nested(np.eye(STAGES + 1)[:, None, 1:], shares[:, None] + 1e-30j)
    return values.real, values.imag / 1e-30


_TO_TERMS = np.linalg.inv(_basis(NODES)[0])
_TO_SLOPES = _basis(NODES)[1] @ _TO_TERMS  # The inverse of the Runge–Kutta matrix.
_TO_PROBES, _TO_PROBE_SLOPES = (part @ _TO_TERMS for part in _basis(_PROBES))
_POLES, _FROM_MODES = np.linalg.eig(_TO_SLOPES)
_TO_MODES = np.linalg.inv(_FROM_MODES)
_REAL_POLE = int(np.argmin(np.abs(_POLES.imag)))


def _inverses(jacobians: Array, step: Array, size: Array) -> Array:
    """(pole/step - J)^-1 for each pole and lane. Balancing first keeps tiny states clear of large ones' rounding."""
    balance = size.T[:, None, :] / size.T[:, :, None]
    balanced = np.nan_to_num(jacobians * balance, posinf=0, neginf=0)
    matrices = (_POLES[:, None] / step)[..., None, None] * np.eye(len(size)) - balanced
    try:
        return np.asarray(np.linalg.inv(matrices) / balance)
    except np.linalg.LinAlgError:
        return np.full(matrices.shape, np.nan)


def attempt(
    rates: OnArrays, jacobians: Array, time: Array, reached: Array, state: Array, tolerance: float, slack: Array
) -> tuple[Array, Array, Array]:
    """As `explicit.attempt`. `jacobians` is (lanes, states, states); inner arrays are (states, stages, lanes)."""
    step = reached - time
    times = time + NODES[:, None] * step
    times[-1] = reached
    size = np.abs(state) + slack / tolerance
    inverses = _inverses(jacobians, step, np.maximum(size, np.maximum(1e-100 * size.max(axis=0), FOLLOWED_TO)))
    moves = np.zeros((len(state), STAGES, len(time)))
    for _ in range(NEWTON_ITERATIONS):
        residual = rates(times, state[:, None] + moves) - _TO_SLOPES @ moves / step
        correction = (_FROM_MODES @ np.einsum("slij,jsl->isl", inverses, _TO_MODES @ residual)).real
        moves += correction
        allowed = tolerance * np.maximum(np.abs(state), np.abs(state + moves[:, -1])) + slack
        unsettled = np.abs(correction / allowed[:, None]).max(axis=(0, 1))
        if not (unsettled > NEWTON_TOLERANCE).any():
            break
    defect = (
        rates(time + _PROBES[:, None] * step, state[:, None] + _TO_PROBES @ moves) - _TO_PROBE_SLOPES @ moves / step
    )
    inside = np.einsum("lij,jpl->ipl", inverses[_REAL_POLE].real, defect)
    error = np.abs(inside / allowed[:, None]).max(axis=(0, 1)) / INSIDE_TOLERANCE
    terms = np.zeros((TERMS, *state.shape))
    terms[0], terms[1 : STAGES + 1] = state, (_TO_TERMS @ moves).swapaxes(0, 1)
    return state + moves[:, -1], np.where(unsettled <= 1, error, np.inf), terms


def time_for_noise(jacobians: Array, step: Array) -> Array:
    """How long rounding in a rate builds up in its state: a fast state forgets it within the step."""
    decay = np.nan_to_num(np.abs(np.diagonal(jacobians, axis1=1, axis2=2).T), posinf=0)
    return np.asarray(step / (1 + step * decay))
