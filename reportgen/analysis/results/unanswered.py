"""Why a value has no answer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.remarks import Remark
from reportgen.formula.to_text import as_text
from reportgen.model.lags import delays_of
from reportgen.model.model import Model, Quantity
from reportgen.text import Text


def unanswered(model: Model, values: Mapping[str, float]) -> Iterator[Remark]:
    for name in model.listed:
        if name in values and math.isnan(values[name]):
            reason = _reason(model, _first_without_an_answer(model, values, name))
            yield Remark(Text("{name} has no answer: {reason}.", name=name, reason=reason), name)


def _first_without_an_answer(model: Model, values: Mapping[str, float], name: str) -> Quantity:
    """Follow what has no answer back, to a quantity whose own inputs all have one."""
    graph = equations_of(model).graph
    while True:
        used = sorted(graph.leaves(model.quantities[name].tree) & values.keys())
        empty = [other for other in used if math.isnan(values[other])]
        if not empty:
            return model.quantities[name]
        name = empty[0]


def _reason(model: Model, quantity: Quantity) -> Text:
    if quantity.request:
        return Text("no value of {name} in its range meets the goal", name=quantity.name)
    node = quantity.measure
    subject = as_text(node.args[0]) if node and node.args else quantity.name
    match node.function if node else None:
        case "FIRST_TIME":
            return Text("{test} never holds", test=subject)
        case "PERIOD":
            return Text("{series} has no period", series=subject)
        case "AT":
            return Text("the time is outside the run, or {series} has no value then", series=subject)
        case "EQUILIBRIUM" | "REPRODUCTION_NUMBER" if delays_of(model):
            return Text("it is not worked out for a model with a delay")
        case "EQUILIBRIUM":
            return Text("the run does not head for a steady state, or circle one")
        case "REPRODUCTION_NUMBER":
            return Text("no rate makes new infections from the infected, or infections never end")
    return Text("{name} is not a finite number", name=subject)
