"""A scenario's rows, with a plain row for each member in place of each grouped one.

1. Read the members (`kinds.py`), and find from the keys which names are grouped (`families.py`).
2. Let each key claim its members (`patterns.py`), and settle which row wins each (`precedence.py`).
3. Read the tables (`tables.py`), and add a row for each total.

Formulas are written out as `Draft` parses them (`formulas.py`).
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from reportgen.errors import Problems, refusal
from reportgen.formula import names
from reportgen.formula.functions import REQUESTS
from reportgen.formula.names import End
from reportgen.formula.subscripts import family_of, members_in, reference_in, subscripts_in, without_subscripts
from reportgen.formula.tree import Name, Node, Number, call, total
from reportgen.model.description import NO_DESCRIPTION, Description
from reportgen.model.groups import Groups, Member, TableValue, TypedRow
from reportgen.model.keys import ABOUT_DATA, Key, KeyKind
from reportgen.model.model import Model
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.scenario.file_calls import TABLE, FileCall, file_call_in, has_file_call
from reportgen.scenario.groups.families import find_families
from reportgen.scenario.groups.formulas import FormulaWriter
from reportgen.scenario.groups.kinds import read_kinds
from reportgen.scenario.groups.patterns import has_subscripts, heading_for, names_a_kind, references_of, slots_of
from reportgen.scenario.groups.precedence import Claim, winning_claims
from reportgen.scenario.groups.tables import GroupTable
from reportgen.scenario.inheritance import Merged
from reportgen.scenario.library import Library
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import is_sweep
from reportgen.text import Text

_INPUTS = (KeyKind.NAME, KeyKind.INITIAL)
_SEARCH = re.compile(r"\W*(?:SEEK|M(?:IN|AX)IMI[SZ]E)\s*\(", re.IGNORECASE)


def written_out(typed: Merged, library: Library) -> WrittenOut | None:
    """None if there is nothing to write out."""
    for entry in typed.entries.values():
        if entry.key.kind is KeyKind.GROUPS or has_subscripts(entry.key) or _table_in(entry):
            return WrittenOut(typed, library)
    return None


class WrittenOut:
    def __init__(self, typed: Merged, library: Library) -> None:
        self._typed = typed
        rows = list(typed.entries.values())
        self.kinds = read_kinds(rows)
        self.families = find_families(rows, self.kinds)
        problems = Problems()
        self._claims = self._by_name(winning_claims(rows, self.kinds, problems))
        problems.raise_any()
        # Of the model's own rows, only the formulas are needed: for inputs that it defines by each other.
        formulas = [row for row in typed.model_entries.values() if row.text and row.key.kind is not KeyKind.BOUND]
        self._model_claims = self._by_name(winning_claims(formulas, self.kinds, Problems()))
        self._given: dict[str, list[str]] = defaultdict(list)  # For each typed row, the plain ones that it wins.
        for name, claim in self._claims.items():
            self._given[claim.row.key.identity].append(name)

        self.merged = Merged(_entries_of(self._claims), _entries_of(self._model_claims), typed.charts)
        self._states = self.merged.states
        self._drop_idle_bounds()
        self._trees: dict[str, Node] = {}  # Of the rows that are not typed as formulas.
        self._from_tables: dict[str, TableValue] = {}
        self._shared: dict[str, tuple[str, ...]] = {}
        self._typed_trees: dict[tuple[object, ...], Node] = {}
        self._printed: dict[str, Node] = {}
        for identity, given in self._given.items():
            with problems.gathering():
                self._read_row(typed.entries[identity], given, library)
        problems.raise_any()
        self.totals = self._totals()
        self._add_totals()
        defined = {*self.merged.entries, *self._states, *map(names.initial, self._states)}
        self._writer = FormulaWriter(self.kinds, self.families, defined)

    def tree_of(self, entry: Entry, parsed: Callable[[Entry], Node]) -> Node:
        """That of a plain row, of the scenario or of its model. `parsed` gives a cell's formula as it was typed."""
        name = entry.key.identity
        is_in_force = name in self.merged.entries and entry.cell == self.merged.entries[name].cell
        if is_in_force and name in self._trees:
            return self._trees[name]
        claim = (self._claims if is_in_force else self._model_claims).get(name)
        if claim is None:  # The one value of a whole group, or a formula in the key of an event.
            claim = Claim(entry.key, entry, {}, entry.description)
        row = claim.row.key.identity
        read_as = row, entry.cell, entry.part
        if read_as not in self._typed_trees:
            tree = parsed(entry)
            if self._writer.is_needed_for(tree):
                count = len(self._given.get(row, ())) if is_in_force else 1
                self._writer.check(tree, claim.binding, count, entry.cell)
            self._typed_trees[read_as] = tree
        tree = self._typed_trees[read_as]
        if is_in_force and not has_file_call(entry.text):
            self._printed[row] = tree
        return self._writer.written_out(tree, claim.binding, entry.cell) if self._writer.is_needed_for(tree) else tree

    def groups_of(self, model: Model) -> Groups:
        """Less what the model leaves out."""

        def kept(quantities: Iterable[str]) -> tuple[str, ...]:
            return tuple(name for name in quantities if name in model.quantities)

        members = {state: self._member(Key(KeyKind.NAME, state), None) for state in model.states}
        members |= {name: self._member(self._claims[name].key, self._claims[name]) for name in kept(self._claims)}
        rows = {}
        for identity, entry in self._typed.entries.items():
            tree, gives = self._printed.get(identity), kept(self._given.get(identity, ()))
            is_grouped = has_subscripts(entry.key) or any(reference_in(name).subscripts for name in _names_in(tree))
            if gives and is_grouped:
                rows[identity] = TypedRow(entry.key, tree, entry.cell, entry.description, gives)
        return Groups(
            kinds={kind: of_kind for kind, of_kind in self.kinds.items() if of_kind},
            labels={
                row.key.name: row.description.label
                for row in self._typed.entries.values()
                if row.key.kind is KeyKind.GROUPS
            },
            members={name: member for name, member in members.items() if member.members},
            rows=rows,
            totals={name: self.totals[name] for name in kept(self.totals)},
            from_tables={name: self._from_tables[name] for name in kept(self._from_tables)},
            shared={name: self._shared[name] for name in kept(self._shared)},
            overruled=tuple(
                name for name, entry in self._typed.entries.items() if entry.text and name not in self._given
            ),
        )

    def _member(self, key: Key, claim: Claim | None) -> Member:
        family = key.renamed(family_of).with_trigger(without_subscripts).identity
        row = claim.row.key.identity if claim else None
        if key.name or claim is None:
            reference = reference_in(key.name)
            return Member(family, self.families.get(reference.family, ()), reference.subscripts, row)
        # An unnamed flow belongs to the members of the first grouped state that it changes.
        grouped = [reference for reference in references_of(key) if reference.subscripts]
        if not grouped:
            return Member(family, (), (), row)
        widest = max(grouped, key=lambda reference: len(reference.subscripts))
        return Member(family, self.families[widest.family], widest.subscripts, row)

    def _by_name(self, claims: Sequence[Claim]) -> dict[str, Claim]:
        """A family's members stand together, in the order of their groups, whichever row is first."""
        first: dict[tuple[object, ...], int] = {}

        def position(numbered: tuple[int, Claim]) -> tuple[int, list[int]]:
            index, key = numbered[0], numbered[1].key
            reference = reference_in(key.name)
            if key.kind in (KeyKind.WHERE, KeyKind.EVENT) or not reference.subscripts:  # Events keep their order.
                return index, []
            members = zip(self.families[reference.family], reference.subscripts, strict=True)
            start = first.setdefault((reference.family, key.kind, key.end), index)
            return start, [self.kinds[kind].index(member) for kind, member in members]

        return {claim.key.identity: claim for _, claim in sorted(enumerate(claims), key=position)}

    def _drop_idle_bounds(self) -> None:
        """A group's range holds for those of its members that there are."""
        entries = self.merged.entries
        defined = {*entries, *self._states}
        for name, claim in self._claims.items():
            if claim.key.kind is KeyKind.BOUND and claim.binding and claim.key.name not in defined:
                del entries[name]

    def _read_row(self, row: Entry, given: Sequence[str], library: Library) -> None:
        if not row.text or row.is_text:
            return
        if file_call := _table_in(row):
            self._read_table(row, file_call, given, library)
        elif row.key.kind in _INPUTS and slots_of(row.key, self.kinds) and _is_one_for_all(row):
            self._share(row, given)

    def _read_table(self, row: Entry, file_call: FileCall, given: Sequence[str], library: Library) -> None:
        members = {name: self._member(self._claims[name].key, self._claims[name]) for name in given}
        conditions = [entry for entry in self._typed.entries.values() if entry.key.kind is KeyKind.WHERE and entry.text]
        of_family = members[given[0]].kinds
        table = GroupTable(row, file_call, of_family, self.kinds, conditions, library)
        places = range(len(of_family))
        table.require_names_for(
            place for place in places if len({each.members[place] for each in members.values()}) > 1
        )
        for name, member in members.items():
            self._from_tables[name] = table.value_for(member.members)
            self._trees[name] = Number(self._from_tables[name].value)

    def _share(self, row: Entry, given: Sequence[str]) -> None:
        """One quantity, named as the row is, that its members read. Its range is what all of theirs allow."""
        shared, entries = row.key.identity, self.merged.entries
        if any(subscript in self.kinds for inside in subscripts_in(row.text) for subscript in members_in(inside[1:-1])):
            hint = Text(
                "For one value for all members, aim at a total. Or search for one member's, in a row of its own."
            )
            cause = Text("This would be a search for each member, and a scenario can have only one.")
            raise refusal(row.cell, cause, hint)
        self._shared[shared] = tuple(given)
        entries[shared] = replace(row, key=Key(KeyKind.NAME, shared))
        self._trees |= dict.fromkeys(given, Name(shared))
        for end, strictest in ((End.MIN, "MAX"), (End.MAX, "MIN")):
            bounds = [names.bound(entries[name].key.subject, end) for name in given]
            if bounds := [bound for bound in bounds if bound in entries and entries[bound].text]:
                key = Key(KeyKind.BOUND, shared, end)
                entries[key.identity] = replace(entries[bounds[0]], key=key)
                self._trees[key.identity] = call(strictest, *map(Name, bounds))

    def _totals(self) -> dict[str, tuple[str, ...]]:
        totals = defaultdict(list)
        flows = [name for name, claim in self._claims.items() if claim.key.kind is KeyKind.FLOW and claim.key.name]
        for name in (*self._states, *map(names.initial, self._states), *flows):
            reference = reference_in(name)
            if reference.subscripts:
                totals[reference.of(())].append(name)
        return {name: tuple(members) for name, members in totals.items()}

    def _add_totals(self) -> None:
        entries, rows = self.merged.entries, {}
        for name, members in self.totals.items():
            source = next(entry for entry in entries.values() if _is_about(entry.key, members[0]))
            description = self._description_of(name)
            rows[name] = replace(source, key=Key(KeyKind.NAME, name), part=name, description=description)
            self._trees[name] = total(map(Name, members))
        # Any other bare name of a family is a blank row, which only describes.
        others = {name: entry for name, entry in entries.items() if not self._is_bare(entry.key)}
        self.merged.entries = rows | others

    def _is_bare(self, key: Key) -> bool:
        return key.kind in (*_INPUTS, KeyKind.BOUND) and key.name in self.families

    def _description_of(self, name: str) -> Description:
        """Of a total: that of its own blank row, filled out from the group's."""
        reference = reference_in(name)
        whole = reference.of(self.families[reference.family])
        description = NO_DESCRIPTION
        for identity in (names.initial(whole), whole, name):
            if identity in self._typed.entries:
                typed = self._typed.entries[identity].description
                description = (typed.of_series() if identity == names.initial(whole) else typed).over(description)
        return replace(description, inherits_unit=False)


