"""What to suggest for a name or key that is already refused. No hint is better than one that leads to a wrong model."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from reportgen.errors import Cell, Problem, listed, sentences
from reportgen.formula import names
from reportgen.formula.function_names import ARGUMENT_COUNTS, function_named
from reportgen.formula.parser import is_reference
from reportgen.language import LANGUAGES, Language
from reportgen.model.keys import KeyKind
from reportgen.model.settings import SETTINGS, TIME_UNITS
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario import misspellings
from reportgen.scenario.inheritance import Merged, spelt_out, words_in
from reportgen.scenario.sources import Entry, Source
from reportgen.text import Text

_LIKENESS = 0.75  # difflib's ratio. At its own 0.6, 'delta' is 'beta' misspelt.
_SHORTEST_COMPARED = 3
_LEAST_SHARE_OF_WORDS = 0.5  # Of those in a text and a label together.
_MOST_FACTORS = 4
_LONGEST_PRODUCT = 40  # Letters. It bounds the search for factors.
_MOST_LISTED = 12
_ONLY_WORDS = re.compile(r"[\w\s'’·-]+")
_TIME = Text("Time is 't'.")
_FROM_ELSEWHERE = {
    **dict.fromkeys(["pi", "π"], Text("Write PI().")),
    **dict.fromkeys(["time", "tiempo", "temps"], _TIME),
}
_LINKING_WORDS = {"of", "the", "de", "del", "la", "el", "d", "l"}


def for_undefined(name: str, known: Collection[str], entries: Mapping[str, Entry]) -> Text:
    """`known` holds the names that a formula may use, and `entries` the rows, for their labels."""
    usable = sorted(filter(is_reference, known))
    define = Text("Add a row that defines '{name}'.", name=name)
    if name == "dt":
        return Text("Add a row 'dt'.")
    if name == "e":
        return Text(
            "For the number e, write EXP(1), and for e^x, EXP(x). Otherwise add a row that defines '{name}'.", name=name
        )
    if meant := misspellings.respelt(name, usable):
        return Text("Did you mean '{meant}'?", meant=meant)
    if name.lower() in _FROM_ELSEWHERE:
        return _FROM_ELSEWHERE[name.lower()]
    if misspellings.is_reproduction_number(name) and names.initial("R") in known:
        return Text(
            "If it is the reproduction number, add a row that defines '{name}'. The initial value of R is 'R(0)'.",
            name=name,
        )
    labelled = {other: entry for other, entry in entries.items() if other in usable}
    if meant := _initial_value(name, usable) or _product(name, usable) or _by_label(name, labelled, as_series=True):
        return Text("Did you mean '{meant}'?", meant=meant)
    if meant := _misspelt(name, usable):
        return Text("Did you mean '{meant}'?", meant=meant)
    function = function_named(name)
    if function and name.isupper() and len(name) >= _SHORTEST_COMPARED:
        call = f"{name}(…)" if ARGUMENT_COUNTS[function][1] else f"{name}()"
        return Text("For the function, write {call}.", call=call)
    return define


def for_period(name: str) -> Text | None:
    """For the `month` of `every month`."""
    if folded(name) not in TIME_UNITS:
        return None
    return Text(
        "A period is a number, in the model's unit of time. In days, write 'every 1' for a day, 'every 7' for a "
        "week and 'every 365.25/12' for an average month."
    )


def for_charted(name: str, known: Collection[str]) -> Text:
    usable = sorted(known)
    if meant := misspellings.respelt(name, usable) or _misspelt(name, usable):
        return Text("Did you mean '{meant}'?", meant=meant)
    if factors := _factors(name, [other for other in usable if other != "t"], _MOST_FACTORS):
        return Text("Did you mean '{meant}'?", meant=", ".join(factors))
    return Text("Add a row that defines '{name}'.", name=name)


def with_labels_named(source: Source, variants: Sequence[Merged], problems: list[Problem]) -> list[Problem]:
    """'Population size' is no key. Joining its words would make one that nothing uses, where the model has N."""
    if not problems:
        return problems
    rows = {name: entry for merged in variants for name, entry in merged.model_entries.items()}
    refused = (cell for index, cell in enumerate(source.layout.keys) if index not in source.keys)
    hints: dict[Cell | str, Text | None] = {cell: _for_words_as_key(cell.text, rows) for cell in refused}
    better = [replace(problem, hint=hints.get(problem.where) or problem.hint) for problem in problems]
    if any(problem.incomplete for problem in problems):
        better += _labels_of_missing_inputs(variants, rows)
    return better


def _for_words_as_key(text: str, rows: Mapping[str, Entry]) -> Text | None:
    """`rows` are the model's."""
    joined = re.sub(r"[\s-]+", "_", text)
    if is_reference(text) or not _ONLY_WORDS.fullmatch(text):
        return None  # It was refused for another reason, as t is.
    known = [*rows, *SETTINGS]
    meant = misspellings.respelt(joined, known) or _by_label(text, rows) or misspellings.known_name(joined, SETTINGS)
    if meant and joined not in known:
        return Text("Did you mean '{meant}'?", meant=meant)
    if rows and is_reference(joined) and joined not in known:
        inputs = [name for name, entry in rows.items() if entry.key.kind is KeyKind.NAME and entry.description.label]
        as_input = (
            Text("For a row of the model, use its name: {choices}.", choices=listed(inputs, _MOST_LISTED))
            if inputs
            else None
        )
        return sentences(as_input, Text("For one of your own, write '{joined}'.", joined=joined))
    return None


