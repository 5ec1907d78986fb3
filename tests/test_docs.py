"""The manual's examples run, and it leaves nothing out."""

import re
import shlex
from pathlib import Path

import pytest

import reportgen
from reportgen import limits, resources
from reportgen.cli import cli
from reportgen.formula.functions import ARITY
from reportgen.model.methods import METHODS
from reportgen.model.settings import SETTINGS
from tests.support.studies import command, run_bytes

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
_BLOCK = re.compile(r"^```(csv|console|python) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def undocumented(names, *pages):
    quoted = " ".join(re.findall(r"`([^`\n]+)`", "".join(PAGES[page] for page in pages)))
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", quoted)]


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if _BLOCK.search(text)])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, name, text in _BLOCK.findall(PAGES[page]):
        if kind == "csv":
            assert not run_bytes(text).warnings
            (tmp_path / (name or "example.csv")).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, {})
            assert list((tmp_path / "reports").iterdir())
        else:
            for line in text.splitlines():
                done = command(*shlex.split(line.removeprefix("$ reportgen ")), cwd=tmp_path)
                assert done.returncode == 0, done.stderr


def test_the_language_is_documented():
    assert undocumented([*SETTINGS, *ARITY], "scenario-format.md") == []
    assert undocumented(METHODS, "methods.md") == []
    assert (
        undocumented([*resources.names_in(resources.MODELS), *resources.names_in(resources.EXAMPLES)], "models.md")
        == []
    )


def test_commands_options_and_variables_are_documented():
    options = [
        parameter for each in cli.commands.values() for parameter in each.params if parameter.opts[0].startswith("--")
    ]
    names = [
        *(f"reportgen {name}" for name in cli.commands),
        *(each.opts[0] for each in options),
        *(each.envvar for each in options if each.envvar),
    ]
    assert undocumented(names, "commands.md", "mail.md") == []


def test_the_api_is_documented():
    members = [name for each in (reportgen.Study, reportgen.Run) for name in vars(each) if not name.startswith("_")]
    assert undocumented([*reportgen.__all__, *members], "python.md") == []


def test_the_limits_are_documented():
    stated = re.findall(r"\| ([\d,]+)(?: bytes)? \|", PAGES["limits.md"])
    assert sorted(stated) == sorted(f"{value:,}" for name, value in vars(limits).items() if name.isupper())


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / (target or page)).exists()
            assert not anchor or anchor.replace("-", " ") in re.findall(
                r"#+ (.*)", PAGES[Path(target or page).name].lower()
            )
