"""A term to plain arithmetic on the results of named runs. The same tree gives the sentence and its sheet formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.analysis.steady_state.long_run import held_inputs
from reportgen.analysis.steady_state.stability import Fate
from reportgen.formula.functions import FUNCTIONS, Array, Function, evaluate, finite_or_nan
from reportgen.formula.tree import Call, Name, Node, Number, call, rewrite, total
from reportgen.report.document.answer import Reading
from reportgen.report.quantities import has_many_outcomes, value_of, value_or_nan
from reportgen.report.study import ReportedStudy
from reportgen.report.units import Special
from reportgen.scenario.answers.run_choices import SCENARIO, Choice, Setting, Settings, chosen_runs, narrowed
from reportgen.scenario.answers.terms import Chosen, Question, term_text, unchosen

NO_ANSWER = call("/", 0, 0)
SAME_VALUE = 1e-9  # Runs that differ by a smaller share differ by rounding.
BEYOND_ALL = 1e300  # Stands in for a run that a test leaves out.
MOST_RUNS_FOLLOWED = 100  # No workbook has more sheets of runs.
_FATES = {"SETTLES": Fate.ARRIVES, "OSCILLATES": Fate.CIRCLES}


def _mean(outcomes: Array) -> float:
    answered = outcomes[np.isfinite(outcomes)]
    return float(answered.mean()) if answered.size else math.nan


def _median(outcomes: Array) -> float:
    answered = outcomes[np.isfinite(outcomes)]
    return float(np.median(answered)) if answered.size else math.nan


def _chance(truths: Array) -> float:
    """An outcome with no answer, such as a time that never comes, is not one in which the test holds."""
    return float((truths == 1).mean()) if np.isfinite(truths).any() else math.nan


def _shared(truths: Array) -> float:
    return float(truths[0]) if (truths == truths[0]).all() else math.nan


def _over_outcomes(summed_up: Callable[[Array], float]) -> Function:
    return Function(1, 1, lambda outcomes: summed_up(np.atleast_1d(outcomes)), float)


_FUNCTIONS = FUNCTIONS | {
    "mean": _over_outcomes(_mean),
    "median": _over_outcomes(_median),
    "chance": _over_outcomes(_chance),
    "shared": _over_outcomes(_shared),
}


def extreme(function: str, trees: Sequence[Node]) -> Node:
    """MIN or MAX."""
    distinct = tuple(dict.fromkeys(trees))
    return distinct[0] if len(distinct) == 1 else Call(function, distinct)


def is_same(one: Node, other: Node) -> Node:
    return call("<=", call("ABS", call("-", one, other)), SAME_VALUE * call("ABS", other))


def agreed(trees: Sequence[Node]) -> Node:
    """Their value, if they all have the same."""
    low, high = extreme("MIN", trees), extreme("MAX", trees)
    return low if low == high else call("IF", is_same(low, high), trees[0], NO_ANSWER)


class Resolver:
    def __init__(self, study: ReportedStudy, among: Sequence[int] | None) -> None:
        """`among` are the runs that a term speaks of unless it chooses others; None for all."""
        self.study = study
        self.runs = [*study.runs, *study.solved.failed_runs]  # Or ALL would speak of some as if they were all.
        self.among = range(len(self.runs)) if among is None else among
        self.readings: dict[str, Reading] = {}
        self.runs_read: dict[int, None] = {}  # In the order of their first reading.
        self.names_read: set[str] = set()
        self._values: dict[str, Any] = {}
        self._across: dict[tuple[Question, Choice], Node] = {}
        self._counterparts: dict[tuple[Chosen, Choice], _Counterparts] = {}

    @cached_property
    def settings(self) -> list[Settings]:
        return [{SCENARIO: run.scenario, "method": run.model.method.name, **run.swept} for run in self.runs]

    # Values.

    def outcomes(self, tree: Node) -> Array:
        try:
            return finite_or_nan(evaluate(tree, self._values, _FUNCTIONS))
        except ValueError:  # Runs with different numbers of replicates cannot be paired.
            return np.array(math.nan)

    def value(self, tree: Node) -> float:
        return _mean(np.atleast_1d(self.outcomes(tree)))

    def worked_out(self, tree: Node) -> Node:
        """For a part that every run's tree repeats. Of many runs it is worked out once, and no sheet can follow it."""
        if len(tree.names) <= MOST_RUNS_FOLLOWED:
            return tree
        name = f"part {len(self._values)}"
        self._values[name] = self.value(tree)
        return Name(name)

    # Terms over the runs that they speak of.

    def scope(self, term: Node, choice: Choice) -> tuple[Node, Choice, list[int]]:
        """The term without the brackets round it, the choice with them, and its runs."""
        term, inner = unchosen(term)
        choice = narrowed(self.settings, choice, inner) if inner else choice
        runs = chosen_runs(self.settings, choice) if choice else list(self.among)
        having = [index for index in runs if all(self._has(index, name) for name in term.names)]
        return term, choice, having or runs

    def truth(self, test: Node, choice: Choice) -> Node:
        """1 if it holds in all its runs and outcomes, and 0 if in none. Otherwise it has no answer."""
        test, choice, runs = self.scope(test, choice)
        return agreed([self.truth_in(test, index, choice) for index in runs])

    def truth_in(self, test: Node, index: int, choice: Choice) -> Node:
        if self._is_a_chance(test, index):
            chance = self.in_run(test, index, choice)
            return call("IF", call("=", chance, 0), 0, call("IF", is_same(chance, Number(1.0)), 1, NO_ANSWER))
        return self._summed_up("shared", call("<>", self.in_run(test, index, choice), 0))

    def likely_in(self, term: Node, index: int, choice: Choice) -> Node:
        """As reports give it: the mean, but of a forecast the median."""
        is_skewed = self.runs[index].forecast and not self._is_a_test(term, index)
        return self._summed_up("median" if is_skewed else "mean", self.in_run(term, index, choice))

    def _summed_up(self, function: str, tree: Node) -> Node:
        return call(function, tree) if any(np.ndim(self._values[name]) for name in tree.names) else tree

    # A term in one run.

    def in_run(self, term: Node, index: int, choice: Choice) -> Node:
        def named(node: Node) -> Node:
            is_a_hidden_quantity = isinstance(node, Call) and node.function not in FUNCTIONS
            return Name(term_text(node)) if is_a_hidden_quantity else node

        def resolved(node: Node) -> Node:
            if isinstance(node, Name):
                return self._reading(index, node.name)
            if isinstance(node, Chosen):
                return self._in_other_run(node, index, choice)
            if isinstance(node, Question):
                return self._asked(node, index, choice)
            return node

        return rewrite(term if term.functions <= FUNCTIONS.keys() else rewrite(term, named), resolved)

    def _has(self, index: int, name: str) -> bool:
        run = self.runs[index]
        return name in run.values or run.failure is not None

    def _reading(self, index: int, name: str) -> Node:
        run, hidden = self.runs[index], f"{name} in run {index}"
        if value_of(run, name) is None:
            return NO_ANSWER
        self.names_read.add(name)
        if not run.failure:
            self.runs_read[index] = None
        samples = run.samples.get(name)
        self._values[hidden] = samples if samples is not None and len(samples) > 1 else value_or_nan(run, name)
        if not run.is_uncertain:
            self.readings[hidden] = Reading(index, name)
        return Name(hidden)

    def _in_other_run(self, node: Chosen, index: int, outer: Choice) -> Node:
        if (node, outer) not in self._counterparts:
            self._counterparts[node, outer] = _Counterparts(self, *self.scope(node, outer))
        return self._counterparts[node, outer].of(index)

    def _asked(self, node: Question, index: int, choice: Choice) -> Node:
        if node.function in _FATES:
            return self._fate(index, node.function)
        if node.function == "OUTCOMES":
            run = self.runs[index]
            return NO_ANSWER if run.is_uncertain and not run.ensemble else Number(float(run.settings.replicates))
        if node.function == "CHANCE":
            return self._chance(node.args[0], index, choice)
        if (node, choice) not in self._across:
            self._across[node, choice] = self.worked_out(self._across_runs(node, choice))
        return self._across[node, choice]

    def _chance(self, test: Node, index: int, choice: Choice) -> Node:
        run, tree = self.runs[index], self.in_run(test, index, choice)
        if self._is_a_chance(test, index):
            return tree
        return NO_ANSWER if run.is_uncertain and not run.ensemble else self._summed_up("chance", call("<>", tree, 0))

    def _is_a_test(self, term: Node, index: int) -> bool:
        units = self.study.words(self.runs[index]).units
        return isinstance(term, Name) and units.get(term.name) is Special.TEST

    def _is_a_chance(self, term: Node, index: int) -> bool:
        """A method that finds the distribution itself gives a test as its chance."""
        run = self.runs[index]
        return has_many_outcomes(run) and not run.ensemble and self._is_a_test(term, index)

    def _fate(self, index: int, function: str) -> Node:
        """Steady states are found with time held still, which says nothing of a run that the seasons drive."""
        run, hidden = self.runs[index], f"{function}() in run {index}"
        is_known = not (run.is_uncertain or run.failure or held_inputs(run.model))
        fates = [each.fate for each in self.study.solved.equilibria(index).listed if each.fate] if is_known else []
        self._values[hidden] = float(fates[0] is _FATES[function]) if fates else math.nan
        return Name(hidden)

    # Across runs.

    def solved_among(self, runs: list[int]) -> list[int]:
        """A run that failed has no part in a greatest or a least. The headline says that it is left out."""
        return [index for index in runs if not self.runs[index].failure] or runs

    def _across_runs(self, node: Question, outer: Choice) -> Node:
        term, choice, runs = self.scope(node.args[0], outer)
        if node.function in ("ANY", "ALL", "COUNT"):
            truths = [self.truth_in(term, index, choice) for index in runs]
            if node.function == "COUNT":
                return total(truths)
            return extreme("MAX" if node.function == "ANY" else "MIN", truths)
        function, beyond = ("MIN", BEYOND_ALL) if node.function == "LEAST" else ("MAX", -BEYOND_ALL)
        runs = self.solved_among(runs)
        values = [self.likely_in(term, index, choice) for index in runs]
        if len(node.args) == 1:
            return extreme(function, values)
        tests = [self.truth_in(node.args[1], index, choice) for index in runs]
        found = extreme(function, [call("IF", test, value, beyond) for test, value in zip(tests, values, strict=True)])
        return call("IF", call("=", found, beyond), NO_ANSWER, found)


class _Counterparts:
    """The chosen runs, by what else tells them apart: from a = 140, `peak[lockdown]` is the lockdown at a = 140."""

    def __init__(self, resolver: Resolver, term: Node, choice: Choice, runs: Sequence[int]) -> None:
        self.settings = resolver.settings
        self.keys = differing_keys([self.settings[index] for index in runs])
        self.trees = {self._place(index): resolver.in_run(term, index, choice) for index in runs}
        self.of_all = resolver.worked_out(agreed(list(self.trees.values())))

    def _place(self, index: int) -> tuple[Setting | None, ...]:
        return tuple(self.settings[index].get(key) for key in self.keys)

    def of(self, index: int) -> Node:
        return self.trees.get(self._place(index), self.of_all)


def differing_keys(runs: Sequence[Settings]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run)
    return [key for key in keys if len({run.get(key) for run in runs}) > 1]
