"""What `reportgen check` adds for groups: the members, and which of them a row is for."""

from __future__ import annotations

from reportgen.errors import listed
from reportgen.formula.to_text import number_text
from reportgen.formula.tree import Number
from reportgen.model.groups import Groups, TypedRow
from reportgen.model.keys import Key, KeyKind
from reportgen.model.model import Model
from reportgen.scenario.groups.patterns import count_of

MOST_MEMBERS = 20
MOST_VALUES = 4


def about_members(model: Model, key: Key, meaning: str) -> str:
    """`meaning` is that of the row's cell."""
    groups = model.groups
    if key.kind is KeyKind.GROUPS:
        members = groups.kinds[key.name]
        return f"{len(members)} {'member' if len(members) == 1 else 'members'}: {listed(members, MOST_MEMBERS)}"
    if key.identity in groups.overruled:
        return f"{meaning}, for no member: each has its own row"
    if key.identity in groups.from_tables:
        return f"{meaning}: {_number(groups, key.identity)}"
    row = groups.rows.get(key.identity)
    count = count_of(key, groups.kinds)
    if row is None or row.gives == (key.identity,):
        return meaning
    if row.gives[0] in groups.from_tables:
        values = [f"{_members(groups, name)} {_number(groups, name)}" for name in row.gives]
        return f"{meaning}: {listed(values, MOST_VALUES, '; ')}"
    return f"{meaning}, for {_for_whom(groups, row, count)}{_how(model, row)}"


def _for_whom(groups: Groups, row: TypedRow, count: int) -> str:
    if len(row.gives) == count:
        return f"all {count}"
    if len(row.gives) > MOST_VALUES or not all(name in groups.members for name in row.gives):
        return f"{len(row.gives)} of the {count}"
    return "; ".join(_members(groups, name) for name in row.gives)


def _how(model: Model, row: TypedRow) -> str:
    if len(row.gives) == 1:
        return ""
    if row.key.identity in model.groups.shared:
        return " together"
    return ", each on its own" if model.quantities[row.gives[0]].request else ""


def _members(groups: Groups, name: str) -> str:
    return ", ".join(groups.members[name].members)


def _number(groups: Groups, name: str) -> str:
    return number_text(Number(groups.from_tables[name].value))
