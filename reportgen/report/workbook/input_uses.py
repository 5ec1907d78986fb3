"""Which cells of Inputs are worth changing, and what to say of the others."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from reportgen.formula.functions import DISTRIBUTIONS, SEARCHES
from reportgen.live.inputs import SHARED_COLUMN, InputRow, Inputs
from reportgen.live.member_inputs import constants_set_by
from reportgen.live.references import InputReference
from reportgen.live.sheet import LiveSheet, RunSheet, Watch
from reportgen.model.keys import KeyKind
from reportgen.model.model import Model
from reportgen.report.document.workbook import InputUse
from reportgen.report.workbook.sheets import RunSheets
from reportgen.text import Text

MEDIAN_DIGITS = 4

_UNUSED = Text("No live figure uses it.")
_OVERRULED = Text("Every scenario has its own.")
_NEEDS_A_REBUILD = Text("A change needs a rebuild.")
_IN_PART = Text("Where it is not shaded, a change needs a rebuild.")
_FOUND = Text("Found at each build. Type a number over it to try your own.")


def input_uses(sheets: RunSheets, inputs: Inputs, capacities: Collection[InputReference]) -> Iterator[InputUse]:
    """`capacities` are those of a forecast that are live."""
    followed, unused = set(capacities), set[InputReference]()
    for sheet in sheets.all:
        for cell, is_used in _followed_by(sheets, sheet, inputs):
            (followed if is_used else unused).add(cell)
    scenarios = list(dict.fromkeys(run.scenario for run in sheets.study.runs))

    for index, row in enumerate(inputs.rows):
        read = {column for scenario in scenarios for column in inputs.columns_read(scenario, index)}
        columns = range(len(inputs.scenarios))
        live = {column for column in columns if InputReference(index, column) in followed}
        numbers = {column for column, cell in row.cells.items() if cell.number is not None}
        on_requests = _on_requests(sheets, row) if live else []
        shaded = live if numbers or on_requests else set()
        remarks = list(on_requests)
        if SHARED_COLUMN in numbers - read:
            remarks.append(_OVERRULED)
        if idle := (numbers & read) - shaded:
            is_unused = all(InputReference(index, column) in unused for column in idle)
            remarks.append(_UNUSED if is_unused else _IN_PART if shaded else _why_not(sheets, row))
        yield InputUse(frozenset(shaded), sheets.study.sentences(*remarks))


def _followed_by(sheets: RunSheets, sheet: RunSheet, inputs: Inputs) -> Iterator[tuple[InputReference, bool]]:
    """Each cell that the sheet reads, and whether anything comes of it."""
    if sheet.live is None:
        return
    study = sheets.study_of(sheet)
    model = study.runs[sheet.index].model
    charted = {name for request in (*study.plan.charts, *model.charts) for name in request.names}
    used = _read_by_formulas(sheet.live) | charted | {*study.results, *study.member_results}
    for column, watches in sheet.live.watches.items():
        for index, watch in enumerate(watches):
            if watch is Watch.FOLLOWED:
                yield (
                    InputReference(index, column),
                    not used.isdisjoint(constants_set_by(model, inputs.rows[index].name)),
                )


def _read_by_formulas(live: LiveSheet) -> set[str]:
    grid = live.grid
    trees = [tree for column in grid.columns if len(column.values) for tree in (column.tree, column.first)]
    trees += [*(single.tree for single in grid.singles.values()), *live.faults]
    return {name for tree in trees if tree for name in tree.names}


def _on_requests(sheets: RunSheets, row: InputRow) -> list[Text]:
    """A number can be typed over a distribution, a search or a fit."""
    study, remarks = sheets.study, []
    medians = set()
    for sheet in sheets.of_central_runs:
        central = sheets.central.runs[sheet.index]
        for name in _asking(study.runs[sheet.index].model, row, DISTRIBUTIONS):
            medians.add(sheets.central.words(central).exact_number(name, central.values[name], MEDIAN_DIGITS))
    if len(medians) == 1:
        [median] = medians
        remarks.append(
            Text("The central run takes its median, {median}. Type a number over it to try another.", median=median)
        )
    elif medians:
        remarks.append(Text("The central run takes its median. Type a number over it to try another."))
    if any(_asking(model, row, [*SEARCHES, "FIT"]) for model in study.models):
        remarks.append(_FOUND)
    return remarks


def _asking(model: Model, row: InputRow, functions: Collection[str]) -> list[str]:
    requests = model.requests(functions)
    return [name for name in constants_set_by(model, row.name) if name in requests]


def _why_not(sheets: RunSheets, row: InputRow) -> Text:
    if any(sheet.live for sheet in sheets.all) or row.kind is KeyKind.SETTING:
        return _NEEDS_A_REBUILD
    if sheets.study.has_forecasts:
        return Text("A change needs a new forecast: rebuild.")
    return Text("A change needs a rebuild, because {reason}.", reason=sheets.all[0].why_not)
