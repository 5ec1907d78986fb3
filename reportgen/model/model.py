"""A checked model: everything that the analyses need to know of one scenario."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property

from reportgen.errors import Cell
from reportgen.formula.functions import RESULTS, Array
from reportgen.formula.graph import Graph
from reportgen.formula.tree import Call, Name, Node, arguments, total
from reportgen.model.keys import Key
from reportgen.model.settings import Calendar
from reportgen.scenario.chart_rows import ChartRequest
from reportgen.scenario.sources import Description
from reportgen.text import Words


class Kind(IntEnum):
    CONSTANT = auto()
    SERIES = auto()
    RESULT = auto()


@dataclass(frozen=True)
class Quantity:
    """A row, or a hidden part of one.

    Each call of a result function or of LAG is a hidden quantity named by its own text, such as `PEAK(I)`, and so are
    unnamed rates, bounds and settings. Every other tree is therefore plain arithmetic on names.
    """

    name: str
    tree: Node
    kind: Kind
    cell: Cell
    shown: bool = False
    own: bool = False  # From the scenario file, not its model.
    description: Description = Description()  # noqa: RUF009
    request: Call | None = None  # SEEK, FIT, UNIFORM and the like; `tree` is then a value to start from.

    @property
    def measure(self) -> Call | None:
        return self.tree if isinstance(self.tree, Call) and self.tree.function in RESULTS else None


@dataclass(frozen=True)
class Flow:
    key: Key
    cell: Cell

    @property
    def rate(self) -> Name:
        return Name(self.key.identity)

    def change(self, state: str) -> float:
        return dict(self.key.gives).get(state, 0.0) - dict(self.key.takes).get(state, 0.0)


@dataclass(frozen=True)
class State:
    name: str
    cell: Cell  # Its derivative, or its first flow.
    description: Description
    has_derivative: bool


@dataclass(frozen=True)
class Agreement:
    """Two inputs that the model defines by each other, both given. The hidden constants `sides` must be equal."""

    names: tuple[str, str]
    sides: tuple[str, str]


@dataclass(frozen=True)
class Observed:
    series: str
    times: Array
    values: Array
    cells: tuple[Cell, ...]


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    state_info: dict[str, State]
    flows: tuple[Flow, ...]
    quantities: dict[str, Quantity]  # Each after those that it uses.
    listed: tuple[str, ...]  # Those that are shown, in the order of the rows.
    setting_cells: dict[str, Cell]
    method: str = "auto"
    calendar: Calendar = Calendar()  # noqa: RUF009
    infected: tuple[str, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    observed: tuple[Observed, ...] = ()
    charts: tuple[ChartRequest, ...] = ()  # The model file's own.
    assumptions: Words = ""
    left_out: tuple[str, ...] = ()  # For want of an optional input.

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.state_info)

    @cached_property
    def rates(self) -> tuple[Node, ...]:
        """The derivative of each state."""
        terms: dict[str, list[Node]] = {state: [] for state in self.states}
        for flow in self.flows:
            for state in dict.fromkeys(flow.key.states):
                if change := flow.change(state):
                    terms[state].append(change * flow.rate if change > 0 else -(-change * flow.rate))
        derived = {state: Name(f"d{state}/dt") for state, info in self.state_info.items() if info.has_derivative}
        return tuple(derived.get(state) or total(terms[state]) for state in self.states)

    @cached_property
    def lags(self) -> dict[str, tuple[Node, ...]]:
        return {name: args for name, q in self.quantities.items() if (args := arguments(q.tree, "LAG"))}

    def graph(self) -> Graph:
        """The series. Its leaves are time, states, lags, constants and results."""
        series = (q for q in self.quantities.values() if q.kind is Kind.SERIES and q.name not in self.lags)
        return Graph({quantity.name: quantity.tree for quantity in series})

    def shown(self, *kinds: Kind) -> list[str]:
        if kinds not in self._shown:
            self._shown[kinds] = [name for name in self.listed if self.quantities[name].kind in kinds]
        return list(self._shown[kinds])

    @cached_property
    def _shown(self) -> dict[tuple[Kind, ...], list[str]]:
        return {}

    @property
    def columns(self) -> list[str]:
        return [*self.states, *self.shown(Kind.SERIES)]

    def requests(self, functions: Iterable[str]) -> dict[str, Call]:
        wanted = set(functions)
        return {name: q.request for name, q in self.quantities.items() if q.request and q.request.function in wanted}

    def reach(self, names: Iterable[str]) -> set[str]:
        """`names` and all that they use."""
        found = set(names)
        for quantity in reversed(self.quantities.values()):
            if quantity.name in found:
                found |= (
                    quantity.request
                    if quantity.request and goal_of(quantity.name) not in self.quantities
                    else quantity.tree
                ).names
        return found

    def cell_of(self, name: str) -> Cell:
        return self.state_info[name].cell if name in self.state_info else self.quantities[name].cell

    def setting_cell(self, *names: str) -> Cell:
        """The cell of the first of these settings that is given."""
        return next(self.setting_cells[name] for name in (*names, "t_end") if name in self.setting_cells)

    def description_of(self, name: str) -> Description:
        known = self.state_info.get(name) or self.quantities.get(name)
        return known.description if known else Description()


def goal_of(name: str) -> str:
    """The hidden result that a search drives to zero, or as low as it can."""
    return f"goal of {name}"


def out_of_range(name: str, value: float, low: float, high: float) -> tuple[str, str]:
    """The cause and the next step."""
    side, limit = ("below its minimum", low) if value < low else ("above its maximum", high)
    hint = "For a share, write 20% or 0.2." if limit == 1 and 1 < value <= 100 else "Check the value and its sign."
    return f"'{name}' is {value:.6g}, {side} of {limit:.6g}.", hint
