"""Inputs that differ from member to member: a small table for a kind of group, and a matrix for two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.to_text import as_maths
from reportgen.formula.tree import Number
from reportgen.model.keys import KeyKind
from reportgen.model.model import Kind, Model
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import with_aside
from reportgen.report.members import (
    as_heading,
    by_family,
    input_heading,
    kind_in_words,
    kinds_in_words,
    member_name,
)
from reportgen.report.study import ReportedStudy
from reportgen.scenario.plan import Scenario
from reportgen.text import Text

MOST_ACROSS = 4  # A matrix with more columns is set small, and its numbers rounded.
TYPED_DIGITS, MATRIX_DIGITS = 12, 3
MOST_ENTRIES = 40 * 40  # A larger matrix cannot be read on a page.

_Cells = dict[str, Value]  # By the member's quantity.


class GroupedInputs:
    def __init__(self, study: ReportedStudy, scenarios: Sequence[Scenario]) -> None:
        self.study, self.say, self.scenarios = study, study.say, scenarios
        self.families: dict[str, Model] = {}  # Those that are tabulated, each with the first model that has it.
        for scenario in scenarios:
            model = scenario.variants[0].model
            for family, names in by_family(model, model.shown(Kind.CONSTANT)).items():
                if _is_worth_a_table(model, names):
                    self.families.setdefault(family, model)

    def stands_in_for(self, scenario: Scenario, row: str) -> bool:
        """Whether these tables say all that a row does: that some members have a number."""
        model = scenario.variants[0].model
        typed = model.groups.rows.get(row)
        if typed is None or not isinstance(typed.tree, Number) or _is_swept(scenario, row):
            return False
        member = model.groups.members.get(typed.gives[0])
        return member is not None and member.family in self.families

    def tables(self) -> Iterator[Table]:
        """Families with the same kinds of group share a table, but one that differs by scenario has its own."""
        columns: dict[tuple[str, str], list[tuple[str, _Cells]]] = {}  # Here the cells are by member.
        matrices = []
        for family, model in self.families.items():
            first = model.groups.family(family)[0]
            versions = list(self._versions(family, self._heading(model, first)))
            for heading, its_model, cells in versions:
                if len(model.groups.members[first].kinds) == 2:
                    matrices.append(self._matrix(heading, its_model, cells))
                else:
                    by_member = {member_name(its_model, name, self.say): cell for name, cell in cells.items()}
                    columns.setdefault(
                        (kinds_in_words(model, first, self.say), family if len(versions) > 1 else ""), []
                    ).append((heading, by_member))
        for (kinds, _), of_kinds in columns.items():
            members = dict.fromkeys(member for _, cells in of_kinds for member in cells)
            rows = tuple((Value(each), *(cells.get(each, Value(DASH)) for _, cells in of_kinds)) for each in members)
            header = (as_heading(kinds), *(heading for heading, _ in of_kinds))
            yield Table(self.say(Text("Inputs by {kinds}", kinds=kinds)), header, rows)
        yield from matrices

    def _heading(self, model: Model, name: str) -> str:
        return with_aside(input_heading(model, name, self.say), self.study.words_for(name).unit_text(name))

    def _versions(self, family: str, heading: str) -> Iterator[tuple[str, Model, _Cells]]:
        """That of the first scenario, and again where another differs."""
        first = None
        for scenario in self.scenarios:
            model = scenario.variants[0].model
            cells = {
                name: self._cell(scenario, name) for name in model.groups.family(family) if name in model.quantities
            }
            if cells and cells != first:
                is_usual = scenario is self.scenarios[0]
                yield heading if is_usual else f"{heading}: {self.study.scenario_name(scenario.name)}", model, cells
            first = cells if first is None else first

    def _cell(self, scenario: Scenario, name: str) -> Value:
        model = scenario.variants[0].model
        quantity, row = model.quantities[name], model.groups.members[name].row
        if row and _is_swept(scenario, row):
            return Value(self.say(Text("swept")))
        if quantity.request:
            return Value(as_maths(quantity.request, self.say.decimal_mark))
        if isinstance(quantity.tree, Number):
            words = self.study.words_for(name)
            is_share = quantity.tree.percent or words.is_share(name)
            return self._number(quantity.tree.value, TYPED_DIGITS, is_share=is_share)
        typed = model.groups.rows.get(row or "")
        return Value(as_maths(typed.tree if typed and typed.tree else quantity.tree, self.say.decimal_mark))

    def _number(self, value: float, digits: int, *, is_share: bool) -> Value:
        return Value(self.say.percent(value, digits) if is_share else self.say.number(value, digits), value, is_share)

    def _matrix(self, heading: str, model: Model, cells: _Cells) -> Table:
        down, across = model.groups.members[next(iter(cells))].kinds
        columns, notes = model.groups.kinds[across], []
        if len(cells) > MOST_ENTRIES:
            too_large = Text("Its {count} entries are too many for a page. The workbook has them.", count=len(cells))
            return Table(heading, (down, across), ((Value("…"), Value("…")),), note=self.say(too_large))
        if (
            len(columns) > MOST_ACROSS
            and (short := {name: self._rounded(cell) for name, cell in cells.items()}) != cells
        ):
            cells = short
            notes.append(Text("Rounded to {count} digits.", count=MATRIX_DIGITS))
        placed = {model.groups.members[name].members: cell for name, cell in cells.items()}
        rows = tuple(
            (Value(self.say(row)), *(placed.get((row, column), Value(DASH)) for column in columns))
            for row in model.groups.kinds[down]
        )
        note = self.study.sentences(*notes)
        return Table(
            heading,
            (as_heading(kind_in_words(model, down, self.say)), *map(self.say, columns)),
            rows,
            note=note,
            is_matrix=len(columns) > MOST_ACROSS,
        )

    def _rounded(self, cell: Value) -> Value:
        if not isinstance(cell.number, float):
            return cell
        return self._number(cell.number, MATRIX_DIGITS, is_share=cell.is_share)


def _is_worth_a_table(model: Model, names: Sequence[str]) -> bool:
    """It has numbers from a file, or several rows of which one is a number. A single row says all in one line."""
    quantities = [model.quantities[name] for name in names]
    if not all(each.key and each.key.kind in (KeyKind.NAME, KeyKind.INITIAL) for each in quantities):
        return False
    if any(name in model.groups.from_tables for name in names):
        return True
    rows = {model.groups.members[name].row for name in names}
    return len(rows) > 1 and any(isinstance(each.tree, Number) and not each.request for each in quantities)


def _is_swept(scenario: Scenario, row: str) -> bool:
    return any(row in variant.numbers or row in variant.texts for variant in scenario.variants)
