"""Heat maps: a result over two sweeps, with a cell for each run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts.heat_map_rules import with_rules
from reportgen.report.charts.selecting import group_name, is_selected
from reportgen.report.charts.shades import Key, key_for
from reportgen.report.document.sweeps import NOT_SOLVED, HeatMap, HeatMaps
from reportgen.report.document.table import Value
from reportgen.report.formatter import BRIEF_DIGITS, joined
from reportgen.report.lattices import Lattice, by_scenario, is_whole, lattice_of, lattices_of, results_on, varied_keys
from reportgen.report.quantities import has_many_outcomes, value_or_nan
from reportgen.report.study import SCENARIO, ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

WHOLE = (limits.RUNS, limits.RUNS)  # Rows and columns: a picture has room for every run.
MOST_OF_A_ROW = 6
MOST_UNASKED = 2
FEWEST_VALUES = 3  # Of each sweep. With fewer, lines tell more.
MOST_FIGURES_DOWN, MOST_FIGURES_ACROSS = 12, 6
MOST_ON_A_SHEET = 12
MOST_SHEET_ROWS, MOST_SHEET_COLUMNS = 200, 100


@dataclass(frozen=True)
class DrawnMaps:
    section: HeatMaps | None
    notes: list[str]


def heat_maps(study: ReportedStudy) -> DrawnMaps:
    maps: list[HeatMap] = []
    notes = []
    for request in study.plan.heat_maps or _unasked(study):
        lattices = list(_lattices(study, request))
        shown = spaced(lattices, MOST_OF_A_ROW if request.cell else MOST_UNASKED)
        drawn = [each for name in request.names for each in _maps(study, request, shown, name)]
        maps += drawn
        if request.cell and not drawn:
            text = Text(
                "{cell}: this heat map is left out. It needs a result with an answer, and two keys that are swept.",
                cell=request.cell.shown_address,
            )
            notes.append(study.say(text))
        elif drawn and len(shown) < len(lattices):
            title = study.say(request.title) or drawn[0].subject
            text = Text(
                "{title}: {shown} of {count} charts are drawn.", title=title, shown=len(shown), count=len(lattices)
            )
            notes.append(study.say(text))
    return DrawnMaps(HeatMaps(tuple(maps)) if maps else None, notes)


def maps_for_a_sheet(study: ReportedStudy) -> list[HeatMap]:
    """Each grid whole, with its figures on their shades."""
    lattices = lattices_of(study, (MOST_SHEET_ROWS, MOST_SHEET_COLUMNS))
    maps: list[HeatMap] = []
    on_a_log_scale = {name for request in study.plan.heat_maps if request.log_y for name in request.names}
    wanted = [(lattice, name) for name in results_on(study) for lattice in lattices]
    for lattice, name in wanted[:MOST_ON_A_SHEET]:
        if key := _key(study, lattices, name, log=name in on_a_log_scale):
            drawn = _heat_map(lattice, name, key, lattice.title_of(name), with_figures=True)
            count = sum(run.scenario == lattice.first.scenario for run in study.solved.every_run)
            is_part = lattice.size < count or (len(wanted) > MOST_ON_A_SHEET and not maps)
            left_out = Text("Not all fit here. The sheet '{sheet}' has every run and result.", sheet=Text("Sweep"))
            maps.append(replace(drawn, caption=study.sentences(drawn.caption, left_out if is_part else None)))
    return maps


def _unasked(study: ReportedStudy) -> Iterator[ChartRequest]:
    """For a file with no chart rows, and just two sweeps, both of numbers."""
    if study.plan.charts:
        return
    for lattice in lattices_of(study, WHOLE)[:1]:
        keys = (lattice.down, *lattice.across)
        are_numbers = not any(isinstance(lattice.first.swept[key], str) for key in keys)
        if len(keys) == 2 and are_numbers and len(lattice.runs[0]) >= FEWEST_VALUES:
            names = results_on(study)[: 1 if study.has_scenarios else MOST_UNASKED]
            yield ChartRequest("", tuple(names), against=lattice.down, second_key=lattice.across[0])


def _lattices(study: ReportedStudy, request: ChartRequest) -> Iterator[Lattice]:
    """One for each scenario, and each value of any further sweep."""
    assert request.against
    assert request.second_key
    axes = (request.against, request.second_key)
    having = (run for run in study.solved.every_run if all(key in run.swept for key in axes))
    for runs in by_scenario(run for run in having if is_selected(request, run)):
        others = [key for key in varied_keys(runs) if key not in axes]
        groups: dict[tuple[float | str, ...], list[Outcome]] = {}
        for run in runs:
            groups.setdefault(tuple(run.swept[key] for key in others), []).append(run)
        for group in groups.values():
            if is_whole(group, axes):
                yield lattice_of(study, group, request.second_key, [request.against], WHOLE)


def _maps(study: ReportedStudy, request: ChartRequest, lattices: Sequence[Lattice], name: str) -> Iterator[HeatMap]:
    """They share a key, so that they can be compared."""
    key = _key(study, lattices, name, log=request.log_y)
    if key is None:
        return
    label = study.words_for(name).label(name)
    subject = joined(": ", study.say(request.title), label if len(request.names) > 1 or not request.title else "")
    for lattice in lattices:
        others = [each for each in lattice.first.swept if each not in (lattice.down, *lattice.across)]
        which = group_name(study, lattice.first, [SCENARIO, *others] if study.has_scenarios else others)
        has_room = len(lattice.runs) <= MOST_FIGURES_DOWN and len(lattice.runs[0]) <= MOST_FIGURES_ACROSS
        drawn = _heat_map(lattice, name, key, joined(": ", subject, which), with_figures=has_room)
        yield with_rules(drawn, lattice, request.overlays)


def _key(study: ReportedStudy, lattices: Sequence[Lattice], name: str, *, log: bool) -> Key | None:
    values = np.concatenate([[], *(_values(lattice, name).ravel() for lattice in lattices)])
    return None if np.isnan(values).all() else key_for(study.words_for(name), name, values, log=log)


def _values(lattice: Lattice, name: str) -> Array:
    return np.array([[np.nan if run.failure else value_or_nan(run, name) for run in row] for row in lattice.runs])


def _heat_map(lattice: Lattice, name: str, key: Key, title: str, *, with_figures: bool) -> HeatMap:
    study, values = lattice.study, _values(lattice, name)
    figures = (tuple(_figure(study, run, name) for run in row) for row in lattice.runs)
    return HeatMap(
        title=title,
        subject=study.words_for(name).heading(name),
        across=lattice.across_heading,
        down=lattice.down_heading,
        columns=lattice.columns,
        rows=lattice.rows,
        shades=key.places_of(values),
        key=key.shades,
        figures=tuple(figures) if with_figures else (),
        caption=study.sentences(*_caption(lattice, values)),
        alt=study.sentences(f"{title}.", _in_words(lattice, name, values)),
    )


def _figure(study: ReportedStudy, run: Outcome, name: str) -> Value:
    words, value = study.words(run), value_or_nan(run, name)
    if run.failure:
        return NOT_SOLVED
    return replace(words.cell(name, value), text=words.number(name, value, BRIEF_DIGITS))


def _caption(lattice: Lattice, values: Array) -> Iterator[Text]:
    runs = [run for row in lattice.runs for run in row]
    if any(has_many_outcomes(run) for run in runs):
        yield Text("Each cell is a mean.")
    failed = sum(run.failure is not None for run in runs)
    if failed and failed == np.isnan(values).sum():
        yield Text("A cell with no colour is a run that could not be solved.")
    elif failed:
        yield Text("A cell with no colour has no answer, or is a run that could not be solved.")
    elif np.isnan(values).any():
        yield Text("A cell with no colour has no answer.")


def _in_words(lattice: Lattice, name: str, values: Array) -> Text | None:
    if np.isnan(values).all():
        return None
    study, runs = lattice.study, [run for row in lattice.runs for run in row]
    low, high = runs[int(np.nanargmin(values))], runs[int(np.nanargmax(values))]
    return Text(
        "{label}: from {low} ({low_run}) to {high} ({high_run}).",
        label=study.words(low).label(name),
        low=study.words(low).amount(name, value_or_nan(low, name), BRIEF_DIGITS),
        low_run=study.run_name(low),
        high=study.words(high).amount(name, value_or_nan(high, name), BRIEF_DIGITS),
        high_run=study.run_name(high),
    )
