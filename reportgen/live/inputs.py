"""The Inputs sheet: the scenario table, tall, with its numbers as numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from reportgen.errors import Cell
from reportgen.formula.file_series import FileRows
from reportgen.formula.tree import Node
from reportgen.live.references import InputReference
from reportgen.model.description import Description
from reportgen.model.keys import KeyKind

EXCEL_EPOCH = datetime(1899, 12, 30)
FIRST_EXCEL_DATE = datetime(1900, 3, 1)  # Before this, Excel's calendar has a day that never was.
SHARED_COLUMN = 0
FIRST_ROW, KEY_COLUMN, FIRST_VALUE_COLUMN = 6, 0, 1  # On the sheet.


def serial(moment: datetime) -> float:
    """The number that a spreadsheet keeps for a date."""
    return (moment - EXCEL_EPOCH) / timedelta(days=1)


@dataclass(frozen=True)
class Content:
    text: str
    number: float | None = None  # For a date, its serial number.
    formula: Node | None = None  # Plain arithmetic, such as 1/8.
    is_share: bool = False
    is_date: bool = False


@dataclass(frozen=True)
class InputRow:
    key: str  # As typed.
    kind: KeyKind
    name: str  # Of the quantity that it gives.
    cells: dict[int, Content]  # By value column.
    description: Description
    origins: Mapping[Cell, int]  # The cells of the files that it repeats, with the column of the sheet that has each.


@dataclass(frozen=True)
class Inputs:
    scenarios: tuple[str, ...]  # The value columns. A blank cell takes the value in the first, the shared one.
    rows: tuple[InputRow, ...]
    series: tuple[FileRows, ...] = ()  # Those from files, which have a sheet of their own.

    def row_of(self, name: str) -> int | None:
        return self._first_rows.get(name)

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        return {row.name: index for index, row in reversed(list(enumerate(self.rows)))}

    def numbers(self) -> dict[InputReference, float]:
        return {
            InputReference(index, column): content.number
            for index, row in enumerate(self.rows)
            for column, content in row.cells.items()
            if content.number is not None
        }

    def columns_read(self, scenario: str, row: int) -> list[int]:
        """The scenario's own column, then the shared one if its own is blank."""
        own = self.scenarios.index(scenario)
        return [own] if own == SHARED_COLUMN or own in self.rows[row].cells else [own, SHARED_COLUMN]
