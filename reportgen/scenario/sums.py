"""What a model adds up or compares. Such terms are of one kind, which tells a time or a count without any unit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from reportgen.formula.tree import COMPARISONS, NEGATE, Call, Name, Node, arguments, calls
from reportgen.model.model import Model

_KEEP_THEIR_KIND = ("+", "-", NEGATE, "MIN", "MAX", "ABS", "PEAK", "TROUGH", "FINAL", "MEAN", "EQUILIBRIUM")


def terms_of(*trees: Node) -> list[Node]:
    """What they are sums of, or choices between."""
    terms = []
    pending = list(trees)
    while pending:
        node = pending.pop()
        parts = arguments(node, *_KEEP_THEIR_KIND) or arguments(node, "IF")[1:]
        pending += parts
        if not parts:
            terms.append(node)
    return terms


def names_among(terms: Iterable[Node]) -> list[str]:
    return [term.name for term in terms if isinstance(term, Name)]


def like_terms(model: Model) -> Iterator[tuple[str, list[Node]]]:
    """Lists of terms of one kind, each with the quantity in whose formula they meet."""
    for name, quantity in model.quantities.items():
        ends = arguments(quantity.request, "UNIFORM")  # The tree is half their sum, which is a term of its own.
        yield name, [Name(name), *terms_of(quantity.tree, *ends)]
        for node in _outermost_sums(quantity.tree):
            yield name, terms_of(*node.args)


def _outermost_sums(tree: Node) -> list[Call]:
    sums = [node for node in calls(tree) if node.function in (*COMPARISONS, "+", "-", "MIN", "MAX")]
    inner = {arg for node in sums for arg in node.args}
    return [node for node in sums if node not in inner or node.function in COMPARISONS]


def joined_to(seeds: Iterable[str], groups: Iterable[list[Node]]) -> set[str]:
    """The seeds, and every name that shares a group with one, however indirectly."""
    groups_of = defaultdict(list)
    for group in groups:
        members = names_among(group)
        for name in members:
            groups_of[name].append(members)
    found = set(seeds)
    pending = list(found)
    while pending:
        for members in groups_of[pending.pop()]:
            pending += set(members) - found
            found.update(members)
            members.clear()  # So that a long sum is gone through once.
    return found
