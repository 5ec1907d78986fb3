"""What `reportgen check` adds for groups: the members, and which of them a row is for."""

from __future__ import annotations

from reportgen.errors import listed
from reportgen.formula.to_text import number_text
from reportgen.formula.tree import Number
from reportgen.language import Language
from reportgen.model.groups import Groups, TypedRow
from reportgen.model.keys import Key, KeyKind
from reportgen.model.model import Model
from reportgen.scenario.groups.patterns import count_of
from reportgen.text import Text, Words

MOST_MEMBERS = 20
MOST_VALUES = 4


def about_members(model: Model, key: Key, meaning: str, say: Language) -> str:
    """`meaning` is that of the row's cell."""
    groups = model.groups
    if key.kind is KeyKind.GROUPS:
        members = groups.kinds[key.name]
        if len(members) == 1:
            return say(Text("1 member: {member}", member=members[0]))
        return say(Text("{count} members: {members}", count=len(members), members=listed(members, MOST_MEMBERS)))
    if key.identity in groups.overruled:
        return say(Text("{meaning}, for no member: each has its own row", meaning=meaning))
    if key.identity in groups.from_tables:
        return f"{meaning}: {_number(groups, key.identity, say)}"
    row = groups.rows.get(key.identity)
    count = count_of(key, groups.kinds)
    if row is None or row.gives == (key.identity,):
        return meaning
    if row.gives[0] in groups.from_tables:
        values = [f"{_members(groups, name)} {_number(groups, name, say)}" for name in row.gives]
        return f"{meaning}: {listed(values, MOST_VALUES, '; ')}"
    return say(_with_whom_and_how(meaning, _for_whom(groups, row, count), model, row))


def _for_whom(groups: Groups, row: TypedRow, count: int) -> Words:
    if len(row.gives) == count:
        return Text("all {count}", count=str(count))
    if len(row.gives) > MOST_VALUES or not all(name in groups.members for name in row.gives):
        return Text("{some} of the {count}", some=str(len(row.gives)), count=str(count))
    return "; ".join(_members(groups, name) for name in row.gives)


def _with_whom_and_how(meaning: str, members: Words, model: Model, row: TypedRow) -> Text:
    if len(row.gives) > 1 and row.key.identity in model.groups.shared:
        return Text("{meaning}, for {members} together", meaning=meaning, members=members)
    if len(row.gives) > 1 and model.quantities[row.gives[0]].request:
        return Text("{meaning}, for {members}, each on its own", meaning=meaning, members=members)
    return Text("{meaning}, for {members}", meaning=meaning, members=members)


def _members(groups: Groups, name: str) -> str:
    return ", ".join(groups.members[name].members)


def _number(groups: Groups, name: str, say: Language) -> str:
    return number_text(Number(groups.from_tables[name].value)).replace(".", say.decimal_mark)
