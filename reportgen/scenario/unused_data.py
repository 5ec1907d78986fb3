"""Data, and rows about data, that change no number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.subscripts import family_of
from reportgen.model.keys import ABOUT_DATA, Key, KeyKind
from reportgen.scenario.file_calls import has_file_call
from reportgen.scenario.inheritance import spelt_out
from reportgen.scenario.variants import Scenario
from reportgen.text import Text

_TIME_COLUMN = Key(KeyKind.OBSERVED, "t")


def unused_data(scenarios: Sequence[Scenario]) -> Iterator[Text]:
    """A cell counts as used if any scenario uses it."""
    with_data = [scenario for scenario in scenarios if _observed(scenario)]
    used = {scenario.entries["data"].cell for scenario in with_data if _learns_from_data(scenario)}
    for scenario in with_data:
        entry = scenario.entries["data"]
        if entry.own and entry.cell not in used:
            yield Text(
                "{cell}: the data are drawn beside the model, but nothing is fitted to them, so they change no number. "
                "To fit an input, write FIT(guess) in its cell.",
                cell=entry.cell.shown_address,
            )
    yield from _rows_without_data(scenarios)


def _learns_from_data(scenario: Scenario) -> bool:
    return any(variant.model.is_forecast or variant.model.requests(["FIT"]) for variant in scenario.variants)


def _observed(scenario: Scenario) -> set[str]:
    return {spelt_out(family_of(each.series)) for variant in scenario.variants for each in variant.model.observed}


def _rows_without_data(scenarios: Sequence[Scenario]) -> Iterator[Text]:
    given, used = {}, set()
    for scenario in scenarios:
        observed = _observed(scenario)
        calls_a_file = any(has_file_call(entry.text) for entry in scenario.entries.values() if not entry.is_text)
        for entry in scenario.entries.values():
            if entry.key.kind in ABOUT_DATA and entry.own and entry.text:
                given[entry.key_cell] = entry.key
                chooses_rows = entry.key.kind is KeyKind.WHERE or entry.key == _TIME_COLUMN
                if calls_a_file and chooses_rows:
                    used.add(entry.key_cell)
                series = spelt_out(family_of(entry.key.name))
                if observed and (entry.key.kind is not KeyKind.NOISE or series in observed):
                    used.add(entry.key_cell)
    for cell, key in given.items():
        if cell not in used:
            yield Text(
                "{cell}: '{key}' changes nothing, because there are no data for it. Check the rows 'data' and "
                "'observed:', or remove it.",
                cell=cell.shown_address,
                key=str(key),
            )
