"""What a forecast's workbook has of its own, and which capacities in it are live."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from reportgen.live.inputs import Inputs
from reportgen.live.references import InputReference
from reportgen.report.document.outlook import CapacityCheck, OutlookContent, OutlookRow
from reportgen.report.document.workbook import Amount, TableSheet, ValuesRun, excel_calendar
from reportgen.report.formatter import joined, with_aside
from reportgen.report.outlook import charts, record, tables, working
from reportgen.report.outlook.results import results_table, told_results
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import Wording, least_percent
from reportgen.report.quantities import read_by_solver
from reportgen.report.tables.sweep import sweep_table
from reportgen.report.units import Special
from reportgen.text import Text

SAMPLE_BUDGET = 1_000_000  # Cells: room for forty places with two capacities each.


def outlook_content(outlooks: Outlooks, inputs: Inputs) -> OutlookContent:
    ranked = [each for series in outlooks.series for each in outlooks.ranked(series)]
    cells, budget = {}, SAMPLE_BUDGET
    for each in ranked:
        if each.passing and each.passing.highest.size <= budget and (cell := _cell_to_follow(outlooks, each, inputs)):
            cells[each] = cell
            budget -= each.passing.highest.size
    followed = set(cells.values()) - set(_read_otherwise(outlooks, cells, inputs))
    cells = {each: cell for each, cell in cells.items() if cell in followed}
    note = None
    if cells:
        note = Text("Change a capacity on Inputs, and its chance, its date and its line in the chart follow.")
    is_any_fixed = any(each.passing and each not in cells for each in ranked)
    fixed = Text(
        "A capacity is live only if it is a plain number that the model itself does not read, and the workbook has "
        "room for its samples."
    )
    rows = tuple(_row(outlooks, each, cells.get(each)) for each in ranked)
    return OutlookContent(rows, frozenset(followed), outlooks.study.sentences(note, fixed if is_any_fixed else None))


def _cell_of(name: str, scenario: str, inputs: Inputs) -> InputReference | None:
    row = inputs.row_of(name)
    return None if row is None else InputReference(row, inputs.columns_read(scenario, row)[-1])


def _cell_to_follow(outlooks: Outlooks, outlook: Outlook, inputs: Inputs) -> InputReference | None:
    """None if the capacity is not a number on Inputs, or if the samples or another capacity depend on it."""
    assert outlook.capacity
    name, model = outlook.capacity.name, outlook.run.model
    of_run = [each for each in outlooks.all if each.index == outlook.index]
    others = {each.capacity.name for each in of_run if each.capacity} - {name}
    needed = read_by_solver(model) | model.reach([*(each.name for each in of_run), *others, "t_start", "t_end"])
    cell = _cell_of(name, outlook.run.scenario, inputs)
    is_a_number = cell is not None and inputs.numbers().get(cell) == outlook.level
    return cell if is_a_number and name not in needed else None


def _read_otherwise(
    outlooks: Outlooks, cells: dict[Outlook, InputReference], inputs: Inputs
) -> Iterator[InputReference | None]:
    """A shared cell may also be read by a run that cannot follow it."""
    names = {each.capacity.name for each in cells if each.capacity}
    for index, run in enumerate(outlooks.study.runs):
        for name in names.intersection(run.values):
            users = [
                each for each in outlooks.all if each.index == index and each.capacity and each.capacity.name == name
            ]
            if not users or any(each not in cells for each in users):
                yield _cell_of(name, run.scenario, inputs)


def _row(outlooks: Outlooks, outlook: Outlook, cell: InputReference | None) -> OutlookRow:
    wording, passing, check = Wording(outlook), outlook.passing, None
    if passing and outlook.capacity:
        check = CapacityCheck(
            run_index=outlook.index,
            name=outlook.capacity.name,
            level=outlook.level,
            cell=cell,
            is_inclusive=outlook.capacity.is_inclusive,
            times=passing.times,
            highest=passing.highest,
            counts=passing.counts,
            time=passing.time,
            is_already=passing.is_already,
            least_percent=least_percent(len(passing.highest)),
        )
    assumed = outlooks.say(Text("not observed")) if outlook.observed is None else ""
    series = with_aside(wording.label, joined(", ", assumed, wording.caveat))
    return OutlookRow(
        label=joined(": ", outlooks.run_name(outlook) if outlooks.has_many_runs else "", series),
        is_share=outlook.words.is_share(outlook.name),
        dates=excel_calendar(outlook.run.model.calendar, outlook.run.settings.start),
        latest=outlook.latest.value,
        is_observed=outlook.observed is not None,
        is_unreliable=outlook.is_unreliable,
        end=outlook.end,
        likely=wording.shown(outlook.at_end).median,
        range=wording.range(outlook.at_end),
        check=check,
    )


def forecast_sheets(outlooks: Outlooks) -> Iterator[TableSheet]:
    say = outlooks.say
    yield TableSheet(say(Text("Forecast")), (tables.day_by_day(outlooks),))
    if outlooks.study.solved.failed_runs:  # The warnings send the reader there.
        yield TableSheet(say(Text("Sweep")), (sweep_table(outlooks.study),))
    if records := record.record_tables(outlooks):
        yield TableSheet(say(Text("Record")), tuple(records))
    results = results_table(outlooks)
    if results and any(each.capacity for each in outlooks.all):
        results = replace(
            results, note=joined(" ", results.note, say(Text("They do not follow a change of capacity.")))
        )
    found = (results, working.data_table(outlooks), working.beliefs_table(outlooks))
    yield TableSheet(say(Text("Working")), tuple(table for table in found if table))


def as_a_forecast(outlooks: Outlooks, content: ValuesRun, *, with_charts: bool) -> ValuesRun:
    """A run's own sheet stays in date when a capacity is edited, so what reads one says that it is as built."""
    words = outlooks.study.words(outlooks.study.runs[content.index])
    say, model = words.say, words.run.model
    of_run = [each for each in outlooks.all if each.index == content.index]
    capacities, told = {each.capacity.name for each in of_run if each.capacity}, told_results(outlooks)

    def labelled(label: str, name: str, statistic: Text | None) -> str:
        as_built = None if capacities.isdisjoint(model.reach([name])) else Text("as built")
        return with_aside(label, ", ".join(say(aside) for aside in (statistic, as_built) if aside))

    def amount(each: Amount) -> Amount:
        is_median = each.notation.is_sampled and words.units.get(each.name) is not Special.TEST
        return replace(each, label=labelled(each.label, each.name, Text("median") if is_median else None))

    columns, seen = [], set()
    for column in content.columns:  # The first of each name is its mean.
        statistic = None if column.name in seen else Text("mean")
        columns.append(replace(column, heading=labelled(column.heading, column.name, statistic)))
        seen.add(column.name)
    return replace(
        content,
        results=tuple(amount(each) for each in content.results if each.name in told),
        constants=tuple(map(amount, content.constants)),
        columns=tuple(columns),
        charts=tuple(charts.outlook_chart(outlooks, each) for each in of_run) if with_charts else (),
    )
