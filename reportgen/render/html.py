"""The HTML report, and the index of several."""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from reportgen.language import Language
from reportgen.report.document.sections import Chart, Report, Table
from reportgen.resources import TEMPLATES
from reportgen.text import Text

INDEX_MARK = b'<meta name="generator" content="reportgen index">'
MOST_COLUMNS = 4  # So that a table fits a phone.


def in_parts(table: Table) -> list[Table]:
    """A wide table as several narrow ones, each with the first column. Empty columns are left out."""
    filled = [k for k in range(1, len(table.header)) if any(row[k].text for row in table.rows)] or [1]
    size = math.ceil(len(filled) / math.ceil(len(filled) / MOST_COLUMNS))
    return [
        replace(
            table,
            header=tuple(table.header[k] for k in group),
            rows=tuple(tuple(row[k] for k in group) for row in table.rows),
            labels=sum(k < table.labels for k in group),
        )
        for group in ([0, *filled[start : start + size]] for start in range(0, len(filled), size))
    ]


def flowed(text: str) -> Markup:
    """Keeps `a = 1` on one line, and lets a very long word break."""
    pieces = re.sub(r"(\S{24})(?=\S{4})", "\\1\0", re.sub(r"(?<=\S) = (?=\d)", "\u00a0=\u00a0", text)).split("\0")
    return Markup("<wbr>").join(pieces)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"in_parts": in_parts, "flowed": flowed}
    return environment


def filled(template: str, say: Language, **context: Any) -> str:
    def translate(message: str, **values: object) -> str:
        return say(Text(message, **values))

    return _environment().get_template(template).render(_=translate, lang=say.code, **context)


def as_page(report: Report) -> bytes:
    from reportgen.render.chart_images import WIDE, WIDTH, picture

    def drawn(chart: Chart, width: int) -> dict[str, Any]:
        found = picture(chart, report.language, width, svg_if_needed=True)
        return {
            "source": f"data:image/{found.kind};base64,{base64.b64encode(found.content).decode()}",
            "width": found.width,
            "height": found.height,
        }

    wide = None if report.wide_chart is None else drawn(report.charts[report.wide_chart], WIDE)
    pictures = [(chart, drawn(chart, WIDTH)) for chart in report.charts]
    return filled("report.html", report.language, report=report, pictures=pictures, wide=wide).encode()


def as_index(built: Mapping[str, Any], language: str) -> bytes:
    return filled("index.html", Language(language), built=built).encode()
