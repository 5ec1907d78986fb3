"""The commands build, check, list and new."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import reportgen
from reportgen import resources
from reportgen.app.ledger import LEDGER_NAME
from reportgen.language import ENGLISH
from reportgen.report.understood import checked_lines
from reportgen.scenario.plan import load_plan
from tests.support.cases import cases
from tests.support.office import Office
from tests.support.studies import COMMAND, SIR, invoke, write

MODELS = resources.names_in(resources.MODELS)
EXAMPLES = resources.names_in(resources.EXAMPLES)
LIST_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from reportgen.cli import cli
cli(sys.argv[1:], standalone_mode=False)
"""


def starter(name, folder, ending, language):
    path = folder / f"{name}.{ending}"
    done = invoke("new", name, "--out", path, "--language", language)
    assert done.exit_code == 0, done.stderr
    return path


def test_a_bad_file_does_not_stop_the_others(tmp_path):
    on_a_model_file = """
        model  base.csv
        spare  1
    """
    write(tmp_path / "bad.csv", SIR, "gamma  -1")
    write(tmp_path / "good.csv", SIR, on_a_model_file)
    write(tmp_path / "base.csv", "model  sir")
    done = invoke("build", ".", "missing.csv", "--format", "json", cwd=tmp_path)
    assert done.exit_code == 2
    assert "bad.csv, B6: 'gamma' is -1, below its minimum of 0." in done.stderr
    assert "good.csv: warning: A8: nothing uses 'spare'." in done.stderr
    assert "missing.csv: There is no such file." in done.stderr
    assert "base.csv" not in done.stderr
    assert "Traceback" not in done.stderr
    assert "Demand peaks at 219 beds at t = 41.2." in done.stdout
    assert f"Wrote {Path('reports', 'good.json')}" in done.stdout
    assert {path.name for path in (tmp_path / "reports").iterdir()} == {"good.json", LEDGER_NAME}


def test_check_explains_each_cell_and_solves_nothing(tmp_path):
    blows_up_if_solved = """
        dx/dt  k*x^2
        x      1
        k      1/8
        p      PEAK(x)
        t_end  99
    """
    done = invoke("check", write(tmp_path / "plan.csv", blows_up_if_solved))
    assert done.exit_code == 0
    assert [line.strip() for line in done.stdout.splitlines()[2:]] == [
        "B2  dx/dt  derivative     k·x^2",
        "B3  x(0)   initial value  1",
        "B4  k      constant       1/8 = 0.125",
        "B5  p      result         PEAK(x)",
        "B6  t_end  setting        99",
    ]


def test_help_and_check_load_nothing_heavy(tmp_path):
    def modules_loaded_by(*arguments):
        done = subprocess.run([sys.executable, "-c", LIST_MODULES, *arguments], capture_output=True, text=True)
        loaded = set(done.stderr.split())
        assert "click" in loaded
        return loaded

    assert "numpy" not in modules_loaded_by("--help")
    plan = write(tmp_path / "plan.csv", SIR)
    assert not {"scipy", "pandas", "matplotlib", "xlsxwriter"} & modules_loaded_by("check", plan)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = os.openpty()
    arguments = ["build", write(tmp_path / "plan.csv", SIR), "--format", "json"]
    subprocess.run(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        stderr=terminal,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"Building" in os.read(screen, 10_000)


def test_list_names_everything():
    lines = invoke("list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["Models", *MODELS, "Examples", *EXAMPLES]


@pytest.mark.parametrize("name", MODELS)
def test_each_models_starter_runs_without_a_warning(tmp_path, name):
    study = reportgen.run(starter(name, tmp_path, "csv", "es"))
    assert not study.warnings
    assert len(study.summary.columns) > 5


def test_new_never_overwrites(tmp_path):
    (tmp_path / "sir.csv").write_text("mine")
    assert invoke("new", "sir", cwd=tmp_path).exit_code == 1
    assert (tmp_path / "sir.csv").read_text() == "mine"


def meaning(path):
    """All that decides a file's results."""
    plan = load_plan(path)
    cells = []
    for _, key, kind, text in checked_lines(plan):
        if kind == "constant":
            cells.append((key, text.rpartition(" = ")[2]))  # Of "1/8 = 0.125", only the number matters.
        elif key not in ("language", "title", "description") and kind not in ("chart", "answer"):
            cells.append((key, text))
    models = [variant.model for scenario in plan.scenarios for variant in scenario.variants]
    return {
        "cells": cells,
        "observed": [(each.times.tolist(), each.values.tolist()) for model in models for each in model.observed],
        "charts": [(chart.names, chart.only, chart.by) for chart in plan.charts],
        "warnings": [ENGLISH(warning) for warning in plan.warnings],
    }


@pytest.mark.slow
@pytest.mark.parametrize(("language", "ending"), [("es", "csv"), ("ca", "xlsx")])
def test_new_writes_each_example_unchanged_in_meaning(tmp_path, language, ending):
    for name in EXAMPLES:
        assert meaning(starter(name, tmp_path, ending, language)) == meaning(resources.EXAMPLES / f"{name}.csv"), name


@pytest.mark.slow
@cases(
    "locale, language_code, delimiter",
    english=("en-US", 1033, ","),
    spanish_with_commas=("es-ES", 3082, ","),
    spanish_with_semicolons=("es-ES", 3082, ";"),
)
def test_every_shipped_file_survives_being_opened_and_saved(soffice, tmp_path, locale, language_code, delimiter):
    folder = resources.EXAMPLES
    if delimiter == ";":
        folder = tmp_path / "new"
        for name in EXAMPLES:
            starter(name, folder, "csv", "es")
    office = Office(soffice, tmp_path / "profile", locale)
    options = f"{ord(delimiter)},34,76,1,,{language_code}"  # 34 is the quotation mark, and 76 is UTF-8.
    filters = {"reading": f"CSV:{options}", "to": f"csv:Text - txt - csv (StarCalc):{options}"}
    office.convert(list((folder / "data").iterdir()), tmp_path / "saved/data", **filters)
    saved = office.convert([folder / f"{name}.csv" for name in EXAMPLES], tmp_path / "saved", **filters)
    for name, path in zip(EXAMPLES, saved, strict=True):
        assert meaning(path) == meaning(resources.EXAMPLES / f"{name}.csv"), name
