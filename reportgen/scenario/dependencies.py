"""What follows from which quantity uses which: their order, their kinds, and the inputs that may be left blank."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

from reportgen.errors import any_of, listed, sentences
from reportgen.formula import names
from reportgen.formula.functions import RESULTS, SEARCHES
from reportgen.formula.graph import reached
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import WINDOW, Call, arguments
from reportgen.model.keys import KeyKind
from reportgen.model.model import Kind
from reportgen.model.settings import NUMERIC_SETTINGS
from reportgen.scenario import forecasts, misspellings
from reportgen.scenario.definitions import Definitions
from reportgen.scenario.draft import Draft
from reportgen.scenario.inheritance import spelt_out
from reportgen.text import Text

_MOST_SHOWN_OF_A_CIRCLE = 12
_ALWAYS_CONSTANT = (KeyKind.INITIAL, KeyKind.BOUND, KeyKind.SETTING)


class Dependencies:
    def __init__(self, draft: Draft, definitions: Definitions) -> None:
        self.draft = draft
        self.definitions = definitions
        self.problems = draft.problems
        self.circular = self._circular_lags()
        self.order = self._order()  # Each name after those that it uses. Empty if there is a circle.
        self.kinds = dict.fromkeys(["t", *draft.states], Kind.SERIES)
        for name in self.order:
            self.kinds[name] = self._kind_of(name)

    def require_inputs(self, partners: Mapping[str, str]) -> None:
        """Refuse the blanks that the run needs. Either of two `partners` would do, so they are refused as one."""
        needed = self._needed()
        for name in sorted(self.draft.blank & needed):
            partner = partners.get(name)
            is_told_with_partner = partner is not None and partner < name and partner in needed
            if not is_told_with_partner:
                self._refuse_blank(name, partner)

    def left_out(self) -> set[str]:
        """The blanks, and all that uses them."""
        left_out = set(self.draft.blank)
        for name in self.order:
            if not left_out.isdisjoint(self.definitions.uses(name)):
                left_out.add(name)
        return left_out

    def check_kinds(self) -> None:
        """Refuse each use of a value at a stage when it is not yet known."""
        late = self._known_late()
        for name in self.order:
            self._check_rate(name, late)
            self._check_event(name, late)
            self._check_constant(name)
            self._check_request(name)
            self._check_second_argument(name)
            self._check_window(name)
        self._check_goals()

    def _uses(self, name: str) -> frozenset[str]:
        return self.definitions.uses(name) if name in self.definitions.trees else frozenset()

    def _circular_lags(self) -> list[str]:
        """Those through which a row reads its own past. With a value for the time before the start, it is no circle."""
        lags = {name: arguments(tree, "LAG") for name, tree in self.definitions.trees.items()}
        return [name for name, args in lags.items() if len(args) > 2 and name in reached(args[0].names, self._uses)]

    def _order(self) -> list[str]:
        trees = self.definitions.trees
        graph = {name: sorted(self.definitions.uses(name) & trees.keys()) for name in trees}
        for lag in self.circular:
            _, delay, before = arguments(trees[lag], "LAG")
            graph[lag] = sorted((delay.names | before.names) & trees.keys())
        try:
            return list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            used_first = error.args[1]
            self._refuse_circle(used_first[::-1])
            return []

    def _refuse_circle(self, circle: list[str]) -> None:
        entries = self.draft.entries
        as_typed = dict.fromkeys(self.definitions.start_values.get(name, name) for name in circle)
        rows = [name for name in as_typed if name in entries]
        chain = listed(
            [f"{name} ({entries[name].cell.shown_address})" for name in rows], _MOST_SHOWN_OF_A_CIRCLE, " → "
        )
        where = next((entries[name].cell for name in rows if entries[name].own), self.draft.origin)
        lags = [args for name in circle if len(args := arguments(self.definitions.trees[name], "LAG")) == 2]
        if lags:
            series, delay = map(as_text, lags[0])
            hint = Text(
                "Say what it was before the start, as in LAG({series}, {delay}, 0).", series=series, delay=delay
            )
            cause = Text("{chain} reads its own past, so its first value would rest on itself.", chain=chain)
            self.problems.add(where, cause, hint)
        elif len(rows) > 1:
            cause = Text("These are defined by each other in a circle: {chain}.", chain=chain)
            self.problems.add(where, cause, Text("Give one of them a number."))
        else:
            hint = Text(
                "To make it change over time, give it a derivative. To make it change at a moment and stay so, "
                "give it an initial value and a row such as 'when I > 100: {name}'.",
                name=rows[0] if rows else "x",
            )
            self.problems.add(where, Text("{chain} uses itself.", chain=chain), hint)

    def _kind_of(self, name: str) -> Kind:
        tree = self.definitions.trees[name]
        if isinstance(tree, Call) and tree.function in RESULTS:
            return Kind.RESULT
        used = {self.kinds.get(other) for other in tree.names}
        if Kind.SERIES in used or arguments(tree, "LAG", WINDOW) or self._is_rate(name):
            return Kind.SERIES
        return Kind.RESULT if Kind.RESULT in used else Kind.CONSTANT

    def _is_rate(self, name: str) -> bool:
        return name in self.draft.entries and self.draft.entries[name].is_rate

    def _key_kind(self, name: str) -> KeyKind | None:
        return self.draft.entries[name].key.kind if name in self.draft.entries else None

    def _needed(self) -> set[str]:
        """A run needs its initial values, settings, series and requests. Constants and results it can do without."""
        draft, requests = self.draft, self.definitions.requests
        series = (name for name in draft.written if self.kinds.get(name) is Kind.SERIES and name in draft.entries)
        needed = {*draft.state_started_by, *NUMERIC_SETTINGS, *series, *requests, *map(names.goal, requests)}
        needed.update(draft.trigger_parts, (entry.key.identity for entry in draft.filled(KeyKind.EVENT)))
        return reached(needed, self._uses)

    def _refuse_blank(self, name: str, partner: str | None) -> None:
        draft = self.draft
        entry = draft.entries.get(name)
        either = any_of([f"'{name}'", f"'{partner}'"]) if partner else f"'{name}'"
        if entry and entry.own:
            cause = Text("{name} has no value.", name=either)
            self.problems.add(entry.cell, cause, Text("Fill it in."), incomplete=True)
            return
        if not entry and (meant := self._state_meant(draft.state_started_by[name])):
            state = draft.state_started_by[name]
            hint = Text(
                "Did you mean '{meant}'? If '{state}' is a state of its own, add a row '{name}'.",
                meant=meant,
                state=state,
                name=name,
            )
            cause = Text("The model needs {name}.", name=either)
            self.problems.add(draft.state_cell(state), cause, hint, incomplete=True)
            return
        cause = Text("The model needs {name}.", name=either)
        alike = [other for other in draft.written if other != name and spelt_out(other) == spelt_out(name)]
        if alike:
            cause = sentences(
                cause, Text("The file uses '{alike}' as a name of its own, so that does not count.", alike=alike[0])
            )
        where = draft.origin if entry else draft.state_cell(draft.state_started_by[name])
        self.problems.add(where, cause, Text("Add a row with its value."), incomplete=True)

    def _state_meant(self, state: str) -> str | None:
        """The one with an initial value that a state, which only events change, differs from in its spelling."""
        draft = self.draft
        if any(entry.is_rate and state in entry.key.states for entry in draft.entries.values()):
            return None
        started = [other for other in draft.states if names.initial(other) in draft.written]
        return misspellings.respelt(state, started)

    def _known_late(self) -> dict[str, str]:
        """For each name that is known only after solving, the call that makes it so."""
        late: dict[str, str] = {}
        for name in self.order * (1 + len(self.circular)):  # A circular lag comes before what it reads.
            tree = self.definitions.trees[name]
            if inherited := [late[used] for used in sorted(tree.names) if used in late]:
                late[name] = inherited[0]
            elif self.kinds[name] is Kind.RESULT or arguments(tree, WINDOW):
                late[name] = name
        return late

    def _check_rate(self, name: str, late: Mapping[str, str]) -> None:
        if name in late and self._is_rate(name):
            cause = Text(
                "The rate '{name}' depends on {result}, which is known only once the run is over.",
                name=name,
                result=late[name],
            )
            hint = Text("Use it only in series and results that no rate depends on.")
            if window := arguments(self.definitions.trees[late[name]], WINDOW):
                series, length = map(as_text, window)
                hint = Text(
                    "In its place, use a state that starts at 0, with the rate {series} - LAG({series}, {length}, 0).",
                    series=series,
                    length=length,
                )
            self.problems.add(self.definitions.cells[late[name]], cause, hint)
        elif name in late and name in self.circular:
            cause = Text(
                "{name} reads its own past, so it cannot also depend on {result}.", name=name, result=late[name]
            )
            self.problems.add(self.definitions.cells[name], cause, Text("Use states, series and constants here."))

    def _check_event(self, name: str, late: Mapping[str, str]) -> None:
        part = self.draft.trigger_parts.get(name)
        if part is None and self._key_kind(name) is not KeyKind.EVENT:
            return
        cell = self.definitions.cells[name]
        if name in late:
            cause = Text("This event depends on {result}, which is known only once the run is over.", result=late[name])
            self.problems.add(cell, cause, Text("Use states, series and constants here."))
        elif part and part.key.trigger and part.key.trigger.period and self.kinds[name] is not Kind.CONSTANT:
            hint = Text("For times that follow the run, keep the next in a state: 'when t >= next: next'.")
            self.problems.add(cell, Text("The times of 'every' must be constants."), hint)

    def _check_constant(self, name: str) -> None:
        is_of_the_span = self.draft.is_forecast and name in forecasts.KEYS
        if not (self._key_kind(name) in _ALWAYS_CONSTANT or name in self.definitions.requests or is_of_the_span):
            return
        for used in sorted(self.definitions.uses(name)):
            if self.kinds.get(used, Kind.CONSTANT) is not Kind.CONSTANT:
                may_mean_start = used in self.draft.states and names.initial(used) != name
                hint = (
                    Text("Did you mean '{meant}'?", meant=names.initial(used))
                    if may_mean_start
                    else Text("Use only constants here.")
                )
                cause = Text("'{name}' must be a constant, but depends on '{used}'.", name=name, used=used)
                self.problems.add(self.definitions.cells[name], cause, hint)
                return

    def _check_request(self, name: str) -> None:
        request = self.definitions.requests.get(name)
        if request and request.function == "DRIFT" and self._key_kind(name) is not KeyKind.NAME:
            hint = Text("Give it a row with a name, and multiply a rate by that name.")
            self.problems.add(self.definitions.cells[name], Text("DRIFT can give only a named series."), hint)
        elif request and self._key_kind(name) not in (KeyKind.NAME, KeyKind.INITIAL):
            cause = Text("{function} can give only a constant or an initial value.", function=request.function)
            hint = Text("Give it a row with a name, and use the name here.")
            self.problems.add(self.definitions.cells[name], cause, hint)

    def _check_second_argument(self, name: str) -> None:
        args = arguments(self.definitions.trees[name], "AT", "SETTLE_TIME", "LAG")
        if args and any(self.kinds.get(used) is Kind.SERIES for used in args[1].names):
            cause = Text("The second argument of {name} changes over time.", name=name)
            self.problems.add(self.definitions.cells[name], cause, Text("Give it one value."))

    def _check_window(self, name: str) -> None:
        args = arguments(self.definitions.trees[name], WINDOW)
        if args and any(self.kinds.get(used, Kind.CONSTANT) is not Kind.CONSTANT for used in args[1].names):
            cause = Text("The second argument of {name} is a length of time, and must be a constant.", name=name)
            hint = Text("TOTAL(x, 7) adds x up over the last 7 units of time. Of several values, write SUM(a, b).")
            self.problems.add(self.definitions.cells[name], cause, hint)

    def _check_goals(self) -> None:
        for name, request in self.definitions.requests.items():
            if request.function in SEARCHES and self.kinds[names.goal(name)] is Kind.SERIES:
                cause = Text("{function} needs one number for a whole run, not a series.", function=request.function)
                hint = Text("Use a result such as PEAK(x) or FINAL(x).")
                self.problems.add(self.definitions.cells[name], cause, hint)
