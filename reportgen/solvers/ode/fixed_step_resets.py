"""The textbook steps, with resets. A step in which one falls is cut in two there, and the next is whole again."""

from __future__ import annotations

from typing import Any

import numpy as np

from reportgen.solvers.common import Array, Failure, ForLanes
from reportgen.solvers.ode.dense_output import DenseOutput, polynomial_at
from reportgen.solvers.ode.fixed_step import SCHEMES, Rates, Scheme, dense_output, step_moments, step_terms
from reportgen.solvers.resets import Watch
from reportgen.solvers.stops import StopQueue, Stops

MOST_IN_A_STEP = 30  # Resets that the states set off. More are piling up, or too close for such steps to tell apart.


@np.errstate(all="ignore")
def solve(
    rates: Rates,
    by_lane: ForLanes,
    times: Array,
    step: float,
    initial: Array,
    order: int,
    watch: Watch,
    stops: Stops,
    scheme: Scheme | None = None,
) -> DenseOutput:
    """`initial` is (states, lanes). `rates` serves all the lanes at once, and takes floats if there is only one."""
    take_step, outputs = scheme or SCHEMES[order][0], SCHEMES[order][1]  # For whole steps.
    all_moments, widths = step_moments(times, step)
    every = np.arange(initial.shape[1])
    cutter = _Cutter(by_lane, order, watch, StopQueue(stops, len(every), times[-1]))
    states, steps = np.empty((len(times), *initial.shape)), np.zeros((len(times), outputs, *initial.shape))
    is_whole = np.ones((len(every), len(times)), bool)

    states[0] = watch.settle(every, times[0], initial)
    for index, (moments, width) in enumerate(zip(all_moments, widths[:-1].tolist(), strict=True)):
        state = states[index, :, 0].tolist() if len(every) == 1 else list(states[index])
        steps[index] = np.reshape(take_step(rates, moments, width, state), steps[index].shape)
        states[index + 1] = steps[index, 0]
        if len(cut := cutter.lanes_to_cut(every, moments[2], states[index + 1])):
            states[index + 1][:, cut] = cutter.stepped(cut, moments[0], moments[2], states[index][:, cut])
            is_whole[cut, index] = False
    steps[-1, 0] = states[-1]  # The last piece is the final state.
    return _merged(dense_output(times, widths, states, steps), is_whole.ravel(), cutter.pieces)


class _Cutter:
    def __init__(self, rates: ForLanes, order: int, watch: Watch, queue: StopQueue) -> None:
        self.rates, self.watch, self.queue = rates, watch, queue
        self.take_step = SCHEMES[order][0]
        self.pieces: list[DenseOutput] = []

    def lanes_to_cut(self, every: Array, end: float, states: Array) -> Array:
        """Those in which the step that has just given `states` has a stop or a reset."""
        is_cut = self.queue.ahead(every) < end
        if self.watch.resets.reads_states:
            levels = self.watch.levels_at(every, end, states)
            is_cut |= (levels > self.watch.levels).any(axis=0)
            np.copyto(self.watch.levels, levels, where=~is_cut)
        return np.flatnonzero(is_cut)

    def stepped(self, lanes: Array, start: float, end: float, states: Array) -> Array:
        """The states at `end`, by as many parts of a step as each lane needs."""
        times, set_off = np.full(len(lanes), start), np.zeros(len(lanes), int)
        while len(going := np.flatnonzero(times < end)):
            times[going], states[:, going], is_set_off = self._part(lanes[going], times[going], end, states[:, going])
            set_off[going] += is_set_off
            for stuck in going[set_off[going] > MOST_IN_A_STEP].tolist():
                self.watch.fail(Failure.RESETS_PILE_UP, times[stuck], self.watch.latest(lanes[stuck]), lanes[stuck])
                states[:, stuck] = np.nan
        return states

    def _part(self, lanes: Array, times: Array, end: float, states: Array) -> tuple[Array, Array, Array]:
        """As far as the next stop or reset: the times, the states after it, and whether the states set it off."""
        before_stop = np.minimum(self.queue.ahead(lanes), end)
        reached = np.where(before_stop < end, self.queue.beyond(lanes), end)
        widths = reached - times
        moments: Any = (times, times + widths / 2, reached)
        found = np.array(self.take_step(self.rates(lanes), moments, widths, list(states)))
        terms = np.array(step_terms(states, list(found), widths))
        self.pieces.append(DenseOutput(lanes, times, widths, terms))

        def path(at: Array, among: Array) -> Array:
            return np.asarray(polynomial_at(terms[..., among], (at - times[among]) / widths[among]))

        new, is_set_off = found[0], np.zeros(len(lanes), bool)
        if self.watch.resets.reads_states:
            due_at = self.watch.first_due(lanes, times, before_stop, path)
            is_set_off = np.isfinite(due_at)
            reached = np.where(is_set_off, due_at, reached)
            new = np.where(is_set_off, path(reached, np.arange(len(lanes))), new)
        at_a_stop = (before_stop < end) & ~is_set_off
        self.queue.cross_one(before_stop[at_a_stop], lanes[at_a_stop])
        return reached, self.watch.settle(lanes, reached, new), is_set_off


def _merged(steps: DenseOutput, is_whole: Array, parts: list[DenseOutput]) -> DenseOutput:
    """The steps that stayed whole, and the parts of the others."""
    if not parts:
        return steps
    whole = DenseOutput(
        steps.lanes[is_whole], steps.starts[is_whole], steps.widths[is_whole], steps.terms[..., is_whole]
    )
    lanes, starts, widths, terms = (
        np.concatenate([getattr(each, field) for each in (whole, *parts)], axis=-1)
        for field in ("lanes", "starts", "widths", "terms")
    )
    order = np.lexsort([starts, lanes])
    return DenseOutput(lanes[order], starts[order], widths[order], terms.take(order, axis=-1))
