"""A data file as it was downloaded: its columns by heading, its rows by value, and their numbers and dates.

It knows nothing of what the columns are for. All scenarios share one, so whatever takes a pass over it is kept.
"""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from reportgen.errors import Cell, any_of, did_you_mean, listed, quoted, refusal, without_folders
from reportgen.reading import dates
from reportgen.reading.data_dates import Digits, date_readings, is_date, without_zone
from reportgen.reading.data_header import OPENING_ROWS, HeaderFinder, header_and_start
from reportgen.reading.merged_cells import covered_cells
from reportgen.reading.numbers import COMMA, POINT, Dialect, dialect_of, is_number, read_number
from reportgen.reading.packed_table import BETWEEN_CELLS, PackedTable, Record
from reportgen.reading.table import Row, Table, first, folded
from reportgen.text import Text

_MOST_SUGGESTED = 8
_NEAREST = 3
_SURE_OF_THOUSANDS = 3  # So many numbers below a thousand with no mark, and so many above with one.

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:[.,][0-9]{1,20})?")
_MAY_BE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_BELOW_A_THOUSAND = re.compile(r"-?[0-9]{1,3}")
_CODE = re.compile(r"0*(?P<digits>[0-9]+)(?:[.,]0+)?")  # 01, 1 and 1.0
_MARK_BETWEEN_DIGITS = re.compile(r"[.,][0-9]|[0-9][.,]")
_DIGITS_ALIKE = str.maketrans("23456789", "11111111")  # Only a zero bears on what a mark means.


class DataFile:
    def __init__(self, table: PackedTable, header: int, start: int, dialect: Dialect | None = None) -> None:
        """`header` and `start` are the indices of the header and of the first row of values."""
        self.table = table
        self.header = header
        self.headings: Row = table.row(header)
        self.rows = range(start, len(table))
        self.marks: dict[int, str | None] = {}  # The decimal mark of each column in which that was in doubt.
        self.date_orders: dict[int, dates.Order | None] = {}  # Likewise.
        self._dialect = dialect
        self._rows_by_text: dict[int, dict[str, list[int]]] = {}
        self._moments: dict[tuple[int, Digits, str], datetime | None] = {}

    @property
    def name(self) -> str:
        return without_folders(self.table.file)

    def heading(self, column: int) -> Cell:
        """It is empty where the column has none."""
        row = self.table.row_numbers[self.header]
        return self.headings.get(column) or Cell(self.table.file, row, column, "", included=True)

    def columns_headed(self, name: str) -> list[int]:
        """By the very text, or else whatever its case, accents and spaces."""
        same = [column for column, cell in self.headings.items() if cell.text == name]
        return same or [column for column, cell in self.headings.items() if loosely(cell.text) == loosely(name)]

    def column_headed(self, name: str, asked_in: Cell) -> int:
        found = self.columns_headed(name)
        if not found:
            headings = [cell.text for cell in self.headings.values()]
            choices = listed([quoted(heading, 30) for heading in headings], _MOST_SUGGESTED)
            hint = did_you_mean(name, filter(str.isprintable, headings)) or Text(
                "Its headings are {choices}.", choices=choices
            )
            cause = Text("No column of {file} is headed {name}.", file=self.name, name=quoted(name))
            raise refusal(asked_in, cause, hint)
        if len(found) > 1:
            first, second = (self.headings[column].address for column in found[:2])
            cause = Text(
                "{name} heads both {first} and {second} of {file}.",
                name=quoted(name),
                first=first,
                second=second,
                file=self.name,
            )
            raise refusal(asked_in, cause, Text("Rename one of them."))
        return found[0]

    def rows_by_text(self, column: int) -> dict[str, list[int]]:
        if column not in self._rows_by_text:
            found = defaultdict(list)
            texts = self.table.texts(column)
            for index in self.rows:
                found[texts[index]].append(index)
            self._rows_by_text[column] = dict(found)
        return self._rows_by_text[column]

    def spellings_of(self, value: str, column: int, asked_in: Cell) -> list[str]:
        """The texts in the column that mean `value`. A spreadsheet makes 1 of the code 01, and respells dates."""
        texts = [text for text in self.rows_by_text(column) if text]
        for plainly in (loosely, _as_code, _as_date):
            wanted = plainly(value)
            if wanted and (found := [text for text in texts if plainly(text) == wanted]):
                return found
        cause = Text(
            "No row of {file} has {value} under {heading}.",
            file=self.name,
            value=quoted(value),
            heading=quoted(self.heading(column).text),
        )
        raise refusal(asked_in, cause, _nearest(value, texts))

    def number(self, index: int, column: int) -> float | None:
        """None if the cell is not a number."""
        text = self.table.texts(column)[index]
        if _PLAIN_NUMBER.fullmatch(text):  # Nearly all are, and the general reader is slow.
            if not _MAY_BE_THOUSANDS.fullmatch(text):
                return float(text.replace(COMMA, POINT))
            if mark := self._dialect_of(column).decimal:
                return float(text.replace(COMMA, POINT) if mark in text else re.sub("[.,]", "", text))
        if not is_number(text):
            return None
        number = read_number(self.table.cell(index, column), self._dialect_of(column))
        return number.value if number else None

    def moment(self, index: int, column: int, digits: Digits) -> datetime | None:
        """None if the cell is not a date."""
        key = column, digits, self.table.texts(column)[index]
        if key not in self._moments:
            self._moments[key] = self._read_moment(index, column, digits)
        return self._moments[key]

    def _read_moment(self, index: int, column: int, digits: Digits) -> datetime | None:
        text = self.table.texts(column)[index]
        found = set(date_readings(text, digits).values())
        if len(found) < 2:
            return next(iter(found), None)
        if column not in self.date_orders:
            cells = (self._local(rows[0], column) for rows in self.rows_by_text(column).values())
            self.date_orders[column] = dates.order_of(cells, self._dialect_of(column))
        return dates.read_date(self._local(index, column), self.date_orders[column])

    def _local(self, index: int, column: int) -> Cell:
        cell = self.table.cell(index, column)
        return replace(cell, text=without_zone(cell.text))

    def _dialect_of(self, column: int) -> Dialect:
        if column not in self.marks:
            self.marks[column] = self._mark_of_counts(column) or self._dialect_of_file().decimal
        return Dialect(self.marks[column], self.table.delimiter)

    def _mark_of_counts(self, column: int) -> str | None:
        """Among 870, 985, 1.020 and 1.234, the point marks thousands, and so the decimal mark is the comma."""
        texts = [text for text in set(self.table.texts(column)[self.rows.start :]) if _PLAIN_NUMBER.fullmatch(text)]
        small = [text for text in texts if _BELOW_A_THOUSAND.fullmatch(text)]
        large = [text for text in texts if _MAY_BE_THOUSANDS.fullmatch(text)]
        if len(small) + len(large) < len(texts) or min(len(small), len(large)) < _SURE_OF_THOUSANDS:
            return None
        thousands, decimal = (POINT, COMMA) if self.table.delimiter == ";" else (COMMA, POINT)
        return decimal if self.table.delimiter in (";", ",") and all(thousands in text for text in large) else None

    def _dialect_of_file(self) -> Dialect:
        if self._dialect is None:
            shapes: set[str] = set()
            for column in range(self.table.width):
                written = BETWEEN_CELLS.join(self.table.packed(column))
                if POINT in written or COMMA in written:
                    shapes.update(written.translate(_DIGITS_ALIKE).split(BETWEEN_CELLS)[self.rows.start :])
            marked = (shape.strip() for shape in shapes if _MARK_BETWEEN_DIGITS.search(shape))
            cells = (Cell(self.table.file, 0, 0, shape) for shape in marked if not is_date(shape))
            self._dialect = dialect_of(cells, self.table.delimiter)
        return self._dialect


