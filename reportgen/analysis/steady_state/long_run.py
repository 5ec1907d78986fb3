"""Where a run is heading: the steady state that it settles on, even long after t_end, or that it circles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.equations import Dynamics, dynamics_of
from reportgen.analysis.core.outcome import Remark
from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.steady_state.newton import Landscape
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Model
from reportgen.solvers.ode import batch, fixed_step
from reportgen.solvers.stops import NO_CHANGES
from reportgen.text import Text

ROUNDS, GROWTH = 16, 4
SAMPLES, MOST_STEPS = 1024, 40_000
MAP_ROUNDS, MAP_STEPS = 4, SAMPLES
NEAR, ARRIVED = 1e-4, 1e-9
STEADY_SWING = 0.04
LANES_AT_ONCE = 250


def held_inputs(model: Model) -> list[Remark]:
    if "t" not in dynamics_of(model).graph.leaves(*model.rates):
        return []
    return [Remark(Text("Steady states are found with the inputs that vary in time held at their values at t_end."))]


def destination(curve: Curve) -> tuple[Landscape, Array, tuple[str, ...]]:
    """The landscape, where each lane heads in it, and the states that had to be set aside to say.

    A tally that no rate reads, such as cases so far, may grow for ever while everything else settles.
    """
    model, every = curve.model, np.arange(curve.lanes)[:, None]
    path = curve.at([Name(state) for state in model.states], np.linspace(*curve.timing.span, 65), every)
    scale = np.nan_to_num(np.abs(path).max(axis=2), posinf=0)
    landscape = Landscape.of(dynamics_of(model, "t_end"), curve.values, path[..., -1], scale)
    reached, read = heading(landscape, curve.timing), dynamics_of(model).graph.leaves(*model.rates)
    tallies = tuple(state for state in model.states if state not in read)
    if np.isfinite(reached).all() or len(tallies) in (0, len(model.states)):
        return landscape, reached, ()
    landscape = Landscape.of(dynamics_of(model, "t_end", tallies), curve.values, path[..., -1], scale)
    return landscape, np.where(np.isnan(reached), heading(landscape, curve.timing), reached), tallies


def at_equilibrium(curve: Curve, tree: Node, values: Values) -> tuple[Array, list[tuple[int, Remark]]]:
    model = curve.model
    if "heading" not in curve.memory:
        _, states, tallies = destination(curve) if model.states else (None, np.empty((0, curve.lanes)), ())
        curve.memory["settles"] = 0 * states.sum(axis=0)
        curve.memory["heading"] = np.where(np.isin(model.states, tallies)[:, None], np.nan, states)
    found = _without_lags(dynamics_of(model, "t_end"), [tree], values, curve.memory["heading"])[0]
    remarks = [(lane, remark) for remark in held_inputs(model) for lane in range(curve.lanes)]
    return found + curve.memory["settles"], remarks


def _without_lags(dynamics: Dynamics, trees: Sequence[Node], values: Values, states: Array) -> Array:
    """At a steady state, the past is the same as the present."""
    lags = [name for name in dynamics.model.lags if name in dynamics.graph.leaves(*trees)]
    past = [_without_lags(dynamics, dynamics.model.lags[name][:1], values, states)[0] for name in lags]
    program = dynamics.program(dynamics.held(trees), [*dynamics.states, *lags])
    return program.on_arrays(values)(np.zeros(states.shape[1]), [*states, *past])


@np.errstate(all="ignore")
def heading(landscape: Landscape, timing: Timing) -> Array:
    """Follow the run on from the landscape's anchor, for ever longer, until it is plain. NaN where it never is."""
    is_map = landscape.dynamics.model.method == "discrete"
    step = timing.dt if is_map else None
    answer = np.full(landscape.anchor.shape, np.nan)
    lanes = np.flatnonzero(np.isfinite(landscape.anchor).all(axis=0))
    states, horizon = landscape.anchor[:, lanes], MAP_STEPS * step if step else timing.length
    rounds, elapsed = MAP_ROUNDS if is_map else ROUNDS, 0.0
    steady_before, cycles = np.full(answer.shape, np.nan), np.zeros(len(answer.T), np.int64)
    for turn in range(rounds + 1):
        steady = landscape.steady_near(states, lanes)
        # An approach as slow as 1/t never arrives, but its goal stays put.
        patient = (np.abs(steady - steady_before[:, lanes]) <= ARRIVED * landscape.scale[:, lanes]).all(axis=0)
        settled = _is_settled(
            landscape, states, steady, lanes, elapsed, step, np.where(patient | (turn == rounds), NEAR, ARRIVED)
        )
        answer[:, lanes[settled]], steady_before[:, lanes] = steady[:, settled], steady
        lanes, states = lanes[~settled], states[:, ~settled]
        if not len(lanes) or turn == rounds:
            break
        blocks = (slice(start, start + LANES_AT_ONCE) for start in range(0, len(lanes), LANES_AT_ONCE))
        path = np.concatenate(
            [_onward(landscape, states[:, each], lanes[each], horizon, step) for each in blocks], axis=1
        )
        centre, sustained = _circled(landscape, path, lanes, step)
        found, lost = np.isfinite(centre).all(axis=0), np.isnan(path[..., -1]).any(axis=0)
        # The centre of a dying oscillation stands in, should the run prove too long to follow to its end.
        answer[:, lanes[~lost]] = centre[:, ~lost]
        cycles[lanes] += sustained
        going = ~(sustained & found) & (cycles[lanes] < 3) & (np.abs(path[..., -1]) < 1e100).all(axis=0)
        lanes, states, elapsed, horizon = lanes[going], path[:, going, -1], horizon, horizon * GROWTH
    return answer


