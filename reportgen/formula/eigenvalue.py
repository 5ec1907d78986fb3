"""The size of a matrix's largest eigenvalue, by which a contact matrix is scaled to a reproduction number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

TYPED = "EIGENVALUE"  # EIGENVALUE(mixing[age, *])
WRITTEN_OUT = "spectral radius"  # Its arguments are the entries, row by row.


def spectral_radius(*entries: Any) -> Any:
    size = math.isqrt(len(entries))
    in_lanes = np.stack(np.broadcast_arrays(*entries), axis=-1)
    matrices = in_lanes.reshape(*in_lanes.shape[:-1], size, size)
    is_finite = np.isfinite(matrices)
    radius = np.abs(np.linalg.eigvals(np.where(is_finite, matrices, 0))).max(axis=-1)
    return np.where(is_finite.all(axis=(-2, -1)), radius, np.nan)
