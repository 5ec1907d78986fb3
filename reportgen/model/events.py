"""Events: states that change at once, when a test turns true or at regular times."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.errors import Cell
from reportgen.formula.tree import Name, Node
from reportgen.model.keys import Key
from reportgen.text import Words


@dataclass(frozen=True)
class Change:
    """One row of an event. It gives a state a new value, or moves an amount as a flow would."""

    key: Key
    cell: Cell

    @property
    def value(self) -> Name:
        """The new value, or the amount."""
        return Name(self.key.identity)

    @property
    def state_set(self) -> str:
        """Empty for a move."""
        return self.key.name

    def moved(self, state: str) -> float:
        """What a move of 1 adds to the state."""
        return dict(self.key.gives).get(state, 0.0) - dict(self.key.takes).get(state, 0.0)


@dataclass(frozen=True)
class Schedule:
    """The times of an `every` row, as formulas of constants."""

    period: Node
    first: Node
    last: Node | None


@dataclass(frozen=True)
class Event:
    """The rows that share a trigger. They happen together, and all read the values from before."""

    name: str  # Such as 'when ward > 200'.
    cell: Cell  # The key of its first row.
    trigger: Node | Schedule  # A test, or regular times.
    changes: tuple[Change, ...]
    label: Words = ""  # The first that any of its rows has.

    @property
    def trigger_trees(self) -> list[Node]:
        if isinstance(self.trigger, Node):
            return [self.trigger]
        return [tree for tree in (self.trigger.period, self.trigger.first, self.trigger.last) if tree]

    @property
    def parts_given(self) -> dict[str, Node]:
        """The formulas that its key has, by the name of their field in `Trigger`."""
        typed = self.changes[0].key.trigger
        parts = {"test": self.trigger} if isinstance(self.trigger, Node) else vars(self.trigger)
        return {part: parts[part] for part in typed.parts} if typed else {}

    @property
    def trees(self) -> list[Node]:
        """All that it reads."""
        return [*self.trigger_trees, *(change.value for change in self.changes)]

    @property
    def states(self) -> list[str]:
        """Those that it changes."""
        return list(dict.fromkeys(state for change in self.changes for state in change.key.states))

    def new_value(self, state: str) -> Node:
        """The state just after, as a formula of the values just before."""
        value: Node = Name(state)
        for change in self.changes:
            if change.state_set == state:
                return change.value
            if moved := change.moved(state):
                amount = abs(moved) * change.value
                value = value + amount if moved > 0 else value - amount
        return value
