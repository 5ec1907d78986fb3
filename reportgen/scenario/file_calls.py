"""Cells that read a file: `STEPS(weather.csv, temp)`, `INTERPOLATE(weather.csv, temp)` and `TABLE(contacts.csv)`.

Their arguments are names and not formulas, so they never reach the parser. Whatever else looks at a cell's text, for
a sweep or a decimal mark, looks at it `without_names`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from reportgen.errors import Cell, refusal, sentences
from reportgen.formula.file_series import INTERPOLATE, STEPS
from reportgen.text import Text

TABLE = "TABLE"
_SPELLINGS = {
    **dict.fromkeys((STEPS, "ESCALONES", "ESGLAONS"), STEPS),
    **dict.fromkeys((INTERPOLATE, "INTERPOLAR"), INTERPOLATE),
    **dict.fromkeys((TABLE, "TABLA", "TAULA"), TABLE),
}
_EXAMPLES = {
    STEPS: "STEPS(weather.csv, temp)",
    INTERPOLATE: "INTERPOLATE(weather.csv, temp)",
    TABLE: "TABLE(people.csv, population)",
}
# steps(0) is the initial value of a state of that name.
_OPENING = re.compile(rf"(?<![\w.])(?P<function>{'|'.join(_SPELLINGS)})\s*\((?!\s*0\s*\))", re.IGNORECASE | re.ASCII)
_QUOTED = re.compile(
    r"""\s*
    (?: ["“”„] (?P<double>.*?) ["“”] | ['‘’] (?P<single>.*?) ['‘’] | « (?P<angled>.*?) » )
    \s* (?=[,;)])""",
    re.VERBOSE | re.DOTALL,
)
_SEPARATORS = ",;"
_BLANK = "_"


@dataclass(frozen=True)
class FileCall:
    function: str  # In English.
    file: str
    column: str | None = None  # Only TABLE may have none.

    def __str__(self) -> str:
        names = (name.replace('"', '""') for name in (self.file, self.column) if name)
        return f"""{self.function}("{'", "'.join(names)}")"""


class _Found(NamedTuple):
    function: str
    names: list[str]
    start: int
    inside: int  # Just after the opening bracket.
    end: int | None  # At the closing bracket, if there is one.


def file_call_in(text: str, cell: Cell) -> FileCall | None:
    """The call that fills `text`, if it holds any. `cell` is blamed for one that is written wrongly."""
    text = text.strip().removeprefix("'").removeprefix("=").strip()
    found = next(_calls_in(text), None)
    if found is None:
        return None
    function, names = found.function, found.names
    how = Text(
        'Write it as {example}. Put a name that holds a comma or a bracket in quotes: "Temp, max".',
        example=_EXAMPLES[function],
    )
    if found.end is None:
        hint = sentences(
            how, Text("If a comma has split it across cells, put the whole of it between quotation marks.")
        )
        raise refusal(cell, Text("{function} has no closing bracket.", function=function), hint)
    if found.start > 0 or found.end < len(text) - 1:
        cause = Text("{function} must fill its cell.", function=function)
        raise refusal(cell, cause, Text("Give it a row of its own, and use that row's name here."))
    fewest = 1 if function == TABLE else 2
    if not (fewest <= len(names) <= 2 and all(names)):
        cause = Text("{function} takes the name of a file, and the heading of one of its columns.", function=function)
        raise refusal(cell, cause, how)
    return FileCall(function, *names)


def as_argument(name: str) -> str:
    """As a call must spell it: in quotes, if it would not be read back without."""
    return name if _names_from(f"{name})", 0) == ([name], len(name)) else '"' + name.replace('"', '""') + '"'


def has_file_call(text: str) -> bool:
    return next(_calls_in(text), None) is not None


def without_names(text: str) -> str:
    """Of the same length, with all that is inside the brackets of each call blanked out."""
    for found in list(_calls_in(text)):
        end = len(text) if found.end is None else found.end
        text = text[: found.inside] + _BLANK * (end - found.inside) + text[end:]
    return text


def split_outside_names(text: str, separator: str) -> list[str]:
    parts, start = [], 0
    for blanked in without_names(text).split(separator):
        parts.append(text[start : start + len(blanked)])
        start += len(blanked) + len(separator)
    return parts


def files_called_in(text: str) -> list[str]:
    return [found.names[0] for found in _calls_in(text) if found.end is not None]


def respelt_outside_names(text: str, respelt: Callable[[str], str]) -> str:
    """`respelt` must keep the length. A call may have either separator in any file, so its arguments stay whole."""
    blanked = without_names(text)
    letters = zip(text, blanked, respelt(blanked), strict=True)
    return "".join(new if typed == blank else typed for typed, blank, new in letters)


def _calls_in(text: str) -> Iterator[_Found]:
    position = 0
    while opening := _OPENING.search(text, position):
        position = opening.end()
        if text[: opening.start()][-1:].isalpha():  # The end of a longer name, with an accent.
            continue
        names, end = _names_from(text, position)
        yield _Found(_SPELLINGS[opening["function"].upper()], names, opening.start(), position, end)
        position = len(text) if end is None else end


def _names_from(text: str, position: int) -> tuple[list[str], int | None]:
    """The arguments that begin there, and the place of the bracket that closes them."""
    names = []
    while True:
        if match := _QUOTED.match(text, position):
            name, position = match[str(match.lastgroup)].replace('""', '"'), match.end()
        else:
            start, position = position, _end_of_bare_name(text, position)
            name = text[start:position]
        names.append(name.strip())
        if position == len(text):
            return names, None
        if text[position] == ")":
            return names, position
        position += 1


def _end_of_bare_name(text: str, start: int) -> int:
    """It may hold brackets of its own, as `Temp (°C)` does."""
    depth = 0
    for position in range(start, len(text)):
        letter = text[position]
        if depth == 0 and (letter == ")" or letter in _SEPARATORS):
            return position
        depth += (letter == "(") - (letter == ")")
    return len(text)
