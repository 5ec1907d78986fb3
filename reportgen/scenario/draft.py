"""One scenario on its way to being a model: its settings read, and its formulas parsed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property

from reportgen.errors import Cell, Problems, quoted, sentences
from reportgen.formula import names
from reportgen.formula.tree import ONE, ZERO, Node
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.methods import AUTO, METHODS, Method
from reportgen.model.settings import DAYS_IN, NUMERIC_SETTINGS, Calendar
from reportgen.reading import dates
from reportgen.scenario.cell_formulas import tree_of
from reportgen.scenario.choices import one_of, time_unit_named
from reportgen.scenario.event_rows import trigger_entries
from reportgen.scenario.file_calls import TABLE, file_call_in
from reportgen.scenario.file_series import series_from
from reportgen.scenario.groups.writing_out import WrittenOut
from reportgen.scenario.inheritance import Merged
from reportgen.scenario.library import Library
from reportgen.scenario.sources import BUILT_IN, Entry
from reportgen.scenario.sweeps import is_sweep
from reportgen.text import Text

_ANY_START = datetime(2000, 1, 1)  # Stands in for a start_date that is refused, so that other dates are not as well.


class Draft:
    """Mistakes go into `problems` and the work goes on, so that a user hears of them all at once."""

    def __init__(
        self,
        merged: Merged,
        library: Library,
        file: str,
        span: Mapping[str, Node] | None = None,
        first_date: datetime | None = None,
        *,
        groups: WrittenOut | None = None,
    ) -> None:
        """Only a forecast has a `span`, for the rows that it leaves out; and the `first_date` of its data, if any."""
        self.is_forecast = span is not None
        self.merged = merged
        self.library = library
        self.file = file
        self.groups = groups
        self.problems = Problems()
        self.states = merged.states
        self.state_started_by = {names.initial(state): state for state in self.states}

        # A row whose key is a bare state only describes it.
        self.entries = {name: entry for name, entry in merged.entries.items() if name not in self.states}
        if self.is_forecast:
            self.entries.pop("t_end", None)  # It is blank, or its model's.
        self.settings = {
            name: entry for name, entry in self.entries.items() if entry.key.kind is KeyKind.SETTING and entry.text
        }
        self.method = self._method()
        self.calendar = self._calendar(first_date)
        self._require_end()
        self.trigger_parts = self._trigger_parts()  # The formulas in the keys of events, by their hidden names.

        defaults = self._default_settings(span or {})
        self.known = self._known_names() | defaults.keys()  # What a formula may use.
        self.written = defaults | self._formulas()  # Each row's tree as it was typed.
        self.blank = self._blank_names() - defaults.keys()

    @property
    def origin(self) -> Cell:
        """The cell to blame for what a model file lacks: the one that names the model."""
        model = self.entries.get("model")
        if model and model.own:
            return model.cell
        own_keys = (entry.key_cell for entry in self.entries.values() if entry.own)
        return next(own_keys, Cell(self.file, 0, 0, ""))

    def visible(self, cell: Cell) -> Cell:
        """Users cannot open a built-in model, so the cell that names it stands for its cells."""
        return self.origin if cell.file.startswith(BUILT_IN) else cell

    def filled(self, kind: KeyKind) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.key.kind is kind and entry.text]

    def cell_of(self, name: str) -> Cell:
        """Where a formula of `written` was typed."""
        entry = self.entries.get(name) or self.trigger_parts.get(name)
        return entry.cell if entry else self.origin

    def state_cell(self, state: str) -> Cell:
        """Where a state is defined: at a rate, and one of the user's own if there is any."""
        rows = self._rows_by_state[state]
        rates = [entry for entry in rows if entry.is_rate and entry.text]
        own_rates = [entry for entry in rates if entry.own]
        return self.visible((own_rates or rates or rows)[0].cell)

    @cached_property
    def _rows_by_state(self) -> dict[str, list[Entry]]:
        rows = defaultdict(list)
        for entry in self.entries.values():
            for state in entry.key.states:
                rows[state].append(entry)
        return rows

    def tree_of(self, entry: Entry) -> Node:
        return self.groups.tree_of(entry, self._parsed) if self.groups else self._parsed(entry)

    def _parsed(self, entry: Entry) -> Node:
        call = None if is_sweep(entry) else file_call_in(entry.text, entry.cell)
        if call and call.function != TABLE:
            return series_from(call, entry, self.entries, self.calendar, self.library)
        started = [*self.states, *self.groups.totals] if self.groups else self.states
        return tree_of(entry, started, self.known, self.calendar)

    def _method(self) -> Method:
        if entry := self.settings.get("method"):
            with self.problems.gathering():
                cause = Text("{text} is not a method.", text=quoted(entry.text))
                return METHODS[one_of(entry.cell, entry.text, METHODS, cause)]
        return METHODS["discrete"] if self.filled(KeyKind.NEXT) else AUTO

    def _calendar(self, first_date: datetime | None) -> Calendar:
        unit_entry = self.settings.get("time_unit")
        unit = time_unit_named(unit_entry.text) if unit_entry else ""
        start = self.settings.get("start_date")
        if start is None and first_date is None:
            return Calendar(unit)
        if unit_entry and unit not in DAYS_IN:
            cause = Text("Dates cannot be counted in {unit}.", unit=quoted(unit))
            self.problems.add(unit_entry.cell, cause, Text("Choose from {choices}.", choices=", ".join(DAYS_IN)))
        unit = unit if unit in DAYS_IN else "day"
        if start is None:
            return Calendar(unit, first_date)
        with self.problems.gathering():
            return Calendar(unit, dates.read_date(start.cell, start.date_order))
        return Calendar(unit, _ANY_START)

    def _require_end(self) -> None:
        if "t_end" not in self.settings and not self.is_forecast:
            where = self.entries["t_end"].cell if "t_end" in self.entries else self.file
            hint = Text("Add a row 't_end' with the last time.")
            if "data" in self.settings:
                hint = sentences(hint, Text("Or, to look ahead from the data, a row 'forecast' with how far."))
            self.problems.add(where, Text("'t_end' is not given."), hint, incomplete=True)

    def _trigger_parts(self) -> dict[str, Entry]:
        parts: dict[str, Entry] = {}
        for entry in reversed(self.filled(KeyKind.EVENT)):  # So that the first row to hold a part stands for it.
            with self.problems.gathering():
                parts.update(trigger_entries(entry, self.calendar))
        return parts

    def _default_settings(self, span: Mapping[str, Node]) -> dict[str, Node]:
        defaults: dict[str, Node] = {"t_start": ZERO, **span}
        if self.method.is_map:
            defaults["dt"] = ONE
        given = {name for name, entry in self.entries.items() if entry.text}
        return {name: tree for name, tree in defaults.items() if name not in given}

    def _known_names(self) -> set[str]:
        rows = {name for name, entry in self.entries.items() if not entry.is_text}
        unset = set(NUMERIC_SETTINGS) - self.settings.keys()
        return {"t", "t_end", *self.states, *self.state_started_by, *(rows - unset)}

    def _formulas(self) -> dict[str, Node]:
        trees = {}
        for name, entry in (self.entries | self.trigger_parts).items():
            if entry.text and not entry.is_text:
                with self.problems.gathering():
                    trees[name] = self.tree_of(entry)
        return trees

    def _blank_names(self) -> set[str]:
        optional = (KeyKind.SETTING, KeyKind.NEXT, KeyKind.EVENT, KeyKind.GROUPS, *ABOUT_DATA)
        empty_rows = {name for name, entry in self.entries.items() if not entry.text and entry.key.kind not in optional}
        return empty_rows | (self.state_started_by.keys() - self.entries.keys())
