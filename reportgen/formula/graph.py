"""Named formulas that use one another."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from reportgen.formula.calculus import derivative
from reportgen.formula.tree import ZERO, Call, Name, Node, calls, rewrite

Rule = Callable[[Node, Mapping[str, Node]], Node]


class Graph:
    """Definitions in dependency order. A name with no definition is a leaf: time, a state or a constant."""

    def __init__(self, definitions: Mapping[str, Node]) -> None:
        self.definitions: dict[str, Node] = {}
        self._leaves: dict[str, frozenset[str]] = {}
        self._places: dict[str, int] = {}
        for name, tree in definitions.items():
            self.define(name, tree)

    def define(self, name: str, tree: Node) -> Name:
        self._leaves[name] = self.leaves(tree)
        self._places.setdefault(name, len(self._places))
        self.definitions[name] = tree
        return Name(name)

    def leaves(self, *trees: Node) -> frozenset[str]:
        return frozenset().union(*(self._leaves.get(name, (name,)) for tree in trees for name in tree.names))

    def needed(self, trees: Iterable[Node], given: Collection[str] = ()) -> list[str]:
        """The definitions that `trees` use, however indirectly, in order. Those in `given` are not needed."""
        found: set[str] = set()
        pending = [name for tree in trees for name in tree.names]
        while pending:
            name = pending.pop()
            if name in self.definitions and name not in found and name not in given:
                found.add(name)
                pending.extend(self.definitions[name].names)
        return sorted(found, key=self._places.__getitem__)

    def calls(self, trees: Iterable[Node]) -> Iterator[Call]:
        listed = list(trees)
        return calls(*(self.definitions[name] for name in self.needed(listed)), *listed)

    def resolved(self, tree: Node) -> Node:
        while isinstance(tree, Name) and tree.name in self.definitions:
            tree = self.definitions[tree.name]
        return tree

    def slopes(self, trees: Iterable[Node], seeds: Mapping[str, Node], rule: Rule = derivative) -> list[Node]:
        """Derivatives through the definitions. Each gets one of its own, so nothing is written out twice."""
        listed, known = list(trees), dict(seeds)
        for name in self.needed(listed):
            if not self._leaves[name].isdisjoint(seeds) and (slope := rule(self.definitions[name], known)) != ZERO:
                known[name] = self.define(f"∂{len(self.definitions)}", slope)
        return [rule(tree, known) for tree in listed]

    def variants(self, trees: Iterable[Node], change: Callable[[Node], Node]) -> list[Node]:
        """`trees` with `change` applied to every node, through the definitions, which stay as they are."""
        listed = list(trees)
        renamed: dict[Node, Node] = {}

        def changed(node: Node) -> Node:
            return renamed[node] if node in renamed else change(node)

        for name in self.needed(listed):
            if (tree := rewrite(self.definitions[name], changed)) != self.definitions[name]:
                renamed[Name(name)] = self.define(f"≈{len(self.definitions)}", tree)
        return [rewrite(tree, changed) for tree in listed]
