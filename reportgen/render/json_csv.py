"""JSON and CSV."""

from __future__ import annotations

import codecs
import json
import math
from datetime import datetime
from typing import Any

import numpy as np

from reportgen.language import Language
from reportgen.report.document.data import (
    DiagramData,
    FlatTables,
    FutureObservations,
    Row,
    RunData,
    SteadyState,
    StudyData,
)

JSON_FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_json(study: StudyData) -> bytes:
    """A run at a time, since Python's lists of floats take four times the memory of their text."""
    words = {"title": study.title, "answer": study.answer, "warnings": study.warnings, "notes": study.notes}
    diagrams = {"diagrams": [_diagram(each) for each in study.diagrams]} if study.diagrams else {}
    opening = _dumped({"format": JSON_FORMAT, **words, **diagrams})
    runs = b",\n".join(_dumped(_run(run)) for run in study.runs)
    return opening.removesuffix(b"}") + b', "runs": [\n' + runs + b"\n]}\n"


def _diagram(diagram: DiagramData) -> dict[str, object]:
    points = [point._asdict() for point in diagram.points]
    return {
        "input": diagram.varied,
        "range": diagram.span,
        "runs": diagram.runs,
        "bifurcations": points,
        "notes": diagram.notes,
    }


def _run(run: RunData) -> dict[str, object]:
    fields: dict[str, object] = {
        "scenario": run.scenario,
        "swept": run.swept,
        "method": run.method,
        "values": run.values,
    }
    if run.failure:
        fields["failure"] = run.failure
    if run.spread:
        fields["spread"] = run.spread
    if run.equilibria is not None:
        fields["equilibria"] = [_steady_state(each) for each in run.equilibria]
    if run.distribution is not None:
        fields["distribution"] = {
            name: {"value": each.values, "probability": each.probabilities} for name, each in run.distribution.items()
        }
    if run.forecast:
        as_of = run.forecast.as_of
        fields["as_of"] = _date(as_of) if isinstance(as_of, datetime) else as_of
        fields["forecast"] = {name: _future(each) for name, each in run.forecast.series.items()}
    fields["table"] = run.table
    return fields


def _future(future: FutureObservations) -> dict[str, object]:
    dates = {} if future.dates is None else {"date": [moment and _date(moment) for moment in future.dates]}
    return {"t": future.times, **dates, **future.quantiles}


def _date(moment: datetime) -> str:
    """With its time of day, unless that is midnight."""
    return moment.isoformat().removesuffix("T00:00:00")


def _steady_state(steady: SteadyState) -> dict[str, object]:
    return {
        "state": steady.state,
        "stability": steady.stability,
        "period": steady.period,
        "eigenvalues": [[value.real, value.imag] for value in steady.eigenvalues],
    }


def _dumped(value: object) -> bytes:
    return json.dumps(_plain(value), ensure_ascii=False, allow_nan=False).encode()


def _plain(value: object) -> object:
    """With lists for arrays, and None for what is not a finite number."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_csv(tables: FlatTables, language: Language) -> list[bytes]:
    """The summary, and the tables of all runs, as that language's Excel opens them by double-click."""
    import pandas as pd

    def encoded(frame: pd.DataFrame) -> bytes:
        mark = language.decimal_mark
        separator = ";" if mark == "," else ","
        text = frame.to_csv(index=False, sep=separator, decimal=mark, lineterminator="\r\n", float_format="%.15g")
        return codecs.BOM_UTF8 + text.encode()

    summary = pd.DataFrame([_with_text_kept(row) for row in tables.summary])
    every_run = pd.concat(pd.DataFrame(_with_text_kept(run.keys) | run.columns) for run in tables.runs)
    return [encoded(summary), encoded(every_run)]


def _with_text_kept(row: Row) -> dict[str, Any]:
    """A spreadsheet would calculate a scenario that is named =A1."""
    return {
        heading: f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        for heading, value in row.items()
    }
