"""The methods `gillespie` and `monte_carlo`: event by event."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.random_paths import scouted, solve_paths
from reportgen.errors import ScenarioError, refusal
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.solvers.common import Failure, SolverError
from reportgen.solvers.stochastic import gillespie
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.stays import Observer

SCOUTED_TIMES = 201


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    """The events to come are judged along the deterministic solution. Where that is unknown, they count as none."""
    scouts, times = scouted(batch), np.linspace(*batch.settings.span, SCOUTED_TIMES)
    rates = scouts.at([flow.rate for flow in batch.model.flows], times, scouts.lanes[:, None])
    with np.errstate(all="ignore"):
        in_a_path = np.nan_to_num(np.trapezoid(np.maximum(rates, 0).sum(axis=0), times))
    in_all = np.mean(in_a_path) * batch.size
    if in_all > limits.EVENTS or np.max(in_a_path) > limits.PATH_EVENTS:
        raise _too_many_events(batch.model, f"The runs would take about {in_all:.2g} events,")
    return batch, []


def solve(batch: Batch) -> Solved:
    options = gillespie.Options(batch.model.method.mean_waits, limits.EVENTS, limits.PATH_EVENTS)

    def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, observer: Observer | None) -> Array:
        try:
            return gillespie.simulate(reactions, times, seed, options, observer)
        except SolverError as error:
            if error.failure is not Failure.TOO_MUCH_WORK:
                raise
            opening = f"By t = {error.time:.6g}{batch.describe_lane(error.lane)} the run has gone"
            raise _too_many_events(batch.model, opening) from None

    return solve_paths(batch, simulate)


def _too_many_events(model: Model, opening: str) -> ScenarioError:
    cause = f"{opening} past the limit of {limits.EVENTS:,} events in all or {limits.PATH_EVENTS:,} in one path."
    return refusal(model.setting_cell("method"), cause, "Use the method 'tau_leap' or 'langevin', or fewer replicates.")
