"""When a forecast should not be believed."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.remarks import Remark, roughly, warning
from reportgen.analysis.inference.data_doubts import data_doubts
from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.posterior import Posterior
from reportgen.analysis.inference.forecast.unknowns import Unknowns
from reportgen.errors import refusal
from reportgen.formula.functions import SEARCHES, evaluate
from reportgen.model.model import Kind, Model
from reportgen.model.observed import Scatter
from reportgen.text import Text

FEW_OBSERVATIONS = 6
STALE_AFTER = 2  # Spacings of the data.
FAR_BEYOND_CHANCE = 5  # Standard deviations of a mean square.
STREAKY, STREAKY_SIZE, HOPELESS_SIZE = 0.6, 0.3, 0.7  # A persistence; and sizes, as shares of the data.
SURPRISING = 3.7  # A residual, after its heavy tail: 4.5 standard deviations before it.
CONTRADICTED = 3.0  # A coordinate: one belief in 370 is so far out by chance.
QUIET_OBSERVATIONS, QUIET_COUNT = 4, 1.0  # A mean count below this, of so many, shows no wave.
LARGEST_RATE = 100
SAME_PAST = 1e-6  # The relative difference within which two runs' predictions are one.


def doubts(unknowns: Unknowns, histories: Sequence[History], posterior: Posterior) -> Iterator[Remark]:
    model = unknowns.model
    for index, history in enumerate(histories):
        if cannot_follow(history, posterior, index):
            yield _discrediting(_not_followed(model, history), history.series)
        elif history.known_size is None and np.median(posterior.surprises[:, index]) > SURPRISING:
            text = Text(
                "{cell}: the last data for {series} jump so far that the forecast takes them mostly for a fault of "
                "reporting. Check them: if they are right, the truth may lie well outside its range.",
                cell=history.used.cells[-1].shown_address,
                series=history.series,
            )
            yield _at_the_top(text, history.series)
        yield from _fractions(history)
        yield from _thin_data(model, history, unknowns.settings.as_of)
    if not posterior.has_settled:
        text = Text(
            "{cell}: the forecast cannot follow the data well enough to settle, so its ranges are not to be trusted. "
            "Check the model and its beliefs against the data.",
            cell=model.setting_cell("data").shown_address,
        )
        yield _discrediting(text)
    yield from _contradicted_beliefs(unknowns, posterior)
    yield from _bare_guesses(model)
    yield from data_doubts(model, [history.recorded for history in histories])
    if not unknowns.size:
        text = Text(
            "{cell}: nothing in the model is uncertain, so the data cannot steer the forecast. Write an input as a "
            "belief, such as FIT(0.3, 0.1, 1), and let a rate wander with DRIFT.",
            cell=model.setting_cell("forecast").shown_address,
        )
        yield _at_the_top(text)
    elif model.states and not model.drifts:
        text = Text(
            "This model takes its rates never to change. If they may, the ranges are too narrow: multiply one by a row "
            "such as DRIFT(0.2, 21)."
        )
        yield Remark(text, belongs_in_headline=True)


def _fractions(history: History) -> Iterator[Remark]:
    """Large ones are likely to be means over a week, which do no harm."""
    values = history.recorded.values
    if history.scatter is Scatter.COUNTS and (values % 1 != 0).mean() > 1 / 2 and values.max() < LARGEST_RATE:
        text = Text(
            "{cell}: the data for {series} are not whole numbers. If they are a percentage or a rate for each 100,000 "
            "people, the forecast is wrong: observe the column of counts.",
            cell=history.recorded.cells[-1].shown_address,
            series=history.series,
        )
        yield _at_the_top(text, history.series)


def _at_the_top(text: Text, subject: str = "") -> Remark:
    return Remark(text, subject, is_warning=True, belongs_in_headline=True)


def _discrediting(text: Text, subject: str = "") -> Remark:
    return replace(_at_the_top(text, subject), discredits=True)


def cannot_follow(history: History, posterior: Posterior, index: int) -> bool:
    """A noise of unknown size can take up any misfit, so there it is the size that tells."""
    values = history.used.values
    by_chance = math.sqrt(2 / len(values))
    if np.median(posterior.mean_squares[:, index]) > 1 + FAR_BEYOND_CHANCE * by_chance:
        return True
    if history.known_size is not None or len(values) < FEW_OBSERVATIONS:
        return False
    size, persistence = np.median(posterior.sizes[:, index]), np.median(posterior.persistences[:, index])
    if history.scatter is Scatter.CONSTANT:
        return bool(persistence > STREAKY and size > STREAKY_SIZE * values.std() > 0)
    return bool(size > (STREAKY_SIZE if persistence > STREAKY else HOPELESS_SIZE))


def _not_followed(model: Model, history: History) -> Text:
    noise = history.recorded.noise
    facts = {"series": history.series, "cell": model.setting_cell("data").shown_address}
    if noise and noise.size is not None and noise.cell:
        return Text(
            "{cell}: the model cannot follow the data for {series} within the noise that is given, so the ranges are "
            "too narrow. Give a larger noise, or leave its size to the data.",
            **facts | {"cell": noise.cell.shown_address},
        )
    if model.drifts:
        return Text(
            "{cell}: the model cannot follow the data for {series}, so do not rely on its forecast. Check that the "
            "column measures it, and look for a change in how it is reported.",
            **facts,
        )
    return Text(
        "{cell}: the model cannot follow the data for {series}, so do not rely on its forecast. If a rate changes "
        "over time, multiply it by a row such as DRIFT(0.2, 21).",
        **facts,
    )


def _thin_data(model: Model, history: History, as_of: float | None) -> Iterator[Remark]:
    assert as_of is not None
    times, values, series = history.recorded.times, history.recorded.values, history.series
    if len(times) < FEW_OBSERVATIONS:
        text = Text(
            "{cell}: with only {count} observations of {series}, the forecast rests mostly on what was believed "
            "before them.",
            cell=model.setting_cell("data").shown_address,
            count=len(times),
            series=series,
        )
        yield _at_the_top(text, series)
    elif history.scatter is Scatter.COUNTS and values[-QUIET_OBSERVATIONS:].mean() < QUIET_COUNT:
        text = Text("{series} is at or near zero. The data cannot tell when a new wave will begin.", series=series)
        yield Remark(text, series, belongs_in_headline=True)
    if as_of - times[-1] > STALE_AFTER * history.spacing:
        text = Text(
            "{cell}: the data for {series} are stale: the last {count} observations before as_of are missing. Get a "
            "newer file.",
            cell=history.recorded.cells[-1].shown_address,
            series=series,
            count=int((as_of - times[-1]) / history.spacing),
        )
        yield _at_the_top(text, series)


def _contradicted_beliefs(unknowns: Unknowns, posterior: Posterior) -> Iterator[Remark]:
    middle = np.median(posterior.points, axis=0)
    far_out = [name for name, value in zip(unknowns.beliefs, middle, strict=False) if abs(value) > CONTRADICTED]
    values = unknowns.batch_of(middle[None]).values if far_out else {}
    for name in far_out:
        text = Text(
            "{cell}: the data push {name} to about {value}, at the very edge of what was believed. Check that belief, "
            "and the inputs that are taken as known: {known}.",
            cell=unknowns.model.cell_of(name).shown_address,
            name=name,
            value=roughly(values[name][0]),
            known=_taken_as_known(unknowns.model),
        )
        yield warning(text, name)


def _taken_as_known(model: Model) -> tuple[str, ...]:
    """The scenario's own rows on which the fit depends."""
    used = model.reach(
        [*(name for rate in model.rates for name in rate.names), *(each.series for each in model.observed)]
    )
    given = (model.quantities[name] for name in model.shown(Kind.CONSTANT) if name in used)
    return (*(each.name for each in given if each.own and not each.request), "data")


