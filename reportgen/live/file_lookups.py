"""A series from a file as a spreadsheet reads it: by looking up the columns of times and numbers on their own sheet."""

from __future__ import annotations

from reportgen.formula import file_series
from reportgen.formula.file_series import FileRows
from reportgen.formula.tree import Call, Name, Node, call, rewrite

_LOOKUPS = (file_series.PIECE, file_series.HELD, file_series.SLOPE, file_series.LINE)


def times_of(rows: FileRows) -> Name:
    return Name(f"times of {rows.key}")


def numbers_of(rows: FileRows) -> Name:
    return Name(f"numbers of {rows.key}")


def with_lookups(tree: Node) -> Node:
    return tree if tree.functions.isdisjoint(_LOOKUPS) else rewrite(tree, _as_lookup)


def _as_lookup(node: Node) -> Node:
    if not isinstance(node, Call):
        return node
    match node.function, node.args:
        case file_series.PIECE, (time, FileRows() as rows):
            is_early = call("<", time, call("INDEX", times_of(rows), 1))
            return call("IF", is_early, 0, call("MATCH", time, times_of(rows), 1))
        case file_series.HELD, (FileRows() as rows, piece):
            return _at_start_of(piece, numbers_of(rows))
        case file_series.SLOPE, (FileRows() as rows, piece):
            return _slope(rows, piece)
        case file_series.LINE, (FileRows() as rows, piece, time):
            elapsed = time - _at_start_of(piece, times_of(rows))
            return _at_start_of(piece, numbers_of(rows)) + _slope(rows, piece) * elapsed
    return node


def _at_start_of(piece: Node, column: Name) -> Node:
    return call("INDEX", column, call("MAX", piece, 1))


def _slope(rows: FileRows, piece: Node) -> Node:
    def change(column: Name) -> Node:
        return call("INDEX", column, piece + 1) - call("INDEX", column, piece)

    is_between_rows = call("AND", call(">", piece, 0), call("<", piece, len(rows.times)))
    return call("IF", is_between_rows, change(numbers_of(rows)) / change(times_of(rows)), 0)
