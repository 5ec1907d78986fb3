"""The table of steady states: with the states in words to read, or in a column each for a sheet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reportgen.analysis.steady_state.stability import Equilibrium, Stability
from reportgen.errors import abridged
from reportgen.formula.tree import arguments
from reportgen.language import Language
from reportgen.report.document.table import BLANK, Table, Value
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, joined, with_aside
from reportgen.report.members import with_totals
from reportgen.report.prose.remarks import notes_on_equilibria, on_equilibria_left_out
from reportgen.report.study import ReportedStudy
from reportgen.text import Text, Words

MOST_RUNS = 12
MOST_EIGENVALUES, MOST_STATES_IN_WORDS = 6, 12  # In one cell.
STATE_DIGITS = 5
FEWEST_ALIKE = 3
ALIKE_DIGITS = 4  # Steady states that agree to so many digits are the same to a reader.


@dataclass(frozen=True)
class _Listed:
    runs: str  # The names of those that share it.
    words: Formatter
    equilibrium: Equilibrium

    @property
    def totals(self) -> dict[str, float]:
        """The state, with each family's total in place of its members."""
        model, state = self.words.run.model, self.equilibrium.state
        parts = {name: model.groups.totals.get(name, [name]) for name in with_totals(model, state)}
        return {name: sum(state.get(part, math.nan) for part in its_parts) for name, its_parts in parts.items()}


def runs_with_equilibria(study: ReportedStudy) -> list[int]:
    """The indices of those whose steady states the report gives."""
    indices = study.telling(range(len(study.runs)), MOST_RUNS)
    if all(run.model.calendar.start for run in study.runs):
        # With real dates the reader is planning a season, and that every epidemic ends is no news.
        return [index for index in indices if not _are_all_neutral(_worth_listing(study, index))]
    return indices


def _are_all_neutral(equilibria: Sequence[Equilibrium]) -> bool:
    return all(each.stability is Stability.NEUTRAL for each in equilibria)


def equilibria_in_words(study: ReportedStudy) -> tuple[Table | None, Table | None]:
    """A table for the reader, if the file asks about steady states; and one for the working, with the eigenvalues."""

    def state_cells(listed: _Listed) -> list[Value]:
        state, words = listed.totals, listed.words
        numbers = {name: words.number(name, value, STATE_DIGITS) for name, value in state.items()}
        parts = [f"{words.label(name)}\u00a0=\u00a0{number}" for name, number in numbers.items()]
        return [Value("; ".join(abridged(parts, MOST_STATES_IN_WORDS)))]

    every, say = list(_listed(study)), study.say
    if not every:
        return None, None
    table = _table(study, every, [say(Text("State"))], state_cells)
    if not _are_asked_for(study) or all(listed.equilibrium.is_on_a_continuum for listed in every):
        return None, replace(table, note=study.sentences(*_notes(study, every), *_on_eigenvalues(every)))
    for_the_reader = _with_columns(table, range(len(table.header) - 1))
    working = _with_columns(table, [*range(table.labels), -1], without=say(Text("Stability")))
    return (
        replace(for_the_reader, note=study.sentences(*_notes(study, every))),
        replace(working, title=say(Text("Eigenvalues")), note=study.sentences(*_on_eigenvalues(every))),
    )


def _are_asked_for(study: ReportedStudy) -> bool:
    """By a result of the file's own, or a chart of one state against another. With no results, the question is open."""
    for model in study.models:
        asked = [name for name, each in model.quantities.items() if each.own or name == study.lead_result]
        if any(arguments(model.measure_behind(name), "EQUILIBRIUM", "PERIOD") for name in asked):
            return True
        if any(chart.against in model.states for chart in study.plan.charts):
            return True
    return not study.results


def _with_columns(table: Table, wanted: Iterable[int], without: str = "") -> Table:
    columns = [column for column in wanted if table.header[column] != without]
    rows = tuple(tuple(row[column] for column in columns) for row in table.rows)
    labels = sum(0 <= column < table.labels for column in columns)
    return replace(table, header=tuple(table.header[column] for column in columns), rows=rows, labels=labels)


def equilibria_in_columns(study: ReportedStudy) -> Table | None:
    every = list(_listed(study))
    models = [listed.words.run.model for listed in every]
    states = list(dict.fromkeys(name for each in models for name in (*with_totals(each, each.states), *each.states)))

    def state_cells(listed: _Listed) -> list[Value]:
        state = listed.totals | dict(listed.equilibrium.state)
        return [listed.words.cell(name, state[name]) if name in state else BLANK for name in states]

    if not every:
        return None
    note = study.sentences(*_notes(study, every), *_on_eigenvalues(every))
    return replace(_table(study, every, states, state_cells), note=note)


