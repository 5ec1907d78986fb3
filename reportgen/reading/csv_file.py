"""CSV, in any dialect that a spreadsheet writes."""

from __future__ import annotations

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from reportgen import limits
from reportgen.errors import Cell, refusal, without_folders
from reportgen.reading.decoding import decode
from reportgen.reading.headings import ANCHORS
from reportgen.reading.packed_table import PackedTable
from reportgen.reading.table import Table, folded, is_remark, kept_rows, tidy, unsigned, within_limits
from reportgen.text import Text

DELIMITERS = "\t;,"  # A comma is the likeliest to stand inside a cell, so it has the last word.
_LANDMARKS = ANCHORS | {"name", "value", "valor"}  # Only the right delimiter leaves one of these alone in a cell.

# The delimiter is judged from the first rows, where the header is. With a wrong one, no key would be read.
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_ROWS = 2000
_ENOUGH_ROWS_SPLIT = 0.6  # Of those that the best delimiter splits. Decimal commas split titles and remarks too.

_WEB_PAGE = re.compile(r"<!doctype html|<html", re.IGNORECASE)
_SEP_LINE = re.compile(r'"?sep=(?P<delimiter>[^\r\n"])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)  # sep=;
_ONE_CELL = re.compile(r'"(?:[^"]|"")*+"|[^",;\t]*')  # A line that is all quoted, or that has no delimiter.
_LEADING_REMARKS = re.compile(r'(?:#[^\r\n"]*[\r\n]+)++')  # Not one with a quotation, which may span lines.
_DOS_END_OF_FILE = "\x1a"
_SENTINEL = "#"


def read_delimited(file: str, data: bytes, included: bool) -> Table:
    text, delimiter, warnings = _opened(file, data)

    # Counting is far quicker than making cells, so a table past the limits is refused before any is made.
    _exhaust(within_limits(file, (list(filter(None, record)) for record in _records(file, text, delimiter))))
    fields: dict[int, int] = {}

    def cells() -> Iterator[list[Cell]]:
        for row, record in enumerate(_records(file, text, delimiter)):
            fields[row] = len(record)
            yield [Cell(file, row, column, tidy(each), included=included) for column, each in enumerate(record) if each]

    rows = kept_rows(file, cells())
    _refuse_swallowed_rows((cell for row in rows for cell in row.values()), text, delimiter)
    return Table(file, rows, delimiter, fields, warnings)


def read_packed(file: str, data: bytes) -> PackedTable:
    """For a data file, which may be large."""
    text, delimiter, warnings = _opened(file, data)
    records = enumerate(_records(file, text, delimiter))
    table = PackedTable(file, ((row, record) for row, record in records if _is_kept(record)), delimiter, warnings)
    _refuse_swallowed_rows(_cells_of_several_lines(table), text, delimiter)
    return table


def _is_kept(record: list[str]) -> bool:
    """It is neither empty nor a remark."""
    if record and record[0][:1].isalnum():  # As most are. Tidying takes far longer.
        return True
    leading = next(filter(None, map(tidy, record)), "")
    return bool(leading) and not is_remark(leading)


def _cells_of_several_lines(table: PackedTable) -> Iterator[Cell]:
    for column in range(table.width):
        if any("\n" in block or "\r" in block for block in table.packed(column)):
            texts = table.texts(column)
            yield from (table.cell(index, column) for index, text in enumerate(texts) if "\n" in text or "\r" in text)


def _opened(file: str, data: bytes) -> tuple[str, str, tuple[Text, ...]]:
    """The text, its delimiter, and any warning."""
    text, is_guess = decode(data)
    if text is None:
        raise refusal(file, Text("The file is not a table."), Text("Save it as CSV or as an Excel workbook (.xlsx)."))
    if _WEB_PAGE.match(text):
        cause = Text("The file is a web page, not a table.")
        raise refusal(file, cause, Text("Give the scenario file, or its workbook."))
    text = _unwrapped(text.replace("\0", "").removesuffix(_DOS_END_OF_FILE))
    if declared := _SEP_LINE.match(text):
        text = text[declared.end() :]  # Excel hides this line, so it has no row number.
        delimiter = declared["delimiter"]
    else:
        delimiter = _likeliest_delimiter(text)
    doubt = Text(
        "The encoding of {file} had to be guessed, so some letters may be wrong. Save it as 'CSV UTF-8'.",
        file=without_folders(file),
    )
    return text, delimiter, (doubt,) if is_guess else ()


def _exhaust(items: Iterable[object]) -> None:
    deque(items, maxlen=0)


def _unwrapped(text: str) -> str:
    """Spanish Excel opens a comma file as one column, and saves each line as one quoted cell."""
    if not text.startswith('"'):
        return text
    lines = text.strip().splitlines()
    if len(lines) < 2 or not all(map(_ONE_CELL.fullmatch, lines)):
        return text
    return "\n".join(line[1:-1].replace('""', '"') if line.startswith('"') else line for line in lines)


def _likeliest_delimiter(text: str) -> str:
    """The one that sets most landmarks apart; or, as in a data file, the first that splits enough rows."""
    sample = _past_remarks(text)[:_SAMPLE_CHARACTERS]
    split_rows = {delimiter: _rows_split_by(delimiter, sample) for delimiter in DELIMITERS}
    landmarks = {delimiter: _count_landmarks(rows) for delimiter, rows in split_rows.items()}
    if any(landmarks.values()):
        return max(landmarks, key=landmarks.__getitem__)
    most = max(map(len, split_rows.values()))
    return next(delimiter for delimiter, rows in split_rows.items() if len(rows) >= _ENOUGH_ROWS_SPLIT * most)


def _past_remarks(text: str) -> str:
    remarks = _LEADING_REMARKS.match(text)
    return text[remarks.end() :] if remarks else text


def _rows_split_by(delimiter: str, sample: str) -> list[list[str]]:
    try:
        records = list(islice(_reader(sample, delimiter), _SAMPLE_ROWS))
    except csv.Error:
        return []
    return [record for record in records if len(record) > 1 and not record[0].startswith("#")]


def _count_landmarks(records: list[list[str]]) -> int:
    return sum(folded(unsigned(cell.strip())) in _LANDMARKS for record in records for cell in record)


def _lines(text: str) -> Iterable[str]:
    """A StringIO would take four bytes for each character."""
    return io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "surrogatepass")), "utf-8", "surrogatepass", newline="")


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _records(file: str, text: str, delimiter: str) -> Iterator[list[str]]:
    """A quotation mark that is never closed takes in the rest of the file. A line added at the end shows that."""
    rows_read = 0
    last: list[str] = []
    try:
        for record in _reader(f"{text.rstrip()}\n{_SENTINEL}", delimiter):
            if rows_read:
                yield last
            last = record
            rows_read += 1
    except csv.Error:
        cause = Text("A cell in this row is longer than the limit of {limit} characters.", limit=limits.CELL_CHARACTERS)
        hint = Text("Look for a quotation mark that is not closed.")
        raise refusal(Cell(file, rows_read, 0, ""), cause, hint) from None
    if last != [_SENTINEL]:
        cell = Cell(file, rows_read - 1, len(last) - 1, "")
        raise refusal(cell, Text("A quotation mark opens here and is never closed."), Text("Close it, or remove it."))


def _refuse_swallowed_rows(cells: Iterable[Cell], text: str, delimiter: str) -> None:
    """A quotation mark left open is closed by the one that opens a later cell, and takes in the rows between."""
    holds_a_row = re.compile(rf"[\r\n].*{re.escape(delimiter)}")
    suspect = next((cell for cell in cells if holds_a_row.search(cell.text)), None)
    if suspect is None:
        return
    try:
        _exhaust(csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cause = Text("A quotation mark opens here and is not closed in this row.")
        raise refusal(suspect, cause, Text("Close it, or remove it.")) from None
