"""The adaptive method with delays. Lanes go together if they can. One that cannot starts again alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from reportgen.solvers.common import Array, Failure, SolverError, Span
from reportgen.solvers.delay.batch import BatchPast, DelayedLockstep
from reportgen.solvers.delay.delays import Delays, Record, RecordedOutput
from reportgen.solvers.delay.single import DelayedRun, LanePast
from reportgen.solvers.ode import single
from reportgen.solvers.ode.batch import FEWEST_EXPLICIT, Solution, System
from reportgen.solvers.ode.dense_output import TERMS, DenseOutput, constant_pieces, joined
from reportgen.solvers.ode.step_control import Options
from reportgen.solvers.resets import NO_HISTORY, History, LaneWatch, Watch
from reportgen.solvers.stops import Stops

_OF_A_STATE = (Failure.BLOWS_UP, Failure.NOT_A_NUMBER, Failure.STALLS, Failure.CHATTERS, Failure.TOO_MUCH_WORK)


@dataclass(frozen=True)
class DelayedSystem:
    reading: Callable[[Any, Array], System]  # The system of just these lanes, whose rates read this past.
    delays: Delays
    tests_read_past: bool  # Whether any switch or reset does.


class _Part(NamedTuple):
    output: DenseOutput
    record: Record
    history: History = NO_HISTORY


@np.errstate(all="ignore")
def solve(system: DelayedSystem, span: Span, initial: Array, options: Options, stops: Stops) -> Solution:
    """`initial` is (rows, lanes), with the tallies. The output has only the states, and the record of the lags."""
    solver = _Solver(system, span, initial, replace(options, dense=True), stops)
    is_done = solver.go_together() if initial.shape[1] >= FEWEST_EXPLICIT else np.zeros(initial.shape[1], bool)
    for lane in np.flatnonzero(~is_done).tolist():
        solver.go_alone(lane)

    outputs, records, histories = zip(*solver.parts, strict=True)
    whole = joined(outputs).of_states(range(system.delays.state_count))
    output = RecordedOutput(whole.lanes, whole.starts, whole.widths, whole.terms, Record.joined(records))
    history = NO_HISTORY
    if happened := [each for each in histories if len(each.lanes)]:
        history = History(*(np.concatenate(parts, axis=-1) for parts in zip(*happened, strict=True)))
        history = _part_of(history, np.argsort(history.lanes, kind="stable"))
        history = history._replace(sides=history.sides[:, : system.delays.state_count])
    return Solution(output, solver.was_stiff, solver.slides_from, solver.failures, history, solver.grazes)


def _part_of(history: History, chosen: Array) -> History:
    return History(*(each[..., chosen] for each in history))


class _Solver:
    def __init__(self, system: DelayedSystem, span: Span, initial: Array, options: Options, stops: Stops) -> None:
        self.system, self.span, self.initial, self.options, self.stops = system, span, initial, options, stops
        self.delays, count = system.delays.within(span), initial.shape[1]
        self.sources = 1 + np.bincount(stops.lanes, minlength=count)  # Of corners, as far as they are known.
        shortest_circular = self.delays.lengths[self.delays.is_circular].min(axis=0, initial=np.inf)
        self.is_possible = self.delays.is_sound & (shortest_circular * self.delays.most_steps >= span[1] - span[0])
        self.parts: list[_Part] = []
        self.was_stiff, self.slides_from = np.zeros(count, bool), np.full(count, np.nan)
        self.failures: list[SolverError] = []
        self.grazes: dict[int, float] = {}

    def go_together(self) -> Array:
        """(lanes,): whether each got to the end."""
        past = BatchPast(self.delays, self.span, self.sources)
        system = self.system.reading(past, np.arange(len(self.sources)))
        if system.needs_care or (system.resets and system.resets.reads_states):
            return np.zeros(len(self.sources), bool)
        batch = DelayedLockstep(
            system, self.span, self.initial, self.options, self.stops, delays=self.delays, past=past
        )
        batch.begin()
        batch.advance(np.flatnonzero(self.is_possible), 1, stiff=False)
        batch.advance(np.flatnonzero(batch.stiff), 1, stiff=True)

        is_done = batch.time >= self.span[1]
        is_done[list(batch.watch.failures) if batch.watch else []] = False
        if is_done.any():
            batch.keep_constant_pieces(np.flatnonzero(is_done))
            every, history = joined(batch.pieces), batch.watch.history() if batch.watch else NO_HISTORY
            kept = is_done[every.lanes]
            output = DenseOutput(every.lanes[kept], every.starts[kept], every.widths[kept], every.terms[..., kept])
            self.parts.append(_Part(output, past.record(is_done), _part_of(history, is_done[history.lanes])))
            self.was_stiff = batch.stiff & is_done
        return np.asarray(is_done)

    def go_alone(self, lane: int) -> None:
        try:
            self.parts.append(self._alone(lane))
        except SolverError as error:
            failure, index = error.failure, error.index
            if failure in _OF_A_STATE and index >= self.delays.state_count:
                failure, index = Failure.LAG_HAS_NO_VALUE, list(self.delays.rows).index(index)
            self.failures.append(SolverError(failure, error.time, index, lane))
            lanes, times = np.array([lane, lane]), np.array(self.span)
            record = Record(lanes, times, np.ones(2), np.full((len(self.delays.rows), 2, TERMS), np.nan))
            self.parts.append(_Part(constant_pieces(lanes, times, np.full((len(self.initial), 2), np.nan)), record))

    def _alone(self, lane: int) -> _Part:
        if not self.is_possible[lane]:
            is_sound = self.delays.is_sound[lane]
            raise SolverError(Failure.HISTORY_TOO_LONG if is_sound else Failure.LAG_HAS_NO_VALUE, self.span[0])
        past = LanePast(self.delays, lane, self.span, int(self.sources[lane]))
        system = self.system.reading(past, np.array([lane]))
        watch = Watch(system.resets, 1) if system.resets else None
        run = DelayedRun(
            system.alone(0),
            self.span,
            self.initial[:, lane].tolist(),
            self.options,
            LaneWatch(watch, 0) if watch else None,
            delays=self.delays,
            past=past,
            tests_read_past=self.system.tests_read_past,
        )
        solution = single.followed(run, self.stops.of_lane(lane))
        self.was_stiff[lane], self.slides_from[lane] = solution.was_stiff, solution.slides_from
        if watch and watch.grazes:
            self.grazes[lane] = watch.grazes[0]
        history = watch.history() if watch else NO_HISTORY
        return _Part(solution.output.in_lane(lane), past.record(lane), history._replace(lanes=history.lanes + lane))
