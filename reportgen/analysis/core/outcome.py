"""What is known of a run once it is solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.analysis.core.run_settings import Timing
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.model.settings import RANDOM_METHODS
from reportgen.text import Text


@dataclass(frozen=True)
class Remark:
    """Remarks with the same template and `subject` are told once, however many runs make them."""

    text: Text
    subject: str = ""
    is_warning: bool = False
    belongs_in_headline: bool = False  # Without it, the answer would mislead.


def warning(subject: str, text: Text) -> Remark:
    return Remark(text, subject, is_warning=True)


@dataclass
class Solved:
    """A batch. Values have the shape () or (lanes,), and each column of the table (lanes, rows)."""

    lanes: int
    values: dict[str, Array]
    table: Mapping[str, Array] = field(default_factory=dict)
    remarks: list[tuple[int, Remark]] = field(default_factory=list)
    facts: dict[str, Array] = field(default_factory=dict)  # "error", "stiff": one for each lane.


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    stability: str  # "stable", "unstable" or "neutral".
    eigenvalues: tuple[complex, ...]  # The leading one first. For a discrete model, the map's multipliers.
    period: float | None
    behaviour: Text
    reached: bool


@dataclass(frozen=True)
class Fit:
    errors: dict[str, float]  # Standard errors, of the parameters and of what follows from them.
    parameters: tuple[str, ...]
    fitted: tuple[Array, ...]  # The model's values for each observed series.
    residual_sd: float


@dataclass(frozen=True)
class Histogram:
    values: Array
    shares: Array


@dataclass(slots=True)
class Outcome:
    model: Model
    timing: Timing
    inputs: dict[str, float]  # Swept, sought and fitted values: with these the run can be solved again.
    values: dict[str, float]  # Every constant and result, hidden ones too. NaN is no answer.
    table: Mapping[str, Array]
    remarks: list[Remark] = field(default_factory=list)
    scenario: str = ""
    swept: dict[str, float | str] = field(default_factory=dict)
    error: float | None = None  # Relative to the size of each state.
    stiff: bool = False
    spread: dict[str, dict[str, float]] = field(default_factory=dict)
    samples: dict[str, Array] = field(default_factory=dict)  # A value for each replicate.
    paths: dict[str, Array] = field(default_factory=dict)  # The first few replicates of each column.
    distribution: dict[str, Histogram] = field(default_factory=dict)  # At t_end.
    over_time: dict[str, Histogram] = field(default_factory=dict)  # Over the rows after burn_in.
    extinction: dict[str, float] = field(default_factory=dict)
    influence: dict[str, dict[str, float]] = field(default_factory=dict)  # By result, then uncertain input.
    fit: Fit | None = None

    @property
    def is_ensemble(self) -> bool:
        return self.model.method in RANDOM_METHODS or bool(self.paths or self.samples)
