"""Merged rows to a checked model."""

from __future__ import annotations

import difflib
import graphlib
import math
import re
from collections.abc import Iterable
from dataclasses import replace

from reportgen import limits
from reportgen.errors import Cell, Problems, ScenarioError, problems_of, quoted, refusal
from reportgen.formula.functions import SEARCHES
from reportgen.formula.names import goal as goal_of
from reportgen.formula.tree import ONE, ZERO, Name, Node, Number, arguments, calls
from reportgen.model.description import Description
from reportgen.model.keys import KeyKind
from reportgen.model.methods import AUTO, METHODS
from reportgen.model.model import Agreement, Flow, Kind, Model, Observed, Quantity, State, out_of_range
from reportgen.model.settings import DAYS_IN, NUMERIC_SETTINGS, TIME_UNITS, Calendar
from reportgen.reading import dates
from reportgen.reading.data_file import read_observations
from reportgen.reading.table import folded
from reportgen.scenario.chart_rows import read_chart
from reportgen.scenario.choices import one_of
from reportgen.scenario.definitions import Definitions, date_damage, tree_of
from reportgen.scenario.inheritance import Merged, spelt_out
from reportgen.scenario.sources import BUILT_IN, Entry, Library, blamed_on
from reportgen.text import Text

_RATES = (KeyKind.FLOW, KeyKind.DERIVATIVE)
_ABOUT_THE_START = re.compile(r"\b(init|inici|start|at first|al principi|comen|comien)|\(0\)|t ?= ?0", re.IGNORECASE)


def assemble(merged: Merged, library: Library, file: str) -> Model:
    assembler = _Assembler(merged, library, file)
    try:
        return assembler.model()
    except ScenarioError as error:
        problems = [
            each if isinstance(each.where, str) else replace(each, where=assembler.visible(each.where))
            for each in problems_of(error)
        ]
        raise ScenarioError(*problems) from None


