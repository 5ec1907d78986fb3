"""What the names in a live sheet's trees stand for. A name is only a key: `Grid.references` holds its meaning."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from reportgen.formula.tree import Name

NO_ANSWER, NEVER = Name("#none"), Name("#never")  # Written as text, in the reader's language.
CHOICE = Name("#choice")  # On a sheet that runs share: the place in its list of the one that is chosen, from 1.


class Rows(Enum):
    """Which part of a column a formula reads."""

    THIS = ""
    PREVIOUS = "-"
    NEXT = "+"  # The last row has no next, and reads itself.
    ALL = ":"
    EARLIER = ":-"  # From the first to the previous. A formula that reads it needs another for the first row.


@dataclass(frozen=True)
class ColumnReference:
    index: int  # Among the grid's columns.
    rows: Rows = Rows.THIS

    @property
    def name(self) -> str:
        return f"@{self.index}{self.rows.value}"


@dataclass(frozen=True)
class InputReference:
    row: int  # Among the rows of Inputs.
    column: int  # Among its value columns.

    @property
    def name(self) -> str:
        return f"!{self.row}:{self.column}"


@dataclass(frozen=True)
class TableReference:
    """A cell of a file that TABLE reads. The workbook has it among its inputs by group."""

    path: str
    row: int
    column: int
    value: float

    @property
    def name(self) -> str:
        return f"!{self.row}:{self.column}:{self.path}"


Reference = ColumnReference | InputReference | TableReference
