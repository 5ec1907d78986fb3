"""What the random methods need of a model, and the refusals of one that cannot give it."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.integrate import which_lane
from reportgen.analysis.core.parameters import initial_states, state_bounds
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.core.trajectory import Curve
from reportgen.errors import ScenarioError, refusal
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.graph import Graph
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.model import Model
from reportgen.model.settings import EVENT_METHODS
from reportgen.solvers.common import SolverError, Trouble, time_decimals
from reportgen.solvers.stochastic import reactions
from reportgen.solvers.stochastic.langevin import directions

WINDOWED_LANES = 40


def spaced_lanes(values: Values, lanes: int, most: int) -> Array:
    """A few lanes to stand for all; one, if they are replicates of the same inputs."""
    varied = any(value.ndim and np.ptp(value) for value in values.values())
    return np.unique(np.linspace(0, lanes - 1, most if varied else 1).astype(int))


def changes_of(model: Model) -> Array:
    return np.array([[flow.change(state) for flow in model.flows] for state in model.states]).reshape(
        len(model.states), -1
    )


def check_suitable(model: Model, values: Values) -> None:
    method, cell = model.method, model.setting_cell("method")
    derived = [state for state, info in model.state_info.items() if info.has_derivative]
    if derived or not model.flows:
        what = (
            f"'{derived[0]}' has a derivative ({model.cell_of(derived[0]).place})" if derived else "the model has none"
        )
        raise refusal(
            cell,
            f"'{method}' needs flows, but {what}.",
            "Write each event as a flow (S -> I), or use the method 'auto'.",
        )
    if method == "fokker_planck" and (free := directions(changes_of(model))[0].shape[1]) != 1:
        cause = (
            "'fokker_planck' takes one free dimension, and this model has "
            f"{min(free, np.linalg.matrix_rank(changes_of(model)))}."
        )
        raise refusal(cell, cause, "Use the method 'langevin' or 'master'.")
    for state in model.states:
        initial = np.atleast_1d(values[f"{state}(0)"])
        if f"{state}(min)" not in values and (initial < 0).any():
            raise refusal(
                model.cell_of(f"{state}(0)"),
                f"'{state}(0)' is negative.",
                f"Give '{state}(min)', or use the method 'auto'.",
            )
        drawn = any(model.quantities[name].request for name in model.reach([f"{state}(0)"]))
        fractional = np.abs(initial - np.rint(initial)) > 1e-12 * np.maximum(np.abs(initial), 1000)
        if method in (*EVENT_METHODS, "master") and (
            (fractional.any() and not drawn) or (np.abs(initial) > 2.0**53).any()
        ):
            cause = f"'{method}' counts whole individuals, but '{state}(0)' is {initial[np.argmax(fractional)]:.10g}."
            raise refusal(
                model.cell_of(f"{state}(0)"), cause, "Give a whole number, or use the method 'langevin' or 'auto'."
            )
    for flow in model.flows if method in (*EVENT_METHODS, "master") else ():
        if not all(flow.change(state).is_integer() for state in flow.key.states):
            cause = f"'{method}' counts whole individuals, but the flow '{flow.key}' moves a fraction."
            raise refusal(flow.cell, cause, "Use the method 'langevin' or 'auto'.")


def reactions_of(model: Model, timing: Timing, values: Values, lanes: int) -> reactions.Reactions:
    dynamics, rates = dynamics_of(model), [flow.rate for flow in model.flows]
    if "t" not in dynamics.graph.leaves(*rates):
        kind = reactions.Timing.CONSTANT
    else:
        stepwise = discontinuities.is_stepwise_in_time(dynamics.graph, rates, model.states)
        kind = reactions.Timing.STEPWISE if stepwise else reactions.Timing.SMOOTH
    initial = initial_states(model, values, lanes)
    for_lanes, stops, windows = (
        dynamics.for_lanes(rates, values),
        dynamics.stops(values, timing.span, lanes),
        np.array(timing.span),
    )
    if kind is reactions.Timing.SMOOTH:
        some = spaced_lanes(values, lanes, WINDOWED_LANES)
        probe = np.maximum(initial[:, some], 2.0)  # So that no rate is hidden by a state that starts empty.
        windows = reactions.smooth_windows(for_lanes(some), probe, timing.span, stops.after[np.isin(stops.lanes, some)])
    return reactions.Reactions(
        for_lanes,
        changes_of(model),
        np.rint(initial) if model.method in (*EVENT_METHODS, "master") else initial,
        *state_bounds(model, values, lanes),
        kind,
        stops,
        np.array([[_has_factor(dynamics.graph, rate, state) for rate in rates] for state in model.states]),
        windows,
    )


def _has_factor(graph: Graph, tree: Node, state: str) -> bool:
    node = graph.resolved(tree)
    factors = arguments(node, "*") or arguments(node, "/")[:1]
    return node == Name(state) or any(
        state in graph.leaves(each) and _has_factor(graph, each, state) for each in factors
    )


def sample_times(model: Model, timing: Timing, values: Values) -> Array:
    """The table's rows, and the other times that AT and LAG will ask for."""
    rows = timing.rows()
    extra = [np.array([timing.burn_in])]
    for quantity in model.quantities.values():
        args = arguments(quantity.tree, "AT", "LAG")
        if (
            args
            and all(name in values for name in args[1].names)
            and len(times := np.unique(evaluate(args[1], values))) <= 10
        ):
            extra.append((rows[:, None] - times).ravel() if quantity.name in model.lags else times)
    wanted = np.round(np.concatenate(extra), time_decimals(*timing.span))
    return np.union1d(rows, wanted[(wanted > timing.start) & (wanted < timing.end)])


