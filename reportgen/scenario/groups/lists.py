"""Grouped names in the cells that list names: charts and `infected_states`. There `I[age]` is each member's."""

from __future__ import annotations

from reportgen.formula.subscripts import STAR, reference_in
from reportgen.model.groups import Groups


def members_meant(name: str, groups: Groups) -> list[str]:
    """The name itself, unless a kind of group or a star among its subscripts makes it stand for several."""
    reference = reference_in(name)
    found = []
    for each in groups.family(reference.of(())):
        member = groups.members[each]
        places = zip(reference.subscripts, member.kinds, member.members, strict=True)
        if len(reference.subscripts) == len(member.kinds) and all(typed in (STAR, *meant) for typed, *meant in places):
            found.append(each)
    return found or [name]


def states_meant(name: str, groups: Groups) -> list[str]:
    return list(groups.totals.get(name) or members_meant(name, groups))
