"""The stable cycles of a flow, at evenly spaced values of an input.

Runs are followed until they swing, and each swing is then closed by Newton's method (shooting). So a cycle that draws
runs in only slowly is as exact as any other, and a swing that is dying away is never taken for one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from reportgen.analysis.dynamics.diagram import DIAGRAMS_KEPT, Diagram, diagram_of
from reportgen.analysis.dynamics.setup import Setup
from reportgen.formula.functions import Array
from reportgen.solvers.common import Span
from reportgen.solvers.ode import batch
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import Options
from reportgen.solvers.stops import NO_STOPS

VALUES = 40
TURNS = (4, 10, 24)  # For how long runs are followed in each round, in periods of the small swings.
ROUGH = Options(tolerance=1e-4, most_steps=1500, dense=False)
EXACT = Options(tolerance=1e-7, most_steps=1000)
ITERATIONS = 7
POINTS_A_STEP = 12  # At which a cycle is read.

# In sizes.
PUSH = 0.3  # Away from an unstable steady state.
DIFFERENCE, CLOSED, LONGEST_CORRECTION = 1e-4, 1e-4, 0.3
SMALLEST_SWING, SAME_CYCLE = 1e-3, 1e-2

ATTRACTING = 0.999  # The largest multiplier of a stable cycle, but for the one that is always 1.
LONGEST_PERIOD_CHANGE = 0.2  # In one correction.


@dataclass(frozen=True)
class Cycle:
    value: float
    period: float
    states: Array  # (states, points), once round.


@dataclass(frozen=True)
class Cycles:
    found: tuple[Cycle, ...] = ()
    unsettled: tuple[float, ...] = ()  # Values at which runs leave an unstable state and swing, but on no simple cycle.


@dataclass(frozen=True)
class _Trial:
    """A run, and the period of its swing once it has one."""

    point: Array
    period: float
    has_left_a_source: bool


@lru_cache(maxsize=DIAGRAMS_KEPT)
@np.errstate(all="ignore")
def cycles_of(setup: Setup, span: Span) -> Cycles:
    """They are sought only if some steady state repels in two directions, as one inside a cycle mostly does."""
    diagram = diagram_of(setup, span)
    trials = [] if setup.step else _first_trials(diagram)
    if not trials:
        return Cycles()
    search = _Search(diagram)
    period = float(np.nanmedian([each.period for each in trials]))
    for turns in TURNS:
        trials = search.followed(trials, turns * period)
        if timed := [each.period for each in trials if np.isfinite(each.period)]:
            period = max(period, float(np.median(timed)))
        search.close([each for each in trials if np.isfinite(each.period)])
        trials = [each for each in trials if each.has_left_a_source and not search.has_cycle_at(each.point[-1])]
        if not trials:
            break
    return Cycles(tuple(search.cycles), tuple(sorted({float(each.point[-1]) for each in trials})))


def _first_trials(diagram: Diagram) -> list[_Trial]:
    """From beside each such steady state; and from the run's own start, for a cycle round a stable one."""
    family = diagram.corrector.family
    low, high = family.span
    values = low + (high - low) * (np.arange(VALUES) + 0.5) / VALUES
    trials = []
    for piece in (each for each in diagram.pieces if each.unstable_count > 1):
        order = piece.values.argsort()
        for value in values[(values > piece.values.min()) & (values < piece.values.max())]:
            free = [np.interp(value, piece.values[order], piece.states[index, order]) for index in family.free]
            point = np.append(free, value)
            eigenvalues = np.linalg.eigvals(np.nan_to_num(family.rule_at(point)[1][:, :-1]))
            slowest = np.abs(eigenvalues[eigenvalues.real > 0]).min(initial=np.inf)
            if 0 < slowest < np.inf:
                trials.append(_Trial(_pushed(diagram, point), 2 * np.pi / slowest, has_left_a_source=True))
    if not trials:
        return []
    starts = np.vstack([family.setup.initial_states(family.setup.values(values))[family.free], values])
    return trials + [_Trial(point, np.nan, has_left_a_source=False) for point in starts.T]


def _pushed(diagram: Diagram, point: Array) -> Array:
    """The first free state is raised, by no more than half of the room that any state has."""
    family = diagram.corrector.family
    (lower, upper), states, moves = family.bounds_at(float(point[-1])), family.states_at(point), family.moves[:, 0]
    room = (np.where(moves > 0, upper - states, states - lower) / np.abs(moves))[moves != 0].min()
    pushed = point.copy()
    pushed[0] += min(PUSH * (abs(point[0]) or diagram.corrector.scale[0]), room / 2)
    return pushed


