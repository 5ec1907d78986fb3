"""A report cut down to fit a mail. The mail says so, and its workbook has everything."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from reportgen.report.document.chart import Chart
from reportgen.report.document.sections import (
    About,
    Charts,
    Equation,
    EquationGroup,
    Equations,
    Figures,
    FlowDiagram,
    Headline,
    Notes,
    Report,
    Section,
    Tabulation,
    Warnings,
)
from reportgen.report.document.sweeps import Grid, Grids, HeatMaps
from reportgen.report.document.table import Table

MOST_CHARTS = 10
FEWEST_REMARKS = 3  # Warnings and notes stay, even when no table does.


@dataclass(frozen=True)
class Length:
    rows: int  # The most of any table or list, and the most columns beside the first.
    letters: int  # The most of any text.

    def text(self, text: str) -> str:
        return text if len(text) <= self.letters else text[: self.letters] + "…"

    def texts(self, texts: Iterable[str]) -> tuple[str, ...]:
        return tuple(map(self.text, texts))


# Each is tried in turn.
LENGTHS = (Length(10_000, 10_000), Length(24, 1000), Length(12, 600), Length(8, 400), Length(4, 300), Length(0, 200))


def shortened(report: Report, length: Length) -> Report:
    sections = (_section(section, length) for section in report.sections)
    kept = tuple(section for section in sections if section)
    return Report(report.language, length.text(report.title), kept, length.text(report.question))


def mailed_charts(section: Charts) -> tuple[Chart, ...]:
    return section.charts if section.are_small else section.charts[:MOST_CHARTS]


def _section(section: Section, length: Length) -> Section | None:
    """A type of section that is not named here is kept whole."""
    cut = length.text
    match section:
        case Headline(sentences, cautions):
            return Headline(length.texts(sentences), length.texts(cautions))
        case Figures(figures, caption):
            short_figures = (replace(each, label=cut(each.label), unit=cut(each.unit)) for each in figures)
            return Figures(tuple(short_figures), cut(caption))
        case Warnings(remarks) | Notes(remarks):
            return replace(section, remarks=length.texts(remarks[: max(length.rows, FEWEST_REMARKS)]))
        case About(description, assumptions):
            return About(cut(description), cut(assumptions))
        case Charts():
            short_charts = (replace(each, title=cut(each.title), alt=cut(each.alt)) for each in mailed_charts(section))
            return replace(section, charts=tuple(short_charts))
        case FlowDiagram(caption, alt):
            return replace(section, caption=cut(caption), alt=cut(alt))
        case HeatMaps(maps):
            return HeatMaps(
                tuple(replace(each, title=cut(each.title), alt=cut(each.alt)) for each in maps[:MOST_CHARTS])
            )
        case Grids(grids, note):
            short_grids = (Grid(_table(grid.table, length), cut(grid.across)) for grid in grids)
            return Grids(tuple(short_grids), note) if length.rows else None
        case Tabulation(table):
            return replace(section, table=_table(table, length)) if length.rows else None
        case Equations(groups):
            return replace(section, groups=tuple(_equations(group, length) for group in groups[: length.rows]))
    return section


def _table(table: Table, length: Length) -> Table:
    columns = 1 + length.rows
    rows = []
    for row in table.rows[: length.rows]:
        cells = (replace(cell, text=length.text(cell.text), detail=length.text(cell.detail)) for cell in row[:columns])
        rows.append(tuple(cells))
    return replace(table, header=length.texts(table.header[:columns]), rows=tuple(rows))


def _equations(group: EquationGroup, length: Length) -> EquationGroup:
    lines = (
        Equation(length.text(line.maths), length.text(line.meaning), line.mathml) for line in group.lines[: length.rows]
    )
    return EquationGroup(length.text(group.title), tuple(lines))
