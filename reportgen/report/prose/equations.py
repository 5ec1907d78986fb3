"""The equations in readable form."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from reportgen.formula import names
from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import ZERO, Node, substitute
from reportgen.language import Language
from reportgen.model.events import Event
from reportgen.model.model import Kind, Model
from reportgen.report.document.sections import Equation, EquationGroup, Equations
from reportgen.report.prose.grouped_equations import TRIGGER_WORDS, TypedEquations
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
    first, usual = study.models[0], tuple(dict.fromkeys(_lines(study.models[0], study.say)))
    if usual:
        yield EquationGroup("", usual)
    seen = set(usual)
    for scenario in study.plan.scenarios:
        for variant in scenario.variants:
            if variant.model is first:
                continue
            lines = dict.fromkeys(_lines(variant.model, study.say))
            if differing := tuple(line for line in lines if line not in seen):
                title = Text("Different in {scenario}", scenario=_variant_name(study, scenario, variant))
                yield EquationGroup(study.say(title), differing)


def _variant_name(study: ReportedStudy, scenario: Scenario, variant: Variant) -> str:
    parts = [text for key, text in variant.texts.items() if key != "method"]
    if study.has_scenarios:
        parts.insert(0, study.scenario_name(scenario.name))
    return ", ".join(parts)


def _trigger(event: Event, say: Language) -> str:
    """In the reader's language, with a first time only if it was given."""
    formulas = {part: as_maths(tree, say.decimal_mark) for part, tree in event.parts_given.items()}
    return " ".join(f"{say(TRIGGER_WORDS[part])} {formula}" for part, formula in formulas.items())


def _lines(model: Model, say: Language) -> Iterator[Equation]:
    """A group's row is repeated for each of its members."""
    typed = TypedEquations(model, say)

    def line(left: str, tree: Node, name: str) -> Equation:
        label = say(model.description_of(name).label)
        return typed.line(name) or Equation(left + as_maths(tree, say.decimal_mark), label)

    for flow in model.flows:
        key = flow.key
        arrow = key.arrow.replace("->", "→")
        left = f"{arrow}:  {key.name} = " if key.name else f"{arrow}:  "
        yield line(left, model.quantities[key.identity].tree, key.identity)
    if model.groups.kinds:
        yield from typed.of_states()
    for state, rate in zip(model.states, model.rates, strict=True):
        if next_value := model.next_values.get(state):
            yield line(f"{next_value.name} = ", model.quantities[next_value.name].tree, state)
            continue
        if model.groups.kinds:
            continue
        unnamed = {name: model.quantities[name].tree for name in rate.names if not model.quantities[name].shown}
        if rate == ZERO and any(state in event.states for event in model.events):
            continue
        change = f"Δ{state}/Δt" if model.method.is_map else names.derivative(state)
        yield line(f"{change} = ", substitute(rate, unnamed), state)
    for event in model.events:
        for row in event.changes:
            action = f"{row.state_set} ← " if row.state_set else f"{row.key.arrow.replace('->', '→')}:  "
            yield line(f"{_trigger(event, say)}:  {action}", model.quantities[row.value.name].tree, row.value.name)
    flows = {flow.key.identity for flow in model.flows}
    for kind in (Kind.SERIES, Kind.CONSTANT, Kind.RESULT):
        for name in model.shown(kind):
            if name not in flows and name not in model.groups.totals and is_equation(model, name):
                yield line(f"{name} = ", model.drifts.get(name, model.quantities[name].tree), name)
