"""Trees to Python functions. The source holds only names of our own: even numbers are passed in as values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from reportgen.formula.functions import FUNCTIONS, Array
from reportgen.formula.graph import Graph
from reportgen.formula.tree import NEGATE, TIME, Call, Name, Node, Number, walk

Values = Mapping[str, Array]  # Each has the shape () or (lanes,); a lane is one run of a batch.
OnArrays = Callable[[Any, Any], Array]
OnFloats = Callable[[float, Sequence[float]], Sequence[float]]

_INLINE = {"+": "{} + {}", "-": "{} - {}", "*": "{} * {}", "/": "{} / {}", NEGATE: "-{}"}
_ALIASES = {function: f"f{place}" for place, function in enumerate(FUNCTIONS)}


@lru_cache(maxsize=512)
def _factory(source: str, on_arrays: bool) -> Callable[..., Any]:
    space: dict[str, Any] = {
        _ALIASES[name]: function.on_arrays if on_arrays else function.on_floats for name, function in FUNCTIONS.items()
    }
    exec(compile(source, "<reportgen formula>", "exec"), space)
    return space["make"]  # type: ignore[no-any-return]


_broadcast = lru_cache(maxsize=64)(np.broadcast_shapes)


class Program:
    """`outputs` as a function of time and `variables`. What depends on neither is worked out once, on binding."""

    def __init__(self, graph: Graph, outputs: Sequence[Node], variables: Sequence[str]) -> None:
        self.size = len(outputs)
        self._fixed: list[Name | Number] = []
        self._slots: dict[Node, str] = {TIME: "t"} | {Name(name): f"y{place}" for place, name in enumerate(variables)}
        self._once: dict[str, str] = {}
        self._always: dict[str, str] = {}
        self._constant: set[str] = set()
        self._handed: set[str] = set()
        for name in graph.needed(outputs, set(variables)):
            self._slots[Name(name)] = self._slot(graph.definitions[name])
        results = [self._slot(tree) for tree in outputs]
        handed = _listed(sorted(self._handed | self._constant.intersection(results)))
        fixed = _listed([self._slots[leaf] for leaf in self._fixed])
        self._prepare = f"def make({fixed}):\n{_lines(self._once, 1)} return ({handed})\n"
        unpack = f"  {_listed([f'y{place}' for place in range(len(variables))])} = y\n" if variables else ""
        self._source = (
            f"def make({handed}):\n def function(t, y):\n{unpack}{_lines(self._always, 2)}"
            f"  return ({_listed(results)})\n return function\n"
        )

    def _slot(self, tree: Node) -> str:
        for node in walk(tree):
            if node in self._slots:
                continue
            slot = self._slots[node] = f"v{len(self._slots)}"
            if isinstance(node, Call):
                self._assign(slot, node)
            elif isinstance(node, Name | Number):
                self._fixed.append(node)
                self._constant.add(slot)
        return self._slots[tree]

    def _assign(self, slot: str, node: Call) -> None:
        args = [self._slots[arg] for arg in node.args]
        if node.function in _INLINE:
            code = _INLINE[node.function].format(*args)
        elif node.function == "^" and node.args[1] == Number(2.0):
            code = f"{args[0]} * {args[0]}"
        else:
            code = f"{_ALIASES[node.function]}({', '.join(args)})"
        if self._constant.issuperset(args):
            self._once[slot] = code
            self._constant.add(slot)
        else:
            self._always[slot] = code
            self._handed.update(self._constant.intersection(args))

    @np.errstate(all="ignore")
    def _constants(self, values: Values, lanes: Any) -> tuple[Any, ...]:
        leaves = [values[leaf.name] if isinstance(leaf, Name) else np.array(leaf.value) for leaf in self._fixed]
        prepared = _factory(self._prepare, True)(*(leaf[lanes] if leaf.ndim else leaf[()] for leaf in leaves))
        return tuple(prepared)

    def on_arrays(self, values: Values, lanes: Any = slice(None)) -> OnArrays:
        """f(t, y), where y holds an array a variable, each of which broadcasts with `lanes`. Outputs are rows."""
        constants = self._constants(values, lanes)
        function = _factory(self._source, True)(*constants)
        bound = max((constant.shape for constant in constants), key=len, default=())

        @np.errstate(all="ignore")
        def stacked(t: Any, y: Any) -> Array:
            t = np.asarray(t)
            result = np.empty((self.size, *_broadcast(t.shape, y[0].shape if len(y) else (), bound)))
            for place, row in enumerate(function(t, y)):
                result[place] = row
            return result

        return stacked

    def on_floats(self, values: Values, lane: int = 0) -> OnFloats:
        """f(t, y) for one lane, several times quicker than arrays of one."""
        constants = self._constants(values, lane)
        function = _factory(self._source, False)(*map(float, constants))

        def guarded(t: float, y: Sequence[float]) -> Sequence[float]:
            try:
                return function(t, y)  # type: ignore[no-any-return]
            except (ArithmeticError, ValueError):
                # Floats raise where arrays give inf or NaN, which the unused branch of an IF may hold harmlessly.
                with np.errstate(all="ignore"):
                    rows = _factory(self._source, True)(*constants)(np.float64(t), np.array(y, dtype=float))
                return [float(row) if row == row else math.nan for row in rows]

        return guarded


def _listed(slots: Sequence[str]) -> str:
    return "".join(f"{slot}, " for slot in slots)


def _lines(assignments: Mapping[str, str], indent: int) -> str:
    return "".join(f"{' ' * indent}{slot} = {code}\n" for slot, code in assignments.items())
