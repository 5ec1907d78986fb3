"""A whole scenario file, checked: its scenarios, and every run that they ask for.

A table is laid out as keys and columns (`sources.py`). Each column is laid over its model (`inheritance.py`), once for
each variant of its sweeps (`variants.py`), and built into a model (`build_model.py`).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from reportgen import limits
from reportgen.errors import Cell, Problems, ScenarioError, problems_of
from reportgen.model.charts import ChartRequest
from reportgen.model.groups import Groups
from reportgen.model.keys import FOR_THE_REPORT, KeyKind
from reportgen.model.settings import SETTINGS
from reportgen.reading.excerpt import Excerpt
from reportgen.reading.files import read_file, read_frame
from reportgen.reading.headings import Role
from reportgen.reading.numbers import Dialect, read_number
from reportgen.reading.table import Table
from reportgen.scenario import data_hints, doubts, forecasts, function_checks, name_hints, unread_cells, unused_rows
from reportgen.scenario.answers.rows import AnswerRow, model_answers, own_answers, with_colon_hinted
from reportgen.scenario.chart_rows import read_chart, require_known_names
from reportgen.scenario.choices import language_named
from reportgen.scenario.columns import Column
from reportgen.scenario.doubtful_counts import doubtful_counts
from reportgen.scenario.doubtful_events import doubtful_events, refuse_times_as_tests
from reportgen.scenario.doubtful_lags import doubtful_lags
from reportgen.scenario.doubtful_times import doubtful_times
from reportgen.scenario.doubtful_units import doubtful_units
from reportgen.scenario.fitted_from import recognise_setting
from reportgen.scenario.groups.doubts import doubtful_groups
from reportgen.scenario.groups.lists import with_members_listed
from reportgen.scenario.groups.repeats import problems_once, texts_once
from reportgen.scenario.idle_formulas import idle_formulas
from reportgen.scenario.inheritance import Merged
from reportgen.scenario.library import Library, NotInExcerptError
from reportgen.scenario.shown_runs import shown_runs
from reportgen.scenario.sources import Entry, Source
from reportgen.scenario.unused_data import unused_data
from reportgen.scenario.variants import Scenario, ScenarioBuilder, Variant
from reportgen.text import Text

__all__ = ["Plan", "Scenario", "Variant", "load_plan", "make_plan"]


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
    files: dict[str, Table] = field(default_factory=dict)  # The model files, by their relative path.
    excerpts: dict[str, Excerpt] = field(default_factory=dict)  # Of the data files, likewise.
    paths: tuple[Path, ...] = ()  # Every file that was read, the scenario file first.
    data_paths: tuple[Path, ...] = ()  # Those of them that hold data.
    heat_maps: tuple[ChartRequest, ...] = ()  # The chart rows that have two keys after `vs`.
    shown_runs: frozenset[int] = frozenset()  # The places, among all runs, of those that `show:` rows name.
    is_file: bool = False  # As opposed to a DataFrame.
    model_title: Text | None = None  # That of a built-in model, where it heads the report for want of a title.
    answers: tuple[AnswerRow, ...] = ()
    model_answers: tuple[AnswerRow, ...] = ()  # Those of the first run's model, unless the file has its own.


def load_plan(source: Any) -> Plan:
    """From a path, or from a DataFrame."""
    if hasattr(source, "columns"):
        return make_plan(read_frame(source), "study", Path())
    path = Path(source)
    name = path.stem.encode(errors="replace").decode()  # A file's name may hold bytes that are no letters.
    plan = make_plan(read_file(path), name, path.parent)
    return replace(plan, paths=(path.absolute(), *plan.paths), is_file=True)


def make_plan(table: Table, name: str, folder: Path) -> Plan:
    try:
        return _plan_of(table, name, folder)
    except NotInExcerptError as lacking:
        excerpts = {path: excerpt for path, excerpt in table.excerpts.items() if path != lacking.path}
        warning = Text(
            "The workbook does not hold the rows or columns that are now asked for, so {file} was read again. Its "
            "figures may have changed.",
            file=lacking.path,
        )
        return make_plan(replace(table, excerpts=excerpts, warnings=(*table.warnings, warning)), name, folder)


def _plan_of(table: Table, name: str, folder: Path) -> Plan:
    problems = Problems()
    source = Source(table, problems)
    library = Library(folder, table)
    recognise_setting(source, library)
    builder = ScenarioBuilder(source, library)
    scenarios = _scenarios(source, builder, problems)
    are_all_built = not problems.found  # Otherwise an answer would be refused for naming one that is not.
    for scenario in scenarios:
        for variant in scenario.variants:
            refuse_times_as_tests(variant, problems)

    filled = [entry for column in source.layout.value_columns for entry in source.entries(column) if entry.text]
    unused = list(unused_rows.unused_rows(builder.merged, filled, problems))
    charts = _charts(source, scenarios, _chartable_names(builder.merged, scenarios) if scenarios else None, problems)
    answers = own_answers(source, scenarios, problems) if are_all_built else []
    inherited_answers = model_answers(scenarios, problems) if are_all_built and not answers else []
    language = _language(table, filled, problems)
    unread_cells.refuse_prose_for_inputs(source, builder.merged, problems)
    problems.found = unused_rows.with_misspelt_settings_named(source, problems.found)
    problems.found = with_colon_hinted(source, problems.found)
    problems.found = name_hints.with_labels_named(source, builder.merged, problems.found)
    problems.found = data_hints.with_data_hints(source, builder.merged, problems.found)
    problems.found = problems_once(problems.found)
    problems.raise_any()

    used = unused_rows.used_names(builder.merged, filled)
    told = {str(dict(warning.values)["name"]) for warning in unused}
    unused += [warning for scenario in scenarios for warning in idle_formulas(scenario, used, told)]
    warnings = [*table.warnings, *unused, *_doubts(source, builder.merged, library, scenarios)]
    shown = shown_runs(source, scenarios)
    warnings += shown.warnings
    title = _first_setting(filled, "title")
    description = _first_setting(filled, "description")
    return Plan(
        name=name,
        source=source,
        scenarios=tuple(scenarios),
        charts=tuple(chart for chart in charts if not chart.second_key),
        heat_maps=tuple(chart for chart in charts if chart.second_key),
        title=title.text if title else name,
        description=description.text if description else "",
        language=language,
        warnings=tuple(texts_once(warnings).values()),
        shown_runs=shown.places,
        files=library.tables,
        excerpts=library.excerpts(),
        paths=tuple(library.paths),
        data_paths=tuple(library.data_paths),
        answers=tuple(answers),
        model_answers=tuple(inherited_answers),
        model_title=None if title else _title_of_forecasts(builder.merged, library),
    )


def _title_of_forecasts(variants: Sequence[Merged], library: Library) -> Text | None:
    """Their readers never see the file, so its name tells them nothing. They must all be of one built-in model."""
    titles = set()
    for merged in variants:
        named = merged.entries.get("model")
        if not (named and named.text and named.own and forecasts.is_forecast(merged)):
            return None
        model = library.model(named)
        title = _first_setting(model.entries(model.fallback), "title")
        titles.add(Text(title.text) if title and title.built_in else None)
    return titles.pop() if len(titles) == 1 else None


def _scenarios(source: Source, builder: ScenarioBuilder, problems: Problems) -> list[Scenario]:
    scenarios = []
    if baseline := _baseline(source):
        try:
            scenarios.append(builder.scenario(baseline))
        except ScenarioError as error:
            # Shared values need not be complete, where scenarios supply the rest.
            is_incomplete = any(problem.incomplete for problem in problems_of(error))
            if not (is_incomplete and source.scenarios):
                problems.extend(problems_of(error))
    for column in source.scenarios:
        with problems.gathering():
            scenarios.append(builder.scenario(column))
        if builder.runs > limits.RUNS and problems.found:
            break  # Every later sweep would be refused for the same reason.
    return scenarios


def _baseline(source: Source) -> Column | None:
    """The shared column, if it is to be run as a scenario itself."""
    shared = source.shared
    if shared is None or not source.scenarios:
        return shared
    if shared.role is Role.DEFAULT or any(_repeats_shared(column, shared, source) for column in source.scenarios):
        return None
    return None if _lacks_a_place(shared, source) else shared


def _lacks_a_place(shared: Column, source: Source) -> bool:
    """Whether every scenario picks rows from the shared data. Run itself, the column would pool them."""
    index_of = {key.identity: index for index, key in source.keys.items()}
    if any(index_of.get("data") in column.cells for column in source.scenarios):
        return False
    blank = [index for index, key in source.keys.items() if key.kind is KeyKind.WHERE and index not in shared.cells]
    return any(all(index in column.cells for column in source.scenarios) for index in blank)


def _repeats_shared(column: Column, shared: Column, source: Source) -> bool:
    for index, cell in column.cells.items():
        key = source.keys.get(index)
        if key is None or key.kind in FOR_THE_REPORT or key.identity in ("title", "description"):
            continue
        if index not in shared.cells or not _are_same(cell, shared.cells[index], source.dialect):
            return False
    return True


def _are_same(one: Cell, other: Cell, dialect: Dialect) -> bool:
    """The same number, however it is spelt, or else the same formula."""
    with suppress(ScenarioError):  # An ambiguous number is refused when its scenario is built.
        number, other_number = read_number(one, dialect), read_number(other, dialect)
        if number is not None and other_number is not None:
            return number == other_number
    return _bare_formula(one) == _bare_formula(other)


def _bare_formula(cell: Cell) -> str:
    return cell.text.removeprefix("=").replace(" ", "")


def _first_setting(entries: Sequence[Entry], name: str) -> Entry | None:
    """A title or a language is the whole file's, whichever column it stands in."""
    return next((entry for entry in entries if entry.key.kind is KeyKind.SETTING and entry.key.name == name), None)


