"""The continuous solution: a polynomial for each step of each lane."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, Floats, Span, ends_lane, lane_firsts

TERMS = 8  # Of the adaptive methods' polynomials.
BLOCK = 4096  # Points at a time, to stay in the processor's cache.
END_ROUNDING = 1e-12  # A time this share of its size beyond an end is that end, as when 0.1 + 0.2 passes 0.3.


class OutsideSolutionError(LookupError):
    """A solution was asked for a time or lane that it does not cover. The fault is ours, never the user's."""


def polynomial_at(terms: Any, share: Any) -> Any:
    """c0 + x(c1 + (1 - x)(c2 + x(c3 + ...))), where x is the share of the step.

    In this form, Hairer's, c0 is the value at the start of the step and c1 its change.
    """
    value, rest = terms[-1], 1 - share
    for index in range(len(terms) - 2, -1, -1):
        value = terms[index] + value * (rest if index % 2 else share)
    return value


def path_through(by_state: Sequence[Floats], start: float, width: float) -> Callable[[float], list[float]]:
    """One step of an adaptive method, from each state's terms: `polynomial_at`, written out for speed."""

    def at(time: float) -> list[float]:
        x = (time - start) / width
        rest = 1 - x
        return [
            c0 + x * (c1 + rest * (c2 + x * (c3 + rest * (c4 + x * (c5 + rest * (c6 + x * c7))))))
            for c0, c1, c2, c3, c4, c5, c6, c7 in by_state
        ]

    return at


@dataclass(frozen=True)
class DenseOutput:
    """Pieces in order of lane, then time. A piece holds until the next begins; a lane's last is its final state."""

    lanes: Array  # (pieces,), as are the next two.
    starts: Array
    widths: Array
    terms: Array  # (terms, states, pieces)

    @property
    def states(self) -> Array:
        """(states, pieces): at the start of each piece."""
        return np.asarray(self.terms[0])

    @cached_property
    def firsts(self) -> Array:
        """The index of each lane's first piece."""
        return lane_firsts(self.lanes)

    @cached_property
    def span(self) -> Span:
        """The first and last times. Every lane must cover them, or a lookup would land in its neighbour."""
        start, end = float(self.starts[0]), float(self.starts[-1])
        has_every_lane = len(self.firsts) == self.lanes[-1] + 1
        start_together = (self.starts[self.firsts] == start).all()
        end_together = (self.starts[ends_lane(self.lanes)] == end).all()
        if not (has_every_lane and start_together and end_together):
            raise OutsideSolutionError(f"Not every lane is solved from t = {start} to {end}.")
        return start, end

    def _place(self, times: Array, lanes: Array) -> Array:
        """One float that orders points by lane and then time. Rounding may give close times the same one."""
        start, end = self.span
        return np.asarray(2 * lanes + (times - start) / (end - start or 1))

    @cached_property
    def _places(self) -> Array:
        return self._place(self.starts, self.lanes)

    def _pieces_at(self, times: Array, lanes: Array) -> Array:
        pieces = np.searchsorted(self._places, self._place(times, lanes), side="right") - 1
        too_late = np.flatnonzero(self.starts.take(pieces) > times)
        while len(too_late):
            pieces[too_late] -= 1
            too_late = too_late[self.starts.take(pieces[too_late]) > times[too_late]]
        return pieces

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
        times, lanes = np.broadcast_arrays(self._covered(times, lanes), lanes)
        flat_times, flat_lanes = times.ravel(), lanes.ravel()
        values = np.empty((self.terms.shape[1], times.size))
        for start in range(0, times.size, BLOCK):
            block = slice(start, start + BLOCK)
            values[:, block] = self._at_points(flat_times[block], flat_lanes[block])
        return values.reshape(len(values), *times.shape)

    def _at_points(self, times: Array, lanes: Array) -> Array:
        """As `polynomial_at`, but in place, and gathering one term at a time."""
        pieces = self._pieces_at(times, lanes)
        share = (times - self.starts.take(pieces)) / self.widths.take(pieces)
        rest = 1 - share
        value = self.terms[-1].take(pieces, axis=1)
        for index in range(len(self.terms) - 2, -1, -1):
            value *= rest if index % 2 else share
            value += self.terms[index].take(pieces, axis=1)
        return np.asarray(value)

    def in_lane(self, lane: int) -> DenseOutput:
        return replace(self, lanes=np.full_like(self.lanes, lane))

    def of_states(self, indices: Sequence[int]) -> DenseOutput:
        is_whole = list(indices) == list(range(self.terms.shape[1]))
        return self if is_whole else replace(self, terms=self.terms.take(indices, axis=1))


def constant_pieces(lanes: Array, times: Array, states: Array) -> DenseOutput:
    terms = np.zeros((TERMS, *states.shape))
    terms[0] = states
    return DenseOutput(lanes, times, np.ones(len(lanes)), terms)


def joined(parts: Sequence[DenseOutput]) -> DenseOutput:
    """Within each lane, `parts` must be in order of time."""
    if len(parts) == 1:
        return parts[0]
    lanes = np.concatenate([part.lanes for part in parts])
    starts = np.concatenate([part.starts for part in parts])
    widths = np.concatenate([part.widths for part in parts])
    order = np.argsort(lanes.astype(np.min_scalar_type(lanes.max())), kind="stable")  # Small integers sort by radix.
    terms = np.empty((*parts[0].terms.shape[:2], len(order)))
    for index, term in enumerate(terms):
        unsorted = np.concatenate([part.terms[index] for part in parts], axis=1)
        unsorted.take(order, axis=1, out=term, mode="clip")  # With `out`, any other mode makes a copy.
    return DenseOutput(lanes[order], starts[order], widths[order], terms)
