"""The report's diagram of flows, with its key and the same in words."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen import limits
from reportgen.formula.tree import Node
from reportgen.model.keys import Key, Side
from reportgen.model.model import Model
from reportgen.report.diagram.layers import in_layers
from reportgen.report.diagram.layout import Layout
from reportgen.report.diagram.network import FlowReader, Network, Route
from reportgen.report.document.drawing import Shape, Stroke
from reportgen.report.document.sections import FlowDiagram
from reportgen.report.members import kind_in_words
from reportgen.report.prose.notation import Notation
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

PAGE_WIDTH = 1000  # Pixels. A wider drawing would have to shrink too much on paper.

_STROKES = {
    Stroke.DASHED: Text("A dashed arrow moves an amount at once."),
    Stroke.DOTTED: Text("A dotted flow depends on the box where it starts, but takes nothing from it."),
}
_SHAPES = {
    Shape.CLOUD: Text("A cloud is outside the model."),
    Shape.DOT: Text("Arrows that meet at a dot are one flow."),
}


def flow_diagram(study: ReportedStudy) -> FlowDiagram | None:
    """Of the first model with flows. Derivatives alone do not say which terms are one flow, so they give none."""
    model = next((model for model in study.models if model.flows), None)
    if model is None:
        return None
    reader = FlowReader(Notation(model, study.say))
    network = reader.network()
    if not network.arrows:
        return None
    if len(network.boxes) <= limits.DIAGRAM_BOXES and len(network.routes) <= limits.DIAGRAM_FLOWS:
        layers = in_layers(network.arrows)
        upright = Layout(layers, runs_down=True).drawing()
        if upright.width <= limits.DIAGRAM_PIXELS:
            caption = study.sentences(*_key(network, reader), *_on_other_runs(study, model))
            level = Layout(layers, runs_down=False).drawing()
            return FlowDiagram(
                caption, _in_words(study, network), upright, level if level.width <= PAGE_WIDTH else None
            )
    too_large = Text(
        "With {boxes} boxes and {flows} flows, a diagram would be too large to read. The equations list every flow.",
        boxes=len(network.boxes),
        flows=len(network.routes),
    )
    return FlowDiagram(study.say(too_large))


def _key(network: Network, reader: FlowReader) -> Iterator[Text]:
    """Only for what is in this diagram."""
    model, arrows = reader.model, network.arrows
    yield Text("Each box is an amount, and each arrow a flow.")
    if kinds := dict.fromkeys(kind for box in network.boxes.values() for kind in box.kinds):
        words = tuple(kind_in_words(model, kind, reader.say) for kind in kinds)
        yield Text("A stack has a box for each group ({kinds}).", kinds=words)
        if reader.has_flows_for_only_some():
            yield Text("Some flows are of only some groups.")
    shapes = {end.shape for arrow in arrows for end in (arrow.source, arrow.target)}
    yield from (words for shape, words in _SHAPES.items() if shape in shapes)
    yield from (words for stroke, words in _STROKES.items() if any(arrow.stroke is stroke for arrow in arrows))
    changed = [state for state, info in model.state_info.items() if info.has_derivative or state in model.next_values]
    changed += [change.state_set for event in model.events for change in event.changes if change.state_set]
    if families := tuple(dict.fromkeys(map(reader.family, changed))):
        yield Text("Changes that are not flows are only in the equations: {names}.", names=families)


def _on_other_runs(study: ReportedStudy, drawn: Model) -> Iterator[Text]:
    def flows_and_moves(model: Model) -> tuple[dict[Key, Node], set[Key]]:
        rates = {flow.key: model.quantities[flow.key.identity].tree for flow in model.flows}
        return rates, {change.key for event in model.events for change in event.changes if not change.state_set}

    usual = flows_and_moves(drawn)
    if any(flows_and_moves(model) != usual for model in study.models):
        yield Text("Some runs have other flows or rates, which the equations give.")


def _in_words(study: ReportedStudy, network: Network) -> str:
    def named(side: Side) -> str:
        names = ((network.boxes[name].label or name, count) for name, count in side)
        return " + ".join(name if count == 1 else f"{study.say.number(count)} {name}" for name, count in names)

    def way(route: Route) -> Text:
        if not route.takes:
            return Text("into {target}", target=named(route.gives))
        if not route.gives:
            return Text("out of {source}", source=named(route.takes))
        return Text("from {source} to {target}", source=named(route.takes), target=named(route.gives))

    ways = (study.say(way(route)) + (f" ({label})" if label else "") for route, label in network.routes.items())
    return study.say(Text("Diagram of the flows: {flows}.", flows="; ".join(ways)))
