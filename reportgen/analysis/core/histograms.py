"""Histograms of samples, or of values with their probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.formula.functions import Array

MOST_BINS = 40
MOST_WHOLE_VALUES = 100_000  # Over a wider range, even whole numbers go into bins.
FEWEST_ROUNDED = 5  # A diffusion's counts are rounded to whole numbers only if they span so many.
ALL_EQUAL = 1e-12


@dataclass(frozen=True)
class Histogram:
    values: Array  # Whole numbers, or the middles of even bins.
    shares: Array


def histogram(samples: Array, weights: Array | None = None, *, are_counts: bool = False) -> Histogram:
    """Samples with no answer are left out."""
    has_answer = np.isfinite(samples)
    samples = samples[has_answer]
    weights = np.ones(len(samples)) if weights is None else weights[has_answer]
    if not len(samples):
        return Histogram(np.empty(0), np.empty(0))

    rounded = np.rint(samples)
    lowest, extent = rounded.min(), np.ptp(rounded)
    by_whole_number = (samples == rounded).all() or (are_counts and extent >= FEWEST_ROUNDED)
    if by_whole_number and extent <= MOST_WHOLE_VALUES:
        shares = np.bincount((rounded - lowest).astype(int), weights)
        return Histogram(lowest + np.arange(len(shares)), shares / weights.sum())
    if np.ptp(samples) <= ALL_EQUAL * np.abs(samples).max():
        return Histogram(samples[:1], np.ones(1))
    shares, edges = np.histogram(samples, min(MOST_BINS, 2 + round(len(samples) ** 0.5)), weights=weights)
    return Histogram((edges[1:] + edges[:-1]) / 2, shares / weights.sum())
