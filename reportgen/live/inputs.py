"""The Inputs sheet: the scenario table, tall, with its numbers as numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from reportgen.errors import Cell, ScenarioError
from reportgen.formula import excel_limits
from reportgen.formula.functions import evaluate
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import NEGATE, Name, Node, Number, calls, walk
from reportgen.model.description import Description
from reportgen.model.keys import KeyKind
from reportgen.reading import dates
from reportgen.reading.numbers import is_number, read_formula
from reportgen.scenario.plan import Plan
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import is_sweep

EXCEL_EPOCH = datetime(1899, 12, 30)
FIRST_EXCEL_DATE = datetime(1900, 3, 1)  # Before this, Excel's calendar has a day that never was.
_ARITHMETIC = ("+", "-", "*", "/", "^", NEGATE)


def serial(moment: datetime) -> float:
    return (moment - EXCEL_EPOCH).total_seconds() / 86_400


@dataclass(frozen=True)
class Content:
    text: str
    number: float | None = None  # For a date, its serial number.
    formula: Node | None = None  # Plain arithmetic, such as 1/8.
    is_share: bool = False
    is_date: bool = False


@dataclass(frozen=True)
class InputRow:
    key: str  # As typed.
    name: str  # Of the quantity that it gives.
    cells: dict[int, Content]  # By value column.
    description: Description


@dataclass(frozen=True)
class Inputs:
    scenarios: tuple[str, ...]  # The value columns. A blank cell takes the first's value.
    rows: tuple[InputRow, ...]

    def row_of(self, name: str) -> int | None:
        return next((place for place, row in enumerate(self.rows) if row.name == name), None)


def input_cell(row: int, column: int) -> Name:
    return Name(f"!{row}:{column}")


def _content(entry: Entry) -> Content:
    text = entry.text
    is_date = (
        entry.key.identity == "start_date"
        if entry.is_text
        else dates.looks_like_date(text) or text.lstrip("= ").upper().startswith("DATE")
    )
    with suppress(ScenarioError):
        if is_date and (moment := dates.read_date(entry.cell, entry.date_order)) >= FIRST_EXCEL_DATE:
            return Content(text, serial(moment), is_date=True)
        if not is_date and not entry.is_text and not is_sweep(entry):
            tree = read_formula(entry.cell, entry.dialect)
            is_plain = not tree.names and tree.depth < 30 and all(node.function in _ARITHMETIC for node in calls(tree))
            is_plain = is_plain and not excel_limits.formula_fault(as_sheet(tree, str))
            if is_plain and excel_limits.can_hold(value := float(evaluate(tree, {}))):
                numbers = [node for node in walk(tree) if isinstance(node, Number)]
                return Content(
                    text, value, None if isinstance(tree, Number) else tree, all(each.percent for each in numbers)
                )
    return Content(
        f"{dates.read_date(entry.cell, entry.date_order):%Y-%m-%d}" if is_date and dates.looks_like_date(text) else text
    )


def _in_unit(content: Content, described: Description) -> Content:
    """Beside a model's unit %, 0.05 would read as 0.05%."""
    is_share = described.unit == "%" and content.number is not None and 0 <= content.number <= 1
    return replace(content, is_share=True) if is_share else content


def inputs_of(plan: Plan) -> Inputs:
    source = plan.source
    columns = [source.fallback, *(column for column in source.scenarios if column is not source.fallback)]
    names: dict[Cell, str] = {
        entry.key_cell: name for scenario in plan.scenarios for name, entry in scenario.entries.items()
    }
    known = {name: entry for scenario in reversed(plan.scenarios) for name, entry in scenario.entries.items()}
    entries = [dict(zip(source.keys, source.entries(column), strict=True)) for column in columns]
    rows = []
    for place, key in source.keys.items():
        cell = source.layout.keys[place]
        name = names.get(cell, key.identity)
        cells = {
            index: _content(entries[index][place]) for index, column in enumerate(columns) if place in column.cells
        }
        described = (
            known[name].description if name in known and key.kind is not KeyKind.CHART else source.descriptions[place]
        )
        if described.inherits_unit:
            cells = {index: _in_unit(content, described) for index, content in cells.items()}
        rows.append(InputRow(cell.text, name, cells, described))
    # The model's defaults are inputs too, where every run has the same model.
    given = {row.name for row in rows}
    if len({variant.model.name for scenario in plan.scenarios for variant in scenario.variants}) == 1:
        for name, entry in plan.scenarios[0].entries.items():
            if (
                name not in given
                and not entry.own
                and entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL)
                and is_number(entry.text)
            ):
                filled = range(1 if source.shared else len(columns))
                content = _in_unit(_content(entry), entry.description)
                rows.append(InputRow(name, name, dict.fromkeys(filled, content), entry.description))
    return Inputs(tuple(map(source.name_of, columns)), tuple(rows))
