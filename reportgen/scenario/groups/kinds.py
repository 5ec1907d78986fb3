"""The rows `groups: age`, which list the members of each kind of group."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from reportgen import limits
from reportgen.errors import Problems, did_you_mean, listed, quoted, refusal
from reportgen.formula.subscripts import members_in
from reportgen.model.keys import KeyKind
from reportgen.reading import dates
from reportgen.reading.data_file import loosely
from reportgen.reading.numbers import plain
from reportgen.scenario.sources import Entry
from reportgen.text import Formatted, Text, Translated

Kinds = Mapping[str, tuple[str, ...]]  # The members of each. There are none where the row is blank.

MOST_LISTED = 8
_A_STEP_ON = re.compile(r"[a-z] ?[-+] ?1")  # x[n+1]
_NOT_IN_A_MEMBER = re.compile(r'[][*|"]')


def read_kinds(entries: Iterable[Entry]) -> dict[str, tuple[str, ...]]:
    rows = {entry.key.name: entry for entry in entries if entry.key.kind is KeyKind.GROUPS}
    problems, kinds = Problems(), {}
    for kind, entry in rows.items():
        with problems.gathering():
            kinds[kind] = _members(entry, rows) if entry.text else ()
    problems.raise_any()
    return kinds


def hint_for_subscript(subscript: str, kinds: Kinds) -> Text:
    """`kinds` are those that it might have been meant for."""
    if subscript == "0" and not kinds:
        return Text("For an initial value, write round brackets: S(0).")
    if _A_STEP_ON.fullmatch(subscript) and not kinds:
        return Text("For the next value, write round brackets: 'x(t+1)'.")
    choices = [each for kind, members in kinds.items() for each in (kind, *members)]
    if not choices:
        return Text("List the members first, in a row such as 'groups: age' that holds child, adult, old.")
    alike = [choice for choice in choices if loosely(choice) == loosely(subscript)]
    if alike:
        return Text("Did you mean '{meant}'?", meant=alike[0])
    return did_you_mean(subscript, choices) or Text("Choose from {choices}.", choices=listed(choices, MOST_LISTED))


def is_spoilt_range(text: str) -> bool:
    """A spreadsheet makes 05-Sep of 5-9, and Oct-14 of 10-14."""
    return bool(dates.looks_like_date(text) or dates.month_in(text))


def _members(entry: Entry, kinds: Iterable[str]) -> tuple[str, ...]:
    cell = entry.cell
    members = members_in(plain(entry.text).removeprefix("'").rstrip(",; "))
    if len(members) > limits.MEMBERS:
        cause = Text(
            "'{name}' has {count} members, past the limit of {limit}.",
            name=entry.key.name,
            count=Formatted(len(members), ","),
            limit=limits.MEMBERS,
        )
        raise refusal(cell, cause, Text("Merge some of them."))
    seen: set[str] = set()
    for member in members:
        if not member:
            raise refusal(cell, Text("The list has an empty member."), Text("Write it as child, adult, old."))
        if sign := _NOT_IN_A_MEMBER.search(member):
            hint = (
                Text("To compare groupings, give each a column.")
                if sign[0] == "|"
                else Text("Write it as child, adult, old.")
            )
            cause = Text(
                "The member {member} holds {sign}, which a member may not.", member=quoted(member), sign=sign[0]
            )
            raise refusal(cell, cause, hint)
        if member in kinds:
            cause = Text("{member} names both a member and a kind of group.", member=quoted(member))
            raise refusal(cell, cause, Text("Rename one of them."))
        if member in seen:
            raise refusal(cell, Text("{member} is listed twice.", member=quoted(member)), Text("Keep one of the two."))
        seen.add(member)
    if len(members) == 1 and is_spoilt_range(members[0]):
        cause = Text(
            "{text} is a date: a spreadsheet has probably turned a range such as 5-9 into one.", text=quoted(cell.text)
        )
        raise refusal(cell, cause, Text("Type it again, starting with an apostrophe so that it stays text."))
    if len(members) == 1 and entry.own and entry.description.unit and entry.dialect.delimiter:
        cause = Text(
            "'{name}' has one member and a unit: a separator has probably split the list across cells.",
            name=entry.key.name,
        )
        raise refusal(cell, cause, Text("Put the whole list between quotation marks, or clear the unit."))
    return _translated(members, entry)


def _translated(members: tuple[str, ...], entry: Entry) -> tuple[str, ...]:
    """By the rows such as `name_es: age`."""
    if not isinstance(entry.text, Translated):
        return members
    lists = {code: members_in(text) for code, text in entry.text.translations.items()}
    for code, names in lists.items():
        if len(set(names)) != len(members):
            cause = Text("'{key}' does not give one name to each member.", key=f"name_{code}: {entry.key.name}")
            raise refusal(entry.cell, cause, Text("List as many names there as here, in the same order."))
    return tuple(
        Translated(member, {code: names[place] for code, names in lists.items()})
        for place, member in enumerate(members)
    )
