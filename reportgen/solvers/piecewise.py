"""The continuous solution: a polynomial for each step of each lane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.solvers.common import Array

TERMS = 8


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

    def __call__(self, times: Array, lanes: Array) -> Array:
        """The states, a row each, at `times` of `lanes`, which broadcast together."""
        piece = np.searchsorted(self._keys, lanes + 1j * times, side="right") - 1
        share = (times - self.starts.take(piece)) / self.widths.take(piece)
        return np.asarray(nested(self.terms.take(piece, axis=2), share))

    def in_lane(self, lane: int) -> Piecewise:
        return Piecewise(np.full_like(self.lanes, lane), self.starts, self.widths, self.terms)


def resting(lanes: Array, times: Array, states: Array, terms: int = TERMS) -> Piecewise:
    """A constant piece for each lane."""
    padded = np.zeros((terms, *states.shape))
    padded[0] = states
    return Piecewise(lanes, times, np.ones(len(lanes)), padded)


def joined(parts: Sequence[Piecewise]) -> Piecewise:
    """Within each lane, `parts` must be in order of time."""
    lanes = np.concatenate([part.lanes for part in parts])
    order = np.argsort(lanes, kind="stable")
    return Piecewise(
        lanes[order],
        np.concatenate([part.starts for part in parts])[order],
        np.concatenate([part.widths for part in parts])[order],
        np.concatenate([part.terms for part in parts], axis=2).take(order, axis=2),
    )