def data_file_of(table: PackedTable | Table, find_header: HeaderFinder = header_and_start) -> DataFile:
    if isinstance(table, PackedTable):
        opening = [table.row(index) for index in range(min(OPENING_ROWS, len(table)))]
        return DataFile(table, *find_header(table.file, opening))
    header, start = find_header(table.file, table.rows[:OPENING_ROWS])
    body = _with_merges_spread(table, table.rows[header], table.rows[start:])
    dialect = dialect_of((cell for row in body for cell in row.values()), table.delimiter)
    packed = PackedTable(table.file, _records([table.rows[header], *body]), table.delimiter, table.warnings)
    return DataFile(packed, header=0, start=1, dialect=dialect)


def loosely(text: str) -> str:
    """Without case, accents, quotation marks or extra spaces."""
    return " ".join(folded(text).replace("’", "'").strip("\"'").split())


def _as_code(text: str) -> str | None:
    match = _CODE.fullmatch(text.removeprefix("'"))
    return match["digits"] if match else None


def _as_date(text: str) -> frozenset[datetime]:
    return frozenset(date_readings(text).values())


def _nearest(value: str, texts: Sequence[str]) -> Text:
    if not texts:
        return Text("That column is empty.")
    by_spelling = {loosely(text): text for text in texts}
    wanted = loosely(value)
    holding = [spelling for spelling in by_spelling if wanted in spelling]  # Madrid is in Comunidad de Madrid.
    nearest = list(dict.fromkeys([*holding, *difflib.get_close_matches(wanted, by_spelling, _NEAREST)]))
    if nearest:
        choices = any_of(quoted(by_spelling[spelling]) for spelling in nearest[:_NEAREST])
        return Text("Did you mean {choices}?", choices=choices)
    choices = listed([quoted(text, 30) for text in texts[: _MOST_SUGGESTED + 1]], _MOST_SUGGESTED)
    return Text("It has {choices}.", choices=choices)


def _with_merges_spread(table: Table, header: Row, body: Sequence[Row]) -> Sequence[Row]:
    """As where one date or place stands beside several observations. What leads a row is spread only downwards."""
    top = first(body[0])
    merges = [merge for merge in table.merges if merge.cell.row >= top.row]
    if not merges:
        return body
    rows = {first(row).row: dict(row) for row in body}
    leading = [merge for merge in merges if merge.cell.column == top.column]
    others = [merge for merge in merges if merge.cell.column > top.column]
    for cell in (*covered_cells(leading, rows, [top.column]), *covered_cells(others, rows, header)):
        rows[cell.row][cell.column] = cell
    return [dict(sorted(row.items())) for row in rows.values()]


def exact_text(number: str) -> str:
    """A fourth decimal keeps a stored 1.125 from being read as a number with a thousands mark."""
    return f"{number}0" if _MAY_BE_THOUSANDS.fullmatch(number) else number


def _records(rows: Sequence[Row]) -> Iterator[Record]:
    width = max(map(max, rows)) + 1
    for row in rows:
        texts = [""] * width
        for column, cell in row.items():
            texts[column] = exact_text(cell.text) if cell.exact else cell.text
        yield first(row).row, texts
