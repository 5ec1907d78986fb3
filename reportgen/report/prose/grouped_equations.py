"""A grouped model's equations as they were typed: each once, with its subscripts."""

from __future__ import annotations

from reportgen.formula import names
from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import ZERO, Name, Node, substitute
from reportgen.language import Language
from reportgen.model.groups import TypedRow
from reportgen.model.keys import KeyKind
from reportgen.model.model import Model
from reportgen.report.document.sections import Equation
from reportgen.report.members import family_label
from reportgen.text import Text

TRIGGER_WORDS = {"test": Text("when"), "period": Text("every"), "first": Text("from"), "last": Text("until")}


class TypedEquations:
    def __init__(self, model: Model, say: Language) -> None:
        self.model, self.groups, self.say = model, model.groups, say
        self.rows = {name: row for row in model.groups.rows.values() for name in row.gives}  # By what each gives.

    def line(self, name: str) -> Equation | None:
        """That of the row which gives the quantity, if that has subscripts and a formula."""
        row = self.rows.get(name)
        if row is None or row.tree is None:
            return None
        return Equation(self._left(row) + as_maths(row.tree, self.say.decimal_mark), self.say(row.description.label))

    def _left(self, row: TypedRow) -> str:
        key, arrow = row.key, row.key.arrow.replace("->", "→")
        if key.trigger:
            when = " ".join(f"{self.say(TRIGGER_WORDS[part])} {text}" for part, text in key.trigger.parts.items())
            return f"{when}:  {key.name} ← " if key.name else f"{when}:  {arrow}:  "
        if key.kind is not KeyKind.FLOW:
            return f"{key} = "
        name = key.name if "[" in key.name else key.name and self._for_every_member(row.gives[0])
        return f"{arrow}:  {name} = " if name else f"{arrow}:  "

    def _for_every_member(self, name: str) -> str:
        """S[age], for S[child]."""
        member = self.groups.members.get(name)
        return names.member(member.family, member.kinds) if member else name

    def of_states(self) -> list[Equation]:
        rates = self._rates()
        if rates is None:
            return self._derivative_rows()
        lines = []
        for subject, rate, label in rates:
            change = f"Δ{subject}/Δt" if self.model.method.is_map else names.derivative(subject)
            if rate != ZERO or not self.model.events:
                lines.append(Equation(f"{change} = {as_maths(rate, self.say.decimal_mark)}", label))
        return lines

    def _rates(self) -> list[tuple[str, Node, str]] | None:
        """The subject, derivative and label of each family of states. None unless all its members have the same."""
        found: dict[str, tuple[str, Node, str]] = {}
        for state, rate in zip(self.model.states, self.model.rates, strict=True):
            if state in self.model.next_values:  # Its own row says it.
                continue
            terms = {name: term for name in rate.names if (term := self._term(name, state))}
            if len(terms) < len(rate.names):
                return None
            subject, tree = self._for_every_member(state), substitute(rate, terms)
            if subject not in found:
                found[subject] = subject, tree, self._label(state)
            if found[subject][1] != tree:
                return None
        return list(found.values())

    def _label(self, state: str) -> str:
        if state not in self.groups.members:
            return self.say(self.model.description_of(state).label)
        label = family_label(self.model, state, self.say)
        return "" if label == self.groups.members[state].family else label

    def _term(self, name: str, state: str) -> Node | None:
        """A flow or a derivative, as it reads for any member. None if it belongs to other members than the state's."""
        own, of_state = self.groups.members.get(name), self.groups.members.get(state)
        if (own and (own.kinds, own.members)) != (of_state and (of_state.kinds, of_state.members)):
            return None
        quantity = self.model.quantities[name]
        if quantity.shown:
            return Name(self._for_every_member(name))
        return self.rows[name].tree if name in self.rows else quantity.tree

    def _derivative_rows(self) -> list[Equation]:
        """Where members differ, the flows speak for themselves, and only the rows of derivatives are added."""
        flowing = {state for flow in self.model.flows for state in flow.key.states}
        lines = []
        for state, info in self.model.state_info.items():
            if info.has_derivative and state not in self.model.next_values:
                name = names.derivative(state)
                maths = as_maths(self.model.quantities[name].tree, self.say.decimal_mark)
                line = self.line(name) or Equation(f"{name} = {maths}", self._label(state))
                if state in flowing:
                    line = line._replace(maths=self.say(Text("{equation}, and its flows", equation=line.maths)))
                lines.append(line)
        return lines
