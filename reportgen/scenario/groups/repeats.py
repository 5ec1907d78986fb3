"""A grouped row is one row to its author, so what is wrong with it is told once, and not for each member."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from reportgen.errors import Problem, abridged
from reportgen.formula.subscripts import subscripts_in, without_subscripts
from reportgen.language import ENGLISH
from reportgen.scenario.groups.kinds import MOST_LISTED
from reportgen.text import Text

_FIGURE = re.compile(r"(?<![\w.])-?\d[\d.]*(?:e[-+]?\d+)?")


def problems_once(problems: Iterable[Problem]) -> list[Problem]:
    alike: dict[Hashable, list[Problem]] = {}
    for problem in problems:
        cause = ENGLISH(problem.cause)
        topic = (problem.where, _FIGURE.sub("", without_subscripts(cause)))
        alike.setdefault(topic if subscripts_in(cause) else problem, []).append(problem)
    told = []
    for first, *rest in alike.values():
        others = _other_members(ENGLISH(first.cause), [ENGLISH(problem.cause) for problem in rest])
        for_all = Text("{remark} Likewise for {members}.", remark=first.cause, members=abridged(others, MOST_LISTED))
        told.append(replace(first, cause=for_all) if others else first)
    return told


def texts_once(texts: Iterable[Text]) -> dict[Text, Text]:
    """The first of those that differ only in their members and figures, and what to say for them all."""
    alike: dict[Hashable, list[Text]] = {}
    for text in texts:
        words = _words_in(text)
        alike.setdefault((text.template, without_subscripts(words)) if subscripts_in(words) else text, []).append(text)
    told = {}
    for first, *rest in alike.values():
        others = abridged(_other_members(_words_in(first), list(map(_words_in, rest))), MOST_LISTED)
        told[first] = Text("{remark} Likewise for {members}.", remark=first, members=others) if others else first
    return told


def _words_in(text: Text) -> str:
    return " ".join(value for _, value in text.values if isinstance(value, str))


def _other_members(first: str, rest: Sequence[str]) -> list[str]:
    """For each of the rest, the first subscripts that the first does not have in that place."""
    others = []
    for words in rest:
        pairs = zip(subscripts_in(first), subscripts_in(words), strict=False)
        others += [other for own, other in pairs if other != own][:1]
    return list(dict.fromkeys(others))
