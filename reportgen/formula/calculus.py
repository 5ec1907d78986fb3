"""Derivatives of trees, and bounds on their rounding error.

Both carry a change from the leaves to the root: that of a call is made from those of its arguments, each times the
call's slope in it. A derivative adds them with their signs. A bound adds their sizes, and the call's own rounding
(running error analysis: Higham, Accuracy and Stability of Numerical Algorithms, 2002, section 3.3).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from reportgen.formula import drift, file_series, past
from reportgen.formula.tree import NEGATE, ONE, ZERO, Call, Name, Node, Number, call, total, walk

Pairs = list[tuple[Node, Node]]  # For each argument that changes: the slope in it, and its change.
_MINUS_ONE = -ONE

# The slope of y = f(x).
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "EXP": lambda x, y: y,
    "LN": lambda x, y: 1 / x,
    "LOG10": lambda x, y: 1 / (x * math.log(10)),
    "SQRT": lambda x, y: 0.5 / y,
    "ABS": lambda x, y: call("SIGN", x),
    "SIN": lambda x, y: call("COS", x),
    "COS": lambda x, y: -call("SIN", x),
    "TAN": lambda x, y: 1 + y**2,
    "ASIN": lambda x, y: 1 / call("SQRT", 1 - x**2),
    "ACOS": lambda x, y: -(1 / call("SQRT", 1 - x**2)),
    "ATAN": lambda x, y: 1 / (1 + x**2),
    "SINH": lambda x, y: call("COSH", x),
    "COSH": lambda x, y: call("SINH", x),
    "TANH": lambda x, y: 1 - y**2,
    "NORMSINV": lambda x, y: math.sqrt(2 * math.pi) * call("EXP", y**2 / 2),
    NEGATE: lambda x, y: -ONE,
}


def _partials(node: Call) -> list[Node]:
    """The slope of `node` in each argument. Functions that only jump have none."""
    if node.function in _SLOPES:
        return [_SLOPES[node.function](node.args[0], node)]
    if node.function == past.RECALL:
        return [ZERO, ZERO, ZERO, call(past.SLOPE, *node.args), call(past.SHARE_OF_NOW, *node.args)]
    if node.function == drift.FACTOR:
        return [ZERO, ZERO, node * call(drift.GROWTH, *node.args)]
    if node.function == file_series.LINE:
        return [ZERO, ZERO, call(file_series.SLOPE, *node.args[:2])]
    if node.function not in ("+", "-", "*", "/", "^", "LOG", "MOD"):
        return []
    left, right = node.args
    match node.function:
        case "+":
            return [ONE, ONE]
        case "-":
            return [ONE, -ONE]
        case "*":
            return [right, left]
        case "/":
            return [1 / right, -(node / right)]
        case "^":
            lowered = Number(right.value - 1) if isinstance(right, Number) else right - 1
            in_exponent = call("IF", call("=", left, 0), 0, node * call("LN", left))  # 0 × LN(0) would be NaN.
            return [right * left**lowered, in_exponent]
        case "LOG":
            return [1 / (left * call("LN", right)), -(node / (right * call("LN", right)))]
        case _:  # MOD
            return [ONE, -call("FLOOR", left / right)]


def _chosen(node: Call, changes: list[Node]) -> Node:
    """The change in whichever argument IF, MIN or MAX picks."""
    if node.function == "IF":
        _, if_true, if_false = changes
        return if_true if if_true == if_false else call("IF", node.args[0], if_true, if_false)
    *earlier, (_, picked) = zip(node.args, changes, strict=True)
    for arg, change in reversed(earlier):  # So that the first wins a tie.
        picked = call("IF", call("=", arg, node), change, picked)
    return picked


def _propagated(tree: Node, seeds: Mapping[str, Node], combine: Callable[[Call, Pairs], Node]) -> Node:
    seeded = {name for name in tree.names if name in seeds}
    done: dict[Node, Node] = {}
    for node in walk(tree, skipping=lambda node: node.names.isdisjoint(seeded)):
        if not isinstance(node, Call):
            done[node] = seeds.get(node.name, ZERO) if isinstance(node, Name) else ZERO
            continue
        changes = [done.get(arg, ZERO) for arg in node.args]
        if all(change == ZERO for change in changes):
            done[node] = ZERO
        elif node.function in ("IF", "MIN", "MAX"):
            done[node] = _chosen(node, changes)
        else:
            pairs = zip(_partials(node), changes, strict=False)  # A jump has no partials.
            done[node] = combine(node, [(slope, change) for slope, change in pairs if change != ZERO])
    return done.get(tree, ZERO)


def derivative(tree: Node, seeds: Mapping[str, Node]) -> Node:
    """The chain rule: `seeds` holds the derivative of each name that has one."""

    def combine(node: Call, pairs: Pairs) -> Node:
        if len(pairs) == 1 and pairs[0][0] is ONE:  # As at every step up a long sum.
            return pairs[0][1]
        return total(-change if slope == _MINUS_ONE else slope * change for slope, change in pairs)

    return _propagated(tree, seeds, combine)


def rounding(tree: Node, seeds: Mapping[str, Node]) -> Node:
    """The rounding error of `tree`, in units of the machine's precision; `seeds` holds that of each name."""

    def combine(node: Call, pairs: Pairs) -> Node:
        carried = total(size if slope in (ONE, _MINUS_ONE) else call("ABS", slope) * size for slope, size in pairs)
        # A product's own rounding is no greater than what it carries; that of 1 + x or EXP(x) can be.
        return carried if not pairs or node.function in ("*", "/", NEGATE) else carried + call("ABS", node)

    return _propagated(tree, seeds, combine)
