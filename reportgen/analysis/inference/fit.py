"""FIT: the likeliest values, with standard errors, and warnings where they should not be believed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.observations import on_rows_before_the_run
from reportgen.analysis.core.outcome import Fit, FittedNoise
from reportgen.analysis.core.remarks import Remark, in_every_lane, roughly, warning
from reportgen.analysis.core.sensitivity import Sensitivity
from reportgen.analysis.inference.inferred import Inferred
from reportgen.analysis.inference.least_squares import Problem
from reportgen.analysis.inference.noise import LEAST_MEAN
from reportgen.analysis.inference.residuals import Residuals
from reportgen.analysis.inference.standard_errors import sensitivity_and_noise, standard_errors
from reportgen.errors import refusal
from reportgen.formula.functions import Array
from reportgen.model.observed import Scatter
from reportgen.text import Formatted, Text

ENTANGLED = 0.99  # A correlation between two parameters.
VAGUE = 0.5  # A standard error, as a share of the value.
ON_A_BOUND = 1e-6  # Of the value or the guess.


@np.errstate(all="ignore")
def fit(batch: Batch) -> Inferred:
    """`batch` is one run."""
    problem, model = Problem(batch), batch.model
    best, likelihood = problem.best_fit(), problem.likelihood
    predicted = problem.predicted(best.point[None])[0]
    _require_possible(problem, predicted)

    sensitivity, sizes = sensitivity_and_noise(problem, best.point, predicted, best.noise)
    errors, residuals = standard_errors(problem, sensitivity), Residuals(problem, predicted, best.noise)
    remarks = [*_unknown_noise(problem, sizes)] or [*_undetermined(problem, sensitivity, errors)]
    remarks += _on_bounds(problem, best.point)
    if not best.has_settled and not remarks:
        remarks.append(warning(Text("The fit had not settled when it was stopped. Give FIT better guesses.")))
    remarks += [*residuals.doubts(sensitivity.leverages), *on_rows_before_the_run(model, batch.settings)]

    noises = tuple(
        FittedNoise(group.series, group.noise.scatter, size, is_given=group.noise.size is not None)
        for group, size in zip(likelihood.groups, sizes.tolist(), strict=True)
    )
    remarks += _on_sizes_found(problem, noises)
    by_series = tuple(predicted[places] for places in likelihood.places)
    return Inferred(
        inputs={name: np.full(batch.size, value) for name, value in zip(problem.names, best.point, strict=True)},
        remarks=in_every_lane(batch.size, remarks),
        fit=Fit(problem.names, errors, by_series, noises, residuals.misfits, sensitivity),
    )


def _require_possible(problem: Problem, predicted: Array) -> None:
    if not np.isfinite(predicted).all():
        cause = Text("The model has no value at some of the observations, for the guess or any value tried.")
        raise refusal(problem.model.cell_of(problem.names[0]), cause, Text("Give FIT a better guess."))
    for observed, places in zip(problem.observed, problem.likelihood.places, strict=True):
        if observed.noise is None or observed.noise.scatter is Scatter.CONSTANT:
            continue
        impossible = observed.where((predicted[places] <= LEAST_MEAN) & (observed.values > 0))
        if impossible.cells:
            cause = Text(
                "At t = {time} the model has none of '{series}', so 'noise: {series}' cannot account for the "
                "{value} observed.",
                time=Formatted(impossible.times[0], ".6g"),
                series=observed.series,
                value=Formatted(impossible.values[0], ".6g"),
            )
            hint = Text("Start the run earlier or above 0, leave the row out, or give FIT a better guess.")
            raise refusal(impossible.cells[0], cause, hint)


def _on_sizes_found(problem: Problem, noises: Iterable[FittedNoise]) -> Iterator[Remark]:
    """Of the series that have a `noise:` row."""
    asked = {observed.series for observed in problem.observed if observed.noise}
    for noise in noises:
        name = noise.series[0]
        if name not in asked or noise.is_given or np.isnan(noise.size):
            continue
        size, percent = roughly(noise.size), roughly(100 * noise.size)
        texts = {
            Scatter.CONSTANT: Text("The noise in {name} is found to be {size}.", name=name, size=size),
            Scatter.RELATIVE: Text("The noise in {name} is found to be {size}%.", name=name, size=percent),
            Scatter.COUNTS: Text(
                "The noise in {name} is found to be {size}% beyond that of Poisson counts.", name=name, size=percent
            ),
        }
        yield Remark(texts[noise.scatter], name)


def _unknown_noise(problem: Problem, sizes: Array) -> Iterator[Remark]:
    """With no `noise:` row at all, it is the parameters that are told to be undetermined."""
    for group, size in zip(problem.likelihood.groups, sizes, strict=True):
        if np.isnan(size) and any(observed.noise for observed in problem.observed):
            text = Text(
                "{cell}: there are too few observations of {series} to find the size of their noise, so there are no "
                "standard errors. Give its size in a row 'noise: {name}', or add data.",
                cell=(group.noise.cell or problem.model.setting_cell("data")).shown_address,
                series=group.series,
                name=group.series[0],
            )
            yield warning(text, group.series[0])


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
