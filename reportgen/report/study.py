"""A solved study as a report sees it: what its runs are called, and which results speak for it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.steady_state.equilibria import MOST_STATES_SEARCHED
from reportgen.analysis.steady_state.stability import Equilibrium, Fate, Stability
from reportgen.analysis.study import SolvedStudy
from reportgen.errors import abridged
from reportgen.formula.functions import TAKEN
from reportgen.formula.to_text import GREEK
from reportgen.formula.tree import Name, arguments
from reportgen.formula.typeset.boxes import as_plain
from reportgen.formula.typeset.symbols import Symbols
from reportgen.language import DIGITS, Language
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.model.model import Model, final_of
from reportgen.reading.headings import SHARED
from reportgen.report.formatter import Formatter, method_in_words
from reportgen.report.members import by_family, with_totals
from reportgen.report.quantities import has_answer, key_results, value_of
from reportgen.report.units import Unit, units_of
from reportgen.text import Text, Words

SCENARIO = "scenario"  # Stands among the swept keys, as one more thing that tells runs apart.
SELF_EXPLAINING_KEYS = ("method", "model", "data")  # "Euler" needs no "method = ".

MOST_RUNS_LISTED = 8  # A sweep of more is told by its range.
MOST_INFERRED_MEMBERS = 3  # More of one family would fill the headline and the large figures.
ENOUGH_OWN_RESULTS = 5  # A file with so many has said what it wants to know.
FINALS_IN_BRIEF, FINALS_IN_FULL = 4, 6  # How many last values stand beside the results, or in for them.
MOST_RUNS_NAMED = 4

# In characters. In a run's name a longer label gives way to its key: sooner in a legend.
LONGEST_LABEL, LONGEST_BRIEF_LABEL = 40, 16
LONGEST_SYMBOL = 2

# A swept number that is short enough to have been typed keeps its digits. A longer one comes from a range.
TYPED_CHARACTERS, TYPED_DIGITS = 8, 6
MOST_DIGITS = 12  # Values that agree to so many differ by rounding.


def symbol_of(run: Outcome, name: str) -> str:
    """λ for lambda, as in the equations. Other names stay as they were typed."""
    if name.lower() not in GREEK.values():
        return name
    return as_plain(Symbols([*run.model.states, *run.model.quantities], {}).of(name))


class ReportedStudy:
    def __init__(self, solved: SolvedStudy, say: Language) -> None:
        self.solved = solved
        self.plan = solved.plan
        self.runs = solved.runs
        self.say = say
        self.has_scenarios = len(self.plan.scenarios) > 1
        self.models: list[Model] = []
        self._fractions: dict[tuple[str, float], str] = {}
        for scenario in self.plan.scenarios:
            for variant in scenario.variants:
                self.models.append(variant.model)
                self._fractions |= variant.fractions
        self._digits: dict[str, int] = {}
        self._units: dict[Model, dict[str, Unit]] = {}

    @property
    def title(self) -> str:
        return self.say(self.plan.model_title or self.plan.title)

    @property
    def has_forecasts(self) -> bool:
        return any(run.forecast for run in self.runs)

    @property
    def diagram_rows(self) -> list[ChartRequest]:
        """The chart rows that look for bifurcations."""
        rows = self.plan.charts or self.runs[0].model.charts
        return [row for row in rows if row.style in (ChartStyle.BIFURCATION, ChartStyle.ORBIT)]

    def words(self, run: Outcome) -> Formatter:
        if run.model not in self._units:
            self._units[run.model] = units_of(run.model)
        return Formatter(run, self._units[run.model], self.say)

    def run_with(self, name: str) -> Outcome:
        """The first that has the name, or else the first of all."""
        return next((run for run in self.runs if name in run.values or name in run.table), self.runs[0])

    def quantity_of(self, row: str) -> str:
        """For a group's row, the first that it gives."""
        return next((model.groups.rows[row].gives[0] for model in self.models if row in model.groups.rows), row)

    def words_for(self, name: str) -> Formatter:
        """For a heading over several runs, of which only some may have the name."""
        return self.words(self.run_with(name))

    def sentences(self, *sentences: Words | None) -> str:
        """As one paragraph."""
        return " ".join(self.say(sentence) for sentence in sentences if sentence)

    def equilibria(self, index: int) -> tuple[Equilibrium, ...]:
        return self.solved.equilibria(index).listed if self.lists_equilibria(self.runs[index]) else ()

    def lists_equilibria(self, run: Outcome) -> bool:
        """With so many members the search takes seconds, and finds only where the run is heading."""
        return not run.model.groups.kinds or len(run.model.states) <= MOST_STATES_SEARCHED

    def burns_out(self, index: int) -> bool:
        """Whether a grouped run stops at one of a continuum of steady states, as an epidemic does.

        The others that are found are then its corners, with some members emptied; and no swing about it can be seen.
        """
        if not self.runs[index].model.groups.kinds:
            return False
        return any(each.fate is Fate.ARRIVES and each.stability is Stability.NEUTRAL for each in self.equilibria(index))

    def telling(self, indices: Iterable[int], most: int, *, fills: bool = False) -> list[int]:
        """At most `most` of these runs: those that the author names, or else those that tell most."""
        return self.solved.telling.chosen(indices, most, fills=fills)

    def telling_groups(self, groups: list[list[int]], most: int) -> list[list[int]]:
        """Likewise of groups of runs. Each is judged by a named run of its own, or else by its first."""
        named = set(self.solved.telling.named)
        by_run = {next((index for index in group if index in named), group[0]): group for group in groups}
        return [by_run[index] for index in self.telling(by_run, most)]

    # Results.

    @cached_property
    def results(self) -> list[str]:
        """Of every model, the most telling first. Those of a group's members are told apart from these."""
        of_members = set(self.member_results)
        every = dict.fromkeys(name for model in self.models for name in key_results(model))
        return [name for name in every if name not in of_members]

    @cached_property
    def member_results(self) -> list[str]:
        """Those of whole families. A result that only one member has, or a few fitted inputs, can lead a report."""
        found = []
        for model in self.models:
            for family, names in by_family(model, key_results(model)).items():
                are_inferred = any(model.quantities[name].request for name in names)
                if len(names) > (MOST_INFERRED_MEMBERS if are_inferred else 1):
                    found += [name for name in model.groups.family(family) if name in names]
        return list(dict.fromkeys(found))

    @cached_property
    def finals(self) -> list[str]:
        """The names of the states' last values, but for those that a result already gives."""
        model = self.runs[0].model
        given = {series for name in self.results for series in arguments(model.measure_behind(name), "FINAL")}
        series = with_totals(model, model.states or model.columns)
        return [final_of(name) for name in series if Name(name) not in given]

    @property
    def shown_results(self) -> list[str]:
        return [name for name in self.results if name not in self.unasked] or self.finals[:FINALS_IN_BRIEF]

    @cached_property
    def unasked(self) -> set[str]:
        """A model's own quantities that a file has no use for, where it has an answer and many results of its own.

        The page leaves their figures and notes to the workbook.
        """
        model = self.models[0]
        own = [name for name, quantity in model.quantities.items() if quantity.own]
        if not self.plan.answers or len(set(own).intersection(self.results)) < ENOUGH_OWN_RESULTS:
            return set()
        charted = [name for chart in self.plan.charts for name in chart.names]
        return set(model.quantities) - model.reach([*own, *charted])

    @cached_property
    def lead_result(self) -> str | None:
        """What the headline is about."""
        candidates = (*self._what_ifs_change(), *self.shown_results)
        return next((name for name in candidates if has_answer(self.runs[0], name)), None)

    def _what_ifs_change(self) -> list[str]:
        """After a fit, the question is what follows from the fitted values, and not what they are."""
        if not any(scenario.fitted_from for scenario in self.plan.scenarios):
            return []
        fitted = {name for model in self.models for name in model.requests(["FIT", TAKEN])}
        results = [name for name in self.results if name not in fitted]
        observed = [final_of(each.series) for each in self.runs[0].model.observed]
        return [name for name in results or (*observed, *self.finals) if self.differs_by_run(name)] or results

    def differs_by_run(self, name: str) -> bool:
        return len({value_of(run, name) for run in self.runs}) > 1

    @property
    def is_long_sweep(self) -> bool:
        """Then no one run speaks for the study."""
        return len(self.runs) > max(MOST_RUNS_LISTED, len(self.plan.scenarios))

    # Names of runs.

    def scenario_name(self, scenario: str) -> str:
        if scenario in SHARED:
            return self.say(Text("Baseline"))
        layout = self.plan.source.layout
        if layout.is_wide and scenario.isdigit() and int(scenario) <= len(layout.columns):  # A row with no name.
            return self.say(Text("Scenario {number}", number=scenario))
        return self.say(scenario).replace("_", " ")

    def run_name(self, run: Outcome, keys: Collection[str] | None = None, *, separator: str = "") -> str:
        """`keys` limits it to those that tell some runs apart."""
        longest_label = LONGEST_LABEL if keys is None and not separator else LONGEST_BRIEF_LABEL
        if keys is None:
            keys = [SCENARIO, *run.swept] if self.has_scenarios or not run.swept else run.swept
        parts = [self._swept_item(run, key, longest_label) for key in run.swept if key in keys]
        if SCENARIO in keys:
            parts.insert(0, self.scenario_name(run.scenario))
        usual_separator = "; " if self.say.decimal_mark == "," else ", "
        return (separator or usual_separator).join(parts)

    def name_of_runs(self, indices: Sequence[int]) -> str:
        """Such as "a = 140", if they are just those that share a scenario or a swept value; else each one's name."""
        first = self.runs[indices[0]]
        for key in (SCENARIO, *first.swept) if len(indices) > 1 else ():
            values = [run.scenario if key == SCENARIO else run.swept.get(key) for run in self.runs]
            if [index for index, value in enumerate(values) if value == values[indices[0]]] == list(indices):
                return self.run_name(first, [key]) if key == SCENARIO else self._swept_item(first, key, LONGEST_LABEL)
        return " · ".join(abridged([self.run_name(self.runs[index]) for index in indices], MOST_RUNS_NAMED))

    def key_in_words(self, run: Outcome, key: str) -> str:
        """A swept key by its label, if that is its alone. A symbol stays too: "Birth rate b"."""
        label = self._own_label(run, key)
        return f"{label} {key}" if len(key) <= LONGEST_SYMBOL and key not in re.findall(r"\w+", label) else label

    def _own_label(self, run: Outcome, key: str) -> str:
        words = self.words(run)
        label = words.label(key)
        return key if any(other != key and words.label(other) == label for other in run.swept) else label

    def _key_in_a_name(self, run: Outcome, key: str, longest_label: int) -> str:
        """A short symbol needs no label, and nor does a Greek letter that its label has in it."""
        label, symbol = self._own_label(run, key), symbol_of(run, key)
        is_known_by_symbol = len(key) <= LONGEST_SYMBOL or (symbol != key and symbol in label)
        is_too_long = len(label) > max(longest_label, len(key))
        return symbol if is_known_by_symbol or is_too_long or label == key else label

    def _swept_item(self, run: Outcome, key: str, longest_label: int) -> str:
        value = self.swept_value(run, key)
        is_a_place = key.startswith("where: ") and any(map(str.isalpha, value))
        if key in SELF_EXPLAINING_KEYS or is_a_place:
            return value
        return f"{self._key_in_a_name(run, key, longest_label)} = {value}"

    def swept_value(self, run: Outcome, key: str) -> str:
        value = run.swept[key]
        if isinstance(value, str):
            return method_in_words(run.model.method.name, self.say) if key == "method" else value
        if (key, value) in self._fractions:
            return self._fractions[key, value]
        looks_typed = len(f"{value:.10g}") <= TYPED_CHARACTERS
        digits = max(TYPED_DIGITS if looks_typed else DIGITS, self._digits_that_tell_apart(key))
        return self.words(run).exact_number(key, value, digits)

    def _digits_that_tell_apart(self, key: str) -> int:
        """With fewer, two values of the sweep would read the same."""
        if key not in self._digits:
            items = {run.swept.get(key) for run in self.solved.every_run}
            numbers = [item for item in items if isinstance(item, float)]
            counts = (len({f"{number:.{digits}g}" for number in numbers}) for digits in range(DIGITS, MOST_DIGITS + 1))
            self._digits[key] = DIGITS + int(np.argmax(list(counts)))
        return self._digits[key]
