"""What a method gives for a batch, lane by lane, before it is told apart into runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.event_counts import EventCounts
from reportgen.analysis.core.outcome import Accuracy, Uncertainty
from reportgen.analysis.core.remarks import LaneRemark, Remark
from reportgen.formula.functions import Array


@dataclass(frozen=True)
class Solved:
    size: int
    values: Mapping[str, Array]  # Constants and results, each () or (lanes,).
    table: Mapping[str, Array] = field(default_factory=dict)  # Each column as (lanes, rows).
    remarks: Sequence[LaneRemark] = ()
    errors: Array | None = None  # (lanes,), as is the next.
    was_stiff: Array | None = None
    is_extinct: Mapping[str, Array] = field(default_factory=dict)  # (lanes,) at t_end, by what dies out.
    uncertainty: Uncertainty | None = None  # From a method that finds the distribution of its one lane.
    events: EventCounts | None = None


class Summary(NamedTuple):
    """What the lanes of one run come to."""

    values: Mapping[str, float]
    table: Mapping[str, Array]
    remarks: list[Remark]
    accuracy: Accuracy
    uncertainty: Uncertainty | None


def joined(parts: Sequence[Solved]) -> Solved:
    """Deterministic batches, one after another."""

    def value(name: str) -> Array:
        if not any(part.values[name].ndim for part in parts):
            return parts[0].values[name]
        return np.concatenate([np.broadcast_to(part.values[name], part.size) for part in parts])

    def in_a_row(arrays: list[Array | None]) -> Array | None:
        known = [array for array in arrays if array is not None]
        return np.concatenate(known) if known else None

    remarks, size = [], 0
    for part in parts:
        remarks += [(size + lane, remark) for lane, remark in part.remarks]
        size += part.size
    events = [part.events for part in parts if part.events]
    return Solved(
        size,
        values={name: value(name) for name in parts[0].values},
        table={name: np.concatenate([part.table[name] for part in parts]) for name in parts[0].table},
        remarks=remarks,
        errors=in_a_row([part.errors for part in parts]),
        was_stiff=in_a_row([part.was_stiff for part in parts]),
        events=EventCounts.joined(events) if events else None,
    )
