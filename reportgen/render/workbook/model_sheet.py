"""The Model sheet: the diagram of flows, equations, assumptions and method."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator

from reportgen.render.workbook.sheet import ROW_PIXELS, Sheet
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import LINED, MUTED, SECTION, TITLE, WRAP
from reportgen.report.document.drawing import Drawing
from reportgen.report.document.sections import About, Equations, Fact, FlowDiagram, MethodFacts, Report
from reportgen.text import Text

LABEL_COLUMN, TEXT_COLUMN = 0, 1
LABEL_WIDTH, TEXT_WIDTH = 40, 95
FIRST_ROW = 3
LONGEST_DESCRIPTION = 2000  # Characters, of a picture's.
MOVES_WITH_CELLS = 2  # But keeps its size.


def write_model(sheet: Sheet, report: Report, changed: str) -> None:
    sheet.set_width(LABEL_COLUMN, LABEL_WIDTH)
    sheet.set_width(TEXT_COLUMN, TEXT_WIDTH)
    sheet.paragraph(0, TEXT_COLUMN, sheet.say(Text("Model")), TITLE)
    write_status(sheet, TEXT_COLUMN, changed, Text("As built."), Text("As built: Inputs have been edited since."))
    diagram = next((section for section in report.sections if isinstance(section, FlowDiagram)), None)
    heading_row = _write_diagram(sheet, diagram) if diagram else FIRST_ROW
    for heading, facts in _parts(report):
        sheet.paragraph(heading_row, TEXT_COLUMN, heading, SECTION)
        for row, fact in enumerate(facts, heading_row + 1):
            sheet.text(row, LABEL_COLUMN, fact.label, LINED, MUTED, WRAP)
            sheet.text(row, TEXT_COLUMN, fact.text, LINED, WRAP)
        heading_row += len(facts) + 2


def _write_diagram(sheet: Sheet, diagram: FlowDiagram) -> int:
    """It gives the next free row."""
    row, remarks = FIRST_ROW, [diagram.caption]
    if drawing := diagram.level or diagram.upright:
        from reportgen.render.diagram_images import lacks_letters

        row += _insert_picture(sheet, row, drawing, diagram.alt)
        if lacks_letters(drawing):
            remarks.append(diagram.alt)
    sheet.paragraph(row, TEXT_COLUMN, " ".join(remarks), MUTED)
    return row + 2


def _insert_picture(sheet: Sheet, row: int, drawing: Drawing, alt: str) -> int:
    """It gives the number of rows that the picture covers."""
    from reportgen.render.diagram_images import SHARPNESS, as_png

    scale = min(1, sheet.pixels_across([LABEL_COLUMN, TEXT_COLUMN]) / drawing.width)
    options = {
        "image_data": io.BytesIO(as_png(drawing)),
        "x_scale": scale / SHARPNESS,
        "y_scale": scale / SHARPNESS,
        "object_position": MOVES_WITH_CELLS,
        "description": "".join(letter if letter.isprintable() else " " for letter in alt[:LONGEST_DESCRIPTION]),
    }
    sheet.raw.insert_image(row, LABEL_COLUMN, "flows.png", options)
    return math.ceil(drawing.height * scale / ROW_PIXELS)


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
