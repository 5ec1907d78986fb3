"""Formula text to syntax tree, by recursive descent.

    comparison = sum [("<" | "=" | ...) sum]
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | atom {"%"} ["^" signed]
    atom       = number | name | name "(0)" | name "(" [comparison {"," comparison}] ")" | "(" comparison ")"
    name       = word ["[" subscript {"," subscript} "]"]

So -x^2 is -(x^2), and 2^3^2 is 2^(3^2). A spreadsheet reads both the other way, which is what `as_sheet` asks for.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum, auto

from reportgen import limits
from reportgen.errors import quoted, sentences
from reportgen.formula import eigenvalue, everyday, hints, names
from reportgen.formula.function_names import ARGUMENT_COUNTS, function_named, is_borrowed
from reportgen.formula.subscripts import BRACKETS, OVER_GROUPS, reference_in, starred_in
from reportgen.formula.tree import COMPARISONS, NEGATE, WINDOW, Call, Name, Node, Number, walk
from reportgen.text import Text

# Python's \w leaves out the accents and vowel signs that many scripts write as marks of their own.
_ACCENTS, _KANA_MARKS = r"\u0300-\u036f", r"\u3099\u309a"
_SCRIPTS_WITH_MARKS = r"\u0483-\u1dff"  # Whole blocks, from Cyrillic's marks through Hebrew, Arabic and Indic.
_CATALAN_DOT = r"(?<=[lL])·(?=[lL])"  # cèl·lules
NAME = rf"[^\W\d](?:[\w{_ACCENTS}{_SCRIPTS_WITH_MARKS}{_KANA_MARKS}]|{_CATALAN_DOT})*"
_REFERENCE = re.compile(rf"{NAME}(?:{BRACKETS})?(?:\(0\))?")
_DOTTED_FUNCTION = rf"{NAME}(?:\.{NAME})+(?=\s*\()"  # SI.ERROR(
_WORD = rf"{_DOTTED_FUNCTION}|{NAME}(?:{BRACKETS})?"
_SYMBOLS = {  # Other ways to write ours.
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **{"÷": "/", "**": "^", "==": "=", "≤": "<=", "≥": ">=", "≠": "<>", "!=": "<>", ";": ","},
}
_SYMBOL = r"<=|>=|<>|!=|==|\*\*|[-+*/^%(),;<>=−–×·⋅∗÷≤≥≠]"
_EXPONENT = r"(?:[eE][-+−]?[0-9]+)?"
_NUMBERS = {  # By decimal mark. A point is always one; a comma is one only between digits.
    ".": rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}",
    ",": rf"(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+){_EXPONENT}",
}
_TOKENS = {  # Each group is named for a TokenKind.
    mark: re.compile(rf"\s*(?:(?P<number>{number})|(?P<name>{_WORD})|(?P<symbol>{_SYMBOL})|(?P<stray>\S))")
    for mark, number in _NUMBERS.items()
}
_LONGEST_EXPONENT = 8  # Characters. Far past any float, and short of what `int` refuses to read.
_MOST_PARTS = 50_000  # Once everyday functions are written out. Some repeat an argument, so nesting them multiplies.
_OF_SEVERAL = ("AND", "OR", "SUM", "PRODUCT", "AVERAGE")

# For hints only.
_AT_AN_INSTANT = {"PEAK": "MAX", "TROUGH": "MIN", "TOTAL": "SUM", "MEAN": "AVERAGE"}
_SWEEP_WORDS = ("a", "hasta", "fins", "paso", "pas")  # "to" and "step", in Spanish and Catalan.


class FormulaError(Exception):
    def __init__(self, cause: Text, hint: Text) -> None:
        super().__init__(cause, hint)
        self.cause, self.hint = cause, hint


class TokenKind(StrEnum):
    NUMBER = auto()
    NAME = auto()
    SYMBOL = auto()
    STRAY = auto()
    END = auto()


@dataclass(frozen=True)
class Token:
    kind: TokenKind
    text: str


END = Token(TokenKind.END, "")


def is_reference(text: str) -> bool:
    """Whether it is a name as a formula writes one: beta, or S(0)."""
    return bool(_REFERENCE.fullmatch(text))


def tokens_of(text: str, decimal_mark: str = ".") -> list[Token]:
    tokens = []
    for match in _TOKENS[decimal_mark].finditer(text.strip()):
        kind = TokenKind(str(match.lastgroup))
        typed = match[kind]
        if kind is TokenKind.STRAY:
            raise _stray(typed)
        if typed.endswith("]"):
            typed = str(reference_in(typed))
        tokens.append(Token(kind, _SYMBOLS.get(typed, typed)))
    return tokens


def _stray(letter: str) -> FormulaError:
    if letter in "?\ufffd":
        cause = Text(
            "{letter} stands where a letter such as β was probably lost when the file was saved.", letter=quoted(letter)
        )
        return FormulaError(cause, Text("Spell the name out (beta), or save as 'CSV UTF-8'."))
    if letter in "[]":
        hint = Text("Subscripts follow a name with no space, as in S[child]. To group terms, use round brackets.")
        return FormulaError(Text("{letter} has no meaning here in a formula.", letter=quoted(letter)), hint)
    if letter == ":":
        cause = Text("':' has no meaning in a formula.")
        return FormulaError(cause, Text("For a range, list its rows by name: SUM(a, b, c)."))
    if letter in '"“”':
        return FormulaError(Text("A formula cannot hold text."), Text("Use a number, or NA() for no answer."))
    if letter in "'’":
        cause = Text("An apostrophe has no meaning in a formula.")
        return FormulaError(cause, Text("Write decimals with a point or a comma."))
    cause = Text("{letter} has no meaning in a formula.", letter=quoted(letter))
    return FormulaError(cause, Text("Use numbers, names, + - * / ^ and brackets."))


def parse(text: str, decimal_mark: str = ".", states: Collection[str] = (), *, as_sheet: bool = False) -> Node:
    """`states` tells an initial value, total(0), from a call. `as_sheet` takes a spreadsheet's precedence."""
    parser = _Parser(tokens_of(text.strip().removeprefix("="), decimal_mark), states, as_sheet)
    tree = parser.comparison()
    if parser.next != END:
        raise parser.unexpected()
    if isinstance(tree, Call) and any(eigenvalue.TYPED in arg.functions for arg in tree.args):
        cause = Text("EIGENVALUE must fill its cell.")
        raise FormulaError(cause, Text("Give it a row of its own, and use that row's name here."))
    return tree


