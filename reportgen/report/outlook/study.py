"""The outlooks of a whole study: which series there are, which runs are of one place, and which come first."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

from reportgen.analysis.core.forecast import Record
from reportgen.analysis.core.outcome import Outcome
from reportgen.reading.headings import SHARED
from reportgen.report.outlook.capacities import capacities_of
from reportgen.report.outlook.series import Outlook
from reportgen.report.study import ReportedStudy
from reportgen.text import Text


class Outlooks:
    """A *place* is the runs that read the same data. Those after its first are what-ifs. Most share its past."""

    def __init__(self, study: ReportedStudy) -> None:
        self.study = study
        self.say = study.say
        self.all: list[Outlook] = []  # In the order of the runs. In each, what is observed comes first.
        self.pasts: dict[int, list[int]] = {}  # The indices of the runs that have each history.
        self._place_of: dict[int, int] = {}  # By the index of a run, that of the first with its data.
        first_with: dict[Hashable, int] = {}
        for index, run in enumerate(study.runs):
            if run.forecast:
                self.pasts.setdefault(run.forecast.history, []).append(index)
                self._place_of[index] = first_with.setdefault(_data_of(run), index)
                capacities = capacities_of(run, study.plan.charts)
                observed = [name for name in run.model.columns if name in run.forecast.series]
                for name in dict.fromkeys([*observed, *capacities]):
                    self.all.append(Outlook(index, study.words(run), name, capacities.get(name)))

    @property
    def has_many_places(self) -> bool:
        return len(set(self._place_of.values())) > 1

    @property
    def has_many_pasts(self) -> bool:
        return len(self.pasts) > 1

    @property
    def has_what_ifs(self) -> bool:
        return any(index != first for index, first in self._place_of.items())

    @cached_property
    def are_places_named(self) -> bool:
        """Whether `where:` rows tell the data apart. Otherwise they may be of one place, as on two dates."""
        taken = {self._rows_taken(each.run) for each in self.all}
        return len(taken) > 1 and all(taken)

    @property
    def has_many_runs(self) -> bool:
        return self.all[0].index != self.all[-1].index

    @cached_property
    def series(self) -> list[str]:
        """An observed series that is likely to pass its capacity comes first, and one that cannot be relied on last."""
        firsts = [each for each in self.all if self.is_first(each) and each.observed]
        reliable = {each.name for each in self.all if self.is_first(each) and not each.is_unreliable}
        pressed = {each.name for each in firsts if each.passing and each.passing.is_likely}
        names = dict.fromkeys(each.name for each in self.all)
        return sorted(names, key=lambda name: (name not in reliable, name not in pressed))

    @property
    def lead(self) -> Outlook:
        return self.ranked(self.series[0])[0]

    def is_first(self, outlook: Outlook) -> bool:
        return self.first_of(outlook) is outlook

    def first_of(self, outlook: Outlook) -> Outlook:
        """What a what-if is compared with."""
        return self.of_place(outlook)[0]

    def of_place(self, outlook: Outlook) -> list[Outlook]:
        """The same series, in each run of the same place."""
        return self._by_place[outlook.name, self._place_of[outlook.index]]

    @cached_property
    def _by_place(self) -> dict[tuple[str, int], list[Outlook]]:
        by_place: dict[tuple[str, int], list[Outlook]] = {}
        for each in self.all:
            by_place.setdefault((each.name, self._place_of[each.index]), []).append(each)
        return by_place

    def firsts(self, series: str) -> list[Outlook]:
        """One for each place, the most urgent first."""
        firsts = (each for each in self.all if each.name == series and self.is_first(each))
        return sorted(firsts, key=lambda each: each.urgency, reverse=True)

    def ranked(self, series: str) -> list[Outlook]:
        """Each of `firsts`, followed by its what-ifs."""
        return [each for first in self.firsts(series) for each in self.of_place(first)]

    def one_of_each_past(self, series: str) -> list[Outlook]:
        """Each has a record of its own."""
        by_past: dict[int, Outlook] = {}
        for each in self.ranked(series):
            by_past.setdefault(each.forecast.history, each)
        return list(by_past.values())

    def run_name(self, outlook: Outlook) -> str:
        return self.study.run_name(outlook.run)

    def place_name(self, outlook: Outlook) -> str:
        """For a lone run: the heading of its column, or else the rows that it takes from the data. It may be empty."""
        if self.has_many_runs or outlook.run.scenario not in SHARED:
            return self.run_name(outlook)
        return ", ".join(self._rows_taken(outlook.run))

    @property
    def run_heading(self) -> Text:
        """Over a column of the runs' names."""
        if not self.are_places_named:
            return Text("Scenario")
        return Text("Place or scenario") if self.has_what_ifs else Text("Place")

    def _rows_taken(self, run: Outcome) -> tuple[str, ...]:
        entries = next(each.entries for each in self.study.plan.scenarios if each.name == run.scenario)
        conditions = {name: entry.text for name, entry in entries.items() if name.startswith("where: ")}
        return tuple(str(run.swept.get(name, text)) for name, text in conditions.items() if text)

    def record_of(self, outlook: Outlook) -> Record | None:
        """Asking is costly unless the records have been made."""
        records = self.study.solved.records
        return next((records[index] for index in self.pasts[outlook.forecast.history] if index in records), None)


def _data_of(run: Outcome) -> Hashable:
    """The cells are those of the times, which the columns of a wide file share."""
    observed = tuple((each.series, each.cells, each.values.tobytes()) for each in run.model.observed)
    return run.settings.as_of, observed
