"""Rows to named trees of plain arithmetic.

Each call of a result function, LAG or DATE is taken out as a hidden quantity, named by its own text, so that
`PEAK(I)/N` becomes the name `PEAK(I)` over the name `N`. A request such as SEEK is set aside for the analyses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import datetime, timedelta

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula import drift, names
from reportgen.formula.functions import REQUESTS, RESULTS, SEARCHES
from reportgen.formula.graph import reached
from reportgen.formula.names import End
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import (
    TIME,
    WINDOW,
    ZERO,
    Call,
    Name,
    Node,
    Number,
    arguments,
    call,
    calls,
    rewrite,
    substitute,
)
from reportgen.model.keys import Key
from reportgen.model.settings import DAYS_IN, Calendar
from reportgen.text import Text

START = Name("t_start")
_FIRST_YEAR = 1000  # DATE(27, 1, 15) is a slip, and not a day in antiquity.
_OVER_A_WHOLE_RUN = (*RESULTS, *SEARCHES)


class Definitions:
    def __init__(
        self, states: Collection[str], calendar: Calendar, written: Mapping[str, Node], keys: Mapping[str, Key]
    ) -> None:
        """`written` holds each row's tree as it was typed, and `keys` its key."""
        self._states = states
        self._calendar = calendar
        self._written = {name: _drift_of(name) if arguments(tree, "DRIFT") else tree for name, tree in written.items()}
        self._keys = keys
        self._varying = _varying_names(self._written, states)

        self.trees: dict[str, Node] = {}
        self.cells: dict[str, Cell] = {}
        self.requests: dict[str, Call] = {}
        self.dates: set[str] = set()  # The hidden quantities that are calls of DATE.
        self.start_values: dict[str, str] = {}  # For each hidden value at t_start, its series.

    def add(self, name: str, tree: Node, cell: Cell) -> None:
        self.cells[name] = cell
        if isinstance(tree, Call) and tree.function == "DRIFT":
            self._add_request(name, tree, cell)
            self._hidden(names.paths(name), ZERO, cell)
            self._hidden(names.path_row(name), ZERO, cell)
            tree = _drift_of(name)
        elif isinstance(tree, Call) and tree.function in REQUESTS:
            tree = _value_to_start_from(self._add_request(name, tree, cell))
        self.trees[name] = self._plain(tree, cell)

    def add_at_start(self, name: str, tree: Node, cell: Cell) -> None:
        self.add(name, tree, cell)
        self.trees[name] = self._at_start(self.trees[name], cell)

    def uses(self, name: str) -> frozenset[str]:
        """What must be known before `name` can be."""
        request = self.requests.get(name)
        if request is None:
            return self.trees[name].names
        args = request.args[1:] if request.function in SEARCHES else request.args  # A goal reads what is sought.
        subject = self._keys[name].subject if name in self._keys else name
        bounds = {names.bound(subject, end) for end in End} & self.trees.keys()
        return frozenset(bounds).union(*(arg.names for arg in args))

    def _add_request(self, name: str, request: Call, cell: Cell) -> Call:
        if request.function in SEARCHES:
            self.add(names.goal(name), _goal(request, cell), cell)
        self.requests[name] = call(request.function, *(self._plain(arg, cell) for arg in request.args))
        return self.requests[name]

    def _plain(self, tree: Node, cell: Cell) -> Node:
        return rewrite(tree, lambda node: self._taken_out(node, cell) if isinstance(node, Call) else node)

    def _taken_out(self, node: Call, cell: Cell) -> Node:
        """What stands for a call whose arguments are already plain."""
        if node.function in REQUESTS:
            cause = Text("{function} must fill its cell.", function=node.function)
            raise refusal(cell, cause, Text("Give it a row of its own, and use that row's name here."))
        if node.function == "DATE":
            self.dates.add(as_text(node))
            return self._hidden(as_text(node), Number(self._calendar.time_of(_day(node, cell), cell)), cell)
        if node.function == "DAY_OF_YEAR":
            return self._day_of_year(node.args[0], cell)
        if node.function == "PEAK" and (difference := arguments(node.args[0], "-")):
            series, offset = difference
            if not self._changes(offset):
                # So that PEAK(x - c) shares the search for PEAK(x).
                return call("-", self._taken_out(call("PEAK", series), cell), offset)
        if node.function == "AT" and node.args[1] == START and not self._reads_the_past(node.args[0]):
            return self._at_start(node.args[0], cell)
        if len(arguments(node, "LAG")) > 2 and self._changes(node.args[2]):
            series, delay, before = node.args
            is_young, later = call("LAG", 0, delay, 1), call("LAG", series, delay, 0)
            return self._hidden(as_text(node), self._plain(call("IF", is_young, before, later), cell), cell)
        if node.function in RESULTS or node.function in ("LAG", WINDOW):
            return self._hidden(as_text(node), node, cell)
        return node

    def _changes(self, tree: Node) -> bool:
        return not self._varying.isdisjoint(tree.names) or self._reads_the_past(tree)

    def _day_of_year(self, time: Node, cell: Cell) -> Node:
        """Years are taken to be of one length, so it may be a day off the calendar's."""
        start = self._calendar.start
        if start is None:
            hint = Text("Add a row 'start_date' with the date of t = 0.")
            cause = Text("The time of year is needed, but the scenario has no dates.")
            raise refusal(cell, cause, hint, incomplete=True)
        days_into_the_year = (start - datetime(start.year, 1, 1)) / timedelta(days=1)
        return call("MOD", time * self._calendar.days + days_into_the_year, DAYS_IN["year"]) + 1

    def _hidden(self, name: str, tree: Node, cell: Cell) -> Name:
        self.trees.setdefault(name, tree)
        self.cells.setdefault(name, cell)
        return Name(name)

    def _reads_the_past(self, tree: Node) -> bool:
        hidden = (self.trees.get(name) for name in tree.names - self._written.keys())
        return any(arguments(each, "LAG", WINDOW, "IF") for each in hidden)  # Only a lag is hidden as an IF.

    def _at_start(self, tree: Node, cell: Cell) -> Node:
        """`tree` at t_start. That needs no solving, so it is a constant, and rates may use it."""
        pending = sorted(tree.names)
        while pending:
            series = pending.pop()
            start_value = names.at_start(series)
            if series in self._varying and series in self._written and start_value not in self.start_values:
                self.start_values[start_value] = series
                self.cells[start_value] = cell
                plain = self._plain(_without_a_past(series, self._written), cell)
                self.trees[start_value] = self._in_start_values(plain)
                pending += sorted(plain.names)
        return self._in_start_values(tree)

    def _in_start_values(self, tree: Node) -> Node:
        def start_value(name: str) -> Name:
            if name == "t":
                return START
            return Name(names.initial(name) if name in self._states else names.at_start(name))

        return substitute(tree, {name: start_value(name) for name in tree.names & self._varying})


