"""Which runs to show, where there is no room for all: those that the author names, and those that tell most."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.telling_values import Item, telling_values
from reportgen.scenario.plan import Plan
from reportgen.scenario.shown_runs import SAME_NUMBER


class TellingRuns:
    """A run is given by its index in `runs`. `every_run` also has those that could not be solved."""

    def __init__(self, plan: Plan, runs: Sequence[Outcome], every_run: Sequence[Outcome]) -> None:
        self._plan = plan
        self._runs = runs
        self._every_run = every_run
        self._values: dict[tuple[str, str], list[Item]] = {}

    @cached_property
    def named(self) -> list[int]:
        """Those that `show:` rows ask for."""
        asked = {id(self._every_run[place]) for place in self._plan.shown_runs}
        return [index for index, run in enumerate(self._runs) if id(run) in asked]

    def chosen(self, indices: Iterable[int], most: int, *, fills: bool = False) -> list[int]:
        """At most `most`, in their own order. Named runs stand alone, unless it `fills` the room that they leave."""
        indices = list(indices)
        if len(indices) <= most:
            return indices
        named = set(self.named)
        scenarios_with_names = {self._runs[index].scenario for index in indices if index in named}
        if fills:
            wanted = self._thinned([index for index in indices if index in named], most)
            wanted += self._thinned(indices, most - len(wanted))
        else:
            kept = [each for each in indices if each in named or self._runs[each].scenario not in scenarios_with_names]
            wanted = self._thinned(kept, most)
        chosen = set(wanted)
        return [index for index in indices if index in chosen]

    def by_claim(self, indices: Iterable[int]) -> list[int]:
        """The same runs, those that matter most first: the named, those that a chart row picks, and the others."""
        named = set(self.named)

        def claim(index: int) -> tuple[bool, int]:
            swept = self._runs[index].swept
            return index not in named, -sum(self._is_charted(key, item) for key, item in swept.items())

        return sorted(indices, key=claim)

    def values(self, scenario: str, key: str) -> list[Item]:
        """Of one sweep, the most telling first. Of a very long one, not all."""
        if (scenario, key) not in self._values:
            runs = [run for run in self._every_run if run.scenario == scenario]
            every = dict.fromkeys(run.swept[key] for run in runs)
            named = dict.fromkeys(
                self._runs[index].swept[key] for index in self.named if self._runs[index].scenario == scenario
            )
            ranked = [*(item for item in every if self._is_charted(key, item)), *telling_values(runs, key)]
            if len(named) < len(every):
                ranked = [*(item for item in ranked if item in named), *named, *ranked]
            self._values[scenario, key] = list(dict.fromkeys(ranked))
        return self._values[scenario, key]

    def _is_charted(self, key: str, item: Item) -> bool:
        """Whether a chart row picks it, as [R0 = 2] does."""
        picked = (value for chart in self._plan.charts for name, value in chart.only if name == key)
        if isinstance(item, str):
            return any(str(value).casefold() == item.casefold() for value in picked)
        return any(not isinstance(value, str) and math.isclose(value, item, rel_tol=SAME_NUMBER) for value in picked)

    def _thinned(self, indices: list[int], most: int) -> list[int]:
        """Scenarios share the room. What a small one leaves goes to the larger."""
        if len(indices) <= most:
            return list(indices)
        by_scenario: dict[str, list[int]] = {}
        for index in indices:
            by_scenario.setdefault(self._runs[index].scenario, []).append(index)
        groups = list(by_scenario.values())
        if len(groups) > most:
            groups = [groups[round(step * (len(groups) - 1) / max(1, most - 1))] for step in range(most)]
        chosen: list[int] = []
        for done, group in enumerate(sorted(groups, key=len)):
            chosen += self._of_one_scenario(group, (most - len(chosen)) // (len(groups) - done))
        return chosen

    def _of_one_scenario(self, indices: list[int], most: int) -> list[int]:
        """Every combination of a few values of each sweep, so that like can be compared with like."""
        if len(indices) <= most:
            return indices
        first = self._runs[indices[0]]
        ranked = {}
        for key in first.swept:
            present = dict.fromkeys(self._runs[index].swept[key] for index in indices)
            telling = [item for item in self.values(first.scenario, key) if item in present]
            ranked[key] = list(dict.fromkeys([*telling, *present]))
        counts = shared_out({key: len(items) for key, items in ranked.items()}, most)
        kept = {key: set(items[: counts[key]]) for key, items in ranked.items()}
        chosen = [each for each in indices if all(item in kept[key] for key, item in self._runs[each].swept.items())]
        return (chosen or indices)[:most]  # Where runs have failed, those combinations may all be missing.


def shared_out(lengths: dict[str, int], most: int) -> dict[str, int]:
    """How many values to keep of each sweep, for at most `most` combinations. A longer sweep keeps more."""
    counts = dict.fromkeys(lengths, 1)
    while True:
        total = math.prod(counts.values())
        may_grow = [key for key, count in counts.items() if count < lengths[key] and total + total // count <= most]
        if not may_grow:
            return counts
        counts[min(may_grow, key=lambda key: counts[key] / math.log(1 + lengths[key]))] += 1
