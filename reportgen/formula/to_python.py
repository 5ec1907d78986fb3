"""Trees to Python functions. The source holds only names of our own: even numbers are passed in as values.

Each distinct node gets a *slot*, a variable that is assigned once. Two pieces of source are made from them. For the
output `-k/2*x`, where x is the variable, they are in effect:

    def make(k, two):       # Run once, when values are bound.
        rate = -k / two
        return (rate,)

    def make(rate):
        def function(t, y):  # Run at every step.
            (x,) = y
            return (rate * x,)
        return function

The same source serves arrays and plain floats: only the functions that it calls differ. It catches its own errors of
arithmetic, since a wrapper to do so would add a tenth to every step of a single run.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from reportgen.formula.functions import FUNCTIONS, Array, as_typed
from reportgen.formula.graph import Graph
from reportgen.formula.tree import COMPARISONS, NEGATE, TIME, Call, Name, Node, Number, walk

Values = Mapping[str, Array]  # Each has the shape () or (lanes,); a lane is one run of a batch.
OnArrays = Callable[[Any, Any], Array]
OnFloats = Callable[[float, Sequence[float]], Sequence[float]]

_INLINE = {"+": "{} + {}", "-": "{} - {}", "*": "{} * {}", "/": "{} / {}", NEGATE: "-{}"}
_ALIASES = {function: f"f{index}" for index, function in enumerate(FUNCTIONS)}
_SQUARE = Number(2.0)


@lru_cache(maxsize=512)
def _compiled(source: str, *, on_arrays: bool) -> Callable[..., Any]:
    """The function `make` that the source defines."""
    namespace: dict[str, Any] = {
        _ALIASES[name]: function.on_arrays if on_arrays else function.on_floats for name, function in FUNCTIONS.items()
    }
    namespace["as_typed"] = as_typed
    exec(compile(source, "<reportgen formula>", "exec"), namespace)
    return namespace["make"]  # type: ignore[no-any-return]


_broadcast = lru_cache(maxsize=64)(np.broadcast_shapes)


class Program:
    """`outputs` as a function of time and `variables`. What depends on neither is worked out once, on binding."""

    def __init__(self, graph: Graph, outputs: Sequence[Node], variables: Sequence[str]) -> None:
        self.size = len(outputs)
        variable_slots = [f"y{index}" for index in range(len(variables))]
        self._slots: dict[Node, str] = {TIME: "t"}
        self._slots.update(zip(map(Name, variables), variable_slots, strict=True))
        self._leaves: list[Node] = []  # Those whose values are bound.
        self._once: dict[str, str] = {}  # The code of each slot that is worked out on binding,
        self._always: dict[str, str] = {}  # and of each that is worked out at every call.
        self._constant_slots: set[str] = set()
        self._handed: set[str] = set()  # The constant slots that the second piece of source reads.

        for name in graph.needed(outputs, set(variables)):
            self._slots[Name(name)] = self._slot(graph.definitions[name])
        results = [self._slot(tree) for tree in outputs]
        self._handed.update(self._constant_slots.intersection(results))
        self._binding_source = self._source_of_binding()
        self._source = self._source_of_function(variable_slots, results)

    def _source_of_binding(self) -> str:
        leaves = [self._slots[leaf] for leaf in self._leaves]
        body = [*_assignments(self._once), f"return ({_listed(sorted(self._handed))})"]
        return "\n".join(_definition(f"make({_listed(leaves)})", body))

    def _source_of_function(self, variables: Sequence[str], results: Sequence[str]) -> str:
        unpacking = [f"{_listed(variables)} = y"] if variables else []
        body = [*unpacking, *_assignments(self._always), f"return ({_listed(results)})"]
        guarded = [
            "try:",
            *_indented(body),
            "except (ArithmeticError, ValueError) as error:",
            "    return otherwise(error, t, y)",
        ]
        function = _definition("function(t, y)", guarded)
        signature = f"make(otherwise, {_listed(sorted(self._handed))})"
        return "\n".join(_definition(signature, [*function, "return function"]))

    def _slot(self, tree: Node) -> str:
        """The slot of a tree, giving one first to each of its nodes that has none."""
        for node in walk(tree, skipping=self._slots.__contains__):
            slot = f"v{len(self._slots)}"
            self._slots[node] = slot
            if isinstance(node, Call):
                self._assign(slot, node)
            else:
                self._leaves.append(node)
                self._constant_slots.add(slot)
        return self._slots[tree]

    def _assign(self, slot: str, node: Call) -> None:
        args = [self._slots[arg] for arg in node.args]
        if node.function in COMPARISONS:
            args = [self._as_typed(arg) if arg in self._constant_slots else arg for arg in args]
        if node.function in _INLINE:
            code = _INLINE[node.function].format(*args)
        elif node.function == "^" and node.args[1] == _SQUARE:
            code = f"{args[0]} * {args[0]}"
        else:
            code = f"{_ALIASES[node.function]}({', '.join(args)})"
        if self._constant_slots.issuperset(args):
            self._once[slot] = code
            self._constant_slots.add(slot)
        else:
            self._always[slot] = code
            self._handed.update(self._constant_slots.intersection(args))

    def _as_typed(self, constant: str) -> str:
        slot = f"{constant}_typed"
        self._once[slot] = f"as_typed({constant})"
        self._constant_slots.add(slot)
        return slot

    @np.errstate(all="ignore")
    def _constants(self, values: Values, lanes: Any) -> tuple[Any, ...]:
        leaves = [values[leaf.name] if isinstance(leaf, Name) else _own_value(leaf) for leaf in self._leaves]
        in_lanes = (leaf[lanes] if leaf.ndim else leaf[()] for leaf in leaves)  # [()] makes a scalar, which is quicker.
        return tuple(_compiled(self._binding_source, on_arrays=True)(*in_lanes))

    def on_arrays(self, values: Values, lanes: Any = slice(None)) -> OnArrays:
        """f(t, y), where y holds an array a variable, each of which broadcasts with `lanes`. Outputs are rows."""
        constants = self._constants(values, lanes)
        function = _compiled(self._source, on_arrays=True)(_raise_again, *constants)
        lanes_shape = max(map(np.shape, constants), key=len, default=())

        @np.errstate(all="ignore")
        def stacked(t: Any, y: Any) -> Array:
            t = np.asarray(t)
            variable_shape = y[0].shape if len(y) else ()
            result = np.empty((self.size, *_broadcast(t.shape, variable_shape, lanes_shape)))
            for index, row in enumerate(function(t, y)):
                result[index] = row
            return result

        return stacked

    def on_floats(self, values: Values, lane: int = 0) -> OnFloats:
        """f(t, y) for one lane, several times quicker than arrays of one."""
        constants = self._constants(values, lane)

        @np.errstate(all="ignore")
        def by_arrays(error: Exception, t: float, y: Sequence[float]) -> Sequence[float]:
            """Floats raise where arrays give inf or NaN, which the unused branch of an IF may hold harmlessly."""
            function = _compiled(self._source, on_arrays=True)(_raise_again, *constants)
            return [float(row) for row in function(np.float64(t), np.array(y, dtype=float))]

        on_floats: OnFloats = _compiled(self._source, on_arrays=False)(by_arrays, *map(_as_float, constants))
        return on_floats


def _raise_again(error: Exception, t: Any, y: Any) -> NoReturn:
    raise error


def _own_value(leaf: Node) -> Array:
    return np.array(leaf.value) if isinstance(leaf, Number) else np.array(leaf, dtype=object)


def _as_float(constant: Any) -> Any:
    """The paths of a drift, the rows of a file and a run's past are no numbers, and stay as they are."""
    return float(constant) if isinstance(constant, np.ndarray | np.generic | float | int) else constant


def _listed(slots: Sequence[str]) -> str:
    return "".join(f"{slot}, " for slot in slots)


def _assignments(code_by_slot: Mapping[str, str]) -> list[str]:
    return [f"{slot} = {code}" for slot, code in code_by_slot.items()]


def _definition(signature: str, body: Sequence[str]) -> list[str]:
    return [f"def {signature}:", *_indented(body)]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]
