"""Rows that nothing uses, and the names that they probably misspell."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Sequence

from reportgen.errors import Cell, Problem, Problems
from reportgen.formula.parser import NAME
from reportgen.model.keys import KeyKind
from reportgen.model.settings import SETTINGS, TEXT_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.reading.table import first, folded
from reportgen.scenario.inheritance import Merged, spelt_out, words_in
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text

LIKENESS = 0.8
_OTHER_WORDS = {
    "t_end": "tmax t_max t_final tfinal end_time duration",
    "t_start": "t0 t_0 start_time",
    "dt": "timestep time_step step_size",
    "replicates": "runs repeats replicas",
    "method": "solver metodo metode",
    "model": "modelo",
    "title": "titulo titol",
    "language": "idioma",
    "seed": "semilla llavor",
    "description": "descripcion descripcio",
    "start_date": "fecha_inicio fecha_inicial data_inici data_inicial",
    "time_unit": "unidad_tiempo unitat_temps",
    "data": "datos dades",
    "hospitalised": "hospitalizados hospitalitzats",
}
_SYNONYMS = {word: setting for setting, words in _OTHER_WORDS.items() for word in words.split()}


def unused_rows(scenarios: Sequence[Merged], rows: Sequence[Entry], problems: Problems) -> Iterator[Text]:
    """A row counts as used if any scenario uses it. `rows` holds every filled cell of the file."""
    used = words_in(rows) | {word for e in rows if e.key.kind is KeyKind.CHART for word in re.findall(NAME, e.text)}
    driven: set[str] = set()
    for merged in scenarios:
        used |= words_in(merged.model_entries.values()) | set(merged.model_entries)
        driven |= {
            s for e in merged.entries.values() if e.text and e.key.kind is not KeyKind.INITIAL for s in e.key.states
        }
    judged = set()
    for merged in scenarios:
        for entry in merged.entries.values():
            key = entry.key
            idle = key.name not in used and key.name not in driven and key.kind in (KeyKind.NAME, KeyKind.INITIAL)
            if idle and entry.own and entry.text and entry.key_cell not in judged:
                judged.add(entry.key_cell)
                yield from _judge(entry, merged, driven, used, problems)


def _judge(entry: Entry, merged: Merged, states: set[str], used: set[str], problems: Problems) -> Iterator[Text]:
    name, cell = entry.key.identity, entry.key_cell
    given = {other for other, row in merged.entries.items() if row.own and row.text}
    inputs = [
        n
        for n, row in merged.model_entries.items()
        if row.key.kind in (KeyKind.NAME, KeyKind.INITIAL) and n not in states
    ]
    wanted = [other for other in (*inputs, *SETTINGS) if other not in given]
    if is_number(entry.text):
        meant = next((other for other in wanted if other == name.replace("o", "0").replace("O", "0")), None)
        meant = (
            meant
            or _initial_value(name, states, given)
            or _like(name, wanted)
            or _slip(name, used & set(merged.entries))
        )
        if meant := meant or _like(name, used - set(merged.entries) - states - {"t"}, typed=True):
            problems.add(cell, f"Nothing uses '{name}'.", f"Did you mean '{meant}'?")
        else:
            yield Text(
                "{cell}: nothing uses '{name}'. Use it in a formula, or remove the row.", cell=cell.place, name=name
            )
    elif meant := _initial_value(name, states - {s for s in states if f"{s}(0)" in given}, ()) or _like(
        name, _plain_inputs(wanted, merged)
    ):
        yield Text(
            "{cell}: nothing uses '{name}', so it changes nothing. Did you mean '{meant}'?",
            cell=cell.place,
            name=name,
            meant=meant,
        )


def with_misspelt_settings_named(source: Source, problems: list[Problem]) -> list[Problem]:
    """`metod,euler` fails as a formula, but the mistake is in its key."""
    better: dict[Cell, Problem] = {}
    for place, key in source.keys.items():
        if key.kind is KeyKind.NAME and (meant := _like(key.name, TEXT_SETTINGS)):
            problem = Problem(source.layout.keys[place], f"'{key.name}' is not a setting.", f"Did you mean '{meant}'?")
            better |= {column.cells[place]: problem for column in source.layout.columns if place in column.cells}
    return [each if isinstance(each.where, str) else better.get(each.where, each) for each in problems]


def skipped_rows(source: Source, scenarios: Sequence[Merged]) -> Iterator[Text]:
    known = {name for merged in scenarios for name in merged.model_entries} | set(SETTINGS)
    for row in source.layout.preamble:
        if len(row) > 1 and first(row).text in known:
            yield Text(
                "{cell}: '{name}' stands above the header, so it is skipped as a title. Move it below the header.",
                cell=first(row).place,
                name=first(row).text,
            )


def _plain_inputs(names: list[str], merged: Merged) -> list[str]:
    """Leaves out what the model works out for itself, which a user's own output may well resemble."""
    return [n for n in names if n in SETTINGS or not (text := merged.model_entries[n].text) or is_number(text)]


def _initial_value(name: str, states: Collection[str], given: Collection[str]) -> str | None:
    match = re.fullmatch(r"(.+?)_?(?:0|o|ini|init|initial|inicial)", name)
    for state in sorted(states) if match else []:
        numbered = state[-1].isdigit() and f"{state}(0)" in given  # S10 may be the tenth of S1, S2, ...
        if match and state.lower() == match[1].lower() and not numbered:
            return f"{state}(0)"
    return None


def _like(name: str, candidates: Collection[str], *, typed: bool = False) -> str | None:
    if not typed and _SYNONYMS.get(folded(name)) in candidates:
        return _SYNONYMS[folded(name)]
    spellings = {
        spelt_out(other): other for other in sorted(candidates) if len(other) > 1 and not (typed and other.isupper())
    }
    close = difflib.get_close_matches(spelt_out(name), spellings, n=1, cutoff=LIKENESS)
    return spellings[close[0]] if close and len(name) > 2 else _slip(name, candidates)


def _slip(name: str, candidates: Collection[str]) -> str | None:
    """A candidate with one letter dropped, doubled or swapped. Names in a family, k_in and k_on, differ otherwise."""

    def shortened(word: str) -> set[str]:
        return {word[:place] + word[place + 1 :] for place, letter in enumerate(word) if not letter.isdigit()}

    swapped = {name[:place] + name[place + 1] + name[place] + name[place + 2 :] for place in range(len(name) - 1)}
    for other in sorted(candidates):
        if (
            other != name
            and min(len(name), len(other)) > 3
            and (other in swapped | shortened(name) or name in shortened(other))
        ):
            return other
    return None
