"""Units and rates that are valid, but probably not what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

from reportgen.formula.tree import arguments
from reportgen.model.model import Model
from reportgen.model.settings import SETTINGS, TIME_UNITS
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.inheritance import Merged, words_in
from reportgen.text import Text


def changed_time_unit(merged: Merged) -> Iterator[Text]:
    mine, models = merged.entries.get("time_unit"), merged.model_entries.get("time_unit")
    if mine and models and len({TIME_UNITS.get(folded(each.text), each.text) for each in (mine, models)}) > 1:
        yield Text(
            "{cell}: the model is written for the time unit '{theirs}', and nothing is converted: all its rates and "
            "durations are now per '{mine}', whatever their names say.",
            cell=mine.cell.place,
            theirs=models.text,
            mine=mine.text,
        )


def contradicted_units(merged: Merged) -> Iterator[Text]:
    """Units only describe, so a number that leans on its unit is not what it seems."""
    entries = merged.entries
    clock = entries["time_unit"].text if "time_unit" in entries else "day" if "start_date" in entries else ""
    scaled = words_in(entry for entry in entries.values() if re.search(r"(?<![\w.])100(?!\d)|%|0[.,]01", entry.text))
    for name, entry in entries.items():
        unit = "" if entry.description.inherits_unit else str(entry.description.unit)
        if not (entry.own and is_number(entry.text) and re.search("[1-9]", entry.text)):
            continue
        if unit == "%" and "%" not in entry.text and name not in scaled:
            yield Text(
                "{cell}: the unit % does not divide by 100, so '{name}' is {value} of the whole. If you mean "
                "{value}%, type the % in the cell.",
                cell=entry.cell.place,
                name=name,
                value=entry.text,
            )
        # The user's own formulas may convert, but a model's and the settings do not.
        stated = TIME_UNITS.get(folded(re.sub(r"^(?:1\s*/|/|per |por )\s*", "", unit)))
        if stated and TIME_UNITS.get(folded(clock), stated) != stated and name in (*merged.model_entries, *SETTINGS):
            yield Text(
                "{cell}: '{name}' has the unit '{unit}', but the time unit is '{clock}', and nothing is converted. "
                "Convert the number, and change its unit.",
                cell=entry.cell.place,
                name=name,
                unit=unit,
                clock=clock,
            )


def doubtful_rates(model: Model) -> Iterator[Text]:
    graph = model.graph()
    for flow in model.flows:
        leaves = graph.leaves(flow.rate)
        drained = [state for state, _ in flow.key.takes if flow.change(state) < 0]
        # Where S + I is fixed, a rate may read S as N - I; and a rate of 0 switches a flow off.
        implied = any(
            state in leaves and all(other.change(state) == -other.change(source) for other in model.flows)
            for source in drained
            for state in model.states
        )
        if (blind := [state for state in drained if state not in leaves]) and not implied and flow.cell.text != "0":
            yield Text(
                "{cell}: the rate of '{flow}' does not depend on {state}, which it drains. A flow's rate is the whole "
                "rate, in events per time: did you mean to multiply by {state}?",
                cell=flow.cell.place,
                flow=str(flow.key),
                state=blind[0],
            )
    for name in graph.needed(model.rates) if not model.method.is_map else []:
        if any(
            "t" in side.names for node in graph.calls([model.quantities[name].tree]) for side in arguments(node, "=")
        ):
            yield Text(
                "{cell}: a test that t equals a value holds only for an instant, so it has no effect on a rate. "
                "Use a span, such as AND(t >= 30, t < 31).",
                cell=model.cell_of(name).place,
            )
            return
