"""Reading a `chart:` row."""

from __future__ import annotations

import re
from dataclasses import replace

from reportgen.errors import quoted, refusal
from reportgen.formula.functions import evaluate
from reportgen.formula.parser import NAME
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.model.settings import SETTINGS
from reportgen.reading.numbers import plain, read_formula
from reportgen.scenario.sources import Entry
from reportgen.text import Text

_ITEM = re.compile(rf"{NAME}(?:\(0\))?")
_HINT = "Write 'S, I, R', 'I vs S', 'histogram x' or 'distribution I'. Give a formula a row of its own first."


def read_chart(entry: Entry, scenario: str | None) -> ChartRequest:
    text = plain(entry.text)
    body = " ".join(re.sub(r"\[[^][]*\]", " ", text).split())
    style, against = ChartStyle.LINES, None
    if match := re.fullmatch(r"(histogram|distribution) (?![,;]|vs\b)(.+)", body, re.IGNORECASE):
        style, body = ChartStyle(match[1].lower()), match[2]
    elif match := re.fullmatch(r"(.+?) vs\.? (.+)", body, re.IGNORECASE):
        body, against = match[1], _name(entry, match[2])
    names = tuple(_name(entry, name) for name in re.split("[,;]", body))
    title = Text(entry.key.name) if entry.built_in else entry.key.name
    request = ChartRequest(title, names, entry.cell, style, None if against == "t" else against, scenario)
    for group in re.findall(r"\[([^][]*)\]", text):
        for option in re.split(r";|,(?!\d)", group):
            request = _with_option(request, " ".join(option.split()), entry)
    return request


def _name(entry: Entry, text: str) -> str:
    name = text.strip()
    if not _ITEM.fullmatch(name):
        raise refusal(entry.cell, f"{quoted(name)} is not a name that can be charted.", _HINT)
    return name.lower() if name.lower() in (*SETTINGS, "scenario") else name


def _with_option(request: ChartRequest, option: str, entry: Entry) -> ChartRequest:
    word = option.lower()
    if word in ("log", "log y"):
        return replace(request, log_y=True)
    if word == "log x":
        return replace(request, log_x=True)
    if word == "points":
        return replace(request, points=True)
    if word.startswith("by "):
        return replace(request, by=(*request.by, _name(entry, option[3:])))
    key, equals, value = (part.strip() for part in option.partition("="))
    if not equals or not value:
        hint = "The options are [log], [log x], [points], [by method] and [R0 = 2]."
        raise refusal(entry.cell, f"{quoted(option)} is not a chart option.", hint)
    key = _name(entry, key)
    if key in ("scenario", "method", "model", "data"):
        return replace(request, only=(*request.only, (key, value)))
    tree = read_formula(entry.cell, entry.dialect, part=value)
    if tree.names or re.search("[A-Za-z]{2}", value):
        raise refusal(entry.cell, f"{quoted(value)} is not a number.", "Choose runs by a value, as in [R0 = 2].")
    return replace(request, only=(*request.only, (key, float(evaluate(tree, {})))))
