"""The continuous solution: a polynomial for each step of each lane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.solvers.common import Array

TERMS = 8
BLOCK = 4096  # Points at a time, to stay in the processor's cache.
END_ROUNDING = 1e-12  # A time this share of its size beyond an end is that end, as when 0.1 + 0.2 passes 0.3.


class OutsideSolutionError(LookupError):
    """A solution was asked for a time or lane that it does not cover. The fault is ours, never the user's."""


def nested(terms: Any, share: Any) -> Any:
    """c0 + x(c1 + (1 - x)(c2 + x(c3 + ...))): c0 is the value at the start of the step, and c1 its change."""
    value, rest = terms[-1], 1 - share
    for place in range(len(terms) - 2, -1, -1):
        value = terms[place] + value * (rest if place % 2 else share)
    return value


@dataclass(frozen=True)
class Piecewise:
    """Pieces in order of lane, then time. A piece holds until the next begins; a lane's last is its final state."""

    lanes: Array
    starts: Array
    widths: Array
    terms: Array  # (terms, states, pieces)

    @cached_property
    def _keys(self) -> Array:
        return np.asarray(self.lanes + 1j * self.starts)  # Complex numbers sort by their real part first.

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last times. Every lane must cover them, or a lookup would land in its neighbour."""
        firsts = np.flatnonzero(np.append(True, np.diff(self.lanes)))
        lasts = np.append(firsts[1:], len(self.lanes)) - 1
        start, end = float(self.starts[0]), float(self.starts[-1])
        has_every_lane = len(firsts) == self.lanes[-1] + 1
        if not has_every_lane or (self.starts[firsts] != start).any() or (self.starts[lasts] != end).any():
            raise OutsideSolutionError(f"Not every lane is solved from t = {start} to {end}.")
        return start, end

    def _covered(self, times: Array, lanes: Array) -> Array:
        """`times`, with those that rounding has put just beyond an end moved onto it. NaN stays NaN."""
        start, end = self.span
        slack = END_ROUNDING * max(abs(start), abs(end))
        if np.any(times < start - slack) or np.any(times > end + slack):
            raise OutsideSolutionError(f"The solution covers only t = {start} to {end}.")
        if np.any(lanes < 0) or np.any(lanes > self.lanes[-1]):
            raise OutsideSolutionError(f"The solution has only lanes 0 to {self.lanes[-1]}.")
        return np.asarray(np.minimum(np.maximum(times, start), end))

    def __call__(self, times: Array, lanes: Array) -> Array:
        """The states, a row each, at `times` of `lanes`, which broadcast together."""
        keys = lanes + 1j * self._covered(times, lanes)
        values = np.empty((self.terms.shape[1], keys.size))
        for start in range(0, keys.size, BLOCK):
            block = keys.ravel()[start : start + BLOCK]
            piece = np.searchsorted(self._keys, block, side="right") - 1
            share = (block.imag - self.starts.take(piece)) / self.widths.take(piece)
            rest, value = 1 - share, self.terms[-1].take(piece, axis=1)
            for place in range(len(self.terms) - 2, -1, -1):  # As `nested`, but in place.
                value *= rest if place % 2 else share
                value += self.terms[place].take(piece, axis=1)
            values[:, start : start + BLOCK] = value
        return values.reshape(len(values), *keys.shape)

    def in_lane(self, lane: int) -> Piecewise:
        return Piecewise(np.full_like(self.lanes, lane), self.starts, self.widths, self.terms)


def resting(lanes: Array, times: Array, states: Array, terms: int = TERMS) -> Piecewise:
    """A constant piece for each lane."""
    padded = np.zeros((terms, *states.shape))
    padded[0] = states
    return Piecewise(lanes, times, np.ones(len(lanes)), padded)


def joined(parts: Sequence[Piecewise]) -> Piecewise:
    """Within each lane, `parts` must be in order of time."""
    if len(parts) == 1:
        return parts[0]
    lanes, starts, widths = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("lanes", "starts", "widths")
    )
    order = np.argsort(lanes.astype(np.min_scalar_type(lanes.max())), kind="stable")  # Small integers sort by radix.
    terms = np.empty((*parts[0].terms.shape[:2], len(order)))
    for place, term in enumerate(terms):
        np.concatenate([part.terms[place] for part in parts], axis=1).take(order, axis=1, out=term, mode="clip")
    return Piecewise(lanes[order], starts[order], widths[order], terms)
