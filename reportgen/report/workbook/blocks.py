"""The blocks of a workbook's sheet of groups: each family that is read from a TABLE, and each typed matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen import limits
from reportgen.analysis.core.outcome import Outcome
from reportgen.errors import abridged
from reportgen.formula.to_text import as_text
from reportgen.live.inputs import Inputs
from reportgen.live.member_inputs import rows_read, table_cell_of
from reportgen.live.references import InputReference
from reportgen.live.sheet import RunSheet
from reportgen.model.model import Kind
from reportgen.report.document.blocks import Block, BlockCell
from reportgen.report.document.table import DASH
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
from reportgen.text import Text

MOST_NAMED = 3  # Of the runs that read a block, in its title.
_ABSENT = BlockCell(DASH)


def input_blocks(study: ReportedStudy, inputs: Inputs, sheets: Sequence[RunSheet]) -> tuple[list[Block], list[Text]]:
    """Those of the runs that have sheets, each once; and a note of any that were left out."""
    readers: dict[Block, list[RunSheet]] = {}
    of_models: dict[object, list[Block]] = {}
    for sheet in sheets:
        run = study.runs[sheet.index]
        if run.model not in of_models:
            of_models[run.model] = list(_blocks_of(study, inputs, run))
        for block in of_models[run.model]:
            readers.setdefault(block, []).append(sheet)

    blocks, cells = [], 0
    for block, its_sheets in readers.items():
        cells += len(block.rows) * len(block.columns)
        if cells <= limits.BLOCK_CELLS or any(sheet.live for sheet in its_sheets):
            names = dict.fromkeys(study.run_name(study.runs[each.index]) for each in its_sheets)
            runs = " | ".join(abridged(list(names), MOST_NAMED))
            blocks.append(block if len(its_sheets) == len(sheets) else replace(block, title=f"{block.title}: {runs}"))
    note = Text("Blocks of inputs by group: {shown} of {count} are shown.", shown=len(blocks), count=len(readers))
    return blocks, [note] if len(blocks) < len(readers) else []


def _blocks_of(study: ReportedStudy, inputs: Inputs, run: Outcome) -> Iterator[Block]:
    """Families with the same kinds of group share a block, a column each. A matrix has its own."""
    model, groups = run.model, run.model.groups
    columns: dict[str, dict[str, dict[str, BlockCell]]] = {}  # By kinds, heading and member.
    matrices = []
    for names in by_family(
        model, [name for name, each in model.quantities.items() if each.kind is Kind.CONSTANT]
    ).values():
        kinds, cells = groups.members[names[0]].kinds, {name: _cell(study, inputs, run, name) for name in names}
        is_a_typed_matrix = len(kinds) == 2 and sum(cell.is_its_own for cell in cells.values()) > 1
        if not is_a_typed_matrix and groups.from_tables.keys().isdisjoint(names):
            continue
        heading = with_aside(input_heading(model, names[0], study.say), study.words(run).unit_text(names[0]))
        if len(kinds) == 2:
            placed = {groups.members[name].members: cell for name, cell in cells.items()}
            down, across = (groups.kinds[kind] for kind in kinds)
            rows = tuple(tuple(placed.get((row, column), _ABSENT) for column in across) for row in down)
            matrices.append(Block(heading, as_heading(kind_in_words(model, kinds[0], study.say)), down, across, rows))
        else:
            in_order = (name for name in groups.family(groups.members[names[0]].family) if name in cells)
            by_member = {member_name(model, name, study.say): cells[name] for name in in_order}
            columns.setdefault(kinds_in_words(model, names[0], study.say), {})[heading] = by_member
    for corner, of_kinds in columns.items():
        members = tuple(dict.fromkeys(member for column in of_kinds.values() for member in column))
        rows = tuple(tuple(column.get(member, _ABSENT) for column in of_kinds.values()) for member in members)
        yield Block(
            study.say(Text("Inputs by {kinds}", kinds=corner)), as_heading(corner), members, tuple(of_kinds), rows
        )
    yield from matrices


def _cell(study: ReportedStudy, inputs: Inputs, run: Outcome, name: str) -> BlockCell:
    model = run.model
    if in_table := table_cell_of(model, name):
        is_share = model.groups.from_tables[name].cell.text.endswith("%") or study.words(run).is_share(name)
        return BlockCell("", in_table, in_table.value, is_share, is_its_own=True)
    for row in reversed(rows_read(inputs, model, name)):
        column = inputs.columns_read(run.scenario, row)[-1]
        content = inputs.rows[row].cells.get(column)
        if content is None:
            continue
        if content.number is None or content.is_date:
            return BlockCell(content.text)
        is_its_own = inputs.rows[row].name == name and content.formula is None
        return BlockCell("", InputReference(row, column), content.number, content.is_share, is_its_own)
    typed = model.groups.rows.get(model.groups.members[name].row or "")
    return BlockCell(as_text(typed.tree if typed and typed.tree else model.quantities[name].tree))
