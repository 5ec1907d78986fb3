"""Where each slot lies across its layer. Chains are lined up, as by Brandes and Köpf (2002), and then drawn close."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from reportgen.report.diagram.layers import Layers, Link, Slot
from reportgen.report.document.drawing import Shape, Stroke

GAP = 14  # Between the slots of a layer, and between arrows where they meet a box.
ROUNDS = 30


class Extent(NamedTuple):
    """The room that a slot needs: on each side of its arrow's line, and along it."""

    before: float
    after: float
    length: float


def straight_links(layers: Layers) -> set[Link]:
    """As many as can be: one at most on each side of a slot, and none that cross."""
    straight: set[Link] = set()
    for layer in range(len(layers.slots)):
        chosen: list[Link] = []
        for link in sorted(layers.links_after(layer), key=_claim_to_be_straight):
            is_free = not any(link.first is each.first or link.second is each.second for each in chosen)
            if is_free and not _is_one_of_a_fork(link) and not any(map(link.crosses, chosen)):
                chosen.append(link)
        straight.update(chosen)
    return straight


def _claim_to_be_straight(link: Link) -> tuple[float, ...]:
    """The least is the strongest: the middle of a long arrow, and then the main way forward from box to box."""
    arrow = link.arrow
    ends = [(link.first, link.first.later), (link.second, link.second.earlier)]
    off_centre = sum(
        abs(link.other_end(slot).place - fmean(each.other_end(slot).place for each in links)) for slot, links in ends
    )
    is_at_a_node = bool(link.first.node or link.second.node)
    has_a_cloud = Shape.CLOUD in (arrow.source.shape, arrow.target.shape)
    return is_at_a_node, link.runs_back, has_a_cloud, arrow.stroke is Stroke.DASHED, link.span, off_centre


def _is_one_of_a_fork(link: Link) -> bool:
    """A reaction's dot looks best midway between two arms."""
    ends = [(link.first, link.first.later), (link.second, link.second.earlier)]
    return any(slot.shape is Shape.DOT and len(links) == 2 for slot, links in ends)


def across(layers: Layers, straight: set[Link], extents: Mapping[Slot, Extent]) -> dict[Slot, float]:
    """Slots joined by straight links move as one chain, which is known by its first slot."""
    chain_of: dict[Slot, Slot] = {}
    for layer in layers.slots:
        for slot in layer:
            chain_of[slot] = next((chain_of[link.first] for link in slot.earlier if link in straight), slot)
    # For each chain, its neighbours on one side with the distance to keep; and the chains that its arrows lead to.
    lower: dict[Slot, list[tuple[Slot, float]]] = {chain: [] for chain in chain_of.values()}
    higher: dict[Slot, list[tuple[Slot, float]]] = {chain: [] for chain in lower}
    linked: dict[Slot, list[Slot]] = {chain: [] for chain in lower}
    for layer in layers.slots:
        for one, other in pairwise(layer):
            distance = extents[one].after + GAP + extents[other].before
            lower[chain_of[other]].append((chain_of[one], distance))
            higher[chain_of[one]].append((chain_of[other], distance))
        for link in (link for slot in layer for link in slot.later if link not in straight):
            linked[chain_of[link.first]].append(chain_of[link.second])
            linked[chain_of[link.second]].append(chain_of[link.first])

    order: Sequence[Slot] = list(TopologicalSorter({chain: dict(each) for chain, each in lower.items()}).static_order())
    at: dict[Slot, float] = {}
    for chain in order:
        at[chain] = max((at[other] + distance for other, distance in lower[chain]), default=0.0)
    for chain in [*reversed(order), *order] * ROUNDS:
        wanted = fmean(at[other] for other in linked[chain]) if linked[chain] else at[chain]
        wanted = max([wanted, *(at[other] + distance for other, distance in lower[chain])])
        at[chain] = min([wanted, *(at[other] - distance for other, distance in higher[chain])])
    edge = min(at[chain] - extents[slot].before for slot, chain in chain_of.items())
    return {slot: at[chain] - edge for slot, chain in chain_of.items()}
