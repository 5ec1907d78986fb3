"""Cells that list several values: `1 | 2 | 3` and `0 to 3 step 0.125`."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from reportgen import limits
from reportgen.errors import quoted, refusal
from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.subscripts import without_subscripts
from reportgen.formula.to_text import number_text
from reportgen.formula.tree import Node, Number, calls, walk
from reportgen.model.keys import ABOUT_DATA, KeyKind
from reportgen.model.settings import DAYS_IN
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.scenario.choices import time_unit_named
from reportgen.scenario.file_calls import has_file_call, split_outside_names, without_names
from reportgen.scenario.sources import Entry
from reportgen.text import Text

SWEEPABLE_TEXT = ("model", "method", "data")
_HOLD_NUMBERS = (KeyKind.NAME, KeyKind.INITIAL, KeyKind.BOUND, KeyKind.SETTING, KeyKind.EVENT)
_RANGE = re.compile(r"(?P<first>.*?\S)\s+to\s+(?P<last>\S.*?)(?:\s+step\s+(?P<step>\S.*))?", re.IGNORECASE | re.DOTALL)
_LAST_STEP_ROUNDING = Decimal("1e-9")  # In steps. With a step of 1/3, the third lands a hair short of the end.


@dataclass(frozen=True)
class Sweep:
    entry: Entry
    texts: tuple[str, ...]
    numbers: tuple[float, ...] | None  # When every item is one, the runs differ only in it and can share a batch.


class _Item(NamedTuple):
    text: str
    value: float | None = None  # If it is a plain number.


def is_sweep(entry: Entry) -> bool:
    if entry.is_text:
        return (entry.key.kind in ABOUT_DATA or entry.key.identity in SWEEPABLE_TEXT) and "|" in entry.text
    text = without_subscripts(without_names(entry.text))
    inner_words = text.lower().split()[1:-1]
    return "|" in text or "to" in inner_words


def read_sweep(entry: Entry, others: Sequence[Entry]) -> Sweep:
    """The ends and the step of a range may use the constants among `others`."""
    parts = [" ".join(part.split()) for part in split_outside_names(entry.text.removeprefix("="), "|")]
    if not all(parts):
        raise refusal(entry.cell, Text("The sweep has an empty item."), Text("Write it as 1 | 2 | 3."))
    if entry.is_text:
        return Sweep(entry, tuple(parts), None)
    items: list[_Item] = []
    for part in parts:
        items += _items(entry, part, others, room=limits.RUNS - len(items))
    numbers = tuple(item.value for item in items if item.value is not None)
    is_numeric = len(numbers) == len(items) and entry.key.kind in _HOLD_NUMBERS
    return Sweep(entry, tuple(item.text for item in items), numbers if is_numeric else None)


def refuse_loose_date(entry: Entry, text: str, *, has_calendar: bool) -> None:
    if loose := dates.loose_date_in(without_subscripts(text), has_calendar=has_calendar):
        cause = Text("{text} would be read as arithmetic.", text=quoted(loose))
        raise refusal(entry.cell, cause, Text("Write a date as DATE(2027, 1, 15)."))


def _items(entry: Entry, part: str, others: Sequence[Entry], room: int) -> list[_Item]:
    if has_file_call(part):
        return [_Item(part)]
    if _RANGE.fullmatch(without_subscripts(part)) and (match := _RANGE.fullmatch(part)):
        if dates.readings(match["first"]) and dates.readings(match["last"]):
            return _date_range(entry, match, others)
        return _number_range(entry, match, others, room)
    if dates.readings(part):
        return [_Item(part)]
    return [_Item(part, _value(_tree(entry, part), others=()))]


def _date_range(entry: Entry, match: re.Match[str], others: Sequence[Entry]) -> list[_Item]:
    """The step is in the model's unit of time, and must come to whole days."""
    ends = [replace(entry.cell, text=match["first"]), replace(entry.cell, text=match["last"])]
    order = entry.date_order or dates.order_of(ends, entry.dialect)
    first, last = (dates.read_date(end, order) for end in ends)
    step = _value(_tree(entry, match["step"]), others) if match["step"] else None
    days = (step or 0) * _days_per_unit(others)
    if not (days >= 1 and days.is_integer() and first <= last):
        cause = Text("A sweep of dates must run forwards, by a whole number of days.")
        raise refusal(entry.cell, cause, Text("Write it as 2027-01-01 to 2027-02-12 step 7."))
    span = (last - first).days
    offsets = [*range(0, span, int(days)), span]
    del offsets[limits.RUNS + 1 :]  # One past the limit is enough to have the sweep refused.
    return [_Item(str((first + timedelta(offset)).date())) for offset in offsets]


