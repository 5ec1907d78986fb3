"""Errors and observed orders, where one file has several methods or steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

from reportgen.analysis.core.outcome import Outcome
from reportgen.model.methods import Method
from reportgen.model.model import Kind
from reportgen.report.formatter import joined, method_in_words
from reportgen.report.quantities import read_by_solver
from reportgen.report.study import SCENARIO, ReportedStudy

ROUNDING_FLOOR = 1e-12  # A smaller error is rounding, and says nothing of the order.
ORDER_DECIMALS = 2


@dataclass(frozen=True)
class Rung:
    step: float
    error: float
    order: float | None  # Observed, from the rung before.


@dataclass(frozen=True)
class Ladder:
    """Runs that differ only in dt, coarsest first."""

    name: str
    method: Method
    rungs: tuple[Rung, ...]


def known_error(run: Outcome) -> float | None:
    error = run.accuracy.error
    return error if error is not None and math.isfinite(error) else None


def ladders(study: ReportedStudy) -> list[Ladder]:
    measured = [run for run in study.runs if run.model.method.has_step_error and known_error(run) is not None]
    if not measured or len({(run.model.method, run.settings.dt) for run in study.runs}) < 2:
        return []
    groups: dict[object, list[Outcome]] = {}
    for run in measured:
        groups.setdefault((run.model.method, _problem(run)), []).append(run)
    return [_ladder(study, runs) for runs in groups.values()]


def _problem(run: Outcome) -> object:
    """Equal for runs that solve the same equations from the same start."""
    model = run.model
    used = [model.quantities[name] for name in sorted(read_by_solver(model)) if name in model.quantities]
    return run.settings.span, *(run.values[each.name] if each.kind is Kind.CONSTANT else each.tree for each in used)


def _ladder(study: ReportedStudy, runs: list[Outcome]) -> Ladder:
    runs = sorted(runs, key=lambda run: -(run.settings.dt or 0))
    rungs: list[Rung] = []
    for run in runs:
        step, error = run.settings.dt or 0, run.accuracy.error or 0
        rungs.append(Rung(step, error, _order(rungs[-1], step, error) if rungs else None))

    keys = [key for key in runs[0].swept if key not in ("dt", "method")]
    if study.has_scenarios and len({run.scenario for run in runs}) == 1:
        keys.append(SCENARIO)
    method = runs[0].model.method
    return Ladder(
        joined(", ", study.run_name(runs[0], keys), method_in_words(method.name, study.say)), method, tuple(rungs)
    )


def _order(coarser: Rung, step: float, error: float) -> float | None:
    """The p for which the error goes as step ** p."""
    if step == coarser.step or min(error, coarser.error) < ROUNDING_FLOOR:
        return None
    return round(math.log(coarser.error / error) / math.log(coarser.step / step), ORDER_DECIMALS)


def finest_orders(study: ReportedStudy) -> dict[Method, float]:
    """For each method, the order between the finest steps of its first ladder that has one."""
    orders: dict[Method, float] = {}
    for ladder in ladders(study):
        if observed := [rung.order for rung in ladder.rungs if rung.order]:
            orders.setdefault(ladder.method, observed[-1])
    return orders
