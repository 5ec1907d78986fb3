"""The syntax tree. Python's operators build trees, leaving out terms that are plainly 0 or 1."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

COMPARISONS = ("<", "<=", ">", ">=", "=", "<>")
NEGATE = "neg"


class Node:
    names: frozenset[str]
    depth: int

    def __add__(self, other: Node | float) -> Node:
        other = lift(other)
        if ZERO in (self, other):
            return other if self == ZERO else self
        return self - other.args[0] if isinstance(other, Call) and other.function == NEGATE else call("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        other = lift(other)
        return self if other == ZERO else -other if self == ZERO else call("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        other = lift(other)
        if ZERO in (self, other):
            return ZERO
        return other if self == ONE else self if other == ONE else call("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return self if self == ZERO or lift(other) == ONE else call("/", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return self if lift(other) == ONE else call("^", self, other)

    def __neg__(self) -> Node:
        return self if self == ZERO else call(NEGATE, self)

    def __radd__(self, other: float) -> Node:
        return lift(other) + self

    def __rsub__(self, other: float) -> Node:
        return lift(other) - self

    def __rmul__(self, other: float) -> Node:
        return lift(other) * self

    def __rtruediv__(self, other: float) -> Node:
        return lift(other) / self


@dataclass(frozen=True)
class Number(Node):
    value: float
    percent: bool = field(default=False, compare=False)  # Typed as 30%, and shown so.

    def __post_init__(self) -> None:
        vars(self).update(names=frozenset(), depth=1)


@dataclass(frozen=True)
class Name(Node):
    name: str

    def __post_init__(self) -> None:
        vars(self).update(names=frozenset({self.name}), depth=1)


@dataclass(frozen=True)
class Call(Node):
    """A function or an operator, and its arguments."""

    function: str
    args: tuple[Node, ...]

    def __post_init__(self) -> None:
        vars(self).update(
            names=frozenset().union(*(arg.names for arg in self.args)),
            depth=1 + max((arg.depth for arg in self.args), default=0),
            _hash=hash((self.function, self.args)),
        )

    def __hash__(self) -> int:
        return int(vars(self)["_hash"])

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.function, self.args)  # The stored hash is wrong in another process.


ZERO, ONE, TIME = Number(0.0), Number(1.0), Name("t")


def lift(value: Node | float) -> Node:
    return value if isinstance(value, Node) else Number(float(value))


def call(function: str, *args: Node | float) -> Call:
    return Call(function, tuple(map(lift, args)))


def arguments(node: Node | None, *functions: str) -> tuple[Node, ...]:
    """The arguments of `node` if it calls one of `functions`, else nothing."""
    return node.args if isinstance(node, Call) and node.function in functions else ()


def total(terms: Iterable[Node]) -> Node:
    """A sum; long ones are halved, to stay shallow."""
    listed = list(terms)
    if len(listed) > 32:
        return total(listed[: len(listed) // 2]) + total(listed[len(listed) // 2 :])
    return reduce(Node.__add__, listed, lift(0))


def walk(*trees: Node) -> Iterator[Node]:
    """Each distinct node once, arguments before the call that takes them."""
    seen: set[Node] = set()
    pending = [(tree, False) for tree in reversed(trees)]
    while pending:
        node, opened = pending.pop()
        if opened:
            yield node
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            if isinstance(node, Call):
                pending.extend((arg, False) for arg in reversed(node.args))


def calls(*trees: Node) -> Iterator[Call]:
    return (node for node in walk(*trees) if isinstance(node, Call))


def rewrite(tree: Node, change: Callable[[Node], Node]) -> Node:
    """Apply `change` to every node, from the leaves up."""
    done: dict[Node, Node] = {}
    for node in walk(tree):
        rebuilt = node
        if isinstance(node, Call) and (args := tuple([done[arg] for arg in node.args])) != node.args:
            rebuilt = Call(node.function, args)
        done[node] = change(rebuilt)
    return done[tree]


def substitute(tree: Node, replacements: Mapping[str, Node]) -> Node:
    if not any(name in replacements for name in tree.names):
        return tree
    return rewrite(tree, lambda node: replacements.get(node.name, node) if isinstance(node, Name) else node)
