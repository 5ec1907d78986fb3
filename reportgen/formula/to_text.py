"""Syntax tree to text: the scenario language, readable maths, and spreadsheet formulas."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum, auto
from typing import NamedTuple

from reportgen.formula import eigenvalue
from reportgen.formula.discontinuities import LOGICAL
from reportgen.formula.everyday import as_typed
from reportgen.formula.excel_limits import number_in_formula
from reportgen.formula.file_series import CALLED, FileRows
from reportgen.formula.subscripts import OVER_GROUPS
from reportgen.formula.tree import COMPARISONS, NEGATE, WINDOW, Call, Name, Node, Number, arguments, call, rewrite, walk

_LOWER_GREEK = (  # In the order of Unicode, which has two sigmas.
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
GREEK = {chr(code): name for code, name in enumerate(_LOWER_GREEK.split(), ord("α"))} | {"µ": "mu", "ϕ": "phi"}
_LARGEST_EXPONENT = 700  # EXP overflows a little above 709.
_DECIMAL_POINT = re.compile(r"\.(?=\d)")  # Not that of FLOOR.MATH.
TYPED_AS = {WINDOW: "TOTAL", OVER_GROUPS: "SUM", eigenvalue.WRITTEN_OUT: eigenvalue.TYPED}
_ALIKE_IN_A_SHEET = {"+", "-", "*", "/", NEGATE}  # Most formulas have only these, and need no rewriting.
_ROUNDINGS = ("ROUND", "ROUNDUP", "ROUNDDOWN")
_LEFT_TO_THE_SHEET = (*_ROUNDINGS, "TRUNC", "INT")  # Not SUM and its like, which would skip a result shown as text.


class _Binding(IntEnum):
    """How tightly a piece of text holds together. One that is looser than its position needs gets brackets."""

    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()
    ATOM = auto()


_OPERATORS = {
    **dict.fromkeys(COMPARISONS, _Binding.COMPARISON),
    **dict.fromkeys("+-", _Binding.SUM),
    **dict.fromkeys("*/", _Binding.PRODUCT),
    "^": _Binding.POWER,
}


class _Piece(NamedTuple):
    text: str
    binding: _Binding

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass(frozen=True)
class _Notation:
    symbols: Mapping[str, str]  # For the operators that are not written as they are named.
    comma: str
    after_minus: _Binding  # The loosest that needs no brackets after a minus sign.


_SPACED = {symbol: f" {symbol} " for symbol in (*COMPARISONS, "+", "-")}
_TYPESET = {"*": "·", "-": " − ", NEGATE: "−", "<=": " ≤ ", ">=": " ≥ ", "<>": " ≠ "}
_SCENARIO = _Notation(_SPACED | {NEGATE: "-"}, ", ", _Binding.POWER)
_MATHS = _Notation(_SPACED | _TYPESET, ", ", _Binding.PRODUCT)
_SHEET = _Notation({NEGATE: "-"}, ",", _Binding.ATOM)  # To a sheet, -x^2 is (-x)^2.


def number_text(number: Number) -> str:
    if number.percent:
        return f"{Decimal(repr(number.value)).scaleb(2).normalize():f}%"
    return repr(number.value).removesuffix(".0")


def as_text(tree: Node) -> str:
    """Text that parses back to the same tree."""
    return _written(as_typed(tree), _SCENARIO, _plain_leaf)


def as_maths(tree: Node, decimal_mark: str = ".") -> str:
    if decimal_mark == ".":
        return _written(as_typed(tree), _MATHS, _plain_leaf)

    def leaf(node: Name | Number) -> str:
        """A hidden name may be the text of a call."""
        return _DECIMAL_POINT.sub(decimal_mark, _plain_leaf(node).replace(", ", "; "))

    return _written(as_typed(tree), replace(_MATHS, comma="; "), leaf)


def as_sheet(tree: Node, reference: Callable[[str], str]) -> str:
    """A formula in the functions of Excel 2007, without the `=`. `reference` gives each name's cell or defined name."""

    def leaf(node: Name | Number) -> str:
        return reference(node.name) if isinstance(node, Name) else number_in_formula(node.value)

    native = as_typed(without_overflow(tree), only=_LEFT_TO_THE_SHEET)
    if not native.functions <= _ALIKE_IN_A_SHEET:
        native = _as_number(rewrite(native, _in_sheet_terms))
    return _written(native, _SHEET, leaf)


