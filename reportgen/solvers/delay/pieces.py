"""What both adaptive drivers do with one step: turn it into a piece of the past, and settle it if it reads itself.

A lagged series that is no state is carried as a tally, which starts each step at 0. Its piece is the slope of the
tally's polynomial. So it is followed as closely as a state is, and under a sliding mode it is the mixture.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial

from reportgen.solvers.common import Array
from reportgen.solvers.delay.delays import Delays
from reportgen.solvers.ode.dense_output import TERMS, polynomial_at
from reportgen.solvers.ode.step_control import EXPLICIT_ORDER, FIRST_STEP, FOLLOWED_TO, ROUNDING

Attempted = tuple[Array, Array, Array]  # As `dop853.attempt` gives.

MOST_PIECES_A_STEP = 6  # So that no step passes over a pulse that took many steps the first time.
FEW_DELAYS = 200  # In the span. With no more, a step is never longer than one.
WORTH_OVERLAPPING = 6  # A step that would be fewer delays long than this is cut to one.
FURTHEST_GUESS = 4.0  # The share of its own width to which the last piece is extended. Beyond that it is level.

PIECE_ROUNDING = 1e-12  # Of a polynomial's slope, as a share of its size.
FLAT = 1e-11  # A series that changes by less in a step is constant, and is kept exactly: a flag must stay 1.
FAINT = 1e-4  # Of a series' largest value so far. Below it, a tally's error is judged as if it were this large.

LAST_TERM_WEIGHT = 2e-3  # The error of a step's polynomial, as a share of its last term.

MOST_ROUNDS, FEWEST_ROUNDS = 10, 3
UNSETTLED = 100.0  # The error of a step that does not settle, which about halves it.
_CHECKED_SHARES = np.array([0.0, 0.4, 1.0])[:, None, None]


def _power_matrix() -> Array:
    """It takes the terms of a step's polynomial to the coefficients of 1, x, x² and so on."""
    columns = [polynomial_at([Polynomial([one]) for one in unit], Polynomial([0, 1])).coef for unit in np.eye(TERMS)]
    return np.column_stack([np.pad(column, (0, TERMS - len(column))) for column in columns])


_TO_POWERS = _power_matrix()
TO_SLOPE = np.diag(np.arange(1.0, TERMS), k=1)  # Of a power series.
_TO_POWERS_OF_SLOPE = TO_SLOPE @ _TO_POWERS


def piece_of(delays: Delays, terms: Array, widths: Array, first_rates: Array) -> Array:
    """(lags, lanes, coefficients), from a step's terms (terms, rows, lanes) and the rates at its start."""
    by_lag = terms[:, delays.rows].transpose(1, 2, 0)
    powers = by_lag @ _TO_POWERS.T
    if tallies := [lag for lag, row in enumerate(delays.rows) if row >= delays.state_count]:
        series = by_lag[tallies] @ _TO_POWERS_OF_SLOPE.T / widths[:, None]
        is_flat = np.abs(by_lag[tallies, :, 2:]).max(axis=2) <= FLAT * np.abs(by_lag[tallies, :, 1])
        first = first_rates[[delays.rows[lag] for lag in tallies]]
        is_flat &= np.abs(series[..., 0] - first) <= 10 * FLAT * np.abs(first)
        series[is_flat] = 0
        series[is_flat, 0] = first[is_flat]
        powers[tallies] = series
    return np.asarray(powers)


def tally_noise(rates: Array, largest: Array, widths: Array | float, tolerance: float, length: float) -> Array:
    """What to add to the rounding of the tallies' rates. With no allowance, even a tiny jump could never be passed."""
    sizes = np.maximum(np.abs(rates), FAINT * largest)
    return np.asarray(max(tolerance, PIECE_ROUNDING) / ROUNDING * sizes * np.maximum(1, FIRST_STEP * length / widths))


def inner_error(terms: Array, tolerance: float, slack: Array) -> Array:
    """(lanes,), 1 at the tolerance. Lags are read from inside a step, which may be far worse than its end.

    It also shows a corner within the step, which the estimate of the end's error belittles.
    """
    sizes = np.maximum(np.abs(terms[0]), np.abs(terms[0] + terms[1])) + FOLLOWED_TO
    return np.asarray((LAST_TERM_WEIGHT * np.abs(terms[-1]) / (tolerance * sizes + slack)).max(axis=0))


def settled(
    attempt: Callable[[], Attempted], propose: Callable[[Array], None], tolerance: float, slack: Array
) -> Attempted:
    """A step that is longer than a delay reads its own polynomial, so it is taken again until that stays put.

    The error grows with the rounds that this takes, so that steps are kept to a size that settles.
    """
    new, error, terms = attempt()
    points, rounds = polynomial_at(terms, _CHECKED_SHARES), np.zeros(len(error))
    for turn in range(2, MOST_ROUNDS + 1):
        propose(terms)
        new, error, terms = attempt()
        earlier, points = points, polynomial_at(terms, _CHECKED_SHARES)
        allowed = max(tolerance, PIECE_ROUNDING) * (np.abs(points).max(axis=0) + FOLLOWED_TO) + slack
        is_moving = ~(np.abs(points - earlier) <= allowed).all(axis=(0, 1))
        rounds[is_moving] = turn
        if not (is_moving & ((error <= 1) | (turn < FEWEST_ROUNDS))).any():
            break
    effort = np.where(is_moving, UNSETTLED, (rounds / MOST_ROUNDS) ** EXPLICIT_ORDER)
    return new, np.maximum(error, effort), terms
