"""A checked model: everything that the analyses need to know of one scenario."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import cached_property

from reportgen.errors import Cell
from reportgen.formula import names
from reportgen.formula.file_series import FileRows, rows_in
from reportgen.formula.functions import DISTRIBUTIONS, RESULTS, SEARCHES
from reportgen.formula.graph import Graph, reached
from reportgen.formula.names import End
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import WINDOW, Call, Name, Node, arguments, call, total
from reportgen.model.charts import ChartRequest
from reportgen.model.description import NO_DESCRIPTION, Description
from reportgen.model.events import Event
from reportgen.model.groups import Groups
from reportgen.model.keys import Key, KeyKind
from reportgen.model.methods import AUTO, Method
from reportgen.model.observed import Observed
from reportgen.model.settings import NO_CALENDAR, Calendar
from reportgen.text import Formatted, Text, Words


class Kind(IntEnum):
    CONSTANT = auto()
    SERIES = auto()  # It changes during a run.
    RESULT = auto()  # It is known only once the run is over.


@dataclass(frozen=True)
class Quantity:
    """A row, or a hidden part of one.

    Each call of a result function, LAG, TOTAL or DATE is a hidden quantity named by its own text, such as `PEAK(I)`.
    Every other tree is therefore plain arithmetic on names.
    """

    name: str
    tree: Node
    kind: Kind
    cell: Cell
    key: Key | None = None  # None for a hidden part.
    shown: bool = False
    own: bool = False  # From the scenario file, not its model.
    description: Description = NO_DESCRIPTION
    request: Call | None = None  # SEEK, FIT, UNIFORM and the like; `tree` is then a value to start from.
    is_date: bool = False  # It is the time that a call of DATE stands for.

    @property
    def measure(self) -> Call | None:
        """The result function that it is a call of."""
        return self.tree if isinstance(self.tree, Call) and self.tree.function in RESULTS else None

    @property
    def reads(self) -> frozenset[str]:
        """The names that its value comes from. A search's goal is not among them: that reads the value."""
        if self.request and self.request.function not in SEARCHES:
            return self.request.names
        return self.tree.names


@dataclass(frozen=True)
class Flow:
    key: Key
    cell: Cell

    @property
    def rate(self) -> Name:
        return Name(self.key.identity)

    def change(self, state: str) -> float:
        """What one event adds to the state."""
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


def final_of(series: str) -> str:
    """The name of a series' last value, which reports give whether or not a row asks for it."""
    return as_text(call("FINAL", Name(series)))


def peak_of(tree: Node) -> str:
    return as_text(call("PEAK", tree))


def peak_time_of(tree: Node) -> str:
    """The name of a peak's time, which is found with every peak so that charts can mark it."""
    return as_text(call("PEAK_TIME", tree))


