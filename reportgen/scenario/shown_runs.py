"""Rows such as `show: R0`, whose cell lists the values of a sweep that matter most to the author."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen.errors import ScenarioError, listed, quoted, refusal
from reportgen.formula.functions import Array
from reportgen.model.keys import KeyKind
from reportgen.reading import dates
from reportgen.reading.table import folded
from reportgen.scenario.inheritance import spelt_out
from reportgen.scenario.sources import Entry, Source
from reportgen.scenario.sweeps import read_sweep
from reportgen.scenario.variants import Scenario, Variant
from reportgen.text import Text

SAME_NUMBER = 1e-6  # A typed number picks a swept one that is within this share of it.
MOST_NAMED = 5


@dataclass(frozen=True)
class ShownRuns:
    places: frozenset[int]  # Among all the runs of the study.
    warnings: tuple[Text, ...]


def shown_runs(source: Source, scenarios: Sequence[Scenario]) -> ShownRuns:
    """A run must meet every row that names one of its scenario's sweeps."""
    places: list[int] = []
    was_met: dict[tuple[str, str], bool] = {}  # By the address of the cell, and the item.
    first_run = 0
    rows_by_scenario = [_rows(source, scenario) for scenario in scenarios]
    for scenario, rows in zip(scenarios, rows_by_scenario, strict=True):
        for variant in scenario.variants:
            meets = []
            for row in rows:
                if key := _swept_key(row, variant):
                    by_item = dict(_items_met(row, key, variant, scenario))
                    meets.append(np.any(list(by_item.values()), axis=0))
                    for item, met in by_item.items():
                        told = (row.cell.shown_address, item)
                        was_met[told] = was_met.get(told, False) or bool(met.any())
            if meets:
                places += (first_run + variant.run_indices[np.all(meets, axis=0)]).tolist()
        first_run += sum(len(variant.run_indices) for variant in scenario.variants)
    rows = [row for of_scenario in rows_by_scenario for row in of_scenario]
    return ShownRuns(frozenset(places), (*_on_keys_not_swept(rows, scenarios), *_on_items_not_met(was_met)))


def _rows(source: Source, scenario: Scenario) -> list[Entry]:
    return [entry for entry in source.entries(scenario.column) if entry.key.kind is KeyKind.SHOW and entry.text]


def _swept_key(row: Entry, variant: Variant) -> str | None:
    """As it is typed, or failing that in any case and alphabet."""
    if row.key.name in variant.swept:
        return row.key.name
    typed = _bare(spelt_out(row.key.name))
    return next((key for key in variant.swept if _bare(spelt_out(key)) == typed), None)


def _items_met(row: Entry, key: str, variant: Variant, scenario: Scenario) -> Iterator[tuple[str, Array]]:
    """Each item of the row, and which of the variant's runs have it. They are read as the sweep's own are."""
    swept = scenario.entries[key]
    items = read_sweep(replace(swept, cell=row.cell, part=None), list(scenario.entries.values()))
    if key in variant.numbers:
        if items.numbers is None:
            cause = Text("{text} is not a list of numbers.", text=quoted(row.text))
            raise refusal(row.cell, cause, Text("List values of the sweep, as in 2 | 3."))
        for text, number in zip(items.texts, items.numbers, strict=True):
            yield text, np.isclose(variant.numbers[key], number, rtol=SAME_NUMBER, atol=0)
    else:
        for text in items.texts:
            yield text, np.full(len(variant.run_indices), _are_same(text, variant.texts[key], swept))


def _are_same(one: str, other: str, swept: Entry) -> bool:
    if dates.readings(one) and dates.readings(other):
        try:
            first, second = (dates.read_date(replace(swept.cell, text=text), swept.date_order) for text in (one, other))
        except ScenarioError:  # It is in doubt which day one of them is.
            return _bare(one) == _bare(other)
        return first == second
    return _bare(one) == _bare(other)


def _bare(text: str) -> str:
    return folded(text).removeprefix("=").replace(" ", "").replace("_", "")


def _on_keys_not_swept(rows: Sequence[Entry], scenarios: Sequence[Scenario]) -> Iterator[Text]:
    variants = [scenario.variants[0] for scenario in scenarios]
    for row in {row.key_cell: row for row in rows}.values():
        if not any(_swept_key(row, variant) for variant in variants):
            yield Text(
                "{cell}: '{name}' is not swept, so this row chooses no runs. Name a key that has several values.",
                cell=row.key_cell.shown_address,
                name=row.key.name,
            )


def _on_items_not_met(was_met: dict[tuple[str, str], bool]) -> Iterator[Text]:
    by_cell: dict[str, list[str]] = {}
    for (cell, item), met in was_met.items():
        if not met:
            by_cell.setdefault(cell, []).append(item)
    for cell, items in by_cell.items():
        yield Text(
            "{cell}: the sweep has no run at {values}. Add that to the sweep, or choose one of its values.",
            cell=cell,
            values=listed(items, MOST_NAMED, " | "),
        )
