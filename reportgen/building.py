"""Building many files: finding them, sharing out the work, and saving what comes back."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from reportgen.analysis import tasks
from reportgen.analysis.study import SolvedStudy
from reportgen.errors import ScenarioError, refusal
from reportgen.model.plan import Plan, load_plan
from reportgen.render.fingerprint import is_untouched
from reportgen.render.outputs import Products, render
from reportgen.saving import Saved, save
from reportgen.workers import WORTH_WORKERS, cores, run_all, workers

SCENARIO_ENDINGS = (".csv", ".tsv", ".xlsx")
OUTPUT_ENDINGS = (".summary.csv", ".table.csv")
EFFORT = {"xlsx": 0.5, "html": 0.5, "eml": 1.0, "json": 0.1, "csv": 0.05}  # Seconds, roughly.


@dataclass(frozen=True)
class Options:
    formats: Sequence[str]
    language: str | None = None
    jobs: int | None = None
    scheduler: str | None = None


@dataclass
class Job:
    """One input, and what has become of it."""

    path: Path
    plan: Plan | None = None
    tasks: list[tasks.Task] = field(default_factory=list)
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
            job.tasks = tasks.tasks_of(job.plan)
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
        and not path.name.endswith(OUTPUT_ENDINGS)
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


def steps_of(jobs: Sequence[Job]) -> int:
    return sum(len(job.tasks) + 1 for job in jobs if not job.error)


def _render(arguments: tuple[SolvedStudy, Options]) -> Products:
    study, options = arguments
    return render(study, options.formats, options.language)


def finished(
    jobs: Sequence[Job], options: Options, advance: Callable[[], None] = lambda: None
) -> Generator[Job, None, None]:
    """Each job in turn, once solved and rendered. Workers get data and give back bytes, so need no shared disk."""
    ready = [job for job in jobs if not job.error]
    pieces = sum(len(job.tasks) for job in ready)
    effort = sum(task.effort for job in ready for task in job.tasks) + (len(ready) - 1) * sum(
        EFFORT[each] for each in options.formats
    )
    count = min(options.jobs or (cores() if effort > WORTH_WORKERS else 1), pieces)

    def finish(job: Job, executor: Executor | None) -> Job:
        if job.plan and not job.error:
            try:
                study = SolvedStudy(
                    job.plan, tasks.in_order(job.tasks, run_all(executor, tasks.perform, job.tasks, advance))
                )
                [job.products] = run_all(executor if len(ready) > 1 else None, _render, [(study, options)], advance)
            except BrokenExecutor:
                job.error = OSError(
                    f"{job.path}: a worker stopped, perhaps for want of memory. Try again with --jobs 1."
                )
            except Exception as error:
                job.error = error
        return job

    with workers(count, options.scheduler if ready else None) as executor:
        if executor is None or len(ready) == 1:
            yield from (finish(job, executor) for job in jobs)
            return
        threads = ThreadPoolExecutor(32 if options.scheduler else 2 * count)  # They only wait for the workers.
        try:
            yield from threads.map(lambda job: finish(job, executor), jobs)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def save_job(job: Job, folder: Path, jobs: Sequence[Job]) -> Saved:
    assert job.plan and job.products
    inputs = [path for other in jobs for path in (other.plan.paths if other.plan else [other.path])]
    saved = save(folder, {job.plan.name + ending: content for ending, content in job.products.files.items()}, inputs)
    job.products = replace(job.products, files=dict.fromkeys(job.products.files, b""))  # Many studies may follow.
    return saved


def save_index(folder: Path, jobs: Sequence[Job], language: str | None) -> Saved | None:
    """A page that links the reports, where there are several and none has its name."""
    built = {
        job.plan.name: job.products
        for job in jobs
        if job.plan and job.products and not job.error and ".html" in job.products.files
    }
    if len(built) < 2 or "index" in map(str.casefold, built):
        return None
    from reportgen.render.page import INDEX_MARK, as_index

    index = folder / "index.html"
    if index.is_file() and INDEX_MARK not in index.read_bytes()[:1000]:
        return None
    return save(folder, {index.name: as_index(built, language or "en")}, [])


def exit_status(jobs: Sequence[Job]) -> int:
    errors = [job.error for job in jobs if job.error]
    return 0 if not errors else 2 if all(isinstance(error, ScenarioError) for error in errors) else 1