def _bare_guesses(model: Model) -> Iterator[Remark]:
    for name, request in model.requests(["FIT"]).items():
        if len(request.args) == 1:
            text = Text(
                "{cell}: {name} has no range, so it is believed to have the sign of its guess, and very likely to lie "
                "within a factor of 50 of it.",
                cell=model.cell_of(name).shown_address,
                name=name,
            )
            yield Remark(text, name)


def require_search_of_the_future(unknowns: Unknowns, histories: Sequence[History]) -> None:
    """The data are weighed before anything is sought, so what is sought must not change the past."""
    for name, request in unknowns.model.requests(SEARCHES).items():
        pasts = []
        for end in request.args[1:]:
            at_an_end = copy.copy(unknowns)
            at_an_end.batch = unknowns.batch.with_inputs({name: evaluate(end, unknowns.batch.values)})
            pasts.append(np.hstack(at_an_end.predicted(np.zeros((1, unknowns.size)), histories)))
        if not np.allclose(pasts[0], pasts[1], rtol=SAME_PAST, atol=0, equal_nan=True):
            cause = Text("'{name}' changes the past, which the data have settled.", name=name)
            hint = Text("In a forecast, seek what acts only from today on, as in IF(t > as_of, {name}, 1).", name=name)
            raise refusal(unknowns.model.cell_of(name), cause, hint)
