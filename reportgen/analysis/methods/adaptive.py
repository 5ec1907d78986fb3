"""The method `auto`: solve at two tolerances, and take their difference as a bound on the error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.event_timing import event_lateness
from reportgen.analysis.core.fixed_stays import fixed_stays
from reportgen.analysis.core.integrate import TIGHTEST, exact_trajectory, first_tolerance, integrate, step_tolerance
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_lanes, roughly, warning
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods import solution_checks
from reportgen.analysis.methods.deterministic import answered, exact_of, in_parts
from reportgen.analysis.results.sliding_mode import sliding_remarks
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name, arguments
from reportgen.model.model import Kind, Model
from reportgen.solvers.common import first_of
from reportgen.solvers.ode.batch import Solution
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.text import Text

LOOSER, LOOSEST_CHECK = 300, 1e-3  # The tolerance of the check, as a multiple of that of the solution, and at most.
CAUTION = 20  # The solution is taken to be only this much better than the check.
STEPS_A_ROW = 2  # With no more, it is the rows of a file that set the steps, and not the tolerance.
NOISE_STATE = 1e-13  # A state that is never more than this share of the largest may be rounding noise.
SMALL_VALUE = 1e-3  # Of a state's largest value. Below it, error is judged as if the state were this large.
SMALL_STAY = 0.1  # The same, for a stock that is the difference of what came in and what a delay let out.
PLAINLY_ZERO, FAINT_VALUE = 1e-13, 1e-6  # Of the same. Between them, a value that is asked for is checked on its own.
SPOILT = 1e-3
INSTANT_SHARE = 100  # Times the tolerance of a step, as a share of the span.
UNTRUSTED, LEAST_UNTRUSTED = 10, 1e-8  # An error so many times the tolerance, and at least so large, is warned of.


@dataclass(frozen=True)
class _Checked:
    solution: Solution
    check: DenseOutput  # The looser solution, which is known at its own steps.
    errors: Array  # (lanes,): the estimated relative error.
    untrusted_from: Array  # (lanes,): the time at which that passes the tolerance by far, or infinity.


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def trajectory(batch: Batch) -> Trajectory:
    return exact_trajectory(batch, step_tolerance(batch.settings))


def solve(batch: Batch) -> Solved:
    return in_parts(batch, _solve)


def _solve(batch: Batch) -> Solved:
    if not batch.model.states:
        closed_form = Trajectory(batch, None)
        return answered(closed_form, exact_of(closed_form))
    checked = _checked(batch)
    solution = checked.solution
    found = Trajectory(batch, solution.output, history=solution.history)
    remarks = [
        *_untrusted(batch, checked),
        *sliding_remarks(batch.model, solution.slides_from),
        *solution_checks.lost_states(found, solution.output),
    ]
    solved = answered(found, exact_of(found))
    remarks += [*solved.remarks, *_faint_values(found, checked.check)]
    return replace(solved, remarks=remarks, errors=checked.errors, was_stiff=solution.was_stiff)


def _untrusted(batch: Batch, checked: _Checked) -> Iterator[LaneRemark]:
    """With an event on the states, the likelier cause is a threshold that the run only grazes."""
    equations, times = equations_of(batch.model), checked.untrusted_from.copy()
    for lane, time in checked.solution.grazes.items():
        times[lane] = min(times[lane], time)
    tests = [tree for event in batch.model.events for tree in event.trigger_trees]
    if not any(equations.reads(tree, batch.model.states) for tree in tests):
        yield from solution_checks.sensitive(times)
        return
    for lane in np.flatnonzero(np.isfinite(times)).tolist():
        text = Text(
            "From about t = {time} the run cannot be trusted: an event may happen or not by rounding alone, as when a "
            "curve only approaches or touches its threshold. Move the threshold a little. If that does not help, the "
            "system may be chaotic.",
            time=roughly(times[lane]),
        )
        yield lane, warning(text)


def _checked(batch: Batch) -> _Checked:
    """Where the error is too great, the run is solved again as tightly as it can be."""
    wanted, tolerance = batch.settings.tolerance, first_tolerance(batch)
    solution = integrate(batch, tolerance)
    if solution.failures:
        raise first_of(solution.failures)
    other = _hurried(batch, tolerance) if _steps_are_rows(batch, solution) else batch
    looser = integrate(other, min(tolerance * LOOSER, LOOSEST_CHECK), dense=False)
    checked = _compared(solution, looser, batch)
    if checked.errors.max() <= wanted / 2 or tolerance <= TIGHTEST:
        return checked
    tighter = integrate(batch, TIGHTEST)
    if tighter.failures:
        return checked
    if _steps_are_rows(batch, tighter):
        return _compared(tighter, integrate(_hurried(batch, TIGHTEST), tolerance, dense=False), batch)
    return _compared(tighter, solution, batch)


def _steps_are_rows(batch: Batch, solution: Solution) -> bool:
    """Whether the rows of a file end most steps. A looser solution would then take the same, and show no error."""
    times = [rows.times for rows in batch.model.file_series.values()]
    stops = np.ptp(np.searchsorted(np.unique(np.concatenate([[], *times])), batch.settings.span))
    return bool(np.bincount(solution.output.lanes).min() <= STEPS_A_ROW * stops)


def _hurried(batch: Batch, tolerance: float) -> Batch:
    """With every rate wrong by what a step may be, so that the check shows how such an error grows."""
    return replace(batch, model=_at_pace(batch.model, 1 + CAUTION * tolerance))


@lru_cache(maxsize=32)
def _at_pace(model: Model, pace: float) -> Model:
    """The same object each time, so that its equations are compiled once."""
    return replace(model, pace=pace)


@np.errstate(all="ignore")
def _compared(solution: Solution, check: Solution, batch: Batch) -> _Checked:
    """At the looser solution's own steps."""
    looser = check.output
    values, firsts = solution.output(looser.starts, looser.lanes), looser.firsts
    highest, lowest = np.maximum.reduceat(values, firsts, axis=1), np.minimum.reduceat(values, firsts, axis=1)
    largest = np.maximum(highest, -lowest)
    largest = np.where(largest > NOISE_STATE * largest.max(axis=0), largest, np.inf)
    # A state that passes through zero has no relative accuracy there.
    small = np.where(np.isin(batch.model.states, fixed_stays(batch.model)), SMALL_STAY, SMALL_VALUE)
    least_size = np.where((highest > 0) & (lowest < 0), largest, small[:, None] * largest)
    wanted, gaps = batch.settings.tolerance, np.abs(values - looser.states)
    if equations_of(batch.model).has_switches:
        gaps = np.minimum(gaps, _gaps_but_for_timing(solution.output, looser, batch))
    differences = gaps / np.maximum(np.abs(values), least_size[:, looser.lanes])
    if batch.model.events:
        lateness = event_lateness(solution.history, check.history, looser.lanes, looser.starts)
        differences = np.minimum(differences, lateness / batch.settings.length)
    errors = np.nan_to_num(differences.max(axis=0) / CAUTION, nan=1.0)
    untrusted_times = np.where(errors > max(UNTRUSTED * wanted, LEAST_UNTRUSTED), looser.starts, np.inf)
    return _Checked(solution, looser, np.maximum.reduceat(errors, firsts), np.minimum.reduceat(untrusted_times, firsts))


