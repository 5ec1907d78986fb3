"""The functions that a formula may call, and their values on arrays and on plain floats.

NaN stands for "no answer", so every function but ISNUMBER passes it on, tests and IF included. The functions on floats
run at every step of a solver, so the commonest ask `x != x`, which is true only of NaN and quicker than `math.isnan`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reportgen.formula import drift, eigenvalue, excel_limits, file_series, past
from reportgen.formula.tree import COMPARISONS, NEGATE, Call, Name, Node, Number, walk

Array = NDArray[Any]


@dataclass(frozen=True)
class Function:
    fewest: int  # Arguments.
    most: int
    on_arrays: Callable[..., Any]
    on_floats: Callable[..., float]  # It may raise where `on_arrays` gives inf or NaN.


def _inverse_normal(share: Array) -> Any:
    from scipy.special import ndtri

    return ndtri(share)


def _truth(value: Any) -> Any:
    """1 or 0, and NaN for NaN."""
    return np.abs(np.sign(value))


def _unary(on_arrays: Callable[..., Any], on_floats: Callable[..., float]) -> Function:
    return Function(1, 1, on_arrays, on_floats)


def _binary_keeping_nan(of_arrays: Callable[[Any, Any], Any], of_floats: Callable[[float, float], Any]) -> Function:
    """For what would otherwise give an answer: NaN < 1 is false, and NaN^0 is 1."""

    def on_arrays(left: Any, right: Any) -> Any:
        return np.where(np.isnan(left) | np.isnan(right), np.nan, of_arrays(left, right))

    def on_floats(left: float, right: float) -> float:
        if left != left or right != right:
            return math.nan
        return float(of_floats(left, right))

    return Function(2, 2, on_arrays, on_floats)


def _comparison(holds: Callable[[Any, Any], Any]) -> Function:
    return _binary_keeping_nan(holds, holds)


def _fold(of_two_arrays: np.ufunc, of_floats: Callable[..., float], *, logical: bool = False) -> Function:
    """A function of any number of arguments."""

    def on_arrays(*values: Any) -> Any:
        return reduce(of_two_arrays, map(_truth, values) if logical else values)

    def on_floats(*values: float) -> float:
        return math.nan if any(map(math.isnan, values)) else float(of_floats(values))

    return Function(1, excel_limits.ARGUMENTS, on_arrays, on_floats)


def _log_of_arrays(value: Any, base: Any) -> Any:
    return np.log10(value) / finite_or_nan(np.log10(base))


def _log_of_floats(value: float, base: float) -> float:
    return math.log10(value) / math.log10(base)


def _sign_of_float(value: float) -> float:
    if value > 0:
        return 1.0
    if value < 0:
        return -1.0
    return value  # 0 or NaN.


def _if_of_arrays(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _if_of_floats(test: float, yes: float, no: float) -> float:
    if test != test:
        return math.nan
    return yes if test else no


FUNCTIONS: dict[str, Function] = {
    "+": Function(2, 2, np.add, float.__add__),
    "-": Function(2, 2, np.subtract, float.__sub__),
    "*": Function(2, 2, np.multiply, float.__mul__),
    "/": Function(2, 2, np.divide, float.__truediv__),
    "^": _binary_keeping_nan(np.power, math.pow),
    NEGATE: _unary(np.negative, float.__neg__),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "=": _comparison(operator.eq),
    "<>": _comparison(operator.ne),
    "EXP": _unary(np.exp, math.exp),
    "LN": _unary(np.log, math.log),
    "LOG10": _unary(np.log10, math.log10),
    "LOG": Function(2, 2, _log_of_arrays, _log_of_floats),
    "SQRT": _unary(np.sqrt, math.sqrt),
    "ABS": _unary(np.abs, abs),
    "SIGN": _unary(np.sign, _sign_of_float),
    "MIN": _fold(np.minimum, min),
    "MAX": _fold(np.maximum, max),
    "FLOOR": _unary(np.floor, lambda x: float(math.floor(x))),
    "CEILING": _unary(np.ceil, lambda x: float(math.ceil(x))),
    "MOD": Function(2, 2, np.mod, operator.mod),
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
    "IF": Function(3, 3, _if_of_arrays, _if_of_floats),
    "AND": _fold(np.minimum, all, logical=True),
    "OR": _fold(np.maximum, any, logical=True),
    "NOT": _unary(lambda x: 1 - _truth(x), lambda x: math.nan if math.isnan(x) else float(not x)),
    "ISNUMBER": _unary(lambda x: np.isfinite(x) * 1.0, lambda x: float(math.isfinite(x))),
    drift.FACTOR: Function(3, 3, drift.factor, lambda *args: float(drift.factor(*args))),
    drift.GROWTH: Function(3, 3, drift.growth, lambda *args: float(drift.growth(*args))),
    drift.PIECE: Function(2, 2, drift.piece, lambda *args: float(drift.piece(*args))),
    **{name: Function(6, 6, past.on_arrays(method), past.on_floats(method)) for name, method in past.METHODS.items()},
    eigenvalue.WRITTEN_OUT: Function(
        1, 1, eigenvalue.spectral_radius, lambda *args: float(eigenvalue.spectral_radius(*args))
    ),
    file_series.PIECE: Function(2, 2, file_series.piece, file_series.piece_of_float),
    file_series.HELD: Function(2, 2, file_series.held, file_series.held_of_float),
    file_series.SLOPE: Function(2, 2, file_series.slope, file_series.slope_of_float),
    file_series.LINE: Function(3, 3, file_series.line, file_series.line_of_floats),
}

BIFURCATION_POINTS = ("FOLD_POINT", "CROSSING_POINT", "HOPF_POINT", "DOUBLING_POINT")

# These have no value at an instant: the model and the analyses give them their meaning.
# Each maps to the fewest and the most arguments that it takes.
RESULTS = {
    **dict.fromkeys(["PEAK", "PEAK_TIME", "TROUGH", "FINAL", "TOTAL", "FIRST_TIME", "TIME_WHILE"], (1, 1)),
    **dict.fromkeys(["PERIOD", "MEAN", "SD", "ERROR", "EQUILIBRIUM"], (1, 1)),
    "AT": (2, 2),
    "SETTLE_TIME": (2, 2),
    "REPRODUCTION_NUMBER": (0, 0),
    **dict.fromkeys(BIFURCATION_POINTS, (3, 4)),
}
SEARCHES = {"SEEK": (3, 3), "MINIMISE": (3, 3), "MAXIMISE": (3, 3)}
DISTRIBUTIONS = {"UNIFORM": (2, 2), "NORMAL": (2, 2), "LOGNORMAL": (2, 2), "TRIANGULAR": (3, 3)}
REQUESTS = {**SEARCHES, **DISTRIBUTIONS, "DRIFT": (2, 2), "FIT": (1, 3)}
TAKEN = "taken"  # Stands for FIT in a scenario with `fitted_from`, which takes the value from another.
ARITY = {
    **{name: (function.fewest, function.most) for name, function in FUNCTIONS.items() if name.isupper()},
    **RESULTS,
    **REQUESTS,
    eigenvalue.TYPED: (1, 1),
    "DATE": (3, 3),
    "DAY_OF_YEAR": (1, 1),
    "LAG": (2, 3),
    "TOTAL": (1, 2),
}

_TYPED_PARTS = 1e6  # Six decimals.
_FEW_ROUNDINGS = 1e-15


def as_typed(values: Any) -> Any:
    """For comparing: a short decimal in place of what is one but for rounding. 55%*100 is 55, as it is in a sheet."""
    nearest = np.rint(values * _TYPED_PARTS) / _TYPED_PARTS
    return np.where(np.abs(nearest - values) < _FEW_ROUNDINGS * np.abs(values), nearest, values)[()]


@np.errstate(all="ignore")
def evaluate(tree: Node, values: Mapping[str, Any], functions: Mapping[str, Function] = FUNCTIONS) -> Array:
    """The value of a tree that is needed once. `to_python.py` is for those needed at every step."""
    done: dict[Node, Any] = {}
    for node in walk(tree):
        if isinstance(node, Call):
            args = [done[arg] for arg in node.args]
            if node.function in COMPARISONS:
                args = [as_typed(arg) for arg in args]
            done[node] = functions[node.function].on_arrays(*args)
        elif isinstance(node, Name):
            done[node] = values[node.name]
        elif isinstance(node, Number):
            done[node] = np.float64(node.value)
        else:
            done[node] = node  # The rows of a file.
    return np.asarray(done[tree], dtype=float)


def finite_or_nan(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
