"""Writing cells safely: text stays text, nothing is dropped silently, and styles are shared."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from reportgen.errors import column_letters
from reportgen.formula import excel_limits
from reportgen.language import Language
from reportgen.render.workbook import shrinking
from reportgen.render.workbook.folded_cells import Fill, with_fills
from reportgen.render.workbook.styles import ALARM, FONT, WRAP, Style, merged
from reportgen.render.workbook.tab_titles import cut_to
from reportgen.render.workbook.text_sizes import lines_in

Position = tuple[int, int]  # Row and column.

# Excel's limits, or a little under them.
LONGEST_TEXT = 32_000
LONGEST_LITERAL = 200  # Quotes are doubled, which lengthens it.
LONGEST_TITLE = excel_limits.SHEET_NAME
TALLEST_ROW_POINTS = 409

ROW_POINTS, ROW_PIXELS = 15, 20
LINE_POINTS, ROW_PADDING_POINTS = 13, 6  # Of wrapped text.
USUAL_WIDTH = 8.43  # Of a column, in digits.
DIGIT_PIXELS, COLUMN_PADDING_PIXELS = 7, 5
ROOM_FOR_BOLD = 0.9  # Of a column's width.
PARAGRAPH_SLACK, BOLD_PARAGRAPH_SLACK = 1.04, 1.12  # A row that is a line too tall is better than a hidden line.
A4 = 9

_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?!\\\x00-\x1f\U00010000-\U0010ffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def address(row: int, column: int, *, fixed: bool = True) -> str:
    return f"${column_letters(column)}${row + 1}" if fixed else f"{column_letters(column)}{row + 1}"


def literal(text: str) -> str:
    """Our own short sentences, as strings inside a formula."""
    pieces = [text[start : start + LONGEST_LITERAL] for start in range(0, len(text), LONGEST_LITERAL)] or [""]
    return "&".join('"' + piece.replace('"', '""') + '"' for piece in pieces)


def _require_written(code: int | None, what: object) -> None:
    if code:
        raise RuntimeError(f"XlsxWriter did not write {what} (code {code}).")


def _require_within_limits(formula: str) -> None:
    """Excel would call the whole file damaged, so none is better than this one."""
    if fault := excel_limits.formula_fault(formula):
        raise RuntimeError(f"Excel does not allow a formula with {fault}: {formula[:60]}")


def _storable(value: float) -> float:
    return value if abs(value) > excel_limits.SMALLEST_NUMBER else 0


class Book:
    def __init__(self, workbook: Any, say: Language) -> None:
        self.workbook = workbook
        self.say = say
        self.fills: dict[str, list[Fill]] = defaultdict(list)  # For each sheet's part of the file.
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._titles = {"history"}  # Excel keeps that one for itself.

    def format(self, *styles: Style) -> Any:
        """XlsxWriter's object for these styles together."""
        style = merged({"valign": "vcenter"}, *styles)
        key = tuple(sorted(style.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(style)
        return self._formats[key]

    def finished(self, part: str, content: bytes) -> bytes:
        """A part of the file, from what XlsxWriter made of it."""
        return with_fills(shrinking.shrunk(part, content, {fill.number for fill in self.fills[part]}), self.fills[part])

    def free_title(self, wanted: str) -> str:
        """The nearest title that Excel allows and no sheet has. It is then taken."""
        cleaned = _NOT_IN_A_TITLE.sub(" ", wanted.replace("/", "∕").replace("*", "×"))
        base = " ".join(cleaned.split()).strip("' ") or "_"
        title, number = cut_to(base, LONGEST_TITLE).strip("' "), 1
        while title.casefold() in self._titles or title.lower() in self._titles:
            number += 1
            ending = f" ({number})"
            title = cut_to(base, LONGEST_TITLE - len(ending)).strip() + ending
        self._titles |= {title.casefold(), title.lower()}
        return title

    def define(self, name: str, target: str, *, hidden: bool = False) -> None:
        _require_within_limits(target)
        _require_written(self.workbook.define_name(name, f"={target}"), name)
        self.workbook.defined_names[-1][3] = hidden  # XlsxWriter has no public way to hide a name.


class Sheet:
    def __init__(self, book: Book, title: str, *, landscape: bool = False) -> None:
        self.book = book
        self.say = book.say
        self.title = title
        self.quoted = "'" + title.replace("'", "''") + "'"
        self.raw = book.workbook.add_worksheet(title)
        self._part = f"xl/worksheets/sheet{self.raw.index + 1}.xml"
        self._widths: dict[int, float] = {}
        self._heights: dict[int, float] = {}
        self._shared_formulas = 0
        self._ignored = {"number_stored_as_text": "A1:XFD1048576"}  # Such as a scenario that is named 2027.

        self.raw.ignore_errors(self._ignored)
        self.raw.hide_gridlines(2)  # On screen and in print.
        # XlsxWriter fixes a height only if it is not its own default, which ours is. Unfixed, Excel would shrink the
        # rows to fit the font, and the charts on them too.
        self.raw.original_row_height = ROW_PIXELS + 1
        self.raw.set_default_row(ROW_POINTS)
        self.raw.set_paper(A4)
        self.raw.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
        self.raw.fit_to_pages(1, 0)  # One across, and as many down as it takes.
        self.raw.set_footer("&L&A&R&P / &N")  # The sheet's title, and the page of how many.
        if landscape:
            self.raw.set_landscape()

    def ref(self, row: int, column: int, last: Position | None = None) -> str:
        """A cell or range, as other sheets name it."""
        first = f"{self.quoted}!{address(row, column)}"
        return f"{first}:{address(*last)}" if last else first

    # Sizes.

    def width(self, column: int) -> float:
        return self._widths.get(column, USUAL_WIDTH)

    def set_width(self, column: int, width: float, *, folded: bool = False) -> None:
        self._widths[column] = width
        options = {"level": 1, "hidden": True} if folded else {}
        _require_written(self.raw.set_column(column, column, width, None, options), f"column {column}")

    def pixels_across(self, columns: Iterable[int]) -> int:
        return sum(round(DIGIT_PIXELS * self.width(column) + COLUMN_PADDING_PIXELS) for column in columns)

    def pixels_down(self, rows: Iterable[int]) -> float:
        return sum(self._heights.get(row, ROW_POINTS) * ROW_PIXELS / ROW_POINTS for row in rows)

    def _fit_row(self, row: int, lines: float) -> None:
        height = min(TALLEST_ROW_POINTS, LINE_POINTS * lines + ROW_PADDING_POINTS)
        if lines > 1 and height > self._heights.get(row, 0):
            self._heights[row] = height
            self.raw.set_row(row, height)

    # Text.

    def text(self, row: int, column: int, text: str, *styles: Style) -> None:
        """If it wraps, its row grows to hold it."""
        text = self.say(text)
        self._write_text(row, column, text, *styles)
        style = merged(*styles)
        if style.get("text_wrap"):
            room = ROOM_FOR_BOLD if style.get("bold") else 1
            self._fit_row(row, lines_in(text, room * self.width(column)))

    def _write_text(self, row: int, column: int, text: str, *styles: Style) -> None:
        if text.startswith(_FORMULA_STARTS):
            styles = (*styles, {"quote_prefix": True})
        cell_format = self.book.format(*styles)
        is_like_markup = text.startswith("<r>") and text.endswith("</r>")  # XlsxWriter would take it for its own.
        if len(text) > LONGEST_TEXT:
            text = text[:LONGEST_TEXT] + "…"
        if not text:
            code = self.raw.write_blank(row, column, None, cell_format)
        elif is_like_markup:
            code = self.raw.write_rich_string(row, column, text[:1], text[1:2], text[2:], cell_format)
        else:
            code = self.raw.write_string(row, column, text, cell_format)
        _require_written(code, address(row, column))

    def paragraph(
        self, row: int, last_column: int, text: str, *styles: Style, formula: str = "", room_for: str = ""
    ) -> None:
        """Text across the columns, in a row as tall as it needs, or as `room_for` needs if a formula may say that."""
        if last_column:
            self.raw.merge_range(row, 0, row, last_column, "", self.book.format(*styles, WRAP))
        if formula:
            self.formula(row, 0, formula, text, *styles, WRAP)
        else:
            self._write_text(row, 0, text, *styles, WRAP)
        style = merged(FONT, *styles)
        scale = style["font_size"] / FONT["font_size"]
        slack = BOLD_PARAGRAPH_SLACK if style.get("bold") else PARAGRAPH_SLACK
        width = self.pixels_across(range(last_column + 1)) / DIGIT_PIXELS / scale / slack
        self._fit_row(row, scale * max(lines_in(text, width), lines_in(room_for, width)))

    # Numbers and formulas.

    def number(self, row: int, column: int, value: float, *styles: Style) -> None:
        self.numbers(row, column, [value], *styles)

    def numbers(self, first_row: int, column: int, values: Iterable[float], *styles: Style) -> None:
        """Down a column. One with no value is left blank."""
        cell_format = self.book.format(*styles)
        for row, value in enumerate(values, first_row):
            if math.isfinite(value):
                _require_written(self.raw.write_number(row, column, _storable(value), cell_format), row)

    def formula(self, row: int, column: int, formula: str, value: float | str, *styles: Style) -> None:
        """`value` is stored with it, for readers that do not calculate."""
        self.formatted_formula(row, column, formula, value, self.book.format(*styles))

    def formatted_formula(self, row: int, column: int, formula: str, value: float | str, cell_format: Any) -> None:
        _require_within_limits(formula)
        self._write_formula(row, column, formula, value, cell_format)

    def filled_down(
        self,
        first_row: int,
        column: int,
        formula: str,
        values: Sequence[float],
        cell_format: Any,
        *,
        folded: bool = False,
    ) -> None:
        """`formula` is that of the first row."""
        if not values:
            return
        if len(values) == 1:
            self.formatted_formula(first_row, column, formula, values[0], cell_format)
            return
        _require_within_limits(formula)
        number = self._shared_formulas
        self._shared_formulas += 1
        last_row = first_row + len(values) - 1
        cells = f"{address(first_row, column, fixed=False)}:{address(last_row, column, fixed=False)}"
        self._write_formula(first_row, column, shrinking.first_mark(number, cells, formula), values[0], cell_format)
        if folded and np.isfinite(values).all():
            below = np.where(np.abs(values) > excel_limits.SMALLEST_NUMBER, values, 0)[1:]
            self.book.fills[self._part].append(Fill(number, first_row + 1, column, below))
            return
        for row, value in enumerate(values[1:], first_row + 1):
            _require_written(self.raw.write_number(row, column, self._stored(row, column, value), cell_format), row)

    def _write_formula(self, row: int, column: int, formula: str, value: float | str, cell_format: Any) -> None:
        stored = value if isinstance(value, str) else self._stored(row, column, value)
        _require_written(self.raw.write_formula(row, column, f"={formula}", cell_format, stored), formula)

    def _stored(self, row: int, column: int, value: float) -> float:
        if not math.isfinite(value):
            raise RuntimeError(f"{self.title}!{address(row, column)} has no value to store.")
        return _storable(value)

    def ignore_odd_formulas(self, cells: str) -> None:
        self.raw.ignore_errors(self._ignored | {"formula_differs": cells})

    def style_when(self, test: str, first: Position, last: Position | None = None, style: Style = ALARM) -> None:
        """`test` must read only this sheet: Excel 2007's rules cannot look at others."""
        _require_within_limits(test)
        rule = {"type": "formula", "criteria": f"={test}", "format": self.book.workbook.add_format(style)}
        _require_written(self.raw.conditional_format(*first, *(last or first), rule), test)