class _Search:
    def __init__(self, diagram: Diagram) -> None:
        self.corrector, self.family = diagram.corrector, diagram.corrector.family
        self.cycles: list[Cycle] = []

    def has_cycle_at(self, value: float) -> bool:
        return any(each.value == value for each in self.cycles)

    def _solved(self, points: Array, length: float, options: Options) -> DenseOutput:
        """`points` are rows."""
        setup = self.family.setup
        system = setup.equations.system(setup.values(points[:, -1]))
        states = np.transpose([self.family.states_at(point) for point in points])
        return batch.solve(system, (0.0, length), states, options, NO_STOPS).output

    def followed(self, trials: list[_Trial], length: float) -> list[_Trial]:
        """Those that have neither settled nor blown up."""
        output = self._solved(np.array([each.point for each in trials]), length, ROUGH)
        going = []
        for trial, (first, after) in zip(trials, pairwise([*output.firsts, len(output.lanes)]), strict=True):
            is_late = output.starts[first:after] >= length / 2
            times, path = output.starts[first:after][is_late], output.states[self.family.free, first:after][:, is_late]
            point = np.append(path[:, -1], trial.point[-1])
            swings = np.ptp(path, axis=1) / self.corrector.sizes(point)[:-1]
            if swings.max() > SMALLEST_SWING:
                period, place = _last_period(times, path[swings.argmax()])
                going.append(_Trial(np.append(path[:, place], point[-1]), period, trial.has_left_a_source))
        return going

    def close(self, trials: list[_Trial]) -> None:
        """Each trial takes a lane, and another for a small change in each free state."""
        count = len(self.family.free)
        nudges = np.vstack([np.zeros(count + 1), DIFFERENCE * np.eye(count, count + 1)])
        for _ in range(ITERATIONS):
            if not trials:
                return
            points = np.vstack([each.point + nudges * self.corrector.sizes(each.point) for each in trials])
            periods = np.repeat([each.period for each in trials], count + 1)
            output = self._solved(points, float(periods.max()), EXACT)
            ends = output(periods, np.arange(len(points)))[self.family.free].T.reshape(len(trials), count + 1, count)
            corrected = (self._corrected(trial, ends[n], output, n * (count + 1)) for n, trial in enumerate(trials))
            trials = [each for each in corrected if each]

    def _corrected(self, trial: _Trial, ends: Array, output: DenseOutput, lane: int) -> _Trial | None:
        """None once it has closed, or failed. The start moves square to the flow, and the period with it."""
        sizes = self.corrector.sizes(trial.point)[:-1]
        count, gap = len(sizes), (ends[0] - trial.point[:-1]) / sizes
        monodromy = ((ends[1:] - ends[0]) / sizes).T / DIFFERENCE
        at_start, at_end = (
            trial.period * self.family.rule_at(np.append(free, trial.point[-1]))[0] / sizes
            for free in (trial.point[:-1], ends[0])
        )
        bordered = np.block([[monodromy - np.eye(count), at_end[:, None]], [at_start[None], np.zeros((1, 1))]])
        if not np.isfinite(bordered).all() or np.linalg.det(bordered) == 0:
            return None
        correction = -np.linalg.solve(bordered, np.append(gap, 0))
        if np.abs(correction).max() <= CLOSED:
            across = np.eye(count) - np.outer(at_start, at_start) / (at_start @ at_start)
            if np.abs(np.linalg.eigvals(across @ monodromy)).max() < ATTRACTING:
                self._keep(trial, output, lane)
            return None
        if np.abs(correction[:-1]).max() > LONGEST_CORRECTION or abs(correction[-1]) > LONGEST_PERIOD_CHANGE:
            return None
        point = trial.point + np.append(correction[:-1] * sizes, 0)
        return _Trial(point, trial.period * (1 + correction[-1]), trial.has_left_a_source)

    def _keep(self, trial: _Trial, output: DenseOutput, lane: int) -> None:
        steps = np.append(output.starts[(output.lanes == lane) & (output.starts < trial.period)], trial.period)
        times = np.interp(np.arange(POINTS_A_STEP * len(steps)) / POINTS_A_STEP, np.arange(len(steps)), steps)
        new = Cycle(float(trial.point[-1]), trial.period, output(times, np.full(len(times), lane)))
        sizes = self.corrector.sizes(trial.point)[:-1]

        def extremes(cycle: Cycle) -> Array:
            free = cycle.states[self.family.free]
            return np.asarray(np.array([free.min(axis=1), free.max(axis=1)]) / sizes)

        others = (each for each in self.cycles if each.value == new.value)
        is_known = any(np.abs(extremes(each) - extremes(new)).max() < SAME_CYCLE for each in others)
        if not is_known and np.ptp(extremes(new), axis=0).max() > SMALLEST_SWING:
            self.cycles.append(new)


def _last_period(times: Array, heights: Array) -> tuple[float, int]:
    """The time between the last two rises through the middle, or NaN; and the index of a point to go on from."""
    above = heights - (heights.min() + heights.max()) / 2
    rises = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))[-2:]
    if len(rises) < 2:
        return np.nan, -1
    moments = times[rises] + np.diff(times)[rises] * above[rises] / (above[rises] - above[rises + 1])
    turn = slice(rises[0], rises[1] + 1)
    # At the longest step the run is slow, and an error in the period moves it least.
    return float(moments[1] - moments[0]), int(rises[0] + np.diff(times)[turn].argmax())
