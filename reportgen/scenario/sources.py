"""A scenario file's rows, scenario by scenario, and the model and data files that they name."""

from __future__ import annotations

import difflib
import posixpath
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from reportgen import resources
from reportgen.errors import Cell, Problems, ScenarioError, problems_of, quoted, refusal
from reportgen.model.description import Description
from reportgen.model.keys import Key, KeyKind
from reportgen.model.settings import PROSE_SETTINGS, TEXT_SETTINGS
from reportgen.reading import dates
from reportgen.reading.files import read_bytes, read_file
from reportgen.reading.headings import SHARED
from reportgen.reading.numbers import Dialect, dialect_of
from reportgen.reading.table import Table
from reportgen.scenario.key_grammar import read_key
from reportgen.scenario.layout import Column, Layout, lay_out
from reportgen.text import Text, Words

BUILT_IN = "built-in model"


@dataclass(frozen=True)
class Entry:
    """One key of one scenario."""

    key: Key
    key_cell: Cell
    cell: Cell  # Empty when the row is blank.
    dialect: Dialect
    description: Description
    date_order: str | None = None
    folder: str = ""  # Of its file, from that of the scenario file.
    part: str | None = None  # The item of a sweep that is in force.
    built_in: bool = False

    @property
    def text(self) -> str:
        return self.cell.text if self.part is None else self.part

    @property
    def own(self) -> bool:
        return not self.key_cell.included

    @property
    def is_text(self) -> bool:
        return _holds_text(self.key)


def _holds_text(key: Key) -> bool:
    return key.kind is KeyKind.CHART or (key.kind is KeyKind.SETTING and key.name in TEXT_SETTINGS)


class Source:
    """A scenario or model file, with its keys read."""

    def __init__(self, table: Table, problems: Problems, folder: str = "", *, built_in: bool = False) -> None:
        self.layout: Layout = lay_out(table, problems)
        self.folder, self.built_in = folder, built_in
        self.keys: dict[int, Key] = {}
        for place, cell in enumerate(self.layout.keys):
            with problems.gathering():
                self.keys[place] = read_key(cell)
        columns = self.layout.value_columns
        if not columns:
            raise refusal(table.file, "The table has no column of values.", "Add one headed 'value'.")
        self.shared = next((column for column in columns if column.role in SHARED), None)
        self.scenarios = [column for column in columns if column is not self.shared]
        cells = [(self.keys[place], cell) for c in columns for place, cell in c.cells.items() if place in self.keys]
        self.dialect = dialect_of((cell for key, cell in cells if not _holds_text(key)), table.delimiter, table.decimal)
        dated = (cell for key, cell in cells if key.name == "start_date" or dates.looks_like_date(cell.text))
        self.date_order = dates.order_of(dated, self.dialect)

    @property
    def fallback(self) -> Column:
        return self.shared or self.scenarios[0]

    def name_of(self, column: Column) -> str:
        return column.role if column is self.shared else column.name

    @cached_property
    def descriptions(self) -> dict[int, Description]:
        def words(place: int, role: str) -> Words:
            text = self.layout.described(place, role)
            return Text(text) if self.built_in and text and text != "%" else text

        return {
            place: Description(words(place, "unit"), words(place, "label"), words(place, "note")) for place in self.keys
        }

    def entries(self, column: Column) -> list[Entry]:
        found = []
        for place, key in self.keys.items():
            inherited = None if key.kind is KeyKind.CHART else self.fallback.cells.get(place)
            cell = column.cells.get(place) or inherited or self.layout.empty_cell(place, column)
            entry = Entry(key, self.layout.keys[place], cell, self.dialect, self.descriptions[place], self.date_order)
            found.append(
                replace(entry, folder=self.folder, built_in=self.built_in) if self.folder or self.built_in else entry
            )
        return found

    def filled_from_first(self) -> list[Cell]:
        """The blank cells that took the first scenario's value, for want of a shared column."""
        places = [
            place
            for place, key in self.keys.items()
            if place in self.fallback.cells and key.kind is not KeyKind.CHART and key.identity not in PROSE_SETTINGS
        ]
        others = [] if self.shared else self.scenarios[1:]
        return [self.layout.empty_cell(place, c) for c in others for place in places if place not in c.cells]


@cache
def built_in_model(name: str) -> Source:
    table = read_bytes(f"{BUILT_IN} {name}", (resources.MODELS / f"{name}.csv").read_bytes(), included=True)
    problems = Problems()
    source = Source(table, problems, built_in=True)
    problems.raise_any()
    return source


@cache
def built_in_names() -> list[str]:
    return resources.names_in(resources.MODELS)


class Library:
    """The files that one scenario file draws on, each read once. A workbook's own copies come first."""

    def __init__(self, folder: Path, main: Table) -> None:
        self.folder, self.embedded = folder, main.embedded
        self.tables: dict[str, Table] = {}
        self.paths: list[Path] = []
        self._models: dict[str, Source] = {}

    def path_of(self, entry: Entry) -> str:
        text = entry.text.strip("\"'").replace("\\", "/")
        if text.startswith("//") or re.match(r"[A-Za-z][\w+.-]+:", text):
            cause = f"{quoted(entry.text)} is not a local file."
            raise refusal(entry.cell, cause, "Save a copy beside the scenario file, and give its name.")
        return posixpath.normpath(posixpath.join(entry.folder, text))

    def table(self, entry: Entry) -> Table:
        path = self.path_of(entry)
        if path not in self.tables:
            try:
                self.tables[path] = self.embedded.get(path) or read_file(self.folder / path, included=True)
            except ScenarioError as error:
                raise blamed_on(entry.cell, error) from None
            self.paths.append((self.folder / path).absolute())
        return self.tables[path]

    def model(self, entry: Entry) -> Source:
        name = re.sub(r"[\s–-]+", "_", entry.text.lower())
        if name in built_in_names():
            return built_in_model(name)
        path = self.path_of(entry)
        if not re.search(r"[./]", path) and path not in self.embedded:
            close = difflib.get_close_matches(name, built_in_names(), n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"Choose from {', '.join(built_in_names())}."
            raise refusal(entry.cell, f"{quoted(entry.text)} is not a built-in model or a file name.", hint)
        if path not in self._models:
            problems, table = Problems(), self.table(entry)
            try:
                source = Source(table, problems, posixpath.dirname(path))
            except ScenarioError as error:
                raise blamed_on(entry.cell, error) from None
            problems.raise_any()
            self._models[path] = source
        return self._models[path]


def blamed_on(cell: Cell, error: ScenarioError) -> ScenarioError:
    """A fault in a whole file is reported at the cell that names the file."""
    return ScenarioError(
        *(
            replace(problem, where=cell, cause=f"{quoted(cell.text)}: {problem.cause}")
            if isinstance(problem.where, str)
            else problem
            for problem in problems_of(error)
        )
    )
