"""SEEK, MINIMISE and MAXIMISE: scan the whole range as one batch, then let SciPy close in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from reportgen.analysis.core.integrate import which_lane
from reportgen.analysis.core.outcome import Remark
from reportgen.analysis.core.parameters import bounds_of, constants, lane_count, of_lanes
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.methods.deterministic import solve
from reportgen.errors import ScenarioError, refusal
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, arguments
from reportgen.model.model import Model, goal_of
from reportgen.text import Text

Goal = Callable[[Array, Array], Array]  # (trial values, lanes) -> goal

SCAN_FEW, SCAN_MANY = 128, 24  # Intervals, for a few lanes and for many.
VALLEYS = 4
EDGE_HALVINGS = 30
HAIR, SOLVER_NOISE = 2e-8, 1e-10


@dataclass(frozen=True)
class Found:
    values: Array  # NaN where there is no answer.
    remarks: list[tuple[int, Remark]]
    why_not: Callable[[int], ScenarioError]


@np.errstate(all="ignore")
def search(model: Model, timing: Timing, given: Mapping[str, Any], name: str, request: Call) -> Found:
    values = constants(model, given)
    count, quantity = lane_count(values), model.quantities[name]
    least, most = bounds_of(name, values)
    low, high = (np.broadcast_to(np.clip(evaluate(arg, values), least, most), count) for arg in request.args[1:])

    def goal(trials: Array, lanes: Array) -> Array:
        trials, lanes = np.broadcast_arrays(trials, lanes.astype(int))
        inputs = {**of_lanes(given, lanes.ravel()), name: trials.ravel()}
        found = solve(model, timing, inputs, [goal_of(name)]).values[goal_of(name)]
        return np.broadcast_to(found, trials.size).reshape(trials.shape).copy()

    trials = _scan(low, high)
    scanned = goal(trials, np.arange(count)[:, None])
    noise = SOLVER_NOISE if model.states else 1e-15
    found, said = (
        _root(goal, trials, scanned, name)
        if request.function == "SEEK"
        else _minimum(goal, trials, scanned, name, noise)
    )
    if request.function == "SEEK" and model.states:
        found = _on_the_safe_side(goal, found, low, high)
    for lane in np.flatnonzero((found == low) | (found == high)).tolist():
        text = Text("{name} = {value} lies on a bound of the range searched.", name=name, value=float(found[lane]))
        said.append((lane, Remark(text, name)))

    def why_not(lane: int) -> ScenarioError:
        where = f"from {low[lane]:.6g} to {high[lane]:.6g}{which_lane(model, of_lanes(given, slice(None)), lane)}"
        sides = arguments(request.args[0], "=")
        if not sides or np.isnan(scanned[lane]).all():
            cause = f"{as_text(request.args[0])} has no answer for any value of '{name}' {where}."
            return refusal(quantity.cell, cause, "Check the range, and the result that is asked for.")
        inputs = {**of_lanes(given, lane), name: trials[lane]}
        reached = evaluate(sides[0], solve(model, timing, inputs, sides[0].names).values)
        extent = f"{as_text(sides[0])} only ranges from {np.nanmin(reached):.6g} to {np.nanmax(reached):.6g}"
        jumps = np.nanmin(scanned[lane]) < 0 < np.nanmax(scanned[lane])
        cause = f"No value of '{name}' {where} makes {as_text(request.args[0])}: {extent}"
        return refusal(
            quantity.cell,
            cause + (", and jumps over the goal." if jumps else "."),
            "Widen the range, or change the goal.",
        )

    return Found(found, said, why_not)


def _on_the_safe_side(goal: Goal, found: Array, low: Array, high: Array) -> Array:
    """A peak sought to equal a capacity must not pass it by a rounding error, and so count as an overflow."""
    lanes = np.flatnonzero((found > low) & (found < high))
    if len(lanes):
        hair = HAIR * np.abs(found[lanes])
        below, above = goal(found[lanes, None] + hair[:, None] * np.array([-1, 1]), lanes[:, None]).T
        found[lanes] += hair * np.select([below == 0, above == 0, below < above, above < below], [-1, 1, -1, 1])
    return found


def _scan(low: Array, high: Array) -> Array:
    """Even points, and more towards the low end, for a range that spans several powers of ten."""
    intervals = SCAN_FEW if len(low) <= 10 else SCAN_MANY
    shares = np.union1d(np.linspace(0, 1, intervals + 1), np.geomspace(1e-6, 0.9 / intervals, intervals // 4))
    trials = low[:, None] + (high - low)[:, None] * shares
    trials[:, -1] = high
    return np.asarray(trials)


def _minimum(
    goal: Goal, trials: Array, scanned: Array, name: str, noise: float
) -> tuple[Array, list[tuple[int, Remark]]]:
    best, lowest = _lowest(goal, trials, scanned, noise)
    size = np.nan_to_num(np.fmax.reduce(np.abs(scanned), axis=1))
    level = (scanned <= (lowest + 10 * noise * size)[:, None]).astype(float)
    flat = (level[:, 1:] * level[:, :-1] * np.diff(trials)).sum(axis=1) > 1e-3 * np.ptp(trials, axis=1)
    text = Text("A whole stretch of values of {name} is equally good; one of them is given.", name=name)
    return best, [(int(lane), Remark(text, name)) for lane in np.flatnonzero(flat)]


def _lowest(goal: Goal, trials: Array, scanned: Array, noise: float = SOLVER_NOISE) -> tuple[Array, Array]:
    """The best of the scan's few deepest valleys, each followed to its floor."""
    # A point just inside the high end brackets a minimum in the last interval.
    inside, every = trials[:, -1] - 1e-4 * (trials[:, -1] - trials[:, -2]), np.arange(len(trials))
    trials, scanned = np.insert(trials, -1, inside, axis=1), np.insert(scanned, -1, goal(inside, every), axis=1)
    heights = np.nan_to_num(scanned, nan=np.inf, posinf=np.inf)
    best, lowest = trials[every, heights.argmin(axis=1)], heights.min(axis=1)
    left, middle, right = heights[:, :-2], heights[:, 1:-1], heights[:, 2:]
    depths = np.where((middle < left) & (middle <= right), middle, np.inf)
    deepest = np.argsort(depths, axis=1)[:, :VALLEYS]
    lanes, rank = np.nonzero(np.isfinite(np.take_along_axis(depths, deepest, axis=1)))
    if len(lanes):
        places, ceiling = deepest[lanes, rank], 2 * np.nanmax(np.abs(scanned)) + 1
        result = elementwise.find_minimum(
            lambda x, lanes: np.nan_to_num(goal(x, lanes), nan=ceiling),
            tuple(trials[lanes, places + offset] for offset in range(3)),
            args=(lanes,),
            tolerances={"xrtol": 1e-8, "xatol": 1e-14 * np.ptp(trials, axis=1).min(), "frtol": noise / 1000},
            maxiter=60,
        )
        for lane, x, height in zip(lanes, result.x, result.f_x, strict=True):
            if height < lowest[lane] - noise * abs(lowest[lane]):
                best[lane], lowest[lane] = x, height
    return np.where(np.isfinite(lowest), best, np.nan), lowest


