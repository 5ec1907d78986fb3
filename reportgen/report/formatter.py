"""Words and numbers for the names of one run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import arguments
from reportgen.language import DIGITS, Language
from reportgen.model.model import Kind
from reportgen.model.settings import TIME_UNITS_IN_WORDS
from reportgen.report.document.table import Value
from reportgen.report.members import by_family, families_for_members, family_label
from reportgen.report.nouns import agreeing, counts_things
from reportgen.report.units import UNKNOWN, Special, Unit
from reportgen.text import Text, Words

BRIEF_DIGITS = 3  # In a sentence.
SAMPLED_DIGITS = 3  # Of what comes from samples, further digits are chance.
ERROR_DIGITS = 2  # Of a standard error. Its estimate is given to the same decimal, within the next two limits.
FEWEST_FITTED_DIGITS, MOST_FITTED_DIGITS = 2, 7
WHOLE_FROM = 10  # Fewer beds or people keep two digits: to make 0.4 into 0, or 1.4 into 1, would mislead.
DIGITS_OF_A_FEW = 2
CLOCK_WITHIN_DAYS = 7  # In a run shorter than this, the time of day matters.

_METHODS: dict[str, Words] = {
    "auto": Text("Adaptive"),
    "euler": "Euler",
    "rk4": "RK4",
    "discrete": Text("Discrete"),
    "gillespie": "Gillespie",
    "monte_carlo": "Monte Carlo",
    "tau_leap": "Tau-leaping",
    "langevin": "Langevin",
    "master": Text("Master equation"),
    "fokker_planck": "Fokker–Planck",
}


def method_in_words(method: str, say: Language) -> str:
    return say(_METHODS.get(method, method))


def between(say: Language, low: str, high: str) -> str:
    return low if low == high else say(Text("{low} to {high}", low=low, high=high))


def joined(separator: str, *parts: str) -> str:
    """Without those that are empty."""
    return separator.join(part for part in parts if part)


def with_aside(text: str, aside: str) -> str:
    return f"{text} ({aside})" if aside else text


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


@dataclass(frozen=True, slots=True)
class Formatter:
    run: Outcome
    units: Mapping[str, Unit]
    say: Language

    # Names and units.

    def label(self, name: str) -> str:
        model = self.run.model
        if column := model.finals.get(name):
            return self.say(Text("{series} at the end", series=self.label(column)))
        label = self.say(model.description_of(name).label)
        state = model.state_started_by(name)
        if label and state and label == self.say(model.description_of(state).label):
            return self.say(Text("{series} at the start", series=label))
        return label or name

    def labels_by_family(self, names: Sequence[str]) -> list[str]:
        """Several members of one family have one label between them."""
        model, families = self.run.model, by_family(self.run.model, names)
        return [
            family_label(model, families[name][0], self.say) if name in families else self.label(name)
            for name in families_for_members(model, names)
        ]

    def has_label(self, name: str) -> bool:
        return self.label(name) != name

    def heading(self, name: str) -> str:
        """The label, and the unit unless the label has it already."""
        label, unit = self.label(name), self.unit_text(name)
        return label if unit.casefold() in label.casefold().split() else with_aside(label, unit)

    def unit(self, name: str) -> Unit:
        unit = self.units.get(name, UNKNOWN)
        if unit is Special.TEST and self.run.is_uncertain:
            return Special.SHARE  # The mean of a test is a chance.
        return unit

    def is_share(self, name: str) -> bool:
        return self.unit(name) is Special.SHARE

    def is_date(self, name: str) -> bool:
        return self.unit(name) is Special.MOMENT and self.run.model.calendar.start is not None

    @property
    def time_unit(self) -> str:
        unit = self.run.model.calendar.unit
        return self.say(TIME_UNITS_IN_WORDS.get(unit, unit))

    def unit_text(self, name: str) -> str:
        unit = self.unit(name)
        if unit in (Special.MOMENT, Special.DURATION) and not self.is_date(name):
            return self.time_unit
        return "" if isinstance(unit, Special) else self.say(unit)

    def unit_after_number(self, name: str, number: str = "") -> str:
        """1 bed, if `number` is written "1". And 0.3 /day, since 0.3 1/day reads as two numbers."""
        unit = self.unit_text(name)
        return unit.removeprefix("1") if unit.startswith("1/") else agreeing(unit, number, self.say.code)

    def is_whole(self, name: str) -> bool:
        """Whether it is a count that the run finds. An input keeps its digits, as do statistics and methods' errors."""
        run, model = self.run, self.run.model
        if not counts_things(self.unit_text(name)) or name in run.standard_errors or {"dt", "method"} & set(run.swept):
            return False
        is_input = name in model.quantities and model.quantities[name].kind is Kind.CONSTANT
        return not is_input and not arguments(model.measure_behind(name), "MEAN", "SD", "ERROR")

    # Values.

    def number(self, name: str, value: float, digits: int = DIGITS) -> str:
        """Without its unit, and with no more digits than a fit or samples can vouch for."""
        if words := self._in_words(name, value):
            return words
        error = self.run.standard_errors.get(name, 0)
        if error > 0 and value:
            digits = ERROR_DIGITS + _magnitude(value) - _magnitude(error)
            digits = min(MOST_FITTED_DIGITS, max(FEWEST_FITTED_DIGITS, digits))
        if name in self.run.samples:
            digits = min(digits, SAMPLED_DIGITS)
            value = rounded(value, digits)
            if abs(value) < abs(self.run.spread[name].p95) / 10:  # Its last digit is finer than that of the range.
                value = rounded(value, digits - 1)
        return self._in_digits(name, self.as_shown(name, value) if digits <= DIGITS else value, digits)

    def as_shown(self, name: str, value: float) -> float:
        """Beds and people come whole, unless they are few."""
        if not math.isfinite(value) or not self.is_whole(name):
            return value
        if abs(value) < WHOLE_FROM:
            return rounded(value, DIGITS_OF_A_FEW)
        return math.copysign(math.floor(abs(value) + 0.5), value)  # A half goes up, as in a spreadsheet.

    def exact_number(self, name: str, value: float, digits: int) -> str:
        """For a value that was given, not found."""
        return self._in_words(name, value) or self._in_digits(name, value, digits)

    def amount(self, name: str, value: float, digits: int = DIGITS) -> str:
        """With its unit."""
        number = self.number(name, value, digits)
        unit = "" if math.isnan(value) else self.unit_after_number(name, number)
        return f"{number} {unit}".replace(" /", "/").strip()

    def cell(self, name: str, value: float, detail: str = "") -> Value:
        text = self.number(name, value)
        if math.isnan(value) or self.unit(name) is Special.TEST:
            return Value(text, detail=detail)
        return Value(text, self._moment(name, value) or value, self.is_share(name), detail)

    def when(self, name: str, time: float) -> str:
        """Such as "at day 12", for the result `name`."""
        calendar = self.run.model.calendar
        if calendar.start:
            return self.say(Text("on {date}", date=self.number("t", time)))
        shown = self.number(name if name in self.run.samples else "t", time, BRIEF_DIGITS)
        counted = {
            "day": Text("at day {time}", time=shown),
            "week": Text("at week {time}", time=shown),
            "month": Text("at month {time}", time=shown),
            "year": Text("at year {time}", time=shown),
        }
        measured = Text("at t = {time}", time=joined(" ", shown, agreeing(self.time_unit, shown, self.say.code)))
        return self.say(counted.get(calendar.unit, measured))

    def no_answer(self, name: str) -> str:
        """A first time is "never" if its test could be made, and did not hold."""
        if self.run.failure:
            return self.say(Text("not solved"))
        model, values = self.run.model, self.run.values
        tests = arguments(model.measure_behind(name), "FIRST_TIME")
        if tests and not any(math.isnan(values.get(used, 0)) for used in model.reach(tests[0].names)):
            return self.say(Text("never"))
        return self.say(Text("no answer"))

    def _in_words(self, name: str, value: float) -> str:
        """Empty for a value that is written in digits."""
        if math.isnan(value):
            return self.no_answer(name)
        if moment := self._moment(name, value):
            return self._date(name, moment)
        if self.unit(name) is Special.TEST:
            return self.say(Text("yes") if value else Text("no"))
        return ""

    def _in_digits(self, name: str, value: float, digits: int) -> str:
        return self.say.percent(value, digits) if self.is_share(name) else self.say.number(value, digits)

    def _moment(self, name: str, value: float) -> datetime | None:
        return self.run.model.calendar.moment_of(value) if self.is_date(name) else None

    @property
    def shows_clock(self) -> bool:
        """Whether the run is so short that its dates come with the time of day."""
        return self.run.settings.length * self.run.model.calendar.days < CLOCK_WITHIN_DAYS

    def _date(self, name: str, moment: datetime) -> str:
        run = self.run
        is_sought = name in run.inputs and name not in run.swept and not run.is_uncertain
        if (is_sought or self.shows_clock) and (moment.hour or moment.minute):
            return f"{self.say.date(moment)} {moment:%H:%M}"
        return self.say.date(moment)

    # How sure a value is.

    def has_standard_error(self, name: str) -> bool:
        return math.isfinite(self.run.standard_errors.get(name, math.nan))

    def standard_error(self, name: str) -> str:
        if not self.has_standard_error(name):
            return self.say(Text("not determined"))
        size = self._in_digits(name, self.run.standard_errors[name], ERROR_DIGITS)
        return f"{size} {agreeing(self.time_unit, size, self.say.code)}" if self.is_date(name) else size

    def spread(self, name: str) -> str:
        """A standard error, or the range of 90% of outcomes. Empty for what is certain."""
        if self.has_standard_error(name):
            return f"± {self.standard_error(name)}"
        if name in self.run.standard_errors:
            return self.standard_error(name)
        if name not in self.run.spread:
            return ""
        spread = self.run.spread[name]
        parts = []
        if spread.p05 < spread.p95 and self.units.get(name) is not Special.TEST:
            low, high = (self.number(name, end, SAMPLED_DIGITS) for end in (spread.p05, spread.p95))
            if low != high:
                parts.append(between(self.say, low, high))
        if 0 < spread.answered < 1:
            parts.append(self.say(Text("in {share} of outcomes", share=self.say.percent(spread.answered))))
        return "; ".join(parts)

    def mean_if_any(self, name: str) -> str:
        """Days over capacity have two means: over all outcomes, and over those that have any. This gives the second."""
        samples = self.run.samples.get(name)
        if samples is None or not arguments(self.run.model.measure_behind(name), "TIME_WHILE"):
            return ""
        lasting = samples[samples > 0]
        if not len(lasting) or not (samples == 0).any():
            return ""
        span = self.amount(name, float(lasting.mean()), DIGITS_OF_A_FEW)
        return self.say(Text("{span} when it happens at all", span=span))
