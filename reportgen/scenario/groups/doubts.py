"""Grouped rows that are valid, but probably do not do what was meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.subscripts import STAR, reference_in
from reportgen.model.groups import Groups
from reportgen.scenario.sources import Source
from reportgen.scenario.variants import Scenario
from reportgen.text import Text


def doubtful_groups(source: Source, scenarios: Sequence[Scenario]) -> Iterator[Text]:
    for scenario in scenarios:
        groups = scenario.variants[0].model.groups
        if groups.kinds:
            yield from _overruled_changes(source, scenario, groups)
            yield from _diagonals(groups)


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
