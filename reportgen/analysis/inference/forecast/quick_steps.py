"""Steps for the thousands of runs that a forecast makes under `auto`.

Six digits are wasted on runs whose spread is a tenth of their size. Fixed RK4 steps cost about a tenth as much, so they
are used if some that are not too many agree with `auto` on a few of the lanes.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods import adaptive, fixed_step
from reportgen.analysis.methods.deterministic import answered, exact_of, in_parts
from reportgen.analysis.methods.registry import solver_of
from reportgen.model.methods import AUTO, METHODS
from reportgen.model.model import Model
from reportgen.model.observed import Scatter
from reportgen.solvers.common import TINY

# Unless the file gives a tolerance. A drift takes up a small error of the steps, where a fixed rate would be biased.
ALLOWED, ALLOWED_WITH_DRIFT = 5e-4, 5e-3
SHARE_OF_KNOWN_NOISE = 0.05
FEWEST_STEPS, MOST_STEPS = 24, 1000
LANES_CHECKED = 2
FAR_WITHIN = 300  # What is allowed, over the tolerance of a step of `auto`.
TIMES_CHECKED = 40
SMALL_VALUE = 0.1  # Of a state's largest value. Below it, error is judged as if the state were this large.
TRIAL_TOLERANCE = 1e-2  # For `auto`, where no fixed step will do. It asks 1e-6 of each step.


class Errors(NamedTuple):
    past: float  # Up to as_of.
    overall: float


class QuickSteps:
    """With no `dt`, runs go by the model's own method."""

    def __init__(self, dt: float | None = None) -> None:
        self.dt = dt

    def applied_to(self, batch: Batch) -> Batch:
        if self.dt is None:
            return replace(batch, settings=replace(batch.settings, tolerance=TRIAL_TOLERANCE))
        return replace(batch, model=_under_rk4(batch.model)).with_step(self.dt)

    def errors(self, exact: list[Trajectory]) -> Errors:
        """The greatest in any state of these lanes, as a share of its size."""
        by_lane = [_errors_of(fixed_step.trajectory(self.applied_to(each.batch)), each) for each in exact]
        return Errors(*np.max([Errors(0, 0), *by_lane], axis=0).tolist())

    def solve(self, batch: Batch, error: float) -> Solved:
        """As the method would. `error` is what was measured of these steps."""
        if self.dt is None:
            return solver_of(batch.model.method).solve(batch)

        def solve_part(part: Batch) -> Solved:
            trajectory = fixed_step.trajectory(self.applied_to(part))
            if not _is_finite(trajectory):
                return adaptive.solve(part)  # It follows a lane that is too fast for the steps, or says why not.
            return replace(answered(trajectory, exact_of(trajectory)), errors=np.full(part.size, error))

        return replace(in_parts(batch.with_step(self.dt), solve_part), was_stiff=None)


@lru_cache(maxsize=32)
def _under_rk4(model: Model) -> Model:
    """The same object each time, so that its equations are compiled once."""
    return replace(model, method=METHODS["rk4"])


def may_take_quick_steps(model: Model) -> bool:
    events = equations_of(model).events
    return model.method == AUTO and bool(model.states) and not (events and events.stepped_over(METHODS["rk4"]))


def allowed_error(batch: Batch) -> float:
    settings = batch.settings
    if "tolerance" in batch.model.setting_cells:
        return settings.tolerance
    allowed = ALLOWED_WITH_DRIFT if batch.model.drifts else ALLOWED
    for observed in batch.model.observed:
        if observed.noise and observed.noise.size:
            past = observed.between(settings.start, settings.end if settings.as_of is None else settings.as_of)
            unit = 1 if observed.noise.scatter is Scatter.RELATIVE else np.abs(past.values).max(initial=TINY)
            allowed = min(allowed, SHARE_OF_KNOWN_NOISE * observed.noise.size / unit)
    return allowed


def exact_lanes(batch: Batch) -> list[Trajectory]:
    """The first few, each alone, which is quickest. Those that cannot be solved are left out."""
    tolerance = allowed_error(batch) / FAR_WITHIN
    found = [
        exact_trajectory(batch.part(np.array([lane])), tolerance) for lane in range(min(batch.size, LANES_CHECKED))
    ]
    return [each for each in found if _is_finite(each)]


def _is_finite(trajectory: Trajectory) -> bool:
    return trajectory.solution is None or bool(np.isfinite(trajectory.solution.states).all())


def chosen_steps(exact: list[Trajectory], longest: float) -> QuickSteps:
    """`longest` is halved until it suits all of these lanes."""
    if not exact:
        return QuickSteps()
    batch = exact[0].batch
    dt, length = longest, batch.settings.length
    while length / dt < FEWEST_STEPS:
        dt /= 2
    while length / dt <= MOST_STEPS:
        if QuickSteps(dt).errors(exact).overall <= allowed_error(batch):
            return QuickSteps(dt)
        dt /= 2
    return QuickSteps()


@np.errstate(all="ignore")
def _errors_of(stepped: Trajectory, exact: Trajectory) -> Errors:
    def until(end: float) -> float:
        times, lane = np.linspace(exact.settings.start, end, TIMES_CHECKED), np.array(0)
        ours, true = stepped.states_at(times, lane), exact.states_at(times, lane)
        sizes = np.maximum(np.abs(true), SMALL_VALUE * np.abs(true).max(axis=1, keepdims=True))
        return float(np.nan_to_num(np.where(ours == true, 0, np.abs(ours - true) / sizes), nan=np.inf).max())

    # A change that begins at as_of already touches the step that ends there.
    settings = stepped.settings
    return Errors(until(max(settings.start, settings.watched_from - (settings.dt or 0))), until(settings.end))