def _plain_leaf(node: Name | Number) -> str:
    return node.name if isinstance(node, Name) else number_text(node)


def _written(tree: Node, notation: _Notation, leaf: Callable[[Name | Number], str]) -> str:
    pieces: dict[Node, _Piece] = {}
    for node in walk(tree):
        if isinstance(node, Call):
            pieces[node] = _written_call(node.function, [pieces[arg] for arg in node.args], notation)
        elif isinstance(node, Name | Number):
            is_negative = isinstance(node, Number) and node.value < 0
            pieces[node] = _Piece(leaf(node), _Binding.SIGN if is_negative else _Binding.ATOM)
        elif isinstance(node, FileRows):
            pieces[node] = _Piece(notation.comma.join(node.typed_names), _Binding.ATOM)
    return pieces[tree].text


def _written_call(function: str, args: list[_Piece], notation: _Notation) -> _Piece:
    """Brackets keep the tree's own grouping, since a + (b + c) rounds differently from a + b + c."""
    symbol = notation.symbols.get(function, function)
    if function == NEGATE:
        return _Piece(symbol + args[0].at_least(notation.after_minus), _Binding.SIGN)
    if function in CALLED:
        return _Piece(f"{CALLED[function]}({args[0].text})", _Binding.ATOM)
    if function not in _OPERATORS:
        name = TYPED_AS.get(function, function)
        return _Piece(f"{name}({notation.comma.join(arg.text for arg in args)})", _Binding.ATOM)
    left, right = args
    binding = _OPERATORS[function]
    tighter = binding + 1
    groups_to_the_left = binding in (_Binding.SUM, _Binding.PRODUCT)
    left_text = left.at_least(binding if groups_to_the_left else tighter)
    right_text = right.at_least(_Binding.ATOM if right.binding is _Binding.SIGN else tighter)  # a*(-b)
    return _Piece(left_text + symbol + right_text, binding)


def without_overflow(tree: Node) -> Node:
    """A steep 1/(1 + EXP(x)) is 0 to numpy, where a sheet's EXP would overflow."""

    def capped(term: Node) -> Node:
        exponent = arguments(term, "EXP")
        return call("EXP", call("MIN", *exponent, _LARGEST_EXPONENT)) if exponent else term

    def with_capped_divisor(node: Node) -> Node:
        quotient = arguments(node, "/")
        terms = arguments(quotient[1], "+") if quotient else ()
        if not any(arguments(term, "EXP") for term in terms):
            return node
        return call("/", quotient[0], call("+", *map(capped, terms)))

    return rewrite(tree, with_capped_divisor) if "EXP" in tree.functions else tree


def _as_number(node: Node) -> Node:
    """To a spreadsheet TRUE is not 1: it compares above every number, and charts skip it."""
    return call("IF", node, 1, 0) if arguments(node, *LOGICAL, "ISNUMBER") else node


def _in_sheet_terms(node: Node) -> Node:
    if not isinstance(node, Call) or node.function in ("AND", "OR", "NOT"):
        return node
    if node.function == "IF":
        test, *branches = node.args
        return call("IF", test, *map(_as_number, branches))
    args = [_as_number(arg) for arg in node.args]
    if node.function in _ROUNDINGS and len(args) == 1:
        return call(node.function, args[0], 0)
    if node.function == "FLOOR":
        return call("INT", args[0])
    if node.function == "CEILING":
        return call(NEGATE, call("INT", call(NEGATE, args[0])))
    if node.function == "^" and not any(isinstance(arg, Number) and arg.value != 0 for arg in args):
        return call("IF", call("=", args[1], 0), 1, call("^", *args))  # 0^0 is an error in Excel.
    return node if tuple(args) == node.args else call(node.function, *args)
