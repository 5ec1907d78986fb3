"""The Inputs sheet, and the hidden record against which its edits are noticed."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence

from reportgen.formula import excel_limits
from reportgen.formula.to_text import as_sheet
from reportgen.live.inputs import Content, InputRow, Inputs
from reportgen.live.references import InputReference
from reportgen.live.sheet import Watch
from reportgen.reading.stored import INPUTS_NAME, WORKBOOK_FORMAT
from reportgen.render.workbook.sheet import HEADER, INPUT, LINED, MUTED, TITLE, WRAP, Sheet, Style, address, text_width
from reportgen.report.formatter import Voice
from reportgen.scenario.plan import Plan
from reportgen.text import Text

HEADER_ROW = 5
FIRST_ROW = HEADER_ROW + 1
SPARE_ROWS = 30
RECORD_PIECE = 30_000
COPY_COLUMN = 3  # On the record sheet.


def input_ref(sheet: Sheet, reference: InputReference) -> str:
    return sheet.ref(FIRST_ROW + reference.row, 1 + reference.column)


def write_inputs(sheet: Sheet, inputs: Inputs, voice: Voice, names: dict[str, str]) -> None:
    say, count = sheet.say, len(inputs.scenarios)
    described = {"unit": Text("unit"), "label": Text("label"), "note": Text("note")}
    sheet.set_width(0, min(38, max(22, *(text_width(row.key) + 2 for row in inputs.rows))))
    for column, heading in enumerate(inputs.scenarios):
        texts = [cell.text for row in inputs.rows if (cell := row.cells.get(column)) and cell.number is None]
        sheet.set_width(
            1 + column,
            min(
                46 if not column else 34,
                max(15, 1.15 * text_width(heading) + 2, *(text_width(text) + 3 for text in texts)),
            ),
        )
    for column, role in enumerate(described, 1 + count):
        sheet.set_width(
            column, min(44, max(10, *(text_width(say(getattr(row.description, role))) + 3 for row in inputs.rows)))
        )
    last = min(count + len(described), 7)
    sheet.paragraph(0, last, say(Text("Inputs")), TITLE)
    guide = Text(
        "Change a number in a shaded cell, and the live sheets follow. A blank cell takes the value in column B. After "
        "changing a formula, or adding a row or a scenario, save and close, then run 'reportgen build' on this file."
    )
    sheet.paragraph(1, last, say(guide), MUTED)
    headings = [
        say(Text("name")),
        *(say(Text("value")) if name == "value" else name for name in inputs.scenarios),
        *map(say, described.values()),
    ]
    for column, heading in enumerate(headings):
        sheet.text(
            HEADER_ROW,
            column,
            heading,
            HEADER,
            {"align": "right"} if 0 < column <= count else {"indent": int(column > 0)},
        )
    for place, row in enumerate(inputs.rows, FIRST_ROW):
        sheet.text(place, 0, row.key, LINED, WRAP)
        for column in range(count):
            _write_cell(sheet, place, 1 + column, row, row.cells.get(column))
        for column, role in enumerate(described, 1 + count):
            sheet.text(place, column, say(getattr(row.description, role)), LINED, MUTED, WRAP, {"indent": 1})
        _validate(sheet, place, count, row, voice)
        if row.name in names and 0 in row.cells and row.cells[0].number is not None and not row.cells[0].is_date:
            sheet.book.define(names[row.name], sheet.ref(place, 1))
    sheet.book.define(INPUTS_NAME, sheet.ref(HEADER_ROW, 0))
    sheet.raw.freeze_panes(FIRST_ROW, 1)


def _input_format(content: Content, number: float) -> str:
    """All of what was typed, and room for the digits of what may be typed next."""
    if content.is_date:
        return "yyyy-mm-dd"
    if content.is_share:
        return "0.0###%"
    if len(f"{number:.15g}") > 12 and 1e-4 < abs(number) < 1e4:
        return "0.0######"
    return "#,##0" if 10_000 <= number < 1e15 and number.is_integer() else "General"


def _write_cell(sheet: Sheet, place: int, column: int, row: InputRow, content: Content | None) -> None:
    numeric = [cell for cell in row.cells.values() if cell.number is not None]
    like = content if content and content.number is not None else next(iter(numeric), None)
    style: Style = {**INPUT, "align": "right"} if numeric else {**LINED, "align": "right"}
    if like and like.number is not None:
        style["num_format"] = _input_format(like, like.number)
    if content is None or content.number is None:
        is_prose = content and text_width(content.text) > sheet.widths[column]
        sheet.text(place, column, content.text if content else "", style, WRAP, {"align": "left"} if is_prose else {})
    elif content.formula:
        sheet.formula(place, column, as_sheet(content.formula, str), content.number, style)
    else:
        sheet.number(place, column, content.number, style)


def _validate(sheet: Sheet, place: int, count: int, row: InputRow, voice: Voice) -> None:
    subject, run = row.name.removesuffix("(0)"), voice.having(row.name)
    ends = [f"{subject}({end})" for end in ("min", "max")]
    low, high = (
        run.values[end] if end in run.values and not run.model.quantities[end].tree.names else None for end in ends
    )
    if not any(cell.number is not None and not cell.is_date for cell in row.cells.values()):
        return
    low, high = (end if end is not None and excel_limits.can_hold(end) else None for end in (low, high))
    if low is not None and high is not None:
        rule, message = (
            {"criteria": "between", "minimum": low, "maximum": high},
            Text("This should be a number from {low} to {high}.", low=low, high=high),
        )
    elif high is not None:
        rule, message = {"criteria": "<=", "value": high}, Text("This should be a number, {high} or less.", high=high)
    elif low is not None:
        rule, message = {"criteria": ">=", "value": low}, Text("This should be a number, {low} or more.", low=low)
    else:
        rule, message = (
            {"criteria": ">=", "value": -1e307},
            Text("This should be a number. Anything else takes effect only after a rebuild."),
        )
    # A warning, not a bar: a sweep or a formula typed here is valid for a rebuild.
    sheet.raw.data_validation(
        place,
        1,
        place,
        count,
        {"validate": "decimal", **rule, "error_type": "warning", "error_message": sheet.say(message)},
    )


class Record:
    """The hidden sheet. Column A holds what a rebuild needs; B, the flags; from D, a copy of Inputs as built."""

    def __init__(self, sheet: Sheet, inputs_sheet: Sheet, inputs: Inputs) -> None:
        self.sheet, self.inputs_sheet, self.inputs = sheet, inputs_sheet, inputs
        self.rows, self.columns = len(inputs.rows) + SPARE_ROWS, 1 + len(inputs.scenarios)
        self.next_column, self.next_row = COPY_COLUMN + self.columns + 1, 0
        sheet.raw.hide()
        for place, row in enumerate(inputs.rows):
            sheet.text(place, COPY_COLUMN, row.key)
            for column, cell in row.cells.items():
                if cell.number is None:
                    sheet.text(place, COPY_COLUMN + 1 + column, cell.text)
                else:
                    sheet.number(place, COPY_COLUMN + 1 + column, cell.number)
        header = f"{inputs_sheet.quoted}!${HEADER_ROW + 1}:${HEADER_ROW + 1}"
        self.has_new_column = self.flag(f"IF(COUNTA({header})={self.columns + 3},0,1)")
        self.has_new_key = self.flag(f"SUMPRODUCT({self.differs(0, 0)})")
        self.changed = self.flag(f"{self.has_new_column}+SUMPRODUCT({self.differs(0, self.columns - 1)})")

    def flag(self, formula: str) -> str:
        """A cell that is 0 as built. An error, as from an inserted row, counts as a change."""
        self.sheet.formula(self.next_row, 1, f"IFERROR({formula},1)", 0)
        self.next_row += 1
        return self.sheet.ref(self.next_row - 1, 1)

    def total(self, formulas: Sequence[str]) -> str:
        """The sum of flags that have a cell each, since together they could pass the length of a formula."""
        first = self.next_row
        for formula in formulas:
            self.flag(formula)
        return f"SUM({self.sheet.ref(first, 1, (self.next_row - 1, 1))})"

    def kept(self, text: str) -> str:
        self.sheet.text(self.next_row, 1, text)
        self.next_row += 1
        return self.sheet.ref(self.next_row - 1, 1)

    def now(self, first: int, last: int) -> str:
        return self.inputs_sheet.ref(FIRST_ROW, first, (FIRST_ROW + self.rows - 1, last))

    def differs(self, first: int, last: int) -> str:
        then = f"{address(0, COPY_COLUMN + first)}:{address(self.rows - 1, COPY_COLUMN + last)}"
        return f'(1-EXACT({self.now(first, last)}&"",{then}&""))'  # Without &"", LibreOffice compares as formatted.

    def unfollowed(self, watches: Mapping[int, list[Watch]]) -> str:
        """A flag for the edits that one live sheet cannot follow."""
        terms = [self.has_new_key]
        for column, listed in sorted(watches.items()):
            self.sheet.numbers(0, self.next_column, [*map(int, listed), *[0] * SPARE_ROWS])
            watch = f"{address(0, self.next_column)}:{address(self.rows - 1, self.next_column)}"
            followed = f"({watch}={int(Watch.FOLLOWED)})*ISNUMBER({self.now(1 + column, 1 + column)})"
            terms.append(f"SUMPRODUCT({self.differs(1 + column, 1 + column)}*({watch}>0)*(1-{followed}))")
            self.next_column += 1
        return self.flag("+".join(terms))

    def write_for_rebuild(self, plan: Plan) -> None:
        files = {
            path: {
                "delimiter": table.delimiter,
                "rows": [[[c.row, c.column, c.text, c.exact] for c in row.values()] for row in table.rows],
            }
            for path, table in plan.files.items()
        }
        record = {
            "format": WORKBOOK_FORMAT,
            "language": self.sheet.say.code,
            "decimal": plan.source.dialect.usual_mark,
            "files": files,
        }
        text = json.dumps(record, separators=(",", ":")).replace(
            "_x", "\\u005fx"
        )  # _x0041_ is an escape in a workbook.
        for row, start in enumerate(range(0, len(text), RECORD_PIECE)):
            self.sheet.text(row, 0, f"[{text[start : start + RECORD_PIECE]}]")
