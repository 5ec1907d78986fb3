"""The report as plain text, for a mail program that shows no HTML."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.language import Language
from reportgen.report.document.sections import (
    About,
    Figure,
    Figures,
    FlowDiagram,
    Headline,
    MethodFacts,
    Notes,
    Report,
    Section,
    Tabulation,
    Warnings,
)
from reportgen.report.document.sweeps import Grid, Grids
from reportgen.report.document.table import Table, Value
from reportgen.text import Text

# With no box to set warnings apart, the study is described before them. Any other section follows in its own order.
_OPENING = (Headline, Figures, About)


def as_plain_text(report: Report) -> str:
    opening = [section for section in report.sections if isinstance(section, _OPENING)]
    others = [section for section in report.sections if not isinstance(section, _OPENING)]
    lines = [report.title, report.question] if report.question else [report.title]
    for section in [*opening, *others]:
        if (paragraph := _paragraph(section, report.language)) is not None:
            lines += ["", *paragraph]
    return "\n".join(lines)


def _paragraph(section: Section, say: Language) -> list[str] | None:
    """None for a section that has no plain form, such as charts."""
    match section:
        case Headline(sentences):
            return list(sentences)
        case Figures(figures):
            return [_figure(figure) for figure in figures]
        case About(description, assumptions):
            return [text for text in (description, assumptions) if text]
        case Warnings(remarks) if remarks:
            return [say(Text("Warnings")), *(f"- {remark}" for remark in remarks)]
        case Notes(remarks) if remarks:
            return [say(Text("Notes")), *(f"- {remark}" for remark in remarks)]
        case Grids(grids, note):
            return [*(line for grid in grids for line in _grid(grid)), note]
        case Tabulation(table):
            return [table.title, *_rows(table)]
        case FlowDiagram(caption, alt):
            return [alt or caption]
        case MethodFacts(facts):
            return [f"{label}: {text}" for label, text in facts]
    return None


def _grid(grid: Grid) -> list[str]:
    return [f"{grid.table.title} ({grid.table.header[0]} × {grid.across})", *_rows(grid.table)]


def _figure(figure: Figure) -> str:
    line = f"- {figure.label}: {figure.value}"
    if figure.unit:
        line += f" {figure.unit}"
    if figure.detail:
        line += f" ({figure.detail})"
    return line


def _rows(table: Table) -> Iterator[str]:
    """Each value is named by its heading, unless it is the only one."""
    for label, *cells in table.rows:
        texts = [_cell(cell) for cell in cells]
        if len(texts) > 1:
            texts = [f"{heading}: {text}" for heading, text in zip(table.header[1:], texts, strict=True) if text]
        yield f"- {label.text}: {'; '.join(texts)}"


def _cell(cell: Value) -> str:
    return f"{cell.text} ({'; '.join(cell.detail.splitlines())})" if cell.detail else cell.text
