"""What a forecast says of the future, and how earlier ones have fared."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.formula.functions import Array
from reportgen.model.observed import Observed, Scatter


class Quantiles(NamedTuple):
    """Each has a value for each time."""

    p05: Array
    p25: Array
    p50: Array
    p75: Array
    p95: Array


LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
EARLIER_DATES = 8  # From which a forecast is repeated, for its record.


@dataclass(frozen=True)
class FoundNoise:
    scatter: Scatter
    size: float
    persistence: float  # The correlation between the errors of neighbouring observations.


@dataclass(frozen=True)
class SeriesForecast:
    """The future *observations* of one series: the model's value, and the noise about it."""

    observed: Observed  # Those of the run's own past, up to as_of.
    noise: FoundNoise
    times: Array  # After as_of, at the spacing of the data.
    quantiles: Quantiles
    samples: Array  # (replicates, times): each row is one way that the counts may go.


@dataclass(frozen=True)
class Forecast:
    as_of: float
    series: Mapping[str, SeriesForecast]
    times: Array  # From as_of to t_end, at the step of the table.
    curves: Mapping[str, Array]  # (replicates, times): each column of the model, with no noise of observation.
    history: int  # A digest of the past as it was inferred. What-if scenarios of one place share it.


@dataclass(frozen=True)
class Trial:
    """What an earlier forecast said of a time that has since been observed."""

    as_of: float
    time: float
    truth: float
    latest: float  # The last observation that it had, which is what "same as today" would say.
    low: float  # Its 90% range and median.
    median: float
    high: float

    @property
    def is_inside(self) -> bool:
        return self.low <= self.truth <= self.high


@dataclass(frozen=True)
class Record:
    """The same forecast, made again from earlier dates with only the rows dated by then."""

    step: float  # Between those dates: a week, for daily or weekly data.
    previous: Mapping[str, SeriesForecast]  # The one from a step before as_of. Empty if it could not be made.
    trials: Mapping[str, tuple[Trial, ...]]  # By series: one for each date, and each whole number of steps ahead.