class _Assembler:
    def __init__(self, merged: Merged, library: Library, file: str) -> None:
        self.merged, self.library, self.file = merged, library, file
        self.problems = Problems()
        self.states = merged.states
        self.entries = {name: entry for name, entry in merged.entries.items() if name not in self.states}
        self.settings = {name: e for name, e in self.entries.items() if e.key.kind is KeyKind.SETTING and e.text}
        self.known = {"t", *self.states, *(name for name, entry in self.entries.items() if not entry.is_text)}
        self.known |= {f"{state}(0)" for state in self.states}
        self.method, self.calendar = AUTO, Calendar()
        self.written: dict[str, Node] = {}
        self.blank = {name for name, e in self.entries.items() if not e.text and e.key.kind is not KeyKind.SETTING}
        self.blank |= {f"{state}(0)" for state in self.states} - set(self.entries)
        self.partners: dict[str, str] = {}

    def model(self) -> Model:
        self.read_settings()
        for name, entry in self.entries.items():
            if entry.text and not entry.is_text:
                with self.problems.gathering():
                    self.written[name] = self.tree(entry)
        self.check_states()
        self.check_names()
        self.check_plain_numbers()
        given_twice = self.settle_pairs()
        definitions = Definitions(self.states, self.calendar, self.written)
        for name, tree in self.written.items():
            with self.problems.gathering():
                definitions.add(name, tree, self.entries[name].cell if name in self.entries else self.origin)
        agreements = tuple(self.agreement(definitions, *pair) for pair in given_twice)
        order = self.order(definitions)
        kinds = self.kinds(definitions, order)
        left_out = self.drop_optional(definitions, order, kinds)
        self.problems.raise_any()
        self.check_kinds(definitions, order, kinds)
        quantities = {name: self.quantity(name, definitions, kinds[name]) for name in order if name not in left_out}
        model = Model(
            name=self.settings["model"].text if "model" in self.settings else "",
            state_info={state: self.state(state) for state in self.states},
            flows=tuple(
                Flow(e.key, self.visible(e.cell))
                for e in self.entries.values()
                if e.key.kind is KeyKind.FLOW and e.text
            ),
            quantities=quantities,
            listed=tuple(name for name in self.entries if name in quantities and quantities[name].shown),
            setting_cells={name: self.visible(entry.cell) for name, entry in self.settings.items()},
            method=self.method,
            calendar=self.calendar,
            agreements=tuple(pair for pair in agreements if left_out.isdisjoint(pair.sides)),
            charts=tuple(read_chart(entry, None) for entry in self.merged.charts),
            left_out=tuple(name for name in self.entries if name in left_out),
        )
        with self.problems.gathering():
            model = replace(model, infected=self.infected(model), assumptions=self.assumptions())
        with self.problems.gathering():
            model = replace(model, observed=self.observed(model))
        self.problems.raise_any()
        return model

    @property
    def origin(self) -> Cell:
        """The cell to blame for what a model file lacks: the one that names the model."""
        own = [entry for entry in self.entries.values() if entry.own]
        named = [entry.cell for entry in own if entry.key.identity == "model"]
        return named[0] if named else own[0].key_cell if own else Cell(self.file, 0, 0, "")

    def visible(self, cell: Cell) -> Cell:
        """Users cannot open a built-in model, so the cell that names it stands for its cells."""
        return self.origin if cell.file.startswith(BUILT_IN) else cell

    def tree(self, entry: Entry) -> Node:
        return tree_of(entry, self.states, self.known, self.calendar)

    def read_settings(self) -> None:
        if entry := self.settings.get("method"):
            with self.problems.gathering():
                self.method = METHODS[one_of(entry.cell, entry.text, METHODS, "method")]
        if entry := self.settings.get("time_unit"):
            self.calendar = Calendar(TIME_UNITS.get(folded(entry.text), entry.text))
        if entry := self.settings.get("start_date"):
            unit = self.calendar.unit or "day"
            if unit not in DAYS_IN:
                cause = f"Dates cannot be counted in {quoted(unit)}."
                self.problems.add(self.settings["time_unit"].cell, cause, f"Choose from {', '.join(DAYS_IN)}.")
            self.calendar = Calendar(unit if unit in DAYS_IN else "day", dates.readings("2000-01-01")[dates.CERTAIN])
            with self.problems.gathering():
                self.calendar = replace(self.calendar, start=dates.read_date(entry.cell, entry.date_order))
        if "t_end" not in self.settings:
            where = self.entries["t_end"].cell if "t_end" in self.entries else self.file
            self.problems.add(where, "'t_end' is not given.", "Add a row 't_end' with the last time.", incomplete=True)
        defaults = {"t_start": ZERO} | ({"dt": ONE} if self.method.is_map else {})
        self.written |= {name: tree for name, tree in defaults.items() if name not in self.settings}
        self.known = (self.known - set(NUMERIC_SETTINGS)) | {
            "t_end",
            *defaults,
            *set(self.settings) & set(NUMERIC_SETTINGS),
        }

    def check_states(self) -> None:
        if len(self.states) > limits.STATES:
            where = next(e.key_cell for e in self.entries.values() if self.states[limits.STATES] in e.key.states)
            raise refusal(where, f"The model has more states than the limit of {limits.STATES}.", "Merge some of them.")
        flows = {s: e for e in self.entries.values() if e.key.kind is KeyKind.FLOW and e.text for s in e.key.states}
        for entry in self.entries.values():
            name = entry.key.name
            if entry.key.kind is KeyKind.DERIVATIVE and entry.text and name in flows:
                cause = (
                    f"'{name}' has both a derivative and the flow '{flows[name].key}' ({flows[name].key_cell.place})."
                )
                self.problems.add(entry.key_cell if entry.own else flows[name].key_cell, cause, "Use one or the other.")
            if entry.key.kind is KeyKind.BOUND and entry.text and name not in self.known:
                self.undefined(name, entry.key_cell)

    def check_names(self) -> None:
        for name, tree in self.written.items():
            for used in sorted(tree.names - self.known):
                self.undefined(used, self.entries[name].cell)
        factors = {arg for node in calls(*self.written.values()) for arg in arguments(node, "*", "/", "^")}
        for name in self.written.keys() & self.entries.keys():
            entry = self.entries[name]
            if dates.looks_like_date(entry.text) and (
                Name(name) in factors or entry.key.kind in (*_RATES, KeyKind.INITIAL)
            ):
                with self.problems.gathering():
                    raise date_damage(entry.cell)

    def check_plain_numbers(self) -> None:
        """Ranges are checked in full later. These are told now, so that they come with the file's other mistakes."""
        numbers = {name: tree.value for name, tree in self.written.items() if isinstance(tree, Number)}
        for name in numbers.keys() & self.entries.keys():
            low, high = (numbers.get(f"{name.removesuffix('(0)')}({end})", numbers[name]) for end in ("min", "max"))
            if not low <= numbers[name] <= high:
                self.problems.add(self.entries[name].cell, *out_of_range(name, numbers[name], low, high))
        if numbers.get("t_end", math.inf) <= numbers.get("t_start", -math.inf):
            hint = f"It must be later than t_start, which is {numbers['t_start']:.6g}."
            self.problems.add(self.entries["t_end"].cell, f"'t_end' is {numbers['t_end']:.6g}.", hint)

    def undefined(self, name: str, cell: Cell) -> None:
        names = sorted(known for known in self.known if not re.search("[ /]|min\\)|max\\)", known))
        close = [known for known in names if spelt_out(known) == spelt_out(name) or known == f"{name[:-1]}(0)"]
        close += ["*".join(name)] * (len(name) > 1 and self.known.issuperset(name))
        close += difflib.get_close_matches(name, names, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Add a row that defines '{name}'."
        special = {"pi": "Write PI().", "π": "Write PI().", "e": "Write EXP(1).", "time": "Time is 't'."}
        hint = "Add a row 'dt'." if name == "dt" else special.get(name.lower(), hint) if not close else hint
        self.problems.add(cell, f"'{name}' is not defined.", hint, incomplete=True)

    def settle_pairs(self) -> list[tuple[str, str, Node]]:
        """Where the model defines two names by each other, one must be given. Returns those given both ways."""
        model_trees: dict[str, Node] = {}
        for name, entry in self.merged.model_entries.items():
            if entry.text and not entry.is_text and name in self.entries:
                try:
                    model_trees[name] = (
                        self.written[name] if self.entries[name].cell == entry.cell else self.tree(entry)
                    )
                except (ScenarioError, KeyError):
                    continue  # Already reported, or replaced and so of no concern.
        both = []
        for a, tree in model_trees.items():
            for b in sorted(tree.names):
                if a < b and b in model_trees and a in model_trees[b].names:
                    given = [self.entries[name].cell != self.merged.model_entries[name].cell for name in (a, b)]
                    if not any(given):
                        self.partners |= {a: b, b: a}
                    elif all(given) and not self.uses(a, b) and not self.uses(b, a) and tree.names <= self.known:
                        both.append((a, b, tree))
        for name in self.partners:
            self.written.pop(name, None)
            self.blank.add(name)
        return both

    def uses(self, user: str, used: str) -> bool:
        found, pending = set(), [user]
        while pending:
            if (name := pending.pop()) not in found and name in self.written:
                pending += self.written[name].names
            found.add(name)
        return used in found

    def agreement(self, definitions: Definitions, a: str, b: str, formula: Node) -> Agreement:
        cell = self.entries[a].cell
        sides = (f"{a} as given", f"{a} from {b}")
        for side, tree in zip(sides, (Name(a), formula), strict=True):
            definitions.add(side, tree, cell)
            definitions.trees[side] = definitions.at_start(definitions.trees[side], cell)
        return Agreement((a, b), sides)

    def order(self, definitions: Definitions) -> list[str]:
        graph = {name: sorted(definitions.uses(name) & definitions.trees.keys()) for name in definitions.trees}
        try:
            return list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            circle = [name.removesuffix("(t_start)") for name in error.args[1][::-1]]
            rows = [name for name in dict.fromkeys(circle) if name in self.entries]
            start = next((name for name in rows if self.entries[name].own), None)
            chain = " → ".join(f"{name} ({self.entries[name].cell.place})" for name in rows[:12])
            cause = (
                f"These are defined by each other in a circle: {chain}." if len(rows) > 1 else f"{chain} uses itself."
            )
            hint = (
                "Give one of them a number." if len(rows) > 1 else "To make it change over time, give it a derivative."
            )
            self.problems.add(self.entries[start].cell if start else self.origin, cause, hint)
            return []

    def kinds(self, definitions: Definitions, order: Iterable[str]) -> dict[str, Kind]:
        kinds = dict.fromkeys(["t", *self.states], Kind.SERIES)
        for name in order:
            tree, entry = definitions.trees[name], self.entries.get(name)
            used = {kinds.get(other) for other in tree.names}
            if Quantity(name, tree, Kind.RESULT, definitions.cells[name]).measure:
                kinds[name] = Kind.RESULT
            elif Kind.SERIES in used or arguments(tree, "LAG") or (entry and entry.key.kind in _RATES):
                kinds[name] = Kind.SERIES
            else:
                kinds[name] = Kind.RESULT if Kind.RESULT in used else Kind.CONSTANT
        return kinds

    def drop_optional(self, definitions: Definitions, order: list[str], kinds: dict[str, Kind]) -> set[str]:
        """Refuse the blank inputs that the run needs. Returns the rest, and all that uses them."""
        needed = {f"{state}(0)" for state in self.states} | set(NUMERIC_SETTINGS)
        needed |= {name for name in self.written if kinds.get(name) is Kind.SERIES and name in self.entries}
        needed |= {goal_of(name) for name in definitions.requests} | set(definitions.requests)
        for name in reversed(order):
            if name in needed:
                needed |= definitions.uses(name)
        for name in sorted(self.blank & needed):
            if name <= self.partners.get(name, name) or self.partners[name] not in needed:
                self.missing(name)
        left_out = set(self.blank)
        for name in order:
            if not left_out.isdisjoint(definitions.uses(name)):
                left_out.add(name)
        return left_out

    def missing(self, name: str) -> None:
        entry = self.entries.get(name)
        either = f"'{name}' or '{self.partners[name]}'" if name in self.partners else f"'{name}'"
        alike = [other for other in self.written if other != name and spelt_out(other) == spelt_out(name)]
        aside = f" The file uses '{alike[0]}' as a name of its own, so that does not count." if alike else ""
        if entry and entry.own:
            self.problems.add(entry.cell, f"{either} has no value.", "Fill it in.", incomplete=True)
        else:
            where = self.origin if entry else self.state(name.removesuffix("(0)")).cell
            self.problems.add(where, f"The model needs {either}.{aside}", "Add a row with its value.", incomplete=True)

    def check_kinds(self, definitions: Definitions, order: list[str], kinds: dict[str, Kind]) -> None:
        late: dict[str, str] = {}  # For what is known only after solving: the call that makes it so.
        for name in order:
            tree, cell, entry = definitions.trees[name], definitions.cells[name], self.entries.get(name)
            if source := next((late[used] for used in sorted(tree.names) if used in late), None):
                late[name] = source
            elif kinds[name] is Kind.RESULT or arguments(tree, "LAG"):
                late[name] = name
            kind = entry.key.kind if entry else None
            if kind in _RATES and name in late:
                cause = f"The rate '{name}' depends on {late[name]}, which is known only once the run is over."
                self.problems.add(
                    definitions.cells[late[name]], cause, "Use it only in series and results that no rate depends on."
                )
            must_be_constant = kind in (KeyKind.INITIAL, KeyKind.BOUND, KeyKind.SETTING) or name in definitions.requests
            if must_be_constant and (
                moving := [
                    n for n in sorted(definitions.uses(name)) if kinds.get(n, Kind.CONSTANT) is not Kind.CONSTANT
                ]
            ):
                hint = f"Did you mean '{moving[0]}(0)'?" if moving[0] in self.states else "Use only constants here."
                self.problems.add(cell, f"'{name}' must be a constant, but depends on '{moving[0]}'.", hint)
            if name in definitions.requests and kind not in (KeyKind.NAME, KeyKind.INITIAL):
                cause = f"{definitions.requests[name].function} can give only a constant or an initial value."
                self.problems.add(cell, cause, "Give it a row with a name, and use the name here.")
            for arg in arguments(tree, "AT", "SETTLE_TIME", "LAG")[1:]:
                if any(kinds.get(used) is Kind.SERIES for used in arg.names):
                    self.problems.add(cell, f"The second argument of {name} changes over time.", "Give it one value.")
        for name, request in definitions.requests.items():
            if request.function in SEARCHES and kinds[goal_of(name)] is Kind.SERIES:
                cause = f"{request.function} needs one number for a whole run, not a series."
                self.problems.add(definitions.cells[name], cause, "Use a result such as PEAK(x) or FINAL(x).")
        self.problems.raise_any()

    def quantity(self, name: str, definitions: Definitions, kind: Kind) -> Quantity:
        entry = self.entries.get(name)
        quantity = Quantity(
            name,
            definitions.trees[name],
            kind,
            self.visible(definitions.cells[name]),
            request=definitions.requests.get(name),
            is_date=name in definitions.dates,
        )
        if entry is None:
            return quantity
        shown = entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL) or (
            entry.key.kind is KeyKind.FLOW and bool(entry.key.name)
        )
        return replace(quantity, key=entry.key, shown=shown, own=entry.own, description=entry.description)

    def state(self, name: str) -> State:
        rows = [entry for entry in self.entries.values() if name in entry.key.states]
        rates = [entry for entry in rows if entry.key.kind in _RATES and entry.text]
        derived = bool(rates) and rates[0].key.kind is KeyKind.DERIVATIVE
        initial = self.entries[f"{name}(0)"].description if f"{name}(0)" in self.entries else Description()
        label = initial.label if isinstance(initial.label, Text) or not _ABOUT_THE_START.search(initial.label) else ""
        described = self.merged.entries[name].description if name in self.merged.entries else Description()
        cell = next((entry.cell for entry in rates if entry.own), (rates or rows)[0].cell)
        return State(name, self.visible(cell), described.over(Description(initial.unit, label)), derived)

    def infected(self, model: Model) -> tuple[str, ...]:
        entry = self.settings.get("infected_states")
        if entry is None:
            if number := model.quantities.get("REPRODUCTION_NUMBER()"):
                cause = "REPRODUCTION_NUMBER() needs to know which states are infected."
                raise refusal(number.cell, cause, "Add a row 'infected_states', such as E + I.", incomplete=True)
            return ()
        names = tuple(dict.fromkeys(re.split(r"[\s+,;]+", entry.text.strip("=+ "))))
        for name in names:
            if name not in self.states:
                raise refusal(entry.cell, f"{quoted(name)} is not a state.", f"Choose from {', '.join(self.states)}.")
        return names

    def assumptions(self) -> Text | str:
        entry = self.merged.model_entries.get("description")
        return "" if entry is None else Text(entry.text) if entry.built_in else entry.text

    def observed(self, model: Model) -> tuple[Observed, ...]:
        entry = self.settings.get("data")
        if entry is None:
            for name in model.requests(["FIT"]):
                hint = "Add a row 'data' with the name of a CSV file."
                raise refusal(model.cell_of(name), "FIT has no observations to fit.", hint, incomplete=True)
            return ()
        table = self.library.table(entry)
        try:
            observations = read_observations(table, self.calendar.time_of)
        except ScenarioError as error:
            raise blamed_on(entry.cell, error) from None
        found = []
        for heading, values in observations.columns:
            alike = [name for name in model.columns if spelt_out(name) == spelt_out(heading.text)]
            if heading.text not in alike and len(alike) != 1:
                close = difflib.get_close_matches(heading.text, model.columns, n=1) or model.columns[:8]
                hint = f"Name it after one ({', '.join(close)}), or start its heading with # to skip it."
                if not heading.text.startswith("#"):
                    self.problems.add(
                        heading, f"The column {quoted(heading.text, 30)} is not a series of the model.", hint
                    )
                continue
            filled = values == values
            cells = tuple(cell for cell, kept in zip(observations.time_cells, filled, strict=True) if kept)
            found.append(
                Observed(
                    heading.text if heading.text in alike else alike[0],
                    observations.times[filled],
                    values[filled],
                    cells,
                )
            )
        if not found and not self.problems.found:
            raise refusal(entry.cell, "The data file has no column of numbers.", "Name a column after a series.")
        return tuple(found)
