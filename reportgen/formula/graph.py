"""Named formulas that use one another."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from reportgen.formula.calculus import derivative
from reportgen.formula.tree import ZERO, Call, Name, Node, calls, rewrite

Rule = Callable[[Node, Mapping[str, Node]], Node]  # As `derivative` and `rounding` are.


def reached(start: Iterable[str], uses: Callable[[str], frozenset[str]]) -> set[str]:
    """`start`, and all that it uses, however indirectly. The names may use one another in a circle."""
    found = set(start)
    pending = list(found)
    while pending:
        new = uses(pending.pop()) - found
        found |= new
        pending += new
    return found


class Graph:
    """Definitions in dependency order. A name with no definition is a leaf: time, a state or a constant."""

    def __init__(self, definitions: Mapping[str, Node]) -> None:
        self.definitions: dict[str, Node] = {}
        self._leaves: dict[str, frozenset[str]] = {}
        self._ranks: dict[str, int] = {}  # The order of definition.
        for name, tree in definitions.items():
            self.define(name, tree)

    def define(self, name: str, tree: Node) -> Name:
        self._leaves[name] = self.leaves(tree)
        self._ranks.setdefault(name, len(self._ranks))
        self.definitions[name] = tree
        return Name(name)

    def leaves(self, *trees: Node) -> frozenset[str]:
        """Those that `trees` use, however indirectly."""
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
        return sorted(found, key=self._ranks.__getitem__)

    def calls(self, trees: Iterable[Node]) -> Iterator[Call]:
        """Those in `trees` and in the definitions that they use."""
        listed = list(trees)
        return calls(*(self.definitions[name] for name in self.needed(listed)), *listed)

    def resolved(self, tree: Node) -> Node:
        """The formula that a name stands for, through any names that only rename it."""
        while isinstance(tree, Name) and tree.name in self.definitions:
            tree = self.definitions[tree.name]
        return tree

    def slopes(self, trees: Iterable[Node], seeds: Mapping[str, Node], rule: Rule = derivative) -> list[Node]:
        """Derivatives through the definitions. Each gets one of its own, so nothing is written out twice."""
        listed = list(trees)
        known = dict(seeds)
        for name in self.needed(listed):
            if self._leaves[name].isdisjoint(seeds):
                continue
            slope = rule(self.definitions[name], known)
            if slope != ZERO:
                known[name] = self._define_new("∂", slope)
        return [rule(tree, known) for tree in listed]

    def variants(self, trees: Iterable[Node], change: Callable[[Node], Node]) -> list[Node]:
        """`trees` with `change` applied to every node, through the definitions, which stay as they are."""
        listed = list(trees)
        renamed: dict[Node, Node] = {}

        def changed(node: Node) -> Node:
            return renamed[node] if node in renamed else change(node)

        for name in self.needed(listed):
            tree = rewrite(self.definitions[name], changed)
            if tree != self.definitions[name]:
                renamed[Name(name)] = self._define_new("≈", tree)
        return [rewrite(tree, changed) for tree in listed]

    def _define_new(self, sign: str, tree: Node) -> Name:
        """Under a name that no user can write."""
        return self.define(f"{sign}{len(self.definitions)}", tree)
