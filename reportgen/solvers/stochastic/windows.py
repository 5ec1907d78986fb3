"""Windows: spans of time so short that a rate which varies smoothly is nearly straight in each."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import Array, ForLanes, OnArrays, Span
from reportgen.solvers.stops import Stops

FIRST_WINDOWS = 256
MOST_WINDOWS = 50_000
WINDOW_ERROR = 1e-6  # Of a rate's integral over the span.
NARROWEST = 1e-9  # Of the span. A rate that still bends there has a corner or a pole, which halving does not mend.
LANES_AT_ONCE = 40  # For memory's sake.


def find_windows(rates: ForLanes, lanes: Array, probe: Array, span: Span, stops: Stops) -> tuple[Array, bool]:
    """The edges of windows that serve all `lanes`, and whether they do: past MOST_WINDOWS, halving stops.

    `probe` is (states, all lanes): the states at which the rates are read.
    """
    edges = np.linspace(*span, FIRST_WINDOWS + 1)
    for start in range(0, len(lanes), LANES_AT_ONCE):
        some = lanes[start : start + LANES_AT_ONCE]
        edges = np.union1d(edges, stops.after[np.isin(stops.lanes, some)])
        while len(middles := _middles_of_bent_windows(rates(some), probe[:, some], edges)):
            if len(edges) >= MOST_WINDOWS:
                return edges, False
            edges = np.union1d(edges, middles)
    return edges, True


def _middles_of_bent_windows(rates: OnArrays, probe: Array, edges: Array) -> Array:
    """Of those whose middle cannot stand for them. Inner arrays are (flows, windows, lanes)."""
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    at_edges = np.nan_to_num(rates(edges[:, None], probe), posinf=0, neginf=0)
    centre = np.nan_to_num(rates(middles[:, None], probe), posinf=0, neginf=0)
    left, right = at_edges[:, :-1], at_edges[:, 1:]
    integrals = (np.abs(right + centre + left) * widths[:, None]).sum(axis=1, keepdims=True) / 3
    bends = np.abs(right - 2 * centre + left) * widths[:, None]
    is_bent = (bends > WINDOW_ERROR * integrals).any(axis=(0, 2))
    return np.asarray(middles[is_bent & (widths > NARROWEST * (edges[-1] - edges[0]))])
