"""A live sheet's columns and single cells, and their values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import Array, evaluate, finite_or_nan
from reportgen.formula.to_text import without_overflow
from reportgen.formula.tree import Name, Node, call, substitute
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.references import ColumnReference, InputReference, Reference, Rows, TableReference
from reportgen.live.sheet_functions import SHEET_FUNCTIONS, formula_text
from reportgen.text import Text, Words

LAST_ROW = "#rows"
COLUMNS_BESIDE = 8  # The panel of results, the dates and a margin.
# The writer may wrap a formula in brackets, IFERROR and a test that each cell that it reads holds a number.
_WRAPPED = '(IFERROR(IF(COUNT({cells})=255,{formula},"sense resposta"),"sense resposta"))'
_LONGEST_ADDRESS, _LONGEST_RANGE = "$ABC$123456", "$ABC$5:$ABC$123456"
_NAME_GROWTH = 5  # The most that making a name acceptable to Excel adds to it.


class Role(Enum):
    SHOWN = auto()
    WORKING = auto()  # Columns are grouped and folded away.
    CONSTANT = auto()
    RESULT = auto()


@dataclass
class Column:
    title: Words
    role: Role
    tree: Node | None  # None for numbers that are not calculated.
    first: Node | None = None  # The formula of the first row, where that differs.
    values: Array = field(default_factory=lambda: np.empty(0))  # Empty until it is solved, or once it is dropped.


@dataclass(frozen=True)
class Single:
    title: Words
    role: Role
    tree: Node | None  # None for a number that is not calculated.
    value: float
    is_of_the_model: bool = True  # Its name is a quantity's, and not one that was made up for a piece of working.
    is_as_built: bool = False  # Its formula only picks one run's number, and follows no input.


class Grid:
    """A name in a tree is a key of `references` or of `singles`. Any other has no value."""

    def __init__(self, rows: int, inputs: Mapping[InputReference, float]) -> None:
        self.rows, self.inputs = rows, inputs
        self.columns: list[Column] = []
        self.singles: dict[str, Single] = {}
        self.references: dict[str, Reference] = {}
        self.doubts: list[Name] = []  # Cells that are 1 when an edit has gone past what the working can follow.
        self.is_solved = False  # Whether the states have their values, so that a new column can be filled at once.
        self._by_tree: dict[Node, Name] = {}

    # Names.

    def name_for(self, reference: Reference) -> Name:
        self.references[reference.name] = reference
        return Name(reference.name)

    def columns_in(self, tree: Node) -> dict[str, ColumnReference]:
        """The columns that a tree reads, by name. One that reads none is the same in every row."""
        found = {name: self.references.get(name) for name in tree.names}
        return {name: reference for name, reference in found.items() if isinstance(reference, ColumnReference)}

    def index_of(self, column: Name) -> int:
        return self.columns_in(column)[column.name].index

    def column_of(self, column: Name) -> Column:
        return self.columns[self.index_of(column)]

    def shifted(self, tree: Node, rows: Rows) -> Node:
        """The same formula, reading other rows in place of this one."""
        in_this_row = {name: each for name, each in self.columns_in(tree).items() if each.rows is Rows.THIS}
        moved = {name: self.name_for(ColumnReference(each.index, rows)) for name, each in in_this_row.items()}
        return substitute(tree, moved)

    def over(self, function: str, column: Node) -> Node:
        """The HIGHEST, LOWEST or SUM of a whole column."""
        return call(function, self.shifted(column, Rows.ALL))

    def in_row(self, column: Node, row: Node | int) -> Node:
        """Rows count from 1."""
        return call("INDEX", self.shifted(column, Rows.ALL), row)

    @property
    def last_row(self) -> Name:
        """A cell, so that runs with tables of different lengths have the same formulas."""
        self.singles.setdefault(LAST_ROW, Single(Text("Rows"), Role.WORKING, None, self.rows, is_of_the_model=False))
        return Name(LAST_ROW)

    # Values.

    def value(self, tree: Node) -> Array:
        """() or (rows,)"""
        values = {name: self._value_of(name) for name in tree.names}
        return finite_or_nan(evaluate(without_overflow(tree), values, SHEET_FUNCTIONS))

    def _value_of(self, name: str) -> Array:
        reference = self.references.get(name)
        if isinstance(reference, InputReference):
            return np.array(self.inputs.get(reference, np.nan))
        if isinstance(reference, TableReference):
            return np.array(reference.value)
        if reference is None:
            return np.array(self.singles[name].value if name in self.singles else np.nan)
        values = self.columns[reference.index].values
        if reference.rows is Rows.NEXT:
            return np.append(values[1:], values[-1])
        return np.append(np.nan, values[:-1]) if reference.rows is Rows.PREVIOUS else values

    def fill(self, column: Column) -> None:
        if column.tree is not None and not len(column.values):
            column.values = np.broadcast_to(self.value(column.tree), self.rows)

    # Adding cells.

    def reserve(self, title: Words, role: Role = Role.SHOWN) -> Name:
        """A column whose formula comes later."""
        if len(self.columns) >= excel_limits.COLUMNS - COLUMNS_BESIDE:
            raise NotLiveError(Obstacle.EXCEL_LIMIT)
        self.columns.append(Column(title, role, None))
        return self.name_for(ColumnReference(len(self.columns) - 1))

    def column(self, title: Words, tree: Node, role: Role = Role.WORKING) -> Name:
        """A formula that already has a column gets no second one, unless both are to be shown."""
        if role is Role.WORKING and isinstance(tree, Name):
            reference = self.references.get(tree.name)
            if isinstance(reference, ColumnReference) and reference.rows is Rows.THIS:
                return tree
        if name := self._by_tree.get(tree):
            earlier = self.column_of(name)
            if role is Role.WORKING:
                return name
            if earlier.role is Role.WORKING:
                earlier.title, earlier.role = title, role
                return name
        self.require_writable(tree)
        name = self._by_tree[tree] = self.reserve(title, role)
        self.columns[-1].tree = tree
        if self.is_solved:
            self.fill(self.columns[-1])
        return name

    def single(self, name: str, tree: Node, role: Role = Role.WORKING) -> Name:
        """A cell for one of the model's quantities."""
        self.require_writable(tree)
        self.singles[name] = Single(name, role, tree, float(self.value(tree)))
        return Name(name)

    def fixed(self, name: str, value: float, role: Role) -> None:
        self.singles[name] = Single(name, role, None, value)

    def working(self, title: Words, tree: Node) -> Name:
        """A cell for a piece of working. A formula that already has one gets no second."""
        for name, single in self.singles.items():
            if single.tree == tree and not single.is_of_the_model:
                return Name(name)
        return self.new_working(title, tree, float(self.value(tree)))

    def new_working(self, title: Words, tree: Node | None, value: float) -> Name:
        if tree:
            self.require_writable(tree)
        name = f"#{len(self.singles)}"
        self.singles[name] = Single(title, Role.WORKING, tree, float(value), is_of_the_model=False)
        return Name(name)

    def require_writable(self, tree: Node) -> None:
        """Each name is taken to be as long as anything that the writer could put for it."""
        columns = self.columns_in(tree)

        def longest(name: str) -> str:
            if name in columns:
                return _LONGEST_RANGE if columns[name].rows in (Rows.ALL, Rows.EARLIER) else _LONGEST_ADDRESS
            if name in self.references:
                return _LONGEST_RANGE
            return "x" * max(len(_LONGEST_ADDRESS), len(name) + _NAME_GROWTH)

        cells = ",".join(longest(name) for name in tree.names - columns.keys())
        if excel_limits.formula_fault(_WRAPPED.format(cells=cells, formula=formula_text(tree, longest))):
            raise NotLiveError(Obstacle.EXCEL_LIMIT)

    # Dropping them.

    def prune(self, kept: Iterable[Node]) -> None:
        """Drop the working that nothing reads any more. A dropped column keeps its index, with no values."""
        pending = [*kept, *self.doubts]
        pending += [Name(name) for name, single in self.singles.items() if single.role is not Role.WORKING]
        shown = [index for index, column in enumerate(self.columns) if column.role is Role.SHOWN]
        pending += [self.name_for(ColumnReference(index)) for index in shown]
        used_columns, used_singles = set[int](), set[str]()
        while pending:
            tree = pending.pop()
            for index in {reference.index for reference in self.columns_in(tree).values()} - used_columns:
                used_columns.add(index)
                pending += filter(None, [self.columns[index].tree, self.columns[index].first])
            for name in (tree.names & self.singles.keys()) - used_singles:
                used_singles.add(name)
                pending += filter(None, [self.singles[name].tree])
        self.singles = {name: single for name, single in self.singles.items() if name in used_singles}
        for index, column in enumerate(self.columns):
            if index not in used_columns:
                column.values = np.empty(0)

    @property
    def width(self) -> int:
        return sum(len(column.values) > 0 for column in self.columns)
