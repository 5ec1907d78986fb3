"""A typed key as a pattern: which kinds of group it runs over, and the plain key that it is for each member."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula import names
from reportgen.formula.parser import NAME
from reportgen.formula.subscripts import BRACKETS, Reference, reference_in
from reportgen.model.keys import Key, KeyKind
from reportgen.scenario.groups.kinds import Kinds
from reportgen.text import Text

Slot = tuple[str, int]  # A kind of group, and which of its places in one name: a matrix has ("age", 0) and ("age", 1).
Binding = Mapping[Slot, str]  # The member that stands in each.

_SUBSCRIPTED = re.compile(NAME + BRACKETS)
_NOT_GROUPED = (KeyKind.CHART, KeyKind.SETTING, KeyKind.WHERE, KeyKind.GROUPS, KeyKind.SHOW)


def references_of(key: Key) -> list[Reference]:
    """What the key defines or changes."""
    if key.kind in _NOT_GROUPED:
        return []
    return [reference_in(name) for name in dict.fromkeys([key.name, *key.states]) if name]


def has_subscripts(key: Key) -> bool:
    return any(reference.subscripts for reference in _all_references(key))


def _all_references(key: Key) -> list[Reference]:
    """With those that an event's test or times read."""
    return [*references_of(key), *map(reference_in, _SUBSCRIPTED.findall(str(key.trigger or "")))]


def slots_in(subscripts: Sequence[str], kinds: Kinds) -> list[Slot | None]:
    """For each subscript; None for a member or a star."""
    seen: Counter[str] = Counter()
    slots: list[Slot | None] = []
    for subscript in subscripts:
        slots.append((subscript, seen[subscript]) if subscript in kinds else None)
        seen[subscript] += 1
    return slots


def slots_of(key: Key, kinds: Kinds) -> list[Slot]:
    slots = (slot for reference in _all_references(key) for slot in slots_in(reference.subscripts, kinds))
    return list(dict.fromkeys(filter(None, slots)))


def count_of(key: Key, kinds: Kinds) -> int:
    return math.prod(len(kinds[kind]) for kind, _ in slots_of(key, kinds))


def bindings_of(key: Key, kinds: Kinds) -> Iterator[Binding]:
    slots = slots_of(key, kinds)
    for members in product(*(kinds[kind] for kind, _ in slots)):
        yield dict(zip(slots, members, strict=True))


def with_flow_subscripts(key: Key, kinds: Kinds) -> Key:
    """`infection: S[age] -> I[age]` is `infection[age]: S[age] -> I[age]`."""
    if key.kind is not KeyKind.FLOW or not key.name or reference_in(key.name).subscripts:
        return key
    return replace(key, name=names.member(key.name, [kind for kind, _ in slots_of(key, kinds)]))


def key_for(key: Key, binding: Binding, kinds: Kinds) -> Key:
    def written_out(name: str) -> str:
        reference = reference_in(name)
        slots = slots_in(reference.subscripts, kinds)
        pairs = zip(slots, reference.subscripts, strict=True)
        return reference.of(binding[slot] if slot else typed for slot, typed in pairs)

    if not binding:
        return key
    return key.renamed(written_out).with_trigger(lambda text: _SUBSCRIPTED.sub(lambda name: written_out(name[0]), text))


def heading_for(typed: str, binding: Binding, cell: Cell) -> str:
    """Of a member's own column in a file: `age` is `child` for the child, and `cases_[age]` is `cases_child`."""
    heading = typed
    for (kind, _), member in binding.items():
        if typed != kind and f"[{kind}]" not in typed:
            hint = Text(
                "Put [{kind}] where the heading has the member's name, as in cases_[{kind}]; or just [{kind}].",
                kind=kind,
            )
            cause = Text("Every {kind} would read the same column, {typed}.", kind=kind, typed=quoted(typed))
            raise refusal(cell, cause, hint)
        heading = member if typed == kind else heading.replace(f"[{kind}]", member)
    return heading


def names_a_kind(heading: str, binding: Binding) -> bool:
    return any(heading == kind or f"[{kind}]" in heading for kind, _ in binding)
