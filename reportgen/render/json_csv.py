"""JSON and CSV."""

from __future__ import annotations

import codecs
import json
import math
from typing import Any

import numpy as np

from reportgen.analysis.study import SolvedStudy
from reportgen.language import Language
from reportgen.report import data

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(study: SolvedStudy) -> bytes:
    document = data.document(study)
    runs = document.pop("runs")

    def dumped(value: Any) -> bytes:
        return json.dumps(_plain(value), ensure_ascii=False, allow_nan=False).encode()

    # A run at a time, since Python's lists of floats take four times the memory of their text.
    return dumped(document)[:-1] + b', "runs": [\n' + b",\n".join(map(dumped, runs)) + b"\n]}\n"


def _as_text(value: Any) -> Any:
    """A spreadsheet would calculate a scenario that is named =A1."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def as_csv(study: SolvedStudy, language: Language) -> dict[str, bytes]:
    """The summary and the tables of all runs, as that language's Excel opens them by double-click."""
    import pandas as pd

    mark = language.decimal_mark
    style: dict[str, Any] = {
        "index": False,
        "sep": ";" if mark == "," else ",",
        "decimal": mark,
        "lineterminator": "\r\n",
    }
    summary = pd.DataFrame(data.summary_rows(study))
    tables = []
    for run in study.runs:
        table = pd.DataFrame(data.table_columns(run))
        for column, (key, value) in enumerate({summary.columns[0]: run.scenario, **run.swept}.items()):
            table.insert(column, key if key not in table else f"({key})", _as_text(value))
        tables.append(table)
    texts = summary.select_dtypes(exclude="number").columns
    summary[texts] = summary[texts].map(_as_text)
    frames = {"summary": summary, "table": pd.concat(tables)}
    return {
        name: codecs.BOM_UTF8 + frame.to_csv(float_format="%.15g", **style).encode() for name, frame in frames.items()
    }
