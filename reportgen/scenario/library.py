"""The model and data files that a scenario file names, and the built-in models."""

from __future__ import annotations

import posixpath
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from reportgen import resources
from reportgen.errors import Cell, Problem, Problems, ScenarioError, did_you_mean, problems_of, quoted, refusal
from reportgen.reading.files import read_bytes, read_file
from reportgen.reading.table import Table
from reportgen.scenario.sources import BUILT_IN, Entry, Source

_URL_SCHEME = re.compile(r"[A-Za-z][\w+.-]+:")  # https:, but not the drive C:
_BETWEEN_WORDS = re.compile(r"[\s–-]+")  # Lotka–Volterra is lotka_volterra.


class Library:
    """The files that one scenario file draws on, each read once. A workbook's own copies come first."""

    def __init__(self, folder: Path, main: Table) -> None:
        self.tables: dict[str, Table] = {}  # By their path from `folder`.
        self.paths: list[Path] = []
        self._folder = folder
        self._embedded = main.embedded
        self.models: dict[str, Source] = {}  # Those in files.

    def table(self, entry: Entry) -> Table:
        """The file that the entry names."""
        path = _path_in(entry)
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
        path = _path_in(entry)
        if "." not in path and "/" not in path and path not in self._embedded:
            hint = did_you_mean(name, _built_in_names()) or f"Choose from {', '.join(_built_in_names())}."
            raise refusal(entry.cell, f"{quoted(entry.text)} is not a built-in model or a file name.", hint)
        if path not in self.models:
            self.models[path] = self._model_file(entry, posixpath.dirname(path))
        return self.models[path]

    def _model_file(self, entry: Entry, folder: str) -> Source:
        table = self.table(entry)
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
        return replace(problem, where=cell, cause=f"{quoted(cell.text)}: {problem.cause}")

    return ScenarioError(*map(blamed, problems_of(error)))


def _path_in(entry: Entry) -> str:
    text = entry.text.strip("\"'").replace("\\", "/")
    if text.startswith("//") or _URL_SCHEME.match(text):
        cause = f"{quoted(entry.text)} is not a local file."
        raise refusal(entry.cell, cause, "Save a copy beside the scenario file, and give its name.")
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
