"""Functions as a spreadsheet has them, so that the values stored in a workbook are those that it would calculate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from reportgen.formula.functions import FUNCTIONS, Array, Function, finite_or_nan
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import Call, Node, rewrite
from reportgen.live.file_lookups import with_lookups

# A sheet spells these as it does the functions of several numbers.
HIGHEST, LOWEST, SUM = "MAX of a column", "MIN of a column", "SUM of a column"
_SPELLINGS = {HIGHEST: "MAX", LOWEST: "MIN", SUM: "SUM"}
_MAY_OVERFLOW = ("/", "^", "LN", "LOG10", "LOG", "SINH", "COSH", "EXP")


def _without_infinity(function: Function) -> Function:
    """In a sheet an overflow is an error, whatever is done with it next."""
    return replace(function, on_arrays=lambda *args: finite_or_nan(function.on_arrays(*args)))


def _only_in_a_sheet(on_arrays: Callable[..., Any]) -> Function:
    """No step reads one of these, so none is needed on floats."""
    return Function(1, 3, on_arrays, float)


def _match(values: Array, column: Array, _: Array) -> Array:
    rows = np.searchsorted(column, values, side="right").astype(float)
    return np.where((rows > 0) & np.isfinite(values), rows, np.nan)


def _index(column: Array, rows: Array) -> Array:
    return np.where(np.isfinite(rows), column[np.nan_to_num(rows, nan=1).astype(int) - 1], np.nan)


SHEET_FUNCTIONS = {
    **FUNCTIONS,
    **{name: _without_infinity(FUNCTIONS[name]) for name in _MAY_OVERFLOW},
    HIGHEST: _only_in_a_sheet(np.max),
    LOWEST: _only_in_a_sheet(np.min),
    SUM: _only_in_a_sheet(np.sum),
    "MATCH": _only_in_a_sheet(_match),
    "INDEX": _only_in_a_sheet(_index),
    "ROUND": _only_in_a_sheet(lambda values, decimals: np.round(values, int(decimals))),
}


def formula_text(tree: Node, reference: Callable[[str], str]) -> str:
    """Without the `=`. `reference` gives the cell or defined name for each name in the tree."""

    def respelt(node: Node) -> Node:
        if isinstance(node, Call) and node.function in _SPELLINGS:
            return Call(_SPELLINGS[node.function], node.args)
        return node

    tree = with_lookups(tree)
    return as_sheet(tree if tree.functions.isdisjoint(_SPELLINGS) else rewrite(tree, respelt), reference)
