"""Nothing lost."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import reportgen
from reportgen.saving import save
from tests.support.studies import command, lacking, write

LINE = "y = k*t ; k = 2 ; t_end = 1"
OLD, NEW = {"a.json": b"old", "a.html": b"old"}, {"a.json": b"new", "a.eml": b"new", "a.html": b"new"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing_on(call, function, error):
    calls = iter(range(1, 99))

    def wrapped(*arguments):
        if next(calls) == call:
            raise error
        return function(*arguments)

    return wrapped


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device")),
        (os, "fsync", KeyboardInterrupt()),
        (Path, "replace", PermissionError(errno.EACCES, "In use by another program")),
        (Path, "replace", KeyboardInterrupt()),
    ],
)
def test_a_failure_on_the_last_file_changes_none(tmp_path, monkeypatch, owner, name, error):
    save(tmp_path, OLD, [])
    monkeypatch.setattr(owner, name, failing_on(3, getattr(owner, name), error))
    with pytest.raises(OSError if isinstance(error, OSError) else KeyboardInterrupt):
        save(tmp_path, NEW, [])
    assert contents(tmp_path) == OLD


def test_a_read_only_output_is_respected(tmp_path):
    save(tmp_path, OLD, [])
    (tmp_path / "a.html").chmod(0o444)
    with pytest.raises(OSError, match="read-only"):
        save(tmp_path, NEW, [])
    assert contents(tmp_path) == OLD


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
@pytest.mark.parametrize(
    ("setup", "status"),
    [
        ("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)", -9),
        ("os.fsync = lambda _: signal.raise_signal(signal.SIGINT)", 1),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))", 1),
    ],
)
def test_a_real_kill_interrupt_or_full_disk_in_mid_write(tmp_path, setup, status):
    save(tmp_path / "reports", {"plan.json": b"old"}, [])
    script = (
        f"import os, resource, signal; signal.signal({int(signal.SIGINT)}, signal.default_int_handler); {setup}; from "
        "reportgen.cli import main; main()"
    )
    arguments = ["build", write(tmp_path / "plan.csv", LINE), "--format", "json"]
    done = subprocess.run(
        [sys.executable, "-B", "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == status and "Traceback" not in done.stderr
    assert {
        name: content for name, content in contents(tmp_path / "reports").items() if status > 0 or name[0] != "."
    } == {"plan.json": b"old"}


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
    done = command("build", path, "--out", path.parent, "--format", "xlsx")
    assert "plan.saved-2.xlsx" in done.stderr and contents(tmp_path / "out")["plan.saved-2.xlsx"] == before


def test_a_table_never_lands_on_an_input(tmp_path):
    (tmp_path / "plan.table.csv").write_text("t,y\n1,2\n")
    write(tmp_path / "plan.csv", f"{LINE} ; data = plan.table.csv")
    before = contents(tmp_path)
    done = command("build", "plan.csv", "--out", ".", "--format", "json,csv", cwd=tmp_path)
    assert done.returncode == 1 and not lacking(done.stderr, "plan.table.csv input") and contents(tmp_path) == before


def test_someone_elses_table_is_moved_aside(tmp_path):
    (tmp_path / "plan.summary.csv").write_text("mine")
    assert save(tmp_path, {"plan.summary.csv": b"ours"}, []).notices
    assert contents(tmp_path) == {"plan.summary.csv": b"ours", "plan.summary.saved-1.csv": b"mine"}


def test_two_inputs_with_one_name_both_keep_their_outputs(tmp_path):
    for folder, k in (("a", 2), ("b", 3)):
        (tmp_path / folder).mkdir()
        write(tmp_path / folder / "plan.csv", f"{LINE} ; k = {k}")
    done = command("build", "a", "b", "--format", "json", cwd=tmp_path)
    found = contents(tmp_path / "reports")
    assert b'"k": 2' in found["plan.json"] and b'"k": 3' in found["plan-2.json"] and "plan-2" in done.stderr
