"""Layers to a drawing, which runs down the page or across it.

It is worked out *along* the flow and *across* it, and turned into x and y last.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.report.diagram.layers import Layers, Link, Slot
from reportgen.report.diagram.lettering import in_lines, text_width
from reportgen.report.diagram.network import Node
from reportgen.report.diagram.placing import GAP, Extent, across, straight_links
from reportgen.report.document.drawing import LINE_HEIGHT, Alignment, Drawing, Lettering, Line, Outline, Point, Shape

MARGIN = 6
BOX_PADDING, NARROWEST_BOX, LOWEST_BOX = 8, 52, 36
STACK_SHIFT, BOXES_IN_A_STACK = 3, 3
CLOUD_WIDTH, CLOUD_HEIGHT, CLOUD_BUMPS, BUMP_DEPTH = 30, 22, 6, 0.28
DOT_RADIUS = 3.5
HEAD_LENGTH, HEAD_HALF_WIDTH = 9, 3.5
LABEL_GAP = 5  # From its own arrow.
LEAD = 11  # An arrow runs straight for so long beside a layer of nodes, which leaves room for its head.
SHORTEST_BEND, LONGEST_BEND, BEND_FOR_A_SHIFT = 6, 56, 0.4
POINTS_IN_A_BEND, POINTS_IN_A_RING = 14, 48


class Layout:
    def __init__(self, layers: Layers, *, runs_down: bool) -> None:
        self.layers, self.runs_down = layers, runs_down
        self.slots = [slot for layer in layers.slots for slot in layer]
        straight = straight_links(layers)
        self.ports = {end: offset for slot in self.slots for end, offset in _ports(slot, straight)}
        self.lines = {slot: _lines_of(slot) for slot in self.slots}
        self.extents = {slot: self._extent(slot) for slot in self.slots}
        self.across = across(layers, straight, self.extents)
        self.bands = list(self._bands())

    def drawing(self) -> Drawing:
        breadth = max(self.across[slot] + self.extents[slot].after for slot in self.slots)
        width, height = self._point(self.bands[-1][1] + MARGIN, breadth + MARGIN)
        outlines = [outline for slot in self.slots for outline in self._outlines(slot)]
        lines = []
        for arrow, links in self.layers.paths.items():
            points = [point for link in links for point in self._points(link)]
            if links[0].runs_back:
                points.reverse()
            if arrow.target.shape is not Shape.DOT:
                outlines.append(_arrowhead(*points[-2:]))
            lines.append(Line(arrow.stroke, tuple(dict.fromkeys(points))))
        letterings = tuple(each for slot in self.slots for each in self._letterings(slot))
        return Drawing(math.ceil(width), math.ceil(height), tuple(lines), tuple(outlines), letterings)

    def _turned(self, first: float, second: float) -> Point:
        """Along and across to x and y, or the other way round."""
        return (second, first) if self.runs_down else (first, second)

    def _point(self, along: float, across: float) -> Point:
        return self._turned(MARGIN + along, MARGIN + across)

    # Sizes.

    def _text_size(self, slot: Slot) -> Point:
        return max(map(text_width, self.lines[slot]), default=0.0), LINE_HEIGHT * len(self.lines[slot])

    def _extent(self, slot: Slot) -> Extent:
        width, height = self._text_size(slot)
        ports = max(abs(self.ports[link, slot]) for link in (*slot.earlier, *slot.later))
        if slot.shape is Shape.BOX:
            rim = 2 * BOX_PADDING + _stack_depth(slot)
            length, breadth = self._turned(max(NARROWEST_BOX, width + rim), max(LOWEST_BOX, height + rim - BOX_PADDING))
            half = max(breadth / 2, ports + BOX_PADDING + _stack_depth(slot))
            return Extent(half, half, length)
        if slot.shape is Shape.CLOUD:
            length, breadth = self._turned(CLOUD_WIDTH, CLOUD_HEIGHT)
            return Extent(breadth / 2, breadth / 2, length)
        half = max(ports, DOT_RADIUS) if slot.shape is Shape.DOT else 0.0
        length, breadth = self._turned(width, height)
        with_label = half + LABEL_GAP + breadth if self.lines[slot] else half
        sides = (half, with_label) if self._is_label_after(slot) else (with_label, half)
        return Extent(*sides, max(length, 2 * half))

    def _is_label_after(self, slot: Slot) -> bool:
        """It is on the right of its arrow, or above it; but two arrows between the same nodes have theirs outside."""
        twins = [each for each in self.layers.slots[slot.layer] if _joined_by(each) == _joined_by(slot)]
        return slot is twins[1] if len(twins) == 2 else self.runs_down

    def _bands(self) -> Iterator[tuple[float, float]]:
        """Where each layer starts and ends. Arrows bend only between bands, where there is nothing else."""
        start = 0.0
        for index, layer in enumerate(self.layers.slots):
            leads = 0 if index % 2 else 2 * LEAD
            end = start + leads + max((self.extents[slot].length for slot in layer), default=0)
            shifts = (
                self._port(link, link.first) - self._port(link, link.second) for link in self.layers.links_after(index)
            )
            bend = min(LONGEST_BEND, SHORTEST_BEND + BEND_FOR_A_SHIFT * max(map(abs, shifts), default=0))
            yield start - LEAD, end - LEAD
            start = end + bend

    def _middle(self, slot: Slot) -> float:
        return sum(self.bands[slot.layer]) / 2

    def _port(self, link: Link, slot: Slot) -> float:
        return self.across[slot] + self.ports[link, slot]

    # Shapes.

    def _points(self, link: Link) -> Iterator[Point]:
        start, end = self.bands[link.first.layer][1], self.bands[link.second.layer][0]
        leaving, arriving = self._port(link, link.first), self._port(link, link.second)
        yield self._end(link, link.first, +1)
        steps = 1 if math.isclose(leaving, arriving) else POINTS_IN_A_BEND
        for step in range(steps + 1):
            eased = (1 - math.cos(math.pi * step / steps)) / 2
            yield self._point(start + (end - start) * step / steps, leaving + (arriving - leaving) * eased)
        yield self._end(link, link.second, -1)

    def _end(self, link: Link, slot: Slot, direction: int) -> Point:
        if slot.shape in (Shape.BOX, Shape.CLOUD):
            return self._point(self._middle(slot) + direction * self.extents[slot].length / 2, self._port(link, slot))
        return self._point(self._middle(slot), self.across[slot])

    def _outlines(self, slot: Slot) -> Iterator[Outline]:
        x, y = self._point(self._middle(slot), self.across[slot])
        if slot.shape is Shape.CLOUD:
            yield Outline(Shape.CLOUD, _ring(x, y, CLOUD_WIDTH / 2, CLOUD_HEIGHT / 2, BUMP_DEPTH))
        if slot.shape is Shape.DOT:
            yield Outline(Shape.DOT, _ring(x, y, DOT_RADIUS, DOT_RADIUS, 0))
        if slot.shape is Shape.BOX:
            width, height = self._turned(self.extents[slot].length, 2 * self.extents[slot].before)
            depth = _stack_depth(slot)
            for shift in range(depth, -1, -STACK_SHIFT):
                left, top = x - width / 2 + shift, y - height / 2 + depth - shift
                right, bottom = left + width - depth, top + height - depth
                yield Outline(Shape.BOX, ((left, top), (right, top), (right, bottom), (left, bottom)))

    def _letterings(self, slot: Slot) -> Iterator[Lettering]:
        width, height = self._text_size(slot)
        x, y = self._point(self._middle(slot), self.across[slot])
        before, after, _ = self.extents[slot]
        left, top, alignment = x - width / 2, y - height / 2, Alignment.MIDDLE
        if slot.shape is Shape.BOX:
            left, top = left - _stack_depth(slot) / 2, top + _stack_depth(slot) / 2
        elif not self.runs_down:
            top = y + after - height if self._is_label_after(slot) else y - before
        elif self._is_label_after(slot):
            left, alignment = x + after - width, Alignment.START
        else:
            left, alignment = x - before, Alignment.END
        for index, line in enumerate(self.lines[slot]):
            yield Lettering(line, left + alignment.value * width, top + (index + 0.5) * LINE_HEIGHT, alignment)


def _lines_of(slot: Slot) -> list[str]:
    symbol = slot.node.symbol if slot.node else ""
    return in_lines(slot.label) + in_lines(f"({symbol})" if symbol and slot.label else symbol)


def _joined_by(slot: Slot) -> set[Node]:
    return {slot.node} if slot.node else {slot.later[0].arrow.source, slot.later[0].arrow.target}


def _stack_depth(slot: Slot) -> int:
    """A family of states is a stack of boxes."""
    return STACK_SHIFT * (BOXES_IN_A_STACK - 1) if slot.node and slot.node.kinds else 0


def _ports(slot: Slot, straight: set[Link]) -> Iterator[tuple[tuple[Link, Slot], float]]:
    """How far from its middle each link meets a slot. Arms that run the same way merge before their dot."""
    for side in (slot.earlier, slot.later):
        links = sorted(side, key=lambda link: link.other_end(slot).place)
        do_merge = slot.shape is Shape.DOT and len({link.runs_back for link in links}) == 1
        centre = next((index for index, link in enumerate(links) if link in straight), (len(links) - 1) / 2)
        for index, link in enumerate(links):
            yield (link, slot), 0.0 if do_merge else GAP * (index - centre)


def _ring(x: float, y: float, half_width: float, half_height: float, bump_depth: float) -> tuple[Point, ...]:
    points = []
    for step in range(POINTS_IN_A_RING):
        angle = math.tau * step / POINTS_IN_A_RING
        reach = 1 - bump_depth * (1 - abs(math.cos(angle * CLOUD_BUMPS / 2)))
        points.append((x + reach * half_width * math.cos(angle), y + reach * half_height * math.sin(angle)))
    return tuple(points)


def _arrowhead(behind: Point, tip: Point) -> Outline:
    distance = math.dist(behind, tip)
    dx, dy = (tip[0] - behind[0]) / distance, (tip[1] - behind[1]) / distance
    x, y = tip[0] - HEAD_LENGTH * dx, tip[1] - HEAD_LENGTH * dy
    wings = ((x + side * dy, y - side * dx) for side in (HEAD_HALF_WIDTH, -HEAD_HALF_WIDTH))
    return Outline(Shape.ARROWHEAD, ((tip[0] - dx, tip[1] - dy), *wings))