def _onward(landscape: Landscape, states: Array, lanes: Array, horizon: float, step: float | None) -> Array:
    """(states, lanes, samples)"""
    dynamics, values = landscape.dynamics, of_lanes(landscape.values, lanes)
    if step:
        times = step * np.arange(round(horizon / step) + 1)
        program = dynamics.program(dynamics.rates)
        rates, start = (
            (program.on_floats(values), states[:, 0].tolist())
            if len(lanes) == 1
            else (program.on_arrays(values), list(states))
        )
        return fixed_step.solve(rates, times, step, start, rk4=False)(times[-SAMPLES:], np.arange(len(lanes))[:, None])
    solved = batch.solve(
        dynamics.system(values), (0.0, horizon), states, 1e-9, NO_CHANGES, MOST_STEPS, continuous=False
    )
    # The solver's own steps crowd into the quick parts of a cycle. Uneven picks cannot fall into step with it.
    firsts = np.searchsorted(solved.solution.lanes, np.arange(len(lanes) + 1))
    shares = np.append((np.arange(SAMPLES - 1) + np.random.default_rng(0).random(SAMPLES - 1)) / SAMPLES, 1)
    picks = firsts[:-1, None] + (shares * (np.diff(firsts)[:, None] - 1)).astype(int)
    return np.asarray(solved.solution.terms[0][:, picks])


def _is_settled(
    landscape: Landscape,
    states: Array,
    steady: Array,
    lanes: Array,
    elapsed: float,
    step: float | None,
    close_enough: Array,
) -> Array:
    distance = (np.abs(steady - states) / landscape.scale[:, lanes]).max(axis=0)
    eigenvalues = np.linalg.eigvals(landscape.jacobians(np.nan_to_num(steady), lanes))
    growth = np.log(np.abs(1 + step * eigenvalues)) / step if step else eigenvalues.real
    noise = 1e-13 * np.abs(eigenvalues).max(axis=1) + landscape.rate_noise(np.nan_to_num(steady), lanes)
    free = len(states) - landscape.conserved[lanes].any(axis=2).sum(axis=1)
    attracts = (growth < -noise[:, None]).sum(axis=1) >= free
    # A run that stays by an unstable point for long enough to grow from 1e-200 is on its way in, not out.
    stays = (growth.max(axis=1) <= noise) | (growth.max(axis=1) * elapsed > 1000) | (steady == states).all(axis=0)
    return np.asarray((attracts & (distance <= NEAR)) | (stays & (distance <= close_enough)))


def _circled(landscape: Landscape, path: Array, lanes: Array, step: float | None) -> tuple[Array, Array]:
    """The steady state inside an oscillation that is not growing, and whether the oscillation keeps its size.

    A run that a switch holds still counts as circling the point where it is held.
    """
    early, late = np.array_split(path, 2, axis=2)
    middle, low, high, scale = late.mean(axis=2), late.min(axis=2), late.max(axis=2), landscape.scale[:, lanes]
    swings = (np.diff(path > middle[..., None], axis=2).sum(axis=2) >= 6) & (high - low > 1e-6 * scale)
    growth = (high - low) / (np.ptp(early, axis=2) + 1e-9 * scale)
    circling = swings.any(axis=0) & (growth <= 1 + STEADY_SWING).all(axis=0)
    sustained = circling & (swings & (growth >= 1 - STEADY_SWING)).any(axis=0)
    centre = np.full(middle.shape, np.nan)
    centre[:, circling] = landscape.steady_near(middle[:, circling], lanes[circling])
    margin = 0.5 * (high - low) + 1e-6 * scale
    # A wide swing over two wells has a saddle at its centre, but ends in one of the wells.
    rates = np.linalg.eigvals(landscape.jacobians(np.nan_to_num(centre), lanes))
    saddle = ((rates.real > 1e-9 * np.abs(rates).max(axis=1, keepdims=True)).sum(axis=1) % 2 == 1) & (step is None)
    centre[:, saddle | ~((centre >= low - margin) & (centre <= high + margin)).all(axis=0)] = np.nan
    still = (np.ptp(late, axis=2) <= ARRIVED * np.abs(middle)).all(axis=0) & landscape.dynamics.has_switches
    centre[:, still] = path[:, still, -1]
    return centre, sustained | still
