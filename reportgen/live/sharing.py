"""One live sheet for several runs. Their columns are the same, and a single cell that differs follows a choice."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from reportgen.formula.tree import Name, Node, Number, call
from reportgen.live.grid import LAST_ROW, Grid, Role, Single
from reportgen.live.not_live import NotLiveError
from reportgen.live.references import CHOICE, NO_ANSWER
from reportgen.live.sheet import LiveSheet
from reportgen.text import Text


def shape_of(sheet: LiveSheet) -> Hashable:
    """Runs of one shape can share a sheet. Their tables may differ in length, unless a column is plain numbers."""
    grid = sheet.grid
    columns = tuple(
        (index, each.role, each.first, each.tree or each.values.tobytes())
        for index, each in enumerate(grid.columns)
        if len(each.values)
    )
    singles = tuple((name, each.role, sheet.is_live(name)) for name, each in grid.singles.items())
    checks = (sheet.error, sheet.allowed, *sheet.faults, sheet.stops_short, *grid.doubts)
    return columns, singles, checks, tuple(sheet.columns.items()), sheet.closed_form


def shared(sheets: Sequence[LiveSheet]) -> LiveSheet:
    """With the first one chosen. No other may have more rows."""
    first = sheets[0]
    grid = copy.copy(first.grid)
    grid.references = {name: each for sheet in sheets for name, each in sheet.grid.references.items()}
    grid.singles = dict(grid.singles)
    same_for_all = {LAST_ROW, first.closed_form.time.name} if first.closed_form else {LAST_ROW}
    for name, single in first.grid.singles.items():
        trees = [_formula_of(sheet.grid.singles[name]) for sheet in sheets]
        if name not in same_for_all and len(set(trees)) > 1:
            tree = _one_of(grid, name, trees, sheets)
            grid.singles[name] = replace(single, tree=tree, is_as_built=not first.is_live(name))
    return replace(first, grid=grid)


def _formula_of(single: Single) -> Node:
    return single.tree or (NO_ANSWER if math.isnan(single.value) else Number(float(single.value)))


def _one_of(grid: Grid, name: str, trees: Sequence[Node], sheets: Sequence[LiveSheet]) -> Node:
    """Where one formula would be too long for Excel, each run's has a cell of its own."""
    chosen = call("CHOOSE", CHOICE, *trees)
    try:
        grid.require_writable(chosen)
    except NotLiveError:
        cells = []
        for number, (tree, sheet) in enumerate(zip(trees, sheets, strict=True), 1):
            single = sheet.grid.singles[name]
            title = Text("{name}, run {number}", name=single.title, number=number)
            cells.append(Name(f"#{name}:{number}"))
            grid.singles[cells[-1].name] = Single(title, Role.WORKING, tree, single.value, is_of_the_model=False)
        return call("CHOOSE", CHOICE, *cells)
    return chosen
