"""The span, steps and repeats of a run, with their defaults and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from reportgen import limits
from reportgen.errors import Problems, refusal
from reportgen.formula.functions import Array
from reportgen.model.lags import delays_of, most_history
from reportgen.model.methods import Step
from reportgen.model.model import Model
from reportgen.solvers.common import Span
from reportgen.solvers.time_grids import SLIVER, round_step, step_count, time_grid
from reportgen.text import Formatted, Text

USUAL_TOLERANCE = 1e-6
USUAL_ROWS, MOST_ROWS_AT_DT = 200, 2000
USUAL_SAMPLES, USUAL_SAMPLES_OF_A_FORECAST, USUAL_SEED = 200, 400, 1
FEWEST_SAMPLES_OF_A_FORECAST = 40
DAILY_ROWS_FROM = 14  # Days. A run with dates that is at least so long has no rows within a day.

# What floats can tell apart, as shares of the size of the times.
SHORTEST_SPAN, SHORTEST_STEP = 1e-9, 1e-12


@dataclass(frozen=True)
class RunSettings:
    start: float
    end: float
    dt: float | None
    output_step: float
    tolerance: float
    replicates: int
    seed: int
    burn_in: float
    as_of: float | None = None  # Of a forecast.

    @property
    def watched_from(self) -> float:
        """Where results begin to look."""
        return self.start if self.as_of is None else self.as_of

    @property
    def span(self) -> Span:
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
        """The times of the table."""
        return time_grid(self.start, self.end, self.output_step)


def is_sampled(model: Model) -> bool:
    """Whether a run is many replicates: random paths, samples of uncertain inputs, or both."""
    return model.method.draws_paths or model.has_uncertain_inputs


def settings_of(model: Model, given: Mapping[str, float]) -> RunSettings:
    """`given` holds the numeric settings that the file has, and a forecast's `as_of`."""
    if model.is_forecast:
        _check_forecast(model, given)
    _check_values(model, given)
    start, end, dt = given["t_start"], given["t_end"], given.get("dt")
    usual_replicates = USUAL_SAMPLES if model.has_uncertain_inputs else 1
    if model.is_forecast:
        usual_replicates = USUAL_SAMPLES_OF_A_FORECAST
    settings = RunSettings(
        start=start,
        end=end,
        dt=dt,
        output_step=given.get("output_step") or _usual_output_step(model, end - start, dt),
        tolerance=given.get("tolerance", USUAL_TOLERANCE),
        replicates=int(given.get("replicates", usual_replicates)) if is_sampled(model) else 1,
        seed=int(given.get("seed", USUAL_SEED)),
        burn_in=max(given.get("as_of", start), given.get("burn_in", start)),
        as_of=given.get("as_of"),
    )
    _check_size(model, settings)
    return settings


def _usual_output_step(model: Model, length: float, dt: float | None) -> float:
    if dt and length / dt <= MOST_ROWS_AT_DT * (1 + SLIVER):
        return dt
    step = round_step(1.5 * length / USUAL_ROWS)  # Rounding goes down, so aim half as high again.
    if dt and model.method.is_stepped:
        whole_steps = max(1, round(step / dt))
        return float(f"{dt * whole_steps:.12g}")
    if model.calendar.start and model.calendar.unit == "day" and length >= DAILY_ROWS_FROM:
        return max(step, 1.0)
    return step


def _check_forecast(model: Model, given: Mapping[str, float]) -> None:
    as_of, start = given["as_of"], given["t_start"]
    if not given["t_end"] > as_of:
        cause = Text("'forecast' is {value}.", value=Formatted(given["t_end"] - as_of, ".6g"))
        raise refusal(model.setting_cell("forecast"), cause, Text("It must be above 0: how far to look ahead."))
    if not as_of > start:
        in_words = model.calendar.in_words
        cause = Text(
            "The forecast has no past: as_of is {as_of}, and the run starts at {start}.",
            as_of=in_words(as_of),
            start=in_words(start),
        )
        hint = Text("It needs observations at two times or more, up to as_of.")
        raise refusal(model.setting_cell("as_of", "history", "data"), cause, hint)
    if given.get("replicates", FEWEST_SAMPLES_OF_A_FORECAST) < FEWEST_SAMPLES_OF_A_FORECAST:
        cause = Text("A forecast's ranges need {fewest} replicates or more.", fewest=FEWEST_SAMPLES_OF_A_FORECAST)
        raise refusal(model.setting_cell("replicates"), cause, Text("Raise it, or leave the row out."))


def _check_values(model: Model, given: Mapping[str, float]) -> None:
    problems, start, end = Problems(), given["t_start"], given["t_end"]

    def require(name: str, is_sound: bool, rule: Text) -> None:
        if name in given and not is_sound:
            cause = Text("'{name}' is {value}.", name=name, value=Formatted(given[name], ".6g"))
            problems.add(model.setting_cell(name), cause, rule)

    size = max(abs(start), abs(end))
    require(
        "t_end", end > start, Text("It must be later than t_start, which is {start}.", start=Formatted(start, ".6g"))
    )
    if end > start:
        require(
            "t_end",
            end - start > SHORTEST_SPAN * size,
            Text("It must be further from t_start: a billionth of it is the limit."),
        )
        require("t_end", 1e-100 < size < 1e100, Text("It must be within the limits of 1e-100 and 1e100."))
    for name in ("dt", "output_step"):
        step = given.get(name, math.nan)
        require(name, step > 0, Text("It must be above 0."))
        if step > 0:
            rule = Text("It must be larger: it is past the limit of what times of this size can tell apart.")
            require(name, step > SHORTEST_STEP * size, rule)
    require(
        "tolerance", 0 < given.get("tolerance", USUAL_TOLERANCE) < 1, Text("It must be between 0 and 1, such as 1e-6.")
    )
    replicates, seed = given.get("replicates", 1.0), given.get("seed", 0.0)
    require("replicates", replicates >= 1 and replicates.is_integer(), Text("It must be a whole number, 1 or more."))
    require(
        "replicates",
        replicates <= limits.REPLICATES,
        Text("It must be within the limit of {limit}.", limit=limits.REPLICATES),
    )
    require("seed", seed >= 0 and seed.is_integer(), Text("It must be a whole number, 0 or more."))
    require("burn_in", given.get("burn_in", -math.inf) < end, Text("It must be earlier than t_end."))
    problems.raise_any()


def _check_size(model: Model, settings: RunSettings) -> None:
    problems = Problems()
    if model.method.step is not Step.UNUSED and settings.step_count > limits.FIXED_STEPS:
        cause = Text(
            "The run needs {count} steps, past the limit of {limit}.",
            count=Formatted(settings.step_count, ".3g"),
            limit=limits.FIXED_STEPS,
        )
        problems.add(model.setting_cell("dt"), cause, Text("Take a larger dt, or use the method 'auto'."))
    elif model.method.is_stepped and delays_of(model) and settings.step_count > most_history(model):
        cause = Text(
            "A delay would keep {count} steps, past the limit of {limit}.",
            count=Formatted(settings.step_count, ","),
            limit=Formatted(most_history(model), ","),
        )
        problems.add(model.setting_cell("dt"), cause, Text("Take a larger dt, or shorten the span."))
    if settings.row_count > limits.TABLE_ROWS:
        cause = Text(
            "The table would have {count} rows, past the limit of {limit}.",
            count=Formatted(settings.row_count, ".3g"),
            limit=limits.TABLE_ROWS,
        )
        problems.add(model.setting_cell("output_step"), cause, Text("Take a larger output_step."))
    problems.raise_any()
