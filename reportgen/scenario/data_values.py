"""The numbers in a column of a data file, and what becomes of the cells that are not numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from reportgen.errors import Cell, Problems, quoted
from reportgen.formula.functions import Array
from reportgen.reading.data_file import DataFile
from reportgen.reading.headings import Role, role_of
from reportgen.reading.stray_cells import catch_split_numbers, refuse_unheaded
from reportgen.reading.table import Table, folded
from reportgen.text import Text

SHORT_QUOTE = 20  # Characters. A wrong file may be named, and little of it should be repeated.
_MOST_PROBLEMS = 20  # One mistake is often made in every row.
_GAPS = {"", "na", "n/a", "#n/a", "n/d", "#n/d", "nd", "nan", "null", "none", "-", "–", "—", "."}
_WITHHELD = re.compile(r"[<>≤≥].*|[*.:…]+|\[\w\]|s/d|n\.d\.|suppressed|confidencial")  # As publishers mark a figure.
_LEADING_ZERO = re.compile(r"0\d")
_DECIMALS = re.compile(r"\d+ ?%?")


def is_gap(text: str) -> bool:
    return folded(text) in _GAPS


def values_in(data: DataFile, column: int, rows: Sequence[int], warnings: list[Text]) -> Array:
    """NaN is a gap. So is a cell that is no number, with a warning; but a column mostly of such slips is refused."""
    problems, texts = Problems(), data.table.texts(column)
    numbers: dict[str, float | None] = {}
    for index in rows:
        if texts[index] not in numbers:
            with problems.gathering():
                numbers[texts[index]] = data.number(index, column)
            if problems.found and has_too_many(problems, data.table.cell(index, column)):
                break
    problems.raise_any()

    values = np.array([numbers[texts[index]] for index in rows], float)
    unread = sorted(index for index in rows if numbers[texts[index]] is None and not is_gap(texts[index]))
    slips = [index for index in unread if not _WITHHELD.fullmatch(folded(texts[index]))]
    if 0 < np.isfinite(values).sum() <= len(slips):
        _refuse(data, column, slips)
    if unread:
        warnings.append(_left_out(data, column, unread))
    return values


def has_too_many(problems: Problems, reached: Cell) -> bool:
    """If so, it says where the reading stopped."""
    if len(problems.found) <= _MOST_PROBLEMS:
        return False
    cause = Text("The rows from here on were not read.")
    problems.add(replace(reached, column=0), cause, Text("Mend the other mistakes first."))
    return True


def refuse_shifted_cells(data: DataFile, rows: Sequence[int], checked: Collection[int], ignored: range) -> None:
    """Those that a separator has pushed out of their column, into the `checked` ones or from under any heading.

    The `ignored` columns need no heading.
    """
    table, problems = data.table, Problems()
    suspects = {index for index in rows if table.widths[index] > table.widths[data.header]}
    for column in checked:
        is_for_words = role_of(data.heading(column)) in (Role.LABEL, Role.NOTE)
        looks_split, texts = _DECIMALS.fullmatch if is_for_words else _LEADING_ZERO.match, table.texts(column)
        suspects.update(index for index in rows if looks_split(texts[index]))
    headed = {*ignored, *data.headings}
    for column in set(range(table.width)) - headed:
        texts = table.texts(column)
        suspects.update(index for index in rows if texts[index])
    if not suspects:
        return

    indices = sorted({*suspects, min(rows, key=table.widths.__getitem__)})  # The shortest shows if all are padded.
    body = [table.row(index) for index in indices]
    fields = {table.row_numbers[index]: table.widths[index] for index in (data.header, *indices)}
    shape = Table(table.file, (), table.delimiter, fields)
    if header := {column: cell for column, cell in data.headings.items() if column in checked}:
        catch_split_numbers(shape, header, body, problems)
    for index, row in zip(indices, body, strict=True):
        if has_too_many(problems, table.cell(index, 0)):
            break
        refuse_unheaded(shape, row, headed, problems)
    problems.raise_any()


def _refuse(data: DataFile, column: int, slips: Sequence[int]) -> None:
    problems = Problems()
    for index in slips:
        cell = data.table.cell(index, column)
        if has_too_many(problems, cell):
            break
        cause = Text("{text} is not a number.", text=quoted(cell.text, SHORT_QUOTE))
        problems.add(cell, cause, Text("Mend it, or leave the cell empty for a gap."))
    problems.raise_any()


def _left_out(data: DataFile, column: int, unread: Sequence[int]) -> Text:
    cell = data.table.cell(unread[0], column)
    return Text(
        "{cell}: {text} is not a number. Such cells under '{heading}' are left out ({count} in all), which may bias "
        "the answer. Replace them with plain numbers if you can.",
        cell=cell.shown_address,
        text=quoted(cell.text, SHORT_QUOTE),
        heading=data.heading(column).text,
        count=len(unread),
    )
