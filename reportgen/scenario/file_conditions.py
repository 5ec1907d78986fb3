"""Which of a scenario's `where:` rows bear on a file, when it reads several. `observed: t` goes the same way."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from reportgen.errors import ScenarioError
from reportgen.reading.data_file import DataFile
from reportgen.scenario.data_selection import Selection, selection_in
from reportgen.scenario.file_calls import file_call_in
from reportgen.scenario.library import Library
from reportgen.scenario.sources import Entry


def selection_for(data: DataFile, selection: Selection, entries: Mapping[str, Entry], library: Library) -> Selection:
    """Without the rows whose heading only other files have. One that no file has stays, and is then refused."""
    files = list(_files_named(entries))

    def bears(heading: str) -> bool:
        return bool(data.columns_headed(heading)) or len(files) < 2 or not _is_in_any(heading, files, library)

    conditions = tuple(entry for entry in selection.conditions if bears(entry.key.name))
    time = selection.time if selection.time and bears(selection.time.text) else None
    return replace(selection, conditions=conditions, time=time)


def require_headings(entries: Mapping[str, Entry], library: Library) -> None:
    """Refuse a `where:` whose heading no file has, even where each file is one that would pass it over."""
    for condition in selection_in(entries).conditions:
        files = list(_files_named(entries))
        if files and not _is_in_any(condition.key.name, files, library):
            library.data_file(files[0]).column_headed(condition.key.name, condition.key_cell)


def _files_named(entries: Mapping[str, Entry]) -> Iterator[Entry]:
    """Each as an entry whose text is the name of the file."""
    for name, entry in entries.items():
        if name == "data" and entry.text:
            yield entry
        elif not entry.is_text:
            with suppress(ScenarioError):  # It is refused where its own row is read.
                if call := file_call_in(entry.text, entry.cell):
                    yield replace(entry, part=call.file)


def _is_in_any(heading: str, files: Sequence[Entry], library: Library) -> bool:
    if any(library.data_file(file).columns_headed(heading) for file in files):
        return True
    for file in files:  # A workbook's excerpt may lack a column that the whole file has.
        library.data(file, selection=heading)
    return False
