"""Keys typed as on paper: `dS/dt =` and `beta:`."""

from __future__ import annotations

from dataclasses import replace

from reportgen.errors import Cell
from reportgen.model.keys import FOR_THE_REPORT
from reportgen.reading.headings import ANCHORS, is_key_heading
from reportgen.reading.table import Row, Table, first, folded, unsigned
from reportgen.scenario.headers import named_header
from reportgen.scenario.key_grammar import kind_of, one_way_keys


def without_trailing_signs(table: Table) -> Table:
    """Titles keep theirs, since it is what tells 'Model:', alone or above the header, from a key."""
    start = named_header(table.rows) or 0
    if start and not any(_is_anchor(cell) for row in table.rows[start:] for cell in row.values()):
        start = 0  # That is no header, but a scenario of a wide table that is named 'value'.
    body = table.rows[start:]
    key_columns = {cell.column for row in body for cell in row.values() if _is_anchor(cell) or is_key_heading(cell)}

    def bare(row: Row) -> Row:
        may_be_all_keys = any(map(_is_anchor, row.values()))
        return {
            column: _bare(cell) if may_be_all_keys or cell is first(row) or column in key_columns else cell
            for column, cell in row.items()
        }

    return replace(table, rows=(*table.rows[:start], *(bare(row) if len(row) > 1 else row for row in body)))


def _is_anchor(cell: Cell) -> bool:
    return folded(unsigned(cell.text)) in ANCHORS


def _bare(cell: Cell) -> Cell:
    text = unsigned(cell.text)
    if text == cell.text or kind_of(cell.text) in FOR_THE_REPORT:
        return cell
    return replace(cell, text=text) if kind_of(text) or one_way_keys(text) else cell
