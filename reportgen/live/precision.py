"""How closely a live sheet's RK4 steps must follow the solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.solvers.common import TINY

MANY_STATES = 12  # With groups, more than these take hundreds of columns.


class Precision(NamedTuple):
    """Each is relative."""

    states: float  # The error of the states, as built.
    results: float  # A result that is further out is left as a value.
    allowed: float  # The estimated error at which the check cell turns red.
    smallest_share: float  # Of a state's largest value: below this, its error is judged as if it were this large.

    def error_of(self, ours: Array, true: Array) -> float:
        sizes = np.maximum(np.abs(true), self.smallest_share * np.nanmax(np.abs(true)) + TINY)
        return float(np.nan_to_num(np.abs(ours - true) / sizes, nan=np.inf).max())


SIX_DIGITS = Precision(states=1e-6, results=2e-5, allowed=4e-5, smallest_share=0.01)
FIVE_DIGITS = Precision(states=1e-5, results=5e-5, allowed=1e-4, smallest_share=0.1)  # It needs under half the rows.


def has_many_members(model: Model) -> bool:
    return bool(model.groups.kinds) and len(model.states) > MANY_STATES


def precision_of(model: Model) -> Precision:
    return FIVE_DIGITS if has_many_members(model) else SIX_DIGITS
