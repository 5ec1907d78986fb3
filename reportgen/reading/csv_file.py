"""CSV, in any dialect that a spreadsheet writes."""

from __future__ import annotations

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.reading.decoding import decode
from reportgen.reading.headings import ANCHORS
from reportgen.reading.table import Row, Table, folded, kept_rows, tidy, within_limits
from reportgen.text import Text

DELIMITERS = "\t;,"  # A comma is the likeliest to stand inside a cell, so it has the last word.
LANDMARKS = ANCHORS | {"name", "value", "valor"}
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)


def read_delimited(file: str, data: bytes, included: bool) -> Table:
    text, guessed = decode(data)
    if text is None:
        raise refusal(file, "The file is not a table.", "Save it as CSV or as an Excel workbook (.xlsx).")
    if text[:15].lower().startswith(("<!doctype html", "<html")):
        raise refusal(file, "The file is a web page, not a table.", "Give the scenario file, or its workbook.")
    text = text.replace("\0", "").removesuffix("\x1a")
    text = _unwrapped(text)
    if declared := _SEP_LINE.match(text):
        text = text[declared.end() :]  # Excel hides this line, so it has no row number.
    delimiter = declared[1] if declared else _likeliest_delimiter(text[:200_000])
    # Counting is far quicker than making cells, so a table past the limits is refused before any is made.
    deque(within_limits(file, (list(filter(None, texts)) for texts in _records(file, text, delimiter))), 0)
    fields: dict[int, int] = {}

    def cells() -> Iterator[list[Cell]]:
        for row, texts in enumerate(_records(file, text, delimiter)):
            fields[row] = len(texts)
            yield [Cell(file, row, column, tidy(cell), included=included) for column, cell in enumerate(texts) if cell]

    rows = kept_rows(file, cells())
    _refuse_swallowed_rows(rows, text, delimiter)
    doubt = Text(
        "The encoding of {file} had to be guessed, so some letters may be wrong. Save it as 'CSV UTF-8'.",
        file=re.split(r"[\\/]", file)[-1],
    )
    return Table(file, rows, delimiter, fields, (doubt,) if guessed else ())


def _unwrapped(text: str) -> str:
    """Spanish Excel opens a comma file as one column, and saves each line as one quoted cell."""
    lines = text.strip().splitlines() if text.startswith('"') else []
    if len(lines) < 2 or not all(re.fullmatch(r'"(?:[^"]|"")*+"|[^",;\t]*', line) for line in lines):
        return text
    return "\n".join(line[1:-1].replace('""', '"') if line.startswith('"') else line for line in lines)


def _refuse_swallowed_rows(rows: tuple[Row, ...], text: str, delimiter: str) -> None:
    """A quotation mark left open is closed by the one that opens a later cell, and takes in the rows between."""
    suspects = (
        cell for row in rows for cell in row.values() if re.search(rf"[\r\n].*{re.escape(delimiter)}", cell.text)
    )
    if cell := next(suspects, None):
        try:
            deque(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True), 0)
        except csv.Error:
            cause = "A quotation mark opens here and is not closed in this row."
            raise refusal(cell, cause, "Close it, or remove it.") from None


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _records(file: str, text: str, delimiter: str) -> Iterator[list[str]]:
    row, previous = 0, list[str]()
    try:
        for record in _reader(text.rstrip() + "\n#", delimiter):
            if row:
                yield previous
            row, previous = row + 1, record
    except csv.Error:
        cause = f"A cell in this row is longer than the limit of {limits.CELL_CHARACTERS:,} characters."
        raise refusal(Cell(file, row, 0, ""), cause, "Look for a quotation mark that is not closed.") from None
    if previous != ["#"]:  # The line added above was swallowed, and with it the rest of the file.
        cell = Cell(file, row - 1, len(previous) - 1, "")
        raise refusal(cell, "A quotation mark opens here and is never closed.", "Close it, or remove it.")


def _likeliest_delimiter(sample: str) -> str:
    landmarks, splits = {}, {}
    for delimiter in DELIMITERS:
        try:
            records = [record for record in islice(_reader(sample, delimiter), 2000) if len(record) > 1]
        except csv.Error:
            records = []
        records = [record for record in records if not record[0].startswith("#")]
        splits[delimiter] = len(records)
        landmarks[delimiter] = sum(folded(cell.strip()) in LANDMARKS for record in records for cell in record[:500])
    if any(landmarks.values()):
        return max(DELIMITERS, key=landmarks.__getitem__)
    return next(delimiter for delimiter in DELIMITERS if splits[delimiter] >= 0.6 * max(splits.values()))
