"""The observations that a run is compared with."""

from __future__ import annotations

import math

from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.formula.functions import evaluate
from reportgen.formula.to_python import Values
from reportgen.model.model import Model
from reportgen.model.observed import Observed
from reportgen.text import Text

OUTSIDE_THE_RUN = 1e-9  # Of the span.


def observed_in_run(model: Model, settings: RunSettings) -> tuple[Observed, ...]:
    """Without rows before t_start or after as_of, or a series with no others. A fit's predictions are in this order."""
    slack = OUTSIDE_THE_RUN * settings.length
    last = math.inf if settings.as_of is None else settings.as_of + slack
    cut = (observed.between(settings.start - slack, last) for observed in model.observed)
    return tuple(observed for observed in cut if len(observed.times))


def past_observations(model: Model, settings: RunSettings, values: Values) -> list[Observed]:
    """Those that a forecast rests on, of each series. A total counts only once the run is as old as its window."""
    assert settings.as_of is not None
    slack, found = OUTSIDE_THE_RUN * settings.length, []
    for observed in model.observed:
        window = max((float(evaluate(tree, values).max()) for tree in model.windows_behind(observed.series)), default=0)
        found.append(observed.between(settings.start + window - slack, settings.as_of + slack))
    return found


def on_rows_before_the_run(model: Model, settings: RunSettings) -> list[Remark]:
    kept = sum(len(observed.times) for observed in observed_in_run(model, settings))
    count = sum(len(observed.times) for observed in model.observed) - kept
    note = Text("Observations before the start of the run are left out ({count} in all).", count=count)
    return [Remark(note)] if count else []
