"""The rows and columns of a data file that a plan uses. A workbook carries these, and not the whole download."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from reportgen.reading.data_file import DataFile
from reportgen.reading.dates import Order
from reportgen.reading.packed_table import PackedTable, Record

Excerpt = Mapping[str, Any]  # As JSON holds it. This is a stored format.


@dataclass
class Use:
    """What has been read from one file."""

    selections: set[str] = field(default_factory=set)  # Each says which columns and rows were asked for.
    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)

    def add(self, rows: Iterable[int] = (), columns: Iterable[int] = ()) -> None:
        self.rows.update(rows)
        self.columns.update(columns)


def excerpt_of(data: DataFile, use: Use) -> Excerpt:
    """It keeps what the whole file settled: decimal marks, and whether dates are day first."""
    table, indices = data.table, [data.header, *sorted(use.rows)]

    def texts(column: int) -> list[str]:
        whole = table.texts(column)
        return [whole[index] for index in indices]

    return {
        "selections": sorted(use.selections),
        "delimiter": table.delimiter,
        "rows": [table.row_numbers[index] for index in indices],
        "columns": [[column, texts(column)] for column in sorted(use.columns)],
        "marks": sorted(data.marks.items()),
        "date_orders": [[column, order.name if order else None] for column, order in sorted(data.date_orders.items())],
    }


def data_file_in(path: str, excerpt: Excerpt) -> DataFile:
    data = DataFile(PackedTable(path, _records(excerpt), excerpt["delimiter"]), header=0, start=1)
    data.marks.update(excerpt["marks"])
    data.date_orders.update((column, Order[name] if name else None) for column, name in excerpt["date_orders"])
    return data


def _records(excerpt: Excerpt) -> Iterator[Record]:
    width = max(column for column, _ in excerpt["columns"]) + 1
    for index, number in enumerate(excerpt["rows"]):
        texts = [""] * width
        for column, of_column in excerpt["columns"]:
            texts[column] = of_column[index]
        yield number, texts
