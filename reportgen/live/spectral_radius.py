"""EIGENVALUE in a sheet, by power iteration: each row of some folded columns multiplies the one above by the matrix.

With v ← M·v/Σv + s·v, the sum Σv tends to ρ/(1 − s) for a matrix with no negative entry. The share s that is kept stops
a matrix such as that of hosts and vectors from swinging for ever. Once no part of v still grows, ρ can be no larger
(the bound of Collatz and Wielandt: Meyer, Matrix Analysis and Applied Linear Algebra, 2000, section 8.3).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reportgen.formula.tree import ONE, Node, call, total
from reportgen.live.grid import Grid, Role
from reportgen.live.references import Rows
from reportgen.text import Text

KEPT = 0.125
SETTLED = 1e-7  # The most that the last round may change, relatively.


def add_spectral_radius(grid: Grid, name: str, entries: Sequence[Node]) -> Node | None:
    """`entries` go row by row. None if the grid's rows are too few for it to settle, or an entry is negative."""
    size = math.isqrt(len(entries))
    matrix = np.reshape([grid.value(entry) for entry in entries], (size, size))
    rounds = np.ones((grid.rows, size))
    for row in range(1, grid.rows):
        rounds[row] = matrix @ rounds[row - 1] / rounds[row - 1].sum() + KEPT * rounds[row - 1]
    before, last = rounds[-2:]
    has_settled = (last <= (1 + SETTLED / 2) * before).all() and last.sum() >= (1 - SETTLED / 2) * before.sum()
    if not has_settled or matrix.min() < 0:
        return None

    titles = (Text("{name}: part {number}", name=name, number=number + 1) for number in range(size))
    parts = [grid.reserve(title, Role.WORKING) for title in titles]
    whole = grid.column(Text("{name}: sum of the parts", name=name), total(parts))
    grid.column_of(whole).values = rounds.sum(axis=1)
    rows = [entries[start : start + size] for start in range(0, len(entries), size)]
    for part, row_of_matrix, values in zip(parts, rows, rounds.T, strict=True):
        product = total(entry * other for entry, other in zip(row_of_matrix, parts, strict=True))
        column = grid.column_of(part)
        column.first, column.tree, column.values = (
            ONE,
            grid.shifted(product / whole + KEPT * part, Rows.PREVIOUS),
            values,
        )
        grid.require_writable(column.tree)

    last_row = grid.last_row
    grows = [call(">", grid.in_row(part, last_row), (1 + SETTLED) * grid.in_row(part, last_row - 1)) for part in parts]
    shrinks = call("<", grid.in_row(whole, last_row), (1 - SETTLED) * grid.in_row(whole, last_row - 1))
    tests = [call("OR", shrinks, *grows), *(call("<", call("MIN", *row), 0) for row in rows)]
    grid.doubts += [
        grid.working(Text("{name} cannot be followed", name=name), call("IF", test, 1, 0)) for test in tests
    ]
    return (1 - KEPT) * grid.in_row(whole, last_row)
