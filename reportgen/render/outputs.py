"""A solved study to the bytes of each format asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis.study import SolvedStudy
from reportgen.language import Language
from reportgen.render.json_csv import as_csv, as_json
from reportgen.report.formatter import Voice
from reportgen.report.prose import headline
from reportgen.report.prose.remarks import warnings_of


@dataclass(frozen=True)
class Products:
    files: dict[str, bytes]  # By the ending of the file's name.
    language: str
    title: str
    description: str
    headline: tuple[str, ...]
    warnings: tuple[str, ...]


def render(study: SolvedStudy, formats: Sequence[str], language: str | None = None) -> Products:
    voice = Voice(study, Language(language or study.plan.language))
    files, warnings = dict[str, bytes](), warnings_of(voice)
    if not {"xlsx", "html", "eml"}.isdisjoint(formats):
        files, more = _documents(voice, formats)
        warnings += more
    if "json" in formats:
        files[".json"] = as_json(study)
    if "csv" in formats:
        files |= {f".{name}.csv": content for name, content in as_csv(study, voice.say).items()}
    return Products(
        files,
        voice.say.code,
        study.plan.title,
        study.plan.description,
        tuple(headline.sentences(voice)),
        tuple(warnings),
    )


def _documents(voice: Voice, formats: Sequence[str]) -> tuple[dict[str, bytes], list[str]]:
    from reportgen.report.compose import compose

    report, files, warnings = compose(voice), dict[str, bytes](), list[str]()
    if "xlsx" in formats or "eml" in formats:
        from reportgen.render.workbook.book import as_workbook

        workbook, warnings = as_workbook(voice, report)
        files |= {".xlsx": workbook} if "xlsx" in formats else {}
    if "html" in formats:
        from reportgen.render.html import as_page

        files[".html"] = as_page(report)
    if "eml" in formats:
        from reportgen.render.mail import as_mail

        files[".eml"], too_large = as_mail(report, f"{voice.study.plan.name}.xlsx", workbook)
        warnings += too_large
    return files, warnings
