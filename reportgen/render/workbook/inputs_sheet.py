"""The Inputs sheet: a column of keys, one for each scenario, and those that describe a row."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from reportgen.formula.excel_limits import number_in_formula
from reportgen.formula.to_text import as_sheet
from reportgen.language import Language
from reportgen.live.inputs import FIRST_ROW, FIRST_VALUE_COLUMN, KEY_COLUMN, SHARED_COLUMN, Content, InputRow, Inputs
from reportgen.live.references import InputReference
from reportgen.reading.stored import INPUTS_NAME, REMARKS_NAME
from reportgen.render.workbook.amounts import amount_style
from reportgen.render.workbook.sheet import Position, Sheet, address
from reportgen.render.workbook.solver import set_up_solver
from reportgen.render.workbook.styles import (
    BOLD,
    GREY,
    HEADER,
    INDENT,
    INPUT,
    ITALIC,
    LEFT,
    LINED,
    MUTED,
    RIGHT,
    TITLE,
    WRAP,
    Style,
)
from reportgen.render.workbook.text_sizes import PADDING, heading_width, text_width, within
from reportgen.report.document.blocks import Source
from reportgen.report.document.workbook import InputUse, Range, Target, WorkbookContent
from reportgen.text import Text

GUIDE_ROW, TARGET_ROW, HEADER_ROW = 1, 2, FIRST_ROW - 1
DESCRIPTIONS = (Text("unit"), Text("label"), Text("note"))
COLUMNS_AFTER_VALUES = len(DESCRIPTIONS) + 1  # The last has our own remarks, which a rebuild does not read.
LAST_COLUMN_OF_PROSE = 7

# The least and most width of each kind of column.
KEY_WIDTHS, SHARED_WIDTHS, SCENARIO_WIDTHS, DESCRIPTION_WIDTHS = (22, 38), (15, 46), (15, 34), (10, 44)
WIDE_PADDING = 3  # With room for an indent.
LONGEST_GENERAL = 12  # Characters. A longer number was worked out, such as 1/3, and is shown rounded.
ANY_NUMBER_FROM = -1e307  # A rule must have a bound.


def input_position(row: int, value_column: int) -> Position:
    return FIRST_ROW + row, FIRST_VALUE_COLUMN + value_column


def write_inputs(sheet: Sheet, content: WorkbookContent, homes: Mapping[Source, str]) -> None:
    """`homes` are the cells of the numbers that are changed on the sheet of groups."""
    say, inputs = sheet.say, content.inputs
    _set_widths(sheet, inputs)
    _write_remarks(sheet, inputs, content.uses)
    guide = Text(
        "Change a number in a shaded cell, and the live sheets follow. A blank cell takes the value in column B. After "
        "changing a formula, or adding a row or a scenario, save and close, then run 'reportgen build' on this file."
    )
    if not any(use.shaded for use in content.uses):
        guide = Text(
            "Nothing here is live. A blank cell takes the value in column B. After any change, save and close, then "
            "run 'reportgen build' on this file."
        )
    sheet.paragraph(0, _last_column_of_prose(inputs), say(Text("Inputs")), TITLE)
    sheet.paragraph(GUIDE_ROW, _last_column_of_prose(inputs), say(guide), MUTED)
    _write_header(sheet, inputs)
    for row, (given, allowed, use) in enumerate(zip(inputs.rows, content.ranges, content.uses, strict=True), FIRST_ROW):
        _write_row(sheet, row, given, len(inputs.scenarios), use.shaded)
        _validate(sheet, row, given, len(inputs.scenarios), allowed)
        _define_name(sheet, row, given, content.defined_names)
    for source, home in homes.items():
        if isinstance(source, InputReference):
            cell = inputs.rows[source.row].cells[source.column]
            style = LINED | MUTED | RIGHT | {"num_format": _input_format(cell)}
            sheet.formula(*input_position(source.row, source.column), home, cell.number or 0.0, style)
    if homes:
        elsewhere = Text("The numbers of tables and matrices are on the sheet '{sheet}'.", sheet=Text("Groups"))
        sheet.paragraph(HEADER_ROW - 1, _last_column_of_prose(inputs), say(elsewhere), MUTED)
    sheet.book.define(INPUTS_NAME, sheet.ref(HEADER_ROW, KEY_COLUMN))
    sheet.raw.freeze_panes(FIRST_ROW, FIRST_VALUE_COLUMN)


def write_target(sheet: Sheet, target: Target, peak_cell: str, inputs: Inputs) -> None:
    """Solver needs its objective on the sheet of the cell that it changes, so the peak is repeated here."""
    peak, objective = target.peak, (TARGET_ROW, FIRST_VALUE_COLUMN)
    changing = input_position(target.input_row, target.input_column)
    sheet.text(TARGET_ROW, KEY_COLUMN, peak.label, BOLD, WRAP)
    style = amount_style(peak.notation, [peak.value], sheet.say, is_live=True)
    sheet.formula(*objective, peak_cell, peak.value, style, BOLD)
    low, high = (None if end is None else number_in_formula(end) for end in target.allowed)
    set_up_solver(sheet, objective, changing, target.goal, low, high)
    steps = Text(
        "To reach a target, use Data > Solver: set the objective {objective} to the value {target}, or your own, "
        "by changing {changing} ({name}).",
        objective=address(*objective),
        target=target.goal,
        changing=address(*changing),
        name=target.input_name,
    )
    sheet.paragraph(TARGET_ROW + 1, _last_column_of_prose(inputs), sheet.say(steps), MUTED)


def _last_column_of_prose(inputs: Inputs) -> int:
    return min(len(inputs.scenarios) + len(DESCRIPTIONS), LAST_COLUMN_OF_PROSE)


def _descriptions(row: InputRow, say: Language) -> tuple[str, ...]:
    return say(row.description.unit), say(row.description.label), say(row.description.note)


def _set_widths(sheet: Sheet, inputs: Inputs) -> None:
    def widest(texts: list[str]) -> float:
        return max(map(text_width, texts), default=-math.inf)

    widths = [within(widest([row.key for row in inputs.rows]) + PADDING, *KEY_WIDTHS)]
    for column, heading in enumerate(inputs.scenarios):
        texts = [cell.text for row in inputs.rows if (cell := row.cells.get(column)) and cell.number is None]
        limits = SHARED_WIDTHS if column == SHARED_COLUMN else SCENARIO_WIDTHS
        widths.append(within(max(heading_width(heading), widest(texts) + WIDE_PADDING), *limits))
    for described in zip(*(_descriptions(row, sheet.say) for row in inputs.rows), strict=True):
        widths.append(within(widest(list(described)) + WIDE_PADDING, *DESCRIPTION_WIDTHS))
    for column, width in enumerate(widths):
        sheet.set_width(column, width)


def _write_header(sheet: Sheet, inputs: Inputs) -> None:
    say = sheet.say
    sheet.text(HEADER_ROW, KEY_COLUMN, say(Text("name")), HEADER)
    for column, name in enumerate(inputs.scenarios, FIRST_VALUE_COLUMN):
        sheet.text(HEADER_ROW, column, say(Text("value")) if name == "value" else name, HEADER, RIGHT)
    for column, heading in enumerate(DESCRIPTIONS, FIRST_VALUE_COLUMN + len(inputs.scenarios)):
        sheet.text(HEADER_ROW, column, say(heading), HEADER, INDENT)


def _write_remarks(sheet: Sheet, inputs: Inputs, uses: Sequence[InputUse]) -> None:
    column = len(inputs.scenarios) + COLUMNS_AFTER_VALUES
    widest = max((text_width(use.remark) for use in uses), default=0)
    sheet.set_width(column, within(widest + WIDE_PADDING, *DESCRIPTION_WIDTHS))
    sheet.text(HEADER_ROW, column, sheet.say(Text("remarks")), HEADER, INDENT, {"bg_color": GREY})
    for row, use in enumerate(uses, FIRST_ROW):
        sheet.text(row, column, use.remark, LINED, MUTED, ITALIC, WRAP, INDENT)
    sheet.book.define(REMARKS_NAME, sheet.ref(HEADER_ROW, column))


def _write_row(sheet: Sheet, row: int, given: InputRow, scenario_count: int, shaded: Collection[int]) -> None:
    sheet.text(row, KEY_COLUMN, given.key, LINED, WRAP)
    first_number = next((cell for cell in given.cells.values() if cell.number is not None), None)
    for scenario in range(scenario_count):
        cell, look = given.cells.get(scenario, Content("")), INPUT if scenario in shaded else LINED
        _write_cell(sheet, row, FIRST_VALUE_COLUMN + scenario, cell, first_number, look)
    for column, text in enumerate(_descriptions(given, sheet.say), FIRST_VALUE_COLUMN + scenario_count):
        sheet.text(row, column, text, LINED, MUTED, WRAP, INDENT)


def _write_cell(sheet: Sheet, row: int, column: int, cell: Content, first_number: Content | None, look: Style) -> None:
    """In a row that has a number, every cell is formatted to take one."""
    if cell.number is None:
        style = look | {"num_format": _input_format(first_number)} if first_number else look
        is_prose = text_width(cell.text) > sheet.width(column)
        sheet.text(row, column, cell.text, style, WRAP, LEFT if is_prose else RIGHT)
        return
    style = look | RIGHT | {"num_format": _input_format(cell)}
    if cell.formula:
        sheet.formula(row, column, as_sheet(cell.formula, str), cell.number, style)
    else:
        sheet.number(row, column, cell.number, style)


def _input_format(cell: Content) -> str:
    """All of what was typed, and room for the digits of what may be typed next."""
    number = cell.number or 0.0
    if cell.is_date:
        return "yyyy-mm-dd"
    if cell.is_share:
        return "0.0###%"
    if len(f"{number:.15g}") > LONGEST_GENERAL and 1e-4 < abs(number) < 1e4:
        return "0.0######"
    return "#,##0" if 1e4 <= number < 1e15 and number.is_integer() else "General"


def _is_plain_number(cell: Content | None) -> bool:
    return cell is not None and cell.number is not None and not cell.is_date


def _define_name(sheet: Sheet, row: int, given: InputRow, defined_names: Mapping[str, str]) -> None:
    if given.name in defined_names and _is_plain_number(given.cells.get(SHARED_COLUMN)):
        sheet.book.define(defined_names[given.name], sheet.ref(row, FIRST_VALUE_COLUMN + SHARED_COLUMN))


def _validate(sheet: Sheet, row: int, given: InputRow, scenario_count: int, allowed: Range) -> None:
    """A warning, not a bar: a sweep or a formula typed here is valid for a rebuild."""
    if any(map(_is_plain_number, given.cells.values())):
        rule, message = _rule(allowed)
        options = {"validate": "decimal", **rule, "error_type": "warning", "error_message": sheet.say(message)}
        sheet.raw.data_validation(row, FIRST_VALUE_COLUMN, row, FIRST_VALUE_COLUMN + scenario_count - 1, options)


def _rule(allowed: Range) -> tuple[dict[str, Any], Text]:
    low, high = allowed
    if low is not None and high is not None:
        message = Text("This should be a number from {low} to {high}.", low=low, high=high)
        return {"criteria": "between", "minimum": low, "maximum": high}, message
    if high is not None:
        return {"criteria": "<=", "value": high}, Text("This should be a number, {high} or less.", high=high)
    if low is not None:
        return {"criteria": ">=", "value": low}, Text("This should be a number, {low} or more.", low=low)
    message = Text("This should be a number. Anything else takes effect only after a rebuild.")
    return {"criteria": ">=", "value": ANY_NUMBER_FROM}, message
