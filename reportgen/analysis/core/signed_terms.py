"""A rate as a sum of terms, each of which adds or takes away."""

from __future__ import annotations

from reportgen.analysis.core.equations import Equations
from reportgen.formula.tree import NEGATE, Call, Name, Node, arguments
from reportgen.model.lags import delays_of

Signed = tuple[int, Node]  # 1 or -1, and a term.

MOST_TERMS = 200  # A product that would multiply out to more is one term.
_SIGNS = {"+": (1, 1), "-": (1, -1), NEGATE: (-1,)}


def signed_terms(equations: Equations, tree: Node) -> list[Signed]:
    """With brackets multiplied out where they hold states, or the lags that rates read."""
    if not equations.reads(tree, [*equations.states, *delays_of(equations.model)]):
        return [(1, tree)]
    node = equations.graph.resolved(tree)
    if not isinstance(node, Call):
        return [(1, node)]
    if node.function in _SIGNS:
        terms = []
        for sign, arg in zip(_SIGNS[node.function], node.args, strict=True):
            terms += [(sign * inner, term) for inner, term in signed_terms(equations, arg)]
        return terms
    if node.function == "/":
        return [(sign, term / node.args[1]) for sign, term in _terms_of_a_factor(equations, node.args[0])]
    return _terms_of_a_product(equations, node) if node.function == "*" else [(1, node)]


def _terms_of_a_product(equations: Equations, product: Call) -> list[Signed]:
    infected = [Name(state) for state in equations.model.infected]
    for net_rate, state in (product.args, product.args[::-1]):  # As in (births - deaths)*I.
        sides = arguments(net_rate, "-")
        if sides and state in infected and not equations.reads(net_rate, equations.states):
            return [(1, sides[0] * state), (-1, sides[1] * state)]
    left, right = (_terms_of_a_factor(equations, factor) for factor in product.args)
    if len(left) * len(right) > MOST_TERMS:
        return [(1, product)]
    return [(left_sign * right_sign, a * b) for left_sign, a in left for right_sign, b in right]


def _terms_of_a_factor(equations: Equations, factor: Node) -> list[Signed]:
    """A pool of susceptibles, such as N - I - R, is kept whole."""
    terms = signed_terms(equations, factor)
    is_pool = len(terms) > 1 and all(sign < 0 for sign, term in terms if equations.reads(term, equations.states))
    return [(1, factor)] if is_pool else terms
