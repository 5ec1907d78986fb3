"""Reading the options that lay something over a chart: `[mark S = b/a]`, `[shade while I > beds]` and `[curve 1/x]`."""

from __future__ import annotations

import re
from dataclasses import replace

from reportgen.errors import quoted, refusal
from reportgen.formula.functions import FUNCTIONS
from reportgen.formula.subscripts import Masked
from reportgen.formula.tree import Node, call
from reportgen.model.charts import ChartRequest, ChartStyle, Overlay, OverlayKind
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.scenario.sources import Entry
from reportgen.text import Text

# Its formula and its label may hold commas, so it runs to the next of its kind. In [mark = 2], `mark` is a key.
_BEFORE_AN_OVERLAY = re.compile(r"(?:^|[,;])\s*(?=(?:mark|shade|curve)\s+[^\s=])", re.IGNORECASE)
_BEFORE_A_LABEL = re.compile(r"(?<!\d):|:(?!\d\d)")  # Not the colon of 12:30.
_WHILE = re.compile(r"while\s+(?P<test>[^\s=].*)", re.IGNORECASE)
_TO = re.compile(r"\s+to\s+", re.IGNORECASE)
_HINT = Text("Write [mark S = b/a], [shade t = 10 to 30] or [shade while I > beds]. A label may follow, after a colon.")


def apart_from_overlays(options: str) -> tuple[str | None, list[str]]:
    """Of what one pair of brackets holds: the other options, if there are any, and each overlay."""
    others, *overlays = _BEFORE_AN_OVERLAY.split(options)
    return (others if others or not overlays else None), overlays


def read_overlay(option: str, request: ChartRequest, entry: Entry, masked: Masked) -> Overlay:
    """`option` and the names of `request` are still masked."""
    word, rest = option.split(maxsplit=1)
    body, *label = (part.strip() for part in _BEFORE_A_LABEL.split(rest, maxsplit=1))
    overlay = Overlay(OverlayKind(word.lower()), (), label=masked.restored("".join(label)))

    def formulas(*texts: str) -> tuple[Node, ...]:
        return tuple(_formula(masked.restored(text).strip(), entry) for text in texts)

    if overlay.kind is OverlayKind.CURVE:
        return replace(overlay, formulas=formulas(body))
    if overlay.kind is OverlayKind.SPAN and (match := _WHILE.fullmatch(body)):
        if request.against or request.style is not ChartStyle.LINES:
            hint = Text("Give the two ends instead, as in [shade x = 0 to 1].")
            raise refusal(entry.cell, Text("[shade while …] needs a chart against time."), hint)
        return replace(overlay, kind=OverlayKind.WHILE, formulas=formulas(match["test"]))

    axis, _, place = (part.strip() for part in body.partition("="))
    ends = _TO.split(place)
    if not place or len(ends) != (2 if overlay.kind is OverlayKind.SPAN else 1):
        raise refusal(entry.cell, Text("{option} does not say where it goes.", option=quoted(option)), _HINT)
    return replace(overlay, formulas=formulas(*ends), is_on_x=_is_x(axis, request, entry), axis=masked.restored(axis))


def _is_x(axis: str, request: ChartRequest, entry: Entry) -> bool:
    """An axis goes by a name that it shows, or else by `x` or `y`."""
    on_x, on_y = request.names_on_axes
    if axis in on_x or axis in on_y:
        return axis in on_x
    if axis.lower() in ("x", "y"):
        return axis.lower() == "x"
    hint = Text("Name one that is, such as {name}, or write x or y.", name=on_x[0])
    raise refusal(entry.cell, Text("{axis} is on neither axis of this chart.", axis=quoted(axis)), hint)


def _formula(text: str, entry: Entry) -> Node:
    if dates.looks_like_date(text):
        day = dates.read_date(replace(entry.cell, text=text), entry.date_order)
        return call("DATE", day.year, day.month, day.day)
    tree = read_formula(entry.cell, entry.dialect, part=text)
    if not tree.functions <= {*FUNCTIONS, "DATE"}:
        cause = Text("{text} cannot be worked out within a chart's option.", text=quoted(text))
        raise refusal(entry.cell, cause, Text("Give it a row of its own, and name that row here."))
    return tree
