"""A tree to a row of boxes, with the brackets that its value needs and no others.

Whatever can be stacked, as a fraction can, also has a form on one line. That serves plain text, exponents, and what
would be too wide to print.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import NamedTuple

from reportgen.formula.everyday import as_typed
from reportgen.formula.file_series import CALLED
from reportgen.formula.subscripts import OVER_GROUPS, starred_in
from reportgen.formula.to_text import TYPED_AS, as_maths
from reportgen.formula.tree import COMPARISONS, NEGATE, ONE, TIME, Call, Name, Node, Number, arguments, call
from reportgen.formula.typeset import boxes
from reportgen.formula.typeset.boxes import Box, Row
from reportgen.formula.typeset.symbols import Symbols, digits_and_exponent
from reportgen.language import Language
from reportgen.text import Text

_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "<>": "≠"}
_FENCES = {"ABS": "||", "FLOOR": "⌊⌋", "CEILING": "⌈⌉"}
_IN_SMALL_LETTERS = ("EXP", "LN", "MIN", "MAX", "SIN", "COS", "TAN", "SINH", "COSH", "TANH")
_FUNCTION_NAMES = {name: name.lower() for name in _IN_SMALL_LETTERS} | TYPED_AS
_FUNCTION_NAMES |= {"ASIN": "arcsin", "ACOS": "arccos", "ATAN": "arctan", "LOG10": "log₁₀", "SQRT": "√"}
_JOINING_WORDS = {"AND": Text(" and "), "OR": Text(" or ")}
_SUPERSCRIPTS = str.maketrans("−0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ALWAYS = (ONE, call("TRUE"))


class Binding(IntEnum):
    """How tightly a piece holds together. One that is looser than its place needs gets brackets."""

    CASES = auto()
    LOGIC = auto()
    COMPARISON = auto()
    SUM = auto()  # Or anything that starts with a minus sign.
    OPEN = auto()  # It ends in a sum over groups, which would take in a factor after it.
    PRODUCT = auto()
    POWER = auto()
    ATOM = auto()


class Piece(NamedTuple):
    row: Row
    binding: Binding

    def at_least(self, binding: Binding) -> Row:
        return self.row if self.binding >= binding else boxes.fenced(self.row)


@dataclass(frozen=True)
class Typesetter:
    symbols: Symbols
    say: Language
    hidden: Mapping[str, Node | str]  # For a name such as PEAK(I), the call that it stands for, or its words.
    is_plain: bool = False
    is_in_exponent: bool = False

    def row(self, tree: Node) -> Row:
        return self._piece(as_typed(tree)).row

    def value(self, tree: Node) -> Row:
        """For the right of an equals sign."""
        piece = self._piece(as_typed(tree))
        return piece.row if piece.binding is Binding.CASES else piece.at_least(Binding.SUM)

    def takes_a_time(self, series: Node) -> bool:
        """As x does in x(t − τ). With t or a formula, that would read as a product."""
        return isinstance(series, Name) and series != TIME and series.name not in self.hidden

    def _stacks(self, box: Box) -> bool:
        return not (self.is_plain or self.is_in_exponent) and box.width <= boxes.WIDEST_BOX

    def _piece(self, node: Node) -> Piece:
        if isinstance(node, Call):
            return self._call(node)
        if isinstance(node, Number):
            return self._number(node)
        if not isinstance(node, Name):  # The rows of a file.
            return Piece((boxes.words(as_maths(node, self.say.decimal_mark)),), Binding.ATOM)
        meaning = self.hidden.get(node.name)
        if isinstance(meaning, Node):
            return self._piece(as_typed(meaning))
        return Piece((boxes.identifier(meaning),) if meaning else self.symbols.of(node.name), Binding.ATOM)

    def _call(self, node: Call) -> Piece:
        function, args = node.function, node.args
        match function:
            case "+" | "-":
                return self._sum(node)
            case "*" | "/":
                return self._product(node)
            case "^":
                return self._power(self._piece(args[0]), args[1])
            case "EXP" if not self.is_plain and "e" not in self.symbols.families:
                return self._power(Piece((boxes.upright("e"),), Binding.ATOM), args[0])
            case "SQRT":
                inside = self._piece(args[0]).row
                stacked = boxes.root(inside)
                return Piece((stacked,) if self._stacks(stacked) else _applied("√", inside), Binding.POWER)
            case "PI" if "π" not in self.symbols.families:
                return Piece((boxes.upright("π"),), Binding.ATOM)
            case "IF" | "IFS":
                return self._cases(node)
            case "AND" | "OR" if len(args) > 1:
                tests = (self._piece(arg).at_least(Binding.COMPARISON) for arg in args)
                return Piece(joined(tests, boxes.words(self.say(_JOINING_WORDS[function]))), Binding.LOGIC)
            case "LAG" if len(args) == 2 and self.takes_a_time(args[0]):
                earlier = self._piece(call("-", TIME, args[1])).row
                return Piece((*self._piece(args[0]).row, *boxes.fenced(earlier)), Binding.ATOM)
            case "AT" if self.takes_a_time(args[0]) and not isinstance(args[1], Call):
                return Piece((*self._piece(args[0]).row, *boxes.fenced(self._piece(args[1]).row)), Binding.ATOM)
        if function == NEGATE:
            return _negated(self._piece(args[0]))
        if function in COMPARISONS:
            sides = (self._piece(arg).at_least(Binding.SUM) for arg in args)
            return Piece(joined(sides, boxes.operator(_SIGNS.get(function, function))), Binding.COMPARISON)
        if function == OVER_GROUPS and len(args) == 1 and starred_in(args[0]):
            return self._over_groups(args[0])
        return self._function(function, args)

    def _function(self, function: str, args: Sequence[Node]) -> Piece:
        if function in CALLED:
            function, args = CALLED[function], args[:1]
        comma = boxes.words(", " if self.say.decimal_mark == "." else "; ")
        inside = joined((self._piece(arg).at_least(Binding.LOGIC) for arg in args), comma)
        has_bars_inside = function == "ABS" and "ABS" in args[0].functions  # |a|b|c| reads in two ways.
        if function in _FENCES and len(args) == 1 and not has_bars_inside:
            return Piece(boxes.fenced(inside, *_FENCES[function]), Binding.ATOM)
        return Piece(_applied(_FUNCTION_NAMES.get(function, function), inside), Binding.ATOM)

    def _number(self, number: Number) -> Piece:
        digits, exponent = digits_and_exponent(number, self.say)
        size = Piece((digits,), Binding.POWER if number.percent else Binding.ATOM)
        if exponent:
            size = self._power(Piece((boxes.number("10"),), Binding.ATOM), Number(exponent))
            if digits.text != "1":
                size = Piece((digits, boxes.mark("×"), *size.row), Binding.PRODUCT)
        return _negated(size) if number.value < 0 else size

    def _sum(self, node: Node) -> Piece:
        first, others = _chain(node, "+", "-")
        row = list(self._piece(first).at_least(Binding.SUM))
        for sign, term in others:
            piece = self._piece(term)
            may_run_on = sign == "+" and piece.row[0] != boxes.MINUS
            row += boxes.operator(_SIGNS.get(sign, sign)), *piece.at_least(Binding.SUM if may_run_on else Binding.OPEN)
        return Piece(tuple(row), Binding.SUM)

    def _product(self, node: Node) -> Piece:
        """a/b*c/d is two fractions side by side, and a minus sign goes before them all."""
        first, others = _chain(node, "*", "/")
        negated = arguments(first, NEGATE)
        parts: list[tuple[list[Piece], list[Piece]]] = [([self._piece(negated[0] if negated else first)], [])]
        for sign, factor in others:
            above, below = parts[-1]
            if sign == "*" and (below or above[-1].binding is Binding.CASES):  # Cases are too tall for a numerator.
                above, below = [], []
                parts.append((above, below))
            (above if sign == "*" else below).append(self._piece(factor))
        product = _multiplied([self._quotient(above, below) for above, below in parts])
        return _negated(product) if negated else product

    def _quotient(self, above: Sequence[Piece], below: Sequence[Piece]) -> Piece:
        top = _multiplied(above)
        if not below:
            return top
        bottom = _multiplied(below)
        if self._stacks(stacked := boxes.fraction(top.row, bottom.row)):
            return Piece((stacked,), Binding.POWER)
        return Piece((*top.at_least(Binding.PRODUCT), boxes.SLASH, *bottom.at_least(Binding.POWER)), Binding.PRODUCT)

    def _power(self, base: Piece, exponent: Node) -> Piece:
        below, above = base.at_least(Binding.ATOM), replace(self, is_in_exponent=True)._piece(exponent)
        if not self.is_plain and (stacked := boxes.raised(below, above.row)).width <= boxes.WIDEST_BOX:
            return Piece((stacked,), Binding.POWER)
        digits = boxes.as_plain(above.row)
        if self.is_plain and set(map(ord, digits)) <= _SUPERSCRIPTS.keys():
            return Piece((*below, boxes.number(digits.translate(_SUPERSCRIPTS))), Binding.POWER)
        return Piece((*below, boxes.mark("^"), *above.at_least(Binding.ATOM)), Binding.POWER)

    def _cases(self, node: Node) -> Piece:
        lines = []
        for test, value in _branches(node):
            when: Row = (boxes.words(self.say(Text(" otherwise"))),)
            if test is not None:
                when = (boxes.words(self.say(Text(" if "))), *self._piece(test).at_least(Binding.LOGIC))
            lines.append((self._piece(value).at_least(Binding.SUM), when))
        if self._stacks(stacked := boxes.cases(lines)):
            return Piece((stacked,), Binding.CASES)
        return Piece(joined((value + when for value, when in lines), boxes.words("; ")), Binding.CASES)

    def _over_groups(self, term: Node) -> Piece:
        piece = self._piece(term)
        if self.is_plain:
            return Piece(_applied("Σ", piece.row), Binding.ATOM)
        indices = dict.fromkeys(index for each in starred_in(term) for index in self.symbols.indices(each))
        return Piece((boxes.sum_sign(", ".join(indices)), *piece.at_least(Binding.OPEN)), Binding.OPEN)


def joined(rows: Iterable[Row], between: Box) -> Row:
    return tuple(box for row in rows for box in (between, *row))[1:]


def _applied(function: str, inside: Row) -> Row:
    return boxes.upright(function)._replace(is_word=True), *boxes.fenced(inside)


def _negated(piece: Piece) -> Piece:
    return Piece((boxes.MINUS, *piece.at_least(Binding.OPEN)), Binding.SUM)


def _chain(node: Node, *signs: str) -> tuple[Node, list[tuple[str, Node]]]:
    """Of a - b + c, the first term, and each other with its sign."""
    others = []
    while isinstance(node, Call) and node.function in signs:
        others.append((node.function, node.args[1]))
        node = node.args[0]
    return node, others[::-1]


def _multiplied(factors: Sequence[Piece]) -> Piece:
    if len(factors) == 1:
        return factors[0]
    *others, last = factors
    rows = [*(factor.at_least(Binding.PRODUCT) for factor in others), last.at_least(Binding.OPEN)]
    sign = boxes.UNSEEN_TIMES if _reads_without_dots(rows) else boxes.DOT
    return Piece(joined(rows, sign), Binding.OPEN if last.binding is Binding.OPEN else Binding.PRODUCT)


def _reads_without_dots(factors: Sequence[Row]) -> bool:
    """β S I does. Words and digits would run together, 2 ½ is two and a half, and k (t − 1) looks like a lag."""
    if any(box.is_word or box in (boxes.SLASH, boxes.DOT) for row in factors for box in row):
        return False
    if any(row[0].starts_with_digit or _is_bracket_with_time(row) for row in factors[1:]):
        return False
    has_mixed_number = factors[0][0].starts_with_digit and factors[1][0].is_tall
    return not has_mixed_number and not any(row[-1].is_tall for row in factors[:-1])


def _is_bracket_with_time(row: Row) -> bool:
    return row[0] == boxes.mark("(") and boxes.identifier("t") in row


def _branches(node: Node) -> list[tuple[Node | None, Node]]:
    """Each test and its value, through any IF in the last place. The test of what holds otherwise is None."""
    found: list[tuple[Node | None, Node]] = []
    while args := arguments(node, "IF"):
        found.append((args[0], args[1]))
        node = args[2]
    pairs = arguments(node, "IFS")
    if not pairs:
        return [*found, (None, node)]
    found += zip(pairs[::2], pairs[1::2], strict=True)
    if len(found) > 1 and found[-1][0] in _ALWAYS:
        found[-1] = None, found[-1][1]
    return found
