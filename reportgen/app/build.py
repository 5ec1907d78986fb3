"""Building many files: sharing out the work, and saving what comes back."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reportgen.analysis.core.forecast import EARLIER_DATES
from reportgen.analysis.run_study import run_study
from reportgen.analysis.study import SolvedStudy
from reportgen.analysis.tasks import FORECAST
from reportgen.app.atomic import SaveError
from reportgen.app.jobs import Job
from reportgen.app.page_process import is_worth_one, page_process
from reportgen.app.save import Saved, require_writable, save
from reportgen.app.workers import WORTH_WORKERS, cores, run_all, workers
from reportgen.errors import ExplainedError
from reportgen.outputs import SHOW_A_RECORD, Products, render
from reportgen.resources import ENDINGS
from reportgen.text import Text

USUAL_EFFORT, EFFORT = 0.5, {"eml": 1.0, "json": 0.1, "csv": 0.05}  # Seconds, roughly, to write a format.
_STUDIES_ON_A_CLUSTER = 32  # In hand at once. Its size is not known, and may change.
_STUDIES_PER_PROCESS = 2  # So that no process waits while a study is gathered.
_INDEX_OPENING = 1000  # Bytes, within which an index of ours has its mark.


@dataclass(frozen=True)
class Options:
    formats: Sequence[str]
    language: str | None = None
    jobs: int | None = None
    scheduler: str | None = None
    with_covers: bool = False  # For the index.


def steps_of(jobs: Sequence[Job], formats: Sequence[str]) -> int:
    """For a progress bar: each task, each repeat of a forecast, and the rendering of each study."""
    return sum(len(job.tasks) + _most_repeats(job, formats) + 1 for job in jobs if not job.error)


def _most_repeats(job: Job, formats: Sequence[str]) -> int:
    forecasts = sum(task.variant.model.is_forecast for task in job.tasks)
    return forecasts * EARLIER_DATES if set(formats) & SHOW_A_RECORD else 0


def _with_records(
    study: SolvedStudy, most_repeats: int, executor: Executor | None, advance: Callable[[], None]
) -> SolvedStudy:
    """They are most of a forecast's work, so they are shared out, and not left to the rendering."""
    from reportgen.analysis.inference.forecast.record import records_of, repeats_of, run_repeat

    repeats = repeats_of(study.runs)
    for _ in range(most_repeats - len(repeats)):
        advance()
    found = run_all(executor, run_repeat, repeats, advance)
    return replace(study, found_records=records_of(study.runs, repeats, found))


def _render(arguments: tuple[SolvedStudy, Options, Executor | None]) -> Products:
    study, options, for_the_page = arguments
    return render(study, options.formats, options.language, for_the_page, with_cover=options.with_covers)


def finished(
    jobs: Sequence[Job], options: Options, advance: Callable[[], None] = lambda: None
) -> Generator[Job, None, None]:
    """Each job in turn, once solved and rendered. Workers get data and give back bytes, so need no shared disk."""
    ready = [job for job in jobs if not job.error]
    processes = _processes_for(ready, options)

    def finish(job: Job, executor: Executor | None, for_the_page: Executor | None = None) -> Job:
        if job.plan is None or job.error:
            return job
        renderer = executor if len(ready) > 1 else None  # Sending a lone study to a worker gains nothing.
        try:
            study = SolvedStudy(job.plan, run_study(job.tasks, partial(run_all, executor, done=advance)))
            if most_repeats := _most_repeats(job, options.formats):
                study = _with_records(study, most_repeats, executor, advance)
            [job.products] = run_all(renderer, _render, [(study, options, for_the_page)], advance)
        except BrokenExecutor:
            failure = Text(
                "{file}: a worker stopped, perhaps for want of memory. Try again with --jobs 1.", file=str(job.path)
            )
            job.error = ExplainedError(failure)
        except Exception as error:
            job.error = error
        return job

    with workers(processes, options.scheduler if ready else None) as executor:
        if executor is None or len(ready) == 1:
            shares_the_page = len(ready) == 1 and is_worth_one(options.formats, options.jobs or cores())
            with page_process() if shares_the_page else nullcontext() as for_the_page:
                yield from (finish(job, executor, for_the_page) for job in jobs)
            return
        # A thread sees each study through. They only wait for the workers.
        threads = ThreadPoolExecutor(_STUDIES_ON_A_CLUSTER if options.scheduler else _STUDIES_PER_PROCESS * processes)
        try:
            yield from threads.map(lambda job: finish(job, executor), jobs)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _processes_for(jobs: Sequence[Job], options: Options) -> int:
    tasks = [task for job in jobs for task in job.tasks]
    repeats = sum(_most_repeats(job, options.formats) for job in jobs)
    solving = sum(task.effort for task in tasks) + repeats * FORECAST
    shared_studies = len(jobs) - 1  # One study's rendering is left to this process.
    rendering = shared_studies * sum(EFFORT.get(each, USUAL_EFFORT) for each in options.formats)
    wanted = options.jobs or (cores() if solving + rendering > WORTH_WORKERS else 1)
    return min(wanted, len(tasks) + repeats)


def _inputs_of(jobs: Sequence[Job]) -> list[Path]:
    inputs: list[Path] = []
    for job in jobs:
        inputs += job.plan.paths if job.plan else [job.path]
    return inputs


def refuse_unwritable(jobs: Sequence[Job], folder: Path, formats: Sequence[str]) -> None:
    """A workbook that is open in Excel is found now, and not after the wait for its study."""
    inputs = _inputs_of(jobs)
    endings = [ending for each in formats for ending in ENDINGS[each]]
    for job in jobs:
        if job.plan and not job.error:
            try:
                require_writable(folder, [job.plan.name + ending for ending in endings], inputs)
            except SaveError as error:
                job.error = error


def save_job(job: Job, folder: Path, jobs: Sequence[Job]) -> Saved:
    assert job.plan and job.products
    files = {job.plan.name + ending: content for ending, content in job.products.files.items()}
    saved = save(folder, files, _inputs_of(jobs), job.path)
    job.products = replace(job.products, files=dict.fromkeys(job.products.files, b""))  # Many studies may follow.
    return saved


def save_index(folder: Path, jobs: Sequence[Job]) -> Saved | None:
    """A page that links the reports, where there are several and none has its name."""
    built = {
        job.plan.name: job.products
        for job in jobs
        if job.plan and job.products and not job.error and ".html" in job.products.files
    }
    if len(built) < 2 or "index" in map(str.casefold, built):
        return None
    from reportgen.render.html import INDEX_MARK, as_index

    index = folder / "index.html"
    if index.is_file() and INDEX_MARK not in index.read_bytes()[:_INDEX_OPENING]:
        return None
    return save(folder, {index.name: as_index(built, next(iter(built.values())).language)})
