"""Adaptive quadrature in many lanes at once, by Lobatto's rule of five points (Gander and Gautschi, BIT 40, 2000).

Both ends of an interval are nodes, so a pulse that is centred on a knot is seen.
"""

from __future__ import annotations

import math

import numpy as np

from reportgen.analysis.core.trajectory import Curve
from reportgen.solvers.common import TINY, Array

# The error of one interval, as a share of the integral of the curve's size.
TOLERANCE = 1e-12
LAST_TOLERANCE = 1e-6  # Once halving must stop. With more than this, the integral has no answer.
MOST_HALVINGS, MOST_INTERVALS = 40, 4_000_000

_OFFSET = math.sqrt(3 / 7) / 2
_NODES = np.array([0, 0.5 - _OFFSET, 0.5, 0.5 + _OFFSET, 1])
_LOBATTO = np.array([9, 49, 64, 49, 9]) / 180
_SIMPSON = np.array([1, 0, 4, 0, 1]) / 6
_MIDDLE = 2


def integral(curve: Curve, lanes: Array, starts: Array, ends: Array, count: int) -> Array:
    """For each of `count` lanes, the sum over its intervals. Each is halved until Simpson's rule nearly agrees."""
    total, size_so_far = np.zeros(count), np.zeros(count)
    for halving in range(1, MOST_HALVINGS + 1):
        widths = ends - starts
        points = starts[:, None] + widths[:, None] * _NODES
        points[:, -1] = ends
        values = curve(points.ravel(), np.repeat(lanes, len(_NODES))).reshape(points.shape)
        for edge, inner in ((0, 1), (-1, -2)):  # 0/0 at a single instant has no weight.
            values[:, edge] = np.where(np.isnan(values[:, edge]), values[:, inner], values[:, edge])
        fine, rough = widths * (values @ _LOBATTO), widths * (values @ _SIMPSON)

        # Lobatto's error is about the square of Simpson's, relative to the interval's own size.
        errors = (fine - rough) ** 2 / (np.abs(fine) + np.abs(rough) + TINY)
        sizes = (size_so_far + np.bincount(lanes, np.abs(fine), count))[lanes]
        is_rough = errors > TOLERANCE * sizes
        if halving == MOST_HALVINGS or len(lanes) >= MOST_INTERVALS:
            return total + np.bincount(lanes, np.where(errors > LAST_TOLERANCE * sizes, np.nan, fine), count)
        total += np.bincount(lanes[~is_rough], fine[~is_rough], count)
        size_so_far += np.bincount(lanes[~is_rough], np.abs(fine[~is_rough]), count)
        if not is_rough.any():
            break
        middles = points[is_rough, _MIDDLE]
        lanes = np.tile(lanes[is_rough], 2)
        starts, ends = np.append(starts[is_rough], middles), np.append(middles, ends[is_rough])
    return total
