"""Where a run is heading: the steady state that it settles on, even long after t_end, or that it circles.

The run is followed on in rounds, each longer than the last. After each, Newton's method is tried from where it has got
to, and from the middle of any oscillation.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.steady_state.later_events import events_going_on
from reportgen.analysis.steady_state.newton import DIVERGED, AutonomousSystem
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Node
from reportgen.model.model import Model
from reportgen.solvers.ode import batch, fixed_step
from reportgen.solvers.ode.step_control import Options
from reportgen.solvers.stops import NO_STOPS
from reportgen.text import Text

ROUNDS, MAP_ROUNDS, GROWTH = 16, 4, 4
SAMPLES = 1024  # Of the path in each round. A map's first round has as many steps.
SCALE_POINTS = 65  # At which the run itself is read, for the size of each state.
ONWARD = Options(tolerance=1e-9, most_steps=40_000, dense=False)
LANES_AT_ONCE = 250
MOST_EVENTS_NAMED = 6
MOST_CYCLING_ROUNDS = 3  # After so many with a lasting swing and no centre, there is none to find.

# As shares of a state's scale.
NEAR, ARRIVED = 1e-4, 1e-9
SMALLEST_SWING = 1e-6

EIGENVALUE_ROUNDING = 1e-13  # Beside the largest.
CLEARLY_GROWING = 1e-9  # Beside the largest.
ESCAPED = 1000  # Growth rate × time: enough to grow from 1e-200 to any size.
FEWEST_CROSSINGS = 6  # Of its middle, for a path to be an oscillation: three cycles.
CENTRE_MARGIN = 0.5  # Of a swing: the steady state that it circles may lie a little outside the range of a state.
STEADY_SWING = 0.04  # The change in a swing's size, from one half of a round to the next, that counts as none.


class LongRun(NamedTuple):
    states: Array  # (states, lanes). NaN where the run's fate never becomes plain.
    is_circled: Array  # (lanes,): the run swings about them for ever, and never arrives.


@dataclass(frozen=True)
class Destination:
    system: AutonomousSystem
    states: Array  # (states, lanes). NaN in a lane that heads for no steady state.
    is_circled: Array  # (lanes,)
    tallies: tuple[str, ...]  # The states that grow for ever, and had to be set aside.
    going_on: Array = field(default_factory=lambda: np.zeros((0, 1), bool))  # (events, lanes): seen after t_end.

    @property
    def has_later_events(self) -> Array:
        """(lanes,). Such a lane has no steady state."""
        return np.asarray(self.going_on.any(axis=0))

    def value_of(self, tree: Node, values: Values) -> Array:
        """(lanes,): a formula there. It has no answer if it reads a tally."""
        model = self.system.equations.model
        states = np.where(np.isin(model.states, self.tallies)[:, None], np.nan, self.states)
        found = at_steady_state(model, tree, values, states)
        return np.where(np.isfinite(self.states).all(axis=0), found, np.nan)


def held_inputs(model: Model) -> list[Remark]:
    if "t" not in equations_of(model).graph.leaves(*model.rates):
        return []
    return [Remark(Text("Steady states are found with the inputs that vary in time held at their last values."))]


def at_steady_state(model: Model, tree: Node, values: Values, states: Array) -> Array:
    """A formula at `states`, with time held at t_end. There the past is the same as the present."""
    equations = equations_of(model, "t_end")
    steady = {name: series for name, (series, _) in model.lags.items()}
    steady |= {name: series * length for name, (series, length) in model.windows.items()}
    read = [name for name in steady if equations.reads(tree, [name])]
    past = [at_steady_state(model, steady[name], values, states) for name in read]
    program = equations.program(equations.held([tree]), [*model.states, *read])
    return np.asarray(program.on_arrays(values)(np.zeros(states.shape[1]), [*states, *past])[0])


def later_events(destination: Destination, lane: int, *, is_warning: bool = False) -> Remark:
    events = list(compress(destination.system.equations.model.events, destination.going_on[:, lane]))
    text = Text(
        "{cells}: events go on after t_end, so no steady state is given. For the level that a cycle keeps, take MEAN "
        "with a burn_in; if the events do stop, end the run after the last.",
        cells=tuple(event.cell.shown_address for event in events[:MOST_EVENTS_NAMED]),
    )
    return Remark(text, is_warning=is_warning)


def destination_of(trajectory: Trajectory) -> Destination:
    found = _destination_by_the_rates(trajectory)
    if not trajectory.model.events:
        return found
    going_on = events_going_on(trajectory, found.states)
    goes_on = going_on.any(axis=0)
    states = np.where(goes_on, np.nan, found.states)
    return replace(found, states=states, is_circled=found.is_circled & ~goes_on, going_on=going_on)


def _destination_by_the_rates(trajectory: Trajectory) -> Destination:
    """A tally that no rate reads, such as cases so far, may grow for ever while everything else settles."""
    model, settings = trajectory.model, trajectory.settings
    path = trajectory.states_at(np.linspace(*settings.span, SCALE_POINTS), trajectory.lanes[:, None])
    sizes = np.nan_to_num(np.abs(path).max(axis=2), posinf=0)

    def system_with(still: tuple[str, ...]) -> AutonomousSystem:
        return AutonomousSystem.of(equations_of(model, "t_end", still), trajectory.values, path[..., -1], sizes)

    whole = system_with(())
    reached, tallies = long_run_of(whole, settings), trajectory.equations.tallies
    is_found = np.isfinite(reached.states).all(axis=0)
    if is_found.all() or len(tallies) in (0, len(model.states)):
        return Destination(whole, reached.states, reached.is_circled, ())
    rest = system_with(tallies)
    by_the_rest = long_run_of(rest, settings)
    states = np.where(is_found, reached.states, by_the_rest.states)
    return Destination(rest, states, np.where(is_found, reached.is_circled, by_the_rest.is_circled), tallies)


def map_step(model: Model, settings: RunSettings) -> float | None:
    """The step of a difference equation; None for a flow in continuous time."""
    return settings.dt if model.method.is_map else None


@np.errstate(all="ignore")
def long_run_of(system: AutonomousSystem, settings: RunSettings) -> LongRun:
    """Where each lane goes from the system's anchor."""
    step, count = map_step(system.equations.model, settings), system.anchor.shape[1]
    rounds, horizon = (MAP_ROUNDS, SAMPLES * step) if step else (ROUNDS, settings.length)

    # These have a column for every lane.
    answer, last_roots = np.full(system.anchor.shape, np.nan), np.full(system.anchor.shape, np.nan)
    is_circled, cycling_rounds = np.zeros(count, bool), np.zeros(count, int)
    # All other arrays have one for each of `active`: the lanes whose fate is not yet plain.
    active = np.flatnonzero(np.isfinite(system.anchor).all(axis=0))
    states, elapsed = system.anchor[:, active], 0.0
    for turn in range(rounds + 1):
        roots, is_last = system.steady_near(states, active), turn == rounds
        # An approach as slow as 1/t never arrives, but Newton's root stays put.
        stays_put = _distance(system, roots, last_roots[:, active], active) <= ARRIVED
        attracts, can_hold = _attraction(system, states, roots, active, elapsed, step)
        close_enough = np.where(attracts | stays_put | is_last, NEAR, ARRIVED)
        is_settled = (attracts | can_hold) & (_distance(system, roots, states, active) <= close_enough)
        answer[:, active[is_settled]] = roots[:, is_settled]
        last_roots[:, active] = roots
        active, states = active[~is_settled], states[:, ~is_settled]
        if not len(active) or is_last:
            break

        path = _onward(system, states, active, horizon, step)
        states, swing = path[..., -1], _swing(system, path, active, step)
        # The centre of a dying oscillation stands in, should the run prove too long to follow to its end.
        was_followed = ~np.isnan(states).any(axis=0)
        answer[:, active[was_followed]] = swing.centre[:, was_followed]
        is_circled[active] = swing.is_lasting & np.isfinite(swing.centre).all(axis=0)
        is_held = _is_held(system, path)
        answer[:, active[is_held]] = states[:, is_held]

        cycling_rounds[active] += swing.is_lasting
        is_worth_following = (cycling_rounds[active] < MOST_CYCLING_ROUNDS) & (np.abs(states) < DIVERGED).all(axis=0)
        goes_on = is_worth_following & ~is_circled[active] & ~is_held
        active, states = active[goes_on], states[:, goes_on]
        elapsed, horizon = horizon, horizon * GROWTH
    return LongRun(answer, is_circled)


