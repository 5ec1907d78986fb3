"""Finding the keys, the scenarios and the descriptions in a tall or wide table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from reportgen import limits
from reportgen.errors import Cell, Problems, quoted, refusal
from reportgen.formula.parser import NAME
from reportgen.reading.headings import ANCHORS, DESCRIPTIVE, KEY_HEADINGS, SHARED, role_of
from reportgen.reading.numbers import is_number
from reportgen.reading.stray_cells import SPLIT_HINT, catch_split_numbers, refuse_unheaded
from reportgen.reading.table import Row, Table, first, folded

_PLAIN_NAME = re.compile(NAME)
_DYNAMIC_KEY = re.compile(rf"->|→|^d\s*{NAME}\s*/\s*dt$|^{NAME}\s*\((?:0|min|max)\)$|^chart\s*:", re.IGNORECASE)
_TEXT_SETTINGS = {"model", "method", "title", "description", "language", "data", "time_unit", "infected_states"}
_RUN_TOGETHER = re.compile(
    rf"{NAME}(?:\(0\))?(?:\s*[=\t|]\s*\S|[,;]\S|(?:\s*[,;:]\s*|\s+)[-−=]?[\d(])|.*(?:->|/dt).*[,;\t]"
)


@dataclass(frozen=True)
class Column:
    """A scenario, or the shared values, or a description of each key."""

    name: str
    role: str  # "scenario", or one of SHARED or DESCRIPTIVE.
    cells: dict[int, Cell]  # By the key's place in the list of keys.
    index: int  # The column of a tall table; the row of a wide one.


@dataclass(frozen=True)
class Layout:
    table: Table
    keys: tuple[Cell, ...]
    columns: tuple[Column, ...]
    is_wide: bool
    preamble: tuple[Row, ...] = ()  # The rows above the header.

    @property
    def value_columns(self) -> list[Column]:
        return [column for column in self.columns if column.role not in DESCRIPTIVE]

    def described(self, place: int, role: str) -> str:
        return "; ".join(c.cells[place].text for c in self.columns if c.role == role and place in c.cells)

    def empty_cell(self, place: int, column: Column) -> Cell:
        key = self.keys[place]
        row, index = (column.index, key.column) if self.is_wide else (key.row, column.index)
        return Cell(key.file, row, index, "", included=key.included)


def lay_out(table: Table, problems: Problems) -> Layout:
    if (key_column := _inner_key_column(table.rows)) is not None:
        keys_first = (dict(sorted(row.items(), key=lambda item: item[0] != key_column)) for row in table.rows)
        layout = _tall(replace(table, rows=tuple(keys_first)), problems, keys_inside=True)
    elif (header := _wide_header(table.rows)) is not None:
        layout = _wide(table, header, problems)
    else:
        layout = _tall(table, problems)
    if len(layout.keys) > limits.KEYS:
        raise refusal(layout.keys[limits.KEYS], f"This is past the limit of {limits.KEYS:,} keys.", "Split the file.")
    if len(layout.columns) > limits.SCENARIOS:
        where = layout.empty_cell(0, layout.columns[limits.SCENARIOS])
        raise refusal(where, f"This is past the limit of {limits.SCENARIOS:,} scenarios.", "Use a sweep: 1 | 2 | 3.")
    for column in layout.columns:
        if column.role == "unit":
            for cell in column.cells.values():
                if is_number(cell.text):
                    problems.add(cell, f"The unit is a bare number, {quoted(cell.text)}.", SPLIT_HINT)
    return layout


def _is_anchor(cell: Cell) -> bool:
    return folded(cell.text) in ANCHORS


def _is_key(cell: Cell) -> bool:
    return bool(_PLAIN_NAME.fullmatch(cell.text) or _DYNAMIC_KEY.search(cell.text))


def _inner_key_column(rows: Sequence[Row]) -> int | None:
    """The column of keys in a tall table that has others to its left, as in `label, name, value`."""
    for place, row in enumerate(rows[:20]):
        if any(map(_is_anchor, row.values())):
            break
        named = (column for column, cell in row.items() if folded(cell.text) in KEY_HEADINGS)
        if len(row) > 1 and (column := next(named, min(row))) != min(row):
            anchored = ([c for c, cell in later.items() if _is_anchor(cell)] for later in rows[place + 1 :])
            return column if next(filter(None, anchored), None) == [column] else None
    return None


def _wide_header(rows: Sequence[Row]) -> int | None:
    """The place of the row that holds the keys, if one does."""
    anchored = [place for place, row in enumerate(rows) if len(row) > 1 and any(map(_is_anchor, row.values()))]
    for place in anchored:
        if len({folded(cell.text) for cell in rows[place].values()} & ANCHORS) == 2:
            return place
    leading = [place for place in anchored if _is_anchor(first(rows[place]))]
    if not leading:
        is_tall = any(_is_anchor(first(row)) for row in rows) or (
            anchored and _named_header(rows[: anchored[0]]) is not None
        )
        return anchored[0] if anchored and not is_tall else None
    place, row = leading[0], rows[leading[0]]
    all_keys = len(leading) == 1 and len(row) > 2 and all(map(_is_key, row.values()))
    return place if all_keys and all(len(above) == 1 for above in rows[:place]) else None


def _named_header(rows: Sequence[Row]) -> int | None:
    wide_enough = [(place, list(row.values())) for place, row in enumerate(rows) if len(row) > 1]
    by_value = (place for place, cells in wide_enough if any(role_of(cell) in SHARED for cell in cells))
    by_name = (place for place, cells in reversed(wide_enough) if folded(cells[0].text) in KEY_HEADINGS)
    return next(by_value, next(by_name, None))


def _tall_header(rows: Sequence[Row], key_column: int) -> int | None:
    """A header stands above the first row that is plainly a key with its value."""
    plainly = (
        p
        for p, row in enumerate(rows)
        if len(row) > 1 and (_is_anchor(first(row)) or _DYNAMIC_KEY.search(first(row).text))
    )
    above = rows[: next(plainly, len(rows))]
    if (named := _named_header(above)) is not None:
        return named
    keys = {first(row).text for row in rows}
    for place, row in enumerate(above):
        headings = [cell for column, cell in row.items() if column > key_column]
        if not headings:
            continue
        if key_column not in row:
            return place
        is_entry = folded(first(row).text) in _TEXT_SETTINGS or any(
            is_number(cell.text) or cell.text in keys or re.search(r"^\d|[*/^(|=+]", cell.text) for cell in headings
        )
        return None if is_entry or (len(headings) == 1 and len(headings[0].text) < 4) else place
    return None


def _is_section_title(row: Row, key_column: int) -> bool:
    """A lone cell that is no key, and is not a key and its value typed with the wrong separator."""
    return len(row) == 1 and key_column in row and not _is_key(first(row)) and not _RUN_TOGETHER.match(first(row).text)


def _tall(table: Table, problems: Problems, *, keys_inside: bool = False) -> Layout:
    rows = table.rows
    sure = [
        first(row) for row in rows if _is_anchor(first(row)) or (len(row) > 1 and _DYNAMIC_KEY.search(first(row).text))
    ]
    if not sure and _named_header(rows[:20]) is None:
        cause = "This is not a scenario table: no first column or header row holds the key 'model' or 't_end'."
        raise refusal(table.file, cause, "Run 'reportgen new sir' for a file to start from.")
    key_column = min(cell.column for cell in sure) if sure else min(first(row).column for row in rows)
    header = _tall_header(rows, key_column)
    if header is None:
        rows = rows[next((place for place, row in enumerate(rows) if len(row) > 1), 0) :]  # Past any titles.
        index = min(
            (column for row in rows if key_column in row for column in row if column > key_column),
            default=key_column + 1,
        )
        headings = {index: Cell(table.file, 0, index, "value")}
    else:
        headings = {
            column: cell
            for column, cell in rows[header].items()
            if column > key_column or (keys_inside and column < key_column)
        }
        catch_split_numbers(table, rows[header], rows[header + 1 :], problems)
    body = [row for row in rows[0 if header is None else header + 1 :] if not _is_section_title(row, key_column)]
    for row in body:
        if key_column not in row and any(role_of(headings[c]) not in DESCRIPTIVE for c in row if c in headings):
            problems.add(first(row), "This row has a value but no key.", "Name it, or start the row with # to skip it.")
        refuse_unheaded(table, row, {key_column, *headings}, problems)
    body = [row for row in body if key_column in row]
    columns = [
        Column(cell.text, role_of(cell), {place: row[index] for place, row in enumerate(body) if index in row}, index)
        for index, cell in headings.items()
    ]
    _refuse_repeats(list(headings.values()), problems)
    return Layout(
        table, tuple(row[key_column] for row in body), tuple(columns), is_wide=False, preamble=rows[: header or 0]
    )


def _wide(table: Table, header: int, problems: Problems) -> Layout:
    headings, body = dict(table.rows[header]), table.rows[header + 1 :]
    if not body:
        raise refusal(first(headings), "There are keys, but no scenario below them.", "Add a row for each scenario.")
    catch_split_numbers(table, headings, body, problems)
    name_column = _name_column(headings, body)
    for row in body:
        refuse_unheaded(table, row, {name_column, *headings}, problems)
    keys = [cell for column, cell in headings.items() if column != name_column and not _is_remark(cell)]
    columns = []
    for number, row in enumerate(body, 1):
        cells = {place: row[key.column] for place, key in enumerate(keys) if key.column in row}
        name = row.get(name_column)
        columns.append(
            Column(name.text if name else str(number), role_of(name) if name else "scenario", cells, first(row).row)
        )
    _refuse_repeats([row[name_column] for row in body if name_column in row], problems)
    return Layout(table, tuple(keys), tuple(columns), is_wide=True)


def _is_remark(heading: Cell) -> bool:
    return heading.text.startswith("#") or (role_of(heading) == "note" and folded(heading.text) != "source")


def _name_column(headings: Row, body: Sequence[Row]) -> int:
    """The column of scenario names in a wide table, or -1."""
    leftmost = min(first(row).column for row in (headings, *body))
    if leftmost not in headings:
        return leftmost
    named = [column for column, cell in headings.items() if folded(cell.text) in KEY_HEADINGS]
    if named:
        return named[0]
    heading, keys = headings[leftmost], {cell.text for cell in headings.values()}
    if folded(heading.text) in _TEXT_SETTINGS | {"t_end", "start_date"} or _DYNAMIC_KEY.search(heading.text):
        return -1
    texts = [row[leftmost].text for row in body if leftmost in row]
    is_value = any(is_number(text) or text in keys or re.search(r"[*/^(|=]|\bstep\b", text) for text in texts)
    return -1 if is_value or not texts else leftmost


def _refuse_repeats(names: Sequence[Cell], problems: Problems) -> None:
    seen: dict[str, Cell] = {}
    for cell in names:
        role = role_of(cell)
        if role != "note" and (earlier := seen.setdefault("value" if role in SHARED else cell.text, cell)) is not cell:
            cause = f"The heading {quoted(cell.text)} repeats the one in {earlier.address}."
            problems.add(cell, cause, "Give each scenario its own name.")
