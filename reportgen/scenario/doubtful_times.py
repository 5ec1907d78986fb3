"""Times that were meant as dates: 25/1, which is a division, and 46412, which is how a spreadsheet stores a date."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from datetime import timedelta

from reportgen.formula.tree import COMPARISONS, Name, Node, Number, arguments, calls
from reportgen.model.model import Kind, Model, Quantity
from reportgen.model.settings import Calendar
from reportgen.reading.dates import DAY_ZERO
from reportgen.scenario.sums import joined_to, like_terms, names_among, terms_of
from reportgen.scenario.variants import Variant
from reportgen.text import Text

_MOMENTS = ("t", "t_start", "t_end", "burn_in")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/])(\d\d?)")
_PRESENT_SERIALS = range(40_179, 51_136)  # 2010 to 2039, for a file that gives no date to go by.
_SPAN_OF_A_PLAN = 3653  # Days.
_YEAR = 365


def doubtful_times(variant: Variant) -> Iterator[Text]:
    model = variant.model
    groups = [terms for _, terms in like_terms(model)]
    for quantity in model.quantities.values():
        groups += [[Name("t"), *terms_of(time)] for time in arguments(quantity.tree, "AT")[1:]]
        if quantity.is_date or arguments(quantity.tree, "PEAK_TIME", "FIRST_TIME"):
            groups.append([Name("t"), Name(quantity.name)])
    times = joined_to(_MOMENTS, groups)

    if (start := model.setting_cells.get("start_date")) and model.calendar.start and start.text.isdigit():
        yield Text(
            "{cell}: {number} was read as a spreadsheet's number for the date {date}. Write the date itself.",
            cell=start.shown_address,
            number=start.text,
            date=f"{model.calendar.start:%Y-%m-%d}",
        )
    for name, quantity in model.quantities.items():
        if quantity.cell.included or quantity.is_date or not (quantity.own or quantity.key is None):
            continue
        is_a_time = name in times and quantity.kind is Kind.CONSTANT
        written = _written_times(quantity.tree, times)
        for text in [*(_items(quantity) if is_a_time else ()), *map(_as_day_and_month, written)]:
            if _is_day_and_month(text, model.calendar):
                yield Text(
                    "{cell}: {text} is read as arithmetic, not as a date. For a date, give a start_date and write the "
                    "year too: DATE(2027, 1, 25). For a time, write it as one number.",
                    cell=quantity.cell.shown_address,
                    text=text.lstrip("="),
                )
        terms = terms_of(*written, *([quantity.tree] if is_a_time else ()))
        numbers = [term.value for term in terms if isinstance(term, Number)]
        if is_a_time and name in variant.numbers:
            numbers = [float(variant.numbers[name].min()), float(variant.numbers[name].max())]
        if serial := next((number for number in numbers if _is_serial(number, name, model)), None):
            day = DAY_ZERO + timedelta(serial)
            yield Text(
                "{cell}: {number} is read as a time, but is also a spreadsheet's number for the date {date}. For "
                "that date, give a start_date and write {formula}.",
                cell=quantity.cell.shown_address,
                number=f"{serial:.10g}",
                date=f"{day:%Y-%m-%d}",
                formula=f"DATE({day.year}, {day.month}, {day.day})",
            )


def _items(quantity: Quantity) -> list[str]:
    """A workbook's formula has lost its =."""
    sign = "=" if quantity.cell.exact else ""
    return [sign + "".join(item.split()) for item in quantity.cell.text.split("|")]


def _written_times(tree: Node, times: set[str]) -> list[Node]:
    """The numbers and arithmetic that a formula itself holds against a time."""
    found = []
    for node in calls(tree):
        if node.function == "AT":
            found.append(node.args[1])
        elif node.function in (*COMPARISONS, "-") and not times.isdisjoint(names_among(terms_of(*node.args))):
            found += node.args
    return [node for node in found if not node.names]


def _as_day_and_month(node: Node) -> str:
    for sign in "-/":
        numbers = [f"{arg.value:g}" for arg in arguments(node, sign) if isinstance(arg, Number)]
        if len(numbers) == 2:
            return sign.join(numbers)
    return ""


def _is_day_and_month(text: str, calendar: Calendar) -> bool:
    match = _DAY_AND_MONTH.fullmatch(text.removeprefix("="))
    if match is None:
        return False
    one, sign, other = int(match[1]), match[2], int(match[3])
    if not (1 <= min(one, other) <= 12 and max(one, other) <= 31):
        return False
    if sign == "-" or other == 1:  # Nobody writes a number so.
        return True
    if text.startswith("=") or (calendar.unit, other) in (("week", 7), ("year", 12), ("day", 24)):
        return False
    return calendar.start is not None or (calendar.unit in ("", "day") and one > 12)


def _is_serial(number: float, name: str, model: Model) -> bool:
    calendar = model.calendar
    if not math.isfinite(number) or number % 5000 == 0:  # A round number stands for 'never'.
        return False
    if calendar.start is not None:
        if not -_YEAR <= number - (calendar.start - DAY_ZERO).days <= _SPAN_OF_A_PLAN or number < _SPAN_OF_A_PLAN:
            return False
    elif int(number) not in _PRESENT_SERIALS:
        return False

    start, end = (model.quantities[each].tree if each in model.quantities else None for each in ("t_start", "t_end"))
    if calendar.start is None and isinstance(start, Number) and start.value > _SPAN_OF_A_PLAN:
        return False  # The whole run is counted in such numbers.
    if name != "t_end" and isinstance(end, Number):
        return number > end.value
    if calendar.start is not None:
        return calendar.days >= 1 or number % 60 != 0
    return calendar.unit in ("", "day") and number % 100 != 0 and number % _YEAR != 0
