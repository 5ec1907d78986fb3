"""Which typed row gives each plain one. A scenario's wins over its model's, and then a member's over its group's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace

from reportgen.errors import Problems, any_of, quoted
from reportgen.model.description import Description
from reportgen.model.keys import Key, KeyKind
from reportgen.scenario.groups.kinds import Kinds
from reportgen.scenario.groups.patterns import Binding, bindings_of, key_for, references_of, with_flow_subscripts
from reportgen.scenario.sources import Entry
from reportgen.text import Text, Words, combined


@dataclass(frozen=True)
class Claim:
    """What one typed row says of one member."""

    key: Key  # Written out.
    row: Entry
    binding: Binding
    description: Description

    @property
    def rank(self) -> tuple[int, int]:
        """The lowest wins."""
        return self.row.depth, len(self.binding)


def winning_claims(entries: Sequence[Entry], kinds: Kinds, problems: Problems) -> list[Claim]:
    """In the order of the rows."""
    claims = [claim for entry in entries for claim in _claims_of(entry, kinds)]
    named_flows = defaultdict(list)
    for claim in claims:
        if claim.key.kind is KeyKind.FLOW and claim.key.name:
            named_flows[claim.key.route].append(claim)
    rivals: dict[Hashable, list[Claim]] = defaultdict(list)
    for claim in claims:
        key = claim.key
        if key.kind is KeyKind.FLOW and not key.name:
            key = _flow_meant(claim, named_flows[key.route], problems)
        is_unnamed_flow = key.kind is KeyKind.FLOW and not key.name
        rivals[key.route if is_unnamed_flow else key.identity].append(replace(claim, key=key))
    return [_winner(each, problems) for each in rivals.values()]


def _claims_of(entry: Entry, kinds: Kinds) -> list[Claim]:
    key = with_flow_subscripts(entry.key, kinds)
    return [
        Claim(key_for(key, binding, kinds), entry, binding, _described(entry.description, binding.values()))
        for binding in bindings_of(key, kinds)
    ]


def _described(description: Description, members: Collection[str]) -> Description:
    """A group's label is followed by the member, or a chart would have three lines of one name."""
    label: Words = description.label
    if not label or not members:
        return description
    named = combined(list(members), ", ".join)
    if isinstance(label, str):
        label = combined([label, named], lambda texts: "{} ({})".format(*texts))
    else:
        label = Text("{label} ({members})", label=label, members=named)
    return replace(description, label=label)


def _flow_meant(claim: Claim, alike: Sequence[Claim], problems: Problems) -> Key:
    """An arrow alone replaces the named flow that it wins over."""
    if not any(reference.subscripts for reference in references_of(claim.key)):
        return claim.key
    keys = list(dict.fromkeys(other.key for other in alike if other.rank > claim.rank))
    if len(keys) > 1:
        hint = Text(
            "Say which to replace: {choices}. Or give it a name of its own.",
            choices=any_of(quoted(str(key)) for key in keys),
        )
        problems.add(claim.row.key_cell, Text("There is more than one flow {arrow}.", arrow=claim.key.arrow), hint)
    return keys[0] if keys else claim.key


def _winner(rivals: list[Claim], problems: Problems) -> Claim:
    """A blank row gives no value, but may still describe one."""
    if len(rivals) == 1:
        return rivals[0]
    ranked = sorted(rivals, key=lambda claim: claim.rank)
    winner, *others = [claim for claim in ranked if claim.row.text] or ranked[:1]
    if others and others[0].rank == winner.rank:
        first, second = winner.row.key_cell.shown_address, others[0].row.key_cell.shown_address
        name = quoted(winner.key.identity)
        hint = (
            Text("Add a row {name} to settle it, or keep one of the two.", name=name)
            if winner.binding
            else Text("Keep one of the two.")
        )
        cause = Text("{name} is given twice, in {first} and {second}.", name=name, first=first, second=second)
        problems.add(others[0].row.key_cell, cause, hint)
    description = ranked[-1].description
    for claim in reversed(ranked[:-1]):
        is_models = claim.row.depth < ranked[-1].row.depth
        description = claim.description.over(description)
        description = replace(description, inherits_unit=description.inherits_unit and is_models)
    flows = (claim.key for claim in ranked if claim.key.kind is KeyKind.FLOW)
    key = next(flows, winner.key) if winner.key.kind is KeyKind.NAME else winner.key  # A flow's name alone is the flow.
    return replace(winner, key=key, description=description)
