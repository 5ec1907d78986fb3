"""Cells that know their address, and refusals that name them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


def column_letters(column: int) -> str:
    """A, B, ... Z, AA for 0, 1, ... 25, 26."""
    letters = ""
    while column >= 0:
        column, digit = divmod(column, 26)
        letters, column = chr(ord("A") + digit) + letters, column - 1
    return letters


@dataclass(frozen=True)
class Cell:
    file: str
    row: int
    column: int
    text: str
    exact: bool = False  # A workbook stored it as a number or formula, so no decimal mark is in doubt.
    included: bool = False  # From a model or data file, not the scenario file itself.

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.row + 1}"

    @property
    def place(self) -> str:
        """The address as outputs give it: with no path, and with a file name only when that is in doubt."""
        name = self.file.replace("\\", "/").rsplit("/", 1)[-1]
        return f"{name} {self.address}" if self.included else self.address


@dataclass(frozen=True)
class Problem:
    where: Cell | str
    cause: str
    hint: str
    incomplete: bool = False  # Something is absent, as opposed to wrong.

    def __str__(self) -> str:
        where = self.where if isinstance(self.where, str) else f"{self.where.file}, {self.where.address}"
        return f"{where}: {self.cause} {self.hint}"


class ScenarioError(Exception):
    """An input was refused or could not be solved. Each line names the file, the cell, the cause and the next step."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self._problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(map(str, self._problems))


def refusal(where: Cell | str, cause: str, hint: str, *, incomplete: bool = False) -> ScenarioError:
    return ScenarioError(Problem(where, cause, hint, incomplete))


def problems_of(error: ScenarioError) -> tuple[Problem, ...]:
    return error._problems


class Problems:
    """Gathers a file's mistakes, so that they all come at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, where: Cell | str, cause: str, hint: str, *, incomplete: bool = False) -> None:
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
    where = problem.where
    return (2, 0, 0) if isinstance(where, str) else (where.included, where.row, where.column)


def quoted(text: str, most: int = 60) -> str:
    """A user's text inside a message: short, on one line, and free of terminal controls."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:most])
    return f"'{shown}{'…' if len(text) > most else ''}'"
