"""A scenario or model file with its keys read, and its rows scenario by scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from reportgen.errors import Cell, Problems, refusal
from reportgen.model.description import Description
from reportgen.model.keys import ABOUT_DATA, FOR_THE_REPORT, Key, KeyKind
from reportgen.model.settings import NUMERIC_SETTINGS, PROSE_SETTINGS
from reportgen.reading import dates
from reportgen.reading.headings import SHARED, Role
from reportgen.reading.numbers import Dialect, dialect_of
from reportgen.reading.table import Table
from reportgen.scenario.answers.own_name import names_typed_as_answers
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.file_calls import has_file_call
from reportgen.scenario.key_grammar import read_key
from reportgen.scenario.layout import lay_out
from reportgen.text import Text, Words

BUILT_IN = "built-in model"  # How the name of such a model's file begins.


@dataclass(frozen=True)
class Entry:
    """One key of one scenario."""

    key: Key
    key_cell: Cell
    cell: Cell  # Empty when the row is blank.
    dialect: Dialect
    description: Description
    date_order: dates.Order | None = None
    folder: str = ""  # Of its file, from that of the scenario file.
    part: str | None = None  # The item of a sweep that is in force.
    built_in: bool = False
    depth: int = 0  # How many `model` rows led to its file.

    @property
    def text(self) -> str:
        return self.cell.text if self.part is None else self.part

    @property
    def formulas(self) -> list[str]:
        """Its text, and the formulas in the key of an event that is in force."""
        return [self.text, *self.key.trigger.parts.values()] if self.key.trigger and self.text else [self.text]

    @property
    def own(self) -> bool:
        """It is from the scenario file, and not from its model."""
        return not self.key_cell.included

    @property
    def is_text(self) -> bool:
        """It holds words, and not a formula."""
        return _holds_text(self.key)

    @property
    def is_rate(self) -> bool:
        return self.key.kind in (KeyKind.FLOW, KeyKind.DERIVATIVE, KeyKind.NEXT)


def _holds_text(key: Key) -> bool:
    return key.kind in (*FOR_THE_REPORT, KeyKind.GROUPS, KeyKind.SHOW, *ABOUT_DATA) or (
        key.kind is KeyKind.SETTING and key.name not in NUMERIC_SETTINGS
    )


def _holds_a_date(key: Key, cell: Cell) -> bool:
    return key.kind not in (KeyKind.ANSWER, KeyKind.GROUPS, KeyKind.SHOW, *ABOUT_DATA) and (
        key.name == "start_date" or dates.looks_like_date(cell.text)
    )


class Source:
    """A scenario or model file, with its keys read."""

    def __init__(self, table: Table, problems: Problems, folder: str = "", *, built_in: bool = False) -> None:
        self.folder = folder
        self.built_in = built_in
        self.layout: Layout = lay_out(table, problems)
        self.keys: dict[int, Key] = {}  # By their index in the layout. Those that are refused are missing.
        for index, cell in enumerate(self.layout.keys):
            with problems.gathering():
                self.keys[index] = read_key(cell)
        self.keys |= names_typed_as_answers(self.keys, self.layout)

        columns = self.layout.value_columns
        if not columns:
            raise refusal(table.file, Text("The table has no column of values."), Text("Add one headed 'value'."))
        self.shared = next((column for column in columns if column.role in SHARED), None)
        self.scenarios = [column for column in columns if column is not self.shared]

        # The file as a whole settles what 1,500 and 03/04/2027 mean.
        cells = [pair for column in columns for pair in self.filled_cells(column)]
        formulas = (cell for key, cell in cells if not _holds_text(key) and not has_file_call(cell.text))
        self.dialect = dialect_of(formulas, table.delimiter, table.decimal)
        dated = (cell for key, cell in cells if _holds_a_date(key, cell))
        self.date_order = dates.order_of(dated, self.dialect)

    @property
    def fallback(self) -> Column:
        """Where a blank cell takes its value from."""
        return self.shared or self.scenarios[0]

    def name_of(self, column: Column) -> str:
        return column.role.value if column is self.shared else column.name

    def filled_cells(self, column: Column) -> Iterator[tuple[Key, Cell]]:
        return ((self.keys[index], cell) for index, cell in column.cells.items() if index in self.keys)

    @cached_property
    def descriptions(self) -> dict[int, Description]:
        def words(index: int, role: Role) -> Words:
            text = self.layout.described(index, role)
            is_translated = self.built_in and text not in ("", "%")
            return Text(text) if is_translated else text

        return {
            index: Description(words(index, Role.UNIT), words(index, Role.LABEL), words(index, Role.NOTE))
            for index in self.keys
        }

    def entries(self, column: Column) -> list[Entry]:
        return [self._entry(index, column) for index in self.keys]

    def _entry(self, index: int, column: Column) -> Entry:
        key = self.keys[index]
        inherited = None if key.kind in FOR_THE_REPORT else self.fallback.cells.get(index)
        return Entry(
            key=key,
            key_cell=self.layout.keys[index],
            cell=column.cells.get(index) or inherited or self.layout.empty_cell(index, column),
            dialect=self.dialect,
            description=self.descriptions[index],
            date_order=self.date_order,
            folder=self.folder,
            built_in=self.built_in,
        )

    def filled_from_first(self) -> list[Cell]:
        """The blank cells that took the first scenario's value, for want of a shared column."""
        if self.shared:
            return []
        first, *others = self.scenarios
        inherited = [
            index
            for index, key in self.keys.items()
            if index in first.cells and key.kind not in FOR_THE_REPORT and key.identity not in PROSE_SETTINGS
        ]
        blanks = []
        for column in others:
            blanks += [self.layout.empty_cell(index, column) for index in inherited if index not in column.cells]
        return blanks
