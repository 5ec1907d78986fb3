"""Cells that know their address, and refusals that name them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce

from reportgen.language import ENGLISH, Language
from reportgen.text import Address, Text, Words

# Exit statuses.
FAILED = 1
REFUSED = 2


def column_letters(column: int) -> str:
    """A, B, ... Z, AA for 0, 1, ... 25, 26."""
    letters = ""
    while column >= 0:
        column, digit = divmod(column, 26)
        letters = chr(ord("A") + digit) + letters
        column -= 1
    return letters


def without_folders(file: str) -> str:
    """On any system, since a workbook carries the paths of the one that built it."""
    return file.replace("\\", "/").rpartition("/")[2]


@dataclass(frozen=True)
class Cell:
    file: str
    row: int  # From 0, as is the column.
    column: int
    text: str
    exact: bool = False  # A workbook stored it as a number or formula, so no decimal mark is in doubt.
    included: bool = False  # From a model or data file, not the scenario file itself.

    @property
    def place(self) -> tuple[str, int, int]:
        return self.file, self.row, self.column

    @property
    def address(self) -> str:
        return Address(f"{column_letters(self.column)}{self.row + 1}", self.place)

    @property
    def shown_address(self) -> str:
        """The address as outputs give it: with no path, and with a file name only when that is in doubt."""
        return Address(f"{without_folders(self.file)} {self.address}", self.place) if self.included else self.address


@dataclass(frozen=True)
class Problem:
    where: Cell | str
    cause: Text
    hint: Text
    incomplete: bool = False  # Something is absent, as opposed to wrong.

    def __str__(self) -> str:
        return self.told(ENGLISH)

    def told(self, say: Language) -> str:
        where = self.where if isinstance(self.where, str) else f"{self.where.file}, {self.where.address}"
        return f"{where}: {say(self.cause)} {say(self.hint)}"


class ScenarioError(Exception):
    """An input was refused or could not be solved. Each line names the file, the cell, the cause and the next step."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self._problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return told(self, ENGLISH)


class ExplainedError(OSError):
    """A failure that is no fault of the input, such as a full disk. Each line gives a cause and the next step."""

    def __init__(self, *lines: Text) -> None:
        super().__init__()
        self.args = lines

    def __str__(self) -> str:
        return told(self, ENGLISH)


def told(error: Exception, say: Language) -> str:
    if isinstance(error, ScenarioError):
        return "\n".join(problem.told(say) for problem in problems_of(error))
    return "\n".join(map(say, error.args)) if isinstance(error, ExplainedError) else str(error)


def refusal(where: Cell | str, cause: Text, hint: Text, *, incomplete: bool = False) -> ScenarioError:
    return ScenarioError(Problem(where, cause, hint, incomplete))


def problems_of(error: ScenarioError) -> tuple[Problem, ...]:
    return error._problems


class Problems:
    """Gathers a file's mistakes, so that they all come at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, where: Cell | str, cause: Text, hint: Text, *, incomplete: bool = False) -> None:
        self.found.append(Problem(where, cause, hint, incomplete))

    def extend(self, problems: Iterable[Problem]) -> None:
        self.found.extend(problems)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except ScenarioError as error:
            self.extend(problems_of(error))

    def raise_any(self) -> None:
        if self.found:
            raise ScenarioError(*sorted(self.found, key=_reading_order))


def _reading_order(problem: Problem) -> tuple[int, int, int]:
    """The cells of the scenario file, then those of the files that it names, then faults of a whole file."""
    where = problem.where
    if isinstance(where, str):
        return 2, 0, 0
    return 1 if where.included else 0, where.row, where.column


_SYSTEM_REASONS = {
    text.template: text
    for text in (
        Text("Permission denied"),
        Text("No such file or directory"),
        Text("Not a directory"),
        Text("Is a directory"),
        Text("File name too long"),
        Text("No space left on device"),
        Text("Read-only file system"),
        Text("Connection refused"),
    )
}


def system_reason(error: Exception) -> Words:
    """Why the system failed, in its own words if it gives any. The commonest can be translated."""
    reason = getattr(error, "strerror", None) or ""
    return _SYSTEM_REASONS.get(reason, reason)


def quoted(text: str, most: int = 60) -> str:
    """A user's text inside a message: short, on one line, and free of terminal controls."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:most])
    return f"'{shown}…'" if len(text) > most else f"'{shown}'"


def abridged(items: Sequence[str], most: int) -> tuple[str, ...]:
    """The first few, and a sign if there are more."""
    return (*items[:most], "…") if len(items) > most else tuple(items)


def listed(items: Sequence[str], most: int, between: str = ", ") -> str:
    return between.join(abridged(items, most))


def sentences(*texts: Text | None) -> Text:
    """Whole sentences in a row, less those that are None."""
    return reduce(lambda first, second: Text("{first} {second}", first=first, second=second), filter(None, texts))


def any_of(items: Iterable[Words]) -> Words:
    return reduce(lambda first, second: Text("{first} or {second}", first=first, second=second), items)


def all_of(items: Iterable[Words]) -> Words:
    return reduce(lambda first, second: Text("{first} and {second}", first=first, second=second), items)


def did_you_mean(word: str, choices: Iterable[str]) -> Text | None:
    """A hint, if one of the choices is close."""
    close = difflib.get_close_matches(word, choices, n=1)
    return Text("Did you mean '{meant}'?", meant=close[0]) if close else None
