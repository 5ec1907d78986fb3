"""Which uncertain inputs matter: partial rank correlation (Marino and others, J. Theor. Biol. 254, 2008)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from reportgen.formula.functions import DISTRIBUTIONS, REQUESTS, Array
from reportgen.model.model import Kind, Model

SPARE_SAMPLES = 5  # Beyond one for each input, for a correlation to mean anything.
CONSTANT = 1e-9  # A result whose range is this share of its size varies only by the solver's error.
EXPLAINED = 1e-6  # What is left of the ranks once the other inputs explain them all.


def influence_of(model: Model, samples: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """By result or sought value, then by uncertain input."""
    inputs = [name for name in model.requests(DISTRIBUTIONS) if name in samples and np.ptp(samples[name]) > 0]
    if not inputs or model.is_forecast:  # There the data tie the inputs to one another, and to the drifts.
        return {}
    from scipy.stats import rankdata

    found = {}
    sought = [name for name in model.listed if name in model.requests(REQUESTS) and name not in inputs]
    for name in [*model.shown(Kind.RESULT), *sought]:
        if name not in samples:
            continue
        has_answer = np.isfinite(samples[name])
        answers = samples[name][has_answer]
        if len(answers) < len(inputs) + SPARE_SAMPLES or np.ptp(answers) <= CONSTANT * np.abs(answers).max():
            continue
        input_ranks = np.array([rankdata(samples[source][has_answer]) for source in inputs])
        found[name] = {
            source: _partial_correlation(input_ranks, index, rankdata(answers)) for index, source in enumerate(inputs)
        }
    return found


def _partial_correlation(input_ranks: Array, index: int, result_ranks: Array) -> float:
    """Of what is left of one input and of the result, once each is regressed on the other inputs."""
    others = np.vstack([np.delete(input_ranks, index, axis=0), np.ones(len(result_ranks))]).T
    pair = np.array([input_ranks[index], result_ranks]).T
    input_left, result_left = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
    if np.linalg.norm(result_left) <= EXPLAINED:
        return 0.0
    return float(input_left @ result_left / (np.linalg.norm(input_left) * np.linalg.norm(result_left)))
