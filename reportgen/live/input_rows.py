"""A plan's cells as the rows of the Inputs sheet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from reportgen.errors import ScenarioError
from reportgen.formula import excel_limits
from reportgen.formula.functions import evaluate
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import NEGATE, Number, calls, walk
from reportgen.live.file_inputs import series_in, those_that_fit
from reportgen.live.inputs import FIRST_EXCEL_DATE, FIRST_VALUE_COLUMN, KEY_COLUMN, Content, InputRow, Inputs, serial
from reportgen.live.member_inputs import may_join_the_scenario
from reportgen.model.description import Description
from reportgen.model.keys import KeyKind
from reportgen.reading import dates
from reportgen.reading.numbers import is_number, read_formula
from reportgen.scenario.plan import Plan
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import is_sweep

_ARITHMETIC = ("+", "-", "*", "/", "^", NEGATE)


def inputs_of(plan: Plan) -> Inputs:
    source = plan.source
    columns = [source.fallback, *(column for column in source.scenarios if column is not source.fallback)]
    # A key may have been respelt, or described further, by the model that it is laid over.
    merged = [(name, entry) for scenario in reversed(plan.scenarios) for name, entry in scenario.entries.items()]
    merged_by_name = dict(merged)
    name_by_cell = {entry.key_cell: name for name, entry in reversed(merged)}

    rows = []
    for index, entries in zip(source.keys, zip(*map(source.entries, columns), strict=True), strict=True):
        own = entries[0]
        name = name_by_cell.get(own.key_cell, own.key.identity)
        is_merged = name in merged_by_name and own.key.kind is not KeyKind.CHART
        description = merged_by_name[name].description if is_merged else own.description
        cells = {number: _content(entries[number]) for number, column in enumerate(columns) if index in column.cells}
        if description.inherits_unit:
            cells = {number: _in_unit(content, description) for number, content in cells.items()}
        origins = {own.key_cell: KEY_COLUMN}
        for number, column in enumerate(columns, FIRST_VALUE_COLUMN):
            origins[column.cells.get(index) or source.layout.empty_cell(index, column)] = number
        rows.append(InputRow(own.key_cell.text, own.key.kind, name, cells, description, origins))

    given = {row.name for row in rows}
    rows += [row for row in _model_defaults(plan, len(columns)) if row.name not in given]
    series = series_in(variant.model for scenario in plan.scenarios for variant in scenario.variants)
    return Inputs(tuple(map(source.name_of, columns)), tuple(rows), those_that_fit(series))


def _model_defaults(plan: Plan, column_count: int) -> Iterator[InputRow]:
    """The numbers that the model supplies are inputs too, where every run has the same model."""
    if len({variant.model.name for scenario in plan.scenarios for variant in scenario.variants}) > 1:
        return
    filled = range(1 if plan.source.shared else column_count)
    for name, entry in plan.scenarios[0].entries.items():
        if not entry.own and entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL) and is_number(entry.text):
            if not all(may_join_the_scenario(name, each.entries, each.variants[0].model) for each in plan.scenarios):
                continue
            content = _in_unit(_content(entry), entry.description)
            cells, origins = dict.fromkeys(filled, content), {entry.cell: FIRST_VALUE_COLUMN}
            yield InputRow(name, entry.key.kind, name, cells, entry.description, origins)


def _content(entry: Entry) -> Content:
    """What cannot be a number in a sheet stays as it was typed."""
    with suppress(ScenarioError):
        if _is_date(entry):
            return _date_content(entry)
        if not entry.is_text and not is_sweep(entry):
            return _formula_content(entry)
    are_members = entry.key.kind is KeyKind.GROUPS  # Keys name them, so they keep the language of the keys.
    return Content(str(entry.text) if are_members else entry.text)


def _is_date(entry: Entry) -> bool:
    if entry.is_text:
        return entry.key.identity == "start_date"
    is_a_call_of_date = entry.text.lstrip("= ").upper().startswith("DATE") and dates.readings(entry.text)
    return dates.looks_like_date(entry.text) or bool(is_a_call_of_date)


def _date_content(entry: Entry) -> Content:
    moment = dates.read_date(entry.cell, entry.date_order)
    if moment >= FIRST_EXCEL_DATE:
        return Content(entry.text, serial(moment), is_date=True)
    return Content(f"{moment:%Y-%m-%d}" if dates.looks_like_date(entry.text) else entry.text)


def _formula_content(entry: Entry) -> Content:
    tree = read_formula(entry.cell, entry.dialect)
    is_arithmetic = not tree.names and all(node.function in _ARITHMETIC for node in calls(tree))
    if not is_arithmetic or excel_limits.formula_fault(as_sheet(tree, str)):
        return Content(entry.text)
    value = float(evaluate(tree, {}))
    if not excel_limits.can_hold(value):
        return Content(entry.text)
    is_share = all(node.percent for node in walk(tree) if isinstance(node, Number))
    return Content(entry.text, value, None if isinstance(tree, Number) else tree, is_share)


def _in_unit(content: Content, description: Description) -> Content:
    """Beside a model's unit %, 0.05 would read as 0.05%."""
    is_share = description.unit == "%" and content.number is not None and 0 <= content.number <= 1
    return replace(content, is_share=True) if is_share else content
