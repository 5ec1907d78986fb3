"""Keys: what a row defines. This is the typed form of a name; `scenario/key_grammar.py` reads it from a cell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from enum import Enum, auto
from functools import cached_property

from reportgen.formula import names
from reportgen.formula.names import End

Side = tuple[tuple[str, float], ...]  # Of a flow: states, and how many of each.


class KeyKind(Enum):
    NAME = auto()
    INITIAL = auto()
    DERIVATIVE = auto()
    NEXT = auto()  # x(t+1)
    FLOW = auto()
    BOUND = auto()
    CHART = auto()
    SETTING = auto()
    OBSERVED = auto()
    WHERE = auto()
    NOISE = auto()
    EVENT = auto()
    GROUPS = auto()
    ANSWER = auto()  # Its name is its test, if it has one.
    SHOW = auto()  # Which runs of a sweep matter.


ABOUT_DATA = (KeyKind.OBSERVED, KeyKind.WHERE, KeyKind.NOISE)
FOR_THE_REPORT = (KeyKind.CHART, KeyKind.ANSWER)  # No part of a model. A blank cell does not take the shared one.


@dataclass(frozen=True)
class Trigger:
    """When an event happens: a test, or a period with its first and last times. Each is a formula as it was typed."""

    test: str = ""
    period: str = ""
    first: str = ""
    last: str = ""

    @property
    def parts(self) -> dict[str, str]:
        """Those that are given, by the name of their field."""
        return {part: text for part, text in asdict(self).items() if text}

    def __str__(self) -> str:
        words = {"test": "when", "period": "every", "first": "from", "last": "until"}
        return " ".join(f"{words[part]} {text}" for part, text in self.parts.items())


@dataclass(frozen=True)
class Key:
    kind: KeyKind
    name: str  # The state, the named quantity, the flow's name if it has one, the chart's title, or a heading.
    end: End | None = None  # Of a bound.
    takes: Side = ()
    gives: Side = ()
    trigger: Trigger | None = None  # Of an event, which sets the state `name` or else moves an amount as a flow does.

    @cached_property
    def identity(self) -> str:
        """The name of the quantity that the row defines. Two rows may not share it."""
        match self.kind:
            case KeyKind.INITIAL:
                return names.initial(self.name)
            case KeyKind.DERIVATIVE:
                return names.derivative(self.name)
            case KeyKind.NEXT:
                return names.next_value(self.name)
            case KeyKind.BOUND if self.end:
                return names.bound(self.name, self.end)
            case KeyKind.EVENT:
                return f"{self.trigger}: {self.name or self.arrow}"
            case KeyKind.CHART:
                return f"chart: {self.name}"
            case KeyKind.ANSWER:
                return f"answer: {self.name}".strip()
            case KeyKind.OBSERVED | KeyKind.WHERE | KeyKind.NOISE | KeyKind.GROUPS | KeyKind.SHOW:
                return f"{self.kind.name.lower()}: {self.name}"
        return self.name or self.arrow

    @property
    def subject(self) -> str:
        """The name whose range applies to this row: that of S also holds S(0)."""
        return self.name if self.kind is KeyKind.INITIAL else self.identity

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.takes, self.gives

    @property
    def arrow(self) -> str:
        return f"{_side_text(self.takes)} -> {_side_text(self.gives)}".strip()

    @property
    def route(self) -> tuple[frozenset[tuple[str, float]], ...]:
        """Equal for flows that differ only in their name, or in the order of their terms."""
        return frozenset(self.takes), frozenset(self.gives)

    @property
    def states(self) -> list[str]:
        if self.kind is KeyKind.EVENT and self.name:
            return [self.name]
        if self.kind in (KeyKind.FLOW, KeyKind.EVENT):
            return [state for state, _ in self.takes + self.gives]
        if self.kind in (KeyKind.INITIAL, KeyKind.DERIVATIVE, KeyKind.NEXT):
            return [self.name]
        return []

    def with_trigger(self, rewritten: Callable[[str], str]) -> Key:
        """With each of the formulas in it rewritten."""
        if self.trigger is None:
            return self
        return replace(self, trigger=Trigger(**{part: rewritten(text) for part, text in self.trigger.parts.items()}))

    def renamed(self, new_name: Callable[[str], str]) -> Key:
        def new_side(side: Side) -> Side:
            counts: dict[str, float] = {}
            for state, count in side:  # Two names may become one.
                counts[new_name(state)] = counts.get(new_name(state), 0.0) + count
            return tuple(counts.items())

        name = self.name and new_name(self.name)
        return replace(self, name=name, takes=new_side(self.takes), gives=new_side(self.gives))

    def __str__(self) -> str:
        if self.kind is KeyKind.FLOW and self.name:
            return f"{self.name}: {self.arrow}"
        return self.identity


def _side_text(side: Side) -> str:
    return " + ".join(state if count == 1 else f"{count:g} {state}" for state, count in side)
