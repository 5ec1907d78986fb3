"""Solving a batch by `auto`, `euler`, `rk4` or `discrete`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from reportgen.analysis.core import integrate
from reportgen.analysis.core.outcome import Remark, Solved
from reportgen.analysis.core.parameters import constants, lane_count, of_lanes
from reportgen.analysis.core.run_settings import Timing, lanes_at_once
from reportgen.analysis.core.tables import BatchTable
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.methods import invariants, solution_checks
from reportgen.analysis.results.evaluate import find_results, greatest_distance
from reportgen.analysis.results.measures import Measures, OnRows
from reportgen.analysis.results.sliding_mode import continuous_measures
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Name
from reportgen.model.model import Model
from reportgen.model.settings import FIXED_METHODS
from reportgen.solvers.common import SolverError, round_step, time_grid
from reportgen.solvers.ode.batch import TooLargeError
from reportgen.solvers.ode.dense_output import Piecewise
from reportgen.text import Text

FIRST_STEPS, MOST_CHOSEN_STEPS = 500, 200_000
GOOD_ENOUGH = {"euler": 0.005, "rk4": 1e-6}


def auto_curve(model: Model, timing: Timing, values: Values, lanes: int, tolerance: float) -> Curve:
    """A lane that cannot be solved is NaN."""
    solution = integrate.adaptive(model, timing, values, lanes, tolerance).solution if model.states else None
    return Curve(
        replace(model, method="auto") if model.method != "auto" else model, timing, dict(values), lanes, solution
    )


def quick_curve(model: Model, timing: Timing, values: Values, lanes: int) -> Curve:
    """The run by its own method, without checks. A random method gives the deterministic curve."""
    if model.method not in FIXED_METHODS:
        return auto_curve(model, timing, values, lanes, integrate.step_tolerance(timing))
    assert timing.dt is not None
    solution = integrate.stepped(model, timing, values, lanes) if model.states else None
    steps = time_grid(*timing.span, timing.dt) if model.method == "discrete" else None
    return Curve(model, timing, dict(values), lanes, solution, steps)


def measures_of(curve: Curve) -> Measures:
    return continuous_measures(curve) if curve.steps is None else OnRows(curve, curve.steps, joined=False)


def with_step_chosen(model: Model, timing: Timing, given: Mapping[str, Any]) -> Timing:
    """Where `euler` or `rk4` has no dt: a round one, made finer until the first and last lanes are accurate."""
    if timing.dt or model.method not in GOOD_ENOUGH:
        return timing
    values = constants(model, of_lanes(given, [0, -1]))
    lanes, timing = (
        lane_count(values),
        replace(timing, dt=round_step(min(timing.length / FIRST_STEPS, timing.output_step))),
    )
    reference = auto_curve(model, timing, values, lanes, 1e-10)
    while model.states and timing.dt and 10 * timing.step_count <= MOST_CHOSEN_STEPS:
        if _step_errors(quick_curve(model, timing, values, lanes), reference).max() <= GOOD_ENOUGH[model.method]:
            break
        timing = replace(timing, dt=round_step(timing.dt / (10 if model.method == "euler" else 2)))
    return timing


@np.errstate(all="ignore")
def _step_errors(curve: Curve, reference: Curve) -> Array:
    distance, extent = greatest_distance(curve, reference, [Name(state) for state in curve.model.states])
    return np.where(distance == 0, 0, distance / extent)


def solve(model: Model, timing: Timing, given: Mapping[str, Any], wanted: Collection[str] | None = None) -> Solved:
    """With `wanted`, find just those results, and leave NaN where a lane fails. Otherwise do everything, or refuse."""
    values = constants(model, given)
    lanes, size = lane_count(values), lanes_at_once(model, timing)
    if lanes <= size:
        try:
            return _solve(model, timing, values, lanes, wanted)
        except TooLargeError:
            size = max(1, lanes // 4)
        except SolverError as error:
            raise integrate.failure(model, values, error) from None
    return joined(
        [solve(model, timing, of_lanes(values, slice(start, start + size)), wanted) for start in range(0, lanes, size)]
    )


def joined(parts: list[Solved]) -> Solved:
    offsets = np.cumsum([0, *(part.lanes for part in parts)]).tolist()

    def values(name: str) -> Array:
        if not any(part.values[name].ndim for part in parts):
            return parts[0].values[name]
        return np.concatenate([np.broadcast_to(part.values[name], part.lanes) for part in parts])

    return Solved(
        offsets[-1],
        {name: values(name) for name in parts[0].values},
        {name: np.concatenate([part.table[name] for part in parts]) for name in parts[0].table},
        [
            (offset + lane, remark)
            for offset, part in zip(offsets, parts, strict=False)
            for lane, remark in part.remarks
        ],
        {name: np.concatenate([part.facts[name] for part in parts]) for name in parts[0].facts},
    )


def _solve(
    model: Model, timing: Timing, values: dict[str, Array], lanes: int, wanted: Collection[str] | None
) -> Solved:
    solved = Solved(lanes, values)
    if wanted is None and model.method == "auto" and model.states:
        checked = integrate.checked(model, timing, values, lanes)
        curve = Curve(model, timing, values, lanes, checked.solved.solution)
        solved.facts = {"error": checked.error, "stiff": checked.solved.stiff}
        solved.remarks += solution_checks.accuracy(curve, checked)
    else:
        curve = quick_curve(model, timing, values, lanes)

    @cache
    def reference() -> Curve:
        return curve if model.method == "auto" else auto_curve(model, timing, values, lanes, integrate.TIGHTEST)

    solution = curve.solution if isinstance(curve.solution, Piecewise) and wanted is None else None
    if solution:
        integrate.require_finite(solution)
        invariants.require_initial_values(curve)
        solved.remarks += invariants.drifting_totals(curve, solution)
    solved.remarks += find_results(measures_of(curve), reference, wanted)
    solved.values = {name: value for name, value in curve.values.items() if not name.startswith("working ")}
    if solution:
        solved.remarks += [
            *solution_checks.out_of_range(curve, solution),
            *solution_checks.below_one_individual(curve, solution),
        ]
    if solution and model.method in GOOD_ENOUGH:
        errors = _step_errors(curve, reference())
        solved.facts["error"] = errors.max(axis=0)
        solved.remarks += solution_checks.coarse_step(curve, np.nan_to_num(errors))
        unknown = Text(
            "The error of this run is unknown, because 'auto' cannot solve it: the true solution may blow up."
        )
        solved.remarks += [
            (int(lane), Remark(unknown, is_warning=True)) for lane in np.flatnonzero(np.isnan(errors).any(axis=0))
        ]
    if wanted is None:
        solved.table = BatchTable(curve)
    return solved
