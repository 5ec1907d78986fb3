"""Where a member of a group gets its number in a workbook: from a table's cell, its group's row or its own."""

from __future__ import annotations

from collections.abc import Mapping

from reportgen.formula.subscripts import reference_in
from reportgen.live.inputs import Inputs
from reportgen.live.references import TableReference
from reportgen.model.model import Model
from reportgen.scenario.sources import Entry


def table_cell_of(model: Model, name: str) -> TableReference | None:
    found = model.groups.from_tables.get(name)
    return TableReference(found.path, found.cell.row, found.cell.column, found.value) if found else None


def rows_read(inputs: Inputs, model: Model, name: str) -> list[int]:
    """The rows of Inputs in which a number would set a constant. A later one wins."""
    groups = model.groups
    if name in groups.totals:
        return []
    group_row = groups.members[name].row if name in groups.members else None
    keys = [group_row, name] if group_row and group_row != name and group_row not in groups.shared else [name]
    return [row for key in keys if (row := inputs.row_of(key)) is not None]


def constants_set_by(model: Model, row: str) -> tuple[str, ...]:
    """Those that a number in that row would set."""
    groups = model.groups
    if row in groups.totals:
        return ()
    return groups.rows[row].gives if row in groups.rows and row not in groups.shared else (row,)


def may_join_the_scenario(default: str, entries: Mapping[str, Entry], model: Model) -> bool:
    """Whether a model's row can be copied to Inputs, where it is the scenario's own, and still win just what it did."""
    reference = reference_in(default)
    if not reference.subscripts:
        return True
    if default not in model.groups.rows:
        return False

    def breadth(key: str) -> int:
        return sum(subscript in model.groups.kinds for subscript in reference_in(key).subscripts)

    whole = reference.of(())
    rivals = [
        key for key, entry in entries.items() if key != default and entry.text and reference_in(key).of(()) == whole
    ]
    return all(entries[key].own and breadth(key) < breadth(default) for key in rivals)
