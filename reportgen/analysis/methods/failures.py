"""A solver's failure, put into words for the cell that is most likely at fault."""

from __future__ import annotations

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.errors import ScenarioError, refusal
from reportgen.model.lags import circular_lags, delays_of, most_history
from reportgen.model.model import Model
from reportgen.solvers.common import Failure, SolverError

_OF_EVENTS = (Failure.RESETS_PILE_UP, Failure.TOO_MANY_RESETS, Failure.RESET_HAS_NO_VALUE)


def _when(batch: Batch, error: SolverError) -> str:
    return f"t = {error.time:.6g}{batch.describe_lane(error.lane)}"


def _too_many_stops(model: Model) -> ScenarioError:
    cause = f"The formulas switch or turn more often than the limit of {limits.SWITCHES:,} times."
    return refusal(model.setting_cell(), cause, "Shorten the span, or lengthen the cycle.")


def _event_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    event, when = batch.model.events[error.index], _when(batch, error)
    if error.failure is Failure.RESET_HAS_NO_VALUE:
        cause = f"'{event.name}' gives a state no value at {when}."
        hint = "Look for a division by zero, or a root or logarithm of a negative."
    elif error.failure is Failure.RESETS_PILE_UP:
        cause = f"Events pile up without end at {when}: '{event.name}' comes back ever sooner, or at once."
        hint = "Leave a gap between the thresholds that switch on and off, add an event that stops it, or end sooner."
    else:
        cause = f"By {when} the run has had more events than the limit of {limits.EVENTS_IN_A_RUN:,}."
        hint = "Shorten the span, or write what happens so often as a flow."
    return refusal(event.cell, cause, hint)


def _delay_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, _when(batch, error)
    if error.failure is Failure.LAG_HAS_NO_VALUE:
        lag = delays_of(model)[error.index]
        hint = "Look for a negative time, a division by zero, or growth without bound."
        return refusal(model.cell_of(lag), f"What {lag} reads cannot be followed past {when}.", hint)
    cause = (
        f"At the pace of its steps at {when}, this delay's history would pass the limit of {most_history(model):,} "
        "steps."
    )
    hint = "Shorten the span. Leave out a delay that is tiny beside it."
    return refusal(model.cell_of((circular_lags(model) or delays_of(model))[0]), cause, hint)


def curve_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, _when(batch, error)
    if error.failure is Failure.TOO_MANY_STOPS:
        return _too_many_stops(model)
    if error.failure in _OF_EVENTS:
        return _event_refusal(batch, error)
    if error.failure in (Failure.LAG_HAS_NO_VALUE, Failure.HISTORY_TOO_LONG):
        return _delay_refusal(batch, error)
    state = model.states[error.index]
    match error.failure:
        case Failure.BLOWS_UP:
            cause = f"'{state}' blows up: it grows without bound at {when}."
            hint = "Check its rate, or end the run sooner."
        case Failure.NOT_A_NUMBER:
            cause = f"The rate of '{state}' has no value at {when}."
            hint = "Look for a division by zero, or a root or logarithm of a negative."
        case Failure.CHATTERS:
            cause = (
                f"The rate of '{state}' has switched more than the limit of {limits.STATE_SWITCHES:,} times by {when}."
            )
            hint = "Make the switch gradual, or use the method 'rk4'."
        case Failure.TOO_MUCH_WORK:
            cause = (
                f"The limit of {limits.ADAPTIVE_STEPS:,} steps was reached at {when}, where '{state}' changes fastest."
            )
            hint = "Shorten the span, or check the rates."
        case _:
            cause = f"'{state}' cannot be followed past {when}: its rate becomes infinite."
            hint = "Look for a division by zero."
    if model.method.has_step_error:
        return refusal(model.setting_cell("dt", "method"), cause, "Take a smaller dt, or use the method 'auto'.")
    return refusal(model.cell_of(state), cause, hint)


def random_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, _when(batch, error)
    method, method_cell = model.method.name, model.setting_cell("method")
    if error.failure in _OF_EVENTS:
        return _event_refusal(batch, error)
    match error.failure:
        case Failure.TOO_MANY_STOPS:
            return _too_many_stops(model)
        case Failure.NEGATIVE_RATE:
            flow = model.flows[error.index]
            cause = f"The rate of '{flow.key}' is negative at {when}, so it cannot be a chance."
            return refusal(flow.cell, cause, "Write a reversible reaction as two flows, or use the method 'auto'.")
        case Failure.NOT_A_NUMBER:
            flow = model.flows[error.index]
            cause = f"The rate of '{flow.key}' has no value at {when}."
            return refusal(flow.cell, cause, "Look for a division by zero.")
        case Failure.BLOWS_UP:
            state = model.states[error.index]
            return refusal(
                model.cell_of(state), f"'{state}' blows up at {when}.", "Check its rates, or take a smaller dt."
            )
        case Failure.TOO_MANY_STATES:
            cause = f"'{method}' would need more states than the limit of {limits.MASTER_STATES:,}."
            return refusal(method_cell, cause, "Use the method 'gillespie' or 'langevin', with replicates.")
    cause = f"'{method}' cannot finish within the limit on its work: the rates are too fast for so long a span."
    return refusal(method_cell, cause, "Shorten the span, or use the method 'auto', 'gillespie' or 'langevin'.")
