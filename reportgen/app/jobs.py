"""The inputs of one command: finding them, and reading and checking each."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reportgen.analysis.tasks import Task, tasks_of
from reportgen.errors import ScenarioError, refusal
from reportgen.render.fingerprint import is_untouched
from reportgen.resources import ENDINGS
from reportgen.scenario.plan import Plan, load_plan

if TYPE_CHECKING:
    from reportgen.render.outputs import Products

SCENARIO_ENDINGS = (".csv", ".tsv", ".xlsx")


@dataclass
class Job:
    """One input, and what has become of it."""

    path: Path
    plan: Plan | None = None
    tasks: list[Task] = field(default_factory=list)
    products: Products | None = None
    error: Exception | None = None
    notices: list[str] = field(default_factory=list)


def plan_jobs(paths: Sequence[Path]) -> list[Job]:
    """Read and check every input. A bad one keeps its refusal, and does not stop the others."""
    jobs, listed = [], set[Path]()
    for path in paths:
        found = _scenarios_in(path) if path.is_dir() else [path]
        if not found:
            jobs.append(
                Job(
                    path,
                    error=refusal(str(path), "The folder holds no scenario file.", "Run 'reportgen new sir' in it."),
                )
            )
        jobs += [Job(each) for each in found if each.resolve() not in listed]
        listed.update(each.resolve() for each in found)
    for job in (job for job in jobs if not job.error):
        try:
            job.plan = load_plan(job.path)
            job.tasks = tasks_of(job.plan)
        except Exception as error:
            job.error = error
    # A folder may hold the model and data files of its scenarios.
    included = {other.resolve() for job in jobs if job.plan for other in job.plan.paths[1:]}
    jobs = [job for job in jobs if not job.error or job.path in paths or job.path.resolve() not in included]
    _tell_apart(jobs)
    return jobs


def _scenarios_in(folder: Path) -> list[Path]:
    """Leaves out Excel's lock files, and our own outputs where they lie beside their source."""
    files = [path for path in sorted(folder.iterdir()) if path.is_file() and path.suffix.lower() in SCENARIO_ENDINGS]
    sources = {path.stem for path in files if path.suffix.lower() != ".xlsx"}
    return [
        path
        for path in files
        if not path.name.startswith((".", "~$"))
        and not path.name.endswith(tuple(ENDINGS["csv"]))
        and ".saved-" not in path.name
        and not (path.suffix == ".xlsx" and path.stem in sources and is_untouched(path))
    ]


def _tell_apart(jobs: list[Job]) -> None:
    reserved, used = {job.path.stem.casefold() for job in jobs}, set[str]()
    for job in jobs:
        if job.plan and job.plan.name.casefold() in used:
            names = (f"{job.plan.name}-{number}" for number in itertools.count(2))
            job.plan = replace(job.plan, name=next(name for name in names if name.casefold() not in reserved | used))
            job.notices.append(
                f"{job.path} has the same name as another input, so its outputs are named {job.plan.name}."
            )
        used.add((job.plan.name if job.plan else job.path.stem).casefold())


def exit_status(jobs: Sequence[Job]) -> int:
    errors = [job.error for job in jobs if job.error]
    return 0 if not errors else 2 if all(isinstance(error, ScenarioError) for error in errors) else 1
