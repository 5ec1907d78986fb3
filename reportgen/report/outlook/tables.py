"""The figures ahead: large for one place, and in a ranked table for several."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.report.document.sections import Figure, Figures
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import joined, with_aside
from reportgen.report.outlook.series import Outlook, estimate_at
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import NOT_OBSERVED, Wording
from reportgen.text import Text

_LIKELY_AND_RANGE = Text("The likely figure, and the range that should hold the truth 9 times in 10.")


def large_figures(outlooks: Outlooks, outlook: Outlook) -> Figures:
    wording = Wording(outlook)
    figures = []
    for column in outlook.named_columns:
        estimate, time = estimate_at(outlook.quantiles, column), wording.time(float(outlook.times[column]))
        label = with_aside(f"{wording.label}, {time}", wording.caveat)
        figures.append(Figure(label, wording.likely(estimate), wording.unit, wording.range(estimate)))
    caption = outlooks.study.sentences(_LIKELY_AND_RANGE, NOT_OBSERVED if outlook.observed is None else None)
    return Figures(tuple(figures), caption)


def comparison_table(outlooks: Outlooks, series: str) -> Table:
    """A row a run: the latest figure, two times ahead, and capacity."""
    say, ranked = outlooks.say, outlooks.ranked(series)
    top = ranked[0]
    columns = [_latest_column(ranked)]
    halfway = [each.named_columns[(len(each.named_columns) - 1) // 2] for each in ranked]
    last = [len(each.times) - 1 for each in ranked]
    for chosen in [last] if halfway == last else [halfway, last]:
        times = [float(each.times[column]) for each, column in zip(ranked, chosen, strict=True)]
        cells = [_estimate_cell(each, column) for each, column in zip(ranked, chosen, strict=True)]
        columns.append(_column(say(Text("Likely")), ranked, times, cells))
    if any(each.capacity for each in ranked):
        columns.append((say(Text("Chance of passing capacity")), [_capacity_cell(each) for each in ranked]))

    header = (say(outlooks.run_heading), *(heading for heading, _ in columns))
    names = [Value(outlooks.run_name(each), detail=Wording(each).caveat) for each in ranked]
    rows = tuple(zip(names, *(cells for _, cells in columns), strict=True))
    order = []
    if outlooks.has_many_places:
        order.append(Text("Those most at risk come first.") if top.passing else Text("The steepest rises come first."))
        if outlooks.has_what_ifs:
            order.append(
                Text("A what-if stands under the scenario that it is compared with, whatever its own figures.")
            )
    is_assumed = any(each.observed is None for each in ranked)
    note = outlooks.study.sentences(_LIKELY_AND_RANGE, *order, NOT_OBSERVED if is_assumed else None)
    return Table(top.words.heading(series), header, rows, note=note)


def _latest_column(ranked: Sequence[Outlook]) -> tuple[str, list[Value]]:
    say = ranked[0].words.say
    observed = [each for each in ranked if each.observed]
    if not observed:
        heading = Text("Model's estimate")
    else:
        heading = Text("Last count") if all(Wording(each).is_counted for each in observed) else Text("Last figure")
    cells = [
        Value(say(Wording(each).latest_or_about), detail="" if each.observed else say(Text("not observed")))
        for each in ranked
    ]
    return _column(say(heading), ranked, [each.latest.time for each in ranked], cells)


def _column(
    heading: str, ranked: Sequence[Outlook], times: Sequence[float], cells: list[Value]
) -> tuple[str, list[Value]]:
    """The time is in the heading if every row has the same, and otherwise in each cell."""
    shown = [Wording(each).time(time) for each, time in zip(ranked, times, strict=True)]
    if len(set(shown)) == 1:
        return f"{heading}, {shown[0]}", cells
    dated = zip(cells, shown, strict=True)
    return heading, [Value(cell.text, detail=joined("\n", cell.detail, time)) for cell, time in dated]


def _estimate_cell(outlook: Outlook, column: int) -> Value:
    wording, estimate = Wording(outlook), estimate_at(outlook.quantiles, column)
    return Value(wording.likely(estimate), detail=wording.range(estimate))


def _capacity_cell(outlook: Outlook) -> Value:
    wording, passing, say = Wording(outlook), outlook.passing, outlook.words.say
    if passing is None:
        return Value(DASH, detail="" if outlook.capacity else say(Text("no capacity given")))
    when = say(Text("if so, {around}", around=wording.around(passing.time))) if wording.has_passing_time else ""
    chance = say(Text("already over")) if passing.is_already else wording.chance
    return Value(chance, detail=joined("\n", when, say(Text("capacity: {level}", level=wording.bare_level))))


def day_by_day(outlooks: Outlooks) -> Table:
    """For a sheet: every time ahead, of every series and run."""
    say, rows = outlooks.say, []
    for outlook in outlooks.all:
        wording = Wording(outlook)
        assumed = say(Text("not observed")) if outlook.observed is None else ""
        labels = Value(outlooks.run_name(outlook)), Value(with_aside(outlook.words.heading(outlook.name), assumed))
        for time, *values in zip(outlook.times.tolist(), *(each.tolist() for each in outlook.quantiles), strict=True):
            numbers = (round(value, 0) if wording.is_counted else value for value in values)
            cells = (outlook.words.cell(outlook.name, number) for number in numbers)
            rows.append((*labels, outlook.words.cell("t", time), *cells))
    header = (
        outlooks.run_heading,
        Text("Series"),
        Text("Date") if outlooks.lead.run.model.calendar.start else Text("Time"),
        Text("5% point"),
        Text("25% point"),
        Text("Likely (median)"),
        Text("75% point"),
        Text("95% point"),
    )
    return Table(say(Text("Forecast")), tuple(map(say, header)), tuple(rows), labels=2)
