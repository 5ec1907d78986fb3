"""A study's numbers as plain data: for JSON, for CSV and for the Python API."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.formula.functions import Array
from reportgen.language import ENGLISH
from reportgen.model.model import Kind
from reportgen.report.formatter import Voice
from reportgen.report.prose.remarks import notes_of, warnings_of
from reportgen.text import Text

JSON_FORMAT = 1
MOST_RUNS_WITH_EQUILIBRIA = 200


def values_of(run: Outcome) -> dict[str, float]:
    return {name: run.values[name] for name in run.model.shown(Kind.CONSTANT, Kind.RESULT)}


def spread_of(run: Outcome) -> dict[str, dict[str, float]]:
    spread = {name: asdict(each) for name, each in run.spread.items()}
    spread |= {name: {"se": error} for name, error in run.standard_errors.items()}
    return {name: spread[name] for name in run.model.listed if name in spread}


def flat_table(run: Outcome) -> dict[str, Array]:
    """The table, with the three columns of its band after each mean."""
    flat = {}
    for name, column in run.table.items():
        flat[name] = column
        if name in run.bands:
            flat |= {f"{name}.{part}": values for part, values in vars(run.bands[name]).items()}
    return flat


def _free(heading: str, taken: Any) -> str:
    """Our own columns give way to the user's names."""
    return f"({heading})" if heading in taken else heading


def summary_rows(study: SolvedStudy) -> list[dict[str, Any]]:
    taken = {name for scenario in study.plan.scenarios for name in scenario.entries}
    scenario, rows = _free("scenario", taken), []
    for run in study.runs:
        spread = {f"{name}.{part}": value for name, parts in spread_of(run).items() for part, value in parts.items()}
        rows.append({scenario: run.scenario, **run.swept, **values_of(run), **spread})
    return rows


def table_columns(run: Outcome) -> dict[str, Any]:
    calendar, times = run.model.calendar, run.table["t"]
    dates = {_free("date", run.table): [calendar.moment_of(time) for time in times.tolist()]} if calendar.start else {}
    return {"t": times, **dates, **flat_table(run)}


def document(study: SolvedStudy) -> dict[str, Any]:
    """Always in English, so that a program can rely on it."""
    voice, steady = Voice(study, ENGLISH), range(min(len(study.runs), MOST_RUNS_WITH_EQUILIBRIA))
    notes = notes_of(voice, steady)
    if len(steady) < len(study.runs):
        notes.append(
            ENGLISH(
                Text(
                    "Steady states are listed for {shown} of the {count} runs.",
                    shown=len(steady),
                    count=len(study.runs),
                )
            )
        )
    runs = [_run(study, place, place in steady) for place in range(len(study.runs))]
    return {
        "format": JSON_FORMAT,
        "title": study.plan.title,
        "warnings": warnings_of(voice),
        "notes": notes,
        "runs": runs,
    }


def _run(study: SolvedStudy, place: int, with_equilibria: bool) -> dict[str, Any]:
    run = study.runs[place]
    found: dict[str, Any] = {
        "scenario": run.scenario,
        "swept": run.swept,
        "method": run.model.method.name,
        "values": values_of(run),
    }
    if spread := spread_of(run):
        found["spread"] = spread
    if with_equilibria:
        found["equilibria"] = [
            {
                "state": each.state,
                "stability": each.stability,
                "period": each.period,
                "eigenvalues": [[value.real, value.imag] for value in each.eigenvalues],
            }
            for each in study.equilibria(place)[0]
        ]
    if run.distribution:
        found["distribution"] = {
            name: {"value": each.values, "probability": each.shares} for name, each in run.distribution.at_end.items()
        }
    return found | {"table": flat_table(run)}