def _language(table: Table, entries: Sequence[Entry], problems: Problems) -> str:
    if entry := _first_setting(entries, "language"):
        with problems.gathering():
            return language_named(entry.cell, entry.text)
    return table.language or "en"


def _chartable_names(variants: Sequence[Merged], scenarios: Sequence[Scenario]) -> set[str]:
    known = {"t", "scenario", *SETTINGS}
    for merged in variants:
        known.update(merged.entries, merged.states)
    for groups in _groups_of(scenarios):
        known.update(groups.members, groups.totals)
    return known


def _groups_of(scenarios: Sequence[Scenario]) -> list[Groups]:
    return [
        variant.model.groups for scenario in scenarios for variant in scenario.variants if variant.model.groups.kinds
    ]


def _charts(
    source: Source, scenarios: Sequence[Scenario], known: set[str] | None, problems: Problems
) -> list[ChartRequest]:
    """`known` is None where no scenario could be built, and so names cannot be checked."""
    charts = []
    columns = source.layout.value_columns
    for row in zip(*map(source.entries, columns), strict=True):
        for column, entry in zip(columns, row, strict=True):
            is_for_all = column is source.shared or len(columns) == 1
            if entry.key.kind is KeyKind.CHART and entry.text:
                with problems.gathering():
                    chart = read_chart(entry, None if is_for_all else source.name_of(column))
                    chart = with_members_listed(chart, _groups_of(scenarios))
                    if known is not None:
                        require_known_names(chart, known, entry.cell)
                    charts.append(chart)
    return charts


def _doubts(
    source: Source, variants: Sequence[Merged], library: Library, scenarios: Sequence[Scenario]
) -> Iterator[Text]:
    yield from doubts.inherited_blanks(source)
    yield from unused_rows.skipped_rows(source, variants)
    for each in (source, *library.models.values()):
        yield from unread_cells.unread_cells(each, variants)
    for merged in variants:
        yield from doubts.changed_time_unit(merged)
        yield from forecasts.beside_an_end(merged)
    for merged in variants:
        yield from doubts.contradicted_units(merged)
    for included in library.tables.values():
        yield from included.warnings
    yield from library.warnings
    yield from unused_data(scenarios)
    yield from doubtful_groups(source, scenarios)
    for scenario in scenarios:
        for variant in scenario.variants:
            yield from doubts.doubtful_rates(variant.model)
            yield from function_checks.extremes_of_one_series(variant.model)
            yield from doubtful_units(variant.model)
            yield from doubtful_counts(variant.model)
            yield from doubtful_times(variant)
            yield from doubtful_events(variant)
            yield from doubtful_lags(variant)
            yield from data_hints.on_a_straggler(variant.model)
