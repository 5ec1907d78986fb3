"""What a model's diagram holds: a box for each state or family of states, and an arrow for each way between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from reportgen.formula.typeset.boxes import as_plain
from reportgen.model.keys import Key, Side
from reportgen.report.document.drawing import Shape, Stroke
from reportgen.report.members import family_label
from reportgen.report.prose.grouped_equations import TypedEquations
from reportgen.report.prose.left_sides import trigger_row
from reportgen.report.prose.notation import Notation
from reportgen.text import Text

# A flow with no label or name shows its rate, if that can be taken in at a glance. The equations have them all.
LONGEST_RATE, LONGEST_WORD_IN_A_RATE = 24, 3
MOST_LABELS = 2  # On an arrow that stands for several flows. More are counted.


class Route(NamedTuple):
    """A flow's net effect, by family: S + I -> 2 I takes one S and gives one I."""

    takes: Side
    gives: Side
    needs: tuple[str, ...]  # It depends on them and takes nothing from them, as with M in M -> M + E.
    is_event: bool


@dataclass(frozen=True, eq=False)
class Node:
    shape: Shape
    label: str = ""
    symbol: str = ""
    kinds: tuple[str, ...] = ()  # Of group, for a box that stands for several.


@dataclass(frozen=True, eq=False)
class Arrow:
    source: Node
    target: Node
    stroke: Stroke
    label: str = ""


@dataclass
class Network:
    boxes: dict[str, Node]  # By family.
    routes: dict[Route, str]  # With the label of each.
    arrows: list[Arrow] = field(default_factory=list)


class FlowReader:
    def __init__(self, notation: Notation) -> None:
        self.notation, self.model, self.say = notation, notation.model, notation.say
        self._typed = TypedEquations(notation)

    def family(self, state: str) -> str:
        member = self.model.groups.members.get(state)
        return member.family if member else state

    def routes(self) -> dict[Route, str]:
        """Flows that differ only in their members are one."""
        labels: dict[Route, dict[Key, str]] = {}  # By the row that each was typed in.
        for key in self._keys():
            route, typed = self._route(key), self._typed.rows.get(key.identity)
            row = typed.key if typed else key
            if (route.takes or route.gives) and row not in labels.setdefault(route, {}):
                labels[route][row] = self._move_label(key) if key.trigger else self._flow_label(key)
        return {route: self._shared_label(list(by_row.values())) for route, by_row in labels.items()}

    def has_flows_for_only_some(self) -> bool:
        """Of the members of a family."""
        members: dict[tuple[Route, str], set[str]] = {}
        for key in self._keys():
            route = self._route(key)
            for state in key.states:
                members.setdefault((route, self.family(state)), set()).add(state)
        sizes = Counter(map(self.family, self.model.states))
        return any(len(states) < sizes[family] for (_, family), states in members.items())

    def network(self) -> Network:
        routes = self.routes()
        drawn = {name for route in routes for name in (*dict(route.takes), *dict(route.gives), *route.needs)}
        one_state = {self.family(state): state for state in self.model.states}
        network = Network({name: self._box(state) for name, state in one_state.items() if name in drawn}, routes)
        for route, label in routes.items():
            network.arrows += self._arrows(route, label, network.boxes)
        return network

    def _keys(self) -> Iterator[Key]:
        """Of the flows, and of the events that move an amount."""
        yield from (flow.key for flow in self.model.flows)
        yield from (change.key for event in self.model.events for change in event.changes if not change.state_set)

    def _route(self, key: Key) -> Route:
        before, after = dict(key.takes), dict(key.gives)
        takes: dict[str, float] = {}
        gives: dict[str, float] = {}
        needs = set()
        for state in dict.fromkeys(key.states):
            family, change = self.family(state), after.get(state, 0.0) - before.get(state, 0.0)
            if change:
                side = gives if change > 0 else takes
                side[family] = side.get(family, 0.0) + abs(change)
            else:
                needs.add(family)
        if not (key.takes or key.trigger):  # Admissions that follow I would otherwise seem to come from nowhere.
            read = {self.family(name) for name in self.model.reach([key.identity]) if name in self.model.state_info}
            needs = read if len(read) == 1 and read.isdisjoint(gives) else set()
        return Route(
            tuple(sorted(takes.items())), tuple(sorted(gives.items())), tuple(sorted(needs)), bool(key.trigger)
        )

    def _own_label(self, name: str) -> str:
        typed = self._typed.rows.get(name)
        return self.say((typed.description if typed else self.model.description_of(name)).label)

    def _flow_label(self, key: Key) -> str:
        if label := self._own_label(key.identity):
            return label
        if key.name:
            return self.family(key.name).replace("_", " ")
        typed = self._typed.rows.get(key.identity)
        rate = self.notation.plain.row(typed.tree if typed and typed.tree else self.model.quantities[key.identity].tree)
        is_wordy = any(box.is_word and len(box.text) > LONGEST_WORD_IN_A_RATE for box in rate)
        return "" if is_wordy or len(as_plain(rate)) > LONGEST_RATE else as_plain(rate)

    def _move_label(self, key: Key) -> str:
        event = next(event for event in self.model.events for change in event.changes if change.key == key)
        typed = self._typed.rows.get(key.identity)
        trigger = self._typed.trigger(typed) if typed else event.parts_given
        return self._own_label(key.identity) or as_plain(trigger_row(trigger, self.notation.plain))

    def _shared_label(self, labels: list[str]) -> str:
        distinct = list(dict.fromkeys(labels))
        if len(distinct) == 1 or (len(distinct) <= MOST_LABELS and all(distinct)):
            return "; ".join(distinct)
        return self.say(Text("{count} flows", count=len(labels)))

    def _box(self, state: str) -> Node:
        family, member = self.family(state), self.model.groups.members.get(state)
        label = family_label(self.model, state, self.say) if member else self._own_label(state)
        symbol = as_plain(self.notation.plain.symbols.of(family))
        return Node(Shape.BOX, "" if label == family else label, symbol, member.kinds if member else ())

    def _arrows(self, route: Route, label: str, boxes: dict[str, Node]) -> list[Arrow]:
        """One arrow if one thing becomes one other. Otherwise they meet at a dot, and each says how many it carries."""
        stroke = Stroke.DASHED if route.is_event else Stroke.SOLID
        sources = [(boxes[name], stroke, count) for name, count in route.takes]
        sources += [(boxes[name], Stroke.DOTTED, 1.0) for name in route.needs]
        sources = sources or [(Node(Shape.CLOUD), stroke, 1.0)]
        targets = [(boxes[name], count) for name, count in route.gives] or [(Node(Shape.CLOUD), 1.0)]
        if len(sources) == len(targets) == 1:
            [(source, own_stroke, taken)], [(target, given)] = sources, targets
            if taken == given == 1 and source is not target and not (route.is_event and route.needs):
                return [Arrow(source, target, own_stroke, label)]
        dot = Node(Shape.DOT, label)
        inward = [Arrow(source, dot, own_stroke, self._how_many(count)) for source, own_stroke, count in sources]
        return inward + [Arrow(dot, target, stroke, self._how_many(count)) for target, count in targets]

    def _how_many(self, count: float) -> str:
        return "" if count == 1 else f"×{self.say.number(count)}"