def _entries_of(claims: dict[str, Claim]) -> dict[str, Entry]:
    return {name: _entry_of(claim) for name, claim in claims.items()}


def _entry_of(claim: Claim) -> Entry:
    entry = replace(claim.row, key=claim.key, description=claim.description)
    if claim.key.kind is KeyKind.OBSERVED and claim.binding and entry.text:
        return replace(entry, part=heading_for(entry.text, claim.binding, entry.cell))
    series = _file_call_in(entry) if claim.binding else None
    if series and series.function != TABLE and series.column and names_a_kind(series.column, claim.binding):
        heading = heading_for(series.column, claim.binding, entry.cell)
        return replace(entry, part=str(replace(series, column=heading)))
    return entry


def _file_call_in(row: Entry) -> FileCall | None:
    return None if row.is_text or is_sweep(row) else file_call_in(row.text, row.cell)


def _table_in(row: Entry) -> FileCall | None:
    file_call = _file_call_in(row)
    return file_call if file_call and file_call.function == TABLE else None


def _is_one_for_all(row: Entry) -> bool:
    """A scenario has one search, and a sweep of numbers moves its members together."""
    if _SEARCH.match(row.text):
        return True
    if row.part is None or has_file_call(row.text) or dates.readings(row.text):
        return False
    tree = read_formula(row.cell, row.dialect, part=row.part)
    return not tree.names and tree.functions.isdisjoint(REQUESTS)


def _is_about(key: Key, name: str) -> bool:
    return key.kind not in ABOUT_DATA and (key.identity == name or _without_start(name) in key.states)


def _without_start(name: str) -> str:
    return str(reference_in(name)._replace(is_initial=False))


def _names_in(tree: Node | None) -> frozenset[str]:
    return tree.names if tree else frozenset()
