"""`build --watch`, `build --open`, and a study in a notebook."""

import json
from html.parser import HTMLParser
from unittest import mock

import openpyxl
import pytest

from tests.support.studies import invoke, run, write

DECAY = "x(0)  1\n x ->  k*x\n k  0\n t_end  1\n level  FINAL(x)"
POLLS_AN_EDIT = 4  # Enough to notice it, and to find the file at rest.


def watched(folder, *edits, arguments=("plan.csv", "--format", "json")):
    """Each edit is made while the command waits. Then Ctrl-C is pressed."""
    steps = iter(step for edit in edits for step in [edit, *[lambda: None] * POLLS_AN_EDIT])

    def sleep(seconds):
        step = next(steps, None)
        if step is None:
            raise KeyboardInterrupt
        step()

    with mock.patch("reportgen.app.watching.time", mock.Mock(sleep=sleep)):
        return invoke("build", *arguments, "--watch", "--jobs", "1", cwd=folder)


def level(folder, name="plan"):
    return json.loads((folder / "reports" / f"{name}.json").read_text("utf-8"))["runs"][0]["values"]["level"]


def test_a_save_of_the_scenario_its_model_or_its_data_builds_it_again(tmp_path):
    (tmp_path / "data").mkdir()
    series = tmp_path / "data/y.csv"
    series.write_text("t,y\n0,1\n1,1\n")
    model = DECAY, "y  STEPS(data/y.csv, y)\n level  FINAL(x*y)"
    write(tmp_path / "decay.csv", *model)
    write(tmp_path / "plan.csv", "model  decay.csv")
    seen = []
    edits = [
        lambda: write(tmp_path / "plan.csv", "model  decay.csv\n x(0)  20"),
        lambda: write(tmp_path / "decay.csv", *model, "level  3*FINAL(x*y)"),
        lambda: series.write_text("t,y\n0,10\n1,10\n"),
        lambda: None,
    ]
    done = watched(tmp_path, *(lambda edit=edit: (seen.append(level(tmp_path)), edit()) for edit in edits))
    assert (seen, done.stdout.count("Wrote"), done.exit_code) == ([1, 20, 60, 600], 4, 0)


def test_a_mistake_is_told_and_watching_goes_on(tmp_path):
    write(tmp_path / "plan.csv", "model  decay.csv")
    done = watched(
        tmp_path,
        lambda: write(tmp_path / "decay.csv", DECAY, "k  2*"),
        lambda: write(tmp_path / "decay.csv", DECAY, "x(0)  7"),
    )
    assert "ends too soon" in done.stderr and (level(tmp_path), done.exit_code) == (7, 0)


def test_of_a_folder_only_what_has_changed_or_is_new_is_built(tmp_path):
    for name in "ab":
        write(tmp_path / f"{name}.csv", DECAY)
    edits = [lambda name=name: write(tmp_path / f"{name}.csv", DECAY, "x(0)  50") for name in "bc"]
    done = watched(tmp_path, *edits, arguments=[".", "--format", "json"])
    assert [done.stdout.count(f"{name}.json") for name in "abc"] == [1, 2, 1]
    assert [level(tmp_path, name) for name in "abc"] == [1, 50, 50]


@pytest.mark.slow
def test_a_workbook_that_is_rebuilt_where_it_lies_does_not_set_itself_off(tmp_path):
    [path] = run(DECAY).write(tmp_path / "reports", formats="xlsx")
    done = watched(
        tmp_path, lambda: None, lambda: openpyxl.load_workbook(path).save(path), arguments=[path, "--format", "xlsx"]
    )
    assert done.stdout.count("Wrote") == 2


@pytest.mark.parametrize(
    ("files", "formats", "opened"),
    [("a", "json,html", "a.html"), ("a", "json", "a.json"), ("ab", "html", "index.html")],
)
def test_what_is_opened(tmp_path, files, formats, opened):
    for name in files:
        write(tmp_path / f"{name}.csv", DECAY)
    with mock.patch("click.launch", return_value=1) as launch:
        done = invoke("build", ".", "--format", formats, "--open", "--jobs", "1", cwd=tmp_path)
    launch.assert_called_once_with(str(tmp_path / "reports" / opened))
    assert "could open" in done.stderr and done.exit_code == 0


def test_a_notebook_is_given_the_whole_page_in_a_frame(tmp_path):
    study = run(DECAY, 'title  "><b>Decay')
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)["srcdoc"]))
    parser.feed(study._repr_html_())
    [page] = study.write(tmp_path, formats="html")
    assert tags == [("iframe", page.read_text("utf-8"))]
