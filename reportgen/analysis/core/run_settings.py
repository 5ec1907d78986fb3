"""The span, steps and repeats of a run, with their defaults and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from reportgen import limits
from reportgen.errors import Problems
from reportgen.formula.functions import DISTRIBUTIONS, Array
from reportgen.model.model import Model
from reportgen.model.settings import FIXED_METHODS, PATH_METHODS
from reportgen.solvers.common import round_step, step_count, time_grid

SIX_DIGITS = 1e-6
MOST_LANES, MOST_VALUES = 1000, 10_000_000
USUAL_ROWS, MOST_ROWS_AT_DT = 200, 2000
USUAL_SAMPLES, USUAL_SEED = 200, 1


@dataclass(frozen=True)
class Timing:
    start: float
    end: float
    dt: float | None
    output_step: float
    tolerance: float
    replicates: int
    seed: int
    burn_in: float

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def row_count(self) -> int:
        return step_count(self.start, self.end, self.output_step) + 1

    @property
    def step_count(self) -> int:
        return step_count(self.start, self.end, self.dt) if self.dt else 0

    def rows(self) -> Array:
        return time_grid(self.start, self.end, self.output_step)


def timing_of(model: Model, given: Mapping[str, float]) -> Timing:
    """`given` holds the numeric settings that the file has."""
    _check_settings(model, given)
    start, end, dt = given["t_start"], given["t_end"], given.get("dt")
    uncertain = bool(model.requests(DISTRIBUTIONS))
    repeats = (
        given.get("replicates", USUAL_SAMPLES if uncertain else 1) if uncertain or model.method in PATH_METHODS else 1
    )
    timing = Timing(
        start=start,
        end=end,
        dt=dt,
        output_step=given.get("output_step") or _usual_output_step(model, end - start, dt),
        tolerance=given.get("tolerance", SIX_DIGITS),
        replicates=int(repeats),
        seed=int(given.get("seed", USUAL_SEED)),
        burn_in=max(start, given.get("burn_in", start)),
    )
    _check_size(model, timing)
    return timing


def _usual_output_step(model: Model, length: float, dt: float | None) -> float:
    if dt and length / dt <= MOST_ROWS_AT_DT * (1 + 1e-9):
        return dt
    step = round_step(1.5 * length / USUAL_ROWS)
    if dt and model.method in FIXED_METHODS:
        return float(f"{dt * max(1, round(step / dt)):.12g}")
    daily = model.calendar.start and model.calendar.unit == "day" and length >= 14
    return max(step, 1.0) if daily else step


def _check_settings(model: Model, given: Mapping[str, float]) -> None:
    problems, start, end = Problems(), given["t_start"], given["t_end"]

    def require(name: str, sound: bool, rule: str) -> None:
        if name in given and not sound:
            problems.add(model.setting_cell(name), f"'{name}' is {given[name]:.6g}.", f"It must be {rule}.")

    size = max(abs(start), abs(end))
    require("t_end", end > start, f"later than t_start, which is {start:.6g}")
    if end > start:
        require("t_end", end - start > 1e-9 * size, "further from t_start: a billionth of it is the limit")
        require("t_end", 1e-100 < size < 1e100, "within the limits of 1e-100 and 1e100")
    finest = 1e-12 * size
    for name in ("dt", "output_step"):
        require(name, given.get(name, 1) > 0, "above 0")
        if given.get(name, 0) > 0:
            require(
                name, given[name] > finest, "larger: it is past the limit of what times of this size can tell apart"
            )
    require("tolerance", 0 < given.get("tolerance", 0.1) < 1, "between 0 and 1, such as 1e-6")
    replicates, seed = given.get("replicates", 1.0), given.get("seed", 0.0)
    require("replicates", replicates >= 1 and replicates.is_integer(), "a whole number, 1 or more")
    require("replicates", replicates <= limits.REPLICATES, f"within the limit of {limits.REPLICATES:,}")
    require("seed", seed >= 0 and seed.is_integer(), "a whole number, 0 or more")
    require("burn_in", given.get("burn_in", -math.inf) < end, "earlier than t_end")
    problems.raise_any()


def _check_size(model: Model, timing: Timing) -> None:
    problems = Problems()
    if model.method in (*FIXED_METHODS, "langevin", "tau_leap") and timing.step_count > limits.FIXED_STEPS:
        cause = f"The run needs {timing.step_count:.3g} steps, past the limit of {limits.FIXED_STEPS:,}."
        problems.add(model.setting_cell("dt"), cause, "Take a larger dt, or use the method 'auto'.")
    if timing.row_count > limits.TABLE_ROWS:
        cause = f"The table would have {timing.row_count:.3g} rows, past the limit of {limits.TABLE_ROWS:,}."
        problems.add(model.setting_cell("output_step"), cause, "Take a larger output_step.")
    problems.raise_any()


def lanes_at_once(model: Model, timing: Timing) -> int:
    """As many runs as make a quick batch in modest memory."""
    steps = timing.step_count if model.method in FIXED_METHODS else 0
    size = max(timing.row_count * len(model.columns), 2 * steps * len(model.states), 200 * len(model.states), 1)
    return max(1, min(MOST_LANES, MOST_VALUES // size))