def _labels_of_missing_inputs(variants: Sequence[Merged], rows: Mapping[str, Entry]) -> list[Problem]:
    """'Population' is a good key, but it is not what the model lacks."""
    given = {name for merged in variants for name, entry in merged.entries.items() if entry.own}
    used = words_in(entry for merged in variants for entry in merged.entries.values())
    own = {
        entry.key_cell: name
        for merged in variants
        for name, entry in merged.entries.items()
        if entry.key.kind is KeyKind.NAME and name not in rows and name not in used and is_number(entry.text)
    }
    return [
        Problem(cell, Text("Nothing uses '{name}'.", name=name), Text("Did you mean '{meant}'?", meant=meant))
        for cell, name in own.items()
        if (meant := _by_label(name, rows)) and meant not in given
    ]


def _initial_value(name: str, usable: Collection[str]) -> str | None:
    return misspellings.initial_value(name, [other for other in usable if names.initial(other) in usable])


def _product(name: str, usable: Collection[str]) -> str | None:
    """S*I for SI, and beta*S for betaS. Time is no factor: 'It' and 'St' are more likely I and S at t."""
    if name.endswith("t") and name[:-1].removesuffix("_") in usable:
        return name[:-1].removesuffix("_")
    factors = _factors(name, usable, _MOST_FACTORS)
    return "*".join(factors) if factors else None


def _factors(text: str, usable: Collection[str], most: int) -> list[str] | None:
    if text in usable:
        return [text]
    if len(text) > _LONGEST_PRODUCT:
        return None
    for end in range(len(text) - 1 if most > 1 else 0, 0, -1):
        if text[:end] in usable and (rest := _factors(text[end:], usable, most - 1)):
            return [text[:end], *rest]
    return None


def _misspelt(name: str, usable: Collection[str]) -> str | None:
    """Another Greek letter, or another of a numbered family, is another name."""
    if len(name) < _SHORTEST_COMPARED or misspellings.is_greek(name):
        return None
    others = [other for other in usable if _without_digits(other) != _without_digits(name)]
    close = difflib.get_close_matches(name, others, n=1, cutoff=_LIKENESS)
    return close[0] if close else None


def _without_digits(name: str) -> str:
    return re.sub(r"\d", "", spelt_out(name))


def _by_label(text: str, rows: Mapping[str, Entry], *, as_series: bool = False) -> str | None:
    """The one row whose label, in any language, is the text; or failing that, shares the most with it."""
    typed = _words_of(text)
    shares: dict[str, float] = {}
    for name, entry in rows.items():
        labels = [_words_of(Language(code)(entry.description.label)) for code in LANGUAGES]
        within = [len(label & typed) / len(label | typed) for label in labels if _one_holds_the_other(label, typed)]
        if within and entry.key.name:
            shares[entry.key.name if as_series else name] = max(within)
    best = [name for name, share in shares.items() if share == max(shares.values())]
    return best[0] if len(best) == 1 and shares[best[0]] >= _LEAST_SHARE_OF_WORDS else None


def _one_holds_the_other(label: set[str], typed: set[str]) -> bool:
    return bool(label and typed) and (label <= typed or typed <= label)


def _words_of(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", folded(text))) - _LINKING_WORDS
