"""Replicates: drawing uncertain inputs for them, and summing up what comes of them."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.histograms import histogram
from reportgen.analysis.core.outcome import (
    FEWEST_FOR_A_BAND,
    Accuracy,
    Band,
    Distribution,
    Ensemble,
    Spread,
    Uncertainty,
)
from reportgen.analysis.core.parameters import holds_paths
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.core.solved import Solved, Summary
from reportgen.analysis.core.streams import stream_of
from reportgen.analysis.methods.influence import influence_of
from reportgen.formula import names
from reportgen.formula.functions import DISTRIBUTIONS, Array
from reportgen.model.model import Kind, Model
from reportgen.text import Text

PATHS_KEPT = 5
_BAND_ENDS = np.array([0.05, 0.95])


def quantiles(model: Model, settings: RunSettings) -> dict[str, Array]:
    """A Latin hypercube. Each input has its own stream, so scenarios share their samples and differ only by design."""
    drawn = {}
    for name in model.requests(DISTRIBUTIONS):
        from scipy.stats import qmc

        random = stream_of(name, settings.seed)
        drawn[names.quantile(name)] = qmc.LatinHypercube(1, rng=random).random(settings.replicates)[:, 0]
    return drawn


def summaries(batch: Batch, solved: Solved) -> Iterator[Summary]:
    """One for each run. Its replicates are neighbouring lanes."""
    count = batch.settings.replicates
    by_run: list[list[Remark]] = [[] for _ in range(batch.size // count)]
    for lane, remark in dict.fromkeys(solved.remarks):
        by_run[lane // count].append(remark)
    for run, remarks in enumerate(by_run):
        told = [*_too_few(batch), *_told_once(remarks, count)]
        yield _summary(batch, solved, slice(run * count, (run + 1) * count), told)


def _summary(batch: Batch, solved: Solved, lanes: slice, remarks: list[Remark]) -> Summary:
    model, rows = batch.model, batch.settings.rows()
    values, spread, samples = {}, {}, {}
    for name, of_all_lanes in solved.values.items():
        if holds_paths(of_all_lanes):
            continue
        if not of_all_lanes.ndim:
            values[name] = float(of_all_lanes)
        elif _is_only_swept(model, name, of_all_lanes[lanes]):
            values[name] = float(of_all_lanes[lanes.start])
        else:
            samples[name] = of_all_lanes[lanes]
            values[name], sd, low, high = map(float, _statistics(samples[name]))
            spread[name] = Spread(sd, low, high, answered=float(np.isfinite(samples[name]).mean()))

    table, bands, paths, at_end, over_time = {"t": rows}, {}, {}, {}, {}
    for column, of_all_lanes in solved.table.items():
        replicates, is_state = of_all_lanes[lanes], column in model.states
        table[column], *band = _statistics(replicates)
        bands[column], paths[column] = Band(*band), replicates[:PATHS_KEPT].copy()
        if model.method.is_random and (is_state or column in batch.histogrammed):
            at_end[column] = histogram(replicates[:, -1], are_counts=is_state)
        if column in batch.histogrammed:
            over_time[column] = histogram(replicates[:, rows >= batch.settings.burn_in].ravel(), are_counts=is_state)

    extinction = {name: float(flags[lanes].mean()) for name, flags in solved.is_extinct.items()}
    distribution = Distribution(at_end, extinction) if model.method.is_random else None
    ensemble = Ensemble(samples, paths, influence_of(model, samples))
    accuracy = Accuracy(None if solved.errors is None else float(solved.errors[lanes].max()))
    events = tuple(solved.events.chances(lanes)) if solved.events else ()
    uncertainty = Uncertainty(spread, bands, over_time, ensemble, distribution, events)
    return Summary(values, table, remarks, accuracy, uncertainty)


def spread_of(samples: Array) -> Spread:
    _, sd, low, high = map(float, _statistics(samples))
    return Spread(sd, low, high, answered=float(np.isfinite(samples).mean()))


def _is_only_swept(model: Model, name: str, samples: Array) -> bool:
    """Whether it is a constant that differs between runs, but not between the replicates of one."""
    quantity = model.quantities.get(name)
    is_plain_constant = quantity is not None and quantity.kind is Kind.CONSTANT and not quantity.request
    return is_plain_constant and bool((samples == samples[0]).all())


def _statistics(samples: Array) -> tuple[Array, Array, Array, Array]:
    """Mean, standard deviation, 5% and 95% points along the first axis, of the samples that have an answer."""
    if len(samples) == 1:
        return samples[0], np.full(samples.shape[1:], np.nan), samples[0], samples[0]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if np.isnan(samples).any():
            low, high = np.nanquantile(samples, _BAND_ENDS, axis=0, method="weibull")
            return np.nanmean(samples, axis=0), np.nanstd(samples, axis=0, ddof=1), low, high
        low, high = _band_ends(samples)
        offsets = samples - samples[0]  # So that equal samples have exactly that mean, and no spread.
        return samples[0] + offsets.mean(axis=0), offsets.std(axis=0, ddof=1), low, high


def _band_ends(samples: Array) -> Array:
    """At Weibull's ranks, between which a new outcome falls 9 times in 10. The usual ones make a band too narrow.

    This is numpy's quantile, but quicker: sorting along the last axis beats selecting along the first.
    """
    ordered, count = np.sort(np.ascontiguousarray(samples.T), axis=-1), len(samples)
    ranks = np.clip(_BAND_ENDS * (count + 1) - 1, 0, count - 1)
    below = np.minimum(ranks.astype(int), count - 2)
    return np.asarray((ordered[..., below] + (ordered[..., below + 1] - ordered[..., below]) * (ranks - below)).T)


def _too_few(batch: Batch) -> list[Remark]:
    count = batch.settings.replicates
    if count == 1 or count >= FEWEST_FOR_A_BAND:
        return []
    text = Text(
        "{cell}: with {count} replicates, a range runs from the lowest to the highest and holds only about {percent}% "
        "of outcomes, not 90%. Take 100 or more.",
        cell=batch.model.setting_cell("replicates").shown_address,
        count=count,
        percent=round(100 * (count - 1) / (count + 1)),
    )
    return [Remark(text)]


def _told_once(remarks: list[Remark], replicates: int) -> list[Remark]:
    """The first on each topic, with the number of replicates that made it, unless all did."""
    firsts = {remark.topic: remark for remark in reversed(remarks)}
    told = []
    for topic, count in Counter(remark.topic for remark in remarks).items():
        remark = firsts[topic]
        if count < replicates:
            text = Text("{remark} (In {count} of {all} replicates.)", remark=remark.text, count=count, all=replicates)
            remark = Remark(text, " ".join(topic), remark.is_warning)
        told.append(remark)
    return told
