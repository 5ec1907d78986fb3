"""Errors and observed orders, where one file has several methods or steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

from reportgen.analysis.core.outcome import Outcome
from reportgen.model.model import Kind
from reportgen.report.document.sections import Table, Value
from reportgen.report.formatter import Voice
from reportgen.text import Text

ROUNDING_FLOOR = 1e-12
MOST_ROWS = 60


@dataclass(frozen=True)
class Ladder:
    """Runs that differ only in dt, coarsest first."""

    name: str
    method: str
    steps: tuple[float, ...]
    errors: tuple[float, ...]

    def order(self, rung: int) -> float | None:
        if (
            not rung
            or self.steps[rung - 1] == self.steps[rung]
            or min(self.errors[rung - 1 : rung + 1]) < ROUNDING_FLOOR
        ):
            return None
        gain = math.log(self.errors[rung - 1] / self.errors[rung])
        return round(gain / math.log(self.steps[rung - 1] / self.steps[rung]), 2)


def _problem(run: Outcome) -> object:
    """Equal for runs that solve the same equations from the same start."""
    model = run.model
    used = sorted(
        model.reach([*(name for rate in model.rates for name in rate.names), *(f"{s}(0)" for s in model.states)])
    )
    quantities = [model.quantities[name] for name in used if name in model.quantities]
    return run.settings.span, *(run.values[q.name] if q.kind is Kind.CONSTANT else q.tree for q in quantities)


def ladders(voice: Voice) -> list[Ladder]:
    if len({(run.model.method.name, run.settings.dt) for run in voice.runs}) < 2:
        return []
    groups: dict[object, list[Outcome]] = {}
    for run in voice.runs:
        if run.model.method.has_step_error and run.accuracy.error is not None and math.isfinite(run.accuracy.error):
            groups.setdefault((run.model.method.name, _problem(run)), []).append(run)
    found = []
    for runs in groups.values():
        runs.sort(key=lambda run: -(run.settings.dt or 0))
        keys = [key for key in runs[0].swept if key not in ("dt", "method")]
        keys += ["scenario"] * (voice.has_scenarios and len({run.scenario for run in runs}) == 1)
        method = runs[0].model.method.name
        name = ", ".join(filter(None, [voice.run_name(runs[0], keys), method]))
        found.append(
            Ladder(
                name,
                method,
                tuple(run.settings.dt or 0 for run in runs),
                tuple(run.accuracy.error or 0 for run in runs),
            )
        )
    return found


def observed_orders(voice: Voice) -> tuple[str, ...]:
    """For each method, the order between its finest steps."""
    orders: dict[str, float] = {}
    for ladder in reversed(ladders(voice)):
        if found := [order for rung in range(len(ladder.steps)) if (order := ladder.order(rung))]:
            orders[ladder.method] = found[-1]
    return tuple(f"{method} {voice.say.number(order, 2)}" for method, order in sorted(orders.items()))


def convergence_table(voice: Voice) -> Table | None:
    say, rows = voice.say, []
    for ladder in ladders(voice):
        for rung, (step, error) in enumerate(zip(ladder.steps, ladder.errors, strict=True)):
            order = Value("") if (found := ladder.order(rung)) is None else Value(say.number(found, 3), found)
            rows.append((Value(ladder.name), Value(say.number(step), step), Value(say.number(error, 3), error), order))
    header = (Text("Run"), Text("Step, dt"), Text("Greatest error"), Text("Observed order"))
    notes = [
        Text(
            "The error is the greatest distance of any state from its 'auto' solution, as a share of that "
            "state's range."
        )
    ]
    notes += [Text("The order compares each step with the one above it.")] * any(row[-1].text for row in rows)
    if len(rows) > MOST_ROWS:
        notes.append(Text("The first {shown} of {count} rows are shown.", shown=MOST_ROWS, count=len(rows)))
    table = Table(
        say(Text("Error against step")),
        tuple(map(say, header)),
        tuple(rows[:MOST_ROWS]),
        note=" ".join(map(say, notes)),
    )
    return table if rows else None
