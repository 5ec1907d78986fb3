"""Whether a map is chaotic: a twin that starts a rounding error away shows when the digits are lost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.solvers.common import TINY

# As shares of each state's largest value so far.
NUDGE = 1e-14
GROWING, LOST = 1e-9, 1e-3

LARGEST_WHOLE = 2.0**53  # Past this every float is whole.


@np.errstate(all="ignore")
def untrusted_from(trajectory: Trajectory, solve: Callable[[Batch, Array], Trajectory]) -> Array:
    """(lanes,): the time at which the twins part, or infinity. `solve` starts a batch from the given states.

    Twins that leap apart in one step, with no growth before, only fell on two sides of a tie, as whole numbers do.
    """
    batch, steps = trajectory.batch, trajectory.steps
    assert steps is not None
    initial = batch.initial_states()
    uneven = np.linspace(1, 2, len(initial))[:, None]  # So that the nudge is no mere change of scale.
    twin = solve(batch, initial * (1 - NUDGE * uneven))
    path, beside = (each.states_at(steps, batch.lanes[:, None]) for each in (trajectory, twin))
    gaps = (np.abs(path - beside) / (np.maximum.accumulate(np.abs(path), axis=2) + TINY)).max(axis=0)

    parting = (gaps > LOST).argmax(axis=1)
    has_grown = np.maximum.accumulate(gaps, axis=1)[batch.lanes, np.maximum(parting - 1, 0)] > GROWING
    # However sensitive, a run has no rounding to spread if it is in whole numbers, or starts on a fixed point.
    is_whole = ((path == np.rint(path)) & (np.abs(path) < LARGEST_WHOLE)).all(axis=(0, 2))
    is_exact = is_whole | ~np.ptp(path, axis=2).any(axis=0)
    return np.where((parting > 0) & has_grown & ~is_exact, steps[parting], np.inf)
