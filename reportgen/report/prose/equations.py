"""The equations in readable form."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from reportgen.formula.tree import ZERO, Node, substitute
from reportgen.language import Language
from reportgen.model.model import Kind, Model
from reportgen.report.document.sections import Equation, EquationGroup, Equations
from reportgen.report.prose.grouped_equations import TypedEquations
from reportgen.report.prose.left_sides import Left, of_event, of_flow, of_name, of_next_value, of_rate
from reportgen.report.prose.notation import Notation, Printed
from reportgen.report.quantities import is_equation
from reportgen.report.study import ReportedStudy
from reportgen.scenario.plan import Scenario, Variant
from reportgen.text import Text

MOST_GROUPS = 12  # A sweep of formulas can have hundreds.


def equations(study: ReportedStudy) -> Equations:
    groups = tuple(islice(_groups(study), MOST_GROUPS + 1))
    if len(groups) <= MOST_GROUPS:
        return Equations(groups)
    note = Text("Only the first {count} sets of equations are shown. The inputs have the others.", count=MOST_GROUPS)
    return Equations(groups[:MOST_GROUPS], study.say(note))


def _groups(study: ReportedStudy) -> Iterator[EquationGroup]:
    """Those of the first run, then for each other variant only the lines that differ."""
    printed: Printed = {}
    first = study.models[0]
    usual = tuple(dict.fromkeys(_lines(first, study.say, printed)))
    if usual:
        yield EquationGroup("", usual)
    seen = set(usual)
    for scenario in study.plan.scenarios:
        for variant in scenario.variants:
            if variant.model is first:
                continue
            lines = dict.fromkeys(_lines(variant.model, study.say, printed))
            if differing := tuple(line for line in lines if line not in seen):
                title = Text("Different in {scenario}", scenario=_variant_name(study, scenario, variant))
                yield EquationGroup(study.say(title), differing)


def _variant_name(study: ReportedStudy, scenario: Scenario, variant: Variant) -> str:
    parts = [text for key, text in variant.texts.items() if key != "method"]
    if study.has_scenarios:
        parts.insert(0, study.scenario_name(scenario.name))
    return ", ".join(parts)


def _lines(model: Model, say: Language, printed: Printed) -> Iterator[Equation]:
    """A group's row is repeated for each of its members."""
    notation = Notation(model, say, printed)
    typed = TypedEquations(notation)

    def line(left: Left, tree: Node, name: str) -> Equation:
        return typed.line(name) or notation.equation(left, tree, say(model.description_of(name).label))

    for flow in model.flows:
        key = flow.key
        yield line(of_flow(key, key.name), model.quantities[key.identity].tree, key.identity)
    if model.groups.kinds:
        yield from typed.of_states()
    for state, rate in zip(model.states, model.rates, strict=True):
        if next_value := model.next_values.get(state):
            yield line(of_next_value(state), model.quantities[next_value.name].tree, state)
            continue
        if model.groups.kinds:
            continue
        unnamed = {name: model.quantities[name].tree for name in rate.names if not model.quantities[name].shown}
        if rate == ZERO and any(state in event.states for event in model.events):
            continue
        yield line(of_rate(state, is_map=model.method.is_map), substitute(rate, unnamed), state)
    for event in model.events:
        for row in event.changes:
            yield line(of_event(event.parts_given, row.key), model.quantities[row.value.name].tree, row.value.name)
    flows = {flow.key.identity for flow in model.flows}
    for kind in (Kind.SERIES, Kind.CONSTANT, Kind.RESULT):
        for name in model.shown(kind):
            if name not in flows and name not in model.groups.totals and is_equation(model, name):
                yield line(of_name(name), model.drifts.get(name, model.quantities[name].tree), name)
