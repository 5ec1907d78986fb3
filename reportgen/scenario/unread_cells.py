"""Inputs that stand where they are not read: inside what was taken for a title, or on another sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from reportgen.errors import Cell, Problems, quoted
from reportgen.formula.parser import NAME
from reportgen.model.keys import KeyKind
from reportgen.model.methods import METHODS
from reportgen.model.settings import SETTINGS, TEXT_SETTINGS, TIME_UNITS
from reportgen.reading import dates
from reportgen.reading.headings import is_key_heading
from reportgen.reading.numbers import is_number
from reportgen.reading.table import OtherSheet, Row, first, folded, unsigned
from reportgen.scenario import misspellings
from reportgen.scenario.headers import named_header
from reportgen.scenario.inheritance import Merged, spelt_out
from reportgen.scenario.joined_cells import key_and_value
from reportgen.scenario.key_grammar import kind_of, one_way_keys
from reportgen.scenario.sources import Source
from reportgen.text import Text

_OPERAND = re.compile(rf"(?<![\w.])({NAME})(?!\w|\()")  # A name, but not that of a function.
_CALCULATES = re.compile(r"\*|\w\(")
_FILE_NAME = re.compile(r".*\.(?:csv|tsv|txt|xlsx|ods)", re.IGNORECASE)
_SWEEP_WORDS = {"to", "step"}


class _Known:
    """The names that mean something to a file's scenarios."""

    def __init__(self, variants: Sequence[Merged]) -> None:
        entries = {name: entry for merged in variants for name, entry in merged.entries.items()}
        self.states = {state for merged in variants for state in merged.states}
        self.names = {"t", *SETTINGS, *self.states, *entries}
        self.inputs = {
            spelt_out(name)
            for name, entry in entries.items()
            if entry.key.kind is KeyKind.NAME and name not in self.states and (not entry.text or is_number(entry.text))
        } | {spelt_out(name) for merged in variants for name in merged.model_entries if name not in self.states}
        self.given = {
            (spelt_out(name), folded(entry.text))
            for merged in variants
            for name, entry in merged.entries.items()
            if entry.own and entry.text
        }
        self.given_keys = {name for name, _ in self.given}

    def is_formula(self, text: str) -> bool:
        """As opposed to words."""
        return bool(dates.readings(text)) or set(_OPERAND.findall(text)) <= self.names | _SWEEP_WORDS

    def is_entry(self, key: str, value: str) -> bool:
        """Whether the two would change something as a row, and are not the halves of a title."""
        name, kind = spelt_out(key), kind_of(key)
        if (name, folded(value)) in self.given or value.startswith("#"):
            return False
        if name in TEXT_SETTINGS:
            return self._suits_setting(key, value)
        if one_way_keys(key) or kind not in (None, KeyKind.NAME) or name in self.inputs or key in self.states:
            return kind is KeyKind.CHART or self.is_formula(value)
        if setting := misspellings.known_name(key, ["method", "time_unit", "t_end", "replicates"]):
            return self._suits_setting(setting, value) if setting in TEXT_SETTINGS else is_number(value)
        reads_the_model = not self.names.isdisjoint(_OPERAND.findall(value))
        return kind is KeyKind.NAME and reads_the_model and bool(_CALCULATES.search(value)) and self.is_formula(value)

    def _suits_setting(self, key: str, value: str) -> bool:
        setting = key.lower()
        if setting == "method":
            first_item = re.sub("[-– ]", "_", folded(value.partition("|")[0].strip()))
            return first_item in METHODS or (key == setting and " " not in value)
        if setting == "data" or _FILE_NAME.fullmatch(value):
            return bool(_FILE_NAME.fullmatch(value))
        if setting == "start_date":
            return value[0].isdigit()
        if setting == "infected_states":
            return self.is_formula(value)
        if setting == "time_unit":
            return folded(value) in TIME_UNITS or " " not in value
        # 'Model: SIR' and 'Title: Winter plan' are titles. A key is typed in lower case.
        return key == setting and setting not in self.given_keys


