"""The stage of inference for a forecast: it gives each lane inputs that the data allow.

1. Take the observations of the run's past, and screen them (`history.py`).
2. Put the beliefs and drifts as standard normal coordinates (`unknowns.py`), and the noise too (`likelihood.py`).
3. Sample what is believed after the data: by `smoother.py` if there is a drift, and otherwise by `particles.py`.
4. Say what should not be believed (`doubts.py`).

The lanes are then solved like those of any run. `look_ahead.py` adds the noise of observation to their futures.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.inference.forecast import particles, smoother
from reportgen.analysis.inference.forecast.doubts import (
    FEW_OBSERVATIONS,
    cannot_follow,
    doubts,
    require_search_of_the_future,
)
from reportgen.analysis.inference.forecast.history import History, histories_of
from reportgen.analysis.inference.forecast.posterior import NoValueError, Posterior, halves_of
from reportgen.analysis.inference.forecast.quick_steps import (
    QuickSteps,
    allowed_error,
    chosen_steps,
    exact_lanes,
    may_take_quick_steps,
)
from reportgen.analysis.inference.forecast.unknowns import Unknowns
from reportgen.errors import refusal
from reportgen.text import Text

SLACK = 2  # Steps are chosen to be within what is allowed, and kept until they are this many times it.


@dataclass(frozen=True)
class Narrowed:
    batch: Batch  # A lane for each sample.
    histories: Sequence[History]
    posterior: Posterior
    remarks: list[Remark]
    steps: QuickSteps  # For the whole run.
    error: float  # Of those steps.


def narrow(batch: Batch) -> Narrowed:
    """`batch` is one run."""
    histories, remarks = histories_of(batch.model, batch.settings, of_lanes(batch.values, 0))
    unknowns = Unknowns(batch, histories)
    require_search_of_the_future(unknowns, histories)
    if may_take_quick_steps(batch.model):
        posterior, steps, error = _sampled_by_quick_steps(unknowns, histories)
    else:
        posterior, steps, error = _sampled(unknowns, histories), QuickSteps(), 0.0
    if recent := _from_recent_data(unknowns, histories, posterior):
        histories, posterior, remark = recent
        remarks.append(remark)
    if any(history.doubted_from < np.inf for history in histories):
        posterior = halves_of(posterior, _sampled(unknowns, [history.without_doubted() for history in histories]))
    remarks += doubts(unknowns, histories, posterior)
    return Narrowed(unknowns.batch_of(posterior.points), histories, posterior, remarks, steps, error)


def _from_recent_data(
    unknowns: Unknowns, histories: Sequence[History], posterior: Posterior
) -> tuple[list[History], Posterior, Remark] | None:
    """If the data cannot be followed, but their later half can. Often the way of reporting has changed."""

    def is_followed(these: Sequence[History], found: Posterior) -> bool:
        return not any(cannot_follow(history, found, index) for index, history in enumerate(these))

    if not unknowns.knots or is_followed(histories, posterior):
        return None
    middle = min(float(np.median(history.used.times)) for history in histories)
    recent = [history.since(middle) for history in histories]
    if min(len(history.without_doubted().used.times) for history in recent) < FEW_OBSERVATIONS:
        return None
    again = _sampled(unknowns, recent)
    if not (again.has_settled and is_followed(recent, again)):
        return None
    text = Text(
        "{cell}: the model cannot follow the earlier data, so the forecast rests only on those from here on. Look for "
        "a change in how they were reported.",
        cell=recent[0].used.cells[0].shown_address,
    )
    return recent, again, warning(text)


def _sampled_by_quick_steps(unknowns: Unknowns, histories: Sequence[History]) -> tuple[Posterior, QuickSteps, float]:
    """They are chosen for the middle of the beliefs. If they do not suit what the data then show, it is done again.

    The future may need finer steps than the past. It takes them alone, so that what-ifs still share their past.
    """
    longest = min([knots.spacing for knots in unknowns.knots.values()] or [2 * histories[0].spacing])
    unknowns.steps = chosen_steps(exact_lanes(unknowns.past_of(np.zeros((1, unknowns.size)))), longest)
    tolerated = SLACK * allowed_error(unknowns.batch)
    while True:
        posterior, steps = _sampled(unknowns, histories), unknowns.steps
        if steps.dt is None:
            return posterior, steps, 0.0
        exact = exact_lanes(unknowns.batch_of(posterior.points))
        errors = steps.errors(exact)
        if errors.overall <= tolerated:
            return posterior, steps, errors.overall
        if errors.past <= tolerated:
            finer = chosen_steps(exact, steps.dt / 2)
            return posterior, finer, finer.errors(exact).overall if finer.dt else 0.0
        unknowns.steps = chosen_steps(exact_lanes(unknowns.past_of(posterior.points)), steps.dt / 2)


def _sampled(unknowns: Unknowns, histories: Sequence[History]) -> Posterior:
    sampler = smoother if unknowns.knots else particles
    try:
        posterior: Posterior = sampler.sample(unknowns, histories)
    except (NoValueError, np.linalg.LinAlgError):
        cause = Text(
            "The model has no value at some of the observations, or is far from them, for all that is believed."
        )
        hint = Text("Check its inputs and initial values against the data.")
        raise refusal(unknowns.model.setting_cell("data"), cause, hint) from None
    return posterior
