"""A spreadsheet's everyday functions, written in the few that the engine has.

So switches are located in them, and derivatives taken, with no further code. Each tree remembers the call that it was
made from, and is shown as that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

from reportgen.formula.excel_limits import ARGUMENTS
from reportgen.formula.functions import FUNCTIONS
from reportgen.formula.tree import NEGATE, ONE, ZERO, Call, Node, Number, arguments, call, calls, total, walk

# Relative. A sheet rounds the 15 digits that it shows, so to it 1.005*100 is 100.5, and not the float just below.
_BELOW_15_DIGITS = 9e-16
_A_HAIR_MORE, _A_HAIR_LESS = call("+", 1, _BELOW_15_DIGITS), call("-", 1, _BELOW_15_DIGITS)
_NO_ANSWER = call("/", 0, 0)
_PI = call("PI")
_MOST_FOR_A_MEDIAN = 7  # It compares every half of them.
_KEEPING_INFINITY = ("+", "-", "*", NEGATE, "ABS", "SQRT", "LN", "LOG10", "FLOOR", "CEILING")


class Everyday(NamedTuple):
    fewest: int  # Arguments.
    most: int
    tree: Callable[..., Node]


def lowered(function: str, *args: Node) -> Node:
    tree = EVERYDAY[function].tree(*args)
    return Call(tree.function, tree.args, typed=Call(function, args)) if isinstance(tree, Call) else tree


def typed_call(node: Node) -> Call | None:
    """The everyday call that `node` was made from, unless a rewriting has since changed what it means."""
    typed = node.typed if isinstance(node, Call) else None
    return typed if typed and lowered(typed.function, *typed.args) == node else None


def as_typed(tree: Node, only: Sequence[str] | None = None) -> Node:
    """With its everyday calls put back, or `only` those of some functions. It is for writing, not for evaluating."""
    if not any(node.typed for node in calls(tree)):
        return tree
    done: dict[Node, Node] = {}
    for node in walk(tree):
        typed = typed_call(node)
        source = typed if typed and (only is None or typed.function in only) else node
        if isinstance(source, Call):
            done[node] = Call(source.function, tuple(done.get(arg, arg) for arg in source.args))
        else:
            done[node] = node
    return done[tree]


def is_everyday(function: str, count: int) -> bool:
    """FLOOR is one with two arguments, and the engine's own with one."""
    return function in EVERYDAY and not (function in FUNCTIONS and count <= FUNCTIONS[function].most)


def _literal(node: Node) -> float | None:
    if (negated := arguments(node, NEGATE)) and isinstance(negated[0], Number):
        return -negated[0].value
    return node.value if isinstance(node, Number) else None


# Rounding.


def _nearest(x: Node) -> Node:
    """The hair also takes a half away from zero, on either side."""
    return call("FLOOR", call("*", x, _A_HAIR_MORE) + 0.5)


def _downwards(x: Node) -> Node:
    return call("FLOOR", x + call("ABS", x) * _BELOW_15_DIGITS)


def _upwards(x: Node) -> Node:
    return call("-", 0, lowered("INT", -x))


def _with_sign_of(x: Node, size: Node) -> Node:
    return call("IF", call("<", x, 0), call("-", 0, size), size)  # Unlike -0, 0 - 0 is shown with no sign.


def _towards_zero(x: Node) -> Node:
    return _with_sign_of(x, call("FLOOR", call("ABS", x) * _A_HAIR_MORE))


def _away_from_zero(x: Node) -> Node:
    return _with_sign_of(x, call("CEILING", call("ABS", x) * _A_HAIR_LESS))


def _to_decimals(whole: Callable[[Node], Node], x: Node, decimals: Node = ZERO) -> Node:
    """Only whole powers of ten are used: they are exact, and 0.01 is not."""
    count = _literal(decimals)
    if count is None:
        places = _towards_zero(decimals)
        finer, coarser = call("^", 10, call("MAX", places, 0)), call("^", 10, call("MAX", -places, 0))
        return whole(x * finer / coarser) * coarser / finer
    scale = call("^", 10, abs(int(count))) if int(count) else ONE
    return whole(x * scale) / scale if count > 0 else whole(x / scale) * scale


def _multiple(whole: Callable[[Node], Node], x: Node, step: Node) -> Node:
    return call("*", whole(call("/", x, step)), step)


