"""Nothing lost."""

import errno
import itertools
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

import reportgen
from reportgen.app import build as building
from reportgen.app.ledger import LEDGER_NAME
from reportgen.app.save import save
from tests.support.cases import cases
from tests.support.studies import COMMAND, invoke, write

LINE = """
    y      k*t
    k      2
    t_end  1
"""
OLD = {"a.json": b"old", "a.html": b"old"}
NEW = {"a.json": b"new", "a.eml": b"new", "a.html": b"new"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != LEDGER_NAME}


def build(*arguments, cwd="."):
    return invoke("build", *arguments, cwd=cwd)


def failing_on(call, function, error):
    """`function`, but for its call of this number, which raises `error`."""
    calls = itertools.count(1)

    def wrapped(*arguments):
        if next(calls) == call:
            raise error
        return function(*arguments)

    return wrapped


@cases(
    "owner, name, error",
    disk_full=(os, "fsync", OSError(errno.ENOSPC, "No space left on device")),
    interrupted_writing=(os, "fsync", KeyboardInterrupt()),
    in_use=(Path, "replace", PermissionError(errno.EACCES, "In use by another program")),
    interrupted_replacing=(Path, "replace", KeyboardInterrupt()),
)
def test_a_failure_on_the_last_file_changes_none(tmp_path, monkeypatch, owner, name, error):
    save(tmp_path, OLD)
    monkeypatch.setattr(owner, name, failing_on(3, getattr(owner, name), error))
    with pytest.raises(OSError if isinstance(error, OSError) else KeyboardInterrupt):
        save(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_a_read_only_output_is_respected(tmp_path):
    save(tmp_path, OLD)
    (tmp_path / "a.html").chmod(0o444)
    with pytest.raises(OSError, match="read-only"):
        save(tmp_path, NEW)
    assert contents(tmp_path) == OLD


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
@cases(
    "mishap, status",
    killed=("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)", -9),
    interrupted=("os.fsync = lambda _: signal.raise_signal(signal.SIGINT)", 1),
    disk_full=("resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))", 1),
)
def test_a_real_kill_interrupt_or_full_disk_in_mid_write(tmp_path, mishap, status):
    save(tmp_path / "reports", {"plan.json": b"old"})
    script = [
        "import os, resource, signal",
        "signal.signal(signal.SIGINT, signal.default_int_handler)",
        mishap,
        "from reportgen.cli import main",
        "main()",
    ]
    program = [sys.executable, "-B", "-c", "\n".join(script)]
    arguments = ["build", write(tmp_path / "plan.csv", LINE), "--format", "json"]
    done = subprocess.run([*program, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    left = contents(tmp_path / "reports")
    if status < 0:  # A process that is killed cannot clear away its hidden drafts.
        left = {name: content for name, content in left.items() if not name.startswith(".")}
    assert left == {"plan.json": b"old"}


def test_a_workbook_is_replaced_only_if_nobody_has_saved_it(tmp_path):
    study = reportgen.run(write(tmp_path / "plan.csv", LINE))
    for _ in range(2):
        [path] = study.write(tmp_path / "out", formats="xlsx")
    assert list(contents(tmp_path / "out")) == ["plan.xlsx"]
    openpyxl.load_workbook(path).save(path)
    saved = path.read_bytes()
    with pytest.warns(UserWarning, match="saved-1"):
        study.write(tmp_path / "out", formats="xlsx")
    assert contents(tmp_path / "out")["plan.saved-1.xlsx"] == saved != path.read_bytes()
    before = path.read_bytes()
    done = build(path, "--out", path.parent, "--format", "xlsx")
    assert "plan.saved-2.xlsx" in done.stderr
    assert contents(tmp_path / "out")["plan.saved-2.xlsx"] == before


def test_a_table_never_lands_on_an_input(tmp_path):
    (tmp_path / "plan.table.csv").write_text("t,y\n1,2\n")
    write(tmp_path / "plan.csv", LINE, "data  plan.table.csv")
    before = contents(tmp_path)
    done = build("plan.csv", "--out", ".", "--format", "json,csv", cwd=tmp_path)
    assert done.exit_code == 1
    assert "plan.table.csv is an input, and an output would replace it." in done.stderr
    assert contents(tmp_path) == before


def test_someone_elses_table_is_moved_aside(tmp_path):
    (tmp_path / "plan.summary.csv").write_text("mine")
    assert save(tmp_path, {"plan.summary.csv": b"ours"}).notices
    assert contents(tmp_path) == {"plan.summary.csv": b"ours", "plan.summary.saved-1.csv": b"mine"}


def test_two_inputs_with_one_name_both_keep_their_outputs(tmp_path):
    for folder, k in (("a", 2), ("b", 3)):
        (tmp_path / folder).mkdir()
        write(tmp_path / folder / "plan.csv", LINE, f"k  {k}")
    done = build("a", "b", "--format", "json", cwd=tmp_path)
    found = contents(tmp_path / "reports")
    assert b'"k": 2' in found["plan.json"]
    assert b'"k": 3' in found["plan-2.json"]
    assert "plan-2" in done.stderr


def test_a_failure_changes_nothing_on_a_disk_without_hard_links(tmp_path, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    save(tmp_path, OLD)
    monkeypatch.setattr(Path, "hardlink_to", no_links)
    monkeypatch.setattr(Path, "replace", failing_on(3, Path.replace, PermissionError(errno.EACCES, "In use")))
    with pytest.raises(OSError, match=r"a\.html cannot be written"):
        save(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_every_edited_output_is_kept_and_no_other(tmp_path):
    arguments = [tmp_path / "plan.csv", "--out", tmp_path / "out", "--format", "html,eml,json,csv"]
    for k in (2, 3):
        write(tmp_path / "plan.csv", LINE, f"k  {k}")
        assert build(*arguments).stderr == ""
    edited = {}
    for name in ("plan.html", "plan.eml", "plan.json", "plan.summary.csv"):
        edited[name] = (tmp_path / "out" / name).read_bytes() + b",my notes"
        (tmp_path / "out" / name).write_bytes(edited[name])
    assert build(*arguments).stderr.count("has been changed since it was built") == 4
    kept = {name.replace(".saved-1", ""): old for name, old in contents(tmp_path / "out").items() if "saved" in name}
    assert kept == edited


def test_the_report_of_another_file_with_the_same_name_is_kept(tmp_path):
    for folder, k in (("north", 2), ("south", 3)):
        (tmp_path / folder).mkdir()
        plan = write(tmp_path / folder / "plan.csv", LINE, f"k  {k}")
        said = build(plan, "--out", tmp_path / "out", "--format", "json,xlsx").stderr
    found = contents(tmp_path / "out")
    assert f"was built from another file ({tmp_path / 'north' / 'plan.csv'})" in said
    assert b'"k": 2' in found["plan.saved-1.json"]
    assert b'"k": 3' in found["plan.json"]
    assert "plan.saved-1.xlsx" in found


def test_a_rebuild_in_place_names_the_sheets_that_stay_behind_and_keeps_only_the_workbook(tmp_path):
    options = ["--out", tmp_path / "out", "--format", "xlsx,json"]
    build(write(tmp_path / "plan.csv", LINE), *options)
    book = openpyxl.load_workbook(tmp_path / "out/plan.xlsx")
    book["Inputs"]["B8"] = 5
    book.create_sheet("Staff & costs")
    book.save(tmp_path / "out/plan.xlsx")
    assert build(tmp_path / "out/plan.xlsx", *options).stderr.endswith("if you need them: 'Staff & costs'.\n")
    assert sorted(contents(tmp_path / "out")) == ["plan.json", "plan.saved-1.xlsx", "plan.xlsx"]


def test_a_workbook_that_only_sharepoint_has_rewritten_is_still_ours(tmp_path):
    options = ["--out", tmp_path, "--format", "xlsx"]
    build(write(tmp_path / "plan.csv", LINE), *options)
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as ours:
        parts = {name: ours.read(name) for name in ours.namelist()}
    for name in ("[Content_Types].xml", "docProps/core.xml", "docProps/custom.xml", "xl/_rels/workbook.xml.rels"):
        parts[name] += b"\n"
    with zipfile.ZipFile(tmp_path / "plan.xlsx", "w") as uploaded:
        for name, content in (parts | {"customXml/item1.xml": b"<p/>", "[trash]/0000.dat": b""}).items():
            uploaded.writestr(name, content)
    write(tmp_path / "plan.csv", LINE, "k  3")
    assert build(tmp_path, *options).stderr == ""
    assert sorted(contents(tmp_path)) == ["plan.csv", "plan.xlsx"]


def test_a_locked_workbook_is_found_before_solving(tmp_path, monkeypatch):
    plan = write(tmp_path / "plan.csv", LINE)
    solved, unlocked = [], Path.open
    (tmp_path / "plan.xlsx").write_bytes(b"open in Excel")

    def as_on_windows(path, mode="r", *arguments, **options):
        if path.suffix == ".xlsx" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return unlocked(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", as_on_windows)
    monkeypatch.setattr(building, "run_all", lambda *arguments: solved.append(arguments))
    done = build(plan, "--out", tmp_path)
    assert done.exit_code == 1
    assert "Save and close it" in done.stderr
    assert not solved


def test_output_in_a_windows_code_page_keeps_its_signs(tmp_path):
    table = """
        y      -2.5e-12*t
        t_end  1
        λ      FINAL(y)
    """
    arguments = [*COMMAND, "build", write(tmp_path / "plan.csv", table), "--format", "json", "--out", tmp_path]
    done = subprocess.run(arguments, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert "lambda: -2.5×10^-12." in done.stdout.decode("cp1252")
