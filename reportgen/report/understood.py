"""Each cell as it was understood, in one spelling whatever the file's own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import Call, Name, Number, calls
from reportgen.language import ENGLISH, Language
from reportgen.model.model import Model
from reportgen.scenario.plan import Plan, Scenario, Variant

MOST_ITEMS = 8
ALL_DIGITS = 12


def understood(scenario: Scenario, name: str, say: Language) -> str:
    entry = scenario.entries.get(name)
    if entry is None or not entry.text:
        return ""
    items = list(
        dict.fromkeys(item for variant in scenario.variants for item in _items(variant, name, entry.text, say))
    )
    return " | ".join(items) if len(items) <= MOST_ITEMS else f"{items[0]} | {items[1]} | … | {items[-1]}"


def _items(variant: Variant, name: str, text: str, say: Language) -> list[str]:
    model = variant.model
    quantity = model.quantities.get(name)
    if quantity is None:
        if name == "start_date" and model.calendar.start:
            return [say.date(model.calendar.start)]
        return [model.method.name if name == "method" else variant.texts.get(name, text)]
    tree = quantity.tree
    spell = say.percent if isinstance(tree, Number) and tree.percent else say.number
    if name in variant.numbers:
        values, firsts = np.unique(variant.numbers[name], return_index=True)
        return [spell(value, 6) for value in values[np.argsort(firsts)].tolist()]
    if isinstance(tree, Number) and not quantity.request:
        return [spell(tree.value, ALL_DIGITS)]
    if (
        isinstance(tree, Name)
        and tree.name.startswith("DATE(")
        and (day := model.calendar.moment_of(_value(model, tree.name)))
    ):
        return [say.date(day)]
    maths = as_maths(quantity.request or tree, say.decimal_mark)
    is_arithmetic = not quantity.request and not tree.names and all(node.function in FUNCTIONS for node in calls(tree))
    return [
        f"{maths} = {say.number(float(evaluate(tree, {})), 6)}" if is_arithmetic and isinstance(tree, Call) else maths
    ]


def _value(model: Model, name: str) -> float:
    return float(evaluate(model.quantities[name].tree, {}))


def checked_lines(plan: Plan) -> Iterator[tuple[str, str, str, str]]:
    """For `reportgen check`: address, key, kind and meaning of each filled cell, under a line for its scenario."""
    seen = set()
    for scenario in plan.scenarios:
        runs = sum(len(variant.places) for variant in scenario.variants)
        yield "", f"scenario '{scenario.name}'", "", f"{runs:,} run{'s' * (runs > 1)}"
        model = scenario.variants[0].model
        for name, entry in sorted(scenario.entries.items(), key=lambda item: (item[1].cell.row, item[1].cell.column)):
            if entry.own and entry.text and entry.cell not in seen:
                seen.add(entry.cell)
                quantity = model.quantities.get(name)
                kind = quantity.kind if quantity and entry.key.kind.name == "NAME" else entry.key.kind
                word = kind.name.lower().replace("initial", "initial value")
                yield (
                    entry.cell.address,
                    str(entry.key),
                    "left out" if name in model.left_out else word,
                    understood(scenario, name, ENGLISH),
                )
    for chart in plan.charts:
        if chart.cell:
            yield chart.cell.address, f"chart: {ENGLISH(chart.title)}", "chart", chart.cell.text
