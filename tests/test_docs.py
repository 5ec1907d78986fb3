"""The manual's examples run, and it leaves nothing out."""

import re
import shlex
from pathlib import Path

import pytest

import reportgen
from reportgen import limits, resources
from reportgen.cli import cli
from reportgen.formula.function_names import ARGUMENT_COUNTS
from reportgen.model.methods import METHODS
from reportgen.model.settings import SETTINGS
from tests.support.cases import slow
from tests.support.studies import invoke

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
_BLOCK = re.compile(r"^```(csv|console|python) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def undocumented(names, *pages):
    quoted = " ".join(re.findall(r"`([^`\n]+)`", "".join(PAGES[page] for page in pages)))
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", quoted)]


WITH_EXAMPLES = [page for page, text in PAGES.items() if _BLOCK.search(text)]
WITH_LONG_BUILDS = ["README.md", "first-study.md", "mail.md", "python.md"]


@pytest.mark.parametrize("page", [slow(page) if page in WITH_LONG_BUILDS else page for page in WITH_EXAMPLES])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, name, text in _BLOCK.findall(PAGES[page]):
        if kind == "csv":
            path = tmp_path / (name or "example.csv")
            path.write_text(text, "utf-8")
            is_scenario = re.search(r"\b(t_end|model|forecast),", text)  # Any other is a file that one reads.
            assert not (is_scenario and reportgen.run(path).warnings)
        elif kind == "python":
            exec(text, {})
            assert list((tmp_path / "reports").iterdir())
        else:
            for line in text.splitlines():
                done = invoke(*shlex.split(line.removeprefix("$ reportgen ")), cwd=tmp_path)
                assert done.exit_code == 0, done.stderr


def test_the_language_is_documented():
    assert undocumented([*SETTINGS, *ARGUMENT_COUNTS], "scenario-format.md") == []
    assert undocumented(METHODS, "methods.md") == []
    shipped = [*resources.names_in(resources.MODELS), *resources.names_in(resources.EXAMPLES)]
    assert undocumented(shipped, "models.md") == []


def test_commands_options_and_variables_are_documented():
    names = []
    for name, command in cli.commands.items():
        options = [parameter for parameter in command.params if parameter.opts[0].startswith("--")]
        names.append(f"reportgen {name}")
        names += [option.opts[0] for option in options]
        names += [option.envvar for option in options if option.envvar]
    assert undocumented(names, "commands.md", "mail.md") == []


def test_the_api_is_documented():
    members = [name for each in (reportgen.Study, reportgen.Run) for name in vars(each) if not name.startswith("_")]
    assert undocumented([*reportgen.__all__, *members], "python.md") == []


def test_the_limits_are_documented():
    stated = re.findall(r"\| ([\d,]+)(?: bytes)? \|", PAGES["limits.md"])
    assert sorted(stated) == sorted(f"{value:,}" for name, value in vars(limits).items() if name.isupper())


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        for file, anchor in re.findall(r"\]\((?!(?:0|min|max|t\+1)\))([^)#]*)#?([^)]*)\)", text):  # Not S[age](0).
            target = folder / (file or page)
            assert target.exists()
            if anchor:
                headings = re.findall(r"#+ (.*)", PAGES[target.name].lower())
                assert anchor.replace("-", " ") in headings
