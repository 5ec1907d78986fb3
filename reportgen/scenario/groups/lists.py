"""Grouped names in the cells that list names: charts and `infected_states`. There `I[age]` is each member's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reportgen.errors import quoted, refusal
from reportgen.formula.subscripts import STAR, reference_in
from reportgen.model.charts import ChartRequest
from reportgen.model.groups import Groups
from reportgen.text import Text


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


def with_members_listed(chart: ChartRequest, of_models: Sequence[Groups]) -> ChartRequest:
    """Scenarios may differ in their groups. A family that has no total is drawn member by member."""

    def drawn(name: str) -> list[str]:
        found = []
        for groups in of_models:
            is_bare = name not in groups.totals and groups.family(name)
            found += groups.family(name) if is_bare else members_meant(name, groups)
        return [each for each in found if each != name] or [name]

    for name in (chart.against, *chart.by, *(key for key, _ in chart.only)):
        is_shared = any(name in groups.shared for groups in of_models)
        if chart.cell and name and not is_shared and (members := drawn(name)) != [name]:
            cause = Text("The chart needs one value here, but {name} has one for each member.", name=quoted(name))
            raise refusal(chart.cell, cause, Text("Name one, as in {member}.", member=members[0]))
    return replace(chart, names=tuple(dict.fromkeys(each for name in chart.names for each in drawn(name))))
