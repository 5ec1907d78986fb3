"""Subscripts as they are typed: `S[child]`, `mixing[age, *]`, `I[age](0)`.

Only `scenario/` reads them. Once rows are written out, `Model.groups` says what each name means.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from reportgen.errors import ScenarioError, problems_of
from reportgen.formula import names
from reportgen.formula.tree import Call, Node, arguments

STAR = "*"
OVER_GROUPS = "sum over groups"  # SUM(I[*]), until it is written out.
BRACKETS = r"\[[^][]*\]"

_REFERENCE = re.compile(r"(?P<family>[^][]+?)\s*(?:\[(?P<subscripts>[^][]*)\])?(?P<initial>\(0\))?")
_AFTER_A_NAME = re.compile(rf"(?<=[^\s,;()\[\]]){BRACKETS}")
_MARK = "ǂ"  # A letter that no keyboard has.
_MASK = re.compile(rf"{_MARK}(\d+){_MARK}")


class Reference(NamedTuple):
    family: str
    subscripts: tuple[str, ...] = ()
    is_initial: bool = False

    def __str__(self) -> str:
        name = names.member(self.family, self.subscripts)
        return names.initial(name) if self.is_initial else name

    def of(self, members: Iterable[str]) -> str:
        return str(self._replace(subscripts=tuple(members)))


@lru_cache(maxsize=2**15)
def reference_in(text: str) -> Reference:
    """A name with no brackets is its own family."""
    match = _REFERENCE.fullmatch(text)
    if match is None:
        return Reference(text)
    inside = match["subscripts"]
    return Reference(match["family"], () if inside is None else members_in(inside), bool(match["initial"]))


def family_of(text: str) -> str:
    return reference_in(text).family


def members_in(text: str) -> tuple[str, ...]:
    """Those of a list, single spaced. A word processor makes 0–4 of 0-4."""
    return tuple(" ".join(re.sub("[–−]", "-", member).split()) for member in re.split("[,;]", text))


def subscripts_in(text: str) -> list[str]:
    """Those of each name in it, with their brackets."""
    return _AFTER_A_NAME.findall(text)


def without_subscripts(text: str) -> str:
    return _AFTER_A_NAME.sub("", text)


def starred_in(tree: Node) -> list[Reference]:
    """Those whose stars no SUM within the tree adds over."""
    found: list[Reference] = []
    seen, pending = set(), [tree]
    while pending:
        node = pending.pop()
        if node in seen or not any(STAR in name for name in node.names) or arguments(node, OVER_GROUPS):
            continue
        seen.add(node)
        if isinstance(node, Call):
            pending += reversed(node.args)
        else:
            found += map(reference_in, node.names)
    return [reference for reference in found if STAR in reference.subscripts]


class Masked:
    """A text in which each name and its subscripts look like one plain name.

    So a grammar need not know that the + of `S[65+]` adds nothing, or that the comma of `x[old, north]` ends nothing.
    """

    def __init__(self, text: str, spared: re.Pattern[str] | None = None) -> None:
        """Brackets that are all `spared` hold something else."""
        self._brackets: list[str] = []
        self._spared = spared
        self.text = _AFTER_A_NAME.sub(self._mask, text)

    def _mask(self, match: re.Match[str]) -> str:
        if self._spared and self._spared.fullmatch(match[0]):
            return match[0]
        self._brackets.append(names.member("", members_in(match[0][1:-1])))
        return f"{_MARK}{len(self._brackets) - 1}{_MARK}"

    def restored(self, part: str) -> str:
        return _MASK.sub(lambda mask: self._brackets[int(mask[1])], part) if self._brackets else part

    @contextmanager
    def restoring_refusals(self) -> Iterator[None]:
        try:
            yield
        except ScenarioError as error:
            restored = (
                replace(
                    problem,
                    cause=problem.cause.with_strings(self.restored),
                    hint=problem.hint.with_strings(self.restored),
                )
                for problem in problems_of(error)
            )
            raise ScenarioError(*restored) from None
