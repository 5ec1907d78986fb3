"""Rows that are valid but probably not what was meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Sequence

from reportgen.errors import Cell, Problem, Problems
from reportgen.formula.parsing import NAME
from reportgen.formula.tree import arguments
from reportgen.model.keys import KeyKind
from reportgen.model.merging import Merged, spelt_out, words_in
from reportgen.model.model import Model
from reportgen.model.settings import SETTINGS, TEXT_SETTINGS, TIME_UNITS
from reportgen.model.sources import Entry, Source
from reportgen.reading.numbers import is_number
from reportgen.reading.table import first, folded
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


def changed_time_unit(merged: Merged) -> Iterator[Text]:
    mine, models = merged.entries.get("time_unit"), merged.model_entries.get("time_unit")
    if mine and models and len({TIME_UNITS.get(folded(each.text), each.text) for each in (mine, models)}) > 1:
        yield Text(
            "{cell}: the model is written for the time unit '{theirs}', and nothing is converted: all its rates and "
            "durations are now per '{mine}', whatever their names say.",
            cell=mine.cell.place,
            theirs=models.text,
            mine=mine.text,
        )


def contradicted_units(merged: Merged) -> Iterator[Text]:
    """Units only describe, so a number that leans on its unit is not what it seems."""
    entries = merged.entries
    clock = entries["time_unit"].text if "time_unit" in entries else "day" if "start_date" in entries else ""
    scaled = words_in(entry for entry in entries.values() if re.search(r"(?<![\w.])100(?!\d)|%|0[.,]01", entry.text))
    for name, entry in entries.items():
        unit = "" if entry.description.inherits_unit else str(entry.description.unit)
        if not (entry.own and is_number(entry.text) and re.search("[1-9]", entry.text)):
            continue
        if unit == "%" and "%" not in entry.text and name not in scaled:
            yield Text(
                "{cell}: the unit % does not divide by 100, so '{name}' is {value} of the whole. If you mean "
                "{value}%, type the % in the cell.",
                cell=entry.cell.place,
                name=name,
                value=entry.text,
            )
        # The user's own formulas may convert, but a model's and the settings do not.
        stated = TIME_UNITS.get(folded(re.sub(r"^(?:1\s*/|/|per |por )\s*", "", unit)))
        if stated and TIME_UNITS.get(folded(clock), stated) != stated and name in (*merged.model_entries, *SETTINGS):
            yield Text(
                "{cell}: '{name}' has the unit '{unit}', but the time unit is '{clock}', and nothing is converted. "
                "Convert the number, and change its unit.",
                cell=entry.cell.place,
                name=name,
                unit=unit,
                clock=clock,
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


def doubtful_rates(model: Model) -> Iterator[Text]:
    graph = model.graph()
    for flow in model.flows:
        leaves = graph.leaves(flow.rate)
        drained = [state for state, _ in flow.key.takes if flow.change(state) < 0]
        # Where S + I is fixed, a rate may read S as N - I; and a rate of 0 switches a flow off.
        implied = any(
            state in leaves and all(other.change(state) == -other.change(source) for other in model.flows)
            for source in drained
            for state in model.states
        )
        if (blind := [state for state in drained if state not in leaves]) and not implied and flow.cell.text != "0":
            yield Text(
                "{cell}: the rate of '{flow}' does not depend on {state}, which it drains. A flow's rate is the whole "
                "rate, in events per time: did you mean to multiply by {state}?",
                cell=flow.cell.place,
                flow=str(flow.key),
                state=blind[0],
            )
    for name in graph.needed(model.rates) if model.method != "discrete" else []:
        if any(
            "t" in side.names for node in graph.calls([model.quantities[name].tree]) for side in arguments(node, "=")
        ):
            yield Text(
                "{cell}: a test that t equals a value holds only for an instant, so it has no effect on a rate. "
                "Use a span, such as AND(t >= 30, t < 31).",
                cell=model.cell_of(name).place,
            )
            return
