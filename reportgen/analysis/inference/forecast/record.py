"""A forecast's own record: the same forecast from earlier dates, set against what has been observed since."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.forecast import EARLIER_DATES, Forecast, Record, SeriesForecast, Trial
from reportgen.analysis.core.observations import OUTSIDE_THE_RUN, past_observations
from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.parameters import constants
from reportgen.analysis.inference.forecast.doubts import FEW_OBSERVATIONS
from reportgen.analysis.inference.forecast.look_ahead import look_ahead
from reportgen.analysis.inference.forecast.narrowing import narrow
from reportgen.errors import ScenarioError
from reportgen.formula.functions import SEARCHES
from reportgen.model.model import Model
from reportgen.solvers.time_grids import SLIVER

STEPS_AHEAD = 4  # Where the step is not a week, a forecast is about so many of them long.
DAYS_IN_A_WEEK = 7
FEWER_SAMPLES = 200  # A record is judged over many trials, so each needs less. The latest keeps all of its own.


@dataclass(frozen=True)
class Repeat:
    """One earlier forecast, as a task that any worker can do."""

    run: int  # The index of today's.
    steps_back: int
    batch: Batch


def repeats_of(runs: Sequence[Outcome]) -> list[Repeat]:
    """Of the runs that share a past, as what-ifs do, only the first has a record. A search's future never came."""
    repeats, seen = [], set()
    for index, run in enumerate(runs):
        if run.forecast and run.forecast.history not in seen and not run.model.requests(SEARCHES):
            seen.add(run.forecast.history)
            batches = {back: _earlier(run, run.forecast, back) for back in range(1, EARLIER_DATES + 1)}
            repeats += [Repeat(index, back, batch) for back, batch in batches.items() if batch]
    return repeats


def _step_of(model: Model, forecast: Forecast) -> float:
    """A whole number of the data's own steps."""
    spacing = max(each.observed.spacing for each in forecast.series.values())
    length = float(forecast.times[-1]) - forecast.as_of
    week = DAYS_IN_A_WEEK / model.calendar.days if model.calendar.start else math.inf
    wanted = week if week <= length <= 2 * STEPS_AHEAD * week else length / STEPS_AHEAD
    return spacing * math.ceil(wanted / spacing - SLIVER)


def _earlier(run: Outcome, forecast: Forecast, steps_back: int) -> Batch | None:
    """None where there were too few observations by then."""
    as_of = forecast.as_of - steps_back * _step_of(run.model, forecast)
    swept = {name: value for name, value in run.inputs.items() if name in run.swept}
    values = constants(run.model, swept | {"as_of": as_of})
    start, end = float(values["t_start"]), float(values["t_end"])
    count = run.settings.replicates if steps_back == 1 else min(run.settings.replicates, FEWER_SAMPLES)
    settings = replace(run.settings, start=start, end=end, as_of=as_of, burn_in=as_of, replicates=count)
    if max(len(np.unique(each.times)) for each in past_observations(run.model, settings, values)) < FEW_OBSERVATIONS:
        return None
    return Batch(run.model, settings, swept | {"as_of": as_of}, count)


def run_repeat(repeat: Repeat) -> Forecast | None:
    """None if no forecast could have been made then."""
    try:
        narrowed = narrow(repeat.batch)
        return replace(look_ahead(narrowed.batch, narrowed), curves={})
    except ScenarioError:
        return None


def records_of(
    runs: Sequence[Outcome], repeats: Sequence[Repeat], found: Sequence[Forecast | None]
) -> dict[int, Record]:
    """By the index of the run. `found` has what came of each repeat."""
    earlier: dict[int, dict[int, Forecast]] = {}
    for repeat, forecast in zip(repeats, found, strict=True):
        if forecast:
            earlier.setdefault(repeat.run, {})[repeat.steps_back] = forecast
    return {index: _record(runs[index], of_run) for index, of_run in earlier.items()}


def _record(run: Outcome, earlier: Mapping[int, Forecast]) -> Record:
    today = run.forecast
    assert today
    step, trials = _step_of(run.model, today), {}
    for name, now in today.series.items():
        told = [(each.as_of, each.series[name]) for each in earlier.values() if name in each.series]
        trials[name] = tuple(trial for as_of, then in told for trial in _trials(as_of, then, now, step))
    return Record(step, earlier[1].series if 1 in earlier else {}, trials)


def _trials(as_of: float, then: SeriesForecast, now: SeriesForecast, step: float) -> Iterator[Trial]:
    """At each whole number of steps after the last observation that it had."""
    last_time, latest = float(then.observed.times[-1]), float(then.observed.values[-1])
    every = round(step / now.observed.spacing)
    for column, time in enumerate(then.times.tolist()):
        truths = now.observed.values[np.abs(now.observed.times - time) <= OUTSIDE_THE_RUN * step]
        if round((time - last_time) / now.observed.spacing) % every == 0 and len(truths):
            low, median, high = (
                float(each[column]) for each in (then.quantiles.p05, then.quantiles.p50, then.quantiles.p95)
            )
            yield Trial(as_of, time, float(truths.mean()), latest, low, median, high)
