"""The observations that a run is compared with."""

from __future__ import annotations

from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.model.model import Model
from reportgen.model.observed import Observed
from reportgen.text import Text

OUTSIDE_THE_RUN = 1e-9  # Of the span.


def observed_in_run(model: Model, settings: RunSettings) -> tuple[Observed, ...]:
    """Without the rows before t_start, or a series that has no others. A fit's predictions are in this order."""
    start = settings.span[0] - OUTSIDE_THE_RUN * settings.length
    cut = (observed.where(observed.times >= start) for observed in model.observed)
    return tuple(observed for observed in cut if len(observed.times))


def on_rows_before_the_run(model: Model, settings: RunSettings) -> list[Remark]:
    kept = sum(len(observed.times) for observed in observed_in_run(model, settings))
    count = sum(len(observed.times) for observed in model.observed) - kept
    note = Text("Observations before the start of the run are left out ({count} in all).", count=count)
    return [Remark(note)] if count else []
