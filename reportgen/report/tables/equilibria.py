"""The table of steady states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.steady_state.stability import Equilibrium
from reportgen.report.document.sections import Table, Value
from reportgen.report.formatter import Voice
from reportgen.text import Text

MOST_EIGENVALUES, MOST_STATES_IN_WORDS, MOST_NAMES = 6, 12, 4


def _eigenvalues(voice: Voice, equilibrium: Equilibrium) -> str:
    number = voice.say.number
    upper = [value for value in equilibrium.eigenvalues if value.imag >= 0]
    parts = [number(value.real, 3) + (f" ± {number(value.imag, 3)}i" if value.imag else "") for value in upper]
    return "; ".join(parts[:MOST_EIGENVALUES] + ["…"] * (len(parts) > MOST_EIGENVALUES))


def _behaviour(voice: Voice, equilibrium: Equilibrium) -> Value:
    circles = equilibrium.period and equilibrium.stability != "stable"
    fate = Text("The run circles it") if circles else Text("The run heads here")
    return Value(voice.say(equilibrium.behaviour), detail=voice.say(fate) if equilibrium.reached else "")


def _listed(voice: Voice, places: Sequence[int]) -> Iterator[tuple[str, Outcome, Equilibrium]]:
    """Runs with the same steady states, as from different starts, share their rows."""
    alike: dict[object, list[int]] = {}
    for place in places:
        found = voice.study.equilibria(place)[0]
        key = frozenset(
            (e.behaviour, e.reached, *(f"{v:.4g}" for v in (*e.state.values(), *e.eigenvalues))) for e in found
        )
        alike.setdefault(key, []).append(place)
    for shared in alike.values():
        names = [voice.run_name(voice.runs[place]) for place in shared]
        name = " | ".join(names[:MOST_NAMES] + ["…"] * (len(names) > MOST_NAMES))
        name = voice.say(Text("All runs")) if len(shared) == len(voice.runs) else name
        yield from ((name, voice.runs[shared[0]], each) for each in voice.study.equilibria(shared[0])[0])


def equilibria_tables(voice: Voice, places: Sequence[int]) -> tuple[Table, ...]:
    """One to read, with each state in words, and one for a sheet, with a column a state. Or none."""
    say, listed = voice.say, list(_listed(voice, places))
    if not listed:
        return ()
    states = list(dict.fromkeys(state for _, run, _ in listed for state in run.model.states))
    named, swings = (
        len({name for name, _, _ in listed}) > 1 or len(places) < len(voice.runs),
        any(each.period for _, _, each in listed),
    )
    in_words, in_columns = [], []
    for name, run, each in listed:
        start, eigenvalues = [Value(name)] * named + [_behaviour(voice, each)], _eigenvalues(voice, each)
        period = [voice.cell(run, "dt", each.period) if each.period else Value("")] * swings
        words = [f"{state}\u00a0=\u00a0{voice.number(run, state, value, 5)}" for state, value in each.state.items()]
        state = Value("; ".join(words[:MOST_STATES_IN_WORDS] + ["…"] * (len(words) > MOST_STATES_IN_WORDS)))
        in_words.append((*start, state, *period, Value(eigenvalues)))
        numbers = (voice.cell(run, state, each.state[state]) if state in each.state else Value("") for state in states)
        in_columns.append((*start, *numbers, *period, Value(eigenvalues)))
    notes = [Text("Stability is judged with conserved totals taken out.")]
    notes += [Text("The period is that of small swings about the steady state.")] * swings
    if any(run.model.method.is_map for _, run, _ in listed):
        notes.append(
            Text("For a discrete model the eigenvalues are the map's multipliers, stable when smaller than 1 in size.")
        )
    if len(places) < len(voice.runs):
        notes.append(
            Text("Steady states are listed for {shown} of the {count} runs.", shown=len(places), count=len(voice.runs))
        )
    unit = voice.unit_text(voice.runs[0], "dt")
    before = [say(Text("Run"))] * named + [say(Text("Stability"))]
    after = [say(Text("Period")) + (f" ({unit})" if unit else "")] * swings + [say(Text("Eigenvalues"))]
    return tuple(
        Table(
            say(Text("Equilibria")), (*before, *middle, *after), tuple(rows), len(before) + 1, " ".join(map(say, notes))
        )
        for middle, rows in (([say(Text("State"))], in_words), (states, in_columns))
    )
