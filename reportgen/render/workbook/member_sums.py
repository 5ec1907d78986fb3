"""A sum over the members of a group, written over ranges: SUM(F5:U5), and not sixteen terms.

The members of a series stand side by side in the table, and those of a constant one under another in the panel. Where a
term has both, MMULT multiplies the row by the column; SUMPRODUCT round it spares the need for an array formula.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from reportgen.formula.tree import NEGATE, ONE, Call, Name, Node, arguments, call, rewrite

FEWEST_TERMS = 4  # Fewer read better one by one.
_ON_RANGES = ("+", "-", "*", "/", NEGATE)


class Ranged(NamedTuple):
    """The terms of a sum as one formula, with a range wherever they differ."""

    tree: Node
    goes_across: bool = False
    goes_down: bool = False


RangeOf = Callable[[Sequence[str]], Ranged | None]  # For names whose cells follow one another.


def with_ranges(tree: Node, range_of: RangeOf) -> Node:
    sums: dict[Node, Node] = {}
    seen, pending = set(), [tree]
    while pending:  # From the root, since the start of a sum is a sum too.
        node = pending.pop()
        if isinstance(node, Call) and node not in seen and len(node.names) >= FEWEST_TERMS:
            seen.add(node)
            if over_ranges := _sum_of(_terms(node), range_of):
                sums[node] = over_ranges
            else:
                pending += node.args
    return rewrite(tree, lambda node: sums.get(node, node)) if sums else tree


def _terms(node: Node) -> list[Node]:
    sides = arguments(node, "+")
    return [term for side in sides for term in _terms(side)] if sides else [node]


def _factors(node: Node) -> list[tuple[str, Node]]:
    """Each with the operator before it."""
    if isinstance(node, Call) and node.function in ("*", "/"):
        return [*_factors(node.args[0]), (node.function, node.args[1])]
    return [("*", node)]


def _product(factors: Sequence[tuple[str, Ranged]]) -> Node:
    product: Node = ONE
    for operator, factor in factors:
        product = product * factor.tree if operator == "*" else product / factor.tree
    return product


def _sum_of(terms: Sequence[Node], range_of: RangeOf) -> Node | None:
    factored = [_factors(term) for term in terms]
    if len(terms) < FEWEST_TERMS or len({tuple(operator for operator, _ in each) for each in factored}) > 1:
        return None
    factors = []
    for alike in zip(*factored, strict=True):
        ranged = _together([node for _, node in alike], range_of)
        if ranged is None or (ranged.goes_across and ranged.goes_down):
            return None
        factors.append((alike[0][0], ranged))

    goes_across, down = any(each.goes_across for _, each in factors), [each for each in factors if each[1].goes_down]
    if goes_across and down:
        across = [each for each in factors if not each[1].goes_down]
        return call("SUMPRODUCT", call("MMULT", _product(across), _product(down)))
    if goes_across or down:
        return call("SUM" if isinstance(_product(factors), Name) else "SUMPRODUCT", _product(factors))
    return None


def _together(nodes: Sequence[Node], range_of: RangeOf) -> Ranged | None:
    first = nodes[0]
    if all(node == first for node in nodes):
        return Ranged(first)
    names = [node.name for node in nodes if isinstance(node, Name)]
    if len(names) == len(nodes):
        return range_of(names)
    if not isinstance(first, Call) or first.function not in _ON_RANGES:
        return None
    if not all(arguments(node, first.function) for node in nodes):
        return None
    found = [
        _together(alike, range_of) for alike in zip(*(arguments(node, first.function) for node in nodes), strict=True)
    ]
    args = [each for each in found if each]
    if len(args) < len(found):
        return None
    tree = Call(first.function, tuple(each.tree for each in args))
    return Ranged(tree, any(each.goes_across for each in args), any(each.goes_down for each in args))
