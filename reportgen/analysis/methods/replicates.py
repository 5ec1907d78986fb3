"""Replicates: drawing uncertain inputs, and summing up what comes of them."""

from __future__ import annotations

import warnings
import zlib
from collections import Counter

import numpy as np

from reportgen.analysis.core.outcome import Histogram, Outcome, Remark, Solved
from reportgen.analysis.core.parameters import quantile_of
from reportgen.analysis.core.run_settings import Timing
from reportgen.formula.functions import DISTRIBUTIONS, Array
from reportgen.model.model import Kind, Model
from reportgen.model.settings import PATH_METHODS
from reportgen.text import Text

PATHS_KEPT = 5
MOST_BINS = 40
MOST_WHOLE_VALUES = 100_000


def quantiles(model: Model, timing: Timing) -> dict[str, Array]:
    """A Latin hypercube. Each input has its own stream, so scenarios share their samples and differ only by design."""
    drawn = {}
    for name in model.requests(DISTRIBUTIONS):
        from scipy.stats import qmc

        random = np.random.default_rng([timing.seed, zlib.crc32(name.encode())])
        drawn[quantile_of(name)] = qmc.LatinHypercube(1, rng=random).random(timing.replicates)[:, 0]
    return drawn


def statistics(samples: Array) -> tuple[Array, Array, Array, Array]:
    """Mean, standard deviation, 5% and 95% points along the first axis, of the samples that have an answer."""
    if len(samples) == 1:
        return samples[0], np.full(samples.shape[1:], np.nan), samples[0], samples[0]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if np.isnan(samples).any():
            return (
                np.nanmean(samples, axis=0),
                np.nanstd(samples, axis=0, ddof=1),
                *np.nanpercentile(samples, [5, 95], axis=0),
            )
        low, high = _percentiles(samples)
        offsets = samples - samples[0]  # So that equal samples have exactly that mean, and no spread.
        return samples[0] + offsets.mean(axis=0), offsets.std(axis=0, ddof=1), low, high


def _percentiles(samples: Array) -> tuple[Array, Array]:
    """numpy sorts along the last axis several times faster than it selects along the first."""
    ordered = np.sort(np.ascontiguousarray(samples.T), axis=-1)
    places = np.array([0.05, 0.95]) * (len(samples) - 1)
    below = places.astype(int)
    low, high = (ordered[..., below] + (ordered[..., below + 1] - ordered[..., below]) * (places - below)).T
    return low, high


def histogram(samples: Array, weights: Array | None = None, *, counts: bool = False) -> Histogram:
    """By whole number where the samples are `counts`, else in even bins."""
    kept = np.isfinite(samples)
    samples, weights = samples[kept], np.ones(kept.sum()) if weights is None else weights[kept]
    if not samples.size:
        return Histogram(np.empty(0), np.empty(0))
    low, high = np.rint(samples.min()), np.rint(samples.max())
    whole = bool((samples == np.rint(samples)).all())
    if (whole or (counts and high - low >= 5)) and high - low <= MOST_WHOLE_VALUES:
        shares = np.bincount((np.rint(samples) - low).astype(int), weights)
        return Histogram(low + np.arange(len(shares)), shares / weights.sum())
    if np.ptp(samples) <= 1e-12 * np.abs(samples).max():
        return Histogram(samples[:1], np.ones(1))
    shares, edges = np.histogram(samples, min(MOST_BINS, 2 + round(samples.size**0.5)), weights=weights)
    return Histogram((edges[1:] + edges[:-1]) / 2, shares / weights.sum())


def summarised(
    model: Model, timing: Timing, inputs: dict[str, float], solved: Solved, lanes: slice, charted: frozenset[str]
) -> Outcome:
    """One run from its replicates. `charted` names the series whose histograms a chart asks for."""
    rows, random = timing.rows(), model.method in PATH_METHODS
    table = {"t": rows}
    outcome = Outcome(model, timing, inputs, {}, table)
    for name, every in solved.values.items():
        samples = every[lanes] if every.ndim else every[None]
        quantity = model.quantities.get(name)
        is_fixed = (
            quantity and quantity.kind is Kind.CONSTANT and not quantity.request and (samples == samples[0]).all()
        )
        if is_fixed or not every.ndim:
            outcome.values[name] = float(samples[0])
            continue
        outcome.values[name], sd, low, high = map(float, statistics(samples))
        outcome.spread[name] = {"sd": sd, "p05": low, "p95": high, "answered": float(np.isfinite(samples).mean())}
        outcome.samples[name] = samples
    for name, every in solved.table.items():
        samples = every[lanes]
        table |= dict(zip((name, f"{name}.sd", f"{name}.p05", f"{name}.p95"), statistics(samples), strict=True))
        outcome.paths[name] = samples[:PATHS_KEPT].copy()
        if random and (name in model.states or name in charted):
            outcome.distribution[name] = histogram(samples[:, -1], counts=name in model.states)
        if name in charted:
            outcome.over_time[name] = histogram(samples[:, rows >= timing.burn_in].ravel(), counts=name in model.states)
    outcome.remarks = _shared_remarks(
        [remark for lane, remark in dict.fromkeys(solved.remarks) if lanes.start <= lane < lanes.stop],
        timing.replicates,
    )
    for name, facts in solved.facts.items():
        if name.startswith("extinct "):
            outcome.extinction[name.removeprefix("extinct ")] = float(facts[lanes].mean())
    if "error" in solved.facts:
        outcome.error = float(solved.facts["error"][lanes].max())
    outcome.influence = _influence(model, outcome.samples)
    return outcome


def _shared_remarks(remarks: list[Remark], replicates: int) -> list[Remark]:
    topics = Counter((remark.text.template, remark.subject) for remark in remarks)
    firsts = {(remark.text.template, remark.subject): remark for remark in reversed(remarks)}
    return [
        firsts[topic]
        if count >= replicates
        else Remark(
            Text("{remark} (In {count} of {all} replicates.)", remark=firsts[topic].text, count=count, all=replicates),
            topic[0] + topic[1],
            firsts[topic].is_warning,
        )
        for topic, count in topics.items()
    ]


def _influence(model: Model, samples: dict[str, Array]) -> dict[str, dict[str, float]]:
    """Partial rank correlation of each result with each uncertain input."""
    inputs = [name for name in model.requests(DISTRIBUTIONS) if name in samples and np.ptp(samples[name]) > 0]
    if not inputs:
        return {}
    from scipy.stats import rankdata

    found = {}
    sought = [name for name in model.listed if name not in inputs and model.quantities[name].request]
    for name in [*model.shown(Kind.RESULT), *sought]:
        answered = np.isfinite(samples[name]) if name in samples else np.zeros(0, bool)
        if (
            answered.sum() < len(inputs) + 5
            or np.ptp(samples[name][answered]) <= 1e-9 * np.abs(samples[name][answered]).max()
        ):
            continue
        ranks = np.array([rankdata(samples[column][answered]) for column in [*inputs, name]])
        found[name] = {source: _partial_correlation(ranks, place) for place, source in enumerate(inputs)}
    return found


def _partial_correlation(ranks: Array, place: int) -> float:
    others = np.vstack([np.delete(ranks[:-1], place, axis=0), np.ones(ranks.shape[1])]).T
    pair = ranks[[place, -1]].T
    a, b = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
    left = np.linalg.norm(b)
    return float(a @ b / (np.linalg.norm(a) * left)) if left > 1e-6 else 0.0  # The others explain it all.
