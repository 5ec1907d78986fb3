"""How a run's result differs from the first run's, where that means something."""

from __future__ import annotations

import math

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import calls
from reportgen.model.model import Model
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, joined, with_aside
from reportgen.report.nouns import agreeing
from reportgen.report.quantities import moves_with_states, value_of
from reportgen.report.study import ReportedStudy
from reportgen.report.units import Special
from reportgen.text import Text

UNSEEN_CHANGE = 5e-4  # A smaller share hardly shows in four digits.
LEAST_SHARE, LARGEST_SHARE = 0.005, 10  # Of a change to its base. Outside these, a percentage means little.
NEARLY_GONE = 1 / 50  # What has fallen to this share needs a third digit, or it would read as −100%.
SHARE_DIGITS = 2
BEYOND_CHANCE = 2  # Standard errors.


def difference(study: ReportedStudy, run: Outcome, name: str) -> str:
    """With its sign. Empty unless scenarios are compared, and this one differs."""
    first, words = study.runs[0], study.words(run)
    if not study.has_scenarios or study.is_long_sweep or not is_comparable(run.model, name):
        return ""
    base, value = value_of(first, name), value_of(run, name)
    if base is None or value is None or not abs(value - base) > UNSEEN_CHANGE * abs(base):
        return ""
    if words.unit(name) is Special.TEST or _may_be_chance(first, run, name):
        return ""
    if words.is_date(name) and study.words(first).is_date(name):
        return _between_dates(study.words(first), base, words, value)
    if base == 0:  # The change would only repeat the value.
        return ""
    change = words.as_shown(name, value) - study.words(first).as_shown(name, base)
    if change == 0:
        return ""
    say, sign = study.say, "+" if change > 0 else "−"
    if words.is_share(name):
        points = say.number(100 * abs(change), BRIEF_DIGITS)
        return sign + say(Text("1 point") if points == "1" else Text("{points} points", points=points))
    amount = sign + say.number(abs(change), BRIEF_DIGITS)
    share = abs(value / base - 1)
    if words.unit(name) is Special.MOMENT or min(base, value) <= 0 or not LEAST_SHARE < share < LARGEST_SHARE:
        return amount
    return with_aside(amount, sign + say.percent(share, SHARE_DIGITS if value > NEARLY_GONE * base else BRIEF_DIGITS))


def is_comparable(model: Model, name: str) -> bool:
    """What a map that wraps round comes to, as a generator of random numbers does, is no amount of anything."""
    if not model.method.is_map or not moves_with_states(model, model.finals.get(name, name)):
        return True
    read = model.reach(used for rate in model.rates for used in rate.names)
    formulas = (model.quantities[used].tree for used in read if used in model.quantities)
    wraps = (node for node in calls(*formulas) if node.function == "MOD")
    return not any(moves_with_states(model, used) for node in wraps for used in node.args[0].names)


def _may_be_chance(first: Outcome, run: Outcome, name: str) -> bool:
    """Two sets of random paths differ even when nothing else does."""
    variance = 0.0
    for each in (first, run):
        if each.model.method.draws_paths and moves_with_states(each.model, each.model.finals.get(name, name)):
            if each.settings.replicates == 1:
                return True
            if (spread := each.spread.get(name)) and spread.answered:
                variance += spread.sd**2 / (spread.answered * each.settings.replicates)
    return abs((value_of(run, name) or 0) - (value_of(first, name) or 0)) < BEYOND_CHANCE * math.sqrt(variance)


def _between_dates(first: Formatter, base: float, words: Formatter, value: float) -> str:
    """In the days that a reader would count between the two dates; or in hours, where the time of day is shown."""
    earlier, later = first.run.model.calendar.moment_of(base), words.run.model.calendar.moment_of(value)
    if earlier is None or later is None:
        return ""
    say = words.say
    if words.shows_clock:
        count, unit = round((later - earlier).total_seconds() / 3600), Text("hours")
    else:
        count, unit = (later.date() - earlier.date()).days, Text("days")
    size = say.number(abs(count))
    span = joined(" ", size, agreeing(say(unit), size, say.code))
    if count == 0:
        return ""
    return say(Text("{span} later", span=span) if count > 0 else Text("{span} earlier", span=span))
