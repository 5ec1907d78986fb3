"""A merged value holds for every key and scenario that it covers. A merged title, heading or key is just itself."""

from __future__ import annotations

from dataclasses import replace

from reportgen.model.keys import FOR_THE_REPORT
from reportgen.reading.headings import DESCRIPTIVE, SHARED
from reportgen.reading.merged_cells import Merge, covered_cells
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.key_grammar import kind_of


def with_merges_spread(layout: Layout) -> Layout:
    if not layout.table.merges or not layout.keys:
        return layout
    columns = {column.index: replace(column, cells=dict(column.cells)) for column in layout.columns}
    key_at = {key.column if layout.is_wide else key.row: index for index, key in enumerate(layout.keys)}
    shared = {index for column in layout.columns if column.role in SHARED for index in column.cells}

    # A value that runs on under the heading 'unit' is no unit, and a note is no value.
    for is_descriptive in (False, True):
        alike = {index: each for index, each in columns.items() if (each.role in DESCRIPTIVE) is is_descriptive}
        merges = [merge for merge in layout.table.merges if _starts_in(merge, alike, layout)]
        for cell in covered_cells(merges, *((alike, key_at) if layout.is_wide else (key_at, alike))):
            column, key = (cell.row, cell.column) if layout.is_wide else (cell.column, cell.row)
            # A shared chart already shows every scenario.
            is_shared_chart = key_at[key] in shared and kind_of(layout.keys[key_at[key]].text) in FOR_THE_REPORT
            if not is_shared_chart or is_descriptive:
                alike[column].cells[key_at[key]] = cell
    return replace(layout, columns=tuple(columns.values()))


def _starts_in(merge: Merge, columns: dict[int, Column], layout: Layout) -> bool:
    cell = merge.cell
    if layout.is_wide:
        is_under_a_key = cell.row > layout.keys[0].row and any(key.column == cell.column for key in layout.keys)
        return is_under_a_key and cell.row in columns
    return cell.column in columns and cell.text != columns[cell.column].name
