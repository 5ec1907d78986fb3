"""Cells that list several values: `1 | 2 | 3` and `0 to 3 step 0.125`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from reportgen import limits
from reportgen.errors import quoted, refusal
from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.to_text import number_text
from reportgen.formula.tree import Node, Number, calls, walk
from reportgen.model.keys import KeyKind
from reportgen.model.settings import DAYS_IN, TIME_UNITS
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.reading.table import folded
from reportgen.scenario.sources import Entry

_RANGE = re.compile(r"(.*?\S)\s+to\s+(\S.*?)(?:\s+step\s+(\S.*))?", re.IGNORECASE | re.DOTALL)
_SWEEPABLE_TEXT = ("model", "method", "data")
_HOLD_NUMBERS = (KeyKind.NAME, KeyKind.INITIAL, KeyKind.BOUND, KeyKind.SETTING)


@dataclass(frozen=True)
class Sweep:
    entry: Entry
    texts: tuple[str, ...]
    numbers: tuple[float, ...] | None  # When every item is one, the runs differ only in it and can share a batch.


def is_sweep(entry: Entry) -> bool:
    if entry.is_text:
        return entry.key.kind is KeyKind.SETTING and entry.key.name in _SWEEPABLE_TEXT and "|" in entry.text
    return "|" in entry.text or bool(re.search(r"\S\sto\s+\S", " ".join(entry.text.lower().split())))


def read_sweep(entry: Entry, others: Sequence[Entry]) -> Sweep:
    parts = [" ".join(part.split()) for part in entry.text.removeprefix("=").split("|")]
    if not all(parts):
        raise refusal(entry.cell, "The sweep has an empty item.", "Write it as 1 | 2 | 3.")
    if entry.is_text:
        return Sweep(entry, tuple(parts), None)
    items: list[tuple[str, float | None]] = []
    for part in parts:
        if (match := _RANGE.fullmatch(part)) and all(map(_is_date, match.groups()[:2])):
            items += [(text, None) for text in _date_range(entry, match, others)]
        elif match:
            items += _range(entry, match, others, limits.RUNS - len(items))
        else:
            items.append((part, None if _is_date(part) else _value(_tree(entry, part), ())))
    numbers = tuple(value for _, value in items if value is not None)
    numeric = len(numbers) == len(items) and entry.key.kind in _HOLD_NUMBERS
    return Sweep(entry, tuple(text for text, _ in items), numbers if numeric else None)


def refuse_loose_date(entry: Entry, text: str, *, has_calendar: bool) -> None:
    if loose := dates.loose_date_in(text, has_calendar=has_calendar):
        raise refusal(entry.cell, f"{quoted(loose)} would be read as arithmetic.", "Write a date as DATE(2027, 1, 15).")


def _is_date(text: str) -> bool:
    return bool(dates.readings(text))


def _date_range(entry: Entry, match: re.Match[str], others: Sequence[Entry]) -> list[str]:
    """The step is in the model's unit of time, and must come to whole days."""
    ends = [replace(entry.cell, text=text) for text in match.groups()[:2]]
    first, last = (dates.read_date(end, entry.date_order or dates.order_of(ends, entry.dialect)) for end in ends)
    unit = next((TIME_UNITS.get(folded(e.text)) for e in others if e.key.identity == "time_unit" and e.text), "day")
    step = _value(_tree(entry, match[3] or "0"), others) or 0
    days = step * DAYS_IN.get(unit or "", math.nan)
    if not (days >= 1 and days.is_integer() and first <= last):
        cause = "A sweep of dates must run forwards, by a whole number of days."
        raise refusal(entry.cell, cause, "Write it as 2027-01-01 to 2027-02-12 step 7.")
    offsets = [*range(0, (last - first).days, int(days)), (last - first).days]
    return [f"{(first + timedelta(offset)).date()}" for offset in offsets[: limits.RUNS + 1]]


def _tree(entry: Entry, part: str) -> Node:
    refuse_loose_date(entry, part, has_calendar=False)
    return read_formula(entry.cell, entry.dialect, part=part)


def _value(tree: Node, others: Sequence[Entry], depth: int = 0) -> float | None:
    """The value of a formula that needs nothing but the plain constants among `others`."""
    if depth > 8 or any(node.function not in FUNCTIONS for node in calls(tree)):
        return None
    values = {}
    for name in tree.names:
        entry = next(
            (e for e in others if e.key.identity == name and e.text and not e.is_text and not is_sweep(e)), None
        )
        values[name] = entry and _value(read_formula(entry.cell, entry.dialect), others, depth + 1)
        if values[name] is None:
            return None
    return float(evaluate(tree, values))


def _range(entry: Entry, match: re.Match[str], others: Sequence[Entry], most: int) -> list[tuple[str, float | None]]:
    if match[3] is None:
        raise refusal(entry.cell, "The sweep has no step.", f"Write {quoted(match[0] + ' step …', 80)}.")
    trees = [_tree(entry, part) for part in match.groups()]
    values = [value for tree in trees if (value := _value(tree, others)) is not None and math.isfinite(value)]
    if len(values) < 3:
        raise refusal(entry.cell, "A sweep's ends and step must be plain numbers.", "Write it as 0 to 3 step 0.5.")
    low, high, step = (Decimal(repr(value)) for value in values)  # So that 0.1 + 2 × 0.1 is 0.3.
    if not step or (step < 0 < high - low):
        raise refusal(entry.cell, "The step never reaches the end of the sweep.", "Give it a step above 0.")
    step = step.copy_sign(high - low)
    steps = (high - low) / step
    if steps >= most:
        cause = f"The sweep asks for more runs than the limit of {limits.RUNS:,}."
        raise refusal(entry.cell, cause, "Take a larger step.")
    points = [float(low + place * step) for place in range(math.ceil(steps - Decimal("1e-9")))] + [float(high)]
    percent = any(isinstance(node, Number) and node.percent for node in walk(*trees))
    return [(_spelt(point, percent), point) for point in points]


def _spelt(value: float, percent: bool) -> str:
    """A fourth decimal keeps 1.125 from being read again as a number with a thousands mark."""
    digits = number_text(Number(value, True))[:-1] if percent else repr(value)
    return digits + "0" * (digits[-4:-3] == ".") + "%" * percent
