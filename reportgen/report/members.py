"""A grouped model's names, as a report wants them: totals in place of members, and members gathered by family."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reportgen.formula.subscripts import reference_in
from reportgen.language import Language
from reportgen.model.model import Model
from reportgen.text import Text


def with_totals(model: Model, names: Iterable[str]) -> list[str]:
    """Each member gives way to its family's total, if that has one."""
    total_of = {member: total for total, members in model.groups.totals.items() for member in members}
    return list(dict.fromkeys(total_of.get(name, name) for name in names))


def members_last(model: Model, names: Iterable[str]) -> list[str]:
    """The totals of states lead, then come other ungrouped names, and then members."""
    totals = set(with_totals(model, model.states))
    return sorted(names, key=lambda name: (name in model.groups.members, name not in totals))


def by_family(model: Model, names: Iterable[str]) -> dict[str, list[str]]:
    """Those of the names that are members."""
    families: dict[str, list[str]] = {}
    for name in names:
        if member := model.groups.members.get(name):
            families.setdefault(member.family, []).append(name)
    return families


def families_for_members(model: Model, names: Sequence[str]) -> list[str]:
    """Several members of one family give way to its name."""
    families = by_family(model, names)
    family_of = {name: family for family, members in families.items() if len(members) > 1 for name in members}
    return list(dict.fromkeys(family_of.get(name, name) for name in names))


def member_name(model: Model, name: str, say: Language) -> str:
    """Such as "child, north"."""
    member = model.groups.members[name]
    return ", ".join(
        members_in_words(model, kind, say).get(each, each)
        for kind, each in zip(member.kinds, member.members, strict=True)
    )


def members_in_words(model: Model, kind: str, say: Language) -> dict[str, str]:
    return {member: say(member) for member in model.groups.kinds.get(kind, ())}


def kind_in_words(model: Model, kind: str, say: Language) -> str:
    """Its label as it reads within a sentence, or else its name."""
    label = say(model.groups.labels.get(kind, "")) or kind.replace("_", " ")
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def kinds_in_words(model: Model, name: str, say: Language) -> str:
    """Those of a member, such as "age and region"."""
    *others, last = (kind_in_words(model, kind, say) for kind in model.groups.members[name].kinds)
    return say(Text("{first} and {last}", first=", ".join(others), last=last)) if others else last


def as_heading(kinds: str) -> str:
    return kinds[0].upper() + kinds[1:]


def family_label(model: Model, name: str, say: Language) -> str:
    """What a member has in common with the others of its family."""
    groups, family = model.groups, model.groups.members[name].family
    if label := say(model.description_of(family).label):  # Its total's.
        return label
    for each in groups.family(family):
        label, ending = say(model.description_of(each).label), f" ({member_name(model, each, say)})"
        if label.endswith(ending):
            return label.removesuffix(ending)
    return family


def input_heading(model: Model, name: str, say: Language) -> str:
    """The label of a member's family, with its name as a row has it: "Population, N[age]"."""
    member, label = model.groups.members[name], family_label(model, name, say)
    key = reference_in(name).of(member.kinds)
    return key if label == member.family else f"{label}, {key}"
