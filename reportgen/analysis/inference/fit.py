"""FIT: least squares against observations, with standard errors, and warnings where it should not be believed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.observations import on_rows_before_the_run
from reportgen.analysis.core.outcome import Fit
from reportgen.analysis.core.remarks import Remark, in_every_lane, warning
from reportgen.analysis.inference.inferred import Inferred
from reportgen.analysis.inference.least_squares import Problem
from reportgen.analysis.inference.standard_errors import Sensitivity, sensitivity_at, standard_errors
from reportgen.errors import refusal
from reportgen.formula.functions import Array
from reportgen.text import Text

ENTANGLED = 0.99  # A correlation between two parameters.
VAGUE = 0.5  # A standard error, as a share of the value.
ON_A_BOUND = 1e-6  # Of the value or the guess.
OUT_OF_TRIALS = 0  # SciPy's status.


@np.errstate(all="ignore")
def fit(batch: Batch) -> Inferred:
    """`batch` is one run."""
    problem, model = Problem(batch), batch.model
    best = problem.best_fit()
    predicted = problem.predicted(best.x[None])[0]
    if not np.isfinite(predicted).all():
        cause = "The model has no value at some of the observations, for the guess or any value tried."
        raise refusal(model.cell_of(problem.names[0]), cause, "Give FIT a better guess.")

    freedom = len(problem.data) - len(problem.names)
    residual_sd = float(np.sqrt(((predicted - problem.data) ** 2).sum() / freedom)) if freedom else np.nan
    sensitivity = sensitivity_at(problem, best.x, predicted)
    errors = standard_errors(problem, sensitivity, residual_sd)
    remarks = [*_undetermined(problem, sensitivity, errors), *_on_bounds(problem, best.x)]
    if best.status == OUT_OF_TRIALS and not remarks:
        remarks.append(warning(Text("The fit had not settled when it was stopped. Give FIT better guesses.")))

    remarks += on_rows_before_the_run(model, batch.settings)

    series_ends = np.cumsum([len(observed.times) for observed in problem.observed])
    return Inferred(
        inputs={name: np.full(batch.size, value) for name, value in zip(problem.names, best.x, strict=True)},
        remarks=in_every_lane(batch.size, remarks),
        fit=Fit(problem.names, errors, tuple(np.split(predicted, series_ends[:-1])), residual_sd),
    )


def _undetermined(problem: Problem, sensitivity: Sensitivity, errors: Mapping[str, float]) -> Iterator[Remark]:
    """Those with no standard error; and any two that are entangled, if either is vague."""
    own_errors = np.array([errors.get(name, np.nan) for name in problem.names])
    is_vague = own_errors > VAGUE * np.abs(sensitivity.point)
    is_entangled = np.abs(sensitivity.correlations() - np.eye(len(problem.names))) > ENTANGLED
    is_doubtful = np.isnan(own_errors) | (is_vague & is_entangled.any(axis=1)) | is_entangled[is_vague].any(axis=0)
    doubtful = tuple(name for name, is_so in zip(problem.names, is_doubtful, strict=True) if is_so)
    if not doubtful:
        return
    cell = problem.model.cell_of(doubtful[0]).shown_address
    if len(doubtful) > 1:
        text = Text(
            "{cell}: the data cannot tell {names} apart: other values fit about as well. Fix one of them, or add data.",
            cell=cell,
            names=doubtful,
        )
    else:
        text = Text(
            "{cell}: the data do not determine {name}. Give it a value, or add data.", cell=cell, name=doubtful[0]
        )
    yield warning(text)


def _on_bounds(problem: Problem, point: Array) -> Iterator[Remark]:
    margin = ON_A_BOUND * np.maximum(np.abs(point), np.abs(problem.guess))
    for index in np.flatnonzero((point - problem.low <= margin) | (problem.high - point <= margin)):
        name = problem.names[index]
        text = Text(
            "{cell}: the fit of {name} ends on a bound of its range, so its standard error means little.",
            cell=problem.model.cell_of(name).shown_address,
            name=name,
        )
        yield warning(text, name)
