"""What the text in the key column means."""

from __future__ import annotations

import re
from collections import Counter

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula.names import End
from reportgen.formula.parser import NAME
from reportgen.model.keys import Key, KeyKind, Side
from reportgen.model.settings import SETTINGS
from reportgen.reading.numbers import plain
from reportgen.reading.table import SHEET_ERROR

_ARROW = re.compile(r"-+>|→|⟶|[−–—]>")
_TERM = re.compile(rf"(?:([0-9]+(?:[.,][0-9]+)?(?:e-?[0-9]+(?=\s))?)\s*\*?\s*)?({NAME})")
_BRACKETED = re.compile(rf"({NAME})\s*\(\s*(0|min|max)\s*\)", re.IGNORECASE)
_DERIVATIVE = re.compile(rf"d\s*({NAME})\s*/\s*dt|({NAME})['′’]")
_CHART = re.compile(r"(?:chart|gr[aáà]fic[oa]?)\s*:\s*(.*)", re.IGNORECASE | re.DOTALL)
_HINT = "A key is a name (beta), S(0), dS/dt, a flow (S -> I), S(min), 'chart: Title' or a setting."


def read_key(cell: Cell) -> Key:
    if chart := _CHART.fullmatch(cell.text):
        return Key(KeyKind.CHART, chart[1])
    text = plain(cell.text).removeprefix("'")
    if text.lower() in SETTINGS:
        return Key(KeyKind.SETTING, text.lower())
    key = _flow(cell, text) if _ARROW.search(text) else _simple(cell, text)
    for name in [key.name, *key.states]:
        if name == "t" or (name.lower() in SETTINGS and (key.kind is not KeyKind.BOUND or name != name.lower())):
            taken = "time" if name == "t" else "a setting"
            raise refusal(cell, f"'{name}' is {taken}, so it cannot be defined here.", "Choose another name.")
    return key


def _simple(cell: Cell, text: str) -> Key:
    if re.fullmatch(NAME, text):
        return Key(KeyKind.NAME, text)
    if match := _BRACKETED.fullmatch(text):
        return (
            Key(KeyKind.INITIAL, match[1]) if match[2] == "0" else Key(KeyKind.BOUND, match[1], End(match[2].lower()))
        )
    if match := _DERIVATIVE.fullmatch(text):
        return Key(KeyKind.DERIVATIVE, match[1] or match[2])
    if SHEET_ERROR.search(text):
        cause = f"The key is {quoted(text)}: a spreadsheet has tried to calculate it."
        raise refusal(cell, cause, "Type it again. Give a flow that starts with -> a name: 'births: -> S'.")
    if re.search("[?\ufffd]", text):
        cause = f"The key {quoted(text)} has probably lost a letter such as β when the file was saved."
        raise refusal(cell, cause, "Spell the name out (beta), or save as 'CSV UTF-8'.")
    if re.search(r"[,;=:\t]|\s[\d(]", text):
        hint = "Put the key and its value in separate cells, with the file's own separator; or start a remark with #."
        raise refusal(cell, f"{quoted(text)} is not a key.", hint)
    joined = re.sub(r"[\s-]+", "_", text)
    raise refusal(
        cell, f"{quoted(text)} is not a key.", f"Did you mean '{joined}'?" if re.fullmatch(NAME, joined) else _HINT
    )


def _flow(cell: Cell, text: str) -> Key:
    name, _, route = (part.strip() for part in text.rpartition(":"))
    sides = _ARROW.split(route)
    if len(sides) != 2 or "<" in route or not any(side.strip() for side in sides):
        raise refusal(cell, f"{quoted(text)} is not one flow.", "Give each arrow its own row: 'A -> B', then 'B -> A'.")
    if name and not re.fullmatch(NAME, name):
        raise refusal(cell, f"{quoted(name)} cannot name a flow.", "Use one word of letters, digits and _.")
    return Key(KeyKind.FLOW, name, takes=_side(cell, sides[0]), gives=_side(cell, sides[1]))


def _side(cell: Cell, text: str) -> Side:
    counts: Counter[str] = Counter()
    for term in text.split("+") if text.strip() not in ("", "∅", "0") else []:
        if not (match := _TERM.fullmatch(term.strip())):
            raise refusal(cell, f"{quoted(term.strip())} is not a state.", "Write a flow as '2 A + B -> C'.")
        counts[match[2]] += float((match[1] or "1").replace(",", "."))  # type: ignore[assignment]
    return tuple(counts.items())
