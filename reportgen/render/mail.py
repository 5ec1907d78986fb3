"""The report as an e-mail draft that Gmail and Outlook show as it is meant."""

from __future__ import annotations

import hashlib
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from email import policy
from email.message import EmailMessage
from itertools import takewhile

import css_inline

from reportgen.render.chart_images import Picture, picture
from reportgen.render.diagram_images import as_png, lacks_letters
from reportgen.render.heat_map_images import heat_map_picture
from reportgen.render.html import filled
from reportgen.render.plain_text import as_plain_text
from reportgen.render.shortening import LENGTHS, MOST_CHARTS, mailed_charts, shortened
from reportgen.report.document.drawing import Drawing
from reportgen.report.document.sections import Charts, FlowDiagram, Headline, Report, Working
from reportgen.report.document.sweeps import HeatMaps
from reportgen.text import Text

MOST_HTML_BYTES = 80_000  # Gmail clips near 100 KB.
MOST_MESSAGE_BYTES = 10_000_000
CHART_WIDTH = 560  # Pixels: all of the message's column.
SMALL_CHART_WIDTH = 270  # Two stand side by side.
LONGEST_TITLE, LONGEST_SUBJECT = 120, 240  # So that the subject has room for the answer.
_WORKBOOK_TYPE = ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet")
_EMOJI_JOINER = "\u200d"


@dataclass(frozen=True)
class _InlinePicture:
    picture: Picture
    content_id: str


def as_mail(report: Report, workbook_name: str, workbook: bytes) -> tuple[bytes, list[str]]:
    """The message, and a warning if it is too large to send."""
    report = replace(report, sections=tuple(takewhile(lambda each: not isinstance(each, Working), report.sections)))
    say, pictures = report.language, _pictures(report)
    short, html = _fitted(report, pictures, workbook_name)
    closing = say(Text("The attached workbook, {name}, has the full tables.", name=workbook_name))

    message = EmailMessage(policy.SMTP)
    message["Subject"] = _subject(report)
    message["X-Unsent"] = "1"  # Outlook opens it as a draft.
    message["Content-Language"] = say.code
    message.set_content(f"{as_plain_text(short)}\n\n{closing}\n", cte="quoted-printable")
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    _add_pictures(message, pictures)
    message.add_attachment(workbook, *_WORKBOOK_TYPE, filename=_one_line(workbook_name))

    content = message.as_bytes()
    if len(content) <= MOST_MESSAGE_BYTES:
        return content, []
    too_large = Text(
        "The e-mail is {size} MB, and many servers refuse more than 10 MB. Take a larger output_step, or share "
        "the workbook another way.",
        size=round(len(content) / 1e6, 1),
    )
    return content, [say(too_large)]


def _pictures(report: Report) -> list[_InlinePicture]:
    """A digest in each id keeps a mail program from showing the picture of an earlier report."""
    drawn = list(_drawn(report))
    drawn += [_diagram(each.upright) for each in report.sections if isinstance(each, FlowDiagram) and each.upright]
    return [
        _InlinePicture(each, f"c{number}.{hashlib.sha256(each.content).hexdigest()[:8]}@report")
        for number, each in enumerate(drawn, 1)
    ]


def _diagram(drawing: Drawing) -> Picture:
    width = min(drawing.width, CHART_WIDTH)
    return Picture(as_png(drawing), "png", width, round(drawing.height * width / drawing.width), lacks_letters(drawing))


def _drawn(report: Report) -> Iterator[Picture]:
    for section in report.sections:
        if isinstance(section, Charts):
            for chart in mailed_charts(section):
                yield picture(chart, report.language, SMALL_CHART_WIDTH if chart.is_small else CHART_WIDTH)
        elif isinstance(section, HeatMaps):
            yield from (heat_map_picture(each, CHART_WIDTH) for each in section.maps[:MOST_CHARTS])


def _fitted(report: Report, pictures: list[_InlinePicture], workbook_name: str) -> tuple[Report, str]:
    """As much of the report as will not be clipped, and its HTML."""
    for length in LENGTHS:
        short = shortened(report, length)
        context = {"report": short, "is_cut": short != report, "pictures": pictures, "workbook": workbook_name}
        html = css_inline.inline(filled("mail.html", report.language, **context), load_remote_stylesheets=False)
        if len(html.encode()) <= MOST_HTML_BYTES:
            break
    return short, html


def _add_pictures(message: EmailMessage, pictures: list[_InlinePicture]) -> None:
    _, html_part = message.iter_parts()
    for number, each in enumerate(pictures, 1):
        html_part.add_related(
            each.picture.content,
            "image",
            "png",
            cid=f"<{each.content_id}>",
            disposition="inline",
            filename=f"chart{number}.png",
        )
    if pictures:
        html_part.set_param("type", "text/html")  # RFC 2387 requires it of multipart/related.


def _subject(report: Report) -> str:
    title = _one_line(report.title)[:LONGEST_TITLE]
    answer = _one_line(report.section(Headline).sentences[0]).removesuffix(".")
    return textwrap.shorten(f"{title} – {answer}", LONGEST_SUBJECT, placeholder="…")


def _one_line(text: str) -> str:
    """For a header, in which a line break would start another, and =?...?= would be decoded."""
    printable = "".join(letter if letter.isprintable() or letter == _EMOJI_JOINER else " " for letter in text)
    return " ".join(printable.split()).replace("=?", "= ?")
