"""The totals that equations keep, found from their values so that it does not matter how they are written."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import TINY, Array, OnArrays

POWERS_OF_TEN = 8  # Either side of each state's size, over which the rates are sampled.
CONSERVED = 1e-13  # A singular value that is rounding, beside the largest.
NO_RATE = 1e-14  # A state whose rate is never more than this share of the largest has none.
NO_WEIGHT = 1e-11


@np.errstate(all="ignore")
def conserved_directions(rates: OnArrays, scale: Array) -> Array:
    """(lanes, states, states): orthonormal weights of the totals whose rate is always 0, padded with rows of zeros.

    They are the null space of the rates at many points. `rates` is autonomous, and `scale` is (states, lanes).
    """
    size = len(scale)
    count = 4 * size + 24
    exponents = np.random.default_rng(0).uniform(-1, 1, (size, count, 1))
    factors = 10 ** (exponents * np.linspace(0.1, POWERS_OF_TEN, count)[:, None])
    points = scale[:, None] * factors
    # Terms that large states drown show where every state is small.
    small_points = points * np.where(factors > 1, factors**-2, 1)
    samples = np.concatenate([rates(0.0, points), rates(0.0, small_points)], axis=1).T  # (lanes, points, states)
    samples = np.where(np.isfinite(samples).all(axis=2, keepdims=True), samples, 0)

    # Each point, and then each state, is brought to one size, so that a slow rate counts as much as a fast one.
    samples /= np.abs(samples).max(axis=2, keepdims=True) + TINY
    sizes = np.abs(samples).max(axis=1, keepdims=True)
    sizes = np.where(sizes > NO_RATE, sizes, 1)
    _, singular, directions = np.linalg.svd(samples / sizes, full_matrices=False)

    flattest_first = (directions / sizes)[:, ::-1]
    is_conserved = (singular <= CONSERVED * singular[:, :1])[:, ::-1]
    orthonormal = np.linalg.qr(flattest_first.swapaxes(1, 2))[0].swapaxes(1, 2)
    weights = orthonormal * is_conserved[..., None]
    return np.where(np.abs(weights) > NO_WEIGHT, weights, 0)
