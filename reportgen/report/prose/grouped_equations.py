"""A grouped model's equations as they were typed: each once, with its subscripts."""

from __future__ import annotations

from collections.abc import Mapping

from reportgen.formula import names
from reportgen.formula.tree import ZERO, Name, Node, substitute
from reportgen.model.groups import TypedRow
from reportgen.model.keys import Key, KeyKind
from reportgen.report.document.sections import Equation
from reportgen.report.members import family_label
from reportgen.report.prose.left_sides import Left, of_event, of_flow, of_name, of_next_value, of_rate
from reportgen.report.prose.notation import Notation, with_ending
from reportgen.text import Text


class TypedEquations:
    def __init__(self, notation: Notation) -> None:
        self.notation, self.model, self.say = notation, notation.model, notation.say
        self.groups = self.model.groups
        self.rows = {name: row for row in self.groups.rows.values() for name in row.gives}  # By what each gives.
        self._lines: dict[Key, Equation] = {}  # Every member asks for the same one.

    def line(self, name: str) -> Equation | None:
        """That of the row which gives the quantity, if that has subscripts and a formula."""
        row = self.rows.get(name)
        if row is None or row.tree is None:
            return None
        if row.key not in self._lines:
            self._lines[row.key] = self.notation.equation(self._left(row), row.tree, self.say(row.description.label))
        return self._lines[row.key]

    def trigger(self, row: TypedRow) -> Mapping[str, Node | str]:
        """One with subscripts has a tree only for each member, so it stays as it was typed."""
        if row.key.trigger and "[" in str(row.key.trigger):
            return row.key.trigger.parts
        events = (each for each in self.model.events for change in each.changes if change.value.name in row.gives)
        return next(events).parts_given

    def _left(self, row: TypedRow) -> Left:
        key = row.key
        match key.kind:
            case KeyKind.EVENT:
                return of_event(self.trigger(row), key)
            case KeyKind.FLOW:
                return of_flow(key, key.name if "[" in key.name else key.name and self._for_every_member(row.gives[0]))
            case KeyKind.DERIVATIVE:
                return of_rate(key.name)
            case KeyKind.NEXT:
                return of_next_value(key.name)
        return of_name(key.identity)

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
            if rate != ZERO or not self.model.events:
                lines.append(self.notation.equation(of_rate(subject, is_map=self.model.method.is_map), rate, label))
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
                tree = self.model.quantities[name].tree
                line = self.line(name) or self.notation.equation(of_rate(state), tree, self._label(state))
                if state in flowing:
                    line = with_ending(line, self.say(Text("{equation}, and its flows", equation="")))
                lines.append(line)
        return lines
