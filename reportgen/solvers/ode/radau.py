"""One step of Radau IIA with five stages, of order 9 (Hairer and Wanner, Solving ODEs II, section IV.8).

The stages are solved by simplified Newton iterations. In the eigenvectors of the Runge–Kutta matrix, or *modes*, these
fall apart into one system of the model's size for each eigenvalue, or *pole*.

The error is judged by the defect inside the step, not at its end. A stiff problem lets a step end accurately
however poor its polynomial is, and tables and peaks are read from the polynomial.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from reportgen.solvers.common import Array, OnArrays
from reportgen.solvers.ode.dense_output import TERMS, polynomial_at
from reportgen.solvers.ode.step_control import FOLLOWED_TO

STAGES = 5
NEWTON_ITERATIONS = 14
NEWTON_TOLERANCE = 0.1  # Of the error allowed.
INSIDE_TOLERANCE = 20  # The defect bounds the polynomial's error, which is not carried on to the next step.
WIDEST_BALANCE = 1e-100  # The least size of a state beside the largest, so that their ratios cannot overflow.
COMPLEX_STEP = 1e-30


def _radau_nodes() -> Array:
    """The roots of P5 - P4, moved from [-1, 1] to [0, 1]. The last is exactly 1."""
    roots = np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)
    return np.append((roots[:-1] + 1) / 2, 1.0)


def _basis(shares: Array) -> tuple[Array, Array]:
    """(shares, terms) each: the values and slopes of the polynomial's terms after the first, by a complex step."""
    values = polynomial_at(np.eye(STAGES + 1)[:, None, 1:], shares[:, None] + COMPLEX_STEP * 1j)
    return values.real, values.imag / COMPLEX_STEP


NODES = _radau_nodes()
_PROBES = np.array([(NODES[0] + NODES[1]) / 2, (NODES[-3] + NODES[-2]) / 2])  # Where the defect is measured.

# Each of these takes the stages' moves from the start of the step to something else.
_TO_TERMS = np.linalg.inv(_basis(NODES)[0])
_TO_SLOPES = _basis(NODES)[1] @ _TO_TERMS  # The inverse of the Runge–Kutta matrix.
_TO_PROBES = _basis(_PROBES)[0] @ _TO_TERMS
_TO_PROBE_SLOPES = _basis(_PROBES)[1] @ _TO_TERMS

_POLES, _FROM_MODES = np.linalg.eig(_TO_SLOPES)
_TO_MODES = np.linalg.inv(_FROM_MODES)
_REAL_POLE = int(np.argmin(np.abs(_POLES.imag)))


def _inverses(jacobians: Array, step: Array, sizes: Array) -> Array:
    """(poles, lanes, states, states): (pole/step - J)^-1.

    Balancing by the states' sizes first keeps tiny states clear of large ones' rounding.
    """
    sizes = np.maximum(sizes, np.maximum(WIDEST_BALANCE * sizes.max(axis=0), FOLLOWED_TO))
    balance = sizes.T[:, None, :] / sizes.T[:, :, None]
    balanced = np.nan_to_num(jacobians * balance, posinf=0, neginf=0)
    matrices = (_POLES[:, None] / step)[..., None, None] * np.eye(len(sizes)) - balanced
    try:
        return np.asarray(np.linalg.inv(matrices) / balance)
    except np.linalg.LinAlgError:
        return np.full(matrices.shape, np.nan)  # The step fails, and a shorter one has another matrix.


def attempt(
    rates: OnArrays, jacobians: Array, time: Array, reached: Array, state: Array, tolerance: float, slack: Array
) -> tuple[Array, Array, Array]:
    """As `dop853.attempt`. `jacobians` is (lanes, states, states); inner arrays are (states, stages, lanes)."""
    step = reached - time
    times = time + NODES[:, None] * step
    times[-1] = reached
    inverses = _inverses(jacobians, step, np.abs(state) + slack / tolerance)

    moves = np.zeros((len(state), STAGES, len(time)))
    for _ in range(NEWTON_ITERATIONS):
        residual = rates(times, state[:, None] + moves) - _TO_SLOPES @ moves / step
        in_modes = np.einsum("slij,jsl->isl", inverses, _TO_MODES @ residual)
        correction = (_FROM_MODES @ in_modes).real
        moves += correction
        new = state + moves[:, -1]
        allowed = (tolerance * np.maximum(np.abs(state), np.abs(new)) + slack)[:, None]
        unsettled = np.abs(correction / allowed).max(axis=(0, 1))
        if not (unsettled > NEWTON_TOLERANCE).any():
            break

    probe_rates = rates(time + _PROBES[:, None] * step, state[:, None] + _TO_PROBES @ moves)
    defect = probe_rates - _TO_PROBE_SLOPES @ moves / step
    error_inside = np.einsum("lij,jpl->ipl", inverses[_REAL_POLE].real, defect)
    error = np.abs(error_inside / allowed).max(axis=(0, 1)) / INSIDE_TOLERANCE

    terms = np.zeros((TERMS, *state.shape))
    terms[0] = state
    terms[1 : STAGES + 1] = (_TO_TERMS @ moves).swapaxes(0, 1)
    return new, np.where(unsettled <= 1, error, np.inf), terms


def time_for_noise(jacobians: Array, step: Array) -> Array:
    """(states, lanes): how long rounding in a rate builds up in its state. A fast state forgets it within the step."""
    decay = np.nan_to_num(np.abs(np.diagonal(jacobians, axis1=1, axis2=2).T), posinf=0)
    return np.asarray(step / (1 + step * decay))
