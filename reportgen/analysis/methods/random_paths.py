"""Solving a batch by a method that draws paths: gillespie, monte_carlo, tau_leap or langevin."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from reportgen import limits
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.outcome import Remark, Solved, warning
from reportgen.analysis.core.parameters import constants, of_lanes
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.core.trajectory import Curve, Sampled
from reportgen.analysis.methods import reactions
from reportgen.analysis.methods.deterministic import auto_curve
from reportgen.analysis.results.evaluate import find_results
from reportgen.analysis.results.measures import OnRows
from reportgen.errors import refusal
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.formula.to_python import Values
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Model
from reportgen.solvers.common import SolverError, round_step
from reportgen.solvers.stochastic import gillespie, langevin, tau_leap
from reportgen.text import Text

FINE_STEP, COARSE_STEP = 0.02, 0.2  # dt × the fastest rate.
SCOUTED_LANES = 12


def _scouted(model: Model, timing: Timing, values: Values, lanes: int) -> Curve:
    """The deterministic solution of a few of the lanes, to judge the work ahead by."""
    chosen = reactions.spaced_lanes(values, lanes, SCOUTED_LANES)
    return auto_curve(model, timing, of_lanes(values, chosen), len(chosen), 1e-4)


def prepared(model: Model, timing: Timing, given: Mapping[str, Any], lanes: int) -> tuple[Timing, list[Remark]]:
    """Refuse work that is past the limits, and choose Langevin's step."""
    values = constants(model, given)
    mean = _scouted(model, timing, values, lanes)
    if model.method in ("gillespie", "monte_carlo"):
        each = reactions.expected_events(mean)
        if each.mean() * lanes > limits.EVENTS or each.max() > limits.PATH_EVENTS:
            raise reactions.too_many_events(model, f"The runs would take about {each.mean() * lanes:.2g} events,")
    if model.method != "langevin":
        return timing, []
    times, scouts = np.tile(np.linspace(*timing.span, 41), mean.lanes), np.repeat(np.arange(mean.lanes), 41)
    states = mean.at([Name(state) for state in model.states], times, scouts)
    jacobians = np.nan_to_num(dynamics_of(model).jacobians(mean.values, scouts, times, states), posinf=0, neginf=0)
    fastest = float(np.abs(np.linalg.eigvals(jacobians)).max()) + 1e-300
    if timing.dt is None:
        timing = replace(timing, dt=round_step(min(FINE_STEP / fastest, timing.length / 1000, timing.output_step)))
    if timing.step_count > limits.FIXED_STEPS or timing.step_count * lanes > limits.TOTAL_STEPS:
        cause = f"'langevin' needs {timing.step_count:.3g} steps for each of {lanes:,} paths, which is past the limit."
        raise refusal(model.setting_cell("dt", "method"), cause, "Shorten the span, or take fewer replicates.")
    coarse = Text(
        "{cell}: dt = {dt} is coarse for rates this fast, and distorts the noise. Take {better} or less.",
        cell=model.setting_cell("dt").place,
        dt=timing.dt,
        better=round_step(2 * FINE_STEP / fastest) if fastest > 1e-200 else 0.0,
    )
    return timing, [warning("dt", coarse)] if min(timing.dt or 0, timing.output_step) * fastest > COARSE_STEP else []


def solve(model: Model, timing: Timing, given: Mapping[str, Any], lanes: int, stream: int) -> Solved:
    values = constants(model, given)
    times, seed = reactions.sample_times(model, timing, values), np.random.SeedSequence([timing.seed, stream])
    try:
        states = _simulate(model, timing, values, lanes, times, seed)
    except SolverError as error:
        raise reactions.failure(model, values, error) from None
    curve = Curve(model, timing, values, lanes, Sampled(times, states), times)
    remarks = find_results(
        _PathMeasures(curve, timing.rows(), joined=True), cache(lambda: auto_curve(model, timing, values, lanes, 1e-10))
    )
    rows, series = timing.rows(), model.columns[len(states) :]
    table = dict(
        zip(model.states, states if len(rows) == len(times) else states[..., times.searchsorted(rows)], strict=True)
    )
    table |= {name: finite_or_nan(column) for name, column in curve.table(series, rows).items()}
    extinct = reactions.extinct(model, values, timing.end, states[..., -1], np.arange(lanes))
    found = {name: value for name, value in curve.values.items() if not name.startswith("working ")}
    return Solved(lanes, found, table, remarks, {f"extinct {name}": flags for name, flags in extinct.items()})


def _simulate(
    model: Model, timing: Timing, values: Values, lanes: int, times: Array, seed: np.random.SeedSequence
) -> Array:
    flows = reactions.reactions_of(model, timing, values, lanes)
    if model.method == "langevin":
        return langevin.simulate(flows, times, seed, timing.dt or timing.output_step)
    if model.method == "tau_leap":
        leaves = dynamics_of(model).graph.leaves(*(flow.rate for flow in model.flows))
        read = np.array([state in leaves for state in model.states])
        return tau_leap.simulate(flows, times, seed, timing.dt or np.inf, read, limits.FIXED_STEPS + len(times))
    most = (limits.EVENTS, limits.PATH_EVENTS)
    return gillespie.simulate(flows, times, seed, mean_wait=model.method == "monte_carlo", most=most)


class _PathMeasures(OnRows):
    def measure(self, node: Any) -> Array:
        counted = self._events_of(node.args[0]) if node.function == "TOTAL" else None
        return super().measure(node) if counted is None else counted

    def _events_of(self, tree: Node) -> Array | None:
        """The total of a flow is the number of its events, where the change in the states tells that."""
        model = self.curve.model
        places = [place for place, flow in enumerate(model.flows) if flow.rate == tree]
        if not places:
            return None
        changes, unit = reactions.changes_of(model), np.eye(len(model.flows))[places[0]]
        weights = np.linalg.lstsq(changes.T, unit, rcond=None)[0]
        if not np.allclose(changes.T @ weights, unit):
            return None
        moved = [
            self.at(Name(state), self.timing.end) - self.at(Name(state), self.timing.start) for state in model.states
        ]
        return np.asarray(np.round(weights @ np.array(moved), 6) + 0.0)
