"""What a forecast's workbook holds: the rows of its Summary, and the samples that keep capacity live."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.formula.functions import Array
from reportgen.live.references import InputReference
from reportgen.model.settings import Calendar


@dataclass(frozen=True)
class CapacityCheck:
    """One series of one run, against its capacity."""

    run_index: int
    name: str  # Of the capacity.
    level: float
    cell: InputReference | None  # Where Inputs has it. None if an edit cannot be followed.
    is_inclusive: bool
    times: Array
    highest: Array  # (samples, times): the most that each sample has come to by each time.
    counts: Array  # Of the samples that have passed by each time.
    time: float  # By which half of those that pass have done so.
    is_already: bool
    least_percent: int  # A chance that is nearer to 0% or 100% is only said to be so.


@dataclass(frozen=True)
class OutlookRow:
    label: str
    is_share: bool
    dates: Calendar | None
    latest: float
    is_observed: bool  # Otherwise `latest` is the model's estimate.
    is_unreliable: bool
    end: float
    likely: float
    range: str
    check: CapacityCheck | None


@dataclass(frozen=True)
class OutlookContent:
    rows: tuple[OutlookRow, ...]
    followed: frozenset[InputReference]  # The cells of Inputs in which a new number puts nothing out of date.
    note: str
