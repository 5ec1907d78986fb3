"""SEEK, MINIMISE and MAXIMISE: the value of one input, in each lane, that makes a goal zero or as low as it can be."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.batch import Batch, naming_lane
from reportgen.analysis.core.parameters import bounds_of, of_lanes
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_lanes
from reportgen.analysis.inference.inferred import Inferred
from reportgen.analysis.inference.scan import SOLVER_NOISE, Scan, first_root, lowest_point
from reportgen.analysis.methods.deterministic import trial_values
from reportgen.errors import ScenarioError, refusal
from reportgen.formula import names
from reportgen.formula.functions import SEARCHES, Array, evaluate
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, arguments
from reportgen.text import Formatted, Text

FORMULA_NOISE = 1e-15  # The relative error of a goal that needs no solver.
HAIR = 2e-8  # Of the value sought: more than the solver's noise moves it, and less than any report shows.
STRETCH = 1e-3  # Of the range.


@np.errstate(all="ignore")
def seek(batch: Batch) -> Inferred:
    """A replicate may have no answer, but a run in which none has is refused."""
    model = batch.model
    [(name, request)] = model.requests(SEARCHES).items()
    allowed = bounds_of(model, name, batch.values)
    low, high = (
        np.broadcast_to(np.clip(evaluate(end, batch.values), *allowed), batch.size) for end in request.args[1:]
    )

    def goal(trials: Array, lanes: Array) -> Array:
        trials, lanes = np.broadcast_arrays(trials, lanes.astype(int))
        tried = batch.part(lanes.ravel()).with_inputs({name: trials.ravel()})
        heights = trial_values(tried, [names.goal(name)]).values[names.goal(name)]
        return np.broadcast_to(heights, trials.size).reshape(trials.shape).copy()

    scan = Scan.of(goal, low, high)
    if request.function == "SEEK":
        found, remarks = _root(scan, name)
        if model.states:
            found = _on_the_safe_side(scan, found)
    else:
        found, remarks = _minimum(scan, name, SOLVER_NOISE if model.states else FORMULA_NOISE)
    for lane in np.flatnonzero((found == low) | (found == high)).tolist():
        text = Text("{name} = {value} lies on a bound of the range searched.", name=name, value=float(found[lane]))
        remarks.append((lane, Remark(text, name)))

    replicates = batch.settings.replicates
    run_has_answer = np.isfinite(found).reshape(-1, replicates).any(axis=1)
    if not run_has_answer.all():
        raise _no_answer(batch, name, request, scan, int(run_has_answer.argmin()) * replicates)
    return Inferred({name: found}, remarks)


def _root(scan: Scan, name: str) -> tuple[Array, list[LaneRemark]]:
    found, signs = first_root(scan), np.sign(scan.heights)
    has_stretch = ((signs[:, 1:] == 0) & (signs[:, :-1] == 0)).any(axis=1)
    has_several = (signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1) > 1
    stretch = Text("A whole stretch of values of {name} meets the goal; its edge is given.", name=name)
    several = Text("More than one value of {name} meets the goal; the lowest is given.", name=name)
    remarks = in_lanes(has_stretch & np.isfinite(found), Remark(stretch, name))
    return found, remarks + in_lanes(has_several & np.isfinite(found), Remark(several, name))


def _minimum(scan: Scan, name: str, noise: float) -> tuple[Array, list[LaneRemark]]:
    found, lowest = lowest_point(scan, noise)
    is_as_good = scan.heights <= (lowest + 10 * noise * scan.largest_heights)[:, None]
    stretch = np.where(is_as_good[:, 1:] & is_as_good[:, :-1], np.diff(scan.trials), 0).sum(axis=1)
    text = Text("A whole stretch of values of {name} is equally good; one of them is given.", name=name)
    return found, in_lanes(stretch > STRETCH * np.ptp(scan.trials, axis=1), Remark(text, name))


def _on_the_safe_side(scan: Scan, found: Array) -> Array:
    """A peak sought to equal a capacity must not pass it by a rounding error, and so count as an overflow."""
    lanes = np.flatnonzero((found > scan.trials[:, 0]) & (found < scan.trials[:, -1]))
    if not len(lanes):
        return found
    hair, safe = HAIR * np.abs(found[lanes]), found.copy()
    below, above = scan.function(found[lanes, None] + hair[:, None] * np.array([-1, 1]), lanes[:, None]).T
    # Towards a side that meets the goal exactly; failing that, the side on which it is lower.
    safe[lanes] += hair * np.select([below == 0, above == 0, below < above, above < below], [-1, 1, -1, 1])
    return safe


def _no_answer(batch: Batch, name: str, request: Call, scan: Scan, lane: int) -> ScenarioError:
    cell, asked = batch.model.cell_of(name), as_text(request.args[0])
    trials, heights = scan.trials[lane], scan.heights[lane]
    span = Text("from {low} to {high}", low=Formatted(trials[0], ".6g"), high=Formatted(trials[-1], ".6g"))
    span = naming_lane(span, batch.model, batch.inputs, lane)
    sides = arguments(request.args[0], "=")
    if not sides or np.isnan(heights).all():
        cause = Text("{asked} has no answer for any value of '{name}' {span}.", asked=asked, name=name, span=span)
        return refusal(cell, cause, Text("Check the range, and the result that is asked for."))
    tried = replace(batch, inputs={**of_lanes(batch.inputs, lane), name: trials}, size=len(trials))
    reached = evaluate(sides[0], trial_values(tried, sides[0].names).values)
    low, high = (Formatted(end, ".6g") for end in (np.nanmin(reached), np.nanmax(reached)))
    fields = {"name": name, "span": span, "asked": asked, "result": as_text(sides[0]), "low": low, "high": high}
    if np.nanmin(heights) < 0 < np.nanmax(heights):
        cause = Text(
            "No value of '{name}' {span} makes {asked}: {result} only ranges from {low} to {high}, and jumps over "
            "the goal.",
            **fields,
        )
    else:
        cause = Text("No value of '{name}' {span} makes {asked}: {result} only ranges from {low} to {high}.", **fields)
    return refusal(cell, cause, Text("Widen the range, or change the goal."))
