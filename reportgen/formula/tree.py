"""The syntax tree. Python's operators build trees, leaving out terms that are plainly 0 or 1."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

COMPARISONS = ("<", "<=", ">", ">=", "=", "<>")
NEGATE = "neg"
WINDOW = "window"  # TOTAL(x, 7), which is a series where TOTAL(x) is a result.
_LONGEST_CHAIN = 32  # Of terms added one by one. Hashing, comparing and pickling a tree all recurse through its depth.


class Node:
    """Nodes are frozen. Each works these out when it is made, past the freezing, since they are asked for often."""

    names: frozenset[str]  # All those in the tree.
    functions: frozenset[str]  # All those that it calls.
    depth: int
    _hash: int  # Of a call.

    def __add__(self, other: Node | float) -> Node:
        other = lift(other)
        if self == ZERO:
            return other
        if other == ZERO:
            return self
        if negated := arguments(other, NEGATE):
            return self - negated[0]
        return call("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        other = lift(other)
        if other == ZERO:
            return self
        if self == ZERO:
            return -other
        return call("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        other = lift(other)
        if ZERO in (self, other):
            return ZERO
        if self == ONE:
            return other
        if other == ONE:
            return self
        return call("*", self, other)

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
        vars(self).update(names=frozenset(), functions=frozenset(), depth=1)


@dataclass(frozen=True)
class Name(Node):
    name: str

    def __post_init__(self) -> None:
        vars(self).update(names=frozenset({self.name}), functions=frozenset(), depth=1)

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class Call(Node):
    """A function or an operator, and its arguments."""

    function: str
    args: tuple[Node, ...]
    typed: Call | None = field(default=None, compare=False, repr=False)  # The everyday call that it was made from.

    def __post_init__(self) -> None:
        vars(self).update(
            names=frozenset().union(*[arg.names for arg in self.args]),
            functions=frozenset({self.function}).union(*[arg.functions for arg in self.args]),
            depth=1 + max([arg.depth for arg in self.args], default=0),
            _hash=hash((self.function, self.args)),
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.function, self.args, self.typed)  # The stored hash is wrong in another process.


ZERO = Number(0.0)
ONE = Number(1.0)
TIME = Name("t")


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
    if len(listed) > _LONGEST_CHAIN:
        half = len(listed) // 2
        return total(listed[:half]) + total(listed[half:])
    return reduce(Node.__add__, listed, lift(0))


def walk(*trees: Node, skipping: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Each distinct node once, arguments before the call that takes them. What is skipped is not looked into."""
    seen: set[Node] = set()
    pending = [(tree, False) for tree in reversed(trees)]
    while pending:
        node, are_args_done = pending.pop()
        if are_args_done:
            yield node
        elif node not in seen and not (skipping and skipping(node)):
            seen.add(node)
            if isinstance(node, Call):
                pending.append((node, True))
                pending += [(arg, False) for arg in reversed(node.args)]
            else:
                yield node


def calls(*trees: Node) -> Iterator[Call]:
    return (node for node in walk(*trees) if isinstance(node, Call))


def rewrite(tree: Node, change: Callable[[Node], Node]) -> Node:
    """Apply `change` to every node, from the leaves up."""
    done: dict[Node, Node] = {}
    for node in walk(tree):
        rebuilt = node
        if isinstance(node, Call):
            args = tuple([done[arg] for arg in node.args])
            if args != node.args:
                typed = node.typed and Call(node.typed.function, tuple(done.get(arg, arg) for arg in node.typed.args))
                rebuilt = Call(node.function, args, typed)
        done[node] = change(rebuilt)
    return done[tree]


def substitute(tree: Node, replacements: Mapping[str, Node]) -> Node:
    if not any(name in replacements for name in tree.names):
        return tree
    return rewrite(tree, lambda node: replacements.get(node.name, node) if isinstance(node, Name) else node)
