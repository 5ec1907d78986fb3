"""The method `langevin`, and the choice of its step."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.methods.random_paths import scouted, solve_paths
from reportgen.errors import refusal
from reportgen.solvers.common import TINY, Array
from reportgen.solvers.stochastic import langevin
from reportgen.solvers.stochastic.reactions import Reactions
from reportgen.solvers.stochastic.stays import Observer
from reportgen.solvers.time_grids import round_step
from reportgen.text import Formatted, Text

# dt × the fastest rate. A step inflates the variance by about half of this.
FINE_STEP, COARSE_STEP = 0.02, 0.2
FEWEST_STEPS = 1000
SCOUTED_TIMES = 41


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    settings, fastest = batch.settings, _fastest_rate(batch)
    dt = settings.dt or round_step(min(FINE_STEP / fastest, settings.length / FEWEST_STEPS, settings.output_step))
    batch = batch.with_step(dt)
    steps = batch.settings.step_count
    if steps > _most_steps(batch):
        cause = Text(
            "'langevin' needs {steps} steps for each of {paths} paths, which is past the limit.",
            steps=Formatted(steps, ".3g"),
            paths=Formatted(batch.size, ","),
        )
        hint = Text("Shorten the span, or take fewer replicates.")
        raise refusal(batch.model.setting_cell("dt", "method"), cause, hint)
    if min(dt, settings.output_step) * fastest <= COARSE_STEP:
        return batch, []
    text = Text(
        "{cell}: dt = {dt} is coarse for rates this fast, and distorts the noise. Take {better} or less.",
        cell=batch.model.setting_cell("dt").shown_address,
        dt=dt,
        better=round_step(2 * FINE_STEP / fastest),
    )
    return batch, [warning(text, "dt")]


def _most_steps(batch: Batch) -> int:
    return min(limits.FIXED_STEPS, limits.TOTAL_STEPS // batch.size)


def _fastest_rate(batch: Batch) -> float:
    """The largest eigenvalue along the deterministic solution."""
    scouts = scouted(batch)
    times = np.tile(np.linspace(*batch.settings.span, SCOUTED_TIMES), scouts.size)
    lanes = np.repeat(scouts.lanes, SCOUTED_TIMES)
    jacobians = scouts.equations.jacobians(scouts.values, lanes, times, scouts.states_at(times, lanes))
    return float(np.abs(np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))).max()) + TINY


def solve(batch: Batch) -> Solved:
    def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, observer: Observer | None) -> Array:
        assert batch.settings.dt
        return langevin.simulate(reactions, times, seed, batch.settings.dt, _most_steps(batch), observer)

    return solve_paths(batch, simulate)
