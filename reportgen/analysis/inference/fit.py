"""FIT: least squares against observations, with standard errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from reportgen.analysis.core.integrate import step_tolerance
from reportgen.analysis.core.outcome import Fit, Remark, warning
from reportgen.analysis.core.parameters import bounds_of, constants
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.methods.deterministic import quick_curve, solve
from reportgen.analysis.results.evaluate import find_results
from reportgen.analysis.results.measures import Continuous
from reportgen.errors import refusal
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Name
from reportgen.model.model import Kind, Model
from reportgen.solvers.common import EPSILON, SolverError
from reportgen.text import Text

NUDGE = 1e-5
SCOUTS, RESTARTS = 200, 3
UNDETERMINED = 1e-7  # Relative singular value.
FORMULA_NOISE = 100 * EPSILON  # The relative rounding error of a closed form or a fixed step.
MOST_NOISE = 1e-4  # Nudged runs take nearly the same steps, so most of a loose solver's error cancels between them.
UNSEEN_SHARE = 1e-3  # A quantity has no standard error if more of its slope than this lies where the data are blind.
ENTANGLED = 0.99
VAGUE = 0.5  # A standard error this share of the value.


class _Problem:
    def __init__(self, model: Model, timing: Timing, given: Mapping[str, Any]) -> None:
        self.model, self.timing, self.given = model, timing, given
        requests, values = model.requests(["FIT"]), constants(model, given)
        self.names = tuple(requests)
        ranges = []
        for name, request in requests.items():
            least, most = bounds_of(name, values)
            low, high = [evaluate(arg, values) for arg in request.args[1:]] or (least, most)
            ranges.append((float(np.maximum(low, least)), float(np.minimum(high, most))))
        self.low, self.high = np.array(ranges).T
        self.guess = np.clip([float(values[name]) for name in self.names], self.low, self.high)
        self.sizes = np.where(self.guess == 0, 1, np.abs(self.guess))
        self.data = np.concatenate([observed.values for observed in model.observed])
        self.needs_results = any(
            q.kind is Kind.RESULT
            for n, q in model.quantities.items()
            if n in model.reach(o.series for o in model.observed)
        )

    def inputs(self, points: Array) -> dict[str, Any]:
        return {**self.given, **dict(zip(self.names, points.T, strict=True))}

    def predicted(self, points: Array) -> Array:
        """A row for each row of parameters."""
        try:
            curve = quick_curve(self.model, self.timing, constants(self.model, self.inputs(points)), len(points))
        except SolverError:
            return np.full((len(points), len(self.data)), np.nan)
        if self.needs_results:
            find_results(Continuous(curve), lambda: curve, [observed.series for observed in self.model.observed])
        lanes = np.arange(len(points))[:, None]
        return np.hstack(
            [curve.of(Name(o.series))(np.clip(o.times, *self.timing.span), lanes) for o in self.model.observed]
        )

    def residuals(self, point: Array) -> Array:
        # A trial that cannot be solved is merely a very bad one.
        worst = 1e6 * (np.abs(self.data).max() + 1e-300) * len(self.data)
        return np.asarray(
            np.nan_to_num(self.predicted(point[None])[0] - self.data, nan=worst, posinf=1e150, neginf=-1e150).clip(
                -1e150, 1e150
            )
        )

    def either_side(self, point: Array, nudges: Array) -> tuple[Array, Array]:
        """Rows of parameters a nudge above, then below, and the distance between each pair."""
        above, below = np.minimum(point + np.diag(nudges), self.high), np.maximum(point - np.diag(nudges), self.low)
        return np.vstack([above, below]), np.diagonal(above - below)

    def differences(self, point: Array, nudges: Array) -> Array:
        """(observations, parameters): the slopes of the predictions, by central differences."""
        points, widths = self.either_side(point, nudges)
        above, below = np.split(self.predicted(points), 2)
        return np.asarray(np.nan_to_num((above - below).T / widths, posinf=0, neginf=0).clip(-1e150, 1e150))

    def jacobian(self, point: Array) -> Array:
        return self.differences(point, NUDGE * np.maximum(np.abs(point), 1e-6 * self.sizes))

    def telling_nudges(self, point: Array, predicted: Array) -> Array:
        """Nudges whose effect stands clear of rounding. A share of its own value will not do for a parameter near 0."""
        widest = np.maximum(np.abs(point), self.sizes)
        effects = np.linalg.norm(self.differences(point, NUDGE * widest), axis=0)
        doubling = np.linalg.norm(predicted) / effects  # The change in each that would double the predictions.
        return np.asarray(NUDGE * np.maximum(np.abs(point), np.where(doubling > 0, np.fmin(widest, doubling), widest)))

    def descend(self, start: Array, scale: Any) -> Any:
        # SciPy's test on the gradient is absolute, so the residuals are put in units of the data.
        unit = np.abs(self.data).max() or 1.0
        return least_squares(
            lambda point: self.residuals(point) / unit,
            start,
            lambda point: self.jacobian(point) / unit,
            (self.low, self.high),
            x_scale=scale,
            ftol=1e-12 if self.model.states else 1e-15,
            xtol=1e-11 if self.model.states else 1e-14,
            gtol=1e-15,
            max_nfev=150 if self.model.states else 3000,
        )

    def other_starts(self) -> Array:
        """The best few of a scatter round the guess, in case the guess lies on a plateau or by a false minimum."""
        random = np.random.default_rng(0)
        shape = (SCOUTS, len(self.names))
        points = np.where(
            self.guess == 0, random.normal(size=shape), self.guess * 10 ** random.uniform(-1.3, 1.3, shape)
        )
        bounded = np.isfinite(self.high - self.low)
        points[::2, bounded] = random.uniform(self.low[bounded], self.high[bounded], (len(points[::2]), bounded.sum()))
        points = np.clip(points, self.low, self.high)
        costs = np.nan_to_num(((self.predicted(points) - self.data) ** 2).sum(axis=1), nan=np.inf)
        return np.asarray(points[np.argsort(costs)[:RESTARTS]])


def check_observations(model: Model, timing: Timing) -> None:
    fitted = model.requests(["FIT"])
    slack = 1e-9 * timing.length
    for observed in model.observed if fitted else ():
        for time, cell in zip(observed.times, observed.cells, strict=True):
            if not timing.start - slack <= time <= timing.end + slack:
                cause = (
                    f"This observation is at t = {time:.6g}, outside the run ({timing.start:.6g} to {timing.end:.6g})."
                )
                raise refusal(cell, cause, "Change t_start, t_end or start_date so that the run covers the data.")
    count = sum(len(observed.times) for observed in model.observed)
    if count < len(fitted):
        raise refusal(
            model.setting_cell("data"),
            f"{count} observations cannot fit {len(fitted)} parameters.",
            "Fit fewer, or add data.",
        )


@np.errstate(all="ignore")
def fit(model: Model, timing: Timing, given: Mapping[str, Any]) -> tuple[dict[str, float], Fit, list[Remark]]:
    problem = _Problem(model, timing, given)
    best = problem.descend(problem.guess, problem.sizes)
    for start in [problem.guess, *problem.other_starts()]:
        # Of equal fits, such as two exponentials that swap places, the one reached from the guess is kept.
        if (other := problem.descend(start, "jac")).cost < best.cost * (1 - 1e-6) - 1e-26:
            best = other
    best = min(best, problem.descend(best.x, "jac"), key=lambda result: result.cost)
    predicted = problem.predicted(best.x[None])[0]
    if not np.isfinite(predicted).all():
        cause = "The model has no value at some of the observations, for the guess or any value tried."
        raise refusal(model.cell_of(problem.names[0]), cause, "Give FIT a better guess.")
    spare = len(problem.data) - len(problem.names)
    deviation = float(np.sqrt(((predicted - problem.data) ** 2).sum() / spare)) if spare else np.nan
    sensitivity = _sensitivity(problem, best.x, predicted)
    errors = _standard_errors(problem, best.x, sensitivity, deviation)
    ends = np.cumsum([len(observed.times) for observed in model.observed])[:-1]
    found = dict(zip(problem.names, best.x.tolist(), strict=True))
    remarks = [*_doubts(problem, best.x, sensitivity.factors, errors)]
    if best.status == 0 and not remarks:
        remarks.append(warning("", Text("The fit had not settled when it was stopped. Give FIT better guesses.")))
    return found, Fit(errors, problem.names, tuple(np.split(predicted, ends)), deviation), remarks


@dataclass(frozen=True)
class _Sensitivity:
    """What the data say of each direction in the space of parameters. Matrices have a row a parameter."""

    nudges: Array
    effects: Array  # How far a unit of each parameter moves the predictions.
    factors: Array  # Columns L, such that the covariance is σ² L Lᵀ.
    blind: Array  # Orthonormal columns, in units of equal effect: the directions of which the data say nothing.

    def is_blind_to(self, slopes: Array) -> bool:
        is_idle = self.effects == 0
        if slopes[is_idle].any():
            return True
        scaled = slopes / np.where(is_idle, 1, self.effects)
        return bool(np.linalg.norm(scaled @ self.blind) > UNSEEN_SHARE * np.linalg.norm(scaled))


def _sensitivity(problem: _Problem, point: Array, predicted: Array) -> _Sensitivity:
    """A direction is known only if its singular value exceeds what the predictions' own error could fake.

    That error is bounded from the solver's tolerance, not measured, so no processor's rounding decides.
    """
    nudges = problem.telling_nudges(point, predicted)
    jacobian = problem.differences(point, nudges)
    effects = np.linalg.norm(jacobian, axis=0)
    units = np.where(effects > 0, effects, 1)
    is_adaptive = problem.model.states and problem.model.method == "auto"
    accuracy = step_tolerance(problem.timing) if is_adaptive else FORMULA_NOISE
    column_noise = np.minimum(accuracy * np.linalg.norm(predicted) / (nudges * units), MOST_NOISE)
    _, singular, directions = np.linalg.svd(jacobian / units, full_matrices=False)
    known = singular > np.maximum(UNDETERMINED * singular[0], np.linalg.norm(directions * column_noise, axis=1))
    factors = directions[known] / singular[known, None] / units
    return _Sensitivity(nudges, effects, factors.T, directions[~known].T)


def _standard_errors(problem: _Problem, point: Array, sensitivity: _Sensitivity, deviation: float) -> dict[str, float]:
    """Of the parameters, and by their slopes of every constant and result that follows from them."""
    points, widths = problem.either_side(point, sensitivity.nudges)
    names = problem.model.shown(Kind.CONSTANT, Kind.RESULT)
    values = solve(problem.model, problem.timing, problem.inputs(points), names).values
    errors = {}
    for name in names:
        above, below = np.split(np.broadcast_to(values[name], len(points)), 2)
        slopes = (above - below) / widths
        if sensitivity.is_blind_to(slopes):
            errors[name] = np.nan
        elif slopes.any():
            errors[name] = deviation * float(np.linalg.norm(slopes @ sensitivity.factors))
    return errors


def _doubts(problem: _Problem, point: Array, factors: Array, errors: dict[str, float]) -> Iterator[Remark]:
    names, model = problem.names, problem.model
    directions = factors / np.linalg.norm(factors, axis=1, keepdims=True)
    tied = np.abs(directions @ directions.T - np.eye(len(names))) > ENTANGLED
    sizes = np.array([errors.get(name, np.nan) for name in names])
    vague = sizes > VAGUE * np.abs(point)
    doubtful = np.isnan(sizes) | (vague & tied.any(axis=1)) | tied[vague].any(axis=0)
    listed = tuple(name for name, is_doubtful in zip(names, doubtful, strict=True) if is_doubtful)
    cell = model.cell_of((listed or names)[0]).place
    if len(listed) > 1:
        text = Text(
            "{cell}: the data cannot tell {names} apart: other values fit about as well. Fix one of them, or add data.",
            cell=cell,
            names=listed,
        )
        yield warning("", text)
    elif listed:
        yield warning(
            "",
            Text("{cell}: the data do not determine {name}. Give it a value, or add data.", cell=cell, name=listed[0]),
        )
    margin = 1e-6 * np.maximum(np.abs(point), np.abs(problem.guess))
    for place in np.flatnonzero((point - problem.low <= margin) | (problem.high - point <= margin)):
        text = Text(
            "{cell}: the fit of {name} ends on a bound of its range, so its standard error means little.",
            cell=model.cell_of(names[place]).place,
            name=names[place],
        )
        yield warning(names[place], text)
