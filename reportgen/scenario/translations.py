"""The user's words in several languages. Columns such as `label_es` are folded into the cells that they translate.

A workbook's Inputs are in one language, and its record holds the others. They hold for each text that is unchanged.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from reportgen.errors import Cell
from reportgen.language import Language
from reportgen.model.keys import KeyKind
from reportgen.reading.headings import DESCRIPTIVE, KEY_HEADINGS, Role, heading_and_language
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.columns import Column, Layout
from reportgen.scenario.key_grammar import kind_of
from reportgen.text import Translated

Translations = dict[str, str]  # By the language's code.
Stored = list[tuple[str, str, Translations]]  # The role of each text's column, the text, and its translations.

_KEYS = "key"  # In place of a role.
_SETTINGS_OF_WORDS = ("title", "description")


def with_names_translated(layout: Layout) -> Layout:
    """A row `name_es` holds each scenario's name in Spanish."""
    rows = {index: code for index in range(len(layout.keys)) if (code := _language_of_names(layout, index))}
    if not rows:
        return layout

    def named(column: Column) -> Column:
        names = {code: column.cells[index].text for index, code in rows.items() if index in column.cells}
        return replace(column, name=Translated(column.name, names)) if column.role is Role.SCENARIO else column

    layout = replace(layout, columns=tuple(map(named, layout.columns)))
    return layout.with_keys([index for index in range(len(layout.keys)) if index not in rows])


def with_members_translated(layout: Layout) -> Layout:
    """A row `name_es: age` lists the members of `groups: age` in Spanish."""
    groups = {
        key.text.partition(":")[2].strip(): index
        for index, key in enumerate(layout.keys)
        if ":" in key.text and kind_of(key.text) is KeyKind.GROUPS
    }
    if not groups:
        return layout
    columns, kept = [replace(column, cells=dict(column.cells)) for column in layout.columns], []
    for index, key in enumerate(layout.keys):
        before_colon, _, kind = key.text.partition(":")
        heading, code = heading_and_language(before_colon.strip())
        listing = groups.get(kind.strip())
        if not code or heading not in KEY_HEADINGS or listing is None:
            kept.append(index)
            continue
        for cells in (column.cells for column in columns if column.role not in DESCRIPTIVE):
            if index in cells and listing in cells:
                cells[listing] = _with_translation(cells[listing], code, cells[index].text)
    return replace(layout, columns=tuple(columns)).with_keys(kept) if len(kept) < len(layout.keys) else layout


def _language_of_names(layout: Layout, index: int) -> str:
    heading, code = heading_and_language(layout.keys[index].text)
    if not code or heading not in KEY_HEADINGS:
        return ""
    texts = [column.cells[index].text for column in layout.value_columns if index in column.cells]
    is_an_input = all(map(is_number, texts)) or any(index in column.cells for column in layout.shared_columns)
    return "" if is_an_input else code


def with_translations_folded(layout: Layout) -> Layout:
    translating = [column for column in layout.columns if _language_of(column)]
    if not translating:
        return layout
    keys = list(layout.keys)
    columns = [replace(column, cells=dict(column.cells)) for column in layout.columns if not _language_of(column)]
    for column in translating:
        if all(other.role is not column.role for other in columns):
            columns.append(replace(column, name=column.role.value, cells={}))
        plain = next(other for other in columns if other.role is column.role)
        for index, cell in column.cells.items():
            key, code = keys[index], _language_of(column)
            if column.role is Role.LABEL and kind_of(key.text) is KeyKind.CHART:
                keys[index] = _with_translation(key, code, f"{key.text.partition(':')[0]}: {cell.text}")
            elif column.role is Role.LABEL and holds_words(key.text):
                for values in (each for each in columns if each.role not in DESCRIPTIVE and index in each.cells):
                    values.cells[index] = _with_translation(values.cells[index], code, cell.text)
            else:
                plain.cells[index] = _with_translation(plain.cells.get(index, cell), code, cell.text)
    return replace(layout, keys=tuple(keys), columns=tuple(columns))


def _language_of(column: Column) -> str:
    return heading_and_language(column.name)[1] if column.role in DESCRIPTIVE else ""


def holds_words(key: str) -> bool:
    """Whether the value of such a row is prose, which its `label_es` then translates."""
    return folded(key) in _SETTINGS_OF_WORDS or kind_of(key) is KeyKind.ANSWER


def _with_translation(cell: Cell, code: str, text: str) -> Cell:
    known = cell.text.translations if isinstance(cell.text, Translated) else {}
    return replace(cell, text=Translated(cell.text, {**known, code: text}))


def to_store(layout: Layout) -> Stored:
    texts: list[tuple[str, str]] = [(_KEYS, key.text) for key in layout.keys]
    for column in layout.columns:
        texts.append((Role.SCENARIO, column.name))
        texts += [(_place_of(column), cell.text) for cell in column.cells.values()]
    return [(place, str(text), dict(text.translations)) for place, text in texts if isinstance(text, Translated)]


def with_stored_translations(layout: Layout) -> Layout:
    table = layout.table
    if not table.translations:
        return layout
    say = Language(table.language or "en")
    stored = [(place, Translated(text, translations)) for place, text, translations in table.translations]
    by_text: Mapping[tuple[str, str], str] = {
        (place, text): words for place, words in stored for text in (words, say(words))
    }

    def restored(place: str, cell: Cell) -> Cell:
        return replace(cell, text=by_text.get((place, cell.text), cell.text))

    columns = tuple(
        replace(
            column,
            name=by_text.get((Role.SCENARIO, column.name), column.name),
            cells={index: restored(_place_of(column), cell) for index, cell in column.cells.items()},
        )
        for column in layout.columns
    )
    return replace(layout, keys=tuple(restored(_KEYS, key) for key in layout.keys), columns=columns)


def _place_of(column: Column) -> str:
    return column.role if column.role in DESCRIPTIVE else Role.VALUE
