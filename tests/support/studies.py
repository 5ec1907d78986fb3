"""Scenarios written as the tables that a user would write, and short ways to run them.

A table has a row a line, with two spaces or more between cells and "" for a blank one. Its header is `name  value`,
unless it has a `name` row of its own. The header is row 1, so the first value is in B2.

Each function here takes one table or several. A row replaces an earlier one with the same key, where that one stands,
and other rows are added at the end. So `run(SIR, "gamma  0.2")` changes B6, and `run(SIR, "spare  1")` adds row 8.
"""

import contextlib
import csv
import io
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import click
import pytest
from click.testing import CliRunner

import reportgen
from reportgen.cli import main

SIR = """
    model  sir
    N      1000
    I(0)   1
    beta   0.3
    gamma  0.125
    t_end  200
"""
SIR_PEAK = 218.9715679082
FLOWS = """
    S -> I  a*S*I
    I -> R  b*I
    S(0)    999
    I(0)    1
    R(0)    0
    a       0.001
    b       0.125
"""
HOSPITAL = """
    model            hospital
    N                1e5
    I(0)             20
    R0               2
    latent_days      3
    infectious_days  5
    hospitalised     4%
    ward_days        7
    start_date       2027-01-01
"""
COMMAND = [sys.executable, "-m", "reportgen"]


def as_csv(*tables):
    rows = {"name": ["value"]}
    for line in "\n".join(tables).splitlines():
        if line.strip():
            key, *cells = re.split(" {2,}", line.strip())
            rows[key] = [cell.replace('""', "") for cell in cells]
    text = io.StringIO()
    csv.writer(text).writerows([key, *cells] for key, cells in rows.items())
    return text.getvalue()


def write(path, *tables):
    path.write_text(as_csv(*tables), "utf-8", newline="")
    return path


def run_bytes(content, name="plan.csv", **files):
    """Run a file given as its exact text or bytes. `files` are put beside it, by their names without .csv."""
    contents = {name: content} | {f"{stem}.csv": text for stem, text in files.items()}
    with tempfile.TemporaryDirectory() as folder:
        for file, data in contents.items():
            Path(folder, file).write_bytes(data.encode() if isinstance(data, str) else data)
        return reportgen.run(Path(folder, name))


def run(*tables, **files):
    return run_bytes(as_csv(*tables), **files)


def values(*tables, **files):
    """The constants and results of the first run."""
    return run(*tables, **files).runs[0].values


def document(study):
    """The study's JSON output."""
    with tempfile.TemporaryDirectory() as folder:
        [path] = study.write(folder, formats="json")
        return json.loads(path.read_bytes())


def refusal(*tables, **files):
    """The message with which the tables, or a file given as bytes, are refused."""
    content = tables[0] if isinstance(tables[0], bytes) else as_csv(*tables)
    with pytest.raises(reportgen.ScenarioError) as caught:
        run_bytes(content, **files)
    return str(caught.value)


def time_in(message):
    """The time that a message gives, for a test that knows it only roughly."""
    return float(re.search(r"\bt = (-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)", message)[1])


def command(*arguments, cwd=None, env=None):
    """Run the command in a process of its own. That takes a second or two: prefer `invoke`."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=600
    )


def invoke(*arguments, cwd=".", env=None):
    """Run the command in this process, from its real entry point. In `env`, None removes a variable."""
    program = click.Command("reportgen", callback=main)
    with contextlib.chdir(cwd), mock.patch.object(sys, "argv", ["reportgen", *map(str, arguments)]):
        return CliRunner(env=env).invoke(program, catch_exceptions=False)
