"""The methods `gillespie` and `monte_carlo`: event by event."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.failures import moment_of
from reportgen.analysis.methods.random_paths import scouted, solve_paths
from reportgen.errors import ScenarioError, refusal
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.solvers.common import Failure, SolverError
from reportgen.solvers.stochastic import gillespie
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.stays import Observer
from reportgen.text import Formatted, Text

SCOUTED_TIMES = 201


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    """The events to come are judged along the deterministic solution. Where that is unknown, they count as none."""
    scouts, times = scouted(batch), np.linspace(*batch.settings.span, SCOUTED_TIMES)
    rates = scouts.at([flow.rate for flow in batch.model.flows], times, scouts.lanes[:, None])
    with np.errstate(all="ignore"):
        in_a_path = np.nan_to_num(np.trapezoid(np.maximum(rates, 0).sum(axis=0), times))
    in_all = np.mean(in_a_path) * batch.size
    if in_all > limits.EVENTS or np.max(in_a_path) > limits.PATH_EVENTS:
        cause = Text(
            "The runs would take about {count} events, past the limit of {limit} events in all or {path_limit} in "
            "one path.",
            count=Formatted(in_all, ".2g"),
            limit=limits.EVENTS,
            path_limit=limits.PATH_EVENTS,
        )
        raise _too_many_events(batch.model, cause)
    return batch, []


def solve(batch: Batch) -> Solved:
    options = gillespie.Options(batch.model.method.mean_waits, limits.EVENTS, limits.PATH_EVENTS)

    def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, observer: Observer | None) -> Array:
        try:
            return gillespie.simulate(reactions, times, seed, options, observer)
        except SolverError as error:
            if error.failure is not Failure.TOO_MUCH_WORK:
                raise
            cause = Text(
                "By {when} the run has gone past the limit of {limit} events in all or {path_limit} in one path.",
                when=moment_of(batch, error),
                limit=limits.EVENTS,
                path_limit=limits.PATH_EVENTS,
            )
            raise _too_many_events(batch.model, cause) from None

    return solve_paths(batch, simulate)


def _too_many_events(model: Model, cause: Text) -> ScenarioError:
    hint = Text("Use the method 'tau_leap' or 'langevin', or fewer replicates.")
    return refusal(model.setting_cell("method"), cause, hint)
