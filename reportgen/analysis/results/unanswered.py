"""Why a value has no answer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.remarks import Remark
from reportgen.formula.functions import BIFURCATION_POINTS, evaluate
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Node, arguments, walk
from reportgen.model.lags import delays_of
from reportgen.model.model import Model, Quantity
from reportgen.text import Text, Words

# How a row's note begins, if the rest of it is what to say when the row has no answer.
IF_NONE = re.compile(r"(?:if none|si no hay|si no n['’]hi ha)\s*:\s*(?=\S)", re.IGNORECASE)


def unanswered(model: Model, values: Mapping[str, float]) -> Iterator[Remark]:
    for name in model.listed:
        if name in values and math.isnan(values[name]):
            causes = _causes(model, values, name)
            reason = _reason(model, causes[-1], values)
            text = Text("{name} has no answer: {reason}.", name=name, reason=reason)
            is_its_own = not any(each.shown for each in causes[1:])
            yield Remark(text, name, for_a_reader=_for_a_reader(model, name, reason) if is_its_own else None)


def _for_a_reader(model: Model, name: str, reason: Text) -> Words | None:
    note, measure = model.description_of(name).note, model.measure_behind(name)
    if IF_NONE.match(note.template if isinstance(note, Text) else note):
        return note
    if arguments(measure, "FIRST_TIME"):  # That it never happens is an answer.
        return Text("{sentence}.", sentence=reason)
    return "" if arguments(measure, "PERIOD") else None  # A period's own remark says why there is none.


def _causes(model: Model, values: Mapping[str, float], name: str) -> list[Quantity]:
    """Follow what has no answer back, to a quantity whose own inputs all have one."""
    graph, causes = equations_of(model).graph, [model.quantities[name]]
    while True:
        used = sorted(graph.leaves(causes[-1].tree) & values.keys())
        empty = [other for other in used if math.isnan(values[other])]
        if not empty:
            return causes
        causes.append(model.quantities[empty[0]])


def _reason(model: Model, quantity: Quantity, values: Mapping[str, float]) -> Text:
    if quantity.request:
        return Text("no value of {name} in its range meets the goal", name=quantity.name)
    node = quantity.measure
    if node is None:
        return _of_formula(quantity, values)
    subject = as_text(node.args[0]) if node.args else quantity.name
    match node.function:
        case "FIRST_TIME":
            return _never(node.args[0])
        case function if function in BIFURCATION_POINTS:
            return Text("no such point is found in that range of {name}", name=subject)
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
    return Text("at some time {series} is infinite or undefined", series=subject)


def _never(test: Node) -> Text:
    if isinstance(test, Call) and len(test.args) == 2:
        series, level = map(as_text, test.args)
        match test.function:
            case ">":
                return Text("{series} never goes above {level}", series=series, level=level)
            case "<":
                return Text("{series} never falls below {level}", series=series, level=level)
            case ">=" | "<=" | "=":
                return Text("{series} never reaches {level}", series=series, level=level)
    return Text("{test} never holds", test=as_text(test))


@np.errstate(all="ignore")
def _of_formula(quantity: Quantity, values: Mapping[str, float]) -> Text:
    """Over uncertain inputs `values` are means, which may give an answer where no sample does. Then no more is said."""
    known = {name: np.array(values.get(name, math.nan)) for name in quantity.tree.names}
    tree = quantity.tree
    while branches := arguments(tree, "IF"):
        test, if_true, if_false = branches
        holds = bool(evaluate(test, known))
        tree = if_true if holds else if_false
        if not tree.names and not np.isfinite(evaluate(tree, {})):  # Such as NA(): the author rules this case out.
            if holds:
                return Text("it does not apply when {test}", test=_in_words(test))
            return Text("it applies only when {test}", test=_in_words(test))
    divisors = [parts[1] for node in walk(tree) if (parts := arguments(node, "/"))]
    if any(evaluate(divisor, known) == 0 for divisor in divisors):
        return Text("the formula of {name} divides by zero", name=quantity.name)
    return Text("the formula of {name} gives no number", name=quantity.name)


def _in_words(test: Node) -> Words:
    match test:
        case Call(function=">", args=(left, right)):
            return Text("{name} is above {level}", name=as_text(left), level=as_text(right))
        case Call(function="<", args=(left, right)):
            return Text("{name} is below {level}", name=as_text(left), level=as_text(right))
    return as_text(test)
