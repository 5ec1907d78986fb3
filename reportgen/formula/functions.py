"""The functions that a formula may call, and their values on arrays and on plain floats.

NaN stands for "no answer", so every function passes it on, tests and IF included.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen.formula.tree import NEGATE, Call, Name, Node, Number, walk

Array = NDArray[Any]
MANY = 255


@dataclass(frozen=True)
class Function:
    fewest: int
    most: int
    on_arrays: Callable[..., Any]
    on_floats: Callable[..., float]


def _inverse_normal(share: Array) -> Any:
    from scipy.special import ndtri

    return ndtri(share)


def _truth(value: Any) -> Any:
    return np.abs(np.sign(value))


def _comparison(holds: Callable[[Any, Any], Any]) -> Function:
    return Function(
        2,
        2,
        lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b)),
        lambda a, b: float(holds(a, b)) if a == a and b == b else math.nan,
    )


def _fold(pair: np.ufunc, pick: Callable[..., float], *, logical: bool = False) -> Function:
    def on_arrays(*values: Any) -> Any:
        return reduce(pair, map(_truth, values) if logical else values)

    def on_floats(*values: float) -> float:
        return math.nan if any(map(math.isnan, values)) else float(pick(values))

    return Function(1, MANY, on_arrays, on_floats)


def _unary(on_arrays: Callable[..., Any], on_floats: Callable[..., float]) -> Function:
    return Function(1, 1, on_arrays, on_floats)


FUNCTIONS: dict[str, Function] = {
    "+": Function(2, 2, np.add, float.__add__),
    "-": Function(2, 2, np.subtract, float.__sub__),
    "*": Function(2, 2, np.multiply, float.__mul__),
    "/": Function(2, 2, np.divide, float.__truediv__),
    "^": Function(
        2,
        2,
        lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)),
        lambda a, b: math.pow(a, b) if a == a and b == b else math.nan,
    ),
    NEGATE: _unary(np.negative, float.__neg__),
    "<": _comparison(lambda a, b: a < b),
    "<=": _comparison(lambda a, b: a <= b),
    ">": _comparison(lambda a, b: a > b),
    ">=": _comparison(lambda a, b: a >= b),
    "=": _comparison(lambda a, b: a == b),
    "<>": _comparison(lambda a, b: a != b),
    "EXP": _unary(np.exp, math.exp),
    "LN": _unary(np.log, math.log),
    "LOG10": _unary(np.log10, math.log10),
    "LOG": Function(
        2, 2, lambda x, base: np.log10(x) / finite_or_nan(np.log10(base)), lambda x, b: math.log10(x) / math.log10(b)
    ),
    "SQRT": _unary(np.sqrt, math.sqrt),
    "ABS": _unary(np.abs, abs),
    "SIGN": _unary(np.sign, lambda x: 1.0 if x > 0 else -1.0 if x < 0 else x),
    "MIN": _fold(np.minimum, min),
    "MAX": _fold(np.maximum, max),
    "FLOOR": _unary(np.floor, lambda x: float(math.floor(x))),
    "CEILING": _unary(np.ceil, lambda x: float(math.ceil(x))),
    "MOD": Function(2, 2, np.mod, lambda a, b: a % b),
    "SIN": _unary(np.sin, math.sin),
    "COS": _unary(np.cos, math.cos),
    "TAN": _unary(np.tan, math.tan),
    "ASIN": _unary(np.arcsin, math.asin),
    "ACOS": _unary(np.arccos, math.acos),
    "ATAN": _unary(np.arctan, math.atan),
    "SINH": _unary(np.sinh, math.sinh),
    "COSH": _unary(np.cosh, math.cosh),
    "TANH": _unary(np.tanh, math.tanh),
    "NORMSINV": _unary(_inverse_normal, NormalDist().inv_cdf),
    "PI": Function(0, 0, lambda: np.float64(math.pi), lambda: math.pi),
    "IF": Function(
        3,
        3,
        lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
        lambda test, yes, no: (yes if test else no) if test == test else math.nan,
    ),
    "AND": _fold(np.minimum, all, logical=True),
    "OR": _fold(np.maximum, any, logical=True),
    "NOT": _unary(lambda x: 1 - _truth(x), lambda x: float(not x) if x == x else math.nan),
}

# These have no value at an instant: the model and the analyses give them their meaning.
RESULTS = {
    **dict.fromkeys(["PEAK", "PEAK_TIME", "TROUGH", "FINAL", "TOTAL", "FIRST_TIME", "TIME_WHILE"], (1, 1)),
    **dict.fromkeys(["PERIOD", "MEAN", "SD", "ERROR", "EQUILIBRIUM"], (1, 1)),
    "AT": (2, 2),
    "SETTLE_TIME": (2, 2),
    "REPRODUCTION_NUMBER": (0, 0),
}
SEARCHES = {"SEEK": (3, 3), "MINIMISE": (3, 3), "MAXIMISE": (3, 3)}
DISTRIBUTIONS = {"UNIFORM": (2, 2), "NORMAL": (2, 2), "LOGNORMAL": (2, 2), "TRIANGULAR": (3, 3)}
REQUESTS = {**SEARCHES, **DISTRIBUTIONS, "FIT": (1, 3)}
ARITY = {
    **{name: (function.fewest, function.most) for name, function in FUNCTIONS.items() if name.isupper()},
    **RESULTS,
    **REQUESTS,
    "DATE": (3, 3),
    "LAG": (2, 2),
}
SPELLINGS = {"MINIMIZE": "MINIMISE", "MAXIMIZE": "MAXIMISE"}


@np.errstate(all="ignore")
def evaluate(tree: Node, values: Mapping[str, Any], functions: Mapping[str, Function] = FUNCTIONS) -> Array:
    """The value of a tree that is needed once. `compiling` is for those needed at every step."""
    done: dict[Node, Any] = {}
    for node in walk(tree):
        if isinstance(node, Call):
            done[node] = functions[node.function].on_arrays(*(done[arg] for arg in node.args))
        elif isinstance(node, Name):
            done[node] = values[node.name]
        elif isinstance(node, Number):
            done[node] = np.float64(node.value)
    return np.asarray(done[tree], dtype=float)


def finite_or_nan(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
