import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import reportgen
from reportgen import resources
from reportgen.app.starters import write_starter
from reportgen.cli import cli
from reportgen.language import ENGLISH
from reportgen.report.understood import checked_lines
from reportgen.scenario.plan import load_plan
from tests.support.office import Office
from tests.support.studies import COMMAND, SIR, command, lacking, write

MODELS, EXAMPLES = resources.names_in(resources.MODELS), resources.names_in(resources.EXAMPLES)


def test_a_bad_file_does_not_stop_the_others(tmp_path):
    write(tmp_path / "bad.csv", f"{SIR} ; gamma = -1")
    write(tmp_path / "good.csv", f"{SIR} ; model = base.csv ; spare = 1")
    write(tmp_path / "base.csv", "model = sir")
    done = command("build", ".", "missing.csv", "--format", "json", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr and "base.csv" not in done.stderr
    assert not lacking(done.stderr, "bad.csv B6 missing.csv warning: spare") and not lacking(
        done.stdout, "219 good.json"
    )
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["good.json"]


def test_check_explains_each_cell_and_solves_nothing(tmp_path):
    path = write(tmp_path / "plan.csv", "dx/dt = k*x^2 ; x = 1 ; k = 1/8 ; p = PEAK(x) ; t_end = 99")
    done = CliRunner().invoke(cli, ["check", str(path)])
    assert done.exit_code == 0 and not lacking(done.output, "B2 derivative x(0) constant 0.125 result")


def test_help_and_check_load_nothing_heavy(tmp_path):
    script = "import sys; from reportgen.cli import cli; cli(sys.argv[1:], standalone_mode=False)"
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {script}"
    for arguments, spared in (
        (["--help"], "numpy"),
        (["check", write(tmp_path / "plan.csv", SIR)], "scipy pandas matplotlib xlsxwriter"),
    ):
        loaded = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True
        ).stderr.split()
        assert "click" in loaded and not set(spared.split()) & set(loaded)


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
    assert not lacking(CliRunner().invoke(cli, ["list"]).output, " ".join([*MODELS, *EXAMPLES]))


@pytest.mark.parametrize("name", MODELS)
def test_each_models_starter_runs_without_a_warning(tmp_path, name):
    study = reportgen.run(write_starter(name, tmp_path, None, "es")[0])
    assert not study.warnings and study.summary.shape[1] > 5


def test_new_never_overwrites(tmp_path):
    (tmp_path / "sir.csv").write_text("mine")
    assert command("new", "sir", cwd=tmp_path).returncode == 1 and (tmp_path / "sir.csv").read_text() == "mine"


def meaning(path):
    """All that decides a file's results."""
    plan = load_plan(path)
    variants = [variant for scenario in plan.scenarios for variant in scenario.variants]
    observed = [(each.times.tolist(), each.values.tolist()) for variant in variants for each in variant.model.observed]
    lines = [
        (key, text.split(" = ")[-1] if kind == "constant" else text)
        for _, key, kind, text in checked_lines(plan)
        if key != "language" and kind != "chart"
    ]
    return (
        lines,
        observed,
        [(chart.names, chart.only, chart.by) for chart in plan.charts],
        list(map(ENGLISH, plan.warnings)),
    )


@pytest.mark.parametrize(("language", "ending"), [("es", "csv"), ("ca", "xlsx")])
def test_new_writes_each_example_unchanged_in_meaning(tmp_path, language, ending):
    for name in EXAMPLES:
        assert meaning(write_starter(name, tmp_path, ending, language)[0]) == meaning(
            resources.EXAMPLES / f"{name}.csv"
        ), name


@pytest.mark.parametrize(
    ("locale", "code", "delimiter"), [("en-US", 1033, 44), ("es-ES", 3082, 44), ("es-ES", 3082, 59)]
)
def test_every_shipped_file_survives_being_opened_and_saved(soffice, tmp_path, locale, code, delimiter):
    office, options = Office(soffice, tmp_path / "profile", locale), f"{delimiter},34,76,1,,{code}"
    sources = [resources.EXAMPLES / f"{name}.csv" for name in EXAMPLES]
    data = list((resources.EXAMPLES / "data").iterdir())
    if delimiter == 59:
        sources = [write_starter(name, tmp_path / "new", "csv", "es")[0] for name in EXAMPLES]
        data = list((tmp_path / "new/data").iterdir())
    for files, folder in ((data, tmp_path / "saved/data"), (sources, tmp_path / "saved")):
        saved = office.convert(files, folder, f"csv:Text - txt - csv (StarCalc):{options}", f"CSV:{options}")
    for name, path in zip(EXAMPLES, saved, strict=True):
        assert meaning(path) == meaning(resources.EXAMPLES / f"{name}.csv"), name
