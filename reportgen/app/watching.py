"""Noticing that an input has been saved. Files are polled, since shared and synced drives send no events."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from reportgen.app.jobs import Job, scenario_files_in
from reportgen.errors import Cell, ScenarioError, problems_of

POLL_SECONDS = 0.3

Stamp = tuple[int, int] | None  # A file's time and size, if it is there.
Stamps = Mapping[Path, Stamp]


def stamps_of(files: Iterable[Path]) -> dict[Path, Stamp]:
    return {file.absolute(): _stamp(file) for file in files}


def _stamp(file: Path) -> Stamp:
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _files_behind(job: Job) -> list[Path]:
    """A refused file has no plan to list them. Its mistake may be in a file that it names."""
    if job.plan:
        return list(job.plan.paths)
    problems = problems_of(job.error) if isinstance(job.error, ScenarioError) else ()
    named = [Path(each.where.file if isinstance(each.where, Cell) else each.where) for each in problems]
    return [job.path, *named, *(job.path.parent / each for each in named)]


def _listing(paths: Sequence[Path]) -> list[Path]:
    return [file for path in paths if path.is_dir() for file in scenario_files_in(path)]


class Watcher:
    """The files of some jobs, as they were when those were read."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._folders = list(paths)  # In which a new file counts as a change.
        self._files: dict[Path, set[Path]] = {}  # By the path of each job.
        self._seen: dict[Path, Stamp] = {}
        self._changed: set[Path] = set()

    def follow(self, jobs: Sequence[Job]) -> None:
        """A file that was known keeps its old stamp, so that a save while it is read or built is not missed."""
        self._folders = [*self._paths, *{job.path.parent for job in jobs if not job.plan}]
        earlier = {job.path: set() if job.plan else self._files.get(job.path, set()) for job in jobs}
        self._files = {job.path: {*earlier[job.path], *map(Path.absolute, _files_behind(job))} for job in jobs}
        self._seen = {file: self._seen.get(file, stamp) for file, stamp in self._now().items()}

    def ignore(self, written: Iterable[Path]) -> None:
        """A workbook that is rebuilt where it lies must not set off another build."""
        self._seen |= {file: stamp for file, stamp in stamps_of(written).items() if file in self._seen}

    def has_changed(self, job: Job) -> bool:
        return not self._changed.isdisjoint(self._files[job.path])

    def wait(self) -> None:
        """Until a file has changed and is at rest again: a spreadsheet saves in several steps."""
        now = self._now()
        while True:
            time.sleep(POLL_SECONDS)
            before, now = now, self._now()
            self._changed = {file for file in {*now, *self._seen} if now.get(file) != self._seen.get(file)}
            if self._changed and now == before:
                self._seen = now
                return

    def _now(self) -> dict[Path, Stamp]:
        return stamps_of([*_listing(self._folders), *(file for files in self._files.values() for file in files)])
