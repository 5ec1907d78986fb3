"""What the solvers are told of a system's lags, and the record that they give back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, Span, begins_lane, ends_lane
from reportgen.solvers.ode.dense_output import DenseOutput

INSTANT = 1e-12  # Of the size of the times. Two that are nearer differ only by rounding, as 0.1 + 0.2 and 0.3 do.
A_JUMP = 1e-6  # Of a series' value, between two pieces.
NO_DELAY = 4  # Instants. A shorter delay is 0.


@dataclass(frozen=True)
class Delays:
    """A lag reads one row of the system: a state, or after those a *tally*, whose rate is the series that is lagged."""

    lengths: Array  # (lags, lanes), as is the next.
    before: Array  # The value of each lag until the run is that old.
    rows: Sequence[int]
    state_count: int
    nested: Sequence[frozenset[int]]  # For each lag, those that its series reads, other than by way of the states.
    most_steps: int  # In one lane's history.

    @cached_property
    def is_circular(self) -> Array:
        """(lags,): whether its series reads its own past. Such a one can never be read within a step."""
        return np.array([lag in read for lag, read in enumerate(self.nested)])

    @cached_property
    def is_sound(self) -> Array:
        """(lanes,)"""
        return np.asarray(np.where(self.is_circular[:, None], self.lengths > 0, self.lengths >= 0).all(axis=0))

    def within(self, span: Span) -> Delays:
        """With the delays that times of this size cannot tell from 0 made so."""
        is_none = np.abs(self.lengths) < NO_DELAY * instant_of(span)
        return replace(self, lengths=np.where(is_none, 0.0, self.lengths))


def instant_of(span: Span) -> float:
    return INSTANT * max(map(abs, span))


def power_series_at(powers: Any, share: Any) -> Any:
    """`powers` has the coefficients along its last axis, the constant first."""
    value = powers[..., -1]
    for index in range(powers.shape[-1] - 2, -1, -1):
        value = value * share + powers[..., index]
    return value


@dataclass(frozen=True)
class Record:
    """Each lagged series as the solver kept it: a polynomial for each step, in order of lane and then time."""

    lanes: Array  # (pieces,), as are the next two.
    starts: Array
    widths: Array
    powers: Array  # (lags, pieces, coefficients), in the share of the step.

    @cached_property
    def _keys(self) -> Array:
        """A lane's first piece also holds any instant before it."""
        keys = self.lanes + 1j * self.starts
        keys.imag[begins_lane(self.lanes)] = -np.inf
        return np.asarray(keys)

    def at(self, lag: int, times: Array, lanes: Array, rounding: float) -> Array:
        """A time that is within `rounding` of a piece's start is read from that piece."""
        pieces = np.searchsorted(self._keys, lanes + 1j * (times + rounding), side="right") - 1
        share = (times - self.starts[pieces]) / self.widths[pieces]
        return np.asarray(power_series_at(self.powers[lag, pieces], share))

    def knots(self, lag: int, in_a_piece: int) -> tuple[Array, Array]:
        """The lanes and times of so many points in each piece, and of the instant before each jump."""
        lengths = np.where(ends_lane(self.lanes), 0, np.diff(self.starts, append=0))
        times = self.starts[:, None] + lengths[:, None] * np.arange(in_a_piece) / in_a_piece
        first, last = self.powers[lag, :, 0], power_series_at(self.powers[lag], lengths / self.widths)
        jumps = np.flatnonzero((np.abs(first - np.roll(last, 1)) > A_JUMP * np.abs(first)) & ~begins_lane(self.lanes))
        before_jumps = np.nextafter(self.starts[jumps], -np.inf)
        return np.append(np.repeat(self.lanes, in_a_piece), self.lanes[jumps]), np.append(times, before_jumps)

    @staticmethod
    def joined(parts: Sequence[Record]) -> Record:
        """Of lanes that no two of them share."""
        lanes = np.concatenate([part.lanes for part in parts])
        order = np.argsort(lanes, kind="stable")
        starts = np.concatenate([part.starts for part in parts])
        widths = np.concatenate([part.widths for part in parts])
        powers = np.concatenate([part.powers for part in parts], axis=1)
        return Record(lanes[order], starts[order], widths[order], powers[:, order])


@dataclass(frozen=True)
class RecordedOutput(DenseOutput):
    record: Record