def number_from(digits: str, *, percent: bool = False) -> Number:
    """Per cent moves the exponent, so that 5.6% is the very float that 0.056 is."""
    mantissa, _, exponent = digits.lower().replace(",", ".").replace("−", "-").partition("e")
    shift = -2 if percent else 0
    value = float(f"{mantissa}e{int(exponent or 0) + shift}") if len(exponent) <= _LONGEST_EXPONENT else math.inf
    if math.isinf(value):
        cause = Text("{text} is too large a number.", text=quoted(digits))
        raise FormulaError(cause, Text("The limit is about 1e308."))
    return Number(value, percent)


class _Parser:
    def __init__(self, tokens: list[Token], states: Collection[str], as_sheet: bool) -> None:
        self.tokens = [*tokens, END]
        self.states = states
        self.as_sheet = as_sheet
        self.position = 0
        self.nesting = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *symbols: str) -> str | None:
        """Move past the next token if it is one of these."""
        token = self.next
        if token.kind is not TokenKind.SYMBOL or token.text not in symbols:
            return None
        self.position += 1
        return token.text

    def unexpected(self) -> FormulaError:
        token = self.next
        if token.text.lower() in _SWEEP_WORDS:
            hint = Text("For a sweep, write 1 to 3 step 1.")
            return FormulaError(Text("An operator is missing before {text}.", text=quoted(token.text)), hint)
        if token == END:
            cause = Text("The formula ends too soon.")
            return FormulaError(cause, Text("Look for a missing value or closing bracket."))
        if token.kind is not TokenKind.SYMBOL or token.text == "(":
            hint = Text("Write * to multiply, and put units in a column headed 'unit'.")
            return FormulaError(Text("An operator is missing before {text}.", text=quoted(token.text)), hint)
        cause = Text("{text} is out of place.", text=quoted(token.text))
        return FormulaError(cause, Text("Check the operators and brackets around it."))

    def build(self, function: str, *args: Node) -> Node:
        is_everyday = everyday.is_everyday(function, len(args))
        node = everyday.lowered(function, *args) if is_everyday else Call(function, args)
        if node.depth > limits.FORMULA_DEPTH or (is_everyday and _parts_in(node) > _MOST_PARTS):
            cause = Text("The formula chains more operations than the limit of {limit}.", limit=limits.FORMULA_DEPTH)
            raise FormulaError(cause, Text("Give parts of it rows of their own."))
        return node

    def comparison(self) -> Node:
        tree = self.sum()
        if symbol := self.take(*COMPARISONS):
            tree = self.build(symbol, tree, self.sum())
        if self.take(*COMPARISONS):
            raise FormulaError(Text("Comparisons cannot be chained."), Text("Write AND(a < t, t < b)."))
        return tree

    def sum(self) -> Node:
        tree = self.product()
        while symbol := self.take("+", "-"):
            tree = self.build(symbol, tree, self.product())
        return tree

    def product(self) -> Node:
        factor = self.sheet_power if self.as_sheet else self.signed
        tree = factor()
        while symbol := self.take("*", "/"):
            tree = self.build(symbol, tree, factor())
        return tree

    def sheet_power(self) -> Node:
        tree = self.signed()
        while self.take("^"):
            tree = self.build("^", tree, self.signed())
        return tree

    def signed(self) -> Node:
        self.nesting += 1
        if self.nesting > limits.NESTING:
            cause = Text("The formula is nested deeper than the limit of {limit} levels.", limit=limits.NESTING)
            raise FormulaError(cause, Text("Give parts of it rows of their own."))
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else self.build(NEGATE, self.signed())
        else:
            tree = self.atom()
            while self.take("%"):
                tree = self.build("/", tree, Number(100.0))
            if not self.as_sheet and self.take("^"):
                tree = self.build("^", tree, self.signed())
        self.nesting -= 1
        return tree

    def atom(self) -> Node:
        token = self.next
        if self.take("("):
            return self.closed(self.comparison())
        if token.kind not in (TokenKind.NUMBER, TokenKind.NAME):
            raise self.unexpected()
        self.position += 1
        if token.kind is TokenKind.NUMBER:
            return number_from(token.text, percent=bool(self.take("%")))
        return self.after_name(token.text) if self.take("(") else Name(token.text)

    def closed(self, tree: Node) -> Node:
        if not self.take(")"):
            raise self.unexpected()
        return tree

    def after_name(self, name: str) -> Node:
        """A call or an initial value, from just inside its opening bracket."""
        function = function_named(name)
        ahead = [token.text for token in self.tokens[self.position : self.position + 2]]
        is_dotted = "." in name.partition("[")[0]
        if ahead == ["0", ")"] and not is_dotted and (name in self.states or not _may_be_called_on_zero(name)):
            self.position += 2
            return Name(names.initial(name))
        if function is None:
            raise _unknown_function(name, has_several_arguments=self.has_several_arguments())
        args = [] if self.next.text == ")" else [self.comparison()]
        while self.take(","):
            args.append(self.comparison())
        if not self.take(")"):
            raise self.unexpected()
        if len(args) == 1 and is_borrowed(name) and (name in self.states or len(name) == 1):
            raise _unknown_function(name, has_several_arguments=False)  # I(t) is a state, and not the Catalan AND.
        _check_arity(function, len(args))
        if function == "SUM" and any(map(starred_in, args)):
            return self.build(OVER_GROUPS, *args)
        return self.build(WINDOW if function == "TOTAL" and len(args) == 2 else function, *args)

    def has_several_arguments(self) -> bool:
        """Whether the bracket that was just opened has a comma of its own."""
        depth = 0
        for token in self.tokens[self.position :]:
            depth += (token.text == "(") - (token.text == ")")
            if depth < 0 or (depth == 0 and token.text == ","):
                break
        return token.text == ","