def _root(goal: Goal, trials: Array, scanned: Array, name: str) -> tuple[Array, list[tuple[int, Remark]]]:
    size = np.nan_to_num(np.fmax.reduce(np.abs(scanned), axis=1))
    found = _crossing(goal, trials, scanned, size)
    missing = np.flatnonzero(np.isnan(found) & (size > 0))
    if len(missing):
        found[missing] = _hidden_root(
            lambda x, lanes: goal(x, missing[lanes.astype(int)]), trials[missing], scanned[missing], size[missing]
        )
    signs = np.sign(scanned)
    stretch = ((signs[:, 1:] == 0) & (signs[:, :-1] == 0)).any(axis=1)
    several = (signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1) > 1
    texts = (
        (stretch, Text("A whole stretch of values of {name} meets the goal; its edge is given.", name=name)),
        (several, Text("More than one value of {name} meets the goal; the lowest is given.", name=name)),
    )
    return found, [
        (int(lane), Remark(text, name)) for holds, text in texts for lane in np.flatnonzero(holds & np.isfinite(found))
    ]


def _crossing(goal: Goal, trials: Array, scanned: Array, size: Array) -> Array:
    """The first place at which the goal changes sign or comes to rest on zero, if it truly is zero there."""
    signs, found = np.sign(scanned), np.where((scanned == 0).all(axis=1), trials[:, 0], np.nan)
    changes = np.abs(np.diff(signs, axis=1)) > 0
    for _ in range(VALLEYS):  # A change of sign may be a jump or a pole; then the next is tried.
        lanes = np.flatnonzero(changes.any(axis=1) & np.isnan(found))
        if not len(lanes):
            break
        places = changes[lanes].argmax(axis=1)
        changes[lanes, places] = False
        # Zero counts as the far side, so that the search ends on the edge of a flat stretch, not anywhere on it.
        zero = -(signs[lanes, places] + signs[lanes, places + 1]) * 1e-3 * size[lanes]

        def signed(x: Array, lanes: Array, zero: Array) -> Array:
            heights = goal(x, lanes)
            return np.where(heights == 0, zero, heights)

        tolerances = {"xrtol": 1e-10, "xatol": 1e-20 * np.ptp(trials, axis=1).min()}
        result = elementwise.find_root(
            signed, (trials[lanes, places], trials[lanes, places + 1]), args=(lanes, zero), tolerances=tolerances
        )
        on_zero = [(height == zero) & (zero != 0) for height in result.f_bracket]
        nearby = np.maximum(np.abs(scanned[lanes, places]), np.abs(scanned[lanes, places + 1]))
        root = np.where(np.abs(result.f_x) <= 1e-3 * nearby, result.x, np.nan)
        found[lanes] = np.select(on_zero, result.bracket, root)
    return found


def _hidden_root(goal: Goal, trials: Array, scanned: Array, size: Array) -> Array:
    """A root between two points of the scan: in a narrow dip, or just before the result ceases to have an answer."""
    side = np.sign(np.nan_to_num(scanned).sum(axis=1))
    nearest, distance = _lowest(
        lambda x, lanes: side[lanes.astype(int)] * goal(x, lanes), trials, side[:, None] * scanned
    )
    extra = [np.where(np.isnan(nearest), trials[:, 0], nearest)]
    edges = np.diff(np.isnan(scanned), axis=1)
    if edges.any():
        every, places = np.arange(len(trials)), edges.argmax(axis=1)
        flipped = np.isnan(scanned[every, places])
        good, bad = trials[every, places + flipped], trials[every, places + ~flipped]
        for _ in range(EDGE_HALVINGS):
            middle = (good + bad) / 2
            answered = np.isfinite(goal(middle, every))
            good, bad = np.where(answered, middle, good), np.where(answered, bad, middle)
        extra.append(good)
    more = np.column_stack(extra)
    trials, scanned = np.hstack([trials, more]), np.hstack([scanned, goal(more, np.arange(len(more))[:, None])])
    order = np.argsort(trials, axis=1)
    found = _crossing(goal, np.take_along_axis(trials, order, axis=1), np.take_along_axis(scanned, order, axis=1), size)
    return np.where(np.isnan(found) & (np.abs(distance) <= 1e-9 * size), nearest, found)
