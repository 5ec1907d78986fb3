"""A formula as a sum of terms, in which equal terms are spelt alike: -beta*S*I and I*S*beta differ only in sign."""

from __future__ import annotations

from collections import defaultdict

from reportgen.formula.graph import Graph
from reportgen.formula.tree import NEGATE, Call, Name, Node, Number, walk

Product = frozenset[tuple[Node, int]]  # Each factor, and its power.
Terms = dict[Product, float]  # Each product, and its coefficient.

MOST_TERMS = 64  # A product that would multiply out to more is left whole, which is as true.
_NO_FACTORS: Product = frozenset()


def terms_of(graph: Graph, trees: list[Node]) -> list[Terms]:
    """Each tree multiplied out, through the graph's definitions."""
    done: dict[Node, Terms] = {}

    def expand(tree: Node) -> Terms:
        for node in walk(tree):
            if node not in done:
                done[node] = _expanded(node, done)
        return done[tree]

    for name in graph.needed(trees):
        done[Name(name)] = expand(graph.definitions[name])
    return [expand(tree) for tree in trees]


def _expanded(node: Node, done: dict[Node, Terms]) -> Terms:
    if isinstance(node, Number):
        return {_NO_FACTORS: node.value}
    if isinstance(node, Call):
        args = [done[arg] for arg in node.args]
        if node.function == NEGATE:
            return _sum({}, args[0], sign=-1)
        if node.function == "+":
            return _sum(args[0], args[1], sign=1)
        if node.function == "-":
            return _sum(args[0], args[1], sign=-1)
        if node.function == "*" and len(args[0]) * len(args[1]) <= MOST_TERMS:
            return _product(args[0], args[1])
        if node.function == "/":
            return _product(args[0], _whole(node.args[1], power=-1))
    return _whole(node, power=1)


def _whole(node: Node, power: int) -> Terms:
    return {frozenset({(node, power)}): 1.0}


def _sum(left: Terms, right: Terms, sign: int) -> Terms:
    total = defaultdict(float, left)
    for product, coefficient in right.items():
        total[product] += sign * coefficient
    return dict(total)


def _product(left: Terms, right: Terms) -> Terms:
    total: Terms = defaultdict(float)
    for left_factors, left_coefficient in left.items():
        for right_factors, right_coefficient in right.items():
            powers = defaultdict(int, left_factors)
            for factor, power in right_factors:
                powers[factor] += power
            total[frozenset(powers.items())] += left_coefficient * right_coefficient
    return dict(total)
