"""How often each event happened, and when it first did: all that is kept of the events of many replicates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.solvers.resets import History


class EventCounts(NamedTuple):
    """Each is (events, lanes)."""

    counts: Array
    first_times: Array  # NaN if it never happened.

    @staticmethod
    def of(history: History, events: int, lanes: int) -> EventCounts:
        found = EventCounts(np.zeros((events, lanes), int), np.full((events, lanes), np.nan))
        np.add.at(found.counts, (history.resets, history.lanes), 1)
        np.fmin.at(found.first_times, (history.resets, history.lanes), history.times)
        return found

    @staticmethod
    def joined(parts: Sequence[EventCounts]) -> EventCounts:
        return EventCounts(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))

    def chances(self, lanes: slice) -> Iterator[EventChance]:
        for counts, first_times in zip(self.counts[:, lanes], self.first_times[:, lanes], strict=True):
            happened = counts > 0
            first_time = float(np.median(first_times[happened])) if happened.any() else np.nan
            yield EventChance(float(happened.mean()), float(counts.mean()), first_time)


@dataclass(frozen=True)
class EventChance:
    """One event, over the replicates of a run."""

    share: float  # In which it happens at all.
    mean_count: float
    first_time: float  # The median, among those.