def _gaps_but_for_timing(solution: DenseOutput, looser: DenseOutput, batch: Batch) -> Array:
    """A latch that snaps an instant sooner is far off for that instant, and no worse for it.

    So the gap is also taken from the values an instant before and after, and is 0 if the check lies between them.
    """
    settings = batch.settings
    instant = INSTANT_SHARE * step_tolerance(settings) * settings.length
    before = solution(np.clip(looser.starts - instant, *settings.span), looser.lanes)
    after = solution(np.clip(looser.starts + instant, *settings.span), looser.lanes)
    nearest = np.clip(looser.states, np.minimum(before, after), np.maximum(before, after))
    return np.asarray(np.abs(looser.states - nearest))


def _faint_values(found: Trajectory, check: DenseOutput) -> Iterator[LaneRemark]:
    """The stated error allows for a state that has become very small. A result that asks for just that cannot."""
    model = found.model
    for name in sorted(model.reach(model.shown(Kind.RESULT)) & model.quantities.keys()):
        args = arguments(model.quantities[name].tree, "FINAL", "AT")
        state = found.equations.graph.resolved(args[0]) if args else None
        if not isinstance(state, Name) or state.name not in model.states:
            continue
        times = np.nan_to_num(found.constant(args[1])) if len(args) > 1 else np.array(found.settings.end)
        text = Text(
            "{cell}: {name} is so small beside the earlier values of {state} that rounding spoils its digits. Read it "
            "as nearly 0.",
            cell=model.cell_of(name).shown_address,
            name=name,
            state=state.name,
        )
        yield from in_lanes(_is_spoilt(found, check, state, np.clip(times, *found.settings.span)), warning(text, name))


@np.errstate(all="ignore")
def _is_spoilt(found: Trajectory, check: DenseOutput, state: Name, times: Array) -> Array:
    """(lanes,). The two solutions are compared at the check's first step from each time."""
    steps = np.searchsorted(check.lanes + 1j * check.starts, found.lanes + 1j * times)
    theirs, ours = check.states[found.model.states.index(state.name)], found.of(state)(check.starts[steps], found.lanes)
    share = np.abs(ours) / np.maximum.reduceat(np.abs(theirs), check.firsts)
    is_never_negative = np.minimum.reduceat(theirs, check.firsts) >= 0  # Else it may just be passing through zero.
    is_faint = (share > PLAINLY_ZERO) & (share < FAINT_VALUE) & is_never_negative
    return np.asarray(is_faint & (np.abs(theirs[steps] / ours - 1) > SPOILT))
