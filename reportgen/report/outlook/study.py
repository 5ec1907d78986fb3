"""The outlooks of a whole study: which series there are, which runs share a past, and which come first."""

from __future__ import annotations

from functools import cached_property

from reportgen.analysis.core.forecast import Record
from reportgen.reading.headings import SHARED
from reportgen.report.outlook.capacities import capacities_of
from reportgen.report.outlook.series import Outlook
from reportgen.report.study import ReportedStudy
from reportgen.text import Text


class Outlooks:
    """A *place* is the runs that share a past. Those after its first are what-ifs."""

    def __init__(self, study: ReportedStudy) -> None:
        self.study = study
        self.say = study.say
        self.all: list[Outlook] = []  # In the order of the runs. In each, what is observed comes first.
        self.places: dict[int, list[int]] = {}  # The indices of the runs that have each history.
        for index, run in enumerate(study.runs):
            if run.forecast:
                self.places.setdefault(run.forecast.history, []).append(index)
                capacities = capacities_of(run, study.plan.charts)
                observed = [name for name in run.model.columns if name in run.forecast.series]
                for name in dict.fromkeys([*observed, *capacities]):
                    self.all.append(Outlook(index, study.words(run), name, capacities.get(name)))

    @property
    def has_many_places(self) -> bool:
        return len(self.places) > 1

    @property
    def has_many_runs(self) -> bool:
        return self.all[0].index != self.all[-1].index

    @cached_property
    def series(self) -> list[str]:
        """An observed series that is likely to pass its capacity comes before those that are not."""
        firsts = (each for each in self.all if self.is_first(each) and each.observed)
        pressed = {each.name for each in firsts if each.passing and each.passing.is_likely}
        return sorted(dict.fromkeys(each.name for each in self.all), key=lambda name: name not in pressed)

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
        return self._by_place[outlook.name, outlook.forecast.history]

    @cached_property
    def _by_place(self) -> dict[tuple[str, int], list[Outlook]]:
        by_place: dict[tuple[str, int], list[Outlook]] = {}
        for each in self.all:
            by_place.setdefault((each.name, each.forecast.history), []).append(each)
        return by_place

    def firsts(self, series: str) -> list[Outlook]:
        """One for each place, the most urgent first."""
        firsts = (each for each in self.all if each.name == series and self.is_first(each))
        return sorted(firsts, key=lambda each: each.urgency, reverse=True)

    def ranked(self, series: str) -> list[Outlook]:
        """Each of `firsts`, followed by its what-ifs."""
        return [each for first in self.firsts(series) for each in self.of_place(first)]

    def run_name(self, outlook: Outlook) -> str:
        return self.study.run_name(outlook.run)

    def place_name(self, outlook: Outlook) -> str:
        """For a lone run: the heading of its column, or else the rows that it takes from the data. It may be empty."""
        if self.has_many_runs or outlook.run.scenario not in SHARED:
            return self.run_name(outlook)
        return ", ".join(self._rows_taken(outlook.run.scenario))

    @property
    def run_heading(self) -> Text:
        """Over a column of the runs' names."""
        are_places = self.has_many_places and all(self._rows_taken(each.run.scenario) for each in self.all)
        return Text("Place") if are_places else Text("Scenario")

    def _rows_taken(self, scenario: str) -> list[str]:
        entries = next(each.entries for each in self.study.plan.scenarios if each.name == scenario)
        return [entry.text for name, entry in entries.items() if name.startswith("where: ") and entry.text]

    def record_of(self, outlook: Outlook) -> Record | None:
        """Asking is costly unless the records have been made."""
        records = self.study.solved.records
        return next((records[index] for index in self.places[outlook.forecast.history] if index in records), None)
