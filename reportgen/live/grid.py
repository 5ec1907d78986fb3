"""A live sheet's columns and single cells, and their values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import FUNCTIONS, Array, Function, evaluate, finite_or_nan
from reportgen.formula.to_text import as_sheet, without_overflow
from reportgen.formula.tree import Call, Name, Node, call, rewrite, substitute
from reportgen.text import Words

NO_ANSWER, NEVER = Name("#none"), Name("#never")
# The writer may wrap a formula in brackets, IFERROR and a test that each cell that it reads holds a number.
_WRAPPED = '(IFERROR(IF(COUNT({cells})=255,{formula},"sense resposta"),"sense resposta"))'
_LONGEST_ADDRESS, _LONGEST_RANGE = "$ABC$123456", "$ABC$5:$ABC$123456"
_COLUMNS_BESIDE = 8  # The panel of results, the dates and a margin.
PREVIOUS, NEXT, WHOLE = "-", "+", ":"


class NotLiveError(Exception):
    """This cannot be done in formulas. The argument says why."""


def _strict(function: Function) -> Function:
    """A sheet has no infinity: an overflow is an error, whatever is done with it next."""
    return Function(
        function.fewest, function.most, lambda *args: finite_or_nan(function.on_arrays(*args)), function.on_floats
    )


def _sheet_only(on_arrays: Callable[..., Any]) -> Function:
    return Function(1, 3, on_arrays, float)


def _match(values: Array, column: Array, _: Array) -> Array:
    rows = np.searchsorted(column, values, side="right").astype(float)
    return np.where((rows > 0) & np.isfinite(values), rows, np.nan)


def _index(column: Array, rows: Array) -> Array:
    return np.where(np.isfinite(rows), column[np.nan_to_num(rows, nan=1).astype(int) - 1], np.nan)


_SHEET_FUNCTIONS = {
    name: _strict(FUNCTIONS[name]) if name in ("/", "^", "LN", "LOG10", "LOG", "SINH", "COSH", "EXP") else function
    for name, function in FUNCTIONS.items()
}
_SHEET_FUNCTIONS |= {
    "MAX:": _sheet_only(np.max),
    "MIN:": _sheet_only(np.min),
    "SUM:": _sheet_only(np.sum),
    "MATCH": _sheet_only(_match),
    "INDEX": _sheet_only(_index),
    "ROUND": _sheet_only(lambda values, places: np.round(values, int(places))),
    "ISNUMBER": _sheet_only(np.isfinite),
}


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
    first: Node | None = None  # Where the first row differs.
    values: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Single:
    title: Words
    role: Role
    tree: Node | None
    value: float


def shifted(tree: Node, direction: str) -> Node:
    """The same formula, reading another row."""
    return substitute(
        tree, {name: Name(name + direction) for name in tree.names if name.startswith("@") and name[-1].isdigit()}
    )


def whole(column: Node) -> Node:
    return shifted(column, WHOLE)


def over(function: str, column: Node) -> Node:
    """MAX, MIN or SUM of a whole column."""
    return call(f"{function}:", whole(column))


def formula_text(tree: Node, reference: Callable[[str], str]) -> str:
    plain = rewrite(
        tree, lambda node: Call(node.function.removesuffix(":"), node.args) if isinstance(node, Call) else node
    )
    return as_sheet(plain, reference)


def _longest_reference(name: str) -> str:
    """As long as anything that the writer could put for `name`: an address, a range, a cell of Inputs or a name."""
    if name.startswith("@") and not name.endswith(WHOLE):
        return _LONGEST_ADDRESS
    return _LONGEST_RANGE if name.startswith(("@", "#", "!")) else "x" * max(len(_LONGEST_ADDRESS), len(name) + 5)


def require_writable(tree: Node) -> None:
    cells = ",".join(_longest_reference(name) for name in tree.names if not name.startswith("@"))
    if excel_limits.formula_fault(_WRAPPED.format(cells=cells, formula=formula_text(tree, _longest_reference))):
        raise NotLiveError("long")


class Grid(Mapping[str, Array]):
    """Names: `@3` is column 3 in this row, `!2:0` a cell of Inputs, and any other a single cell."""

    def __init__(self, rows: int, inputs: Mapping[str, float]) -> None:
        self.rows, self.inputs = rows, inputs
        self.columns: list[Column] = []
        self.singles: dict[str, Single] = {}
        self._by_tree: dict[Node, Name] = {}
        self.is_solved = False

    def __getitem__(self, name: str) -> Array:
        if name in self.singles:
            return np.array(self.singles[name].value)
        if not name.startswith("@"):
            return np.array(self.inputs.get(name, np.nan))
        values = self.column_of(name).values
        if name.endswith(NEXT):  # The last row has no next, and reads itself.
            return np.append(values[1:], values[-1])
        return np.append(np.nan, values[:-1]) if name.endswith(PREVIOUS) else values

    def __iter__(self) -> Iterator[str]:
        return iter(self.singles)

    def __len__(self) -> int:
        return len(self.singles)

    def column_of(self, name: str) -> Column:
        return self.columns[int(name.strip("@+-:"))]

    def value(self, tree: Node) -> Array:
        return finite_or_nan(evaluate(without_overflow(tree), self, _SHEET_FUNCTIONS))

    def reserve(self, title: Words, role: Role = Role.SHOWN) -> Name:
        if len(self.columns) >= excel_limits.COLUMNS - _COLUMNS_BESIDE:
            raise NotLiveError("long")
        self.columns.append(Column(title, role, None))
        return Name(f"@{len(self.columns) - 1}")

    def column(self, title: Words, tree: Node, role: Role = Role.WORKING) -> Name:
        """A formula that already has a column gets no second one, unless it is to be shown."""
        if role is Role.WORKING and isinstance(tree, Name) and tree.name.startswith("@") and tree.name[-1].isdigit():
            return tree
        if tree in self._by_tree:
            earlier = self.column_of(self._by_tree[tree].name)
            if role is Role.WORKING or earlier.role is Role.WORKING:
                earlier.title, earlier.role = (title, role) if role is Role.SHOWN else (earlier.title, earlier.role)
                return self._by_tree[tree]
        require_writable(tree)
        name = self._by_tree[tree] = self.reserve(title, role)
        self.columns[-1].tree = tree
        if self.is_solved:
            self.fill(self.columns[-1])
        return name

    def fill(self, column: Column) -> None:
        if column.tree is not None and not len(column.values):
            column.values = np.broadcast_to(self.value(column.tree), self.rows)

    def single(self, name: str, title: Words, tree: Node, role: Role = Role.WORKING) -> Name:
        require_writable(tree)
        self.singles[name] = Single(title, role, tree, float(self.value(tree)))
        return Name(name)

    def working(self, title: Words, tree: Node) -> Name:
        same = next(
            (name for name, single in self.singles.items() if single.tree == tree and name.startswith("#")), None
        )
        return Name(same) if same else self.single(f"#{len(self.singles)}", title, tree)

    def fixed(self, name: str, value: float, role: Role) -> None:
        self.singles[name] = Single(name, role, None, value)

    def prune(self, kept: list[Node]) -> None:
        """Drop the working cells that nothing reads any more. A dropped column keeps its place, with no values."""
        pending = [name for tree in kept for name in tree.names]
        pending += [name for name, single in self.singles.items() if single.role is not Role.WORKING]
        pending += [f"@{place}" for place, column in enumerate(self.columns) if column.role is Role.SHOWN]
        used: set[str] = set()
        while pending:
            if (name := pending.pop().rstrip("+-:")) not in used:
                used.add(name)
                found = self.column_of(name) if name.startswith("@") else self.singles.get(name)
                trees = [found and found.tree, getattr(found, "first", None)]
                pending += [other for tree in trees if tree for other in tree.names]
        self.singles = {name: single for name, single in self.singles.items() if name in used}
        for place, column in enumerate(self.columns):
            if f"@{place}" not in used:
                column.values = np.empty(0)

    @property
    def width(self) -> int:
        return sum(bool(len(column.values)) for column in self.columns)
