"""Excel's Solver, which keeps its model in hidden names on a sheet."""

from __future__ import annotations

from reportgen.formula.excel_limits import number_in_formula
from reportgen.render.workbook.sheet import Position, Sheet

# Solver's own codes.
_VERSION = 3
_MAXIMISE, _REACH = 1, 3
_AT_MOST, _AT_LEAST = 1, 3
_NONLINEAR, _MAY_BE_NEGATIVE = 1, 2


def set_up_solver(
    sheet: Sheet,
    objective: Position,
    changing: Position,
    target: float | None,
    low: str | None,
    high: str | None,
) -> None:
    """With no `target`, the objective is maximised. `low` and `high` are formulas that bound the changing cell."""
    constraints = [(relation, bound) for relation, bound in ((_AT_LEAST, low), (_AT_MOST, high)) if bound is not None]
    names: dict[str, object] = {
        "opt": sheet.ref(*objective),
        "adj": sheet.ref(*changing),
        "typ": _MAXIMISE if target is None else _REACH,
        "val": number_in_formula(target or 0),
        "eng": _NONLINEAR,
        "neg": _MAY_BE_NEGATIVE,
        "num": len(constraints),
        "ver": _VERSION,
    }
    for number, (relation, bound) in enumerate(constraints, 1):
        names |= {f"lhs{number}": sheet.ref(*changing), f"rel{number}": relation, f"rhs{number}": bound}
    for name, value in names.items():
        sheet.book.define(f"{sheet.quoted}!solver_{name}", str(value), hidden=True)
