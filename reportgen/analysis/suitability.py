"""The one place that refuses what a method cannot do, and analyses that cannot be combined. It solves nothing."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.observations import OUTSIDE_THE_RUN, observed_in_run, past_observations
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.methods.reactions import stoichiometry_of
from reportgen.errors import quoted, refusal
from reportgen.formula import names
from reportgen.formula.functions import DISTRIBUTIONS, REQUESTS, SEARCHES, TAKEN
from reportgen.formula.names import End
from reportgen.formula.to_python import Values
from reportgen.formula.tree import COMPARISONS, calls
from reportgen.model.lags import delays_of
from reportgen.model.model import Kind, Model
from reportgen.model.settings import FITTED_FROM, NUMERIC_SETTINGS
from reportgen.solvers.stochastic.lines import lines_of
from reportgen.solvers.stochastic.tau_leap import LARGEST_COUNT
from reportgen.text import Formatted, Text

WHOLE_BUT_FOR_ROUNDING = 1e-12  # Of the value, or of 1000 if that is more: N*(1 - 99.9%) is 1.
FEWEST_TIMES = 2


def check_combination(model: Model) -> None:
    searches, fits, uncertain = (list(model.requests(kind)) for kind in (SEARCHES, ["FIT"], [*DISTRIBUTIONS, "DRIFT"]))
    method = model.method
    if len(searches) > 1:
        cause = Text("Only one value can be sought at a time.")
        raise refusal(model.cell_of(searches[1]), cause, Text("Sweep the other, or give it a number."))
    if model.is_forecast:
        fits = []  # To a forecast they are beliefs.
        _check_forecast(model)
    if fits and searches:
        cause = Text("A search cannot be combined with FIT.")
        raise refusal(model.cell_of(searches[0]), cause, Text("Search in a second scenario, with a row fitted_from."))
    if fits and uncertain:
        cause = Text("An uncertain input cannot be combined with FIT.")
        raise refusal(model.cell_of(uncertain[0]), cause, Text("Sweep it, or give 'forecast' in place of t_end."))
    if (searches or fits) and method.is_random:
        cause = Text(
            "A search or a fit needs a result without noise, which '{method}' does not give.", method=method.name
        )
        raise refusal(model.cell_of((searches or fits)[0]), cause, Text("Use the method 'auto' for it."))
    if uncertain and method.gives_distribution:
        cause = Text("'{method}' does not take uncertain inputs.", method=method.name)
        raise refusal(model.cell_of(uncertain[0]), cause, Text("Use the method 'gillespie', or sweep the input."))
    read_by_settings = model.reach(name for name in NUMERIC_SETTINGS if name in model.quantities)
    for name in model.requests([*REQUESTS, TAKEN]):
        if name in read_by_settings:
            cause = Text("A setting such as t_end depends on this value, so the runs could not be compared.")
            raise refusal(model.cell_of(name), cause, Text("Give the setting a fixed value."))


def _check_forecast(model: Model) -> None:
    if FITTED_FROM in model.setting_cells:
        cause = Text("A forecast learns from the data itself, so it takes no values from another scenario.")
        hint = Text("For a what-if, change only what follows today, as in IF(t > as_of, 70%, 1).")
        raise refusal(model.setting_cell(FITTED_FROM), cause, hint)
    if model.method.is_random:
        cause = Text(
            "A forecast weighs whole runs against the data, which the chance in '{method}' would blur.",
            method=model.method.name,
        )
        hint = Text("Use the method 'auto'. For chance, let a rate wander with DRIFT.")
        raise refusal(model.setting_cell("method"), cause, hint)


def check_past(model: Model, settings: RunSettings, values: Values) -> None:
    """Of a forecast."""
    for name, request in model.requests(["FIT"]).items():
        if len(request.args) == 1 and values[name] == 0:
            cause = Text("In a forecast FIT is a belief, and a guess of 0 does not say how large the value may be.")
            raise refusal(model.cell_of(name), cause, Text("Give it a range: FIT(0, low, high)."))
    assert settings.as_of is not None
    past = past_observations(model, settings, values)
    if max(len(np.unique(each.times)) for each in past) < FEWEST_TIMES:
        if cell := model.straggler:
            cause = Text(
                "{text} is far after all the other rows, so a forecast from there has no past.", text=quoted(cell.text)
            )
            raise refusal(cell, cause, Text("Mend it if it is mistyped, or start the row with # to skip it."))
        start, as_of = (model.calendar.in_words(time) for time in (settings.start, settings.as_of))
        cause = Text(
            "A forecast needs observations at two times or more, between its start ({start}) and as_of ({as_of}).",
            start=start,
            as_of=as_of,
        )
        hint = Text("Check as_of, and that the data file is up to date.")
        raise refusal(model.setting_cell("as_of", "data"), cause, hint)
    for observed in past:
        if observed.spacing > (settings.end - settings.as_of) * (1 + OUTSIDE_THE_RUN):
            cause = Text(
                "The observations of '{series}' are {spacing} apart.",
                series=observed.series,
                spacing=Formatted(observed.spacing, ".6g"),
            )
            hint = Text("Look at least that far ahead. Both count in {units}.", units=model.calendar.units)
            raise refusal(model.setting_cell("forecast"), cause, hint)


def check_method(model: Model, values: Values) -> None:
    method = model.method
    if model.events:
        _check_events(model)
    if method.is_random and (delays := delays_of(model)):
        cause = Text(
            "'{method}' knows only the present as it goes, so it cannot follow the delay {lag}.",
            method=method.name,
            lag=delays[0],
        )
        hint = Text("Use the method 'auto'. For a stay of nearly fixed length, pass through several states in a row.")
        raise refusal(model.cell_of(delays[0]), cause, hint)
    if method.is_random:
        _require_flows(model)
    if method.one_dimension:
        _require_one_dimension(model)
    if method.is_random:
        _require_no_negative_start(model, values)
    if method.counts_individuals:
        _require_whole_numbers(model, values)
    if method.gives_distribution:
        _require_no_paths(model)


def _check_events(model: Model) -> None:
    method, events = model.method, equations_of(model).events
    if method.gives_distribution:
        cause = Text(
            "'{method}' follows the whole distribution, in which an event cannot be placed.", method=method.name
        )
        raise refusal(model.events[0].cell, cause, Text("Use the method 'gillespie', with replicates."))
    if events and (missed := events.stepped_over(method)):
        cause = Text(
            "'{method}' may step over the instant at which the two sides of = meet, and miss '{event}'.",
            method=method.name,
            event=missed.name,
        )
        raise refusal(missed.cell, cause, Text("Write >= or <=."))


def _require_flows(model: Model) -> None:
    derived = [state for state, info in model.state_info.items() if info.has_derivative]
    if model.flows and not derived:
        return
    if derived:
        state = derived[0]
        cause = Text(
            "'{method}' needs flows, but '{state}' has a derivative ({cell}).",
            method=model.method.name,
            state=state,
            cell=model.cell_of(state).shown_address,
        )
    else:
        cause = Text("'{method}' needs flows, but the model has none.", method=model.method.name)
    hint = Text("Write each event as a flow (S -> I), or use the method 'auto'.")
    if model.events and derived:
        hint = Text("Write each derivative as flows (S -> I), or use the method 'auto'.")
    elif model.events:
        hint = Text(
            "Only flows happen by chance, and 'when' and 'every' rows do not. Use the method 'auto', or add a flow."
        )
    raise refusal(model.setting_cell("method"), cause, hint)


def _require_one_dimension(model: Model) -> None:
    stoichiometry = stoichiometry_of(model)
    lines, _ = lines_of(stoichiometry)
    if lines.shape[1] != 1:
        dimensions = np.linalg.matrix_rank(stoichiometry)
        cause = Text(
            "'{method}' takes one free dimension, and this model has {dimensions}.",
            method=model.method.name,
            dimensions=dimensions,
        )
        raise refusal(model.setting_cell("method"), cause, Text("Use the method 'langevin' or 'master'."))


def _require_no_negative_start(model: Model, values: Values) -> None:
    for state in model.states:
        initial = names.initial(state)
        if not model.bound_of(state, End.MIN) and (values[initial] < 0).any():
            hint = Text("Give '{key}', or use the method 'auto'.", key=names.bound(state, End.MIN))
            raise refusal(model.cell_of(initial), Text("'{initial}' is negative.", initial=initial), hint)


def _require_whole_numbers(model: Model, values: Values) -> None:
    method = model.method.name
    for initial in map(names.initial, model.counted_states):
        sizes = np.abs(np.atleast_1d(values[initial]))
        is_fraction = np.abs(sizes - np.rint(sizes)) > WHOLE_BUT_FOR_ROUNDING * np.maximum(sizes, 1000)
        is_rounded_when_drawn = any(model.quantities[name].request for name in model.reach([initial]))
        is_wrong = (sizes > LARGEST_COUNT) | (is_fraction & (not is_rounded_when_drawn))
        if is_wrong.any():
            cause = Text(
                "'{method}' counts whole individuals, but '{initial}' is {value}.",
                method=method,
                initial=initial,
                value=Formatted(np.atleast_1d(values[initial])[is_wrong.argmax()], ".10g"),
            )
            hint = Text("Give a whole number, or use the method 'langevin' or 'auto'.")
            raise refusal(model.cell_of(initial), cause, hint)
    for flow in model.flows:
        if not all(flow.change(state).is_integer() for state in flow.key.states):
            cause = Text(
                "'{method}' counts whole individuals, but the flow '{key}' moves a fraction.",
                method=method,
                key=str(flow.key),
            )
            raise refusal(flow.cell, cause, Text("Use the method 'langevin' or 'auto'."))
    for change in (change for event in model.events for change in event.changes):
        if not all(change.moved(state).is_integer() for state in change.key.states):
            cause = Text(
                "'{method}' counts whole individuals, but '{key}' moves a fraction.", method=method, key=str(change.key)
            )
            raise refusal(change.cell, cause, Text("Use the method 'langevin' or 'auto'."))


def _require_no_paths(model: Model) -> None:
    """A mean of exactly 0 is no extinction: a comparison belongs inside the function that takes the mean."""
    equations, method = equations_of(model), model.method.name
    random = list(model.states)  # And the results that read them, which are means.
    for name, quantity in model.quantities.items():
        if name in model.lags and equations.reads(quantity.tree, model.states):
            cause = Text("'{method}' knows the distribution at each time, not the paths that LAG needs.", method=method)
            raise refusal(quantity.cell, cause, Text("Use the method 'gillespie', with replicates."))
        if name in model.windows:
            cause = Text(
                "'{method}' knows the distribution at each time, not the paths that {name} needs.",
                method=method,
                name=name,
            )
            raise refusal(quantity.cell, cause, Text("Use the method 'gillespie', with replicates."))
        if quantity.kind is not Kind.RESULT or not equations.reads(quantity.tree, random):
            continue
        comparisons = (
            [] if quantity.measure else [node for node in calls(quantity.tree) if node.function in COMPARISONS]
        )
        if quantity.own and any(node.names.intersection(random) for node in comparisons):
            cause = Text("Under '{method}' a result is a mean, so comparing it does not give a chance.", method=method)
            hint = Text("Put the test inside, as in FINAL(I = 0), or use the method 'gillespie'.")
            raise refusal(quantity.cell, cause, hint)
        if not (quantity.measure and quantity.measure.function == "EQUILIBRIUM"):
            random.append(name)


def check_observations(model: Model, settings: RunSettings) -> None:
    fitted = model.requests(["FIT"])
    if not fitted:
        return
    (start, end), slack = settings.span, OUTSIDE_THE_RUN * settings.length
    in_run = observed_in_run(model, settings)
    for observed in model.observed:
        outside = observed.where(observed.times > end + slack) if in_run else observed
        if outside.cells:
            cause = Text(
                "This observation is at t = {time}, outside the run ({start} to {end}).",
                time=Formatted(outside.times[0], ".6g"),
                start=Formatted(start, ".6g"),
                end=Formatted(end, ".6g"),
            )
            hint = Text(
                "Change t_start, t_end or start_date so that the run covers the data. Write dates as 2027-01-25."
            )
            raise refusal(outside.cells[0], cause, hint)
    count = sum(len(observed.times) for observed in in_run)
    if count < len(fitted):
        cause = Text(
            "There are fewer observations ({count}) than parameters to fit ({fitted}).",
            count=str(count),
            fitted=str(len(fitted)),
        )
        raise refusal(model.setting_cell("data"), cause, Text("Fit fewer, or add data."))
