"""What a report gives for each member of a group: the grouped results, or failing those the parts of the totals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name, arguments
from reportgen.model.model import Model, final_of, part_of_peak, peak_of, peak_time_of
from reportgen.report.formatter import with_aside
from reportgen.report.members import by_family, family_label, kinds_in_words, member_name, with_totals
from reportgen.report.quantities import value_of
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

# Our own choice is brief. A grouped result row can ask for anything else.
MOST_PEAKS, MOST_CHOSEN = 2, 4
OVER = 0.02  # A total that ends under this share of its largest has nothing left to share out.
SAME_PEAK = 1e-6  # Relative.


@dataclass(frozen=True)
class Breakdown:
    """One figure, for each member."""

    label: str
    unit: str
    kinds: str  # In words.
    names: dict[str, str]  # For each member in words, the name of its figure.
    total: str | None = None  # The name of the figure that theirs add up to.
    peaked: str | None = None  # If they are the parts of a peak, the series that has it.

    @property
    def heading(self) -> str:
        return with_aside(self.label, self.unit)


def breakdowns(study: ReportedStudy) -> list[Breakdown]:
    return list(of_results(study)) or list(islice(_of_totals(study), MOST_CHOSEN))


def of_results(study: ReportedStudy) -> Iterator[Breakdown]:
    families: dict[str, Breakdown] = {}
    for model in study.models:
        for family, names in by_family(model, study.member_results).items():
            label, unit = family_label(model, names[0], study.say), study.words_for(names[0]).unit_text(names[0])
            breakdown = families.setdefault(
                family, Breakdown(label, unit, kinds_in_words(model, names[0], study.say), {})
            )
            breakdown.names.update((member_name(model, name, study.say), name) for name in names)
    yield from families.values()


def peaked_totals(model: Model, results: list[str]) -> list[str]:
    """Those whose peak is one of the results."""
    peaked = (tree for name in results for tree in arguments(model.measure_behind(name), "PEAK"))
    return list(
        dict.fromkeys(tree.name for tree in peaked if isinstance(tree, Name) and tree.name in model.groups.totals)
    )


def _of_totals(study: ReportedStudy) -> Iterator[Breakdown]:
    first = study.runs[0]
    model, words = first.model, study.words(first)

    def members_of(total: str) -> dict[str, str]:
        """Scenarios may differ in their members."""
        return {
            member_name(each, name, study.say): name
            for each in study.models
            for name in each.groups.totals.get(total, ())
        }

    def kinds_of(total: str) -> str:
        return kinds_in_words(model, model.groups.totals[total][0], study.say)

    are_certain = not any(run.is_uncertain for run in study.runs)  # Otherwise each outcome peaks at its own time.
    for total in peaked_totals(model, study.results)[:MOST_PEAKS] if are_certain else ():
        label = study.say(Text("{series} at the overall peak", series=words.label(total)))
        names = {member: part_of_peak(name, total) for member, name in members_of(total).items()}
        yield Breakdown(label, words.unit_text(total), kinds_of(total), names, part_of_peak(total, total), total)

    totals = [name for name in with_totals(model, model.states) if name in model.groups.totals]
    for total in [name for name in totals if not _is_over(first, name)] or totals:
        names = {member: final_of(name) for member, name in members_of(total).items()}
        yield Breakdown(words.label(final_of(total)), words.unit_text(total), kinds_of(total), names, final_of(total))


def _is_over(run: Outcome, series: str) -> bool:
    sizes = np.abs(run.table[series])
    return bool(sizes[-1] <= OVER * sizes.max())


def figures_of(study: ReportedStudy, breakdown: Breakdown, index: int) -> dict[str, tuple[str, float]]:
    """For each of its figures that a run has: the name whose unit it takes, and its value."""
    run, total = study.runs[index], breakdown.peaked
    if total is None:
        values = {name: value_of(run, name) for name in (*breakdown.names.values(), breakdown.total) if name}
        return {name: (name, value) for name, value in values.items() if value is not None}
    time = run.values.get(peak_time_of(Name(total)), math.nan)
    if math.isnan(time) or total not in run.model.groups.totals:
        return {}
    series = [*run.model.groups.totals[total], total]
    parts = study.solved.trajectory(index).at([Name(name) for name in series], np.array([time]), np.array(0))[:, 0]
    if not math.isclose(parts[-1], run.values.get(peak_of(Name(total)), math.nan), rel_tol=SAME_PEAK):
        return {}  # It peaks just before a jump, and these are the values after.
    return {part_of_peak(name, total): (name, value) for name, value in zip(series, parts.tolist(), strict=True)}