def _days_per_unit(entries: Sequence[Entry]) -> float:
    unit = next((entry.text for entry in entries if entry.key.identity == "time_unit" and entry.text), "day")
    return DAYS_IN.get(time_unit_named(unit), math.nan)


def _number_range(entry: Entry, match: re.Match[str], others: Sequence[Entry], room: int) -> list[_Item]:
    """Both ends are included, so the last step may be short."""
    if match["step"] is None:
        cause = Text("The sweep has no step.")
        raise refusal(entry.cell, cause, Text("Write {example}.", example=quoted(match[0] + " step …", 80)))
    trees = [_tree(entry, part) for part in match.group("first", "last", "step")]
    first, last, step = (_decimal(entry, tree, others) for tree in trees)
    if step == 0 or (step < 0 and first < last):
        raise refusal(entry.cell, Text("The step never reaches the end of the sweep."), Text("Give it a step above 0."))
    step = step.copy_sign(last - first)
    steps = (last - first) / step
    if steps >= room:
        cause = Text("The sweep asks for more runs than the limit of {limit}.", limit=limits.RUNS)
        raise refusal(entry.cell, cause, Text("Take a larger step."))
    points = [first + index * step for index in range(math.ceil(steps - _LAST_STEP_ROUNDING))]
    is_percent = any(isinstance(node, Number) and node.percent for node in walk(*trees))
    return [_Item(_spelt(value, is_percent), value) for value in map(float, [*points, last])]


def _decimal(entry: Entry, tree: Node, others: Sequence[Entry]) -> Decimal:
    """In decimals, so that 0.1 + 2 × 0.1 is 0.3."""
    value = _value(tree, others)
    if value is None or not math.isfinite(value):
        cause = Text("A sweep's ends and step must be plain numbers.")
        raise refusal(entry.cell, cause, Text("Write it as 0 to 3 step 0.5."))
    return Decimal(repr(value))


def _spelt(value: float, is_percent: bool) -> str:
    """A fourth decimal keeps 1.125 from being read again as a number with a thousands mark."""
    digits = number_text(Number(value, percent=True)).removesuffix("%") if is_percent else repr(value)
    _, _, decimals = digits.partition(".")
    if len(decimals) == 3:
        digits += "0"
    return f"{digits}%" if is_percent else digits


def _tree(entry: Entry, part: str) -> Node:
    refuse_loose_date(entry, part, has_calendar=False)
    return read_formula(entry.cell, entry.dialect, part=part)


def _value(tree: Node, others: Sequence[Entry]) -> float | None:
    """The value of a formula that needs nothing but the plain constants among `others`."""
    formulas = _formulas_behind(tree, others)
    if formulas is None:
        return None
    try:
        order = list(graphlib.TopologicalSorter({name: each.names for name, each in formulas.items()}).static_order())
    except graphlib.CycleError:
        return None
    values: dict[str, float] = {}
    for name in order:
        values[name] = float(evaluate(formulas[name], values))
    return float(evaluate(tree, values))


def _formulas_behind(tree: Node, others: Sequence[Entry]) -> dict[str, Node] | None:
    """Those of all the names that `tree` leads to; or None, if one is not plain arithmetic on rows among `others`."""
    formulas: dict[str, Node] = {}
    pending = [tree]
    while pending:
        formula = pending.pop()
        if any(node.function not in FUNCTIONS for node in calls(formula)):
            return None
        for name in sorted(formula.names - formulas.keys()):
            entry = next((other for other in others if other.key.identity == name and _holds_one_formula(other)), None)
            if entry is None:
                return None
            formulas[name] = read_formula(entry.cell, entry.dialect)
            pending.append(formulas[name])
    return formulas


def _holds_one_formula(entry: Entry) -> bool:
    return bool(entry.text) and not entry.is_text and not is_sweep(entry) and not has_file_call(entry.text)
