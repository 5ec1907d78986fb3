"""A live grid's trees as the text of formulas, once its cells have their rows and columns on a sheet."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reportgen.errors import column_letters
from reportgen.formula.tree import Name, Node, call, calls, substitute
from reportgen.live.grid import Role
from reportgen.live.references import CHOICE, NEVER, NO_ANSWER, ColumnReference, InputReference, Rows, TableReference
from reportgen.live.sheet import LiveSheet
from reportgen.live.sheet_functions import formula_text
from reportgen.render.workbook.inputs_sheet import input_position
from reportgen.render.workbook.member_sums import Ranged, with_ranges
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.run_sheet import FIRST_ROW, VALUE_COLUMN
from reportgen.render.workbook.sheet import address, literal
from reportgen.text import Text

# A column's formula is written out once, with these fields for the numbers of the rows that it reads.
_ROW_FIELDS = {Rows.PREVIOUS: "{previous}", Rows.THIS: "{this}", Rows.NEXT: "{next}"}


class Formulas:
    def __init__(self, live: LiveSheet, record: Record, defined_names: Mapping[str, str]) -> None:
        inputs_sheet = record.inputs_sheet
        self.grid, self.has_groups = live.grid, live.has_groups
        self.file_ranges, self.homes = record.series.ranges, record.groups.homes
        self._ranges: set[str] = set()  # Over the members of a group. Each is its own name.
        self.inputs_sheet = inputs_sheet
        self.defined_names = defined_names
        self.choice = ""  # The cell, on a sheet that runs share.
        self.no_answer = inputs_sheet.say(Text("no answer"))
        self.never = inputs_sheet.say(Text("never"))
        self.columns: dict[int, int] = {}  # On the sheet, of each of the grid's.
        self.rows: dict[str, int] = {}  # In the panel, of each single cell.

    def reference(self, name: str) -> str:
        if name == NO_ANSWER.name:
            return literal(self.no_answer)
        if name == CHOICE.name:
            return self.choice
        if name == NEVER.name:
            return literal(self.never)
        if name in self.file_ranges:
            return self.file_ranges[name]
        if name in self._ranges:
            return name
        match self.grid.references.get(name):
            case TableReference() as in_table:
                return self.homes[in_table]
            case InputReference(row, column):
                return self.inputs_sheet.ref(*input_position(row, column))
            case ColumnReference(index, Rows.ALL):
                column = self.columns[index]
                return f"{address(FIRST_ROW, column)}:{address(FIRST_ROW + self.grid.rows - 1, column)}"
            case ColumnReference(index, Rows.EARLIER):
                column = self.columns[index]
                return f"{address(FIRST_ROW, column)}:{column_letters(column)}{_ROW_FIELDS[Rows.PREVIOUS]}"
            case ColumnReference(index, rows):
                return column_letters(self.columns[index]) + _ROW_FIELDS[rows]
        if name in self.defined_names and self.grid.singles[name].role is Role.CONSTANT:
            return self.defined_names[name]
        return address(self.rows[name], VALUE_COLUMN)

    def plain(self, tree: Node) -> str:
        return formula_text(with_ranges(tree, self._range_of) if self.has_groups else tree, self.reference)

    def _range_of(self, names: Sequence[str]) -> Ranged | None:
        """A sum would skip the text of a cell with no answer, so such cells make no range."""
        grid = self.grid
        found = (grid.references.get(name) for name in names)
        columns = [each for each in found if isinstance(each, ColumnReference) and each.rows is not Rows.ALL]
        if len(columns) == len(names) and len({each.rows for each in columns}) == 1:
            places = [self.columns[each.index] for each in columns]
            has_answers = all(np.isfinite(grid.columns[each.index].values).all() for each in columns)
            cells = f"{self.reference(names[0])}:{self.reference(names[-1])}"
        elif all(name in grid.singles and grid.singles[name].role is Role.CONSTANT for name in names):
            places = [self.rows[name] for name in names]
            has_answers = all(math.isfinite(grid.singles[name].value) for name in names)
            cells = f"{address(places[0], VALUE_COLUMN)}:{address(places[-1], VALUE_COLUMN)}"
        else:
            return None
        if not has_answers or places != list(range(places[0], places[0] + len(places))):
            return None
        self._ranges.add(cells)
        return Ranged(Name(cells), goes_across=bool(columns), goes_down=not columns)

    def guarded(self, tree: Node) -> str:
        """A result with no answer is text, which a comparison would take for a very large number."""
        formula = self.plain(tree)
        names = list(filter(self._may_be_text, sorted(tree.names)))
        if isinstance(tree, Name) or not names:
            return formula
        if any(node.function == "ISNUMBER" and not node.names.isdisjoint(names) for node in calls(tree)):
            # It has its own use for a missing answer. Adding 0 turns the text into an error, which nothing overlooks.
            return self.or_no_answer(self.plain(substitute(tree, {name: call("+", Name(name), 0) for name in names})))
        doubtful = list(map(self.reference, names))
        return f"IF(COUNT({','.join(doubtful)})={len(doubtful)},{formula},{literal(self.no_answer)})"

    def or_no_answer(self, formula: str) -> str:
        return f"IFERROR({formula},{literal(self.no_answer)})"

    def in_row(self, formula: str, row: int) -> str:
        """A column's formula, for one row of the sheet. The last has no next, and reads itself."""
        number, last_number = row + 1, FIRST_ROW + self.grid.rows
        return formula.format(previous=number - 1, this=number, next=min(number + 1, last_number))

    def without_answer(self, name: str) -> str:
        """What a single cell says when it has no answer: "never" if it can, and all that it reads has one."""
        singles = self.grid.singles
        tree = singles[name].tree
        if isinstance(tree, Name) and tree.name in singles:
            return self.without_answer(tree.name)
        if tree is None or NEVER.name not in tree.names:
            return self.no_answer
        reads_no_answer = any(math.isnan(singles[used].value) for used in tree.names if used in singles)
        return self.no_answer if reads_no_answer else self.never

    def _may_be_text(self, name: str) -> bool:
        singles = self.grid.singles
        if name not in singles:
            return False
        tree = singles[name].tree
        used = tree.names if tree else frozenset()
        if math.isnan(singles[name].value) or NO_ANSWER.name in used or NEVER.name in used:
            return True
        return any(
            self._may_be_text(each) for each in used if each in singles and singles[each].role is not Role.CONSTANT
        )