def _may_be_called_on_zero(name: str) -> bool:
    """EXP(0) and INT(0) are calls. Y(0), sum(0) and power(0) are initial values, even where no states are known."""
    function = function_named(name)
    if function is None or not is_borrowed(name):
        return function is not None
    return name.isupper() and function not in (*_OF_SEVERAL, "NOT") and ARGUMENT_COUNTS[function][0] == 1


def _parts_in(tree: Node) -> int:
    """Counting a part each time that it is used."""
    counts: dict[Node, int] = {}
    for node in walk(tree):
        counts[node] = 1 + sum(counts[arg] for arg in node.args) if isinstance(node, Call) else 1
    return counts[tree]


def _unknown_function(name: str, *, has_several_arguments: bool) -> FormulaError:
    hint = hints.for_unknown_function(name, has_several_arguments=has_several_arguments)
    return FormulaError(Text("{name} is not a function.", name=quoted(name)), hint)


def _check_arity(function: str, count: int) -> None:
    fewest, most = ARGUMENT_COUNTS[function]
    if function == "LOG" and count == 1:
        cause = Text("LOG(x) is base 10 in Excel and base e in Python.")
        raise FormulaError(cause, Text("Write LN(x), LOG10(x) or LOG(x, base)."))
    if function == "FIT" and count == 2:
        cause = Text("FIT takes 1 or 3 arguments, not 2.")
        raise FormulaError(cause, Text("Write FIT(guess) or FIT(guess, low, high)."))
    if function == "IFS" and count % 2:
        cause = Text("IFS takes a value after each test.")
        raise FormulaError(cause, Text("For all other cases, end it with TRUE and a value."))
    if not fewest <= count <= most:
        if fewest != most:
            cause = Text(
                "{function} takes {fewest} to {most} arguments, not {count}.",
                function=function,
                fewest=fewest,
                most=most,
                count=str(count),
            )
        elif most == 1:
            cause = Text("{function} takes 1 argument, not {count}.", function=function, count=str(count))
        else:
            cause = Text(
                "{function} takes {most} arguments, not {count}.", function=function, most=most, count=str(count)
            )
        raise FormulaError(cause, _arity_hint(function, count))


def _arity_hint(function: str, count: int) -> Text:
    separate = Text("Separate arguments with commas, or with ; where numbers have decimal commas.")
    if function == "IF" and count == 2:
        return sentences(Text("Say what it is otherwise too: IF(test, yes, no)."), separate)
    if function == "MEDIAN" and count == 1:
        return Text("It takes a few values. Of one series over time, there is MEAN(x).")
    if function in _AT_AN_INSTANT and count > 1:
        return Text(
            "It reads one series over the whole run. Of several values, write {meant}(a, b).",
            meant=_AT_AN_INSTANT[function],
        )
    return separate
