"""The method `fokker_planck`: the distribution of the Langevin diffusion, on a grid."""

from __future__ import annotations

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.distributions import solve_distribution
from reportgen.solvers.stochastic.state_space import diffusion_chain


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def solve(batch: Batch) -> Solved:
    return solve_distribution(batch, diffusion_chain)
