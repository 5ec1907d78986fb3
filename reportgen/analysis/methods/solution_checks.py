"""What a reader should be told of where a deterministic solution goes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.fixed_stays import fixed_stays
from reportgen.analysis.core.parameters import bounds_of
from reportgen.analysis.core.remarks import LaneRemark, Remark, roughly, warning
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.model.model import Kind, Model
from reportgen.solvers.common import begins_lane
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import FOLLOWED_TO
from reportgen.text import Text

STATE_NOISE = 1e-8  # Of a state's largest value: so far beyond a bound is the solver's error.
STAY_NOISE_IN_STEPS = 1e-3  # The same, for a stock that a delay drains under a fixed step.
SERIES_NOISE = 1e-12
SINKING = 1e-150  # A state that is this small a step before it vanishes has sunk. A larger one has run dry.
FINE_POINTS = 1001  # In one step, for the time of a warning.

# Shares of the whole population.
ONE_IN_THE_WORLD = 1e-10  # No population is so large that this is a whole individual.
ONE_IN_A_CITY = 1e-6


def _first_in_each_lane(holds: Array, lanes: Array) -> Iterator[tuple[int, int]]:
    """Each lane in which something holds, and the first index at which it does."""
    indices = np.flatnonzero(holds)
    found, firsts = np.unique(lanes[indices], return_index=True)
    return zip(found.tolist(), indices[firsts].tolist(), strict=True)


def out_of_range(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    yield from _states_out_of_range(trajectory, solution)
    yield from _series_out_of_range(trajectory, solution)


def _states_out_of_range(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    model, lanes = trajectory.model, solution.lanes
    for state, values, low, high in zip(model.states, solution.states, *trajectory.batch.state_bounds(), strict=True):
        slack = _noise_of(trajectory, state) * np.maximum.reduceat(np.abs(values), solution.firsts)
        is_outside = (values < (low - slack)[lanes]) | (values > (high + slack)[lanes])
        for lane, piece in _first_in_each_lane(is_outside, lanes):
            before = max(piece - 1, solution.firsts[lane])
            times = np.linspace(solution.starts[before], solution.starts[piece], FINE_POINTS)
            fine = trajectory.of(Name(state))(times, np.array(lane))
            time = float(times[np.argmax((fine < low[lane]) | (fine > high[lane]))])
            yield lane, _left_range(model, state, time, is_negative=low[lane] == 0 and values[piece] < 0)


def _noise_of(trajectory: Trajectory, state: str) -> float:
    """A stock that a fixed stay drains is the difference of two totals, and has the whole error of both."""
    model = trajectory.model
    if state not in fixed_stays(model):
        return STATE_NOISE
    return STAY_NOISE_IN_STEPS if model.method.has_step_error else max(STATE_NOISE, trajectory.settings.tolerance)


def _series_out_of_range(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    model, lanes = trajectory.model, solution.lanes
    for name in model.shown(Kind.SERIES):
        bounds = bounds_of(model, name, trajectory.values)
        if not any(np.isfinite(bound).any() for bound in bounds):
            continue
        low, high = (np.broadcast_to(bound, trajectory.size)[lanes] for bound in bounds)
        values = trajectory.of(Name(name))(solution.starts, lanes)
        is_outside = (values < low - SERIES_NOISE) | (values > high + SERIES_NOISE)
        for lane, piece in _first_in_each_lane(is_outside, lanes):
            is_negative = low[piece] == 0 and values[piece] < 0
            yield lane, _left_range(model, name, float(solution.starts[piece]), is_negative=is_negative)


def _left_range(model: Model, name: str, time: float, *, is_negative: bool) -> Remark:
    facts = {"cell": model.cell_of(name).shown_address, "name": name, "time": time}
    if is_negative:
        return warning(Text("{cell}: {name} turns negative by t = {time}. Check what lowers it.", **facts), name)
    return warning(Text("{cell}: {name} leaves its allowed range by t = {time}. Check its rates.", **facts), name)


def sensitive(untrusted_from: Array) -> Iterator[LaneRemark]:
    """`untrusted_from` has a time for each lane, or infinity."""
    for lane in np.flatnonzero(np.isfinite(untrusted_from)).tolist():
        text = Text(
            "From about t = {time} the solution is so sensitive that its digits cannot be trusted, as in a chaotic "
            "system. Shorten the span, or rely only on averages.",
            time=roughly(untrusted_from[lane]),
        )
        yield lane, warning(text)


def lost_states(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    """A state that has sunk out of sight may be due to come back, and when cannot be known."""
    states, lanes, times = trajectory.model.states, solution.lanes, solution.starts
    sizes = np.abs(solution.states)
    before = np.roll(sizes, 1, axis=1)
    sinks = (sizes < FOLLOWED_TO) & (sizes < before) & (before < SINKING) & ~begins_lane(lanes)
    for index in np.flatnonzero(sinks.any(axis=1)).tolist():
        sunk_since = np.full(trajectory.size, np.inf)
        np.minimum.at(sunk_since, lanes[sinks[index]], times[sinks[index]])
        own_slope = trajectory.equations.jacobian[index * len(states) + index]
        would_grow = trajectory.of(own_slope)(times, lanes) > 0
        is_lost = (sizes[index] < FOLLOWED_TO) & (times > sunk_since[lanes])
        for lane, _ in _first_in_each_lane(is_lost & would_grow, lanes):
            text = Text(
                "{name} falls below 1e-200 near t = {time} and is later able to grow again. It cannot be followed "
                "that low, so whether and when it returns is not to be trusted.",
                name=states[index],
                time=float(sunk_since[lane]),
            )
            yield lane, warning(text, states[index])


def infection_too_low(trajectory: Trajectory, solution: DenseOutput) -> Iterator[LaneRemark]:
    """An infection that recovers from less than one individual.

    The file does not say how much one individual is. It is taken as 1 where the infected start with that many, and
    otherwise as one in a city; so the note is sure of itself only below one in the world.
    """
    model, lanes, firsts = trajectory.model, solution.lanes, solution.firsts
    indices = [model.states.index(state) for state in model.infected]
    if not indices:
        return
    infected, population = solution.states[indices].sum(axis=0), solution.states[:, firsts].sum(axis=0)
    one_individual = np.where(infected[firsts] >= 1, 1, ONE_IN_A_CITY * population)
    is_enough = infected >= one_individual[lanes]
    recovers = is_enough & ~np.roll(is_enough, 1) & ~begins_lane(lanes)
    for lane, recovery in _first_in_each_lane(recovers, lanes):
        enough_before = firsts[lane] + np.flatnonzero(is_enough[firsts[lane] : recovery])
        if not len(enough_before):
            continue
        trough = enough_before[0] + int(infected[enough_before[0] : recovery].argmin())
        near = np.linspace(solution.starts[trough - 1], solution.starts[trough + 1], FINE_POINTS)
        lowest = solution(near, np.array(lane))[indices].sum(axis=0).min()
        is_sure = lowest < ONE_IN_THE_WORLD * population[lane]
        yield lane, _died_out(" + ".join(model.infected), roughly(lowest), is_sure=is_sure)


def _died_out(name: str, lowest: float, *, is_sure: bool) -> Remark:
    if is_sure:
        text = Text(
            "{name} falls to {lowest}, below one individual, and later recovers. A real infection would have died "
            "out, so the later waves need new cases from outside.",
            name=name,
            lowest=lowest,
        )
    else:
        text = Text(
            "{name} falls to {lowest}, and later recovers. If that is below one individual, a real infection would "
            "have died out, and the later waves need new cases from outside.",
            name=name,
            lowest=lowest,
        )
    return Remark(text)
