"""Which names are grouped, and by which kinds of group. The keys alone settle it, and their mistakes are found here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from reportgen import limits
from reportgen.errors import Cell, Problems, quoted, refusal
from reportgen.formula import names
from reportgen.formula.subscripts import STAR, Reference, reference_in
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.settings import SETTINGS
from reportgen.scenario.groups.kinds import Kinds, hint_for_subscript
from reportgen.scenario.groups.patterns import count_of, references_of, slots_of, with_flow_subscripts
from reportgen.scenario.sources import Entry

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
        how_many = "one subscript" if len(of_family) == 1 else f"{len(of_family)} subscripts"
        raise refusal(cell, f"{quoted(str(reference))} should have {how_many}.", f"It is grouped as {whole}.")
    for subscript, kind in zip(reference.subscripts, of_family, strict=True):
        if subscript not in (STAR, kind, *kinds[kind]):
            is_misplaced = subscript in kinds or any(subscript in members for members in kinds.values())
            hint = f"It is grouped as {whole}." if is_misplaced else hint_for_subscript(subscript, {kind: kinds[kind]})
            raise refusal(cell, f"{quoted(subscript)} in {quoted(str(reference))} is not a member of '{kind}'.", hint)


def _require_members(uses: dict[str, list[_Use]], entries: Sequence[Entry], kinds: Kinds) -> None:
    """A model may leave its groups for the scenario to list."""
    used = {
        subscript for of_family in uses.values() for reference, _ in of_family for subscript in reference.subscripts
    }
    for entry in entries:
        if entry.key.kind is KeyKind.GROUPS and not entry.text and entry.key.name in used:
            cause = f"'{entry.key}' has no members." if entry.own else f"The model needs '{entry.key}'."
            hint = "List them in that row, as in child, adult, old."
            raise refusal(entry.cell, cause, hint, incomplete=True)


def _kinds_of(uses: Sequence[_Use], kinds: Kinds) -> tuple[str, ...]:
    """A row that names a kind settles it. Otherwise it is the kind that has most of the members that are named."""
    first, entry = max(uses, key=lambda use: all(subscript in kinds for subscript in use[0].subscripts))
    if first.family == "t" or first.family.lower() in SETTINGS:
        raise refusal(entry.key_cell, f"'{first.family}' is the same for all groups.", "Choose another name.")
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
        cause = f"{quoted(members[0])} in {quoted(str(reference))} is not a group or a member of one."
        raise refusal(cell, cause, hint_for_subscript(members[0], kinds), incomplete=not kinds)
    if len(best) > 1:
        cause = f"{quoted(members[0])} is a member of both '{best[0]}' and '{best[1]}'."
        meant = reference.of(best[0] if each == members[0] else each for each in reference.subscripts)
        raise refusal(cell, cause, f"Say which is meant with a row such as {quoted(meant)}, which may be blank.")
    return best[0]


def _refuse_star(reference: Reference, cell: Cell) -> None:
    if STAR in reference.subscripts:
        raise refusal(cell, "A key cannot hold *.", "For every member, write the kind of group, as in S[age].")


def _require_groupable(family: str, uses: Sequence[_Use], grouping: Entry) -> None:
    """`grouping` is the first row that gives the family subscripts."""
    if any(entry.depth > grouping.depth and not reference.subscripts for reference, entry in uses):
        hint = (
            "Leave out the subscripts. Or give your row another name, and replace the model's rows that should read it."
        )
        raise refusal(grouping.key_cell, f"The model has one '{family}' for all groups.", hint)


def _check_use(reference: Reference, entry: Entry, of_family: Sequence[str], kinds: Kinds, problems: Problems) -> None:
    family = reference.family
    if reference.subscripts:
        with problems.gathering():
            _refuse_star(reference, entry.key_cell)
            check_subscripts(reference, of_family, kinds, entry.key_cell)
    elif entry.text and entry.key.kind not in ABOUT_DATA:
        meant = entry.key.renamed(lambda name: names.member(name, of_family) if name == family else name)
        cause = f"'{family}' is grouped by {' and '.join(dict.fromkeys(of_family))}, but has no subscripts here."
        hint = f"Write {quoted(str(meant))} for what each member has, or name one member. Totals are worked out."
        problems.add(entry.key_cell, cause, hint)


def _check_flow(entry: Entry, kinds: Kinds, problems: Problems) -> None:
    key = with_flow_subscripts(entry.key, kinds)
    slots = slots_of(key, kinds)
    if key.kind is not KeyKind.FLOW or not slots:
        return
    if set(key.takes) == set(key.gives):
        hint = "Give each move between members its own row, as in 'S[child] -> S[adult]'."
        problems.add(entry.key_cell, f"{quoted(key.arrow)} leads each member to itself, so nothing moves.", hint)
    elif key.name and (lacking := [kind for kind, _ in slots if kind not in reference_in(key.name).subscripts]):
        cause = f"There is a flow for each {lacking[0]}, but the name {quoted(key.name)} does not tell them apart."
        problems.add(entry.key_cell, cause, "Leave the subscripts off the name.")


def _require_within_limits(entries: Sequence[Entry], kinds: Kinds) -> None:
    counts = [count_of(entry.key, kinds) for entry in entries]
    if sum(counts) > limits.WRITTEN_ROWS:
        largest = entries[counts.index(max(counts))]
        cause = (
            f"Written out for each member, the model has {sum(counts):,} rows, past the limit of "
            f"{limits.WRITTEN_ROWS:,}. {quoted(str(largest.key))} alone has {max(counts):,}."
        )
        raise refusal(largest.key_cell, cause, "Use fewer members, or fewer kinds of group.")
    starts = [entry for entry in entries if entry.key.kind is KeyKind.INITIAL]
    largest_of_family: dict[str, int] = defaultdict(int)  # A member's own row adds no state to its group's.
    for entry in starts:
        family = reference_in(entry.key.name).family
        largest_of_family[family] = max(largest_of_family[family], count_of(entry.key, kinds))
        if sum(largest_of_family.values()) > limits.STATES:
            cause = f"Written out for each member, the model has more states than the limit of {limits.STATES}."
            raise refusal(entry.key_cell, cause, "Use fewer members, or fewer kinds of group.")
