"""The adaptive method for many runs at once. Every lane keeps its own time and step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from reportgen.solvers.common import Array, ForLanes, SolverError
from reportgen.solvers.ode import dop853, radau, single, step_control
from reportgen.solvers.ode.dense_output import Piecewise, joined, resting
from reportgen.solvers.stops import Changes, StopQueue

FEWEST_EXPLICIT, FEWEST_IMPLICIT = 10, 2  # With fewer lanes left, one run at a time is quicker.
MOST_PIECE_VALUES = 60_000_000
MOST_ROUNDS = 20_000


@dataclass(frozen=True)
class System:
    rates: ForLanes
    rounding: ForLanes
    jacobian: ForLanes
    alone: Callable[[int], single.Equations]
    has_switches: bool = False  # Those that the states throw, which need each run to be taken alone.


@dataclass
class Solved:
    """A lane that failed is NaN from then on, and `failures` says why."""

    solution: Piecewise
    stiff: Array
    slides_from: Array
    failures: list[SolverError] = field(default_factory=list)


class TooLargeError(Exception):
    """The solutions would not fit in memory together: solve fewer lanes at a time."""


@np.errstate(all="ignore")
def solve(
    system: System,
    span: tuple[float, float],
    initial: Array,
    tolerance: float,
    stops: Changes,
    most_steps: int,
    *,
    continuous: bool = True,
) -> Solved:
    """Without `continuous`, the solution is right only at the start of each piece."""
    batch = _Batch(system, span, initial, tolerance, stops, continuous)
    count = initial.shape[1]
    if not system.has_switches:
        batch.cross_stops_at_the_start()
        batch.advance(np.arange(count), FEWEST_EXPLICIT, stiff=False)
        batch.advance(np.flatnonzero(batch.stiff), FEWEST_IMPLICIT, stiff=True)
    done = np.flatnonzero(batch.time >= span[1])
    batch.keep(resting(done, batch.time[done], batch.state[:, done]))
    slides_from, failures = np.full(count, np.nan), []
    for lane in np.flatnonzero(batch.time < span[1]).tolist():
        rest, state = (float(batch.time[lane]), span[1]), batch.state[:, lane].tolist()
        try:
            solved = single.solve(system.alone(lane), rest, state, tolerance, stops.of_lane(lane), most_steps)
        except SolverError as error:
            failures.append(SolverError(error.trouble, error.time, error.index, lane))
            batch.keep(resting(np.array([lane, lane]), np.array(rest), np.full((len(state), 2), np.nan)))
            continue
        batch.keep(solved.solution.in_lane(lane))
        batch.stiff[lane] |= solved.stiff
        slides_from[lane] = np.nan if solved.slides_from is None else solved.slides_from
    return Solved(joined(batch.pieces), batch.stiff, slides_from, failures)


class _Batch:
    def __init__(
        self,
        system: System,
        span: tuple[float, float],
        initial: Array,
        tolerance: float,
        stops: Changes,
        continuous: bool,
    ):
        count = initial.shape[1]
        self.system, self.tolerance, self.continuous = system, tolerance, continuous
        self.end, self.span = span[1], span[1] - span[0]
        self.time, self.state = np.full(count, span[0]), initial.astype(float)
        self.step = np.full(count, step_control.FIRST_STEP * self.span)
        self.stiff = np.zeros(count, bool)
        self.stops = StopQueue(stops, count, self.end)
        self.pieces: list[Piecewise] = []
        self.values_kept = 0

    def keep(self, pieces: Piecewise) -> None:
        self.pieces.append(pieces if self.continuous else replace(pieces, terms=pieces.terms[:1]))
        self.values_kept += pieces.terms.size
        if self.values_kept > MOST_PIECE_VALUES and len(self.time) > 1:
            raise TooLargeError

    def cross_stops_at_the_start(self) -> None:
        """Such a lane's first step begins an instant late, so its initial state needs a piece of its own."""
        crossed = self.stops.cross(self.time, np.arange(len(self.time)))
        late = np.flatnonzero(crossed > self.time)
        self.keep(resting(late, self.time[late], self.state[:, late]))
        self.time = crossed

    def advance(self, lanes: Array, fewest: int, *, stiff: bool) -> None:
        """Step `lanes` until each ends, turns stiff or needs the care that a run gets alone."""
        for turn in range(1, MOST_ROUNDS):
            self.time[lanes] = self.stops.cross(self.time[lanes], lanes)
            lanes = lanes[self.time[lanes] < self.end]
            if len(lanes) < fewest:
                return
            self._step(lanes, stiff)
            lanes = lanes[self.step[lanes] > 10 * step_control.shortest_step(self.time[lanes], self.span)]
            if not stiff and turn % step_control.STIFFNESS_CHECK_EVERY == 0:
                self.stiff[lanes] = step_control.is_stiff(
                    self._jacobians(lanes), self.step[lanes], self.end - self.time[lanes]
                )
                lanes = lanes[~self.stiff[lanes]]

    def _jacobians(self, lanes: Array) -> Array:
        size = len(self.state)
        return self.system.jacobian(lanes)(self.time[lanes], self.state[:, lanes]).T.reshape(-1, size, size)

    def _step(self, lanes: Array, stiff: bool) -> None:
        time, state, wanted = self.time[lanes], self.state.take(lanes, axis=1), self.step[lanes]
        reached = np.minimum(time + wanted, self.stops.ahead(lanes))
        width, rates = reached - time, self.system.rates(lanes)
        noise = step_control.ROUNDING * self.system.rounding(lanes)(time, state)
        noise[~np.isfinite(noise)] = 0
        floor = self.tolerance * step_control.FOLLOWED_TO
        if stiff:
            jacobians = self._jacobians(lanes)
            slack = floor + noise * radau.time_for_noise(jacobians, width)
            new, error, terms = radau.attempt(rates, jacobians, time, reached, state, self.tolerance, slack)
        else:
            new, error, terms = dop853.attempt(
                rates, time, reached, state, self.tolerance, floor + noise * width, self.continuous
            )
        good = error <= 1
        proposal = width * step_control.step_factors(
            error, step_control.IMPLICIT_ORDER if stiff else step_control.EXPLICIT_ORDER
        )
        proposal = np.where(good & (width < 0.99 * wanted), np.maximum(proposal, wanted), proposal)
        self.step[lanes] = np.minimum(proposal, step_control.LONGEST_STEP * self.span)
        new[(np.abs(new) < step_control.LOST) & (np.abs(state) >= step_control.LOST)] = 0
        if not good.all():
            taken = np.flatnonzero(good)
            lanes, time, width, reached, new, terms = (
                each.take(taken, axis=-1) for each in (lanes, time, width, reached, new, terms)
            )
        self.keep(Piecewise(lanes, time, width, terms))
        self.time[lanes] = reached
        for row, values in zip(self.state, new, strict=True):
            row[lanes] = values
