"""Warnings and notes on a run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reportgen.formula.functions import Array
from reportgen.text import Text, Words


@dataclass(frozen=True)
class Remark:
    text: Text
    subject: str = ""  # What it is about, such as a state.
    is_warning: bool = False
    belongs_in_headline: bool = False  # Without it, the answer would mislead.
    discredits: bool = False  # The numbers for its subject are not to be relied on.
    for_a_reader: Words | None = None  # What a report says in its place. If that is empty, it says nothing.

    @property
    def topic(self) -> tuple[str, str]:
        """Remarks on one topic are told once, however many runs make them."""
        return self.text.template, self.subject


LaneRemark = tuple[int, Remark]


def warning(text: Text, subject: str = "") -> Remark:
    return Remark(text, subject, is_warning=True)


def in_lanes(holds: Array, remark: Remark) -> list[LaneRemark]:
    return [(lane, remark) for lane in np.flatnonzero(holds).tolist()]


def in_every_lane(count: int, remarks: Iterable[Remark]) -> list[LaneRemark]:
    return [(lane, remark) for remark in remarks for lane in range(count)]


def roughly(value: float) -> float:
    """To two digits, for a sentence."""
    return float(f"{value:.2g}")
