"""A solved study to the bytes of each format asked for: `report` says what, and `render` how it looks.

Each format imports what it needs when it is asked for, so that none waits for the libraries of another.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from reportgen.analysis.study import SolvedStudy
from reportgen.language import Language
from reportgen.report import data
from reportgen.report.document.sections import Headline, Report
from reportgen.report.prose.headline import headline
from reportgen.report.prose.remarks import warnings_of
from reportgen.report.study import ReportedStudy
from reportgen.resources import ENDINGS

if TYPE_CHECKING:
    from reportgen.render.html import Cover

SHOW_A_RECORD = frozenset({"xlsx", "html", "eml"})  # The formats that pay for a forecast's record.


@dataclass(frozen=True)
class Products:
    files: dict[str, bytes]  # By the ending of the file's name.
    language: str
    title: str
    headline: tuple[str, ...]
    warnings: tuple[str, ...]
    notices: tuple[str, ...] = ()  # For the terminal. They depend on the day, so no file but the mail has them.
    cover: Cover | None = None


def render(
    solved: SolvedStudy,
    formats: Sequence[str],
    language: str | None = None,
    for_the_page: Executor | None = None,
    *,
    with_cover: bool = False,
) -> Products:
    """`for_the_page` is another process, which draws it while the workbook is written here."""
    plan = solved.plan
    build = _Build(ReportedStudy(solved, Language(language or plan.language)))
    if for_the_page and "html" in formats:
        from reportgen.render.html import as_page

        build.page = for_the_page.submit(as_page, build.report)
    files: dict[str, bytes] = {}
    for name, write in _WRITERS.items():
        if name in formats:
            files.update(zip(ENDINGS[name], write(build), strict=True))
    sentences = build.headline(with_record=not SHOW_A_RECORD.isdisjoint(formats)).sentences
    code = build.study.say.code
    title = build.study.title
    cover = _cover(build) if with_cover and "html" in formats else None
    return Products(files, code, title, sentences, tuple(build.warnings), build.on_old_data, cover)


def _cover(build: _Build) -> Cover | None:
    from reportgen.render.html import cover_of

    return cover_of(build.report)


def _today() -> date:
    return date.today()


class _Build:
    """What several formats share, each made when it is first needed."""

    def __init__(self, study: ReportedStudy) -> None:
        self.study = study
        self.warnings = warnings_of(study)  # A format may add its own.
        self.page: Future[bytes] | None = None

    def headline(self, *, with_record: bool) -> Headline:
        if not self.study.has_forecasts:
            return headline(self.study)
        from reportgen.report.outlook.headline import headline as outlook_headline
        from reportgen.report.outlook.study import Outlooks

        return outlook_headline(Outlooks(self.study), with_record=with_record)

    @cached_property
    def on_old_data(self) -> tuple[str, ...]:
        if not self.study.has_forecasts:
            return ()
        from reportgen.report.outlook.remarks import on_old_data
        from reportgen.report.outlook.study import Outlooks

        return tuple(on_old_data(Outlooks(self.study), _today()))

    @cached_property
    def report(self) -> Report:
        from reportgen.report.compose import compose

        return compose(self.study)

    @cached_property
    def workbook(self) -> bytes:
        from reportgen.render.workbook.book import as_workbook
        from reportgen.report.compose import compose
        from reportgen.report.workbook.addresses import may_name_cells, with_own_addresses
        from reportgen.report.workbook.content import workbook_content

        report = compose(with_own_addresses(self.study)) if may_name_cells(self.report) else self.report
        workbook, warnings = as_workbook(workbook_content(self.study, report))
        self.warnings += warnings
        return workbook


def _xlsx(build: _Build) -> list[bytes]:
    return [build.workbook]


def _html(build: _Build) -> list[bytes]:
    from reportgen.render.html import as_page

    return [build.page.result() if build.page else as_page(build.report)]


def _eml(build: _Build) -> list[bytes]:
    from reportgen.render.mail import as_mail

    report = build.report
    if build.on_old_data:
        usual, *others = report.sections
        assert isinstance(usual, Headline)
        answer, *sentences = usual.sentences
        warned = Headline((answer, *build.on_old_data, *sentences), (*build.on_old_data, *usual.cautions))
        report = replace(report, sections=(warned, *others))
    message, warnings = as_mail(report, f"{build.study.plan.name}.xlsx", build.workbook)
    build.warnings += warnings
    return [message]


def _json(build: _Build) -> list[bytes]:
    from reportgen.render.json_csv import as_json

    return [as_json(data.study_data(build.study.solved))]


def _csv(build: _Build) -> list[bytes]:
    from reportgen.render.json_csv import as_csv

    return as_csv(data.flat_tables(build.study.solved), build.study.say)


# Each gives a file for every one of its format's `ENDINGS`.
_WRITERS: dict[str, Callable[[_Build], list[bytes]]] = {
    "xlsx": _xlsx,
    "html": _html,
    "eml": _eml,
    "json": _json,
    "csv": _csv,
}
