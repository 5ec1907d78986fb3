"""Working out a model's results, in order, from a solved batch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from reportgen import limits
from reportgen.analysis.core.event_timing import event_lateness
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_every_lane, in_lanes, warning
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.results.continuous import ContinuousMeasures
from reportgen.analysis.results.measures import Measures
from reportgen.analysis.results.on_rows import MapMeasures
from reportgen.analysis.results.period import NoPeriod
from reportgen.analysis.results.sliding_mode import SlidingMeasures
from reportgen.analysis.results.thresholds import beyond_noise, relative_error
from reportgen.analysis.steady_state import long_run
from reportgen.analysis.steady_state.reproduction_number import reproduction_number
from reportgen.formula.functions import BIFURCATION_POINTS, Array, evaluate, finite_or_nan
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Node
from reportgen.model.lags import delays_of
from reportgen.model.model import Kind, peak_time_of
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.text import Text

LEAST_RANGE = 1e-9  # Of a series' size: one that varies less is constant but for rounding.


def measures_of(trajectory: Trajectory) -> Measures:
    """For a deterministic one."""
    if trajectory.steps is not None:
        return MapMeasures(trajectory, trajectory.steps)
    if trajectory.model.method.is_adaptive and trajectory.equations.has_switches:
        return SlidingMeasures(trajectory)
    return ContinuousMeasures(trajectory)


def add_results(
    measures: Measures, exact: Callable[[], Trajectory], wanted: Collection[str] | None = None
) -> list[LaneRemark]:
    """Adds them to the trajectory's values. `exact` gives the adaptive method's solution, should one be needed."""
    trajectory, evaluator = measures.trajectory, _Evaluator(measures, exact)
    model = trajectory.model
    needed = model.quantities.keys() if wanted is None else model.reach(wanted)
    for name, quantity in model.quantities.items():
        if quantity.kind is Kind.RESULT and name in needed:
            node = quantity.measure
            found = evaluator.measured(node) if node else evaluator.calculated(quantity.tree)
            trajectory.values[name] = finite_or_nan(np.broadcast_to(found, trajectory.size))
            if measures.unresolved:
                evaluator.warn_of_missed_switches(name)
            if measures.is_undecided.any():
                evaluator.warn_of_undecided_test(name)
    return evaluator.remarks


class _Evaluator:
    def __init__(self, measures: Measures, exact: Callable[[], Trajectory]) -> None:
        self.measures, self.trajectory, self.exact = measures, measures.trajectory, exact
        self.model = self.trajectory.model
        self.remarks: list[LaneRemark] = []

    def calculated(self, tree: Node) -> Array:
        """A formula of other results."""
        results = [name for name, each in self.model.quantities.items() if each.kind is Kind.RESULT]
        return evaluate(beyond_noise(tree, results, relative_error(self.trajectory)), self.trajectory.values)

    def measured(self, node: Call) -> Array:
        match node.function, node.args:
            case "REPRODUCTION_NUMBER" | "EQUILIBRIUM", _ if delays_of(self.model):
                return np.array(np.nan)  # The equations without their delays would give another answer.
            case "REPRODUCTION_NUMBER", []:
                found, remarks = reproduction_number(self.trajectory.batch)
                self.remarks += remarks
                return found
            case "EQUILIBRIUM", [tree]:
                return self.at_equilibrium(tree)
            case function, _ if function in BIFURCATION_POINTS:
                from reportgen.analysis.dynamics.points import bifurcation_point

                found, remarks = bifurcation_point(self.trajectory, node)
                self.remarks += remarks
                return found
            case "ERROR", [tree]:
                distances, _ = greatest_distances(self.trajectory, self.exact(), [tree])
                return np.asarray(distances[0])
            case "PERIOD", [tree]:
                return self.period(tree)
            case "PEAK" | "PEAK_TIME", [tree]:
                self.note_peak(tree)
        return self.measures.measure(node)

    @cached_property
    def destination(self) -> long_run.Destination:
        return long_run.destination_of(self.trajectory if self.model.method.is_map else self.exact())

    def at_equilibrium(self, tree: Node) -> Array:
        self.remarks += in_every_lane(self.trajectory.size, long_run.held_inputs(self.model))
        if not self.model.states:
            return long_run.at_steady_state(
                self.model, tree, self.trajectory.values, np.empty((0, self.trajectory.size))
            )
        if self.model.events:
            for lane in np.flatnonzero(self.destination.has_later_events).tolist():
                self.remarks.append((lane, long_run.later_events(self.destination, lane, is_warning=True)))
        circling = Text("The run keeps swinging about the steady state that is given, and is not seen to settle.")
        self.remarks += in_lanes(self.destination.is_circled, Remark(circling))
        return self.destination.value_of(tree, self.trajectory.values)

    @np.errstate(all="ignore")
    def period(self, tree: Node) -> Array:
        found, series = self.measures.periods(tree), as_text(tree)
        reasons = {
            NoPeriod.TOO_FEW_MAXIMA: Text("{series} has fewer than two maxima, so it has no period.", series=series),
            NoPeriod.SETTLED: Text(
                "{series} has settled by the end, so it has no period. To time its swings, end sooner.", series=series
            ),
            NoPeriod.NEVER_REPEATS: Text(
                "{series} swings, but never repeats itself within the run, so it has no period.", series=series
            ),
        }
        for lane, each in enumerate(found):
            if isinstance(each, NoPeriod):
                self.remarks.append((lane, Remark(reasons[each], series)))
        return np.array([np.nan if isinstance(each, NoPeriod) else each for each in found])

    @np.errstate(all="ignore")
    def note_peak(self, tree: Node) -> None:
        peak, series = self.measures.peak(tree), as_text(tree)
        self.trajectory.values[peak_time_of(tree)] = peak.time
        text = Text("{series} is still rising at the end of the run, so its true peak may come later.", series=series)
        self.remarks += in_lanes(peak.still_rising, Remark(text, series, belongs_in_headline=True))

    def warn_of_missed_switches(self, name: str) -> None:
        text = Text(
            "{cell}: {name} reads a formula that switches or turns more often than the limit of {limit} times, so "
            "some of those were missed and it may be wrong. Shorten the span, or lengthen the cycle.",
            cell=self.model.cell_of(name).shown_address,
            name=name,
            limit=limits.SWITCHES,
        )
        self.remarks += in_every_lane(self.trajectory.size, [warning(text, name)])
        self.measures.unresolved.clear()

    def warn_of_undecided_test(self, name: str) -> None:
        text = Text(
            "{cell}: {name} tests a curve that stays so near the threshold that its side cannot be told. Set the "
            "threshold further from where the curve settles, or take a smaller tolerance.",
            cell=self.model.cell_of(name).shown_address,
            name=name,
        )
        self.remarks += in_lanes(self.measures.is_undecided, warning(text, name))
        self.measures.is_undecided[:] = False


@np.errstate(all="ignore")
def greatest_distances(trajectory: Trajectory, exact: Trajectory, trees: Sequence[Node]) -> tuple[Array, Array]:
    """(trees, lanes) each: the greatest distance from the exact solution, at steps or else rows; and its range."""
    solution, size = trajectory.solution, trajectory.size
    if isinstance(solution, DenseOutput) and trajectory.model.method.is_stepped:
        times = solution.starts[solution.lanes == 0]
    else:
        times = trajectory.settings.rows()
    points = (np.tile(times, size), np.repeat(trajectory.lanes, len(times)))
    ours = trajectory.at(trees, *points).reshape(len(trees), size, -1)
    true = exact.with_values(trajectory.values).at(trees, *points).reshape(len(trees), size, -1)
    distances, ranges = np.abs(ours - true), np.maximum(np.ptp(true, axis=2), LEAST_RANGE * np.abs(true).max(axis=2))
    if trajectory.model.events:  # Between two timings of one jump, the error is that of the timing.
        lateness = event_lateness(trajectory.history, exact.history, points[1], points[0]).reshape(size, -1)
        of_timing = ranges[..., None] * lateness / trajectory.settings.length
        distances = np.where(of_timing < distances, of_timing, distances)
    return distances.max(axis=2), ranges
