"""The columns of a scenario's data file, matched to the series of its model."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from itertools import compress

import numpy as np

from reportgen.errors import Cell, Problems, ScenarioError, listed, quoted, refusal
from reportgen.model.model import Model
from reportgen.model.observed import Observed
from reportgen.reading.data_file import read_observations
from reportgen.scenario.inheritance import spelt_out
from reportgen.scenario.library import Library, blamed_on
from reportgen.scenario.sources import Entry

_MOST_SERIES_SUGGESTED = 8


def observed_series(model: Model, data: Entry | None, library: Library, problems: Problems) -> tuple[Observed, ...]:
    """`data` is the row that names the file."""
    if data is None:
        if fitted := list(model.requests(["FIT"])):
            hint = "Add a row 'data' with the name of a CSV file."
            raise refusal(model.cell_of(fitted[0]), "FIT has no observations to fit.", hint, incomplete=True)
        return ()
    table = library.table(data)
    try:
        observations = read_observations(table, model.calendar.time_of)
    except ScenarioError as error:
        raise blamed_on(data.cell, error) from None

    found = []
    for heading, values in observations.columns:
        if series := _series_headed(heading.text, model.columns):
            filled = ~np.isnan(values)
            cells = tuple(compress(observations.time_cells, filled))
            found.append(Observed(series, observations.times[filled], values[filled], cells))
        elif not heading.text.startswith("#"):
            _refuse_heading(heading, model.columns, problems)
    if not found and not problems.found:
        raise refusal(data.cell, "The data file has no column of numbers.", "Name a column after a series.")
    return tuple(found)


def _series_headed(heading: str, series: Sequence[str]) -> str | None:
    if heading in series:
        return heading
    alike = [name for name in series if spelt_out(name) == spelt_out(heading)]
    return alike[0] if len(alike) == 1 else None


def _refuse_heading(heading: Cell, series: Sequence[str], problems: Problems) -> None:
    suggested = listed(difflib.get_close_matches(heading.text, series, n=1) or series, _MOST_SERIES_SUGGESTED)
    hint = f"Name it after one ({suggested}), or start its heading with # to skip it."
    problems.add(heading, f"The column {quoted(heading.text, 30)} is not a series of the model.", hint)
