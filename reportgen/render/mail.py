"""The report as an e-mail draft that Gmail and Outlook show as it is meant."""

from __future__ import annotations

import hashlib
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from email import policy
from email.message import EmailMessage

import css_inline

from reportgen.render.chart_images import picture
from reportgen.render.html import filled
from reportgen.report.document.sections import Report, Table
from reportgen.text import Text

MOST_HTML_BYTES = 80_000  # Gmail clips near 100 KB.
MOST_MESSAGE_BYTES = 10_000_000
MOST_CHARTS = 10
WIDTH = 560
_WORKBOOK = ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet")


def _shortened(report: Report, rows: int, letters: int) -> Report:
    def text(words: str) -> str:
        return words if len(words) <= letters else words[:letters] + "…"

    def table(whole: Table | None) -> Table | None:
        if whole is None or not rows:
            return None
        kept = (
            tuple(replace(cell, text=text(cell.text), detail=text(cell.detail)) for cell in row[: rows + 1])
            for row in whole.rows[:rows]
        )
        return replace(whole, header=tuple(map(text, whole.header[: rows + 1])), rows=tuple(kept))

    def texts(listed: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(text, listed[: max(rows, 3)]))

    return replace(
        report,
        title=text(report.title),
        description=text(report.description),
        assumptions=text(report.assumptions),
        headline=tuple(map(text, report.headline)),
        figures=tuple(replace(each, label=text(each.label), unit=text(each.unit)) for each in report.figures),
        figures_caption=text(report.figures_caption),
        warnings=texts(report.warnings),
        notes=texts(report.notes),
        charts=tuple(
            replace(chart, title=text(chart.title), alt=text(chart.alt)) for chart in report.charts[:MOST_CHARTS]
        ),
        results=table(report.results),
        convergence=table(report.convergence),
        fit=tuple(filter(None, map(table, report.fit[:1]))) + report.fit[1:] * bool(rows),
        equilibria=tuple(filter(None, map(table, report.equilibria[:1]))) + report.equilibria[1:] * bool(rows),
        inputs=table(report.inputs) or replace(report.inputs, rows=()),
        equations=tuple(
            replace(each, title=text(each.title), lines=tuple((text(a), text(b)) for a, b in each.lines[:rows]))
            for each in report.equations[:rows]
        ),
    )


def _outline(report: Report) -> object:
    """What of a report can be compared, to tell whether anything was cut."""
    return replace(report, charts=()), len(report.charts)


def as_mail(report: Report, workbook_name: str, workbook: bytes) -> tuple[bytes, list[str]]:
    say = report.language
    pictures = [picture(chart, say, WIDTH) for chart in report.charts[:MOST_CHARTS]]
    names = [
        f"c{place}.{hashlib.sha256(each.content).hexdigest()[:8]}@report" for place, each in enumerate(pictures, 1)
    ]
    for rows, letters in ((10_000, 10_000), (24, 1000), (12, 600), (8, 400), (4, 300), (0, 200)):
        short = _shortened(report, rows, letters)
        context = {"report": short, "is_cut": _outline(short) != _outline(report), "workbook": workbook_name}
        page = filled("mail.html", say, pictures=list(zip(short.charts, pictures, names, strict=True)), **context)
        html = css_inline.inline(page, load_remote_stylesheets=False)
        if len(html.encode()) <= MOST_HTML_BYTES:
            break
    message = EmailMessage(policy.SMTP)
    message["Subject"] = _subject(report)
    message["X-Unsent"] = "1"
    message["Content-Language"] = say.code
    message.set_content("\n".join(_plain_lines(short, workbook_name)), cte="quoted-printable")
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    body = list(message.iter_parts())[1]
    for place, (each, name) in enumerate(zip(pictures, names, strict=True), 1):
        body.add_related(
            each.content, "image", "png", cid=f"<{name}>", disposition="inline", filename=f"chart{place}.png"
        )
    if pictures:
        body.set_param("type", "text/html")  # RFC 2387 requires it of multipart/related.
    message.add_attachment(workbook, *_WORKBOOK, filename=_one_line(workbook_name))
    content = message.as_bytes()
    large = Text(
        "The e-mail is {size} MB, and many servers refuse more than 10 MB. Take a larger output_step, or share "
        "the workbook another way.",
        size=round(len(content) / 1e6, 1),
    )
    return content, [say(large)] if len(content) > MOST_MESSAGE_BYTES else []


def _one_line(text: str) -> str:
    """For a header, in which a line break would start another, and =?...?= would be decoded."""
    return " ".join(
        "".join(letter if letter.isprintable() or letter == "\u200d" else " " for letter in text).split()
    ).replace("=?", "= ?")


def _subject(report: Report) -> str:
    title = _one_line(report.title)
    return textwrap.shorten(f"{title[:120]} – {_one_line(report.headline[0]).removesuffix('.')}", 240, placeholder="…")


def _plain_lines(report: Report, workbook: str) -> Iterator[str]:
    say = report.language
    yield from (report.title, "", *report.headline, "")
    yield from (
        " ".join(filter(None, [f"- {each.label}: {each.value}", each.unit, each.detail and f"({each.detail})"]))
        for each in report.figures
    )
    yield from ("", *filter(None, [report.description, report.assumptions]))
    for heading, remarks in ((Text("Warnings"), report.warnings), (Text("Notes"), report.notes)):
        if remarks:
            yield from ("", say(heading), *(f"- {remark}" for remark in remarks))
    for table in filter(
        None, [report.results, report.convergence, *report.fit[:1], *report.equilibria[:1], report.inputs]
    ):
        yield from ("", table.title)
        for first, *cells in table.rows:
            texts = [cell.text + (f" ({'; '.join(cell.detail.splitlines())})" if cell.detail else "") for cell in cells]
            named = [f"{heading}: {text}" for heading, text in zip(table.header[1:], texts, strict=True) if text]
            yield f"- {first.text}: {'; '.join(named if len(cells) > 1 else texts)}"
    yield from ("", *(f"{label}: {text}" for label, text in report.method))
    yield from ("", say(Text("The attached workbook, {name}, has the full tables.", name=workbook)), "")
