"""Laying out a table, tall or wide, as keys and columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from reportgen import limits
from reportgen.errors import Cell, Problems, quoted, refusal
from reportgen.reading.headings import DESCRIPTIVE, SHARED, Role, is_anchor, role_of
from reportgen.reading.numbers import is_number
from reportgen.reading.stray_cells import SPLIT_HINT, catch_split_numbers, refuse_unheaded
from reportgen.reading.table import Row, Table, first, folded
from reportgen.scenario import headers
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.joined_cells import with_joined_cells_split
from reportgen.scenario.merged_values import with_merges_spread
from reportgen.scenario.prose import with_prose_as_notes
from reportgen.scenario.trailing_signs import without_trailing_signs
from reportgen.scenario.translations import (
    with_members_translated,
    with_names_translated,
    with_stored_translations,
    with_translations_folded,
)
from reportgen.scenario.two_way_flows import with_flows_one_way
from reportgen.text import Text


def lay_out(table: Table, problems: Problems) -> Layout:
    table = without_trailing_signs(table)
    if (key_column := headers.inner_key_column(table.rows)) is not None:
        rows = tuple(_with_key_first(row, key_column) for row in table.rows)
        layout = _tall(replace(table, rows=rows), problems, keys_inside=True)
    elif (header_index := headers.wide_header(table.rows)) is not None:
        layout = _wide(table, header_index, problems)
    else:
        layout = _tall(table, problems)
    _require_within_limits(layout)
    _refuse_numbers_as_units(layout, problems)
    layout = with_prose_as_notes(with_members_translated(with_names_translated(layout)))
    layout = with_flows_one_way(with_joined_cells_split(with_merges_spread(layout)), problems)
    return with_stored_translations(with_translations_folded(layout))


def _with_key_first(row: Row, key_column: int) -> Row:
    """The same cells, reordered: a row is judged by its first."""
    return {key_column: row[key_column]} | row if key_column in row else row


def _tall(table: Table, problems: Problems, *, keys_inside: bool = False) -> Layout:
    key_column = _key_column(table)
    header_index = headers.tall_header(table.rows, key_column)
    if header_index is None:
        preamble: tuple[Row, ...] = ()
        body = _past_titles(table.rows)
        headings = _implied_heading(table.file, body, key_column)
    else:
        preamble = table.rows[:header_index]
        header = table.rows[header_index]
        body = table.rows[header_index + 1 :]
        headings = {
            column: cell
            for column, cell in header.items()
            if column > key_column or (keys_inside and column < key_column)
        }
        catch_split_numbers(table, header, body, problems)

    rows = [row for row in body if not headers.is_section_title(row, key_column)]
    value_columns = {column for column, heading in headings.items() if role_of(heading) not in DESCRIPTIVE}
    for row in rows:
        if key_column not in row and not value_columns.isdisjoint(row):
            cause = Text("This row has a value but no key.")
            problems.add(first(row), cause, Text("Name it, or start the row with # to skip it."))
        refuse_unheaded(table, row, {key_column, *headings}, problems)
    _refuse_repeats(headings.values(), problems)

    keyed = [row for row in rows if key_column in row]
    columns = []
    for column, heading in headings.items():
        cells = {index: row[column] for index, row in enumerate(keyed) if column in row}
        columns.append(Column(heading.text, role_of(heading), cells, column))
    return Layout(table, tuple(row[key_column] for row in keyed), tuple(columns), is_wide=False, preamble=preamble)


def _key_column(table: Table) -> int:
    rows = table.rows
    keys = [first(row) for row in rows if is_anchor(first(row)) or (len(row) > 1 and headers.is_surely_key(first(row)))]
    if keys:
        return min(key.column for key in keys)
    if headers.named_header(rows) is None:
        cause = Text("This is not a scenario table: no first column or header row holds the key 'model' or 't_end'.")
        raise refusal(table.file, cause, Text("Run 'reportgen new sir' for a file to start from."))
    return min(first(row).column for row in rows)


def _past_titles(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    start = next((index for index, row in enumerate(rows) if len(row) > 1), 0)
    return rows[start:]


def _implied_heading(file: str, body: Sequence[Row], key_column: int) -> Row:
    """A table with no header has one column of values: the first that is filled beside the keys."""
    filled = {column for row in body if key_column in row for column in row}
    column = min((column for column in filled if column > key_column), default=key_column + 1)
    return {column: Cell(file, 0, column, Role.VALUE.value)}


def _wide(table: Table, header_index: int, problems: Problems) -> Layout:
    header = table.rows[header_index]
    body = table.rows[header_index + 1 :]
    if not body:
        cause = Text("There are keys, but no scenario below them.")
        raise refusal(first(header), cause, Text("Add a row for each scenario."))
    catch_split_numbers(table, header, body, problems)
    name_column = headers.name_column(header, body)
    keys = [cell for column, cell in header.items() if column != name_column and not _heads_remarks(cell)]

    columns, names = [], []
    for number, row in enumerate(body, 1):
        refuse_unheaded(table, row, {name_column, *header}, problems)
        cells = {index: row[key.column] for index, key in enumerate(keys) if key.column in row}
        if name_column is not None and (name := row.get(name_column)):
            names.append(name)
            columns.append(Column(name.text, role_of(name), cells, name.row))
        else:
            columns.append(Column(str(number), Role.SCENARIO, cells, first(row).row))
    _refuse_repeats(names, problems)
    return Layout(table, tuple(keys), tuple(columns), is_wide=True)


def _heads_remarks(heading: Cell) -> bool:
    """Among keys, `source` is likelier a term of the model than a heading of notes."""
    return heading.text.startswith("#") or (role_of(heading) is Role.NOTE and folded(heading.text) != "source")


def _refuse_repeats(headings: Iterable[Cell], problems: Problems) -> None:
    seen: dict[str, Cell] = {}
    for heading in headings:
        role = role_of(heading)
        if role is Role.NOTE:
            continue
        meaning = Role.VALUE if role in SHARED else heading.text  # 'value' and 'default' head the same column.
        earlier = seen.setdefault(meaning, heading)
        if earlier is not heading:
            cause = Text(
                "The heading {text} repeats the one in {cell}.", text=quoted(heading.text), cell=earlier.address
            )
            problems.add(heading, cause, Text("Give each scenario its own name."))


def _require_within_limits(layout: Layout) -> None:
    if len(layout.keys) > limits.KEYS:
        cause = Text("This is past the limit of {limit} keys.", limit=limits.KEYS)
        raise refusal(layout.keys[limits.KEYS], cause, Text("Split the file."))
    if len(layout.columns) > limits.SCENARIOS:
        where = layout.empty_cell(0, layout.columns[limits.SCENARIOS])
        cause = Text("This is past the limit of {limit} scenarios.", limit=limits.SCENARIOS)
        raise refusal(where, cause, Text("Use a sweep: 1 | 2 | 3."))


def _refuse_numbers_as_units(layout: Layout, problems: Problems) -> None:
    units = (cell for column in layout.columns if column.role is Role.UNIT for cell in column.cells.values())
    for cell in units:
        if is_number(cell.text):
            problems.add(cell, Text("The unit is a bare number, {text}.", text=quoted(cell.text)), SPLIT_HINT)
