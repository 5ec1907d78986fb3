"""Runs laid out by their sweeps: one goes down, and the others across."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.telling_runs import shared_out
from reportgen.analysis.telling_values import Item
from reportgen.report.formatter import joined
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

BETWEEN_KEYS = " · "


@dataclass(frozen=True)
class Lattice:
    """Of one scenario. It has the runs that could not be solved too."""

    study: ReportedStudy
    down: str
    across: tuple[str, ...]
    runs: tuple[tuple[Outcome, ...], ...]  # By row, then by column.

    @property
    def first(self) -> Outcome:
        return self.runs[0][0]

    @property
    def size(self) -> int:
        return len(self.runs) * len(self.runs[0])

    @property
    def rows(self) -> tuple[str, ...]:
        return tuple(self.study.swept_value(row[0], self.down) for row in self.runs)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(BETWEEN_KEYS.join(self.study.swept_value(run, key) for key in self.across) for run in self.runs[0])

    @property
    def down_heading(self) -> str:
        return self._heading(self.down)

    @property
    def across_heading(self) -> str:
        return BETWEEN_KEYS.join(map(self._heading, self.across))

    def _heading(self, key: str) -> str:
        return self.study.say(Text("Method")) if key == "method" else self.study.words(self.first).heading(key)

    def title_of(self, name: str) -> str:
        """For a result on it."""
        scenario = self.study.scenario_name(self.first.scenario) if self.study.has_scenarios else ""
        return joined(": ", self.study.words_for(name).heading(name), scenario)


def lattice_of(
    study: ReportedStudy, runs: Sequence[Outcome], down: str, across: Sequence[str], most: tuple[int, int]
) -> Lattice:
    """`runs` hold every combination of those keys. Past `most` rows or columns, the most telling are kept."""
    most_rows, most_columns = most
    items = {key: _items(runs, key) for key in (down, *across)}
    counts = {down: most_rows} | shared_out({key: len(items[key]) for key in across}, most_columns)
    for key, every in items.items():
        if len(every) > counts[key]:
            ranked = dict.fromkeys([*study.solved.telling.values(runs[0].scenario, key), *every])
            kept = set(itertools.islice((item for item in ranked if item in every), counts[key]))
            items[key] = {item: None for item in every if item in kept}
    run_at = {tuple(run.swept[key] for key in items): run for run in runs}
    columns = list(itertools.product(*(items[key] for key in across)))
    laid_out = tuple(tuple(run_at[row, *column] for column in columns) for row in items[down])
    return Lattice(study, down, tuple(across), laid_out)


def lattices_of(study: ReportedStudy, most: tuple[int, int]) -> list[Lattice]:
    """One for each scenario with two sweeps or more. The longest goes down, as a page is taller than wide."""
    lattices = []
    for runs in by_scenario(study.solved.every_run):
        keys = varied_keys(runs)
        if len(keys) > 1 and not all(run.failure for run in runs) and is_whole(runs, keys):
            down = max(keys, key=lambda key: len(_items(runs, key)))
            lattices.append(lattice_of(study, runs, down, [key for key in keys if key != down], most))
    return lattices


def results_on(study: ReportedStudy) -> list[str]:
    """Those that differ from run to run, after any that a chart row asks to have over two sweeps."""
    asked = [name for request in study.plan.heat_maps for name in request.names]
    results = [name for name in dict.fromkeys([*asked, *study.shown_results]) if name not in study.runs[0].table]
    return [name for name in results if name in asked or study.differs_by_run(name)]


def by_scenario(runs: Iterable[Outcome]) -> list[list[Outcome]]:
    return [list(group) for _, group in itertools.groupby(runs, lambda run: run.scenario)]


def varied_keys(runs: Sequence[Outcome]) -> list[str]:
    return [key for key in runs[0].swept if any(run.swept[key] != runs[0].swept[key] for run in runs)]


def is_whole(runs: Sequence[Outcome], keys: Sequence[str]) -> bool:
    """Whether they hold every combination. A swept formula that reads another sweep has other values in each row."""
    combinations = {tuple(run.swept[key] for key in keys) for run in runs}
    return len(combinations) == math.prod(len(_items(runs, key)) for key in keys)


def _items(runs: Sequence[Outcome], key: str) -> dict[Item, None]:
    """Numbers from the lowest, and words as they were typed."""
    items = dict.fromkeys(run.swept[key] for run in runs)
    return items if any(isinstance(item, str) for item in items) else dict.fromkeys(sorted(items))
