"""The charts of a file that asks for none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name, arguments
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.model.model import Kind, final_of
from reportgen.report.charts.many_states import chains, most_unlike
from reportgen.report.members import by_family, with_totals
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.study import SCENARIO, ReportedStudy
from reportgen.text import Text

# Our own choice is brief. A chart row can ask for anything else.
MOST_SERIES_IN_A_GROUP, MOST_GROUPS = 6, 3
MOST_STATES_ALL_DRAWN, MOST_GROUPS_OF_MANY = 14, 4
NAMES_SUGGESTED = 2
MOST_WATCHED_SERIES = 2
MOST_SERIES_FROM_FILES = 2
MOST_SERIES_COMPARED = 2
MOST_RESULTS_AGAINST_A_SWEEP = 3

DWARFED = 0.02  # A series under this share of another is flat beside it.
FEWEST_POINTS_OF_A_SWEEP = 3
RUNS_SAMPLED_FOR_KEYS = 50


def run_charts(run: Outcome) -> list[ChartRequest]:
    """Series against time, for one run."""
    groups = _groups(run)
    watched = [names for names in _watched(run) if len(names) > 1 or names not in groups]
    groups = [group for group in groups if not any(group == names[:1] for names in watched)]  # Drawn with its limit.
    drawn = {name for names in (*watched, *groups) for name in names}
    from_files = [(name,) for name in run.model.file_series if name in run.table and name not in drawn]
    return [ChartRequest("", names) for names in [*watched, *groups, *from_files[:MOST_SERIES_FROM_FILES]]]


def _groups(run: Outcome) -> list[tuple[str, ...]]:
    """The states, a few to a chart. Of many, each chain has a chart, and the rest are sampled."""
    names = _states(run)
    groups = _by_size(run, names)
    if len(groups) <= MOST_GROUPS and len(names) <= MOST_STATES_ALL_DRAWN:
        return groups
    of_chains = dict(list(chains(names).items())[:MOST_GROUPS_OF_MANY])
    chained = {name for stages in of_chains.values() for name in stages}
    others = [name for name in names if name not in chained]
    if len(others) > MOST_STATES_ALL_DRAWN:
        others = most_unlike(run, others, MOST_STATES_ALL_DRAWN)
    groups = _by_size(run, others)
    fullest = sorted(groups, key=len, reverse=True)[: max(1, MOST_GROUPS_OF_MANY - len(of_chains))]
    return [*of_chains, *(group for group in groups if group in fullest)]


def _states(run: Outcome) -> list[str]:
    return with_totals(run.model, run.model.states or run.model.columns)


def on_states_left_out(study: ReportedStudy, requests: Sequence[ChartRequest]) -> Text | None:
    """Where the choice was ours, and among more than one chart holds."""
    first = study.runs[0]
    states, drawn = _states(first), {name for request in requests for name in request.names}
    missing = [name for name in states if name not in drawn]
    if study.plan.charts or first.model.charts or not missing or len(states) <= MOST_SERIES_IN_A_GROUP:
        return None
    return Text(
        "The charts show {shown} of the {count} series. To see others, add a row 'chart: Title' that names them, "
        "such as {names}.",
        shown=len(states) - len(missing),
        count=len(states),
        names=", ".join(missing[:NAMES_SUGGESTED]),
    )


def chart_by_group(run: Outcome) -> list[ChartRequest]:
    """The members of the total that is watched; failing that, of the last that is infected, or that rises and falls."""
    model, totals = run.model, run.model.groups.totals
    if not totals:
        return []
    states = with_totals(model, model.states)
    waves = [name for name in states if 0 < np.argmax(run.table[name]) < len(run.table[name]) - 1]
    watched = [names[0] for names in _watched(run)]
    peaked = [tree for each in model.quantities.values() for tree in arguments(each.measure, "PEAK")]
    watched += with_totals(model, [tree.name for tree in peaked if isinstance(tree, Name)])
    candidates = (*watched, *reversed(with_totals(model, model.infected)), *reversed(waves), *states)
    return [ChartRequest("", totals[name]) for name in candidates if len(totals.get(name, ())) > 1][:1]


def chosen_charts(study: ReportedStudy) -> Iterator[ChartRequest]:
    if built_in := study.runs[0].model.charts:
        yield from built_in
    else:
        yield from _against_time(study)
        yield from _phase_plane(study)
    yield from _by_group(study)
    yield from _of_scatter(study)
    yield from _against_a_sweep(study)


def charts_to_draw(study: ReportedStudy) -> list[ChartRequest]:
    """The file's own, followed by one by group unless they name a member; or else our choice."""
    asked = study.plan.charts
    if not asked:
        return list(chosen_charts(study))
    shows_members = any(name in model.groups.members for model in study.models for each in asked for name in each.names)
    return list(asked) if shows_members else [*asked, *_by_group(study)]


def _by_group(study: ReportedStudy) -> Iterator[ChartRequest]:
    first = study.runs[0]
    for request in chart_by_group(first):
        yield replace(request, only=((SCENARIO, first.scenario), *first.swept.items()))


