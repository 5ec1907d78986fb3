"""The method `tau_leap`."""

from __future__ import annotations

from functools import partial

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.random_paths import solve_paths
from reportgen.solvers.stochastic import tau_leap


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def solve(batch: Batch) -> Solved:
    model = batch.model
    read = equations_of(model).graph.leaves(*(flow.rate for flow in model.flows))
    is_read = np.array([state in read for state in model.states])
    options = tau_leap.Options(batch.settings.dt or np.inf, is_read, limits.FIXED_STEPS)
    return solve_paths(batch, partial(tau_leap.simulate, options=options))
