"""Grouped rows that are valid, but probably do not do what was meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.graph import reached
from reportgen.formula.subscripts import STAR, reference_in
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.groups import Groups
from reportgen.model.model import Model
from reportgen.scenario.sources import Source
from reportgen.scenario.variants import Scenario
from reportgen.text import Text


def doubtful_groups(source: Source, scenarios: Sequence[Scenario]) -> Iterator[Text]:
    for scenario in scenarios:
        groups = scenario.variants[0].model.groups
        if groups.kinds:
            yield from _overruled_changes(source, scenario, groups)
            yield from _diagonals(groups)
            yield from _shares_of_totals(scenario.variants[0].model)


def _overruled_changes(source: Source, scenario: Scenario, groups: Groups) -> Iterator[Text]:
    """A group's value that no member takes is a harmless default, unless it is what a sweep or a scenario changes."""
    changed = () if scenario.column is source.fallback else scenario.column.cells.values()
    for name, entry in scenario.entries.items():
        is_a_change = entry.cell in changed or name in scenario.variants[0].swept
        if is_a_change and name in groups.overruled:
            yield Text(
                "{cell}: every member has a row of its own, which wins over '{name}', so this changes nothing. Change "
                "the members' rows instead.",
                cell=entry.cell.shown_address,
                name=name,
            )


def _diagonals(groups: Groups) -> Iterator[Text]:
    for row in groups.rows.values():
        for name in sorted(row.tree.names if row.tree else ()):
            reference = reference_in(name)
            if reference.subscripts.count(STAR) < 2:
                continue
            kinds = next((groups.members[each].kinds for each in groups.family(reference.of(()))), ())
            starred = [kind for kind, typed in zip(kinds, reference.subscripts, strict=False) if typed == STAR]
            if len(set(starred)) < len(starred):
                yield Text(
                    "{cell}: the stars of {name} move together, so only its diagonal is added. To add it all, give the "
                    "sum along each of its rows a row of its own, and add those.",
                    cell=row.cell.shown_address,
                    name=name,
                )


def _shares_of_totals(model: Model) -> Iterator[Text]:
    """In the row of S[age], a bare S is still the sum of all ages."""
    groups = model.groups

    def read_apart_from_totals(name: str) -> frozenset[str]:
        is_followed = name in model.quantities and name not in groups.totals
        return model.quantities[name].reads if is_followed else frozenset()

    moves = [(flow.key, flow.cell) for flow in model.flows]
    moves += [(change.key, change.cell) for event in model.events for change in event.changes]
    for key, cell in moves:
        for state, _ in key.takes:
            member, amount = groups.members.get(state), model.quantities.get(key.identity)
            if not (member and amount and _has_factor(amount.tree, Name(member.family))):
                continue
            if state not in reached(amount.reads, read_apart_from_totals):
                yield Text(
                    "{cell}: {total} is the total of all groups, so each member loses a share of that total. For a "
                    "share of its own, write {member}.",
                    cell=cell.shown_address,
                    total=member.family,
                    member=f"{member.family}[{', '.join(member.kinds)}]",
                )


def _has_factor(tree: Node, factor: Node) -> bool:
    parts = arguments(tree, "*") or arguments(tree, "/")[:1]
    return tree == factor or any(_has_factor(part, factor) for part in parts)
