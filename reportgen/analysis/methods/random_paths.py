"""What the methods that draw a path for each replicate have in common."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.core.remarks import in_every_lane
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Sampled, Trajectory
from reportgen.analysis.methods.failures import random_refusal
from reportgen.analysis.methods.reactions import extinctions, random_problem, stoichiometry_of
from reportgen.analysis.results.evaluate import add_results
from reportgen.analysis.results.on_rows import RowMeasures
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.formula.tree import Name, Node
from reportgen.solvers.common import SolverError
from reportgen.solvers.stochastic.reactions import Reactions

Simulate = Callable[[Reactions, Array, np.random.SeedSequence], Array]  # Gives (states, lanes, times).

SCOUTED_LANES, SCOUT_TOLERANCE = 12, 1e-4
COUNT_DECIMALS = 6  # A count that is worked out from the states is whole but for rounding.


def scouted(batch: Batch) -> Trajectory:
    """A rough deterministic solution of a few of the lanes, to judge the work ahead by."""
    lanes = np.unique(np.linspace(0, batch.size - 1, SCOUTED_LANES if batch.varies() else 1).astype(int))
    try:
        return exact_trajectory(batch.part(lanes), SCOUT_TOLERANCE)
    except SolverError as error:
        raise random_refusal(batch, error) from None


def solve_paths(batch: Batch, simulate: Simulate) -> Solved:
    model, rows = batch.model, batch.settings.rows()
    try:
        problem = random_problem(batch)
        states = simulate(problem.reactions, problem.times, np.random.SeedSequence([batch.settings.seed, batch.stream]))
    except SolverError as error:
        raise random_refusal(batch, error) from None
    trajectory = Trajectory(batch, Sampled(states), problem.times)
    remarks = in_every_lane(batch.size, problem.remarks)
    remarks += add_results(_PathMeasures(trajectory, rows, joined=True), cache(lambda: exact_trajectory(batch)))

    on_rows = states if len(rows) == len(problem.times) else states[..., problem.times.searchsorted(rows)]
    table = dict(zip(model.states, on_rows, strict=True))
    series = trajectory.table(model.columns[len(model.states) :], rows)
    table |= {name: finite_or_nan(column) for name, column in series.items()}
    is_extinct = extinctions(batch, states[..., -1], batch.lanes)
    return Solved(batch.size, trajectory.values, table, remarks, is_extinct=is_extinct)


class _PathMeasures(RowMeasures):
    def total(self, tree: Node) -> Array:
        """The total of a flow is the number of its events, where the change in the states tells that."""
        model = self.trajectory.model
        is_this_flow = np.array([flow.rate == tree for flow in model.flows], float)
        if not is_this_flow.any():
            return super().total(tree)
        changes = stoichiometry_of(model).T
        weights = np.linalg.lstsq(changes, is_this_flow, rcond=None)[0]
        if not np.allclose(changes @ weights, is_this_flow):
            return super().total(tree)
        start, end = self.settings.span
        moved = [self.at(Name(state), end) - self.at(Name(state), start) for state in model.states]
        return np.asarray(np.round(weights @ np.array(moved), COUNT_DECIMALS) + 0.0)  # Adding 0.0 turns -0.0 to 0.0.
