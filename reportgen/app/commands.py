"""What the commands `build`, `check` and `send` do, and what they print. Each returns its exit status.

Each imports what only it needs, so that `check` does not wait for the renderers.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from reportgen.app.jobs import Job, exit_status, language_for, plan_jobs
from reportgen.app.terminal import progress_bar, say
from reportgen.errors import ScenarioError, told
from reportgen.language import ENGLISH, Language
from reportgen.report.understood import checked_lines
from reportgen.scenario.plan import Plan
from reportgen.text import Text, Words

if TYPE_CHECKING:
    from reportgen.app.build import Options
    from reportgen.app.mail.account import Account
    from reportgen.app.mail.envelope import Envelope

_WIDEST_COLUMN = 32  # Of the listing of `check`. A longer cell is shown whole, and pushes only its own line along.


def build(paths: Sequence[Path], folder: Path, options: Options, *, then_open: bool = False) -> int:
    jobs = plan_jobs(paths)
    index = _build(jobs, jobs, folder, options)
    if then_open:
        _open(index, jobs, options.language)
    return exit_status(jobs)


def watch(paths: Sequence[Path], folder: Path, options: Options, *, then_open: bool = False) -> int:
    """Build, and build again what each save has changed, until Ctrl-C."""
    from reportgen.app.watching import Watcher

    watcher = Watcher(paths)
    built: dict[Path, Job] = {}
    while True:
        jobs = plan_jobs(paths)
        watcher.follow(jobs)
        due = [job for job in jobs if job.path not in built or built[job.path].error or watcher.has_changed(job)]
        built = {job.path: job if job in due else built[job.path] for job in jobs}
        index = _build(due, list(built.values()), folder, options)
        watcher.ignore(path for job in due for path in job.written)
        if then_open and any(job.written for job in due):
            _open(index, due, options.language)
            then_open = False
        waiting = Text("Waiting for you to save a change. To stop, press Ctrl-C.")
        say(language_for(jobs, options.language)(waiting))
        try:
            watcher.wait()
        except KeyboardInterrupt:
            return exit_status(list(built.values()))


def _build(due: Sequence[Job], jobs: Sequence[Job], folder: Path, options: Options) -> Path | None:
    """Those that are `due`, of all the `jobs`. Gives the index, if there is one."""
    from reportgen.app.build import finished, refuse_unwritable, save_index, steps_of

    options = replace(options, with_covers=len(jobs) > 1)
    refuse_unwritable(due, folder, options.formats)
    language = language_for(jobs, options.language)
    steps = steps_of(due, options.formats)
    with progress_bar(steps, language) as advance, closing(finished(due, options, advance)) as done:
        for job in done:
            its_language = language_for([job], options.language)
            _save_and_tell(job, folder, jobs, its_language)
            _tell_trouble(job, its_language)
    index = save_index(folder, jobs)
    if index is None:
        return None
    say(language(Text("Wrote {file}", file=str(index.paths[0]))))
    for notice in index.notices:
        say(language(notice), err=True)
    return index.paths[0]


def _open(index: Path | None, jobs: Sequence[Job], chosen: str | None) -> None:
    """A page for choice, since Excel locks what it has open against the next build."""
    written = [path for job in jobs for path in job.written]
    shown = index or next((path for path in written if path.suffix == ".html"), next(iter(written), None))
    if shown and click.launch(str(shown.absolute())):
        language = language_for(jobs, chosen)
        say(language(Text("No program here could open {file}.", file=str(shown))), err=True)


def _save_and_tell(job: Job, folder: Path, jobs: Sequence[Job], language: Language) -> None:
    from reportgen.app.build import save_job

    if job.products is None:
        return
    try:
        saved = save_job(job, folder, jobs)
        job.notices += saved.notices
        job.written = saved.paths
        written = [language(Text("Wrote {file}", file=str(path))) for path in saved.paths]
        say("\n  ".join([job.products.title, *job.products.headline, *written]))
    except OSError as error:
        job.error = error


def check(paths: Sequence[Path], chosen: str | None) -> int:
    jobs = plan_jobs(paths)
    for job in jobs:
        language = language_for([job], chosen)
        if job.plan and not job.error:
            say(str(job.path))
            for line in _listing(job.plan, language):
                say(line)
            job.notices = [_warning(job, warning) for warning in job.plan.warnings]
        _tell_trouble(job, language)
    return exit_status(jobs)


def _listing(plan: Plan, language: Language) -> Iterator[str]:
    """Each filled cell and its meaning, in columns. A line with no address heads a scenario."""
    lines = list(checked_lines(plan, language))
    aligned = [(address, key, kind) for address, key, kind, _ in lines if address]
    widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*aligned, strict=True)]
    for address, key, kind, meaning in lines:
        if address:
            padded = [text.ljust(width) for text, width in zip((address, key, kind), widths, strict=True)]
            yield "    " + "  ".join([*padded, meaning])
        else:
            yield f"  {key}, {meaning}"


def send(path: Path, chosen: str | None, envelope: Envelope, account: Account, password: str | None) -> int:
    """`path` is a draft, or a scenario file to build one from."""
    from reportgen.app.build import Options, finished, steps_of
    from reportgen.app.mail import smtp
    from reportgen.app.mail.account import SendError

    if path.suffix.lower() == ".eml":
        draft, language = path.read_bytes(), ENGLISH
    else:
        jobs, options = plan_jobs([path]), Options(["eml"], chosen)
        language = language_for(jobs, chosen)
        with progress_bar(steps_of(jobs, options.formats), language) as advance:
            [job] = finished(jobs, options, advance)
        _tell_trouble(job, language)
        if not job.products:
            return exit_status([job])
        draft = job.products.files[".eml"]
    delivery = smtp.send(draft, envelope, account, password)
    say(language(Text("Sent to {addresses}", addresses=tuple(delivery.accepted))))
    if delivery.refusals:
        raise SendError(*delivery.refusals)
    return 0


def _warning(job: Job, warning: Words) -> Text:
    return Text("{file}: warning: {warning}", file=str(job.path), warning=warning)


def _tell_trouble(job: Job, language: Language) -> None:
    for warning in (*job.products.notices, *job.products.warnings) if job.products else ():
        say(language(_warning(job, warning)), err=True)
    for notice in job.notices:
        say(language(notice), err=True)
    if isinstance(job.error, ScenarioError | OSError):
        say(told(job.error, language), err=True)
    elif job.error:
        if os.environ.get("REPORTGEN_DEBUG"):
            raise job.error
        cause = f"{type(job.error).__name__}: {job.error}"
        failure = Text(
            "{file}: reportgen itself failed ({cause}). Please report it; REPORTGEN_DEBUG=1 shows where.",
            file=str(job.path),
            cause=cause,
        )
        say(language(failure), err=True)