def _zero_for_no_step(step: Node, multiple: Node) -> Node:
    return multiple if _literal(step) else call("IF", call("=", step, 0), 0, multiple)


def _unless_step_points_away(x: Node, step: Node, multiple: Node) -> Node:
    if (_literal(step) or 0) > 0:
        return multiple
    return call("IF", call("AND", call(">", x, 0), call("<", step, 0)), _NO_ANSWER, multiple)


def _floor(x: Node, step: Node) -> Node:
    return _unless_step_points_away(x, step, _multiple(partial(lowered, "INT"), x, step))


def _ceiling(x: Node, step: Node) -> Node:
    return _unless_step_points_away(x, step, _zero_for_no_step(step, _multiple(_upwards, x, step)))


def _floor_math(x: Node, step: Node = ONE) -> Node:
    return _zero_for_no_step(step, _multiple(partial(lowered, "INT"), x, call("ABS", step)))


def _ceiling_math(x: Node, step: Node = ONE) -> Node:
    return _zero_for_no_step(step, _multiple(_upwards, x, call("ABS", step)))


def _mround(x: Node, step: Node) -> Node:
    """Excel refuses opposite signs. Half a step is let pass, so that a state may fall to 0 within its error."""
    count = lowered("ROUND", call("/", x, step), ZERO)
    return _zero_for_no_step(step, call("IF", call("<", count, 0), _NO_ANSWER, call("*", count, step)))


def _even(x: Node) -> Node:
    return call("*", 2, lowered("ROUNDUP", call("/", x, 2), ZERO))


def _odd(x: Node) -> Node:
    return _with_sign_of(x, _even(call("ABS", x) + 1) - 1)


def _is_odd(x: Node) -> Node:
    return call(">", call("MOD", lowered("ROUNDDOWN", x, ZERO), 2), 0.5)


# Choices.


def _first_that_holds(cases: Sequence[tuple[Node, Node]], otherwise: Node = _NO_ANSWER) -> Node:
    tree = otherwise
    for test, value in reversed(cases):
        tree = call("IF", test, value, tree)
    return tree


def _ifs(*args: Node) -> Node:
    return _first_that_holds(list(zip(args[::2], args[1::2], strict=True)))


def _switch(x: Node, *args: Node) -> Node:
    cases = [(call("=", x, match), value) for match, value in zip(args[::2], args[1::2], strict=False)]
    return _first_that_holds(cases, args[-1] if len(args) % 2 else _NO_ANSWER)


def _choose(index: Node, *values: Node) -> Node:
    """A fraction of an index is dropped."""
    position = call("*", index, _A_HAIR_MORE)
    return _first_that_holds([(call("<", position, end), value) for end, value in enumerate([_NO_ANSWER, *values], 1)])


def _xor(*tests: Node) -> Node:
    def differ(one: Node, other: Node) -> Node:
        return call("IF", one, call("NOT", other), call("OR", other, 0))

    return call("OR", reduce(differ, tests), 0)


def _has_answer(tree: Node) -> Node:
    """To a sheet 1/0 is an error, and so is all that reads it. To us it is infinite, and MIN(1, 1/0) would hide it."""
    needs: dict[Node, list[Node]] = {}  # For each node, tests that no error is hidden inside it.
    for node in walk(tree):
        if not isinstance(node, Call) or node.function not in FUNCTIONS or node.function == "ISNUMBER":
            needs[node] = []
        elif node.function == "IF":
            test, yes, no = node.args
            needs[node] = needs[test] + _is_finite(test)
            if needs[yes] or needs[no]:
                chosen = call("IF", test, _all_of(needs[yes]), _all_of(needs[no]))
                needs[node] = [call("IF", _all_of(needs[node]), chosen, 0)]
        else:
            may_hide = node.args[1:] if node.function == "/" else node.args
            own = [] if node.function in _KEEPING_INFINITY else [test for arg in may_hide for test in _is_finite(arg)]
            needs[node] = list(dict.fromkeys([*(test for arg in node.args for test in needs[arg]), *own]))
    return _all_of([call("ISNUMBER", tree), *needs[tree]])


def _is_finite(node: Node) -> list[Node]:
    return [] if isinstance(node, Number) else [call("ISNUMBER", node)]


