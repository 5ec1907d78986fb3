"""The HTML report, and the index of several."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2

from reportgen.language import Language
from reportgen.report.parts import Chart, Report, Table
from reportgen.resources import TEMPLATES
from reportgen.text import Text

INDEX_MARK = b'<meta name="generator" content="reportgen index">'
MOST_COLUMNS = 4  # So that a table fits a phone.


def in_parts(table: Table) -> list[Table]:
    """A wide table as several narrow ones, each with the first column."""
    count = len(table.header) - 1
    parts = -(-count // MOST_COLUMNS)
    size = -(-count // parts)
    groups = [[0, *range(start, min(start + size, count + 1))] for start in range(1, count + 1, size)]
    return [
        replace(
            table,
            header=tuple(table.header[k] for k in group),
            rows=tuple(tuple(row[k] for k in group) for row in table.rows),
            labels=sum(k < table.labels for k in group),
        )
        for group in groups
    ]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["in_parts"] = in_parts
    return environment


def filled(template: str, say: Language, **context: Any) -> str:
    def translate(message: str, **values: object) -> str:
        return say(Text(message, **values))

    return _environment().get_template(template).render(_=translate, lang=say.code, **context)


def as_page(report: Report) -> bytes:
    from reportgen.render.pictures import WIDE, WIDTH, picture

    def drawn(chart: Chart, width: int) -> dict[str, Any]:
        found = picture(chart, report.language, width, svg_if_needed=True)
        return {
            "source": f"data:image/{found.kind};base64,{base64.b64encode(found.content).decode()}",
            "width": found.width,
            "height": found.height,
        }

    # With an odd number, the first chart takes the full width of a wide screen.
    wide = drawn(report.charts[0], WIDE) if len(report.charts) % 2 else None
    pictures = [(chart, drawn(chart, WIDTH)) for chart in report.charts]
    return filled("report.html", report.language, report=report, pictures=pictures, wide=wide).encode()


def as_index(built: Mapping[str, Any], language: str) -> bytes:
    return filled("index.html", Language(language), built=built).encode()
