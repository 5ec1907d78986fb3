"""Writing cells safely: text stays text, nothing is dropped silently, and styles are shared."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from reportgen.errors import column_letters
from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.language import Language, decimals_for
from reportgen.live.inputs import FIRST_EXCEL_DATE, serial
from reportgen.render.workbook import shrinking
from reportgen.report.document.sections import Table, Value

Style = dict[str, Any]

NAVY, GREY, RULE, PALE = "#1F3A5F", "#595959", "#D9DEE5", "#EEF2F7"
FONT: Style = {"font_name": "Arial", "font_size": 10}  # Every system has it, or a twin of the same widths.
TITLE: Style = {"bold": True, "font_size": 16, "font_color": NAVY}
SECTION: Style = {"bold": True, "font_size": 12, "font_color": NAVY}
HEADER: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True}
RIGHT: Style = {"align": "right"}
WRAP: Style = {"text_wrap": True}
MUTED: Style = {"font_color": GREY}
LINED: Style = {"bottom": 1, "bottom_color": RULE}
INPUT: Style = {"font_color": "#0000C0", "bg_color": "#FFF9E5", "border": 1, "border_color": RULE}
ALARM: Style = {"font_color": "#FFFFFF", "bg_color": "#B00020", "bold": True}
DOUBTED: Style = {"font_color": "#B00020", "bg_color": "#FDECEE"}

DATE = "d mmm yyyy"
LINE_POINTS, ROW_PIXELS = 15, 20
LONGEST_TEXT = 32_000
SHOWN_DIGITS = 5


def address(row: int, column: int, *, fixed: bool = True) -> str:
    return f"${column_letters(column)}${row + 1}" if fixed else f"{column_letters(column)}{row + 1}"


def literal(text: str) -> str:
    """Our own short sentences, as strings inside a formula."""
    return "&".join(
        '"' + text[start : start + 200].replace('"', '""') + '"' for start in range(0, max(1, len(text)), 200)
    )


def text_width(text: str) -> float:
    """In the width of a digit, roughly."""
    return sum(
        2
        if ord(letter) > 0x2E7F
        else 0.55
        if letter in "iljtf.,:;'|() "
        else 1.3
        if letter.isupper() or letter in "mw%"
        else 1
        for letter in text
    )


def lines_in(text: str, width: float) -> int:
    lines = 0
    for paragraph in text.split("\n"):
        used = math.inf
        for word in paragraph.split(" "):
            size = text_width(word) + 0.55
            lines, used = (
                (lines, used + size)
                if used + size <= width
                else (lines + math.ceil(size / width), size % width or width)
            )
    return lines


def number_format(
    values: Iterable[float] | Array, *, is_share: bool = False, digits: int = SHOWN_DIGITS, may_change: bool = False
) -> str:
    """One format for some numbers: enough decimals for the largest, and exponents for any too small to show."""
    numbers = np.fromiter(values, float)
    numbers = numbers[np.isfinite(numbers)]
    largest = float(np.abs(numbers).max(initial=0))
    if largest and not 1e-4 <= largest < 1e12:
        return "0.000E+00"
    if is_share:
        return "0." + "0" * max(1, decimals_for(100 * largest, digits - 1)) + "%"
    decimals = decimals_for(largest, digits) if largest else 2 * may_change
    while decimals and not may_change and np.allclose(numbers, np.round(numbers, decimals - 1), rtol=1e-12, atol=0):
        decimals -= 1
    plain = "#,##0" + "." * bool(decimals) + "0" * decimals
    small = 10.0 ** (1 - decimals) / 2
    has_tiny = decimals and numbers.min(initial=0) >= 0 and ((numbers > 0) & (numbers < small / 10)).any()
    return f"[=0]0;[<{small:.{decimals}f}]0.00E+00;{plain}" if has_tiny else plain


class Book:
    def __init__(self, workbook: Any, say: Language) -> None:
        self.workbook, self.say = workbook, say
        self._styles: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._titles = {"history"}

    def style(self, *parts: Style) -> Any:
        merged = {"valign": "vcenter"} | {key: value for part in parts for key, value in part.items()}
        key = tuple(sorted(merged.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(merged)
        return self._styles[key]

    def free_title(self, wanted: str) -> str:
        cleaned = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", " ", wanted.replace("!", " ").replace("/", "∕"))
        base = " ".join(cleaned.split()).strip("' ") or "_"
        title, number = base[:31].strip("' "), 1
        while title.casefold() in self._titles or title.lower() in self._titles:
            number += 1
            title = f"{base[: 28 - len(str(number))].strip()} ({number})"
        self._titles |= {title.casefold(), title.lower()}
        return title

    def define(self, name: str, target: str, *, hidden: bool = False) -> None:
        _require_within_limits(target)
        _require_written(self.workbook.define_name(name, f"={target}"), name)
        self.workbook.defined_names[-1][3] = hidden  # XlsxWriter has no public way to hide a name.


def _require_written(code: int | None, what: object) -> None:
    if code:
        raise RuntimeError(f"XlsxWriter did not write {what} (code {code}).")


def _require_within_limits(formula: str) -> None:
    """Excel would call the whole file damaged, so none is better than this one."""
    if fault := excel_limits.formula_fault(formula):
        raise RuntimeError(f"Excel does not allow a formula with {fault}: {formula[:60]}")


class Sheet:
    def __init__(self, book: Book, title: str, *, landscape: bool = False) -> None:
        self.book, self.say, self.title = book, book.say, title
        self.raw = book.workbook.add_worksheet(title)
        self.quoted = "'" + title.replace("'", "''") + "'"
        self.widths: dict[int, float] = {}
        self.heights: dict[int, float] = {}
        self.shared = 0
        self.raw.hide_gridlines(2)
        # XlsxWriter fixes a height only if it is not its own default, which ours is. Unfixed, Excel would shrink the
        # rows to fit the font, and the charts on them too.
        self.raw.original_row_height = ROW_PIXELS + 1
        self.raw.set_default_row(LINE_POINTS)
        self._ignored = {"number_stored_as_text": "A1:XFD1048576"}  # Such as a scenario that is named 2027.
        self.raw.ignore_errors(self._ignored)
        self.raw.set_paper(9)
        self.raw.set_margins(0.5, 0.5, 0.6, 0.7)
        self.raw.fit_to_pages(1, 0)
        self.raw.set_footer("&L&A&R&P / &N")
        if landscape:
            self.raw.set_landscape()

    def ref(self, row: int, column: int, last: tuple[int, int] | None = None) -> str:
        return f"{self.quoted}!{address(row, column)}" + (f":{address(*last)}" if last else "")

    def ignore_odd_formulas(self, cells: str) -> None:
        self.raw.ignore_errors(self._ignored | {"formula_differs": cells})

    def set_width(self, column: int, width: float, **options: Any) -> None:
        self.widths[column] = width
        _require_written(self.raw.set_column(column, column, width, None, options), f"column {column}")

    def pixels(self, columns: Iterable[int]) -> int:
        return sum(round(7 * self.widths.get(column, 8.43) + 5) for column in columns)

    def fit_row(self, row: int, lines: float) -> None:
        if lines > 1 and (height := min(409, 13 * lines + 6)) > self.heights.get(row, 0):
            self.heights[row] = height
            self.raw.set_row(row, height)

    def text(self, row: int, column: int, text: str, *styles: Style) -> None:
        style = self.book.style(*styles, {"quote_prefix": True} if text.startswith(("=", "+", "-", "@")) else {})
        if not text:
            _require_written(self.raw.write_blank(row, column, None, style), address(row, column))
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup.
            _require_written(
                self.raw.write_rich_string(row, column, text[:1], text[1:2], text[2:LONGEST_TEXT], style),
                address(row, column),
            )
        else:
            _require_written(
                self.raw.write_string(
                    row, column, text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…", style
                ),
                address(row, column),
            )
        if any(part.get("text_wrap") for part in styles):
            self.fit_row(
                row,
                lines_in(
                    text, self.widths.get(column, 8.43) * (0.9 if any(part.get("bold") for part in styles) else 1)
                ),
            )

    def number(self, row: int, column: int, value: float, *styles: Style) -> None:
        self.numbers(row, column, [value], *styles)

    def numbers(self, row: int, column: int, values: Iterable[float], *styles: Style) -> None:
        """Down a column. One with no value is left blank."""
        style, write = self.book.style(*styles), self.raw.write_number
        for place, value in enumerate(values, row):
            if math.isfinite(value):
                _require_written(
                    write(place, column, value if abs(value) > excel_limits.SMALLEST_NUMBER else 0, style), place
                )

    def formula(self, row: int, column: int, formula: str, value: float | str, *styles: Style) -> None:
        self.styled_formula(row, column, formula, value, self.book.style(*styles))

    def styled_formula(self, row: int, column: int, formula: str, value: float | str, style: Any) -> None:
        _require_within_limits(formula)
        self._write_formula(row, column, formula, value, style)

    def _write_formula(self, row: int, column: int, formula: str, value: float | str, style: Any) -> None:
        if not isinstance(value, str) and not math.isfinite(value):
            raise RuntimeError(f"{self.title}!{address(row, column)} has no value to store.")
        stored = value if isinstance(value, str) or abs(value) > excel_limits.SMALLEST_NUMBER else 0
        _require_written(self.raw.write_formula(row, column, f"={formula}", style, stored), formula)

    def filled_down(self, row: int, column: int, formula: str, values: Sequence[float], style: Any) -> None:
        """`formula` is that of the first row."""
        if len(values) < 2:
            for value in values:
                self.styled_formula(row, column, formula, value, style)
            return
        cells = f"{address(row, column, fixed=False)}:{address(row + len(values) - 1, column, fixed=False)}"
        _require_within_limits(formula)
        self._write_formula(row, column, shrinking.first_mark(self.shared, cells, formula), values[0], style)
        mark, self.shared = shrinking.other_mark(self.shared), self.shared + 1
        for place, value in enumerate(values[1:], row + 1):
            self._write_formula(place, column, mark, value, style)

    def paragraph(
        self, row: int, last_column: int, text: str, *styles: Style, formula: str = "", room_for: str = ""
    ) -> None:
        """Text across the columns, in a row as tall as it needs."""
        if last_column:
            self.raw.merge_range(row, 0, row, last_column, "", self.book.style(*styles, WRAP))
        if formula:
            self.formula(row, 0, formula, text, *styles, WRAP)
        else:
            widths, self.widths = self.widths, {0: math.inf}
            self.text(row, 0, text, *styles, WRAP)
            self.widths = widths
        merged = {key: value for style in styles for key, value in style.items()}
        scale = merged.get("font_size", 10) / 10
        width = self.pixels(range(last_column + 1)) / 7 / scale / (1.12 if merged.get("bold") else 1.04)
        self.fit_row(row, scale * max(lines_in(each, width) for each in (text, room_for)))

    def alarm_when(
        self, row: int, column: int, test: str, last: tuple[int, int] | None = None, style: Style = ALARM
    ) -> None:
        """`test` must read only this sheet: Excel 2007's rules cannot look at others."""
        rule = {"type": "formula", "criteria": f"={test}", "format": self.book.workbook.add_format(style)}
        _require_within_limits(test)
        _require_written(self.raw.conditional_format(row, column, *(last or (row, column)), rule), test)

    def value(self, row: int, column: int, value: Value, *styles: Style) -> None:
        if isinstance(value.number, datetime) and value.number >= FIRST_EXCEL_DATE:
            self.number(row, column, serial(value.number), *styles, {"num_format": DATE})
        elif isinstance(value.number, float | int) and math.isfinite(value.number):
            self.number(
                row,
                column,
                value.number,
                {"num_format": number_format([value.number], is_share=value.is_share)},
                *styles,
            )
        else:
            self.text(row, column, ". ".join(filter(None, [value.text, value.detail])), *styles)

    def table(self, row: int, table: Table) -> int:
        """Writes the header and rows from `row`, and returns the next free row."""
        for column, heading in enumerate(table.header):
            cells = [cells[column] for cells in table.rows]
            numbers = [cell.number for cell in cells if isinstance(cell.number, float | int)]
            is_text = not any(cell.number is not None for cell in cells)
            longest = max(
                (text_width(f"{cell.text}. {cell.detail}") for cell in cells[:200] if cell.number is None), default=0
            )
            width = max(
                14,
                min(48, longest + 2),
                *(1.15 * text_width(word) + 2 for word in heading.split()[:20]),
                min(24, text_width(heading) / 2 + 3),
            )
            self.set_width(column, min(60, max(width, self.widths.get(column, 0))))
            self.text(row, column, heading, HEADER, {"indent": 1} if is_text and column else {} if is_text else RIGHT)
            style: Style = {"indent": 1, **WRAP} if is_text and column else WRAP if is_text else RIGHT
            if len(table.rows) > 12 and numbers:
                style = style | {"num_format": number_format(numbers, is_share=any(cell.is_share for cell in cells))}
            for place, cell in enumerate(cells, row + 1):
                self.value(place, column, cell, LINED, style)
        return row + 1 + len(table.rows)
