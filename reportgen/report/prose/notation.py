"""One model's way of printing its formulas: its symbols, and what its hidden names stand for."""

from __future__ import annotations

from dataclasses import replace

from reportgen.formula import names
from reportgen.formula.everyday import as_typed
from reportgen.formula.to_text import as_maths, as_text
from reportgen.formula.tree import Call, Name, Node, Number, arguments, call, calls, rewrite, substitute
from reportgen.formula.typeset import boxes
from reportgen.formula.typeset.boxes import Row
from reportgen.formula.typeset.setter import Typesetter
from reportgen.formula.typeset.symbols import Symbols
from reportgen.language import Language
from reportgen.model.model import Model, Quantity
from reportgen.report.document.sections import Equation
from reportgen.report.prose.left_sides import Left
from reportgen.text import Text

Printed = dict[tuple[str, Node, str], Equation]  # By left side, formula and meaning.


class Notation:
    def __init__(self, model: Model, say: Language, printed: Printed | None = None) -> None:
        """Scenarios have most equations in common, so they may share what is `printed`."""
        self.model, self.say = model, say
        self._printed = {} if printed is None else printed
        hidden = {name: self._meaning(each) for name, each in model.quantities.items() if _is_a_call(each)}
        starts = {names.at_start(name): name for name in (*model.states, *model.quantities)}
        hidden |= {name: call("AT", Name(starts[name]), Name("t_start")) for name in hidden if name in starts}
        kinds = {member.family: member.kinds for member in model.groups.members.values()}
        self.stacked = Typesetter(Symbols([*model.states, *model.quantities], kinds), say, hidden)
        self.plain = replace(self.stacked, is_plain=True)
        self._lags = {name: tree for name, tree in hidden.items() if isinstance(tree, Call) and tree.function == "LAG"}

    def _meaning(self, hidden: Quantity) -> Node | str:
        calendar = self.model.calendar
        if hidden.is_date and isinstance(hidden.tree, Number) and (moment := calendar.moment_of(hidden.tree.value)):
            return self.say.date(moment)
        if as_text(hidden.tree) == hidden.name:
            return hidden.tree
        return as_maths(Name(hidden.name), self.say.decimal_mark)

    def equation(self, left: Left, tree: Node, meaning: str) -> Equation:
        key = boxes.as_plain(left(self.plain)), tree, meaning
        if key not in self._printed:
            self._printed[key] = self._typeset(left, tree, meaning)
        return self._printed[key]

    def _typeset(self, left: Left, tree: Node, meaning: str) -> Equation:
        tree, pasts = self._with_pasts_apart(tree)

        def row(setter: Typesetter) -> Row:
            asides = (box for series, value in pasts.items() for box in self._past(series, value, setter))
            return *left(setter), *setter.value(tree), *asides

        return Equation(boxes.as_plain(row(self.plain)), meaning, boxes.as_mathml(row(self.stacked)))

    def _with_pasts_apart(self, tree: Node) -> tuple[Node, dict[Node, Node]]:
        """LAG(x, 7, 0) is x(t − 7), and x is said to be 0 before the start. Not so if another lag of x disagrees."""
        tree = substitute(as_typed(tree), self._lags)
        befores: dict[Node, set[tuple[Node, ...]]] = {}
        for lag in calls(tree):
            if lag.function == "LAG" and self.plain.takes_a_time(lag.args[0]):
                befores.setdefault(lag.args[0], set()).add(lag.args[2:])
        pasts = {series: value for series, given in befores.items() if len(given) == 1 for value in next(iter(given))}

        def without_past(node: Node) -> Node:
            args = arguments(node, "LAG")
            return call("LAG", *args[:2]) if args and args[0] in pasts else node

        return rewrite(tree, without_past) if pasts else tree, pasts

    def _past(self, series: Node, value: Node, setter: Typesetter) -> Row:
        opening, closing = boxes.words(self.say(Text(", with "))), boxes.words(self.say(Text(" before the start")))
        return opening, *setter.row(series), boxes.operator("="), *setter.value(value), closing


def with_ending(line: Equation, ending: str) -> Equation:
    mathml = line.mathml and line.mathml + boxes.as_mathml([boxes.words(ending)])
    return Equation(line.maths + ending, line.meaning, mathml)


def _is_a_call(quantity: Quantity) -> bool:
    """Such as PEAK(I), which no row defines."""
    return quantity.key is None and quantity.name.endswith(")") and not quantity.name.endswith("(0)")