def _against_time(study: ReportedStudy) -> Iterator[ChartRequest]:
    """Several runs are compared on what is watched, or on a series or two. The rest is drawn for the first alone."""
    first = study.runs[0]
    if len(study.runs) == 1:
        yield from run_charts(first)
        return
    model, watched = first.model, _watched(first)
    if not watched:
        for name in with_totals(model, model.infected or model.states or model.columns)[:MOST_SERIES_COMPARED]:
            yield ChartRequest("", (name,))
    only_the_first = ((SCENARIO, first.scenario), *first.swept.items())
    for request in run_charts(first):
        if request.names in watched or _is_from_a_file_that_differs(study, request.names):
            yield request
        elif len(request.names) > 1 or (model.states and request.names[0] in model.file_series):
            yield ChartRequest("", request.names, only=only_the_first)


def _is_from_a_file_that_differs(study: ReportedStudy, names: Sequence[str]) -> bool:
    is_an_input = bool(study.models[0].states) and names[0] in study.models[0].file_series
    return (
        is_an_input
        and len({model.quantities[names[0]].tree for model in study.models if names[0] in model.quantities}) > 1
    )


def _phase_plane(study: ReportedStudy) -> Iterator[ChartRequest]:
    """Where the first run swings. Of many states, no two stand for the rest."""
    model = study.runs[0].model
    if model.method.is_random or len(model.states) < 2 or len(_states(study.runs[0])) > MOST_STATES_ALL_DRAWN:
        return
    if any(each.period and each.reached for each in study.equilibria(0)) and not study.burns_out(0):
        states = with_totals(model, model.states)
        x, y, *_ = states if len(states) > 1 else model.states
        yield ChartRequest("", (with_totals(model, model.infected)[-1] if model.infected else y,), against=x)


def _of_scatter(study: ReportedStudy) -> Iterator[ChartRequest]:
    first, lead = study.runs[0], study.lead_result
    model = first.model
    if model.method.is_random and has_many_outcomes(first):
        series = with_totals(model, model.infected or model.states)[-1]
        yield ChartRequest("", (series,), style=ChartStyle.DISTRIBUTION)
        if lead and (lead == final_of(series) or arguments(model.measure_behind(lead), "FINAL") == (Name(series),)):
            return  # Its histogram would be that distribution again.
    if lead and lead in first.samples and first.settings.replicates > 1 and not model.charts:
        yield ChartRequest("", (lead,), style=ChartStyle.HISTOGRAM)


def _against_a_sweep(study: ReportedStudy) -> Iterator[ChartRequest]:
    """Results against the swept number with the most values. Error against `dt` has a chart of its own."""
    keys: dict[str, None] = {}
    for run in study.runs[:: max(1, len(study.runs) // RUNS_SAMPLED_FOR_KEYS)]:
        keys |= {key: None for key, item in run.swept.items() if not isinstance(item, str)}
    if not keys:
        return

    def value_count(key: str) -> int:
        return len({run.swept.get(key) for run in study.runs})

    key = max(keys, key=value_count)
    if key != "dt" and value_count(key) >= FEWEST_POINTS_OF_A_SWEEP:
        varying = [name for name in study.shown_results if study.differs_by_run(name)]
        for name in varying[:MOST_RESULTS_AGAINST_A_SWEEP]:
            yield ChartRequest("", (name,), against=key)


def _by_size(run: Outcome, names: Sequence[str]) -> list[tuple[str, ...]]:
    """Groups that can share an axis without one flattening another, the largest first."""
    sizes = {name: float(np.nan_to_num(np.fmax.reduce(np.abs(run.table[name])))) for name in names}
    groups: list[list[str]] = []
    for name in sorted(names, key=lambda name: -sizes[name]):
        is_dwarfed = groups and 0 < sizes[name] < DWARFED * sizes[groups[-1][0]]
        if not groups or is_dwarfed or len(groups[-1]) == MOST_SERIES_IN_A_GROUP:
            groups.append([])
        groups[-1].append(name)
    return [tuple(sorted(group, key=names.index)) for group in groups]


def _watched(run: Outcome) -> list[tuple[str, ...]]:
    """Each series whose peak is a result, or that results hold against constants, followed by those constants."""
    measures = [each.measure for each in run.model.quantities.values() if each.measure and each.measure.args]
    constants = run.model.shown(Kind.CONSTANT)
    levels: dict[str, list[str]] = {}
    for measure in measures:
        match arguments(measure, "PEAK", "PEAK_TIME"):
            case (Name() as series, *_) if series.name in run.table:
                levels[series.name] = []
    for measure in measures:
        match arguments(measure.args[0], "<", "<=", ">", ">="):
            case (Name() as series, Name() as level) if series.name in run.table and level.name in constants:
                levels.setdefault(series.name, []).append(level.name)
    watched = [(name, *dict.fromkeys(its_levels)) for name, its_levels in levels.items()]
    families = by_family(run.model, levels)
    of_whole_families = {name for members in families.values() if len(members) > 1 for name in members}
    return [names for names in watched if names[0] not in of_whole_families][:MOST_WATCHED_SERIES]
