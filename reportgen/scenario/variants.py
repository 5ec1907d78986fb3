"""One column of a scenario file, as every run that its sweeps ask for.

The runs form a grid with an axis for each sweep. A sweep of numbers leaves the formulas as they are, so its runs share
a model and can be solved as one batch. Each combination of the other sweeps is a *variant*, with a model of its own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.errors import Problems, refusal
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.scenario.build_model import build_model
from reportgen.scenario.columns import Column
from reportgen.scenario.fitted_from import entries_of, fitting_column
from reportgen.scenario.groups.other_scenarios import without_absent_members
from reportgen.scenario.inheritance import Merged, merge
from reportgen.scenario.library import Library
from reportgen.scenario.sources import Entry, Source
from reportgen.scenario.sweeps import Sweep, is_sweep, read_sweep
from reportgen.text import Text

_Choice = tuple[int | None, ...]  # For each sweep, the index of one item; or None for all the items of a numeric one.


@dataclass(frozen=True)
class Variant:
    """Runs that share every formula, and differ only in `numbers`."""

    model: Model
    numbers: dict[str, Array]  # A value for each run.
    texts: dict[str, str]  # The swept items that are formulas or words.
    swept: tuple[str, ...]  # Both kinds, in the order of the file.
    fractions: dict[tuple[str, float], str]  # Swept numbers that were typed as 2/3, and are best shown so.
    run_indices: Array  # Of its runs, among those of the scenario.


@dataclass(frozen=True)
class Scenario:
    name: str
    column: Column
    variants: tuple[Variant, ...]
    entries: dict[str, Entry]  # With the model's.
    fitted_from: str | None = None  # The scenario whose fitted values it takes.
    model_answers: tuple[Entry, ...] = ()  # Of its first run's model.


class ScenarioBuilder:
    """Builds the scenarios of one file, and counts their runs against the limit."""

    def __init__(self, source: Source, library: Library) -> None:
        self._source = source
        self._library = library
        self.runs = 0
        self.merged: list[Merged] = []  # The rows of every variant, even of one that is then refused.

    def scenario(self, column: Column) -> Scenario:
        problems = Problems()
        fitting = fitting_column(self._source, column)
        entries = entries_of(self._source, column, fitting)
        entries = without_absent_members(entries, self._source, column, self._library.warnings)
        sweeps = _take_sweeps(entries, problems)
        self._count_runs(sweeps)
        grid = np.arange(_count(sweeps)).reshape(_shape(sweeps))
        variants = []
        for choice in _choices(sweeps):
            with problems.gathering():
                merged = merge(_with_choice(entries, sweeps, choice), self._library, problems)
                self.merged.append(merged)
                model = build_model(merged, self._library, self._source.layout.table.file)
                runs = grid[tuple(slice(None) if item is None else item for item in choice)].ravel()
                variants.append(_variant(model, merged, sweeps, runs))
            problems.raise_any()
        first_merged = self.merged[-len(variants)]
        fitted_from = self._source.name_of(fitting) if fitting else None
        name, answers = self._source.name_of(column), tuple(first_merged.answers)
        return Scenario(name, column, tuple(variants), first_merged.entries, fitted_from, answers)

    def _count_runs(self, sweeps: Sequence[Sweep]) -> None:
        self.runs += _count(sweeps)
        if not sweeps:
            return
        if self.runs > limits.RUNS:
            cause = Text("The sweeps together go past the limit of {limit} runs.", limit=limits.RUNS)
        elif _count([sweep for sweep in sweeps if not sweep.numbers]) > limits.SCENARIOS:
            cause = Text(
                "The sweeps together go past the limit of {limit} runs that differ in a formula.",
                limit=limits.SCENARIOS,
            )
        else:
            return
        longest = max(sweeps, key=lambda sweep: len(sweep.texts))
        raise refusal(longest.entry.cell, cause, Text("Sweep fewer values."))


def _shape(sweeps: Sequence[Sweep]) -> list[int]:
    return [len(sweep.texts) for sweep in sweeps]


def _count(sweeps: Sequence[Sweep]) -> int:
    return math.prod(_shape(sweeps))


def _take_sweeps(entries: list[Entry], problems: Problems) -> list[Sweep]:
    """Read the sweeps, and leave each one's first item in force in `entries`."""
    sweeps = []
    for index, entry in enumerate(entries):
        if is_sweep(entry):
            entries[index] = replace(entry, part="1")  # It stays if the sweep is refused, so that other mistakes show.
            with problems.gathering():
                sweep = read_sweep(entry, entries)
                sweeps.append(sweep)
                entries[index] = replace(entry, part=sweep.texts[0])
    return sweeps


def _choices(sweeps: Sequence[Sweep]) -> Iterator[_Choice]:
    options = [[None] if sweep.numbers else range(len(sweep.texts)) for sweep in sweeps]
    return itertools.product(*options)


def _with_choice(entries: Sequence[Entry], sweeps: Sequence[Sweep], choice: _Choice) -> list[Entry]:
    chosen = {
        sweep.entry.key_cell: sweep.texts[item] for sweep, item in zip(sweeps, choice, strict=True) if item is not None
    }
    return [replace(entry, part=chosen[entry.key_cell]) if entry.key_cell in chosen else entry for entry in entries]


def _variant(model: Model, merged: Merged, sweeps: Sequence[Sweep], runs: Array) -> Variant:
    name_at = {entry.key_cell: name for name, entry in merged.entries.items()}  # Merging may respell a key.
    items_by_sweep = np.unravel_index(runs, _shape(sweeps)) if sweeps else ()
    swept = []
    numbers = {}
    texts = {}
    fractions = {}
    for sweep, items in zip(sweeps, items_by_sweep, strict=True):
        name = name_at.get(sweep.entry.key_cell)
        if name is None:  # The row is given twice, and refused for that.
            continue
        swept.append(name)
        if sweep.numbers:
            numbers[name] = np.array(sweep.numbers)[items]
            for value, text in zip(sweep.numbers, sweep.texts, strict=True):
                if _is_fraction(text):
                    fractions[name, value] = text
        else:
            texts[name] = model.method.name if name == "method" else merged.entries[name].text
    return Variant(model, numbers, texts, tuple(swept), fractions, runs)


def _is_fraction(text: str) -> bool:
    return "/" in text and text.replace("/", "").isdigit()
