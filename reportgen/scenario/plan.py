"""A whole scenario file, checked: its scenarios, and every run that they ask for."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from reportgen import limits
from reportgen.errors import Problems, ScenarioError, problems_of, refusal
from reportgen.formula.functions import Array
from reportgen.language import LANGUAGES
from reportgen.model.charts import ChartRequest
from reportgen.model.keys import KeyKind
from reportgen.model.model import Model
from reportgen.model.settings import SETTINGS
from reportgen.reading.files import read_file, read_frame
from reportgen.reading.table import Table
from reportgen.scenario import doubts, unused_rows
from reportgen.scenario.build_model import assemble
from reportgen.scenario.chart_rows import read_chart
from reportgen.scenario.choices import one_of
from reportgen.scenario.inheritance import Merged, merge
from reportgen.scenario.layout import Column
from reportgen.scenario.sources import Entry, Library, Source
from reportgen.scenario.sweeps import Sweep, is_sweep, read_sweep
from reportgen.text import Text

MOST_CELLS_LISTED = 30


@dataclass(frozen=True)
class Variant:
    """Runs that share every formula, and differ only in `numbers`."""

    model: Model
    numbers: dict[str, Array]  # A value for each run.
    texts: dict[str, str]  # The swept items that are formulas or words.
    swept: tuple[str, ...]  # Both kinds, in the order of the file.
    fractions: dict[tuple[str, float], str]  # Swept numbers that were typed as 2/3, and are best shown so.
    places: Array  # Of its runs among those of the scenario.


@dataclass(frozen=True)
class Scenario:
    name: str
    column: Column
    variants: tuple[Variant, ...]
    entries: dict[str, Entry]  # With the model's.


@dataclass(frozen=True)
class Plan:
    name: str
    source: Source
    scenarios: tuple[Scenario, ...]
    charts: tuple[ChartRequest, ...]
    title: str
    description: str
    language: str
    warnings: tuple[Text, ...]
    files: dict[str, Table] = field(default_factory=dict)  # The model and data files, by their relative path.
    paths: tuple[Path, ...] = ()  # Every file that was read, the scenario file first.
    is_file: bool = False  # As opposed to a DataFrame.


def load_plan(source: Any) -> Plan:
    """From a path, or from a DataFrame."""
    if hasattr(source, "columns"):
        return make_plan(read_frame(source), "study", Path())
    path = Path(source)
    plan = make_plan(read_file(path), path.stem.encode(errors="replace").decode(), path.parent)
    return replace(plan, paths=(path.absolute(), *plan.paths), is_file=True)


def make_plan(table: Table, name: str, folder: Path) -> Plan:
    problems = Problems()
    source, library = Source(table, problems), Library(folder, table)
    planner = _Planner(source, library, problems)
    scenarios = planner.scenarios()
    rows = [entry for column in source.layout.value_columns for entry in source.entries(column) if entry.text]
    warnings = [*table.warnings, *unused_rows.unused_rows(planner.merged, rows, problems), *_filled_cells(source)]
    charts = tuple(planner.charts(scenarios))
    prose = {entry.key.name: entry for entry in reversed(rows) if entry.key.kind is KeyKind.SETTING}
    language = table.language or "en"
    if entry := prose.get("language"):
        with problems.gathering():
            language = one_of(entry.cell, entry.text.replace("_", "-").split("-")[0], LANGUAGES, "language")
    problems.found = unused_rows.with_misspelt_settings_named(source, problems.found)
    problems.raise_any()
    warnings += unused_rows.skipped_rows(source, planner.merged)
    warnings += [warning for merged in planner.merged for warning in doubts.changed_time_unit(merged)]
    warnings += [warning for merged in planner.merged for warning in doubts.contradicted_units(merged)]
    warnings += [warning for included in library.tables.values() for warning in included.warnings]
    warnings += [warning for s in scenarios for v in s.variants for warning in doubts.doubtful_rates(v.model)]
    return Plan(
        name=name,
        source=source,
        scenarios=tuple(scenarios),
        charts=charts,
        title=prose["title"].text if "title" in prose else name,
        description=prose["description"].text if "description" in prose else "",
        language=language,
        warnings=tuple(dict.fromkeys(warnings)),
        files=library.tables,
        paths=tuple(library.paths),
    )


def _filled_cells(source: Source) -> Iterator[Text]:
    if cells := [cell.address for cell in source.filled_from_first()]:
        yield Text(
            "These blank cells took the value of the first scenario: {cells}. Fill them in, or put what scenarios "
            "share under the heading 'value'.",
            cells=(*cells[:MOST_CELLS_LISTED], *["…"] * (len(cells) > MOST_CELLS_LISTED)),
        )


class _Planner:
    def __init__(self, source: Source, library: Library, problems: Problems) -> None:
        self.source, self.library, self.problems = source, library, problems
        self.merged: list[Merged] = []
        self.runs = 0

    def scenarios(self) -> list[Scenario]:
        source, found = self.source, []
        shared = source.shared
        if shared and (
            not source.scenarios or (shared.role == "value" and not any(map(self.equals_shared, source.scenarios)))
        ):
            try:
                found.append(self.scenario(shared))
            except ScenarioError as error:
                if not source.scenarios or not any(problem.incomplete for problem in problems_of(error)):
                    self.problems.extend(problems_of(error))
        for column in source.scenarios:
            with self.problems.gathering():
                found.append(self.scenario(column))
            if self.runs > limits.RUNS:
                break
        return found

    def equals_shared(self, column: Column) -> bool:
        shared = self.source.fallback.cells
        return all(
            place in shared and _same(cell.text, shared[place].text)
            for place, cell in column.cells.items()
            if (key := self.source.keys.get(place))
            and key.kind is not KeyKind.CHART
            and key.name not in ("title", "description")
        )

    def scenario(self, column: Column) -> Scenario:
        entries, problems = self.source.entries(column), Problems()
        sweeps = []
        for place, entry in enumerate(entries):
            if is_sweep(entry):
                entries[place] = replace(entry, part="1")  # Until it is read, so that other mistakes come too.
                with problems.gathering():
                    sweeps.append(read_sweep(entry, entries))
                    entries[place] = replace(entry, part=sweeps[-1].texts[0])
        self.count_runs(sweeps)
        shape = [len(sweep.texts) for sweep in sweeps]
        places = np.arange(math.prod(shape)).reshape(shape)
        variants = []
        for choice in itertools.product(*([None] if sweep.numbers else range(len(sweep.texts)) for sweep in sweeps)):
            parts = {sweep.entry.key_cell: sweep.texts[item or 0] for sweep, item in zip(sweeps, choice, strict=True)}
            with problems.gathering():
                chosen = [replace(e, part=parts[e.key_cell]) if e.key_cell in parts else e for e in entries]
                self.merged.append(merged := merge(chosen, self.library, problems))
                mine = places[tuple(slice(None) if item is None else item for item in choice)].ravel()
                variants.append(self.variant(merged, sweeps, mine))
            if problems.found:
                break
        problems.raise_any()
        return Scenario(self.source.name_of(column), column, tuple(variants), self.merged[-len(variants)].entries)

    def count_runs(self, sweeps: list[Sweep]) -> None:
        self.runs += math.prod(len(sweep.texts) for sweep in sweeps)
        formulas = math.prod(len(sweep.texts) for sweep in sweeps if not sweep.numbers)
        if sweeps and (self.runs > limits.RUNS or formulas > limits.SCENARIOS):
            most = (
                f"{limits.RUNS:,} runs"
                if self.runs > limits.RUNS
                else f"{limits.SCENARIOS:,} runs that differ in a formula"
            )
            longest = max(sweeps, key=lambda sweep: len(sweep.texts)).entry.cell
            raise refusal(longest, f"The sweeps together go past the limit of {most}.", "Sweep fewer values.")

    def variant(self, merged: Merged, sweeps: list[Sweep], places: Array) -> Variant:
        model = assemble(merged, self.library, self.source.layout.table.file)
        by_cell = {entry.key_cell: (name, entry) for name, entry in merged.entries.items()}
        items = np.unravel_index(places, [len(sweep.texts) for sweep in sweeps]) if sweeps else ()
        numbers, texts, fractions = {}, {}, dict[tuple[str, float], str]()
        swept = [
            (sweep, item, *by_cell[sweep.entry.key_cell])
            for sweep, item in zip(sweeps, items, strict=True)
            if sweep.entry.key_cell in by_cell
        ]
        for sweep, item, name, entry in swept:
            if sweep.numbers:
                numbers[name] = np.array(sweep.numbers)[item]
                typed = zip(sweep.numbers, sweep.texts, strict=True)
                fractions |= {
                    (name, value): text for value, text in typed if "/" in text and text.replace("/", "").isdigit()
                }
            else:
                texts[name] = model.method.name if name == "method" else entry.text
        return Variant(model, numbers, texts, tuple(name for _, _, name, _ in swept), fractions, places)

    def charts(self, scenarios: list[Scenario]) -> Iterator[ChartRequest]:
        source = self.source
        known = {"scenario", *SETTINGS, *(name for merged in self.merged for name in (*merged.entries, *merged.states))}
        for column in source.layout.value_columns:
            for entry in source.entries(column):
                if entry.key.kind is KeyKind.CHART and entry.text:
                    with self.problems.gathering():
                        alone = column is not source.shared and len(source.layout.value_columns) > 1
                        chart = read_chart(entry, source.name_of(column) if alone else None)
                        named = [*chart.names, chart.against or "t", *chart.by, *(key for key, _ in chart.only)]
                        for name in named if scenarios else []:
                            _require_known(name, known | {"t"}, entry)
                        yield chart


def _require_known(name: str, known: set[str], entry: Entry) -> None:
    if name not in known:
        close = [other for other in sorted(known) if other.lower() == name.lower()] + difflib.get_close_matches(
            name, sorted(known), n=1
        )
        hint = f"Did you mean '{close[0]}'?" if close else f"Add a row that defines '{name}'."
        raise refusal(entry.cell, f"The chart names '{name}', which is not defined.", hint)


def _same(a: str, b: str) -> bool:
    try:
        return float(a.replace(",", ".")) == float(b.replace(",", "."))
    except ValueError:
        return a.removeprefix("=").replace(" ", "") == b.removeprefix("=").replace(" ", "")
