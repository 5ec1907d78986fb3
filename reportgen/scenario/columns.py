"""A table once it is laid out: its keys, and a column of cells for each scenario and each kind of description."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reportgen.errors import Cell
from reportgen.reading.headings import DESCRIPTIVE, SHARED, Role
from reportgen.reading.table import Row, Table


@dataclass(frozen=True)
class Column:
    """A scenario, or the shared values, or a description of each key."""

    name: str
    role: Role
    cells: dict[int, Cell]  # By the index of the key.
    index: int  # The column of a tall table; the row of a wide one.


@dataclass(frozen=True)
class Layout:
    table: Table
    keys: tuple[Cell, ...]
    columns: tuple[Column, ...]
    is_wide: bool
    preamble: tuple[Row, ...] = ()  # The rows above the header.
    prose_headings: tuple[Cell, ...] = ()  # In a wide table, those that were not taken for keys.
    joined: tuple[Cell, ...] = ()  # The keys whose value was typed into the same cell.

    @property
    def value_columns(self) -> list[Column]:
        return [column for column in self.columns if column.role not in DESCRIPTIVE]

    @property
    def shared_columns(self) -> list[Column]:
        return [column for column in self.columns if column.role in SHARED]

    def described(self, key_index: int, role: Role) -> str:
        columns = (column for column in self.columns if column.role is role)
        texts = [column.cells[key_index].text for column in columns if key_index in column.cells]
        return texts[0] if len(texts) == 1 else "; ".join(texts)  # One alone keeps its translations.

    def with_keys(self, kept: Sequence[int]) -> Layout:
        """Only those at these indices."""
        columns = tuple(
            replace(column, cells={new: column.cells[old] for new, old in enumerate(kept) if old in column.cells})
            for column in self.columns
        )
        return replace(self, keys=tuple(self.keys[index] for index in kept), columns=columns)

    def empty_cell(self, key_index: int, column: Column) -> Cell:
        key = self.keys[key_index]
        if self.is_wide:
            return Cell(key.file, column.index, key.column, "", included=key.included)
        return Cell(key.file, key.row, column.index, "", included=key.included)
