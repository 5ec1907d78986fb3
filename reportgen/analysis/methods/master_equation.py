"""The method `master`: the exact probability of every state that the run can reach."""

from __future__ import annotations

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.distributions import solve_distribution
from reportgen.solvers.stochastic.state_space import master_chain


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def solve(batch: Batch) -> Solved:
    return solve_distribution(batch, master_chain)
