"""A field that names runs, by as few of their settings as tell them from the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

from reportgen.formula.tree import Node
from reportgen.language import Language
from reportgen.report.answer.resolving import Resolver, agreed, differing_keys, extreme, is_same
from reportgen.report.document.answer import RunNames
from reportgen.scenario.answers.run_choices import SCENARIO, Choice, Setting
from reportgen.scenario.answers.terms import Question
from reportgen.text import Text

MOST_NAMED = 6  # More are counted.


def names_of(question: Question, outer: Choice, resolver: Resolver) -> tuple[str | None, RunNames | None]:
    """Its words, if there is such a run and none is in doubt; and its formula, if it has one."""
    study = resolver.study
    tests = _tests(question, outer, resolver)
    truths = {index: resolver.value(test) for index, test in tests.items()}
    if any(map(math.isnan, truths.values())):
        return None, None
    keys = _deciding_keys(truths, resolver)
    groups = _grouped(list(tests), keys, resolver)

    def name_of(group: list[int]) -> str:
        return study.run_name(resolver.runs[group[0]], keys or None)

    named = [group for group in groups if truths[group[0]]]
    formula = None
    if len(groups) <= MOST_NAMED:
        formula = RunNames(tuple((name_of(group), agreed([tests[index] for index in group])) for group in groups))
    if len(named) > MOST_NAMED:
        return study.say(Text("{count} of the {all} runs", count=sum(truths.values()), all=len(truths))), None
    return in_a_list(list(map(name_of, named)), study.say) if named else None, formula


def in_a_list(names: Sequence[str], say: Language) -> str:
    *others, last = names
    between = "; " if any("," in name for name in names) else ", "
    return say(Text("{others} and {last}", others=between.join(others), last=last)) if others else last


def _tests(question: Question, outer: Choice, resolver: Resolver) -> dict[int, Node]:
    term, choice, runs = resolver.scope(question.args[0], outer)
    if question.function == "WHICH":
        return {index: resolver.truth_in(term, index, choice) for index in runs}
    values = {index: resolver.likely_in(term, index, choice) for index in resolver.solved_among(runs)}
    best = resolver.worked_out(extreme("MIN" if question.function == "WHICH_LEAST" else "MAX", list(values.values())))
    return {index: is_same(value, best) for index, value in values.items()}


def _deciding_keys(truths: Mapping[int, float], resolver: Resolver) -> Sequence[str]:
    """The fewest that do: a = 140, where that holds from every start."""
    runs = list(truths)
    differing = differing_keys([resolver.settings[index] for index in runs])
    # A method that is not swept is no part of a run's name.
    keys = [key for key in differing if key == SCENARIO or any(key in resolver.runs[index].swept for index in runs)]
    if all(truths.values()):
        return keys
    for count in range(1, len(keys)):
        for some in combinations(keys, count):
            is_in_all = all(key == SCENARIO or key in resolver.runs[index].swept for key in some for index in runs)
            if is_in_all and all(
                len({truths[index] for index in group}) == 1 for group in _grouped(runs, some, resolver)
            ):
                return some
    return keys


def _grouped(runs: Sequence[int], keys: Sequence[str], resolver: Resolver) -> list[list[int]]:
    groups: dict[tuple[Setting | None, ...], list[int]] = {}
    for index in runs:
        groups.setdefault(tuple(resolver.settings[index].get(key) for key in keys), []).append(index)
    return list(groups.values())
