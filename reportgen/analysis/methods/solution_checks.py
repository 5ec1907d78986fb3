"""What a reader should be told about a deterministic solution."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.integrate import Checked
from reportgen.analysis.core.outcome import Remark, warning
from reportgen.analysis.core.parameters import bounds_of, state_bounds
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.results.sliding_mode import flickering_results
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.model.model import Kind, Model
from reportgen.solvers.ode.dense_output import Piecewise
from reportgen.solvers.ode.step_control import FOLLOWED_TO
from reportgen.text import Text

Found = Iterator[tuple[int, Remark]]

COARSE = 0.01
NOISE = 1e-8
ONE_IN_THE_WORLD = 1e-10


def _firsts(wrong: Array, lanes: Array) -> Iterator[tuple[int, int]]:
    """Each lane in which `wrong` holds, and the first place at which it does."""
    places = np.flatnonzero(wrong)
    found, first = np.unique(lanes[places], return_index=True)
    return zip(found.tolist(), places[first].tolist(), strict=True)


def out_of_range(curve: Curve, solution: Piecewise) -> Found:
    model = curve.model
    lower, upper = state_bounds(model, curve.values, curve.lanes)
    firsts = np.flatnonzero(np.append(True, np.diff(solution.lanes)))
    for state, values, low, high in zip(model.states, solution.terms[0], lower, upper, strict=True):
        slack = NOISE * np.maximum.reduceat(np.abs(values), firsts)
        outside = (values < (low - slack)[solution.lanes]) | (values > (high + slack)[solution.lanes])
        for lane, place in _firsts(outside, solution.lanes):
            times = np.linspace(solution.starts[max(place - 1, firsts[lane])], solution.starts[place], 1001)
            fine = curve.of(Name(state))(times, np.array(lane))
            time = float(times[np.argmax((fine < low[lane]) | (fine > high[lane]))])
            yield lane, _left_range(model, state, time, negative=low[lane] == 0 and values[place] < 0)
    for name in model.shown(Kind.SERIES):
        low, high = (np.broadcast_to(end, curve.lanes)[solution.lanes] for end in bounds_of(name, curve.values))
        if np.isfinite(low).any() or np.isfinite(high).any():
            values = curve.of(Name(name))(solution.starts, solution.lanes)
            for lane, place in _firsts((values < low - 1e-12) | (values > high + 1e-12), solution.lanes):
                yield (
                    lane,
                    _left_range(model, name, float(solution.starts[place]), negative=values[place] < low[place] == 0),
                )


def _left_range(model: Model, name: str, time: float, *, negative: bool) -> Remark:
    cell = model.cell_of(name).place
    if negative:
        text = Text(
            "{cell}: {name} turns negative by t = {time}. Check what lowers it.", cell=cell, name=name, time=time
        )
    else:
        text = Text(
            "{cell}: {name} leaves its allowed range by t = {time}. Check its rates.", cell=cell, name=name, time=time
        )
    return warning(name, text)


def accuracy(curve: Curve, checked: Checked) -> Found:
    for lane in np.flatnonzero(np.isfinite(checked.doubtful_from)).tolist():
        text = Text(
            "From about t = {time} the solution is so sensitive that its digits cannot be trusted, as in a chaotic "
            "system. Shorten the span, or rely only on averages.",
            time=float(f"{checked.doubtful_from[lane]:.2g}"),
        )
        yield lane, warning("", text)
    for lane in np.flatnonzero(np.isfinite(checked.solved.slides_from)).tolist():
        text = Text(
            "From t = {time} a rule holds the run on its own threshold, switching on and off without end. The states "
            "follow the average of its two sides; series that read the rule flicker.",
            time=float(checked.solved.slides_from[lane]),
        )
        yield lane, Remark(text)
        for name in flickering_results(curve.model):
            text = Text(
                "{cell}: {name} reads a rule that is switching without end, so its value is arbitrary. Use MEAN.",
                cell=curve.model.cell_of(name).place,
                name=name,
            )
            yield lane, warning(name, text)
    yield from _lost_states(curve, checked.solved.solution)


def _lost_states(curve: Curve, solution: Piecewise) -> Found:
    """A state that has sunk out of sight may be due to come back, and when cannot be known."""
    sizes = np.abs(solution.terms[0])
    sunk = (sizes < FOLLOWED_TO) & (np.roll(sizes, 1, axis=1) > sizes) & (np.roll(sizes, 1, axis=1) < 1e-150)
    sunk &= np.append(False, np.diff(solution.lanes) == 0)
    for place in np.flatnonzero(sunk.any(axis=1)).tolist():
        since = np.full(curve.lanes, np.inf)
        np.minimum.at(since, solution.lanes[sunk[place]], solution.starts[sunk[place]])
        dynamics, state = dynamics_of(curve.model), curve.model.states[place]
        growth = curve.of(dynamics.jacobian[place * (len(sizes) + 1)])(solution.starts, solution.lanes)
        for lane, _ in _firsts(
            (growth > 0) & (sizes[place] < FOLLOWED_TO) & (solution.starts > since[solution.lanes]), solution.lanes
        ):
            text = Text(
                "{name} falls below 1e-200 near t = {time} and is later able to grow again. It cannot be followed "
                "that low, so whether and when it returns is not to be trusted.",
                name=state,
                time=float(since[lane]),
            )
            yield lane, warning(state, text)


def coarse_step(curve: Curve, errors: Array) -> Found:
    """`errors` is (states, lanes), as shares of each state's range."""
    model = curve.model
    for lane in np.flatnonzero(errors.max(axis=0) > COARSE).tolist():
        text = Text(
            "{cell}: with dt = {dt}, {method} is off by up to {percent}% of the range of {name}. Take a smaller dt, "
            "or use the method 'auto'.",
            cell=model.setting_cell("dt", "method").place,
            dt=curve.timing.dt,
            method=model.method,
            percent=float(f"{100 * errors[:, lane].max():.2g}"),
            name=model.states[int(errors[:, lane].argmax())],
        )
        yield lane, warning(model.method, text)


