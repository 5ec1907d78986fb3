"""A quantity across one step, as the cubic through its values and slopes at both ends (Hermite's interpolation)."""

from __future__ import annotations

from typing import NamedTuple

from reportgen.formula.tree import ZERO, Node


class Cubic(NamedTuple):
    """Each part is a formula that reads one row. A *share* goes from 0 to 1 across the step."""

    start: Node
    end: Node
    start_slope: Node
    end_slope: Node

    def terms(self, width: Node) -> tuple[Node, Node, Node]:
        """a, b and c of start + a·x + b·x² + c·x³, where x is the share."""
        change = ZERO if self.end == self.start else self.end - self.start
        a = width * self.start_slope
        b = 3 * change - width * (2 * self.start_slope + self.end_slope)
        c = width * (self.start_slope + self.end_slope) - 2 * change
        return a, b, c

    def value(self, width: Node, share: Node) -> Node:
        a, b, c = self.terms(width)
        return self.start + share * (a + share * (b + share * c))

    def gradient(self, width: Node, share: Node) -> Node:
        """Its slope in the share, not in time."""
        a, b, c = self.terms(width)
        return a + share * (2 * b + 3 * share * c)

    def beyond_the_trapezium(self, width: Node) -> Node:
        """The part of its change that the mean of its end slopes does not account for."""
        return self.end - self.start - width * (self.start_slope + self.end_slope) / 2

    def area_to(self, width: Node, share: Node) -> Node:
        a, b, c = self.terms(width)
        return width * share * (self.start + share * (a / 2 + share * (b / 3 + share * c / 4)))

    def area(self, width: Node) -> Node:
        return width * ((self.start + self.end) / 2 + width * (self.start_slope - self.end_slope) / 12)