def _all_of(tests: Sequence[Node]) -> Node:
    if len(tests) > 1:
        return call("AND", *tests)
    return tests[0] if tests else ONE


# Several numbers.


def _sum(*terms: Node) -> Node:
    added = total(terms)
    return call("+", added, 0) if any(added is term for term in terms) else added  # A call of its own, to remember.


def _product(*factors: Node) -> Node:
    return reduce(partial(call, "*"), factors[1:] or [ONE], factors[0])


def _median(*values: Node) -> Node:
    def greatest(rank: int) -> Node:
        return call("MAX", *(call("MIN", *some) if rank > 1 else some[0] for some in combinations(values, rank)))

    half, is_odd = divmod(len(values), 2)
    if len(values) == 2:
        return lowered("AVERAGE", *values)
    return greatest(half + 1) if is_odd else (greatest(half) + greatest(half + 1)) / 2


def _atan2(x: Node, y: Node) -> Node:
    """In a sheet's order of arguments."""
    angle = call("ATAN", call("/", y, x))
    quarter = call("/", y, call("ABS", y)) * _PI / 2
    return _first_that_holds(
        [(call(">", x, 0), angle), (call("<", x, 0), angle + call("IF", call("<", y, 0), -_PI, _PI))], quarter
    )


def _normal_quantile(share: Node, mean: Node, sd: Node) -> Node:
    return call("IF", call(">", sd, 0), mean + sd * call("NORMSINV", share), _NO_ANSWER)


EVERYDAY = {
    "ROUND": Everyday(1, 2, partial(_to_decimals, _nearest)),
    "ROUNDUP": Everyday(1, 2, partial(_to_decimals, _away_from_zero)),
    "ROUNDDOWN": Everyday(1, 2, partial(_to_decimals, _towards_zero)),
    "TRUNC": Everyday(1, 2, partial(_to_decimals, _towards_zero)),
    "INT": Everyday(1, 1, _downwards),
    "FLOOR": Everyday(1, 2, _floor),
    "CEILING": Everyday(1, 2, _ceiling),
    "FLOOR.MATH": Everyday(1, 2, _floor_math),
    "CEILING.MATH": Everyday(1, 2, _ceiling_math),
    "MROUND": Everyday(2, 2, _mround),
    "QUOTIENT": Everyday(2, 2, lambda x, y: _towards_zero(call("/", x, y))),
    "EVEN": Everyday(1, 1, _even),
    "ODD": Everyday(1, 1, _odd),
    "ISEVEN": Everyday(1, 1, lambda x: call("NOT", _is_odd(x))),
    "ISODD": Everyday(1, 1, _is_odd),
    "IFS": Everyday(2, ARGUMENTS - 1, _ifs),
    "SWITCH": Everyday(3, ARGUMENTS - 1, _switch),
    "CHOOSE": Everyday(2, ARGUMENTS, _choose),
    "XOR": Everyday(1, ARGUMENTS, _xor),
    "TRUE": Everyday(0, 0, lambda: ONE),
    "FALSE": Everyday(0, 0, lambda: ZERO),
    "IFERROR": Everyday(2, 2, lambda x, otherwise: call("IF", _has_answer(x), x, otherwise)),
    "ISERROR": Everyday(1, 1, lambda x: call("NOT", _has_answer(x))),
    "NA": Everyday(0, 0, lambda: _NO_ANSWER),
    "SUM": Everyday(1, ARGUMENTS, _sum),
    "SUMSQ": Everyday(1, ARGUMENTS, lambda *terms: total(term**2 for term in terms)),
    "PRODUCT": Everyday(1, ARGUMENTS, _product),
    "AVERAGE": Everyday(1, ARGUMENTS, lambda *terms: call("/", total(terms), len(terms))),
    "MEDIAN": Everyday(2, _MOST_FOR_A_MEDIAN, _median),
    "POWER": Everyday(2, 2, partial(call, "^")),
    "RADIANS": Everyday(1, 1, lambda x: call("*", x, _PI) / 180),
    "DEGREES": Everyday(1, 1, lambda x: call("*", x, 180) / _PI),
    "ATAN2": Everyday(2, 2, _atan2),
    "NORMINV": Everyday(3, 3, _normal_quantile),
}
