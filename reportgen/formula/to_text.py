"""Syntax tree to text: the scenario language, readable maths, and spreadsheet formulas."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

from reportgen.formula.excel_limits import number_in_formula
from reportgen.formula.tree import COMPARISONS, NEGATE, Call, Name, Node, Number, arguments, call, rewrite, walk

_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_BINDING = {**dict.fromkeys(COMPARISONS, _COMPARISON), "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_SPACED = {symbol: f" {symbol} " for symbol in (*COMPARISONS, "+", "-")}
_MATHS = _SPACED | {"*": "·", "-": " − ", NEGATE: "−", "<=": " ≤ ", ">=": " ≥ ", "<>": " ≠ "}
_LOGICAL = (*COMPARISONS, "AND", "OR", "NOT")
_LOWER_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
GREEK = {chr(ord("α") + place): name for place, name in enumerate(_LOWER_GREEK.split())} | {"µ": "mu", "ϕ": "phi"}


def number_text(number: Number) -> str:
    if number.percent:
        return f"{Decimal(repr(number.value)).scaleb(2).normalize():f}%"
    return repr(number.value).removesuffix(".0")


def _written(
    tree: Node, symbols: dict[str, str], comma: str, leaf: Callable[[Name | Number], str], *, for_sheet: bool = False
) -> str:
    """Brackets keep the tree's own grouping, since a + (b + c) rounds differently from a + b + c."""
    done: dict[Node, tuple[str, int]] = {}

    def part(node: Node, least: int) -> str:
        text, binding = done[node]
        return text if binding >= least else f"({text})"

    for node in walk(tree):
        if isinstance(node, Name | Number):
            done[node] = leaf(node), _SIGN if isinstance(node, Number) and node.value < 0 else _ATOM
        elif isinstance(node, Call) and node.function == NEGATE:
            least = _ATOM if for_sheet else _PRODUCT if symbols is _MATHS else _POWER
            done[node] = symbols.get(NEGATE, "-") + part(node.args[0], least), _SIGN
        elif isinstance(node, Call) and node.function in _BINDING:
            binding = _BINDING[node.function]
            left = part(node.args[0], binding + (binding in (_COMPARISON, _POWER)))
            right = part(node.args[1], _ATOM if done[node.args[1]][1] == _SIGN else binding + 1)
            done[node] = left + symbols.get(node.function, node.function) + right, binding
        elif isinstance(node, Call):
            done[node] = f"{node.function}({comma.join(done[arg][0] for arg in node.args)})", _ATOM
    return done[tree][0]


def _plain(node: Name | Number) -> str:
    return node.name if isinstance(node, Name) else number_text(node)


def as_text(tree: Node) -> str:
    """Text that parses back to the same tree."""
    return _written(tree, _SPACED, ", ", _plain)


def as_maths(tree: Node, decimal_mark: str = ".") -> str:
    text = _written(tree, _MATHS, ", ", _plain)
    return text if decimal_mark == "." else text.replace(", ", "; ").replace(".", decimal_mark)


def as_sheet(tree: Node, reference: Callable[[str], str]) -> str:
    """A formula in the functions of Excel 2007, without the `=`. `reference` gives each name's cell or defined name."""

    def leaf(node: Name | Number) -> str:
        return reference(node.name) if isinstance(node, Name) else number_in_formula(node.value)

    return _written(_as_number(rewrite(without_overflow(tree), _in_sheet_terms)), {}, ",", leaf, for_sheet=True)


def without_overflow(tree: Node) -> Node:
    """A steep 1/(1 + EXP(x)) is 0 to numpy, where a sheet's EXP would overflow."""

    def capped(node: Node) -> Node:
        top, bottom = arguments(node, "/") or (node, None)
        powers = [arguments(term, "EXP") for term in arguments(bottom, "+")]
        if not any(powers):
            return node
        terms = zip(arguments(bottom, "+"), powers, strict=True)
        return call(
            "/", top, call("+", *(call("EXP", call("MIN", *power, 700)) if power else term for term, power in terms))
        )

    return rewrite(tree, capped)


def _as_number(node: Node) -> Node:
    """To a spreadsheet TRUE is not 1: it compares above every number, and charts skip it."""
    return call("IF", node, 1, 0) if arguments(node, *_LOGICAL) else node


def _in_sheet_terms(node: Node) -> Node:
    if not isinstance(node, Call) or node.function in ("AND", "OR", "NOT"):
        return node
    args = [arg if node.function == "IF" and not place else _as_number(arg) for place, arg in enumerate(node.args)]
    if node.function == "FLOOR":
        return call("INT", args[0])
    if node.function == "CEILING":
        return call(NEGATE, call("INT", call(NEGATE, args[0])))
    if node.function == "^" and not any(isinstance(arg, Number) and arg.value for arg in args):
        return call("IF", call("=", args[1], 0), 1, call("^", *args))  # 0^0 is an error in Excel.
    return call(node.function, *args)