def below_one_individual(curve: Curve, solution: Piecewise) -> Found:
    model = curve.model
    places = [model.states.index(state) for state in model.infected]
    if not places:
        return
    unit = " ".join(str(model.description_of(name).unit) for name in model.listed + model.states).lower()
    person = 1e-6 if re.search("million|millon|milion", unit) else 1e-3 if re.search(r"thousand|\bmil", unit) else 1.0
    firsts = np.flatnonzero(np.append(True, np.diff(solution.lanes)))
    shares = solution.terms[0][:, firsts].sum(axis=0) <= 1.001
    threshold = np.where(
        shares, 1 / curve.values["N"] if np.all(curve.values.get("N", 0) > 1) else ONE_IN_THE_WORLD, person
    )
    infected = solution.terms[0][places].sum(axis=0)
    above = infected >= threshold[solution.lanes]
    returns = np.append(False, above[1:] & ~above[:-1] & (np.diff(solution.lanes) == 0))
    for lane, place in _firsts(returns, solution.lanes):
        seen = np.flatnonzero(above[firsts[lane] : place])
        if len(seen):
            lowest = firsts[lane] + seen[0] + int(infected[firsts[lane] + seen[0] : place].argmin())
            near = np.linspace(solution.starts[lowest - 1], solution.starts[lowest + 1], 201)
            text = Text(
                "{name} falls to {lowest}, below one individual, and later recovers. A real infection would have died "
                "out, so the later waves need new cases from outside.",
                name=" + ".join(model.infected),
                lowest=float(f"{solution(near, np.array(lane))[places].sum(axis=0).min():.2g}"),
            )
            yield lane, Remark(text)
