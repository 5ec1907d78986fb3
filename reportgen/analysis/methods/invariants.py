"""What must hold of every deterministic solution, checked before anything is read from it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from reportgen.analysis.core.remarks import LaneRemark, roughly, warning
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.errors import refusal
from reportgen.formula.functions import Array
from reportgen.formula.terms import terms_of
from reportgen.model.model import Model
from reportgen.solvers.common import Failure, SolverError, first_of
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import FOLLOWED_TO
from reportgen.text import Formatted, Text

# Runge–Kutta steps keep a linear total to rounding error, so a drift that touches the promised digits is a fault.
DRIFT_ALLOWED = 1e-6
HUGE = 1e50  # A state that loses its value from here has overflowed.
CANCELLED = 1e-13  # What elimination leaves of coefficients that cancel, as a share of their size.


def require_finite(solution: DenseOutput) -> None:
    """Fixed steps go on whatever happens, so their failures are found afterwards."""
    is_broken = ~np.isfinite(solution.states)
    if not is_broken.any():
        return
    pieces = np.flatnonzero(is_broken.any(axis=0))
    _, first_in_each_lane = np.unique(solution.lanes[pieces], return_index=True)
    raise first_of([_failure_at(solution, piece, is_broken) for piece in pieces[first_in_each_lane].tolist()])


def _failure_at(solution: DenseOutput, piece: int, is_broken: Array) -> SolverError:
    has_blown_up = np.abs(solution.states[:, piece - 1]).max() > HUGE or np.isinf(solution.states[:, piece]).any()
    failure = Failure.BLOWS_UP if has_blown_up else Failure.NOT_A_NUMBER
    state, lane = int(is_broken[:, piece].argmax()), int(solution.lanes[piece])
    return SolverError(failure, float(solution.starts[piece]), state, lane)


def require_initial_values(trajectory: Trajectory) -> None:
    """Looks the start up as the table's first row will, so that a fault in either solver or lookup shows."""
    model, given = trajectory.model, trajectory.batch.initial_states()
    found = trajectory.states_at(np.array(trajectory.settings.start), trajectory.lanes)
    is_wrong = ~(np.abs(found - given) <= FOLLOWED_TO)
    is_wrong[:, trajectory.history.lanes[trajectory.history.times == trajectory.settings.start]] = False
    for index, lane in np.argwhere(is_wrong):
        state = model.states[index]
        cause = Text(
            "The solution starts '{state}' at {found}, and not at {given}.",
            state=state,
            found=Formatted(found[index, lane], ".6g"),
            given=Formatted(given[index, lane], ".6g"),
        )
        hint = Text("The fault is reportgen's own. Please report it, with this file.")
        raise refusal(model.cell_of(state), cause, hint)


@lru_cache(maxsize=32)
def conserved_totals(model: Model) -> Array:
    """(totals, states): weighted sums of states whose rates and jumps cancel term by term, whatever the inputs.

    Gaussian elimination on the coefficients of each rate's terms. A row that is left with none is such a sum.
    """
    rates = terms_of(model.graph(), list(model.rates))
    products = list(dict.fromkeys(product for terms in rates for product in terms))
    rows = np.array([[terms.get(product, 0.0) for product in products] for terms in rates])
    rows = np.column_stack([rows, *_jumps(model)])
    weights, is_left = np.eye(len(rows)), np.ones(len(rows), bool)
    for column in rows.T:
        holders = np.flatnonzero(is_left & (column != 0))
        if not len(holders):
            continue
        pivot = holders[np.abs(column[holders]).argmax()]
        others, is_left[pivot] = holders[holders != pivot], False
        multiples = column[others, None] / column[pivot]
        reduced = rows[others] - multiples * rows[pivot]
        rows[others] = np.where(np.abs(reduced) <= CANCELLED * np.abs(rows[others]), 0, reduced)
        weights[others] -= multiples * weights[pivot]
    return np.asarray(weights[is_left])


def _jumps(model: Model) -> Iterator[list[float]]:
    """For each row of an event, what it adds to each state, up to a factor."""
    for change in (change for event in model.events for change in event.changes):
        yield [1.0 if state == change.state_set else change.moved(state) for state in model.states]


def drifting_totals(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    model, states, firsts = trajectory.model, solution.states, solution.firsts
    for weights in conserved_totals(model):
        totals = weights @ states
        drift = np.abs(totals - totals[firsts][solution.lanes])
        size = np.maximum.reduceat(np.abs(weights) @ np.abs(states), firsts)
        allowed = max(DRIFT_ALLOWED, trajectory.settings.tolerance) * size + FOLLOWED_TO
        names = tuple(state for state, weight in zip(model.states, weights, strict=True) if weight)
        for lane in np.flatnonzero(np.maximum.reduceat(drift, firsts) > allowed).tolist():
            worst = np.where(solution.lanes == lane, drift, 0).argmax()
            text = Text(
                "{cell}: the model keeps the total of {names}, but by t = {time} the solution has lost or gained "
                "{percent}% of it. Do not rely on this run. Look for rates so large that they cancel to rounding "
                "error.",
                cell=model.cell_of(names[0]).shown_address,
                names=names,
                time=float(solution.starts[worst]),
                percent=roughly(100 * drift[worst] / size[lane]),
            )
            yield lane, warning(text, " ".join(names))
