"""Which names are grouped, and by which kinds of group. The keys alone settle it, and their mistakes are found here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from reportgen import limits
from reportgen.errors import Cell, Problems, all_of, quoted, refusal
from reportgen.formula import names
from reportgen.formula.subscripts import STAR, Reference, reference_in
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.settings import SETTINGS
from reportgen.scenario.groups.kinds import Kinds, hint_for_subscript
from reportgen.scenario.groups.patterns import count_of, references_of, slots_of, with_flow_subscripts
from reportgen.scenario.sources import Entry
from reportgen.text import Formatted, Text

Families = dict[str, tuple[str, ...]]  # For each grouped name, the kind of group of each subscript.
_Use = tuple[Reference, Entry]

_ONLY_REFER = (KeyKind.BOUND, *ABOUT_DATA)


def find_families(entries: Sequence[Entry], kinds: Kinds) -> Families:
    uses: dict[str, list[_Use]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: (entry.key.kind in _ONLY_REFER, -entry.depth)):
        for reference in references_of(with_flow_subscripts(entry.key, kinds)):
            uses[reference.family].append((reference, entry))
    _require_members(uses, entries, kinds)
    problems, families = Problems(), {}
    for family, of_family in uses.items():
        if grouped := [use for use in of_family if use[0].subscripts]:
            with problems.gathering():
                families[family] = _kinds_of(grouped, kinds)
                _require_groupable(family, of_family, grouped[0][1])
                for reference, entry in of_family:
                    _check_use(reference, entry, families[family], kinds, problems)
    problems.raise_any()
    for entry in entries:
        _check_flow(entry, kinds, problems)
    problems.raise_any()
    _require_within_limits(entries, kinds)
    return families


def check_subscripts(reference: Reference, of_family: Sequence[str], kinds: Kinds, cell: Cell) -> None:
    """Each must be a star, the kind of group that belongs in its place, or a member of that."""
    whole = quoted(reference.of(of_family))
    if len(reference.subscripts) != len(of_family):
        if len(of_family) == 1:
            cause = Text("{reference} should have one subscript.", reference=quoted(str(reference)))
        else:
            cause = Text(
                "{reference} should have {count} subscripts.", reference=quoted(str(reference)), count=len(of_family)
            )
        raise refusal(cell, cause, Text("It is grouped as {whole}.", whole=whole))
    for subscript, kind in zip(reference.subscripts, of_family, strict=True):
        if subscript not in (STAR, kind, *kinds[kind]):
            is_misplaced = subscript in kinds or any(subscript in members for members in kinds.values())
            hint = (
                Text("It is grouped as {whole}.", whole=whole)
                if is_misplaced
                else hint_for_subscript(subscript, {kind: kinds[kind]})
            )
            cause = Text(
                "{subscript} in {reference} is not a member of '{kind}'.",
                subscript=quoted(subscript),
                reference=quoted(str(reference)),
                kind=kind,
            )
            raise refusal(cell, cause, hint)


def _require_members(uses: dict[str, list[_Use]], entries: Sequence[Entry], kinds: Kinds) -> None:
    """A model may leave its groups for the scenario to list."""
    used = {
        subscript for of_family in uses.values() for reference, _ in of_family for subscript in reference.subscripts
    }
    for entry in entries:
        if entry.key.kind is KeyKind.GROUPS and not entry.text and entry.key.name in used:
            cause = (
                Text("'{key}' has no members.", key=str(entry.key))
                if entry.own
                else Text("The model needs '{key}'.", key=str(entry.key))
            )
            hint = Text("List them in that row, as in child, adult, old.")
            raise refusal(entry.cell, cause, hint, incomplete=True)


def _kinds_of(uses: Sequence[_Use], kinds: Kinds) -> tuple[str, ...]:
    """A row that names a kind settles it. Otherwise it is the kind that has most of the members that are named."""
    first, entry = max(uses, key=lambda use: all(subscript in kinds for subscript in use[0].subscripts))
    if first.family == "t" or first.family.lower() in SETTINGS:
        cause = Text("'{family}' is the same for all groups.", family=first.family)
        raise refusal(entry.key_cell, cause, Text("Choose another name."))
    alike = [reference for reference, _ in uses if len(reference.subscripts) == len(first.subscripts)]
    found = []
    for place, subscript in enumerate(first.subscripts):
        typed = [reference.subscripts[place] for reference in alike]
        named = [each for each in (subscript, *typed) if each in kinds]
        found.append(named[0] if named else _kind_with(typed, first, kinds, entry.key_cell))
    return tuple(found)


def _kind_with(members: Sequence[str], reference: Reference, kinds: Kinds, cell: Cell) -> str:
    def fit(kind: str) -> tuple[int, bool]:
        return len(set(members) & set(kinds[kind])), set(members) == set(kinds[kind])

    best = [kind for kind in kinds if fit(kind)[0] and fit(kind) == max(map(fit, kinds))]
    if not best:
        _refuse_star(reference, cell)
        cause = Text(
            "{member} in {reference} is not a group or a member of one.",
            member=quoted(members[0]),
            reference=quoted(str(reference)),
        )
        raise refusal(cell, cause, hint_for_subscript(members[0], kinds), incomplete=not kinds)
    if len(best) > 1:
        cause = Text(
            "{member} is a member of both '{first}' and '{second}'.",
            member=quoted(members[0]),
            first=best[0],
            second=best[1],
        )
        meant = reference.of(best[0] if each == members[0] else each for each in reference.subscripts)
        hint = Text("Say which is meant with a row such as {meant}, which may be blank.", meant=quoted(meant))
        raise refusal(cell, cause, hint)
    return best[0]


def _refuse_star(reference: Reference, cell: Cell) -> None:
    if STAR in reference.subscripts:
        cause = Text("A key cannot hold *.")
        raise refusal(cell, cause, Text("For every member, write the kind of group, as in S[age]."))


def _require_groupable(family: str, uses: Sequence[_Use], grouping: Entry) -> None:
    """`grouping` is the first row that gives the family subscripts."""
    if any(entry.depth > grouping.depth and not reference.subscripts for reference, entry in uses):
        hint = Text(
            "Leave out the subscripts. Or give your row another name, and replace the model's rows that should read it."
        )
        raise refusal(grouping.key_cell, Text("The model has one '{family}' for all groups.", family=family), hint)


def _check_use(reference: Reference, entry: Entry, of_family: Sequence[str], kinds: Kinds, problems: Problems) -> None:
    family = reference.family
    if reference.subscripts:
        with problems.gathering():
            _refuse_star(reference, entry.key_cell)
            check_subscripts(reference, of_family, kinds, entry.key_cell)
    elif entry.text and entry.key.kind not in ABOUT_DATA:
        meant = entry.key.renamed(lambda name: names.member(name, of_family) if name == family else name)
        cause = Text(
            "'{family}' is grouped by {kinds}, but has no subscripts here.",
            family=family,
            kinds=all_of(dict.fromkeys(of_family)),
        )
        hint = Text(
            "Write {meant} for what each member has, or name one member. Totals are worked out.",
            meant=quoted(str(meant)),
        )
        problems.add(entry.key_cell, cause, hint)


def _check_flow(entry: Entry, kinds: Kinds, problems: Problems) -> None:
    key = with_flow_subscripts(entry.key, kinds)
    slots = slots_of(key, kinds)
    if key.kind is not KeyKind.FLOW or not slots:
        return
    if set(key.takes) == set(key.gives):
        hint = Text("Give each move between members its own row, as in 'S[child] -> S[adult]'.")
        cause = Text("{arrow} leads each member to itself, so nothing moves.", arrow=quoted(key.arrow))
        problems.add(entry.key_cell, cause, hint)
    elif key.name and (lacking := [kind for kind, _ in slots if kind not in reference_in(key.name).subscripts]):
        cause = Text(
            "There is a flow for each {kind}, but the name {name} does not tell them apart.",
            kind=lacking[0],
            name=quoted(key.name),
        )
        problems.add(entry.key_cell, cause, Text("Leave the subscripts off the name."))


def _require_within_limits(entries: Sequence[Entry], kinds: Kinds) -> None:
    counts = [count_of(entry.key, kinds) for entry in entries]
    if sum(counts) > limits.WRITTEN_ROWS:
        largest = entries[counts.index(max(counts))]
        cause = Text(
            "Written out for each member, the model has {count} rows, past the limit of {limit}. {key} alone "
            "has {most}.",
            count=Formatted(sum(counts), ","),
            limit=limits.WRITTEN_ROWS,
            key=quoted(str(largest.key)),
            most=Formatted(max(counts), ","),
        )
        raise refusal(largest.key_cell, cause, Text("Use fewer members, or fewer kinds of group."))
    starts = [entry for entry in entries if entry.key.kind is KeyKind.INITIAL]
    largest_of_family: dict[str, int] = defaultdict(int)  # A member's own row adds no state to its group's.
    for entry in starts:
        family = reference_in(entry.key.name).family
        largest_of_family[family] = max(largest_of_family[family], count_of(entry.key, kinds))
        if sum(largest_of_family.values()) > limits.STATES:
            cause = Text(
                "Written out for each member, the model has more states than the limit of {limit}.", limit=limits.STATES
            )
            raise refusal(entry.key_cell, cause, Text("Use fewer members, or fewer kinds of group."))
