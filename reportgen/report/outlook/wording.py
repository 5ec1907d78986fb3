"""A forecast's figures, chances and dates in words, with no more digits than its samples can vouch for."""

from __future__ import annotations

import math

import numpy as np

from reportgen.language import Language
from reportgen.report.formatter import between, joined, rounded
from reportgen.report.outlook.series import Estimate, Outlook
from reportgen.report.units import Special
from reportgen.text import Text, Words

FEWEST_DIGITS, EXACT_DIGITS = 2, 6
DIGITS_OF_A_RANGE = 2  # A figure is given to the decimal place that gives the width of its range so many.
DIGITS_OF_A_MEASURE = 3  # Of data that are not whole, unless the forecast is sharper than that.
NEARLY_A_YEAR = 300  # Days. Within less, a date needs no year.

NOT_OBSERVED = Text("There are no data for this, so it rests on the model's assumptions.")


def with_full_stop(text: str) -> str:
    """That of a short month, as in Catalan, ends the sentence too."""
    return text.removesuffix(".") + "."


def least_percent(samples: int) -> int:
    """The smallest chance that so many samples can tell from none."""
    return min(50, math.ceil(100 / samples))


def chance_in_words(count: int, samples: int, say: Language) -> str:
    """Samples never show that something is certain, or impossible."""
    least = least_percent(samples)
    if 100 * count < least * samples:
        return say(Text("under {share}", share=say.percent(least / 100)))
    if 100 * count > (100 - least) * samples:
        return say(Text("over {share}", share=say.percent(1 - least / 100)))
    rounded_half_up = (200 * count + samples) // (2 * samples)  # As a spreadsheet does.
    return say.percent(rounded_half_up / 100)


def rough(value: float, width: float, fewest_digits: int = FEWEST_DIGITS) -> float:
    """Without the digits that mean nothing in a range of that width."""
    if not value or not math.isfinite(value):
        return value
    if not width > 0:
        return rounded(value, EXACT_DIGITS)
    digits = DIGITS_OF_A_RANGE + math.floor(math.log10(abs(value))) - math.floor(math.log10(width))
    return rounded(value, min(EXACT_DIGITS, max(fewest_digits, digits)))


class Wording:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook = outlook
        self.words = outlook.words
        self.say = outlook.words.say
        self.label = self.words.label(outlook.name)
        self.unit = self.words.unit_after_number(outlook.name)
        self.calendar = outlook.run.model.calendar

    @property
    def caveat(self) -> str:
        """To stand beside its figures. It is mostly empty."""
        return self.say(Text("unreliable forecast")) if self.outlook.is_unreliable else ""

    # Figures.

    @property
    def is_counted(self) -> bool:
        """Then it comes in whole numbers. Beds that are not observed do, if admissions are counted."""
        outlook = self.outlook
        if outlook.observed is not None:
            return bool((outlook.observed.values == np.rint(outlook.observed.values)).all())
        observed = np.concatenate([each.observed.values for each in outlook.forecast.series.values()])
        has_a_unit = bool(self.unit) and not isinstance(self.words.unit(outlook.name), Special)
        return has_a_unit and outlook.level.is_integer() and bool((observed == np.rint(observed)).all())

    def shown(self, estimate: Estimate) -> Estimate:
        values = (rough(value, estimate.high - estimate.low) for value in estimate)
        return Estimate(*(float(np.rint(value)) if self.is_counted else value for value in values))

    def exact(self, value: float) -> str:
        return self.words.exact_number(self.outlook.name, value, EXACT_DIGITS)

    def likely(self, estimate: Estimate) -> str:
        return self.exact(self.shown(estimate).median)

    def range(self, estimate: Estimate) -> str:
        low, _, high = self.shown(estimate)
        return between(self.say, self.exact(low), self.exact(high))

    def with_range(self, estimate: Estimate) -> Text:
        return Text("{value} (90% range: {range})", value=self.likely(estimate), range=self.range(estimate))

    def roughly(self, value: float) -> str:
        return self.likely(Estimate(0, value, abs(value)))

    @property
    def latest(self) -> str:
        value = self.outlook.latest.value
        if self.outlook.observed is None:
            return self.roughly(value)
        if value.is_integer():
            return self.exact(value)
        ahead = self.outlook.at_end
        return self.exact(rough(value, ahead.high - ahead.low, DIGITS_OF_A_MEASURE))

    @property
    def latest_or_about(self) -> Words:
        """So that the model's estimate is not taken for a count."""
        return self.latest if self.outlook.observed else Text("about {value}", value=self.latest)

    @property
    def level(self) -> str:
        return joined(" ", self.bare_level, self.unit)

    @property
    def bare_level(self) -> str:
        capacity = self.outlook.capacity
        assert capacity
        is_uncertain = capacity.name in self.outlook.run.samples
        return self.roughly(self.outlook.level) if is_uncertain else self.exact(self.outlook.level)

    @property
    def chance(self) -> str:
        passing = self.outlook.passing
        assert passing
        return chance_in_words(int(passing.counts[-1]), len(passing.highest), self.say)

    @property
    def has_passing_time(self) -> bool:
        """A stray sample or two say nothing of when."""
        passing = self.outlook.passing
        if passing is None or passing.is_already:
            return False
        return bool(100 * passing.counts[-1] >= least_percent(len(passing.highest)) * len(passing.highest))

    # Times.

    def time(self, time: float, *, with_year: bool = False) -> str:
        """Such as "16 Nov", or "t = 52"."""
        moment = self.calendar.moment_of(time)
        if moment is None:
            return f"t = {self.say.number(time, EXACT_DIGITS)}"
        days_ahead = (self.outlook.end - self.outlook.forecast.as_of) * self.calendar.days
        date = self.say.date(moment, "d MMM y" if with_year or days_ahead > NEARLY_A_YEAR else "d MMM")
        spacing = self.outlook.observed.spacing if self.outlook.observed else 0
        return f"{date} {moment:%H:%M}" if 0 < spacing * self.calendar.days < 1 else date

    def on(self, time: float, *, with_year: bool = False) -> Text:
        shown = self.time(time, with_year=with_year)
        return Text("on {date}", date=shown) if self.calendar.start else Text("at {time}", time=shown)

    def by(self, time: float) -> Text:
        shown = self.time(time)
        return Text("by {date}", date=shown) if self.calendar.start else Text("by {time}", time=shown)

    def around(self, time: float) -> Text:
        shown = self.time(time)
        return Text("around {date}", date=shown) if self.calendar.start else Text("around {time}", time=shown)
