"""The Model sheet: equations, assumptions and method."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import LINED, MUTED, SECTION, TITLE, WRAP
from reportgen.report.document.sections import About, Equations, Fact, MethodFacts, Report
from reportgen.text import Text

LABEL_COLUMN, TEXT_COLUMN = 0, 1
LABEL_WIDTH, TEXT_WIDTH = 40, 95
FIRST_ROW = 3


def write_model(sheet: Sheet, report: Report, changed: str) -> None:
    sheet.set_width(LABEL_COLUMN, LABEL_WIDTH)
    sheet.set_width(TEXT_COLUMN, TEXT_WIDTH)
    sheet.paragraph(0, TEXT_COLUMN, sheet.say(Text("Model")), TITLE)
    write_status(sheet, TEXT_COLUMN, changed, Text("As built."), Text("As built: Inputs have been edited since."))
    heading_row = FIRST_ROW
    for heading, facts in _parts(report):
        sheet.paragraph(heading_row, TEXT_COLUMN, heading, SECTION)
        for row, fact in enumerate(facts, heading_row + 1):
            sheet.text(row, LABEL_COLUMN, fact.label, LINED, MUTED, WRAP)
            sheet.text(row, TEXT_COLUMN, fact.text, LINED, WRAP)
        heading_row += len(facts) + 2


def _parts(report: Report) -> Iterator[tuple[str, list[Fact]]]:
    """Each heading, and the lines under it."""
    say, equations = report.language, report.section(Equations)
    for group in equations.groups:
        yield group.title or say(Text("Equations")), [Fact(line.meaning, line.maths) for line in group.lines]
    if equations.note:
        yield say(Text("Notes")), [Fact("", equations.note)]
    for section in report.sections:
        if isinstance(section, About) and section.assumptions:
            yield say(Text("Assumptions")), [Fact("", section.assumptions)]
    yield say(Text("Method")), list(report.section(MethodFacts).facts)
