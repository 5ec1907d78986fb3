"""Small scenario files, each written in one line."""

import csv
import io
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import reportgen

SIR = "model = sir ; N = 1000 ; I(0) = 1 ; beta = 0.3 ; gamma = 0.125 ; t_end = 200"
SIR_PEAK = 218.9715679082
FLOWS = "S -> I = a*S*I ; I -> R = b*I ; S(0) = 999 ; I(0) = 1 ; R(0) = 0 ; a = 0.001 ; b = 0.125"
COMMAND = [sys.executable, "-m", "reportgen"]


def as_csv(rows, header="value"):
    """`rows` is a table, a row a line, with two spaces or more between cells and "" for a blank one.

    A later row replaces an earlier one with the same key, so a test can start from a shared table.
    """
    if "\n" in rows:
        lines = [re.split(" {2,}", line.strip()) for line in rows.splitlines() if line.strip()]
        cells = {"name": header.split()} | {key: [cell.replace('""', "") for cell in rest] for key, *rest in lines}
    else:
        pairs = (row.strip().partition(" =")[::2] for row in rows.split(" ; "))
        cells = {"name": header.split()} | {key: list(map(str.strip, value.split("&"))) for key, value in pairs}
    text = io.StringIO()
    csv.writer(text).writerows([key, *rest] for key, rest in cells.items())
    return text.getvalue()


def write(path, rows, header="value"):
    path.write_text(as_csv(rows, header), "utf-8", newline="")
    return path


def run_bytes(content, name="plan.csv", **others):
    """`others` are further files, by their names without .csv."""
    with tempfile.TemporaryDirectory() as folder:
        for file, data in {name: content, **{f"{stem}.csv": text for stem, text in others.items()}}.items():
            Path(folder, file).write_bytes(data.encode() if isinstance(data, str) else data)
        return reportgen.run(Path(folder, name))


def run(rows, header="value", **others):
    return run_bytes(as_csv(rows, header), **others)


def values(rows, **others):
    return run(rows, **others).runs[0].values


def document(study):
    with tempfile.TemporaryDirectory() as folder:
        return json.loads(study.write(folder, formats="json")[0].read_bytes())


def refusal(rows, header="value", **others):
    with pytest.raises(reportgen.ScenarioError) as caught:
        run(rows, header, **others) if isinstance(rows, str) else run_bytes(rows, **others)
    return str(caught.value)


def lacking(text, words):
    return [word for word in words.split() if word not in text]


def command(*arguments, cwd=None, env=None):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=600
    )
