"""Rows to named trees, with dates, results and lags taken out as hidden quantities."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula.functions import DISTRIBUTIONS, REQUESTS, RESULTS, SEARCHES
from reportgen.formula.names import goal as goal_of
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Name, Node, Number, arguments, call, calls, rewrite, substitute
from reportgen.model.settings import NUMERIC_SETTINGS, Calendar
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import is_sweep, refuse_loose_date

START = Name("t_start")
_FRACTION_HINT = "If a fraction such as 1/8 was meant, write =1/8 or 0.125."


def date_damage(cell: Cell) -> Exception:
    cause = f"{quoted(cell.text)} is a date: a spreadsheet has probably turned a fraction into one."
    return refusal(cell, cause, f"{_FRACTION_HINT} If a date was meant, give a start_date and write DATE(2027, 1, 15).")


def tree_of(entry: Entry, states: Collection[str], known: Collection[str], calendar: Calendar) -> Node:
    cell, text = entry.cell, entry.text
    if is_sweep(entry):
        raise refusal(cell, "A model file cannot hold a sweep.", "Move it to the scenario file.")
    if dates.looks_like_date(text) or (calendar.start and dates.readings(text) and text[0].isdigit()):
        if calendar.start is None:
            raise date_damage(cell)
        day = dates.read_date(Cell(cell.file, cell.row, cell.column, text), entry.date_order)
        return call("DATE", day.year, day.month, day.day) + (day.hour + day.minute / 60) / 24 / calendar.days
    if (month := dates.month_in(text)) and month not in {name.lower() for name in known}:
        raise date_damage(cell)
    refuse_loose_date(entry, text, has_calendar=calendar.start is not None)
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", text):
        raise refusal(cell, f"{quoted(text)} is a time of day.", "Write a plain number, in the model's unit of time.")
    tree = read_formula(cell, entry.dialect, states, entry.part)
    settings = {name: Name(name.lower()) for name in tree.names if name.lower() in NUMERIC_SETTINGS}
    return substitute(tree, {name: meant for name, meant in settings.items() if name != meant.name})


@dataclass
class Definitions:
    states: Collection[str]
    calendar: Calendar
    written: Mapping[str, Node]  # Each row's tree as it was typed.
    trees: dict[str, Node] = field(default_factory=dict)
    cells: dict[str, Cell] = field(default_factory=dict)
    requests: dict[str, Call] = field(default_factory=dict)
    dates: set[str] = field(default_factory=set)  # The hidden quantities that are calls of DATE.
    _varying: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        users: dict[str, list[str]] = {}
        for name, tree in self.written.items():
            for used in _names_outside_results(tree):
                users.setdefault(used, []).append(name)
        pending = ["t", *self.states]
        while pending:
            if (name := pending.pop()) not in self._varying:
                self._varying.add(name)
                pending += users.get(name, [])

    def add(self, name: str, tree: Node, cell: Cell) -> Name:
        self.cells[name] = cell
        if isinstance(tree, Call) and tree.function in REQUESTS:
            tree = self._request(name, tree, cell)
        self.trees[name] = self._plain(tree, cell)
        return Name(name)

    def _hidden(self, name: str, tree: Node, cell: Cell) -> Name:
        self.trees.setdefault(name, tree)
        self.cells.setdefault(name, cell)
        return Name(name)

    def _plain(self, tree: Node, cell: Cell) -> Node:
        def hoist(node: Node) -> Node:
            if not isinstance(node, Call):
                return node
            if node.function in REQUESTS:
                cause = f"{node.function} must fill its cell."
                raise refusal(cell, cause, "Give it a row of its own, and use that row's name here.")
            if node.function == "DATE":
                self.dates.add(as_text(node))
                return self._hidden(as_text(node), Number(self.calendar.time_of(_day(node, cell), cell)), cell)
            sides = arguments(node.args[0], "-") if node.function == "PEAK" else ()
            if sides and self._varying.isdisjoint(sides[1].names) and not self._is_late(sides[1]):
                return call("-", hoist(call("PEAK", sides[0])), sides[1])  # So that it shares the search for PEAK(x).
            if node.function == "AT" and node.args[1] == START and not self._is_late(node.args[0]):
                return self.at_start(node.args[0], cell)
            return self._hidden(as_text(node), node, cell) if node.function in (*RESULTS, "LAG") else node

        return rewrite(tree, hoist)

    def _is_late(self, tree: Node) -> bool:
        return any(arguments(self.trees.get(name), "LAG") for name in tree.names)

    def at_start(self, tree: Node, cell: Cell) -> Node:
        """`tree` at t_start. That needs no solving, so it is a constant, and rates may use it."""
        pending = sorted(tree.names)
        while pending:
            name = pending.pop()
            if name in self._varying and name in self.written and f"{name}(t_start)" not in self.cells:
                self.cells[f"{name}(t_start)"] = cell
                unlagged = rewrite(self.written[name], lambda node: (arguments(node, "LAG") or [node])[0])
                plain = self._plain(unlagged, cell)
                self.trees[f"{name}(t_start)"] = self._started(plain)
                pending += sorted(plain.names)
        return self._started(tree)

    def _started(self, tree: Node) -> Node:
        moving = tree.names & self._varying
        starts = {name: Name(f"{name}(0)" if name in self.states else f"{name}(t_start)") for name in moving}
        return substitute(tree, starts | {"t": START})

    def _request(self, name: str, request: Call, cell: Cell) -> Node:
        """Record the request, and give a value that stands for it until it is answered."""
        args = list(request.args)
        if request.function in SEARCHES:
            sides = arguments(args[0], "=")
            if request.function == "SEEK" and not sides:
                raise refusal(cell, "SEEK needs an equation.", "Write SEEK(peak_beds = 300, low, high).")
            goal = (
                call("-", *sides)
                if request.function == "SEEK"
                else args[0]
                if request.function == "MINIMISE"
                else -args[0]
            )
            self.add(goal_of(name), goal, cell)
        args = [self._plain(arg, cell) for arg in args]
        self.requests[name] = call(request.function, *args)
        if request.function in (*SEARCHES, "UNIFORM"):
            return (args[-2] + args[-1]) / 2
        return args[1] if request.function in DISTRIBUTIONS and len(args) == 3 else args[0]

    def uses(self, name: str) -> frozenset[str]:
        """What must be known before `name` can be."""
        request = self.requests.get(name)
        if request is None:
            return self.trees[name].names
        args = request.args[1:] if request.function in SEARCHES else request.args
        subject = name.removesuffix("(0)")
        bounds = {bound for bound in (f"{subject}(min)", f"{subject}(max)") if bound in self.trees}
        return frozenset(bounds).union(*(arg.names for arg in args))


def _names_outside_results(tree: Node) -> frozenset[str]:
    if not any(node.function in (*RESULTS, *SEARCHES) for node in calls(tree)):
        return tree.names
    return rewrite(tree, lambda node: Number(0.0) if arguments(node, *RESULTS, *SEARCHES) else node).names


def _day(node: Call, cell: Cell) -> datetime:
    parts = [int(arg.value) for arg in node.args if isinstance(arg, Number) and arg.value.is_integer()]
    try:
        year, month, day = parts
        if year > 999:
            return datetime(year, month, day)
    except (ValueError, OverflowError):
        pass
    raise refusal(cell, f"{quoted(as_text(node))} is not a date.", "Give the year, month and day: DATE(2027, 1, 15).")
