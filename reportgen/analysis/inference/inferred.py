"""What each stage of inference gives. Stages follow one another, each on the batch as the last has left it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reportgen.analysis.core.outcome import Fit
from reportgen.analysis.core.remarks import LaneRemark
from reportgen.formula.functions import Array


@dataclass(frozen=True)
class Inferred:
    inputs: Mapping[str, Array]  # (lanes,) each. NaN in a lane that has no answer.
    remarks: Sequence[LaneRemark]
    fit: Fit | None = None