def _listed(study: ReportedStudy) -> Iterator[_Listed]:
    """Runs with the same steady states, as from different starts, share their rows."""
    alike: dict[frozenset[object], list[int]] = {}
    for index in runs_with_equilibria(study):
        alike.setdefault(frozenset(map(_likeness, _worth_listing(study, index))), []).append(index)
    for indices in alike.values():
        runs = study.say(Text("All runs")) if len(indices) == len(study.runs) else study.name_of_runs(indices)
        for equilibrium in _worth_listing(study, indices[0]):
            yield _Listed(runs, study.words(study.runs[indices[0]]), equilibrium)


def _worth_listing(study: ReportedStudy, index: int) -> Sequence[Equilibrium]:
    found = study.equilibria(index)
    return [replace(found[0], period=None)] if study.burns_out(index) else found


def _likeness(equilibrium: Equilibrium) -> object:
    numbers = (*equilibrium.state.values(), *equilibrium.eigenvalues)
    return equilibrium.behaviour, equilibrium.reached, *(f"{number:.{ALIKE_DIGITS}g}" for number in numbers)


def _table(
    study: ReportedStudy,
    every: list[_Listed],
    state_headings: list[str],
    state_cells: Callable[[_Listed], list[Value]],
) -> Table:
    """Without its note."""
    say = study.say
    left_out = on_equilibria_left_out(study, runs_with_equilibria(study))
    names_runs = left_out or len({listed.runs for listed in every}) > 1
    has_periods = any(listed.equilibrium.period for listed in every)

    header = [say(Text("Run"))] if names_runs else []
    if tells_stability := not _are_alike(every):
        header.append(say(Text("Stability")))
    labels = len(header) + 1  # The state is set as text too.
    header += state_headings
    if has_periods:
        header.append(with_aside(say(Text("Period")), study.words(study.runs[0]).unit_text("dt")))
    header.append(say(Text("Eigenvalues")))

    rows = []
    for listed in every:
        equilibrium = listed.equilibrium
        row = [Value(listed.runs)] if names_runs else []
        if tells_stability:
            row.append(_behaviour(equilibrium, say))
        row += state_cells(listed)
        if has_periods:
            row.append(listed.words.cell("dt", equilibrium.period) if equilibrium.period else BLANK)
        rows.append((*row, _eigenvalues(equilibrium, say)))
    return Table(say(Text("Equilibria")), tuple(header), tuple(rows), labels)


def _are_alike(every: list[_Listed]) -> bool:
    """Then their kind is told once, under the table."""
    kinds = {(listed.equilibrium.behaviour, listed.equilibrium.fate) for listed in every}
    return len(every) >= FEWEST_ALIKE and len(kinds) == 1


def _notes(study: ReportedStudy, every: list[_Listed]) -> Iterator[Words | None]:
    indices = runs_with_equilibria(study)
    if _are_alike(every) and not every[0].equilibrium.is_on_a_continuum:  # A continuum has a note of its own.
        kind = _behaviour(every[0].equilibrium, study.say)
        yield Text("All are of one kind. {kind}.", kind=joined(". ", kind.text, kind.detail))
    yield from notes_on_equilibria(study, indices)
    if any(len(_worth_listing(study, index)) < len(study.equilibria(index)) for index in indices):
        yield Text("Steady states that the run does not head for are left out.")
    if any(listed.equilibrium.period for listed in every):
        yield Text("The period is that of small swings about the steady state.")
    yield on_equilibria_left_out(study, indices)


def _on_eigenvalues(every: list[_Listed]) -> Iterator[Text]:
    if any(listed.equilibrium.has_conserved_totals for listed in every):
        yield Text("Stability is judged with conserved totals taken out.")
    if any(listed.words.run.model.method.is_map for listed in every):
        yield Text(
            "For a discrete model the eigenvalues are the map's multipliers, stable when smaller than 1 in size."
        )


def _behaviour(equilibrium: Equilibrium, say: Language) -> Value:
    if not equilibrium.reached:
        return Value(say(equilibrium.behaviour))
    fate = Text("The run circles it") if equilibrium.is_circled else Text("The run heads here")
    return Value(say(equilibrium.behaviour), detail=say(fate))


def _eigenvalues(equilibrium: Equilibrium, say: Language) -> Value:
    """A complex pair is written once."""
    parts = []
    for value in equilibrium.eigenvalues:
        real = say.number(value.real, BRIEF_DIGITS)
        if value.imag > 0:
            parts.append(f"{real} ± {say.number(value.imag, BRIEF_DIGITS)}i")
        elif value.imag == 0:
            parts.append(real)
    return Value("; ".join(abridged(parts, MOST_EIGENVALUES)))
