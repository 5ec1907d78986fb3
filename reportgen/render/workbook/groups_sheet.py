"""The sheet of inputs by group: tables and matrices, as blocks of shaded cells. A rebuild reads them back.

A number from a TABLE lives here. So does one of a typed matrix, whose cell on Inputs then only repeats it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from reportgen.live.references import InputReference, TableReference
from reportgen.render.workbook.inputs_sheet import input_position
from reportgen.render.workbook.sheet import Position, Sheet, address, literal
from reportgen.render.workbook.styles import BOLD, HEADER, INPUT, LINED, MUTED, RIGHT, SECTION, SHRINK, TITLE, Style
from reportgen.render.workbook.text_sizes import PADDING, text_width, within, wrapped_heading_width
from reportgen.report.document.blocks import Block, BlockCell, Source
from reportgen.text import Text

GUIDE_ROW, ALARM_ROW, FIRST_ROW = 1, 2, 3
ROWS_BESIDE_A_BLOCK = 3  # Its title, its header and a blank one.
LABEL_WIDTHS, NUMBER_WIDTHS = (14, 38), (10, 22)
LAST_COLUMN_OF_PROSE = 7


@dataclass(frozen=True)
class Repeat:
    """A cell that shows another's number, and is no input."""

    formula: str
    value: float


@dataclass
class GroupsSheet:
    sheet: Sheet | None = None
    homes: dict[Source, str] = field(default_factory=dict)  # The cell in which each number can be changed.
    as_built: dict[Position, str | float | Repeat] = field(default_factory=dict)  # From FIRST_ROW down.
    for_rebuild: list[dict[str, Any]] = field(default_factory=list)  # A stored format: see `reading/edited_blocks.py`.


def write_groups(sheet: Sheet, blocks: Sequence[Block], inputs_sheet: Sheet) -> GroupsSheet:
    _set_widths(sheet, blocks)
    guide = Text(
        "Change a number in a shaded cell, and the live sheets follow, as does a rebuild from this workbook. The "
        "others are set elsewhere: to give one a number of its own, add a row for that member on Inputs, and rebuild."
    )
    sheet.paragraph(0, LAST_COLUMN_OF_PROSE, sheet.title, TITLE)
    sheet.paragraph(GUIDE_ROW, LAST_COLUMN_OF_PROSE, sheet.say(guide), MUTED)
    writer, row = _Writer(sheet, inputs_sheet), FIRST_ROW
    for block in blocks:
        writer.write(block, row)
        row += len(block.rows) + ROWS_BESIDE_A_BLOCK
    return writer.written


def write_alarm(sheet: Sheet, flag: str) -> None:
    said = sheet.say(Text("A number here has been typed over on Inputs, and the one on Inputs counts."))
    sheet.paragraph(ALARM_ROW, LAST_COLUMN_OF_PROSE, " ", formula=f'IF({flag}>0,{literal(said)}," ")')
    sheet.style_when(f"LEN({address(ALARM_ROW, 0)})>1", (ALARM_ROW, 0), (ALARM_ROW, LAST_COLUMN_OF_PROSE))


def _set_widths(sheet: Sheet, blocks: Sequence[Block]) -> None:
    labels = (label for block in blocks for label in (block.corner, *block.rows))
    sheet.set_width(0, within(max(map(text_width, labels)) + PADDING, *LABEL_WIDTHS))
    for column in range(max(LAST_COLUMN_OF_PROSE, *(len(block.columns) for block in blocks))):
        headings = [block.columns[column] for block in blocks if column < len(block.columns)]
        sheet.set_width(1 + column, within(max(map(wrapped_heading_width, headings), default=0), *NUMBER_WIDTHS))


def _style(cell: BlockCell) -> Style:
    is_a_count = 1e4 <= cell.value < 1e15 and cell.value.is_integer()
    return RIGHT | {"num_format": "0.0###%" if cell.is_share else "#,##0" if is_a_count else "General"}


class _Writer:
    def __init__(self, sheet: Sheet, inputs_sheet: Sheet) -> None:
        self.sheet, self.inputs_sheet = sheet, inputs_sheet
        self.written = GroupsSheet(sheet)

    def write(self, block: Block, title_row: int) -> None:
        sheet, top = self.sheet, title_row + 1
        self._text((title_row, 0), block.title, SECTION)
        self._text((top, 0), block.corner, HEADER)
        for column, heading in enumerate(block.columns, 1):
            self._text((top, column), heading, HEADER, RIGHT)
        stored = []
        for row, (label, cells) in enumerate(zip(block.rows, block.cells, strict=True), top + 1):
            self._text((row, 0), label, LINED, BOLD)
            stored.append([self._cell((row, column), cell) for column, cell in enumerate(cells, 1)])

        # A defined name follows the corner, if rows are inserted above it or the sheet is renamed.
        corner = f"reportgen_block_{len(self.written.for_rebuild) + 1}"
        sheet.book.define(corner, sheet.ref(top, 0))
        self.written.for_rebuild.append(
            {"corner": corner, "rows": block.rows, "columns": block.columns, "cells": stored}
        )

    def _text(self, position: Position, text: str, *styles: Style) -> None:
        self.sheet.text(*position, text, *styles)
        self.written.as_built[position] = text

    def _cell(self, position: Position, cell: BlockCell) -> dict[str, Any]:
        """Gives what a rebuild must know of it."""
        sheet, source, homes = self.sheet, cell.source, self.written.homes
        if source is None:
            self._text(position, cell.text, LINED, MUTED, RIGHT, SHRINK)
            return {"text": cell.text}
        if cell.is_its_own and source not in homes:
            sheet.number(*position, cell.value, INPUT, _style(cell))
            homes[source], self.written.as_built[position] = sheet.ref(*position), cell.value
            in_file = [source.path, source.row, source.column] if isinstance(source, TableReference) else None
            return {"value": cell.value, "file": in_file}
        if isinstance(source, InputReference):
            formula = self.inputs_sheet.ref(*input_position(source.row, source.column))
        else:
            formula = homes[source]
        sheet.formula(*position, formula, cell.value, LINED, MUTED, _style(cell))
        self.written.as_built[position] = Repeat(formula, cell.value)
        return {}