def _drift_of(name: str) -> Node:
    return call(drift.FACTOR, Name(names.paths(name)), Name(names.path_row(name)), TIME)


def _varying_names(written: Mapping[str, Node], states: Collection[str]) -> set[str]:
    """Time, the states, and the rows that follow them other than through a result."""
    users = defaultdict(list)
    for name, tree in written.items():
        for used in _names_outside_results(tree):
            users[used].append(name)
    varying = set()
    pending = ["t", *states]
    while pending:
        name = pending.pop()
        if name not in varying:
            varying.add(name)
            pending += users[name]
    return varying


def _names_outside_results(tree: Node) -> frozenset[str]:
    if not tree.functions.isdisjoint(_OVER_A_WHOLE_RUN):
        tree = rewrite(tree, lambda node: ZERO if arguments(node, *_OVER_A_WHOLE_RUN) else node)
    # Even a constant's total grows at first, and its lag may begin as something else.
    starts_otherwise = "LAG" in tree.functions and any(len(arguments(node, "LAG")) > 2 for node in calls(tree))
    return tree.names | {"t"} if WINDOW in tree.functions or starts_otherwise else tree.names


def _without_a_past(row: str, written: Mapping[str, Node]) -> Node:
    """At t_start there is no past, so LAG(x, delay) is x, LAG(x, delay, before) is before, and a window is 0."""

    def at_the_start(node: Node) -> Node:
        if arguments(node, WINDOW):
            return ZERO
        match arguments(node, "LAG"):
            case [series, delay, before]:
                is_circular = row in reached(series.names, lambda name: written.get(name, ZERO).names)
                return before if is_circular else call("IF", call(">", delay, 0), before, series)
            case [series, _]:
                return series
        return node

    return rewrite(written[row], at_the_start)


def _goal(search: Call, cell: Cell) -> Node:
    """What the search drives to zero, or as low as it can."""
    target = search.args[0]
    if search.function == "MINIMISE":
        return target
    if search.function == "MAXIMISE":
        return -target
    if sides := arguments(target, "="):
        return call("-", *sides)
    raise refusal(cell, Text("SEEK needs an equation."), Text("Write SEEK(peak_beds = 300, low, high)."))


def _value_to_start_from(request: Call) -> Node:
    """It stands for the request until that is answered."""
    if request.function in SEARCHES or request.function == "UNIFORM":
        *_, low, high = request.args
        return (low + high) / 2
    if request.function == "TRIANGULAR":
        _, likeliest, _ = request.args
        return likeliest
    return request.args[0]  # The guess of a fit, or the centre of a distribution.


def _day(node: Call, cell: Cell) -> datetime:
    parts = [int(arg.value) for arg in node.args if isinstance(arg, Number) and arg.value.is_integer()]
    with suppress(ValueError, OverflowError):
        year, month, day = parts
        if year >= _FIRST_YEAR:
            return datetime(year, month, day)
    cause = Text("{text} is not a date.", text=quoted(as_text(node)))
    raise refusal(cell, cause, Text("Give the year, month and day: DATE(2027, 1, 15)."))
