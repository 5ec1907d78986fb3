"""Nodes in layers, and in an order with few crossings (Sugiyama, Tagawa and Toda, 1981).

Nodes take the even layers. An arrow has a slot of its own in each layer that it passes, with its label in one of them.
So nothing can overlap, and no arrow can pass through a box or a label.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product
from statistics import fmean

from reportgen.report.diagram.network import Arrow, Node
from reportgen.report.document.drawing import Shape, Stroke

STARTS, SWEEPS = 5, 4  # The first start is the order of the rows, and the others are shuffled.


@dataclass(eq=False)
class Slot:
    layer: int
    node: Node | None = None  # None where an arrow passes.
    label: str = ""
    place: int = 0  # In its layer.
    earlier: list[Link] = field(default_factory=list)  # To the layer before.
    later: list[Link] = field(default_factory=list)

    @property
    def shape(self) -> Shape | None:
        return self.node.shape if self.node else None


@dataclass(frozen=True, eq=False)
class Link:
    """The part of an arrow between two layers."""

    first: Slot
    second: Slot
    arrow: Arrow
    runs_back: bool
    span: int  # Of the whole arrow, in layers.

    def other_end(self, slot: Slot) -> Slot:
        return self.second if slot is self.first else self.first

    def crosses(self, other: Link) -> bool:
        return (self.first.place - other.first.place) * (self.second.place - other.second.place) < 0


@dataclass(frozen=True)
class Layers:
    slots: list[list[Slot]]
    paths: dict[Arrow, list[Link]]  # From the lowest layer to the highest.

    def links_after(self, layer: int) -> list[Link]:
        return [link for slot in self.slots[layer] for link in slot.later]


def in_layers(arrows: Sequence[Arrow]) -> Layers:
    ranks = _ranks(arrows)
    layers = Layers([[] for _ in range(2 * max(ranks.values()) + 1)], {})
    homes = {node: Slot(2 * rank, node, node.label) for node, rank in ranks.items()}
    for arrow in sorted(arrows, key=_side_to_start_on):
        first, last = sorted((homes[arrow.source], homes[arrow.target]), key=lambda slot: slot.layer)
        passing = [Slot(layer) for layer in range(first.layer + 1, last.layer)]
        passing[len(passing) // 2].label = arrow.label
        runs_back, span = first.node is arrow.target, last.layer - first.layer
        layers.paths[arrow] = [Link(*ends, arrow, runs_back, span) for ends in pairwise([first, *passing, last])]
        for link in layers.paths[arrow]:
            link.first.later.append(link)
            link.second.earlier.append(link)
        for slot in (first, *passing, last):
            if slot not in layers.slots[slot.layer]:
                layers.slots[slot.layer].append(slot)
    _untangle(layers)
    return layers


def _side_to_start_on(arrow: Arrow) -> int:
    """Births on one side of the main way and deaths on the other never cross."""
    return (arrow.target.shape is Shape.CLOUD) - (arrow.source.shape is Shape.CLOUD)


def _ranks(arrows: Sequence[Arrow]) -> dict[Node, int]:
    """Arrows lead to higher ranks, but for those that close a cycle."""
    order = _in_flow_order(arrows)
    onward = [sorted((arrow.source, arrow.target), key=order.index) for arrow in arrows]
    ranks: dict[Node, int] = {}
    for node in order:
        ranks[node] = max((ranks[before] + 1 for before, after in onward if after is node), default=0)
    for node in reversed(order):  # What only feeds others moves up to them, so that its arrows are short.
        following = [ranks[after] for before, after in onward if before is node]
        if len(following) > sum(after is node for _, after in onward):
            ranks[node] = min(following) - 1
    return ranks


def _in_flow_order(arrows: Sequence[Arrow]) -> list[Node]:
    """By a depth-first search, which takes the flows as they were typed."""
    seen: set[Node] = set()
    finished: list[Node] = []

    def visit(node: Node) -> None:
        if node not in seen:
            seen.add(node)
            for arrow in arrows:
                if arrow.source is node:
                    visit(arrow.target)
            finished.append(node)

    for arrow in sorted(arrows, key=lambda arrow: arrow.stroke is not Stroke.SOLID):
        visit(arrow.source)
    return finished[::-1]


def _untangle(layers: Layers) -> None:
    """Each layer in turn is sorted by where its neighbours are, down and up again. The best order seen is kept."""
    chance = random.Random(0)  # So that one model always gives one picture.
    for layer in layers.slots:
        _number(layer)
    fewest, best = _crossings(layers), [list(layer) for layer in layers.slots]
    for start, sweep in product(range(STARTS), range(SWEEPS)):
        if not fewest:
            break
        if start and not sweep:
            for layer in layers.slots:
                layer.sort(key=lambda _: chance.random())
                _number(layer)
        is_downward = sweep % 2 == 0
        for layer in layers.slots if is_downward else reversed(layers.slots):
            _sort(layer, is_downward=is_downward)
        if (crossings := _crossings(layers)) < fewest:
            fewest, best = crossings, [list(layer) for layer in layers.slots]
    layers.slots[:] = best
    for layer in layers.slots:
        _number(layer)


def _sort(layer: list[Slot], *, is_downward: bool) -> None:
    """A slot with no neighbour on that side keeps its place."""
    links = {slot: slot.earlier if is_downward else slot.later for slot in layer}
    pulls = {slot: fmean(link.other_end(slot).place for link in each) for slot, each in links.items() if each}
    moving = iter(sorted(pulls, key=pulls.__getitem__))
    layer[:] = [next(moving) if slot in pulls else slot for slot in layer]
    _number(layer)


def _number(layer: Sequence[Slot]) -> None:
    for place, slot in enumerate(layer):
        slot.place = place


def _crossings(layers: Layers) -> int:
    gaps = (layers.links_after(layer) for layer in range(len(layers.slots)))
    return sum(one.crosses(other) for links in gaps for one, other in combinations(links, 2))
