"""The probability of each state over time, in a box that is enlarged until next to none leaks out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.integrate import LOOSEST, exact_trajectory
from reportgen.analysis.methods.reactions import RandomProblem
from reportgen.errors import refusal
from reportgen.solvers.common import Array, Failure, SolverError, Span
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.state_space import Box, Chain
from reportgen.solvers.stochastic.uniformisation import evolve
from reportgen.text import Text

BuildChain = Callable[[Reactions, Span, Box, int], Chain]

LOSS_WANTED = 1e-9
LOSS_REFUSED = 1e-2  # If the box can grow no more. A smaller loss is reported.
NEGLIGIBLE = 1e-15  # A probability that is not stored.
PATH_POINTS = 401
MARGIN_SDS, MARGIN_EVENTS = 8, 20  # The first box passes the deterministic path by so many of both.
MARGIN_GROWTH = 3


@dataclass(frozen=True)
class Probabilities:
    states: Array  # (model states, points)
    held: list[Array]  # For each time, the points that hold probability.
    shares: list[Array]  # And how much, of what has not been lost.
    lost: float  # By the end.

    def states_at(self, time_index: int) -> Array:
        return self.states[:, self.held[time_index]]


def probabilities_of(batch: Batch, problem: RandomProblem, build: BuildChain) -> Probabilities:
    reactions, span = problem.reactions, batch.settings.span
    path = exact_trajectory(batch, LOOSEST).states_at(np.linspace(*span, PATH_POINTS), np.array(0))
    path = np.where(np.isfinite(path), path, reactions.initial)
    lowest, highest = path.min(axis=1, keepdims=True), path.max(axis=1, keepdims=True)
    poisson_sd = np.sqrt(np.abs(path).max(axis=1, keepdims=True))
    margin = MARGIN_SDS * poisson_sd + MARGIN_EVENTS * np.abs(reactions.stoichiometry).max(axis=1, keepdims=True)

    found = None
    while found is None or found.lost > LOSS_WANTED:
        try:
            chain = build(reactions, span, Box(lowest - margin, highest + margin), limits.MASTER_STATES)
        except SolverError as error:
            if found and found.lost <= LOSS_REFUSED and error.failure is Failure.TOO_MANY_STATES:
                break
            raise
        if found and np.array_equal(chain.states, found.states):
            break  # The box cut nothing off, so a larger one would not help.
        found = _evolved(batch, problem, chain)
        margin = MARGIN_GROWTH * margin
    return found


def _evolved(batch: Batch, problem: RandomProblem, chain: Chain) -> Probabilities:
    reactions = problem.reactions
    stops = [after for _, after in reactions.stops.of_lane(0) if after < batch.settings.end]
    stops += reactions.windows[1:-1].tolist()
    held, shares, stored, left = [], [], 0, 1.0
    for row in evolve(chain, problem.times, reactions.time_dependence, stops, limits.MASTER_WORK):
        points = np.flatnonzero(row > NEGLIGIBLE).astype(np.int32)
        held.append(points)
        shares.append(row[points] / (row[points].sum() or 1))
        left, stored = float(row.sum()), stored + len(points)
        if stored > limits.OUTPUT_CELLS:
            cause = Text(
                "The distribution at every row is past the limit of {limit} numbers.", limit=limits.OUTPUT_CELLS
            )
            raise refusal(batch.model.setting_cell("output_step", "method"), cause, Text("Take a larger output_step."))
    return Probabilities(chain.states, held, shares, max(0.0, 1 - left))