def part_of_peak(member: str, total: str) -> str:
    """The name of a member's value at the time when its family's total peaks."""
    return as_text(call("AT", Name(member), Name(peak_time_of(Name(total)))))


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    state_info: dict[str, State]
    flows: tuple[Flow, ...]
    quantities: dict[str, Quantity]  # Each after those that it uses, but for a lag of its own past.
    listed: tuple[str, ...]  # Those that are shown, in the order of the rows.
    setting_cells: dict[str, Cell]
    events: tuple[Event, ...] = ()
    method: Method = AUTO
    calendar: Calendar = NO_CALENDAR
    infected: tuple[str, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    observed: tuple[Observed, ...] = ()
    charts: tuple[ChartRequest, ...] = ()  # The model file's own.
    assumptions: Words = ""
    left_out: tuple[str, ...] = ()  # For want of an optional input.
    is_forecast: bool = False  # Then it has the constants `as_of` and `forecast`.
    pace: float = 1.0  # Every rate is multiplied by it. Only a check of how errors grow makes it differ.
    groups: Groups = field(default_factory=Groups)

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.state_info)

    @cached_property
    def counted_states(self) -> tuple[str, ...]:
        """All but those that events alone change. Such a one may be a share or a rate, even under a random method."""
        flowing = {state for flow in self.flows for state in flow.key.states}
        changed = {state for event in self.events for state in event.states}
        return tuple(state for state in self.states if state in flowing or state not in changed)

    @cached_property
    def next_values(self) -> dict[str, Name]:
        """Of the states that have a row such as x(t+1). Their rate is the change in one step."""
        rows = {state: names.next_value(state) for state in self.states}
        return {state: Name(row) for state, row in rows.items() if row in self.quantities}

    @cached_property
    def rates(self) -> tuple[Node, ...]:
        """The derivative of each state."""
        terms: dict[str, list[Node]] = {state: [] for state in self.states}
        for state, info in self.state_info.items():
            if info.has_derivative:
                terms[state].append(Name(names.derivative(state)))
            if state in self.next_values:
                terms[state].append(self.next_values[state] - Name(state))
        for flow in self.flows:
            for state in dict.fromkeys(flow.key.states):
                if change := flow.change(state):
                    size = abs(change) * flow.rate
                    terms[state].append(size if change > 0 else -size)
        return tuple(total(terms[state]) * self.pace for state in self.states)

    @cached_property
    def drivers(self) -> tuple[Node, ...]:
        """All that the states follow: the rates, and what the events read."""
        return (*self.rates, *(tree for event in self.events for tree in event.trees))

    @property
    def event_tests(self) -> list[Node]:
        return [event.trigger for event in self.events if isinstance(event.trigger, Node)]

    @cached_property
    def stepping_rates(self) -> list[Node]:
        """For a fixed step: the rates, or the next value of a state that has one."""
        return [self.next_values.get(state, rate) for state, rate in zip(self.states, self.rates, strict=True)]

    @cached_property
    def lags(self) -> dict[str, tuple[Node, ...]]:
        """The arguments of each call of LAG: what is lagged, and by how long."""
        return {name: args[:2] for name, each in self.quantities.items() if (args := arguments(each.tree, "LAG"))}

    @cached_property
    def windows(self) -> dict[str, tuple[Node, ...]]:
        """The arguments of each TOTAL(x, window): what is added up, and over how long."""
        return {name: args for name, each in self.quantities.items() if (args := arguments(each.tree, WINDOW))}

    @cached_property
    def retrospects(self) -> dict[str, tuple[Node, ...]]:
        """The series that look back, which are the lags and the windows: at what, and how far."""
        return self.lags | self.windows

    @cached_property
    def file_series(self) -> dict[str, FileRows]:
        """The rows of each series that is a call of STEPS or INTERPOLATE."""
        series = (each for each in self.quantities.values() if each.kind is Kind.SERIES)
        return {each.name: rows for each in series for rows in rows_in(each.tree)}

    @property
    def straggler(self) -> Cell | None:
        """A row of the data, far after the rest, from which a forecast starts for want of an as_of."""
        observed = [each for each in self.observed if len(each.times)]
        if not (self.is_forecast and observed) or "as_of" in self.setting_cells:
            return None
        return max(observed, key=lambda each: each.times[-1]).straggler

    def windows_behind(self, series: str) -> list[Node]:
        """The length of each window that a series adds up, however indirectly."""
        used = self.reach([series])
        return [length for name, (_, length) in self.windows.items() if name in used]

    def graph(self) -> Graph:
        """The series. Its leaves are time, states, retrospects, constants and results."""
        series = (each for each in self.quantities.values() if each.kind is Kind.SERIES)
        return Graph({each.name: each.tree for each in series if each.name not in self.retrospects})

    def shown(self, *kinds: Kind) -> list[str]:
        if kinds not in self._shown:
            self._shown[kinds] = [name for name in self.listed if self.quantities[name].kind in kinds]
        return list(self._shown[kinds])

    @cached_property
    def _shown(self) -> dict[tuple[Kind, ...], list[str]]:
        return {}

    @property
    def columns(self) -> list[str]:
        """Of a run's table, after time."""
        return [*self.states, *self.shown(Kind.SERIES)]

    def requests(self, functions: Iterable[str]) -> dict[str, Call]:
        """The inputs whose cell is a call of one of `functions`, such as FIT."""
        wanted = set(functions)
        return {name: request for name, request in self._requests.items() if request.function in wanted}

    @cached_property
    def _requests(self) -> dict[str, Call]:
        return {name: each.request for name, each in self.quantities.items() if each.request}

    @property
    def drifts(self) -> dict[str, Call]:
        return self.requests(["DRIFT"])

    @property
    def beliefs(self) -> dict[str, Call]:
        """The constants that are drawn from a distribution. To a forecast, FIT is one."""
        return self.requests([*DISTRIBUTIONS, "FIT"] if self.is_forecast else DISTRIBUTIONS)

    @property
    def has_uncertain_inputs(self) -> bool:
        return bool(self.is_forecast or self.beliefs or self.drifts)

    def reach(self, used: Iterable[str]) -> set[str]:
        """`used`, and all that they use."""
        return reached(used, lambda name: self.quantities[name].reads if name in self.quantities else frozenset())

    def measure_behind(self, name: str) -> Call | None:
        """The result function that a name stands for, if it is just that."""
        quantity = self.quantities.get(name)
        while quantity and isinstance(quantity.tree, Name):
            quantity = self.quantities.get(quantity.tree.name)
        return quantity.measure if quantity else None

    @cached_property
    def finals(self) -> dict[str, str]:
        """For the name of each column's last value, the column."""
        return {final_of(column): column for column in self.columns}

    @cached_property
    def peak_times(self) -> frozenset[str]:
        """The names of the times of all peaks."""
        peaked = (tree for each in self.quantities.values() for tree in arguments(each.tree, "PEAK", "PEAK_TIME"))
        return frozenset(map(peak_time_of, peaked))

    def state_started_by(self, name: str) -> str | None:
        """The state whose initial value this is."""
        key = self.quantities[name].key if name in self.quantities else None
        return key.name if key and key.kind is KeyKind.INITIAL else None

    def bound_of(self, name: str, end: End) -> str | None:
        """The quantity that bounds `name` at that end. The range of S also holds S(0)."""
        bound = names.bound(self.state_started_by(name) or name, end)
        return bound if bound in self.quantities else None

    def cell_of(self, name: str) -> Cell:
        return self.state_info[name].cell if name in self.state_info else self.quantities[name].cell

    def setting_cell(self, *settings: str) -> Cell:
        """The cell of the first of these settings that is given; failing that, of t_end."""
        return next(self.setting_cells[name] for name in (*settings, "t_end") if name in self.setting_cells)

    def description_of(self, name: str) -> Description:
        known = self.state_info.get(name) or self.quantities.get(name)
        return known.description if known else NO_DESCRIPTION


def out_of_range(name: str, value: float, low: float, high: float) -> tuple[Text, Text]:
    """The cause and the next step."""
    limit = low if value < low else high
    looks_like_a_percentage = limit == 1 and 1 < value <= 100
    hint = Text("For a share, write 20% or 0.2.") if looks_like_a_percentage else Text("Check the value and its sign.")
    if value < low:
        return Text(
            "'{name}' is {value}, below its minimum of {limit}.",
            name=name,
            value=Formatted(value, ".6g"),
            limit=Formatted(limit, ".6g"),
        ), hint
    return Text(
        "'{name}' is {value}, above its maximum of {limit}.",
        name=name,
        value=Formatted(value, ".6g"),
        limit=Formatted(limit, ".6g"),
    ), hint
