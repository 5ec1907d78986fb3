"""Where a run is heading: the steady state that it settles on, even long after t_end, or that it circles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.analysis.constants import of_lanes
from reportgen.analysis.curves import Curve
from reportgen.analysis.dynamics import Dynamics, dynamics_of
from reportgen.analysis.newton import Landscape
from reportgen.analysis.outcome import Remark
from reportgen.analysis.timing import Timing
from reportgen.formula.compiling import Values
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Model
from reportgen.solvers import batch, fixed
from reportgen.solvers.stops import NO_CHANGES
from reportgen.text import Text

ROUNDS, GROWTH = 16, 4
SAMPLES, MOST_STEPS = 512, 20_000
MAP_ROUNDS, MAP_STEPS = 4, 500
NEAR, ARRIVED = 1e-4, 1e-9
LANES_AT_ONCE = 250


def held_inputs(model: Model) -> list[Remark]:
    if "t" not in dynamics_of(model).graph.leaves(*model.rates):
        return []
    return [Remark(Text("Steady states are found with the inputs that vary in time held at their values at t_end."))]


def run_landscape(curve: Curve) -> Landscape:
    path = curve.at(
        [Name(state) for state in curve.model.states],
        np.linspace(*curve.timing.span, 65),
        np.arange(curve.lanes)[:, None],
    )
    scale = np.nan_to_num(np.abs(path).max(axis=2), posinf=0)
    return Landscape.of(dynamics_of(curve.model, "t_end"), curve.values, path[..., -1], scale)


def at_equilibrium(curve: Curve, tree: Node, values: Values) -> tuple[Array, list[tuple[int, Remark]]]:
    model = curve.model
    if "heading" not in curve.memory:
        curve.memory["heading"] = (
            heading(run_landscape(curve), curve.timing) if model.states else np.empty((0, curve.lanes))
        )
    states, dynamics = curve.memory["heading"], dynamics_of(model, "t_end")
    found = _without_lags(dynamics, [tree], values, states)[0] + 0 * states.sum(axis=0)
    return found, [(lane, remark) for remark in held_inputs(model) for lane in range(curve.lanes)]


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
    for turn in range(rounds + 1):
        steady = landscape.steady_near(states, lanes)
        settled = _is_settled(landscape, states, steady, lanes, elapsed, step, last=turn == rounds)
        answer[:, lanes[settled]] = steady[:, settled]
        lanes, states = lanes[~settled], states[:, ~settled]
        if not len(lanes) or turn == rounds:
            break
        blocks = (slice(start, start + LANES_AT_ONCE) for start in range(0, len(lanes), LANES_AT_ONCE))
        path = np.concatenate(
            [_onward(landscape, states[:, block], lanes[block], horizon, step) for block in blocks], axis=1
        )
        centre = _circled(landscape, path, lanes)
        answer[:, lanes] = centre
        going = np.isnan(centre).any(axis=0) & (np.abs(path[..., -1]) < 1e100).all(axis=0)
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
        return fixed.solve(rates, times, step, start, rk4=False)(times[-SAMPLES:], np.arange(len(lanes))[:, None])
    solved = batch.solve(dynamics.system(values), (0.0, horizon), states, 1e-9, NO_CHANGES, MOST_STEPS)
    # Uneven samples cannot fall into step with a cycle.
    shares = (np.arange(SAMPLES) + np.random.default_rng(0).random(SAMPLES)) / SAMPLES
    return solved.solution(horizon * np.append(shares[:-1], 1), np.arange(len(lanes))[:, None])


def _is_settled(
    landscape: Landscape, states: Array, steady: Array, lanes: Array, elapsed: float, step: float | None, *, last: bool
) -> Array:
    distance = (np.abs(steady - states) / landscape.scale[:, lanes]).max(axis=0)
    eigenvalues = np.linalg.eigvals(landscape.jacobians(np.nan_to_num(steady), lanes))
    growth = np.log(np.abs(1 + step * eigenvalues)) / step if step else eigenvalues.real
    noise = 1e-13 * np.abs(eigenvalues).max(axis=1) + landscape.rate_noise(np.nan_to_num(steady), lanes)
    free = len(states) - landscape.conserved[lanes].any(axis=2).sum(axis=1)
    attracts = (growth < -noise[:, None]).sum(axis=1) >= free
    # A run that stays by an unstable point for long enough to grow from 1e-200 is on its way in, not out.
    stays = (growth.max(axis=1) <= noise) | (growth.max(axis=1) * elapsed > 1000) | (steady == states).all(axis=0)
    return np.asarray((attracts & (distance <= NEAR)) | (stays & (distance <= (NEAR if last else ARRIVED))))


def _circled(landscape: Landscape, path: Array, lanes: Array) -> Array:
    """The steady state inside an oscillation that is not growing; or the point at which a switch holds the run."""
    early, late = path[..., : path.shape[2] // 2], path[..., path.shape[2] // 2 :]
    middle, low, high = late.mean(axis=2), late.min(axis=2), late.max(axis=2)
    scale = landscape.scale[:, lanes]
    swings = (np.diff(late > middle[..., None], axis=2).sum(axis=2) >= 4) & (high - low > 1e-6 * scale)
    bounded = (high - low <= 1.02 * np.ptp(early, axis=2) + 1e-9 * scale).all(axis=0)
    circling = swings.any(axis=0) & bounded
    centre = np.full(middle.shape, np.nan)
    centre[:, circling] = landscape.steady_near(middle[:, circling], lanes[circling])
    margin = 0.5 * (high - low) + 1e-6 * scale
    centre[:, ~((centre >= low - margin) & (centre <= high + margin)).all(axis=0)] = np.nan
    if landscape.dynamics.has_switches:
        still = (np.ptp(late, axis=2) <= ARRIVED * np.abs(middle)).all(axis=0)
        centre[:, still] = path[:, still, -1]
    return centre
