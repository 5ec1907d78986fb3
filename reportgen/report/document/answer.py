"""An answer as formulas of the runs' results, so that a sheet can say it again once an input is edited."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.formula.tree import Node
from reportgen.model.settings import Calendar


class Reading(NamedTuple):
    """A constant or result of one run."""

    run_index: int
    name: str


@dataclass(frozen=True)
class Figure:
    """One number, or the lowest and the highest of several runs."""

    low: Node
    high: Node
    digits: int
    before: str = ""
    after: str = ""
    after_one: str = ""  # The unit in the singular.
    percent_sign: str = ""  # Of a share.
    is_whole: bool = False
    is_test: bool = False
    dates: Calendar | None = None


@dataclass(frozen=True)
class RunNames:
    """Each name is given if its test holds."""

    tests: tuple[tuple[str, Node], ...]


@dataclass(frozen=True)
class Clause:
    """What one row says."""

    test: Node | None
    pieces: tuple[str | Figure | RunNames | None, ...]  # None for what no formula could say.
    ends_sentence: bool
    is_attached: bool  # It begins with a comma or the like, so no space comes before it.


Passage = tuple[Clause, ...]  # They are said together, or not at all.


@dataclass(frozen=True)
class AnswerFormulas:
    passages: tuple[Passage, ...]
    readings: Mapping[str, Reading]  # By their name in the trees. Those with many outcomes are not among them.
    opening: str = ""  # Such as the name of the run.
    is_whole_headline: bool = True
