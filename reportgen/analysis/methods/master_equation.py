"""Solving one run for its whole probability distribution: `master` and `fokker_planck`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from reportgen import limits
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.outcome import Histogram, Outcome, Remark
from reportgen.analysis.core.parameters import constants
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.methods import reactions
from reportgen.analysis.methods.deterministic import auto_curve
from reportgen.analysis.methods.replicates import histogram
from reportgen.analysis.results.evaluate import find_results
from reportgen.analysis.results.measures import OnRows
from reportgen.errors import refusal
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.formula.tree import COMPARISONS, Call, Name, Node, calls
from reportgen.model.model import Kind, Model
from reportgen.solvers.common import SolverError, Trouble
from reportgen.solvers.stochastic import state_space, uniformisation
from reportgen.text import Text

OF_THE_DISTRIBUTION = ("FINAL", "AT", "MEAN", "SD")
LOSS_WANTED, LOSS_TOLD, LOSS_WARNED, LOSS_REFUSED = 1e-9, 1e-11, 1e-5, 1e-2
KEPT = 1e-15


@dataclass(frozen=True)
class _Rows:
    """The states that hold probability at each time, and how much."""

    states: Array
    places: list[Array]
    chances: list[Array]
    lost: float


def check_formulas(model: Model) -> None:
    """A mean of exactly 0 is no extinction: a comparison belongs inside the function that takes the mean."""
    graph = dynamics_of(model).graph
    random = set(model.states)
    for name, quantity in model.quantities.items():
        node = quantity.measure
        if name in model.lags and not graph.leaves(quantity.tree).isdisjoint(model.states):
            cause = f"'{model.method}' knows the distribution at each time, not the paths that LAG needs."
            raise refusal(quantity.cell, cause, "Use the method 'gillespie', with replicates.")
        if quantity.kind is not Kind.RESULT or graph.leaves(quantity.tree).isdisjoint(random):
            continue
        compared = node is None and any(
            part.function in COMPARISONS and part.names & random for part in calls(quantity.tree)
        )
        if compared and quantity.own:
            cause = f"Under '{model.method}' a result is a mean, so comparing it does not give a chance."
            raise refusal(
                quantity.cell, cause, "Put the test inside, as in FINAL(I = 0), or use the method 'gillespie'."
            )
        if not node or node.function != "EQUILIBRIUM":
            random.add(name)


class _MeanCurve(Curve):
    """Formulas have their expected values."""

    rows: _Rows

    def outcomes(self, tree: Node, row: int) -> tuple[Array, Array]:
        assert self.steps is not None
        function = dynamics_of(self.model).program([tree]).on_arrays(self.values, 0)
        return function(self.steps[row], self.rows.states[:, self.rows.places[row]])[0], self.rows.chances[row]

    def at(self, trees: Sequence[Node], times: Array, lanes: Array) -> Array:
        assert self.steps is not None
        if dynamics_of(self.model).graph.leaves(*trees).isdisjoint(self.model.states):
            return super().at(trees, times, lanes)
        rows = np.broadcast_to(self.step_at(times), np.broadcast_shapes(np.shape(times), np.shape(lanes)))
        function = dynamics_of(self.model).program(trees).on_arrays(self.values, 0)
        means = [
            function(self.steps[row], self.rows.states[:, self.rows.places[row]]) @ self.rows.chances[row]
            for row in rows.flat
        ]
        return np.transpose(means).reshape(len(trees), *rows.shape)


class _MeanMeasures(OnRows):
    def holding(self, test: Node) -> tuple[Array, Array, Array]:
        """The test is put to the mean curve."""
        model, dynamics = self.curve.model, dynamics_of(self.curve.model)
        node = dynamics.graph.resolved(test)
        names = [name for name in sorted(node.names) if name in model.columns or name in dynamics.graph.definitions]
        means = self.curve.at([Name(name) for name in names], self.times, np.array(0))
        renamed = dynamics.program([node], names).on_arrays(self.curve.values, 0)
        return self.spells(renamed(self.times, means))


def _evolved(model: Model, timing: Timing, values: dict[str, Array], times: Array) -> _Rows:
    """Start from a box round the deterministic path, and enlarge it while probability leaks out."""
    flows = reactions.reactions_of(model, timing, values, 1)
    path = auto_curve(model, timing, values, 1, 1e-6).at(
        [Name(s) for s in model.states], np.linspace(*timing.span, 401), np.array(0)
    )
    path = np.where(np.isfinite(path), path, flows.initial)
    margin = 8 * np.sqrt(np.abs(path).max(axis=1)) + 20 * np.abs(flows.changes).max(axis=1)
    build = state_space.master_chain if model.method == "master" else state_space.diffusion_chain
    stops = [after for _, after in flows.stops.of_lane(0) if after < timing.end]
    stops += flows.windows[1:-1].tolist()
    rows = None
    while rows is None or rows.lost > LOSS_WANTED:
        try:
            chain = build(
                flows,
                0,
                timing.span,
                np.array([path.min(axis=1) - margin, path.max(axis=1) + margin]),
                limits.MASTER_STATES,
            )
        except SolverError as error:
            if rows is None or rows.lost > LOSS_REFUSED or error.trouble is not Trouble.TOO_MANY_STATES:
                raise
            break
        if rows is not None and np.array_equal(chain.states, rows.states):
            break  # Nothing was cut off: the loss is rounding.
        places, chances, stored, left = [], [], 0, 1.0
        for row in uniformisation.evolve(chain, times, flows.timing, stops, limits.MASTER_WORK):
            places.append(np.flatnonzero(row > KEPT).astype(np.int32))
            left, stored = float(row.sum()), stored + len(places[-1])
            chances.append(row[places[-1]] / (row[places[-1]].sum() or 1))
            if stored > limits.OUTPUT_CELLS:
                cause = f"The distribution at every row is past the limit of {limits.OUTPUT_CELLS:,} numbers."
                raise refusal(model.setting_cell("output_step", "method"), cause, "Take a larger output_step.")
        rows, margin = _Rows(chain.states, places, chances, max(0.0, 1 - left)), 3 * margin
    return rows


def _spread(values: Array, chances: Array) -> tuple[float, float, float, float]:
    if not np.isfinite(values).all():
        return np.nan, np.nan, np.nan, np.nan
    mean, order = float(values @ chances), np.argsort(values, kind="stable")
    low, high = values[order][np.minimum(np.searchsorted(np.cumsum(chances[order]), [0.05, 0.95]), len(order) - 1)]
    return mean, float(np.sqrt((values - mean) ** 2 @ chances)), float(low), float(high)


def _pooled(curve: _MeanCurve, name: str, rows: Array) -> Histogram:
    values, chances = zip(*(curve.outcomes(Name(name), row) for row in rows), strict=True)
    return histogram(np.concatenate(values), np.concatenate(chances), counts=name in curve.model.states)


@np.errstate(all="ignore")
def solve(model: Model, timing: Timing, inputs: dict[str, float], charted: frozenset[str]) -> Outcome:
    values = constants(model, inputs)
    times, rows = reactions.sample_times(model, timing, values), timing.rows()
    curve = _MeanCurve(model, timing, values, 1, None, times)
    try:
        curve.rows = _evolved(model, timing, values, times)
    except SolverError as error:
        raise reactions.failure(model, values, error) from None
    said = find_results(
        _MeanMeasures(curve, rows, joined=True), cache(lambda: auto_curve(model, timing, values, 1, 1e-10))
    )
    found = {name: float(value.flat[0]) for name, value in values.items() if not name.startswith("working ")}
    table = {"t": rows}
    outcome = Outcome(model, timing, inputs, found, table, [remark for _, remark in said])
    places = np.searchsorted(times, rows)
    graph = dynamics_of(model).graph
    for name in model.columns:
        if graph.leaves(Name(name)).isdisjoint(model.states):
            column = curve.of(Name(name))(rows, np.array(0))
            columns = np.array([column, 0 * column, column, column])
        else:
            columns = np.transpose([_spread(*curve.outcomes(Name(name), row)) for row in places])
            if name in model.states or name in charted:
                outcome.distribution[name] = _pooled(curve, name, places[-1:])
            if name in charted:
                outcome.over_time[name] = _pooled(
                    curve, name, places[rows >= timing.burn_in][:: max(1, len(rows) // 500)]
                )
        table |= dict(zip((name, f"{name}.sd", f"{name}.p05", f"{name}.p95"), finite_or_nan(columns), strict=True))
    for name in model.shown(Kind.RESULT):
        node = _measure_behind(model, name)
        if (
            node
            and node.function in ("FINAL", "AT")
            and np.isfinite(found[name])
            and graph.leaves(node).isdisjoint(model.lags)
        ):
            time = timing.end if node.function == "FINAL" else curve.constant(node.args[1])[0]
            _, sd, low, high = _spread(*curve.outcomes(node.args[0], int(curve.step_at(np.array(time)))))
            outcome.spread[name] = {"sd": sd, "p05": low, "p95": high, "answered": 1.0}
    last = curve.rows.states[:, curve.rows.places[-1]]
    gone = reactions.extinct(model, values, timing.end, last, np.zeros(last.shape[1], int))
    outcome.extinction = {name: float(flags @ curve.rows.chances[-1]) for name, flags in gone.items()}
    outcome.remarks += _remarks(model, curve.rows.lost)
    return outcome


def _measure_behind(model: Model, name: str) -> Call | None:
    tree = model.quantities[name].tree
    return model.quantities[tree.name].measure if isinstance(tree, Name) else None


def _remarks(model: Model, lost: float) -> list[Remark]:
    exact = (*OF_THE_DISTRIBUTION, "TOTAL", "EQUILIBRIUM", "REPRODUCTION_NUMBER")
    of_mean = {name for name, q in model.quantities.items() if q.measure and q.measure.function not in exact}
    names = tuple(name for name in model.shown(Kind.RESULT) if not of_mean.isdisjoint(model.reach([name])))
    remarks = (
        [Remark(Text("These results are of the mean curve, not means over paths: {names}.", names=names))]
        if names
        else []
    )
    if lost > LOSS_TOLD:
        text = Text(
            "A probability of {lost} left the states that were kept. The figures are of the rest.",
            lost=float(f"{lost:.2g}"),
        )
        remarks.append(Remark(text, is_warning=lost > LOSS_WARNED))
    return remarks