def _distance(system: AutonomousSystem, points: Array, others: Array, lanes: Array) -> Array:
    """(lanes,): the greatest over the states, as a share of each one's scale."""
    return np.asarray((np.abs(points - others) / system.scale[:, lanes]).max(axis=0))


def _attraction(
    system: AutonomousSystem, states: Array, roots: Array, lanes: Array, elapsed: float, step: float | None
) -> tuple[Array, Array]:
    """Whether each root draws in all that is near it; and whether it can at least hold a run that is on it."""
    known_roots = np.nan_to_num(roots)
    eigenvalues = np.linalg.eigvals(system.jacobians(known_roots, lanes))  # (lanes, states)
    # A map multiplies a disturbance by 1 + step × eigenvalue in each step.
    growth_rates = np.log(np.abs(1 + step * eigenvalues)) / step if step else eigenvalues.real
    noise = EIGENVALUE_ROUNDING * np.abs(eigenvalues).max(axis=1) + system.eigenvalue_noise(known_roots, lanes)
    free_dimensions = len(states) - system.total_counts(lanes)
    attracts = (growth_rates < -noise[:, None]).sum(axis=1) >= free_dimensions

    fastest = growth_rates.max(axis=1)
    nothing_grows = fastest <= noise
    would_have_escaped = fastest * elapsed > ESCAPED  # So a run that is still here is on its way in, not out.
    is_exactly_on = (roots == states).all(axis=0)
    return attracts, nothing_grows | would_have_escaped | is_exactly_on


