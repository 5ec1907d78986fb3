"""A solver's failure, put into words for the cell that is most likely at fault."""

from __future__ import annotations

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.errors import ScenarioError, refusal
from reportgen.model.lags import circular_lags, delays_of, most_history
from reportgen.model.model import Model
from reportgen.solvers.common import Failure, SolverError
from reportgen.text import Formatted, Text

_OF_EVENTS = (Failure.RESETS_PILE_UP, Failure.TOO_MANY_RESETS, Failure.RESET_HAS_NO_VALUE)


def moment_of(batch: Batch, error: SolverError) -> Text:
    return batch.naming_lane(Text("t = {time}", time=Formatted(error.time, ".6g")), error.lane)


def _too_many_stops(model: Model) -> ScenarioError:
    cause = Text("The formulas switch or turn more often than the limit of {limit} times.", limit=limits.SWITCHES)
    return refusal(model.setting_cell(), cause, Text("Shorten the span, or lengthen the cycle."))


def _event_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    event, when = batch.model.events[error.index], moment_of(batch, error)
    if error.failure is Failure.RESET_HAS_NO_VALUE:
        cause = Text("'{event}' gives a state no value at {when}.", event=event.name, when=when)
        hint = Text("Look for a division by zero, or a root or logarithm of a negative.")
    elif error.failure is Failure.RESETS_PILE_UP:
        cause = Text(
            "Events pile up without end at {when}: '{event}' comes back ever sooner, or at once.",
            when=when,
            event=event.name,
        )
        hint = Text(
            "Leave a gap between the thresholds that switch on and off, add an event that stops it, or end sooner."
        )
    else:
        cause = Text(
            "By {when} the run has had more events than the limit of {limit}.", when=when, limit=limits.EVENTS_IN_A_RUN
        )
        hint = Text("Shorten the span, or write what happens so often as a flow.")
    return refusal(event.cell, cause, hint)


def _delay_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, moment_of(batch, error)
    if error.failure is Failure.LAG_HAS_NO_VALUE:
        lag = delays_of(model)[error.index]
        hint = Text("Look for a negative time, a division by zero, or growth without bound.")
        cause = Text("What {lag} reads cannot be followed past {when}.", lag=lag, when=when)
        return refusal(model.cell_of(lag), cause, hint)
    cause = Text(
        "At the pace of its steps at {when}, this delay's history would pass the limit of {limit} steps.",
        when=when,
        limit=Formatted(most_history(model), ","),
    )
    hint = Text("Shorten the span. Leave out a delay that is tiny beside it.")
    return refusal(model.cell_of((circular_lags(model) or delays_of(model))[0]), cause, hint)


def curve_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, moment_of(batch, error)
    if error.failure is Failure.TOO_MANY_STOPS:
        return _too_many_stops(model)
    if error.failure in _OF_EVENTS:
        return _event_refusal(batch, error)
    if error.failure in (Failure.LAG_HAS_NO_VALUE, Failure.HISTORY_TOO_LONG):
        return _delay_refusal(batch, error)
    state = model.states[error.index]
    match error.failure:
        case Failure.BLOWS_UP:
            cause = Text("'{state}' blows up: it grows without bound at {when}.", state=state, when=when)
            hint = Text("Check its rate, or end the run sooner.")
        case Failure.NOT_A_NUMBER:
            cause = Text("The rate of '{state}' has no value at {when}.", state=state, when=when)
            hint = Text("Look for a division by zero, or a root or logarithm of a negative.")
        case Failure.CHATTERS:
            cause = Text(
                "The rate of '{state}' has switched more than the limit of {limit} times by {when}.",
                state=state,
                limit=limits.STATE_SWITCHES,
                when=when,
            )
            hint = Text("Make the switch gradual, or use the method 'rk4'.")
        case Failure.TOO_MUCH_WORK:
            cause = Text(
                "The limit of {limit} steps was reached at {when}, where '{state}' changes fastest.",
                limit=limits.ADAPTIVE_STEPS,
                when=when,
                state=state,
            )
            hint = Text("Shorten the span, or check the rates.")
        case _:
            cause = Text("'{state}' cannot be followed past {when}: its rate becomes infinite.", state=state, when=when)
            hint = Text("Look for a division by zero.")
    if model.method.has_step_error:
        return refusal(model.setting_cell("dt", "method"), cause, Text("Take a smaller dt, or use the method 'auto'."))
    return refusal(model.cell_of(state), cause, hint)


def random_refusal(batch: Batch, error: SolverError) -> ScenarioError:
    model, when = batch.model, moment_of(batch, error)
    method, method_cell = model.method.name, model.setting_cell("method")
    if error.failure in _OF_EVENTS:
        return _event_refusal(batch, error)
    match error.failure:
        case Failure.TOO_MANY_STOPS:
            return _too_many_stops(model)
        case Failure.NEGATIVE_RATE:
            flow = model.flows[error.index]
            cause = Text(
                "The rate of '{key}' is negative at {when}, so it cannot be a chance.", key=str(flow.key), when=when
            )
            hint = Text("Write a reversible reaction as two flows, or use the method 'auto'.")
            return refusal(flow.cell, cause, hint)
        case Failure.NOT_A_NUMBER:
            flow = model.flows[error.index]
            cause = Text("The rate of '{key}' has no value at {when}.", key=str(flow.key), when=when)
            return refusal(flow.cell, cause, Text("Look for a division by zero."))
        case Failure.BLOWS_UP:
            state = model.states[error.index]
            cause = Text("'{state}' blows up at {when}.", state=state, when=when)
            return refusal(model.cell_of(state), cause, Text("Check its rates, or take a smaller dt."))
        case Failure.TOO_MANY_STATES:
            cause = Text(
                "'{method}' would need more states than the limit of {limit}.",
                method=method,
                limit=limits.MASTER_STATES,
            )
            return refusal(method_cell, cause, Text("Use the method 'gillespie' or 'langevin', with replicates."))
    cause = Text(
        "'{method}' cannot finish within the limit on its work: the rates are too fast for so long a span.",
        method=method,
    )
    return refusal(method_cell, cause, Text("Shorten the span, or use the method 'auto', 'gillespie' or 'langevin'."))
