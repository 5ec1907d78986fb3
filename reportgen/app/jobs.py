"""The inputs of one command: finding them, and reading and checking each."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from reportgen.analysis.tasks import Task, tasks_of
from reportgen.errors import FAILED, REFUSED, ScenarioError, refusal
from reportgen.language import Language
from reportgen.render.fingerprint import is_untouched
from reportgen.resources import ENDINGS
from reportgen.scenario.file_language import language_of_file
from reportgen.scenario.plan import Plan, load_plan
from reportgen.text import Text

if TYPE_CHECKING:
    from reportgen.outputs import Products

SCENARIO_ENDINGS = (".csv", ".tsv", ".xlsx", ".ods")


@dataclass(eq=False)
class Job:
    """One input, and what has become of it."""

    path: Path
    plan: Plan | None = None
    tasks: list[Task] = field(default_factory=list)
    products: Products | None = None
    error: Exception | None = None
    notices: list[Text] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)

    @cached_property
    def language(self) -> str:
        return self.plan.language if self.plan else language_of_file(self.path)


def language_for(jobs: Sequence[Job], chosen: str | None) -> Language:
    """That in which the terminal speaks of them. Of several files, the first decides."""
    return Language(chosen or (jobs[0].language if jobs else "en"))


def language_for_paths(paths: Sequence[Path], chosen: str | None) -> Language:
    try:
        return language_for(_jobs_for(paths), chosen)
    except OSError:  # A folder that cannot be listed.
        return language_for([], chosen)


def plan_jobs(paths: Sequence[Path]) -> list[Job]:
    """Read and check every input. A bad one keeps its refusal, and does not stop the others."""
    jobs = _jobs_for(paths)
    data_files: set[Path] = set()
    for job in sorted(jobs, key=_size):  # So that a large download is known for data before it is tried as a scenario.
        if not job.error and (job.path in paths or job.path.resolve() not in data_files):
            _plan(job)
        if job.plan:
            data_files.update(path.resolve() for path in job.plan.data_paths)
    jobs = _without_included_files([job for job in jobs if job.plan or job.error], paths)
    _tell_apart(jobs)
    return jobs


def exit_status(jobs: Sequence[Job]) -> int:
    errors = [job.error for job in jobs if job.error]
    if not errors:
        return 0
    return REFUSED if all(isinstance(error, ScenarioError) for error in errors) else FAILED


def _jobs_for(paths: Sequence[Path]) -> list[Job]:
    """One for each file, even if it is named twice, or named and also in a folder."""
    jobs = []
    listed: set[Path] = set()
    for path in paths:
        files = scenario_files_in(path) if path.is_dir() else [path]
        if not files:
            error = refusal(
                str(path), Text("The folder holds no scenario file."), Text("Run 'reportgen new sir' in it.")
            )
            jobs.append(Job(path, error=error))
        jobs += [Job(file) for file in files if file.resolve() not in listed]
        listed.update(file.resolve() for file in files)
    return jobs


def scenario_files_in(folder: Path) -> list[Path]:
    files = [path for path in sorted(folder.iterdir()) if path.is_file() and path.suffix.lower() in SCENARIO_ENDINGS]
    sources = {path.stem for path in files if path.suffix.lower() != ".xlsx"}
    return [path for path in files if not _is_hidden_or_lock(path) and not _is_output(path, sources)]


def _is_hidden_or_lock(path: Path) -> bool:
    return path.name.startswith((".", "~$"))  # Excel marks what it has open with a file ~$name.


def _is_output(path: Path, sources: Collection[str]) -> bool:
    """A workbook beside its source is an input only once someone has edited it."""
    if path.name.endswith(tuple(ENDINGS["csv"])) or ".saved-" in path.name:
        return True
    return path.suffix == ".xlsx" and path.stem in sources and is_untouched(path)


def _size(job: Job) -> int:
    try:
        return job.path.stat().st_size
    except (OSError, ValueError):  # It is refused when it is read.
        return 0


def _plan(job: Job) -> None:
    try:
        job.plan = load_plan(job.path)
        job.tasks = tasks_of(job.plan)
    except Exception as error:
        job.error = error


def _without_included_files(jobs: list[Job], named: Sequence[Path]) -> list[Job]:
    """A folder may hold the model and data files of its scenarios. That they are no scenarios is no mistake."""
    included: set[Path] = set()
    for job in jobs:
        if job.plan:
            _, *others = job.plan.paths
            included.update(path.resolve() for path in others)
    return [job for job in jobs if not job.error or job.path in named or job.path.resolve() not in included]


def _tell_apart(jobs: list[Job]) -> None:
    """Rename the plans whose outputs would replace another's. Many file systems ignore case."""
    reserved = {job.path.stem.casefold() for job in jobs}
    used: set[str] = set()
    for job in jobs:
        if job.plan and job.plan.name.casefold() in used:
            name = _numbered(job.plan.name, taken=reserved | used)
            job.plan = replace(job.plan, name=name)
            job.notices.append(
                Text(
                    "{file} has the same name as another input, so its outputs are named {name}.",
                    file=str(job.path),
                    name=name,
                )
            )
        used.add((job.plan.name if job.plan else job.path.stem).casefold())


def _numbered(name: str, taken: Collection[str]) -> str:
    candidates = (f"{name}-{number}" for number in itertools.count(2))
    return next(candidate for candidate in candidates if candidate.casefold() not in taken)
