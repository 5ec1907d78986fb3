"""What a model's plain rows were written out from. Analyses need none of it; reports gather members by it."""

from __future__ import annotations

from dataclasses import dataclass, field

from reportgen.errors import Cell
from reportgen.formula.tree import Node
from reportgen.model.description import Description
from reportgen.model.keys import Key
from reportgen.text import Words


@dataclass(frozen=True)
class Member:
    """One state, flow or quantity of a family."""

    family: str  # Its name with no subscripts: N, I, I(0), dI/dt, risk(max), infection or S -> I.
    kinds: tuple[str, ...]  # Of group, one for each subscript: ("age", "age") in a matrix.
    members: tuple[str, ...]
    row: str | None = None  # The typed row that gives its formula. A state has none.


@dataclass(frozen=True)
class TypedRow:
    """A row with subscripts in its key or formula, as it was typed."""

    key: Key
    tree: Node | None  # For printing only. None where it reads a file.
    cell: Cell
    description: Description
    gives: tuple[str, ...]  # The quantities, less those that another row wins.


@dataclass(frozen=True)
class TableValue:
    file: str  # As the call of TABLE names it.
    row: str  # The name that heads its row.
    column: str  # The heading of its column.
    cell: Cell
    value: float
    path: str  # Of the file, from the scenario's folder.


@dataclass(frozen=True)
class Groups:
    kinds: dict[str, tuple[str, ...]] = field(default_factory=dict)  # Each kind of group, and its members.
    labels: dict[str, Words] = field(default_factory=dict)  # Of the kinds.
    members: dict[str, Member] = field(default_factory=dict)  # By the name of a state or quantity.
    rows: dict[str, TypedRow] = field(default_factory=dict)  # By the identity of the key, in the order of the file.
    totals: dict[str, tuple[str, ...]] = field(default_factory=dict)  # I, I(0) and infection, and what each adds up.
    from_tables: dict[str, TableValue] = field(default_factory=dict)  # By quantity.
    # A group's row that is swept or sought is one quantity, such as `risk[age]`, which these members read.
    shared: dict[str, tuple[str, ...]] = field(default_factory=dict)
    overruled: tuple[str, ...] = ()  # The typed rows that other rows win over for every member.

    def family(self, name: str) -> list[str]:
        """The names of its members, in the order of their groups."""
        return [each for each, member in self.members.items() if member.family == name]