def unread_cells(source: Source, variants: Sequence[Merged]) -> Iterator[Text]:
    known = _Known(variants)
    layout = source.layout
    for cell in layout.joined:
        yield Text(
            "{cell} holds both the key '{name}' and its value, and was read so. Move the value to a cell of its own.",
            cell=cell.shown_address,
            name=cell.text,
        )
    read = {(cell.row, cell.column) for cell in layout.keys}
    read.update((cell.row, cell.column) for column in layout.columns for cell in column.cells.values())
    for row in layout.table.rows:
        cell = first(row)
        is_skipped = len(row) == 1 or row in layout.preamble
        if is_skipped and (cell.row, cell.column) not in read and _holds_an_entry(cell, known):
            yield Text(
                "{cell}: {text} was skipped as a title, so it changes nothing. Put the key and its value in separate "
                "cells below the header, or start a remark with #.",
                cell=cell.shown_address,
                text=quoted(cell.text),
            )
    for sheet in layout.table.other_sheets:
        if key := next(_keys_left_on(sheet, known), None):
            yield Text(
                "{cell} of the sheet '{sheet}' holds {text}, but only one sheet is read, so it changes nothing. Move "
                "its rows to the scenario's sheet, or hide that sheet.",
                cell=key.shown_address,
                sheet=sheet.title,
                text=quoted(key.text),
            )


def refuse_prose_for_inputs(source: Source, variants: Sequence[Merged], problems: Problems) -> None:
    """In a wide table, words under a key of the model are a mistake, and no column of notes."""
    known = _Known(variants)
    for heading in source.layout.prose_headings:
        if spelt_out(heading.text) in known.inputs:
            cause = Text("{text} is an input, but its column holds words.", text=quoted(heading.text))
            problems.add(heading, cause, Text("Give numbers or formulas, or head the column 'note'."))


def _holds_an_entry(cell: Cell, known: _Known) -> bool:
    key, _, rest = cell.text.partition(" ")
    readings = list(key_and_value(cell.text))
    if rest.strip() and key in known.names and not readings:  # method gillespie, but not 'model inputs'.
        is_a_title = key in ("model", "title", "description", "language")
        return not is_a_title and (key != "method" or folded(rest) in METHODS) and known.is_entry(key, rest.strip())
    return any(known.is_entry(*reading) for reading in readings)


def _keys_left_on(sheet: OtherSheet, known: _Known) -> Iterator[Cell]:
    header = named_header(sheet.rows)
    has_our_header = header is not None and is_key_heading(first(sheet.rows[header]))
    for row, below in zip(sheet.rows, (*sheet.rows[1:], {}), strict=True):
        if len(row) == 1 and _holds_an_entry(first(row), known):
            yield first(row)
        for cell, value in _pairs(row, below, known):
            key = unsigned(cell.text)
            if sheet.is_referred_to and (spelt_out(key) in known.given_keys or spelt_out(key) not in known.inputs):
                continue  # It is where the scenario's own cells get their values.
            is_listed = has_our_header and cell is first(row) and kind_of(key) and is_number(value.text)
            if known.is_entry(key, value.text) or (is_listed and spelt_out(key) not in known.given_keys):
                yield cell


def _pairs(row: Row, below: Row, known: _Known) -> Iterator[tuple[Cell, Cell]]:
    """What could be a key and its value: side by side, or one above the other."""
    cells = list(row.values())
    if len(cells) > 1 and cells[0].text != "t" and not is_number(cells[0].text):
        yield from ((cells[0], value) for value in cells[1:] if value.text not in known.names)
    # A table of observations is also headed by names of the model, but it begins with times.
    if len(cells) > 1 and below and (is_key_heading(cells[0]) or spelt_out(cells[0].text) in known.inputs):
        headed = ((cell, below[cell.column]) for cell in cells if cell.column in below)
        yield from ((cell, value) for cell, value in headed if is_number(value.text))
