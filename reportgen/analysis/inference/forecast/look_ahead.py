"""From the lanes of a forecast to its future observations, with their noise."""

from __future__ import annotations

import zlib

import numpy as np
from scipy.special import ndtr

from reportgen.analysis.core.batch import Batch, lanes_at_once
from reportgen.analysis.core.forecast import LEVELS, Forecast, FoundNoise, Quantiles, SeriesForecast
from reportgen.analysis.core.streams import stream_of
from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.narrowing import Narrowed
from reportgen.analysis.inference.forecast.posterior import Posterior
from reportgen.analysis.inference.noise import LEAST_MEAN, NEARLY_POISSON
from reportgen.analysis.methods.deterministic import with_results
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.model.observed import Scatter
from reportgen.solvers.time_grids import SLIVER, time_decimals, time_grid

NOISES_FOR_EACH_LANE = 8
RANKED_COUNTS = 24
LARGEST_MEAN = 1e15  # That numpy draws a count for.
DIGEST_DECIMALS = 3


def look_ahead(batch: Batch, narrowed: Narrowed) -> Forecast:
    """`batch` is that of `narrowed`, with anything that has been sought since."""
    settings, histories = batch.settings, narrowed.histories
    assert settings.as_of is not None
    table_times = time_grid(settings.as_of, settings.end, settings.output_step)
    future_times = [_future_times(history, settings.as_of, settings.end) for history in histories]
    times = np.unique(np.concatenate([table_times, *future_times]))
    columns = _columns_at(narrowed.steps.applied_to(batch), times)

    series = {}
    for index, (history, own_times) in enumerate(zip(histories, future_times, strict=True)):
        means = columns[history.series][:, np.searchsorted(times, own_times)] * history.reported_share(own_times)
        series[history.series] = _of_series(history, own_times, means, narrowed.posterior, index, settings.seed)
    curves = {name: column[:, np.searchsorted(times, table_times)] for name, column in columns.items()}
    past = [narrowed.posterior.last_scores.round(DIGEST_DECIMALS).ravel(), *(each.used.values for each in histories)]
    return Forecast(settings.as_of, series, table_times, curves, zlib.crc32(np.concatenate(past).tobytes()))


def _future_times(history: History, as_of: float, end: float) -> Array:
    """Those at which the data would go on."""
    last = history.recorded.times[-1]
    first_step, last_step = (np.floor((time - last) / history.spacing + SLIVER) for time in (as_of, end))
    times = last + history.spacing * np.arange(first_step + 1, last_step + 1)
    return np.asarray(np.minimum(times.round(time_decimals(as_of, end)), end))


def _columns_at(batch: Batch, times: Array) -> dict[str, Array]:
    """Each as (lanes, times)."""
    columns, at_once = batch.model.columns, lanes_at_once(batch.model, batch.settings)
    parts = (batch.part(batch.lanes[start : start + at_once]) for start in range(0, batch.size, at_once))
    tables = [with_results(part, columns).table(columns, times) for part in parts]
    return {name: finite_or_nan(np.vstack([table[name] for table in tables])) for name in columns}


@np.errstate(all="ignore")
def _of_series(
    history: History, times: Array, means: Array, posterior: Posterior, index: int, seed: int
) -> SeriesForecast:
    random = stream_of(f"future observations of {history.series}", seed)
    scores = _future_scores(history, times, posterior, index, random)
    sizes, means = posterior.sizes[:, index, None, None], means[..., None]
    if history.scatter is Scatter.COUNTS:
        observations = _counts(means, sizes, scores, random)
    elif history.scatter is Scatter.RELATIVE:
        observations = means * np.exp(sizes * scores)
    else:
        observations = means + sizes * scores
    # A run that has no value makes the quantiles NaN, since leaving it out would hide the worst cases.
    method = "inverted_cdf" if history.scatter is Scatter.COUNTS else "linear"
    by_time = observations.swapaxes(0, 1).reshape(len(times), len(means) * NOISES_FOR_EACH_LANE)
    quantiles = Quantiles(*np.quantile(by_time, LEVELS, axis=1, method=method))  # type: ignore[call-overload]
    size, persistence = (float(np.median(each[:, index])) for each in (posterior.sizes, posterior.persistences))
    noise = FoundNoise(history.scatter, size, persistence)
    return SeriesForecast(history.recorded, noise, times, quantiles, observations[..., 0].copy())


def _future_scores(
    history: History, times: Array, posterior: Posterior, index: int, random: np.random.Generator
) -> Array:
    """(lanes, times, noises). Each goes on from the lane's last error."""
    persistence = posterior.persistences[:, index, None]
    score, time_before = posterior.last_scores[:, index, None], posterior.last_times[:, index, None]
    scores = np.empty((len(score), len(times), NOISES_FOR_EACH_LANE))
    for column, time in enumerate(times):
        kept = persistence ** ((time - time_before) / history.spacing)
        shocks = random.standard_normal((len(score), NOISES_FOR_EACH_LANE))
        score = scores[:, column] = kept * score + np.sqrt(1 - kept**2) * shocks
        time_before = time
    return scores


def _counts(means: Array, sizes: Array, scores: Array, random: np.random.Generator) -> Array:
    """Negative binomial counts that are as high in their law as `scores` are in the normal one.

    Its quantiles are slow to find. So a few counts are drawn and ranked, and each score picks one by its own rank.
    """
    shapes = np.maximum(sizes, NEARLY_POISSON) ** -2.0
    factors = random.gamma(shapes, 1 / shapes, (*means.shape[:2], RANKED_COUNTS))
    rates = np.clip(np.nan_to_num(means) * factors, LEAST_MEAN, LARGEST_MEAN)
    ranked = np.sort(random.poisson(rates), axis=-1)
    ranks = np.minimum(ndtr(scores) * RANKED_COUNTS, RANKED_COUNTS - 1).astype(int)
    return np.where(np.isnan(means), np.nan, np.take_along_axis(ranked, ranks, axis=-1))
