"""The HTML report, and the index of several. The mail fills its template from here too."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, Protocol

import jinja2
from markupsafe import Markup

from reportgen.language import Language
from reportgen.report.document.sections import Charts, Report
from reportgen.report.document.table import Table
from reportgen.resources import TEMPLATES
from reportgen.text import Text

INDEX_MARK = b'<meta name="generator" content="reportgen index">'
MOST_COLUMNS = 4  # Beside the first, so that a table fits a phone.
CHART_WIDTH, WIDE_CHART_WIDTH = 460, 940  # Pixels: half of the page, and all of it.
SMALL_CHART_WIDTH = 300  # A third.

_EQUALS_A_NUMBER = re.compile(r"(?<=\S) = (?=\d)")
_ONE_LESS = re.compile(r"(?<![\w.,])1 − ")
# As much as fits a phone's column, with enough left for a line; in a formula, up to an operator.
_LONG_WORD = re.compile(r"(?=\S{28})(\S{8,23}[·/]|\S{24})")


class Cover(NamedTuple):
    """A report's first chart, which stands for it in the index."""

    title: str
    alt: str
    data_url: str


class IndexEntry(Protocol):
    @property
    def title(self) -> str: ...
    @property
    def headline(self) -> tuple[str, ...]: ...
    @property
    def files(self) -> Mapping[str, bytes]: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    @property
    def cover(self) -> Cover | None: ...


def as_page(report: Report) -> bytes:
    from reportgen.render.chart_images import picture  # The index need not wait for matplotlib.
    from reportgen.render.heat_map_images import heat_map_picture

    drawn = partial(picture, say=report.language, svg_if_needed=True)
    widths = {"picture_of": CHART_WIDTH, "wide_picture_of": WIDE_CHART_WIDTH, "small_picture_of": SMALL_CHART_WIDTH}
    drawers = {name: partial(drawn, width=width) for name, width in widths.items()}
    drawers["heat_map_of"] = partial(heat_map_picture, svg_if_needed=True, width=CHART_WIDTH)
    return filled("report.html", report.language, report=report, **drawers).encode()


def cover_of(report: Report) -> Cover | None:
    from reportgen.render.chart_images import picture

    charts = (chart for section in report.sections if isinstance(section, Charts) for chart in section.charts)
    if chart := next(charts, None):
        drawn = picture(chart, report.language, CHART_WIDTH, svg_if_needed=True)
        return Cover(chart.title, chart.alt, drawn.data_url)
    return None


def as_index(built: Mapping[str, IndexEntry], language: str) -> bytes:
    return filled("index.html", Language(language), built=built).encode()


def filled(template: str, say: Language, **context: object) -> str:
    def translate(message: str, **values: object) -> str:
        return say(Text(message, **values))

    return _environment().get_template(template).render(_=translate, lang=say.code, **context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"in_parts": _in_parts, "flowed": _flowed, "shades": _shades, "type_name": _type_name}
    return environment


def _type_name(section: object) -> str:
    return type(section).__name__


def _in_parts(table: Table, matrix_columns: int | None = None) -> list[Table]:
    """A wide table as several narrow ones, each with the first column. Empty columns are left out.

    A matrix stays whole, unless it is wider than `matrix_columns`.
    """
    others = range(1, len(table.header))
    columns = [column for column in others if any(row[column].text for row in table.rows)] or [1]
    most = (matrix_columns or len(columns)) if table.is_matrix else MOST_COLUMNS
    part_count = math.ceil(len(columns) / most)
    size = math.ceil(len(columns) / part_count)
    return [_with_columns(table, [0, *columns[start : start + size]]) for start in range(0, len(columns), size)]


def _with_columns(table: Table, columns: list[int]) -> Table:
    rows = []
    for row in table.rows:
        rows.append(tuple(row[column] for column in columns))
    header = tuple(table.header[column] for column in columns)
    return replace(table, header=header, rows=tuple(rows), labels=sum(column < table.labels for column in columns))


def _shades(matrix: Table) -> list[list[int]]:
    """For each cell, how large its number is beside the largest: from 0 to 100."""
    sizes = [[abs(cell.number) if isinstance(cell.number, float) else 0.0 for cell in row] for row in matrix.rows]
    largest = max(map(max, sizes)) or 1.0
    return [[round(100 * size / largest) for size in row] for row in sizes]


def _flowed(text: str) -> Markup:
    """Keeps `a = 1` and `1 − p` on one line, and lets a very long word break."""
    unbroken = _ONE_LESS.sub("1\u00a0−\u00a0", _EQUALS_A_NUMBER.sub("\u00a0=\u00a0", text))
    pieces = _LONG_WORD.sub("\\1\0", unbroken).split("\0")
    return Markup("<wbr>").join(pieces)