def expected_events(mean: Curve) -> Array:
    """For each lane, along the deterministic solution; 0 where that is unknown."""
    times = np.linspace(*mean.timing.span, 201)
    rates = mean.at([flow.rate for flow in mean.model.flows], times, np.arange(mean.lanes)[:, None])
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(np.trapezoid(np.maximum(rates, 0).sum(axis=0), times)))


def too_many_events(model: Model, what: str) -> ScenarioError:
    cause = f"{what} past the limit of {limits.EVENTS:,} events in all or {limits.PATH_EVENTS:,} in one path."
    return refusal(model.setting_cell("method"), cause, "Use the method 'tau_leap' or 'langevin', or fewer replicates.")


def failure(model: Model, values: Values, error: SolverError) -> ScenarioError:
    when, cell = f"t = {error.time:.6g}{which_lane(model, values, error.lane)}", model.setting_cell("method")
    match error.trouble:
        case Trouble.NEGATIVE_RATE:
            flow = model.flows[error.index]
            hint = "Write a reversible reaction as two flows, or use the method 'auto'."
            return refusal(
                flow.cell, f"The rate of '{flow.key}' is negative at {when}, so it cannot be a chance.", hint
            )
        case Trouble.NOT_A_NUMBER:
            flow = model.flows[error.index]
            return refusal(
                flow.cell, f"The rate of '{flow.key}' has no value at {when}.", "Look for a division by zero."
            )
        case Trouble.BLOWS_UP:
            state = model.states[error.index]
            return refusal(
                model.cell_of(state), f"'{state}' blows up at {when}.", "Check its rates, or take a smaller dt."
            )
        case Trouble.TOO_MANY_STATES:
            cause = f"'{model.method}' would need more states than the limit of {limits.MASTER_STATES:,}."
            return refusal(cell, cause, "Use the method 'gillespie' or 'langevin', with replicates.")
        case Trouble.TOO_MUCH_WORK if model.method in ("gillespie", "monte_carlo"):
            return too_many_events(model, f"By {when} the run has gone")
    cause = f"'{model.method}' cannot finish within the limit on its work: the rates are too fast for so long a span."
    return refusal(cell, cause, "Shorten the span, or use the method 'auto', 'gillespie' or 'langevin'.")


def extinct(model: Model, values: Values, end: float, states: Array, lanes: Array) -> dict[str, Array]:
    """Whether the infection has died out in each column of `states`; failing that, each state that breeds itself."""
    if model.infected:
        return {" + ".join(model.infected): (states[[model.states.index(s) for s in model.infected]] == 0).all(axis=0)}
    dynamics, found = dynamics_of(model), {}
    for place, state in enumerate(model.states):
        gains = [flow.rate for flow in model.flows if flow.change(state) > 0]
        breeds = all(state in dynamics.graph.leaves(rate) for rate in gains) and (gains or len(model.states) == 1)
        if breeds and np.all(values[f"{state}(0)"] > 0) and np.all(values.get(f"{state}(min)", 0) == 0):
            inflow = dynamics.for_lanes(gains, values)(lanes)(end, states)
            found[state] = (states[place] == 0) & ~(inflow > 0).any(axis=0)
    return found
