"""Each cell as it was understood, in one spelling whatever the file's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from reportgen.formula.file_series import FileRows
from reportgen.formula.functions import FUNCTIONS, TAKEN, evaluate
from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import Call, Name, Node, Number, arguments, calls
from reportgen.language import ENGLISH, Language
from reportgen.model.keys import Key, KeyKind, Trigger
from reportgen.model.lags import delays_of
from reportgen.model.model import Kind, Model, Quantity
from reportgen.model.settings import FITTED_FROM
from reportgen.report.understood_groups import about_members
from reportgen.scenario.answers.understood import key_text, sentence_text
from reportgen.scenario.plan import Plan, Scenario, Variant
from reportgen.scenario.sources import Entry
from reportgen.text import Text, Words

MOST_ITEMS = 8  # Of a longer sweep, the first two and the last show the pattern.
TYPED_DIGITS = 12  # All that anyone types, and none of the rounding of a float.
WORKED_OUT_DIGITS = 6

# What `check` calls each row. Any other goes by the word that its key begins with, such as `where`.
_KINDS = {
    KeyKind.NAME: Text("name"),
    KeyKind.INITIAL: Text("initial value"),
    KeyKind.DERIVATIVE: Text("derivative"),
    KeyKind.NEXT: Text("next value"),
    KeyKind.FLOW: Text("flow"),
    KeyKind.BOUND: Text("bound"),
    KeyKind.CHART: Text("chart"),
    KeyKind.SETTING: Text("setting"),
    KeyKind.OBSERVED: Text("observed"),
    KeyKind.NOISE: Text("noise"),
    KeyKind.GROUPS: Text("groups"),
}
_DELAYED = {
    KeyKind.DERIVATIVE: Text("delayed derivative"),
    KeyKind.NEXT: Text("delayed next value"),
    KeyKind.FLOW: Text("delayed flow"),
}
_QUANTITIES = {Kind.CONSTANT: Text("constant"), Kind.SERIES: Text("series"), Kind.RESULT: Text("result")}


def understood(scenario: Scenario, name: str, say: Language) -> str:
    entry = scenario.entries.get(name)
    if entry is None or not entry.text:
        return ""
    every = (item for variant in scenario.variants for item in _items(variant, name, entry.text, say))
    items = list(dict.fromkeys(every))
    if len(items) > MOST_ITEMS:
        items = [items[0], items[1], "…", items[-1]]
    return " | ".join(items)


def _items(variant: Variant, name: str, typed: str, say: Language) -> list[str]:
    quantity, row = variant.model.quantities.get(name), variant.model.groups.rows.get(name)
    if row and row.tree and quantity is None and not row.tree.names:
        quantity = variant.model.quantities[row.gives[0]]  # Every member's is the same.
    elif row and row.tree and row.tree.names and name not in variant.numbers:
        return [as_maths(row.tree, say.decimal_mark)]
    elif row and row.tree is None:
        return [variant.texts.get(name, typed)]
    if quantity is None:
        return [_setting(variant, name, typed, say)]
    if name in variant.numbers:
        swept = dict.fromkeys(variant.numbers[name].tolist())
        numbers = {value: _number(quantity.tree, value, WORKED_OUT_DIGITS, say) for value in swept}
        fractions = {value: f"{typed} = " for (key, value), typed in variant.fractions.items() if key == name}
        return [fractions.get(value, "") + number for value, number in numbers.items()]
    return [_formula(variant.model, quantity, say)]


def _setting(variant: Variant, name: str, typed: str, say: Language) -> str:
    model = variant.model
    if name == "start_date" and model.calendar.start:
        return say.date(model.calendar.start)
    if name == "method":
        return model.method.name
    return variant.texts.get(name, typed)


def _number(tree: Node, value: float, digits: int, say: Language) -> str:
    """As a percentage, if it was typed as one."""
    return say.percent(value, digits) if isinstance(tree, Number) and tree.percent else say.number(value, digits)


def _formula(model: Model, quantity: Quantity, say: Language) -> str:
    tree = quantity.tree
    if day := _date_in(model, tree):
        return say.date(day)
    if arguments(quantity.request, TAKEN):
        return say(Text("as fitted in '{scenario}'", scenario=model.setting_cell(FITTED_FROM).text))
    if quantity.request:
        return as_maths(quantity.request, say.decimal_mark)
    if isinstance(tree, Number):
        return _number(tree, tree.value, TYPED_DIGITS, say)
    maths = as_maths(tree, say.decimal_mark)
    if rows := model.file_series.get(quantity.name):
        return f"{maths}: {say(_extent(rows, model, say))}"
    if isinstance(tree, Call) and not tree.names and all(node.function in FUNCTIONS for node in calls(tree)):
        return f"{maths} = {say.number(float(evaluate(tree, {})), WORKED_OUT_DIGITS)}"
    return maths


def _extent(rows: FileRows, model: Model, say: Language) -> Text:
    def when(time: float) -> str:
        moment = model.calendar.moment_of(time)
        return say.date(moment) if moment else f"t = {say.number(time, WORKED_OUT_DIGITS)}"

    first, last = map(when, rows.times[[0, -1]].tolist())
    if len(rows.times) == 1:
        return Text("1 row, at {time}", time=first)
    return Text("{count} rows, from {first} to {last}", count=len(rows.times), first=first, last=last)


def _date_in(model: Model, tree: Node) -> datetime | None:
    """The date that a formula consists of, if it is just that."""
    part = model.quantities.get(tree.name) if isinstance(tree, Name) else None
    return model.calendar.moment_of(float(evaluate(part.tree, {}))) if part and part.is_date else None


class CheckedLine(NamedTuple):
    address: str
    key: str
    kind: str
    meaning: str


def checked_lines(plan: Plan, say: Language = ENGLISH) -> Iterator[CheckedLine]:
    """For `reportgen check`: each filled cell, under a line for the first scenario that reads it."""
    seen = set()
    for scenario in plan.scenarios:
        runs = sum(len(variant.run_indices) for variant in scenario.variants)
        heading = Text("scenario '{name}'", name=str(scenario.name))
        yield CheckedLine("", say(heading), "", say(Text("1 run") if runs == 1 else Text("{count} runs", count=runs)))
        in_file_order = sorted(scenario.entries.items(), key=lambda item: (item[1].cell.row, item[1].cell.column))
        for name, entry in in_file_order:
            if entry.own and entry.text and entry.cell not in seen:
                seen.add(entry.cell)
                kind = _kind_in_words(scenario.variants[0].model, name, entry)
                yield CheckedLine(
                    entry.cell.address,
                    _key(scenario.variants[0].model, entry.key, say),
                    say(kind),
                    about_members(scenario.variants[0].model, entry.key, understood(scenario, name, say), say),
                )
    for column in plan.source.layout.value_columns:
        for key, cell in plan.source.filled_cells(column):
            if key.kind is KeyKind.SHOW:
                yield CheckedLine(cell.address, str(key), say(Text("runs shown")), cell.text)
    for chart in (*plan.charts, *plan.heat_maps):
        if chart.cell:
            chart_key = f"chart: {say(chart.title)}"
            yield CheckedLine(chart.cell.address, chart_key, say(_KINDS[KeyKind.CHART]), chart.cell.text)
    for row in plan.answers:
        yield CheckedLine(row.cell.address, key_text(row), say(Text("answer")), sentence_text(row, say))


def _key(model: Model, key: Key, say: Language) -> str:
    """That of an event holds formulas, which are shown as they were understood."""
    for event in model.events:
        if any(change.key == key for change in event.changes):
            trigger = Trigger(**{part: as_maths(tree, say.decimal_mark) for part, tree in event.parts_given.items()})
            return str(replace(key, trigger=trigger))
    return str(key)


def _kind_in_words(model: Model, name: str, entry: Entry) -> Words:
    if row := model.groups.rows.get(name):
        name = row.gives[0]
    if name in model.left_out:
        return Text("left out")
    if entry.is_rate and not model.reach([name]).isdisjoint(delays_of(model)):
        return _DELAYED[entry.key.kind]
    if entry.key.kind is KeyKind.NAME and name in model.quantities:
        return _QUANTITIES[model.quantities[name].kind]
    if entry.key.kind is KeyKind.EVENT:
        return Text("event, new value") if entry.key.name else Text("event, amount moved")
    return _KINDS.get(entry.key.kind, entry.key.kind.name.lower())
