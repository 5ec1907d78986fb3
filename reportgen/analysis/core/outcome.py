"""What is known of a run once it is solved. It is made in `run_task.py`; only `what_if.py` adds to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.analysis.core.event_counts import EventChance
from reportgen.analysis.core.forecast import Forecast
from reportgen.analysis.core.histograms import Histogram, histogram
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.core.sensitivity import Sensitivity
from reportgen.errors import Problem
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.model.observed import Scatter

FEWEST_FOR_A_BAND = 19  # Replicates. A new outcome is beyond the lowest or highest of so many once in 10.


@dataclass(frozen=True)
class Accuracy:
    error: float | None = None  # Relative to the size of each state; for a fixed step, to its range.
    was_stiff: bool = False


@dataclass(frozen=True)
class Spread:
    """Of a constant or result, over the outcomes that have an answer."""

    sd: float
    p05: float
    p95: float
    answered: float  # The share of outcomes that do.


@dataclass(frozen=True)
class Band:
    """Of a column of the table, at each row."""

    sd: Array
    p05: Array
    p95: Array


@dataclass(frozen=True)
class Ensemble:
    """The replicates themselves."""

    samples: Mapping[str, Array]  # (replicates,), of each constant or result that has a spread.
    paths: Mapping[str, Array]  # (first few replicates, rows), of each column.
    influence: Mapping[str, Mapping[str, float]]  # Partial rank correlations: by result, then by uncertain input.


@dataclass(frozen=True)
class Distribution:
    """Where a random method has the states at t_end."""

    at_end: Mapping[str, Histogram]
    extinction: Mapping[str, float]  # The chance of it, by what dies out.


@dataclass(frozen=True)
class Uncertainty:
    """How the outcomes of a run scatter, whether by chance or by uncertain inputs. Its values and table are means."""

    spread: Mapping[str, Spread]
    bands: Mapping[str, Band]
    over_time: Mapping[str, Histogram] = field(default_factory=dict)  # Of the rows after burn_in, where it is charted.
    ensemble: Ensemble | None = None  # None for a method that finds the distribution itself.
    distribution: Distribution | None = None  # None unless the method is random.
    events: tuple[EventChance, ...] = ()  # One for each of the model's.


@dataclass(frozen=True)
class FittedNoise:
    series: tuple[str, ...]  # Those with no `noise:` row share one.
    scatter: Scatter
    size: float  # NaN if there are too few observations to tell.
    is_given: bool  # As opposed to found from the data.


@dataclass(frozen=True)
class Fit:
    parameters: tuple[str, ...]
    standard_errors: Mapping[str, float]  # Of the parameters, and of what follows from them. NaN if undetermined.
    predicted: tuple[Array, ...]  # The model's values for each observed series.
    noises: tuple[FittedNoise, ...]
    misfits: tuple[float, ...]  # The size of each series' residuals, for comparing fits to the same data.
    sensitivity: Sensitivity

    def noise_of(self, series: str) -> FittedNoise:
        return next(noise for noise in self.noises if series in noise.series)


@dataclass(frozen=True, slots=True)
class Outcome:
    model: Model
    settings: RunSettings
    scenario: str
    swept: Mapping[str, float | str]
    inputs: Mapping[str, float]  # Swept, sought and fitted values: with these the run can be solved again.
    values: Mapping[str, float]  # Every constant and result, hidden ones too. NaN is no answer.
    table: Mapping[str, Array]  # "t", and each of the model's columns.
    remarks: tuple[Remark, ...]
    accuracy: Accuracy
    uncertainty: Uncertainty | None
    fit: Fit | None
    forecast: Forecast | None = None
    carried_errors: Mapping[str, float] = field(default_factory=dict)  # Standard errors, from another run's fit.
    failure: Problem | None = None  # Why it could not be solved. Its results and its table are then NaN.

    @property
    def is_uncertain(self) -> bool:
        return self.uncertainty is not None

    @property
    def has_too_few_for_a_band(self) -> bool:
        """Then its ranges are just the lowest and the highest replicate, and hold less than 90% of outcomes."""
        return self.ensemble is not None and 1 < self.settings.replicates < FEWEST_FOR_A_BAND

    @property
    def ensemble(self) -> Ensemble | None:
        return self.uncertainty.ensemble if self.uncertainty else None

    @property
    def distribution(self) -> Distribution | None:
        return self.uncertainty.distribution if self.uncertainty else None

    @property
    def spread(self) -> Mapping[str, Spread]:
        return self.uncertainty.spread if self.uncertainty else {}

    @property
    def bands(self) -> Mapping[str, Band]:
        return self.uncertainty.bands if self.uncertainty else {}

    @property
    def samples(self) -> Mapping[str, Array]:
        return self.ensemble.samples if self.ensemble else {}

    @property
    def influence(self) -> Mapping[str, Mapping[str, float]]:
        return self.ensemble.influence if self.ensemble else {}

    @property
    def standard_errors(self) -> Mapping[str, float]:
        return self.fit.standard_errors if self.fit else self.carried_errors

    def histogram_over_time(self, column: str) -> Histogram | None:
        """Of a column's rows after burn_in."""
        if self.uncertainty:
            return self.uncertainty.over_time.get(column)
        if column not in self.model.columns:
            return None
        return histogram(self.table[column][self.table["t"] >= self.settings.burn_in])
