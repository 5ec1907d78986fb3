"""The equations in readable form, and how they were solved."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen import resources
from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import substitute
from reportgen.model.methods import METHODS, Step
from reportgen.model.model import Kind, Model
from reportgen.report.document.sections import Equations
from reportgen.report.formatter import Voice, key_results
from reportgen.text import Text

MOST_VARIANTS = 12


def _lines(voice: Voice, model: Model) -> Iterator[tuple[str, str]]:
    mark, say = voice.say.decimal_mark, voice.say
    for flow in model.flows:
        maths = as_maths(model.quantities[flow.key.identity].tree, mark)
        named = f"{flow.key.name} = " if flow.key.name else ""
        yield (
            f"{flow.key.arrow.replace('->', '→')}:  {named}{maths}",
            say(model.description_of(flow.key.identity).label),
        )
    for state, rate in zip(model.states, model.rates, strict=True):
        unnamed = {name: model.quantities[name].tree for name in rate.names if not model.quantities[name].shown}
        left = f"Δ{state}/Δt" if model.method.is_map else f"d{state}/dt"
        yield f"{left} = {as_maths(substitute(rate, unnamed), mark)}", say(model.description_of(state).label)
    flows = {flow.key.identity for flow in model.flows}
    for name in [*model.shown(Kind.SERIES), *model.shown(Kind.CONSTANT), *model.shown(Kind.RESULT)]:
        quantity = model.quantities[name]
        if name not in flows and is_equation(model, name):
            yield f"{name} = {as_maths(quantity.tree, mark)}", say(quantity.description.label)


def is_equation(model: Model, name: str) -> bool:
    """As opposed to an input. An intervention, a series that the rates read from time alone, is an input."""
    quantity = model.quantities[name]
    if quantity.kind is Kind.CONSTANT:
        return (
            bool(quantity.tree.names)
            and not quantity.request
            and quantity.shown
            and (not quantity.own or name in key_results(model))
        )
    is_rate = not quantity.shown or any(name == flow.key.identity for flow in model.flows)
    drives = quantity.own and name in model.reach(used for rate in model.rates for used in rate.names)
    return is_rate or not drives or not model.reach([name]).isdisjoint(model.states)


def equations(voice: Voice) -> Iterator[Equations]:
    """Those of the first run, then for other scenarios only the lines that differ."""
    seen: set[tuple[str, str]] = set()
    variants = [(scenario, variant) for scenario in voice.study.plan.scenarios for variant in scenario.variants]
    for place, (scenario, variant) in enumerate(variants[:MOST_VARIANTS]):
        lines = tuple(line for line in _lines(voice, variant.model) if line not in seen)
        name = ", ".join(
            [voice.scenario_name(scenario.name)] * voice.has_scenarios
            + [text for key, text in variant.texts.items() if key != "method"]
        )
        if not place:
            seen.update(lines)
        if lines:
            yield Equations(voice.say(Text("Different in {scenario}", scenario=name)) if place else "", lines)


def _accuracy(voice: Voice, method: str, runs: list[Outcome]) -> Text | None:
    errors = [
        run.accuracy.error for run in runs if run.accuracy.error is not None and math.isfinite(run.accuracy.error)
    ]
    if not errors:
        closed = METHODS[method].is_adaptive and not any(run.model.states for run in runs)
        return Text("Every series is a closed form, exact but for rounding.") if closed else None
    if METHODS[method].is_adaptive:
        bound = voice.say.number(10.0 ** math.ceil(math.log10(max(*errors, 1e-13))), 1)
        return Text("Estimated relative error below {error}, from solving again at another tolerance.", error=bound)
    return Text("Greatest error against 'auto': {share} of a state's range.", share=voice.say.percent(max(errors), 2))


def method_facts(voice: Voice) -> Iterator[tuple[str, str]]:
    say, by_method = voice.say, dict[str, list[Outcome]]()
    for run in voice.runs:
        by_method.setdefault(run.model.method.name, []).append(run)
    for method, runs in by_method.items():
        if not METHODS[method].is_adaptive or any(run.model.states for run in runs):
            yield method, f"{say(METHODS[method].description)}."
        if any(run.accuracy.was_stiff for run in runs):
            yield say(Text("Stiffness")), say(Text("The problem is stiff, and the implicit method was used."))
        if METHODS[method].step is Step.FIXED:
            steps = sorted({run.settings.dt for run in runs if run.settings.dt}, reverse=True)
            yield say(Text("Step, dt")), " | ".join(map(say.number, steps[:8]))
        if accuracy := _accuracy(voice, method, runs):
            yield say(Text("Accuracy")), say(accuracy)
    sampled = [run for run in voice.runs if run.model.method.draws_paths or run.model.requests(DISTRIBUTIONS)]
    if sampled:
        counts = " | ".join(say.number(count) for count in sorted({run.settings.replicates for run in sampled}))
        drawn = any(run.model.requests(DISTRIBUTIONS) for run in sampled)
        yield (
            say(Text("Replicates")),
            say(Text("{count}, with uncertain inputs drawn by Latin hypercube", count=counts)) if drawn else counts,
        )
        yield say(Text("Seed")), " | ".join(map(str, sorted({run.settings.seed for run in sampled})[:8]))
    yield say(Text("Made with")), f"reportgen {resources.version()}"
