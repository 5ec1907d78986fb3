"""How a study's names, values and times are put into words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.formula.functions import SEARCHES
from reportgen.formula.tree import Call, Name, arguments
from reportgen.language import DIGITS, Language
from reportgen.model.model import Kind, Model
from reportgen.reading.headings import SHARED
from reportgen.report.document.sections import Axis, Value
from reportgen.report.units import Special, Unit, units_of
from reportgen.text import Text

SAMPLED_DIGITS = 3

_SPANS = {
    "ms": Text("ms"),
    "second": Text("seconds"),
    "minute": Text("minutes"),
    "hour": Text("hours"),
    "day": Text("days"),
    "week": Text("weeks"),
    "month": Text("months"),
    "year": Text("years"),
}


def _moment(unit: str, time: str) -> Text:
    return {
        "day": Text("at day {time}", time=time),
        "week": Text("at week {time}", time=time),
        "month": Text("at month {time}", time=time),
        "year": Text("at year {time}", time=time),
    }.get(unit, Text("at t = {time}", time=time))


def measure_behind(model: Model, name: str) -> Call | None:
    """The result function that a row consists of, if it is just that."""
    quantity = model.quantities.get(name)
    while quantity and isinstance(quantity.tree, Name):
        quantity = model.quantities.get(quantity.tree.name)
    return quantity.measure if quantity else None


@lru_cache(maxsize=64)
def key_results(model: Model) -> list[str]:
    """What was sought or fitted; the file's own results, in its order; its model's; and other worked-out constants."""
    quantities = model.quantities
    rates = model.reach(name for rate in model.rates for name in rate.names)
    needed = rates | model.reach(f"{state}(0)" for state in model.states) | model.reach(model.shown(Kind.SERIES))
    limits = {name for q in quantities.values() if q.measure for name in q.tree.names}
    derived = [
        name
        for name in model.shown(Kind.CONSTANT)
        if quantities[name].tree.names and not quantities[name].request and name not in needed | limits
    ]
    wanted = [*model.shown(Kind.RESULT), *(n for n in derived if quantities[n].own and quantities[n].description.label)]
    own = sorted(
        (n for n in wanted if quantities[n].own), key=lambda n: (quantities[n].cell.row, quantities[n].cell.column)
    )
    # A bare name makes a poorer headline than the model's main result.
    named = [name for name in own if quantities[name].description.label]
    main = [name for name in wanted if not quantities[name].own][:1]
    return list(dict.fromkeys([*model.requests([*SEARCHES, "FIT"]), *named, *main, *own, *wanted, *derived]))


class Voice:
    def __init__(self, study: SolvedStudy, language: Language) -> None:
        self.study, self.say, self.runs = study, language, study.runs
        self._units: dict[Model, dict[str, Unit]] = {}
        variants = [variant for scenario in study.plan.scenarios for variant in scenario.variants]
        self.models = [variant.model for variant in variants]
        self._fractions = {key: text for variant in variants for key, text in variant.fractions.items()}
        self.has_scenarios = len(study.plan.scenarios) > 1
        self.per_scenario = Counter(run.scenario for run in self.runs)
        self.results = list(dict.fromkeys(name for model in self.models for name in key_results(model)))

    def having(self, name: str) -> Outcome:
        return next((run for run in self.runs if name in run.values or name in run.table), self.runs[0])

    def scenario_name(self, scenario: str) -> str:
        if scenario in SHARED:
            return self.say(Text("Baseline"))
        source = self.study.plan.source
        unnamed = source.layout.is_wide and scenario.isdigit() and int(scenario) <= len(source.layout.columns)
        return self.say(Text("Scenario {number}", number=scenario)) if unnamed else scenario.replace("_", " ")

    def swept_value(self, run: Outcome, key: str) -> str:
        value = run.swept[key]
        if isinstance(value, str) or (key, value) in self._fractions:
            return value if isinstance(value, str) else self._fractions[key, value]
        return self.number(run, key, value, 6 if len(f"{value:.10g}") < 9 else DIGITS, exact=True)

    def run_name(self, run: Outcome, keys: Sequence[str] | None = None, *, between: str = "") -> str:
        """`keys` limits it to the swept keys that tell some runs apart, and "scenario"."""
        keys = [*["scenario"] * (self.has_scenarios or not run.swept), *run.swept] if keys is None else keys
        parts = [self.scenario_name(run.scenario)] if "scenario" in keys else []
        for key in (key for key in run.swept if key in keys):
            parts.append(
                self.swept_value(run, key)
                if key in ("method", "model", "data")
                else f"{key} = {self.swept_value(run, key)}"
            )
        return (between or ("; " if self.say.decimal_mark == "," else ", ")).join(parts)

    def label(self, run: Outcome, name: str) -> str:
        if name.startswith("FINAL(") and name[6:-1] in run.table:
            return self.say(Text("{series} at the end", series=self.label(run, name[6:-1])))
        label = self.say(run.model.description_of(name).label)
        if label and name.endswith("(0)") and label == self.say(run.model.description_of(name[:-3]).label):
            return self.say(Text("{series} at the start", series=label))
        return label or name

    def declared_unit(self, run: Outcome, name: str) -> Unit:
        if run.model not in self._units:
            self._units[run.model] = units_of(run.model)
        units = self._units[run.model]
        if name.startswith("PEAK_TIME("):
            return Special.MOMENT
        return units.get(name) or (units.get(name[6:-1], "") if name.startswith("FINAL(") else "")

    def unit(self, run: Outcome, name: str) -> Unit:
        """The mean of a test is a chance."""
        unit = self.declared_unit(run, name)
        return Special.SHARE if unit is Special.TEST and run.is_uncertain else unit

    def is_date(self, run: Outcome, name: str) -> bool:
        return self.unit(run, name) is Special.MOMENT and run.model.calendar.start is not None

    def unit_text(self, run: Outcome, name: str) -> str:
        unit = self.unit(run, name)
        if unit in (Special.MOMENT, Special.DURATION) and not self.is_date(run, name):
            return self.say(_SPANS.get(run.model.calendar.unit, run.model.calendar.unit))
        return "" if isinstance(unit, Special) else self.say(unit)

    def unit_after_number(self, run: Outcome, name: str) -> str:
        """0.3 /day, since 0.3 1/day reads as two numbers."""
        unit = self.unit_text(run, name)
        return unit[1:] if unit.startswith("1/") else unit

    def heading(self, run: Outcome, name: str) -> str:
        label, unit = self.label(run, name), self.unit_text(run, name)
        return f"{label} ({unit})" if unit and unit.casefold() not in label.casefold().split() else label

    def number(self, run: Outcome, name: str, value: float, digits: int = DIGITS, *, exact: bool = False) -> str:
        """A value without its unit. What comes from samples is rounded, since its last digits are chance."""
        unit = self.unit(run, name)
        if math.isnan(value):
            test = next(iter(arguments(measure_behind(run.model, name), "FIRST_TIME")), None)
            never = test and not any(math.isnan(run.values.get(used, 0)) for used in run.model.reach(test.names))
            return self.say(Text("never") if never else Text("no answer"))
        if self.is_date(run, name) and (moment := run.model.calendar.moment_of(value)):
            is_sought = name in run.inputs and name not in run.swept and not run.is_uncertain
            has_clock = (is_sought or run.settings.length * run.model.calendar.days < 7) and (
                moment.hour or moment.minute
            )
            return self.say.date(moment) + (f" {moment:%H:%M}" if has_clock else "")
        if unit is Special.TEST:
            return self.say(Text("yes") if value else Text("no"))
        if (error := run.standard_errors.get(name, 0)) > 0 and value and not exact:
            digits = min(7, max(2, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))))
        if name in run.samples and not exact:
            digits = min(digits, SAMPLED_DIGITS)
            value = float(f"{value:.{digits}g}")
            scale = abs(run.spread[name].p95)
            value = float(f"{value:.{digits - (abs(value) < scale / 10)}g}")
        return self.say.percent(value, digits) if unit is Special.SHARE else self.say.number(value, digits)

    def amount(self, run: Outcome, name: str, value: float, digits: int = DIGITS) -> str:
        unit = "" if math.isnan(value) else self.unit_after_number(run, name)
        return f"{self.number(run, name, value, digits)} {unit}".replace(" /", "/").strip()

    def when(self, run: Outcome, name: str, time: float) -> str:
        unit = run.model.calendar.unit
        if run.model.calendar.start:
            return self.say(Text("on {date}", date=self.number(run, "t", time)))
        shown = self.number(run, name if name in run.samples else "t", time, 3)
        return self.say(
            _moment(
                unit,
                shown if unit in ("day", "week", "month", "year") else f"{shown} {self.unit_text(run, 't')}".strip(),
            )
        )

    def spread(self, run: Outcome, name: str) -> str:
        if (error := run.standard_errors.get(name)) is not None:
            spell = self.say.percent if self.unit(run, name) is Special.SHARE else self.say.number
            unit = f" {self.unit_text(run, 'dt')}" if self.is_date(run, name) else ""
            return f"± {spell(error, 2)}{unit}" if math.isfinite(error) else self.say(Text("not determined"))
        spread, parts = run.spread.get(name), []
        if spread and spread.p05 < spread.p95 and self.declared_unit(run, name) is not Special.TEST:
            low, high = (self.number(run, name, end, SAMPLED_DIGITS) for end in (spread.p05, spread.p95))
            parts += [self.between(low, high)] * (low != high)
        if spread and 0 < spread.answered < 1:
            parts.append(self.say(Text("in {share} of runs", share=self.say.percent(spread.answered))))
        return "; ".join(parts)

    def between(self, low: str, high: str) -> str:
        return low if low == high else self.say(Text("{low} to {high}", low=low, high=high))

    def cell(self, run: Outcome, name: str, value: float, detail: str = "") -> Value:
        text, unit = self.number(run, name, value), self.unit(run, name)
        if math.isnan(value) or unit is Special.TEST:
            return Value(text, detail=detail)
        moment = run.model.calendar.moment_of(value) if self.is_date(run, name) else None
        return Value(text, moment or value, unit is Special.SHARE, detail)

    def value_of(self, run: Outcome, name: str) -> float | None:
        if name in run.values:
            return run.values[name]
        return float(run.table[name[6:-1]][-1]) if name.startswith("FINAL(") and name[6:-1] in run.table else None

    def finals(self, most: int) -> list[str]:
        """Final values, under names of the form FINAL(x), leaving out those that a result already gives."""
        model = self.runs[0].model
        given = {
            node.args[0] for name in self.results if (node := measure_behind(model, name)) and node.function == "FINAL"
        }
        return [f"FINAL({name})" for name in model.states or model.columns if Name(name) not in given][:most]

    def axis(self, run: Outcome, names: Sequence[str], *, log: bool = False) -> Axis:
        name = names[0]
        if name == "t":
            dates = run.model.calendar if run.model.calendar.start and not log else None
            unit = self.say(_SPANS.get(run.model.calendar.unit, run.model.calendar.unit))
            label = self.say(Text("Date")) if dates else self.say(Text("Time")) + (f" ({unit})" if unit else "")
            return Axis(label, log, dates=dates, is_time=True)
        units = {self.unit_text(run, each) for each in names}
        is_share = all(self.unit(run, each) is Special.SHARE for each in names)
        if len(names) == 1:
            label = self.heading(run, name)
        elif len(units) == 1 and (unit := units.pop()):
            label = unit[0].upper() + unit[1:] if len(unit.split()[0]) > 3 and unit.split()[0].isalpha() else unit
        else:
            label = ", ".join(self.label(run, each) for each in names)
            label = label if len(label) < 42 else ", ".join(names)
        return Axis(label, log, is_share, run.model.calendar if self.is_date(run, name) and not log else None)

    @staticmethod
    def has_replicates(run: Outcome) -> bool:
        return run.settings.replicates > 1 or (run.is_uncertain and not run.model.method.draws_paths)
