"""The method `tau_leap`."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.random_paths import solve_paths
from reportgen.solvers.common import Array
from reportgen.solvers.stochastic import tau_leap
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.stays import Observer


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def solve(batch: Batch) -> Solved:
    model = batch.model
    tallies = equations_of(model).tallies

    def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, observer: Observer | None) -> Array:
        is_read = np.zeros(len(reactions.initial), bool)  # Counts of events may follow the states.
        is_read[: len(model.states)] = [state not in tallies for state in model.states]
        options = tau_leap.Options(batch.settings.dt or np.inf, is_read, limits.FIXED_STEPS)
        return tau_leap.simulate(reactions, times, seed, options, observer)

    return solve_paths(batch, simulate)