def _onward(system: AutonomousSystem, states: Array, lanes: Array, horizon: float, step: float | None) -> Array:
    """(states, lanes, samples): the path from `states`, for the time `horizon`."""
    parts = []
    for start in range(0, len(lanes), LANES_AT_ONCE):
        some = slice(start, start + LANES_AT_ONCE)
        values = of_lanes(system.values, lanes[some])
        if step:
            parts.append(_map_onward(system.equations, values, states[:, some], horizon, step))
        else:
            parts.append(_flow_onward(system.equations, values, states[:, some], horizon))
    return np.concatenate(parts, axis=1)


def _map_onward(equations: Equations, values: Values, states: Array, horizon: float, step: float) -> Array:
    times, count = step * np.arange(round(horizon / step) + 1), states.shape[1]
    program = equations.program(equations.rates)
    if count == 1:
        output = fixed_step.solve(program.on_floats(values), times, step, states[:, 0].tolist(), order=1)
    else:
        output = fixed_step.solve(program.on_arrays(values), times, step, list(states), order=1)
    return output(times[-SAMPLES:], np.arange(count)[:, None])


def _flow_onward(equations: Equations, values: Values, states: Array, horizon: float) -> Array:
    """Sampled among the solver's own steps, which crowd into the quick parts of a cycle."""
    output = batch.solve(equations.system(values), (0.0, horizon), states, ONWARD, NO_STOPS).output
    step_counts = np.diff(output.firsts, append=len(output.lanes)) - 1  # (lanes,)
    jitter = np.random.default_rng(0).random(SAMPLES - 1)  # Uneven picks cannot fall into step with the cycle.
    shares = np.append((np.arange(SAMPLES - 1) + jitter) / SAMPLES, 1)
    steps_in = (shares * step_counts[:, None]).astype(int)  # (lanes, samples)
    picks = output.firsts[:, None] + steps_in
    return np.asarray(output.states[:, picks])


class _Swing(NamedTuple):
    centre: Array  # (states, lanes): the steady state inside an oscillation that is not growing, or else NaN.
    is_lasting: Array  # (lanes,): the oscillation keeps its size.


def _swing(system: AutonomousSystem, path: Array, lanes: Array, step: float | None) -> _Swing:
    """`path` is (states, lanes, samples). Its later half is compared with its earlier, in (states, lanes) arrays."""
    early, late = np.array_split(path, 2, axis=2)
    middle, low, high, scale = late.mean(axis=2), late.min(axis=2), late.max(axis=2), system.scale[:, lanes]
    crossings = np.diff(path > middle[..., None], axis=2).sum(axis=2)
    swings = (crossings >= FEWEST_CROSSINGS) & (high - low > SMALLEST_SWING * scale)
    swing_ratio = (high - low) / (np.ptp(early, axis=2) + ARRIVED * scale)
    is_circling = swings.any(axis=0) & (swing_ratio <= 1 + STEADY_SWING).all(axis=0)
    is_lasting = is_circling & (swings & (swing_ratio >= 1 - STEADY_SWING)).any(axis=0)

    centre = np.full(middle.shape, np.nan)
    centre[:, is_circling] = system.steady_near(middle[:, is_circling], lanes[is_circling])
    margin = CENTRE_MARGIN * (high - low) + SMALLEST_SWING * scale
    is_inside = ((centre >= low - margin) & (centre <= high + margin)).all(axis=0)
    if step is None:  # A wide swing over two wells has a saddle at its centre, but ends in one of the wells.
        is_inside &= ~_is_saddle(system, centre, lanes)
    centre[:, ~is_inside] = np.nan
    return _Swing(centre, is_lasting)


def _is_held(system: AutonomousSystem, path: Array) -> Array:
    """(lanes,): whether a switch keeps the run still, at a point that is no root of the rates on either side."""
    _, late = np.array_split(path, 2, axis=2)
    is_still = (np.ptp(late, axis=2) <= ARRIVED * np.abs(late.mean(axis=2))).all(axis=0)
    return np.asarray(is_still & system.equations.has_switches)


def _is_saddle(system: AutonomousSystem, points: Array, lanes: Array) -> Array:
    """Directions that spiral out come in pairs, so an odd number of growing ones includes one that does not."""
    eigenvalues = np.linalg.eigvals(system.jacobians(np.nan_to_num(points), lanes))
    is_growing = eigenvalues.real > CLEARLY_GROWING * np.abs(eigenvalues).max(axis=1, keepdims=True)
    return np.asarray(is_growing.sum(axis=1) % 2 == 1)
