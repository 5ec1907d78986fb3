"""The model and data files that a scenario file names, and the built-in models."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from pathlib import Path

from reportgen import resources
from reportgen.errors import Cell, Problem, Problems, ScenarioError, did_you_mean, problems_of, quoted, refusal
from reportgen.formula.file_series import FileRows
from reportgen.reading.data_file import DataFile, data_file_of
from reportgen.reading.data_header import HeaderFinder, header_and_start
from reportgen.reading.excerpt import Excerpt, Use, data_file_in, excerpt_of
from reportgen.reading.files import read_bytes, read_data, read_file
from reportgen.reading.table import Table
from reportgen.scenario.sources import BUILT_IN, Entry, Source
from reportgen.text import Text

_URL_SCHEME = re.compile(r"[A-Za-z][\w+.-]+:")  # https:, but not the drive C:
_BETWEEN_WORDS = re.compile(r"[\s–-]+")  # Lotka–Volterra is lotka_volterra.


class NotInExcerptError(Exception):
    """An edited workbook asks for data that it does not hold, but the whole file is at hand."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.path = path


class Library:
    """The files that one scenario file draws on, each read once. A workbook's own copies come first."""

    def __init__(self, folder: Path, main: Table) -> None:
        self.tables: dict[str, Table] = {}  # Of the model files, by their path from `folder`.
        self.paths: list[Path] = []
        self._folder = folder
        self._embedded = main.embedded
        self._excerpts = main.excerpts
        self._data: dict[str, tuple[DataFile, Use]] = {}
        self.models: dict[str, Source] = {}  # Those in files.
        self.data_paths: list[Path] = []
        self.warnings: list[Text] = []  # Of what was read from data files.
        self.series: dict[Hashable, FileRows] = {}  # Each is read once, however many scenarios ask for it.

    def data(self, entry: Entry, selection: str, find_header: HeaderFinder = header_and_start) -> tuple[DataFile, Use]:
        """The data file that the entry names, and the record of its use, to which the caller adds what it reads.

        `selection` stands for the rows and columns that are wanted, which a workbook's excerpt may lack.
        """
        path = path_in(entry)
        if path in self._excerpts and selection not in self._excerpts[path]["selections"]:
            if (self._folder / path).is_file():
                raise NotInExcerptError(path)
            cause = Text(
                "The workbook holds only the rows and columns of {text} that it was built with.",
                text=quoted(entry.text),
            )
            raise refusal(entry.cell, cause, Text("To read others, put that file beside the workbook."))
        data = self.data_file(entry, find_header)
        use = self._data[path][1]
        use.selections.add(selection)
        return data, use

    def data_file(self, entry: Entry, find_header: HeaderFinder = header_and_start) -> DataFile:
        """Only to look at: a workbook carries nothing of it for this."""
        path = path_in(entry)
        if path not in self._data:
            try:
                self._data[path] = self._read_data(path, find_header), Use()
            except ScenarioError as error:
                raise blamed_on(entry.cell, error) from None
            self.paths.append((self._folder / path).absolute())
            self.data_paths.append(self.paths[-1])
            self.warnings += self._data[path][0].table.warnings
        return self._data[path][0]

    def excerpts(self) -> dict[str, Excerpt]:
        return {path: excerpt_of(data, use) for path, (data, use) in self._data.items() if use.columns}

    def _read_data(self, path: str, find_header: HeaderFinder) -> DataFile:
        if path in self._excerpts:
            return data_file_in(path, self._excerpts[path])
        return data_file_of(self._embedded.get(path) or read_data(self._folder / path), find_header)

    def _table(self, entry: Entry) -> Table:
        """The file that the entry names."""
        path = path_in(entry)
        if path not in self.tables:
            try:
                self.tables[path] = self._embedded.get(path) or read_file(self._folder / path, included=True)
            except ScenarioError as error:
                raise blamed_on(entry.cell, error) from None
            self.paths.append((self._folder / path).absolute())
        return self.tables[path]

    def model(self, entry: Entry) -> Source:
        """The built-in model or the model file that the entry names."""
        name = _BETWEEN_WORDS.sub("_", entry.text.lower())
        if name in _built_in_names():
            return _built_in_model(name)
        path = path_in(entry)
        if "." not in path and "/" not in path and path not in self._embedded:
            hint = did_you_mean(name, _built_in_names()) or Text(
                "Choose from {choices}.", choices=", ".join(_built_in_names())
            )
            cause = Text("{text} is not a built-in model or a file name.", text=quoted(entry.text))
            raise refusal(entry.cell, cause, hint)
        if path not in self.models:
            self.models[path] = self._model_file(entry, posixpath.dirname(path))
        return self.models[path]

    def _model_file(self, entry: Entry, folder: str) -> Source:
        table = self._table(entry)
        problems = Problems()
        try:
            source = Source(table, problems, folder)
        except ScenarioError as error:
            raise blamed_on(entry.cell, error) from None
        problems.raise_any()
        return source


def blamed_on(cell: Cell, error: ScenarioError) -> ScenarioError:
    """A fault in a whole file is reported at the cell that names the file."""

    def blamed(problem: Problem) -> Problem:
        if isinstance(problem.where, Cell):
            return problem
        return replace(problem, where=cell, cause=Text("{file}: {cause}", file=quoted(cell.text), cause=problem.cause))

    return ScenarioError(*map(blamed, problems_of(error)))


def path_in(entry: Entry) -> str:
    text = entry.text.strip("\"'").replace("\\", "/")
    if text.startswith("//") or _URL_SCHEME.match(text):
        cause = Text("{text} is not a local file.", text=quoted(entry.text))
        raise refusal(entry.cell, cause, Text("Save a copy beside the scenario file, and give its name."))
    return posixpath.normpath(posixpath.join(entry.folder, text))


@cache
def _built_in_names() -> list[str]:
    return resources.names_in(resources.MODELS)


@cache
def _built_in_model(name: str) -> Source:
    table = read_bytes(f"{BUILT_IN} {name}", (resources.MODELS / f"{name}.csv").read_bytes(), included=True)
    problems = Problems()
    source = Source(table, problems, built_in=True)
    problems.raise_any()
    return source
