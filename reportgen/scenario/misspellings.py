"""Guessing which name a user meant. A wrong guess refuses a good file, so each of these is cautious."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection

from reportgen.formula import names
from reportgen.formula.to_text import GREEK
from reportgen.reading.table import folded
from reportgen.scenario.inheritance import spelt_out

_LIKENESS = 0.8  # difflib's ratio: four letters in five are shared.
_SHORTEST_COMPARED = 3  # Shorter names, such as k1 and k2, are all alike.
_SHORTEST_WITH_A_SLIP = 4  # A letter less than three is another name.
_AS_INITIAL_VALUE = re.compile(r"(?P<state>.+?)_?(?:0|o|ini|init|initial|inicial)")  # S0, S_init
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
_SYNONYMS = {word: name for name, words in _OTHER_WORDS.items() for word in words.split()}


def with_zero_for_o(name: str, candidates: Collection[str]) -> str | None:
    """R0 for Ro."""
    respelt = name.replace("o", "0").replace("O", "0")
    return respelt if respelt in candidates else None


def respelt(name: str, candidates: Collection[str]) -> str | None:
    """The same name but for case, underscores or Greek letters: R0 for R_0."""
    letters = spelt_out(name).replace("_", "")
    same = (other for other in sorted(candidates) if other != name and spelt_out(other).replace("_", "") == letters)
    return next(same, None) or with_zero_for_o(name, candidates)


def is_reproduction_number(name: str) -> bool:
    """It looks like the initial value of R, and seldom is."""
    return name in ("R0", "R_0", "Ro", "R_o")


def is_greek(name: str) -> bool:
    return spelt_out(name) in GREEK.values()


def initial_value(name: str, states: Collection[str]) -> str | None:
    """S(0) for S0."""
    if match := _AS_INITIAL_VALUE.fullmatch(name):
        for state in sorted(states):
            if state.lower() == match["state"].lower():
                return names.initial(state)
    return None


def known_name(name: str, candidates: Collection[str]) -> str | None:
    """A setting or an input of the model, under another word or misspelt."""
    synonym = _SYNONYMS.get(folded(name))
    if synonym in candidates:
        return synonym
    return _alike(name, candidates) or one_slip_away(name, candidates)


def word_in_formulas(name: str, words: Collection[str]) -> str | None:
    """Words in capitals are functions, which are no good for a likeness."""
    return _alike(name, [word for word in words if not word.isupper()]) or one_slip_away(name, words)


def one_slip_away(name: str, candidates: Collection[str]) -> str | None:
    """A candidate with one letter dropped, doubled or swapped. Names in a family, k_in and k_on, differ otherwise."""
    slips = _with_two_swapped(name) | _with_one_dropped(name)
    for other in sorted(candidates):
        if other == name or min(len(name), len(other)) < _SHORTEST_WITH_A_SLIP:
            continue
        if other in slips or name in _with_one_dropped(other):
            return other
    return None


def _alike(name: str, candidates: Collection[str]) -> str | None:
    if len(name) < _SHORTEST_COMPARED:
        return None
    by_spelling = {spelt_out(other): other for other in sorted(candidates) if len(other) > 1}
    close = difflib.get_close_matches(spelt_out(name), by_spelling, n=1, cutoff=_LIKENESS)
    return by_spelling[close[0]] if close else None


def _with_one_dropped(word: str) -> set[str]:
    return {word[:index] + word[index + 1 :] for index, letter in enumerate(word) if not letter.isdigit()}


def _with_two_swapped(word: str) -> set[str]:
    return {word[:index] + word[index + 1] + word[index] + word[index + 2 :] for index in range(len(word) - 1)}
