"""The report's tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportgen.analysis.outcome import Equilibrium, Outcome
from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.model.keys import KeyKind
from reportgen.model.settings import PROSE_SETTINGS
from reportgen.model.sources import Entry
from reportgen.reading.numbers import is_number
from reportgen.report.headline import shown_results
from reportgen.report.parts import Table, Value
from reportgen.report.understood import understood
from reportgen.report.units import Special
from reportgen.report.voice import Voice
from reportgen.text import Text

MOST_RUNS_SHOWN = 24
MOST_SCENARIOS_OF_INPUTS = 12
ROUNDING_FLOOR = 1e-12


def spaced(count: int, most: int) -> list[int]:
    """At most `most` places, evenly spread, with the first and the last."""
    return list(range(count)) if count <= most else sorted({round(k * (count - 1) / (most - 1)) for k in range(most)})


def _difference(voice: Voice, run: Outcome, name: str, value: float) -> str:
    base = voice.value_of(voice.runs[0], name)
    unit = voice.unit(run, name)
    if base is None or not abs(value - base) > 5e-5 * abs(base) or unit is Special.TEST:
        return ""
    sign, size, say = "+" if value > base else "−", abs(value - base), voice.say
    if unit is Special.MOMENT:
        return f"{sign}{say.number(size, 3)} {voice.unit_text(run, 'dt') if voice.is_date(run, name) else ''}".strip()
    amount = (
        say(Text("{points} points", points=say.number(100 * size, 3))) if unit is Special.SHARE else say.number(size, 3)
    )
    return f"{sign}{amount}" + (f" ({sign}{say.percent(size / abs(base))})" if abs(base) > 1e-4 * size else "")


def results_table(voice: Voice) -> Table | None:
    """A row a run. Scenarios are compared with the first."""
    runs, names = voice.runs, shown_results(voice)
    if not names:
        return None
    if len(runs) == 1:
        values = [(name, value) for name in names if (value := voice.value_of(runs[0], name)) is not None]
        listed = [
            (Value(voice.heading(runs[0], name)), voice.cell(runs[0], name, value, voice.spread(runs[0], name)))
            for name, value in values
        ]
        return Table(voice.say(Text("Results")), (voice.say(Text("Result")), voice.say(Text("Value"))), tuple(listed))
    compared = voice.has_scenarios and len(runs) <= MOST_RUNS_SHOWN
    rows = []
    for run in (runs[place] for place in spaced(len(runs), MOST_RUNS_SHOWN)):
        cells = [Value(voice.run_name(run))]
        for name in names:
            if (value := voice.value_of(run, name)) is None:
                cells.append(Value("–"))
                continue
            details = [voice.spread(run, name), _difference(voice, run, name, value) if compared else ""]
            cells.append(voice.cell(run, name, value, "\n".join(filter(None, details))))
        rows.append(tuple(cells))
    note = (
        voice.say(Text("Signed figures are changes from {first}.", first=voice.run_name(runs[0]))) if compared else ""
    )
    if len(rows) < len(runs):
        note = voice.say(
            Text("{shown} of the {count} runs are shown. The workbook has them all.", shown=len(rows), count=len(runs))
        )
    title = Text("Scenarios compared") if voice.has_scenarios else Text("Results by run")
    header = (voice.say(Text("Run")), *(voice.heading(voice.having(name), name) for name in names))
    return Table(voice.say(title), header, tuple(rows), note=note)


def sweep_table(voice: Voice) -> Table:
    """Every run, with a column for each swept key, result and measure of spread."""
    runs, say = voice.runs, voice.say
    keys = list(dict.fromkeys(key for run in runs for key in run.swept))
    titles = {
        "sd": Text("standard deviation"),
        "p05": Text("5% point"),
        "p95": Text("95% point"),
        "answered": Text("share answered"),
        "se": Text("standard error"),
    }
    columns: list[tuple[str, str]] = []
    for name in [*voice.results, *voice.finals(6)]:
        parts = {
            part for run in runs for part, value in run.spread.get(name, {}).items() if value < 1 or part != "answered"
        }
        single = all(run.timing.replicates == 1 and run.samples for run in runs)
        columns += [(name, ""), *((name, part) for part in titles if part in parts and not single)]

    def cell(run: Outcome, name: str, part: str) -> Value:
        value = run.spread.get(name, {}).get(part) if part else voice.value_of(run, name)
        if value is None:
            return Value("")
        if part == "answered" or (part in ("sd", "se") and math.isfinite(value)):
            return Value("", value, part == "answered" or voice.unit(run, name) is Special.SHARE)
        plain = math.isfinite(value) and not isinstance(voice.unit(run, name), Special)
        return Value("", value) if plain else voice.cell(run, name, value)

    def swept(run: Outcome, key: str) -> Value:
        value = run.swept.get(key, "")
        return Value(value) if isinstance(value, str) else voice.cell(run, key, value)

    header = [say(Text("Scenario"))] * voice.has_scenarios + keys
    header += [
        voice.heading(voice.having(name), name) + (f", {say(titles[part])}" if part else "") for name, part in columns
    ]
    rows = (
        (
            *[Value(voice.scenario_name(run.scenario))] * voice.has_scenarios,
            *(swept(run, key) for key in keys),
            *(cell(run, *column) for column in columns),
        )
        for run in runs
    )
    return Table(say(Text("Every run")), tuple(header), tuple(rows), labels=voice.has_scenarios + len(keys))


@dataclass(frozen=True)
class Ladder:
    """Runs that differ only in dt, coarsest first."""

    name: str
    runs: tuple[Outcome, ...]


def ladders(voice: Voice) -> list[Ladder]:
    stepped = [
        run
        for run in voice.runs
        if run.model.method in ("euler", "rk4") and run.error is not None and run.error == run.error
    ]
    if len({(run.model.method, run.timing.dt) for run in voice.runs}) < 2:
        return []
    groups: dict[object, list[Outcome]] = {}
    for run in stepped:
        same = frozenset(
            (name, run.values[name])
            for name in run.model.listed
            if name in run.model.reach(n for r in run.model.rates for n in r.names)
            and name in run.values
            or name.endswith("(0)")
        )
        rates = tuple(run.model.quantities[name].tree for rate in run.model.rates for name in sorted(rate.names))
        groups.setdefault((run.model.method, same, rates, run.timing.span), []).append(run)
    found = []
    for runs in groups.values():
        keys = [
            *["scenario"] * voice.has_scenarios * (len({run.scenario for run in runs}) == 1),
            *(key for key in runs[0].swept if key not in ("dt", "method")),
        ]
        name = ", ".join(filter(None, [voice.run_name(runs[0], keys), runs[0].model.method]))
        found.append(Ladder(name, tuple(sorted(runs, key=lambda run: -(run.timing.dt or 0)))))
    return found


def convergence_table(voice: Voice) -> Table | None:
    say, rows = voice.say, []
    for ladder in ladders(voice):
        for coarser, run in zip((None, *ladder.runs), ladder.runs, strict=False):
            step, error, order = run.timing.dt or 0.0, run.error or 0.0, Value("")
            if coarser and coarser.error and coarser.timing.dt and coarser.timing.dt > step and error > ROUNDING_FLOOR:
                observed = round(math.log(coarser.error / error) / math.log(coarser.timing.dt / step), 2)
                order = Value(say.number(observed, 3), observed)
            rows.append((Value(ladder.name), Value(say.number(step), step), Value(say.number(error, 3), error), order))
    header = (Text("Run"), Text("Step, dt"), Text("Greatest error"), Text("Observed order"))
    note = Text(
        "The error is the greatest distance of any state from its 'auto' solution, as a share of that state's range. "
        "The order compares each step with the one above it."
    )
    return (
        Table(say(Text("Error against step")), tuple(map(say, header)), tuple(rows), note=say(note)) if rows else None
    )


def fit_tables(voice: Voice) -> Iterator[Table]:
    """The parameters, then each observation beside its fitted value."""
    say, rows, points = voice.say, [], []
    fitted = [(run, run.fit) for run in voice.runs if run.fit]
    for run, fit in fitted:
        prefix = f"{voice.run_name(run)}: " if len(fitted) > 1 else ""
        for name in sorted(fit.errors, key=lambda name: name not in fit.parameters):
            if name in fit.parameters or name in voice.results:
                error, is_share = fit.errors[name], voice.unit(run, name) is Special.SHARE
                shown = (
                    Value(voice.spread(run, name).removeprefix("± "), error, is_share)
                    if math.isfinite(error)
                    else Value(say(Text("not determined")))
                )
                rows.append((Value(prefix + voice.heading(run, name)), voice.cell(run, name, run.values[name]), shown))
        for observed, predicted in zip(run.model.observed, fit.fitted, strict=True):
            for time, seen, expected in zip(
                observed.times.tolist(), observed.values.tolist(), predicted.tolist(), strict=True
            ):
                points.append(
                    (
                        Value(prefix + observed.series),
                        voice.cell(run, "t", time),
                        *(Value("", value) for value in (seen, expected, seen - expected)),
                    )
                )
    if fitted:
        run, fit = fitted[0]
        count = sum(len(observed.times) for observed in run.model.observed)
        note = Text(
            "Least squares on {count} observations, with a residual standard deviation of {sd}. Standard errors assume "
            "independent errors of equal size.",
            count=count,
            sd=fit.residual_sd,
        )
        header = (Text("Quantity"), Text("Estimate"), Text("Standard error"))
        yield Table(say(Text("Fit to the data")), tuple(map(say, header)), tuple(rows), note=say(note))
        columns = (Text("Series"), Text("Time"), Text("Observed"), Text("Fitted"), Text("Residual"))
        yield Table(say(Text("Observations")), tuple(map(say, columns)), tuple(points))


def influence_table(voice: Voice) -> Table | None:
    runs = [run for run in voice.runs if run.influence][:MOST_RUNS_SHOWN]
    if not runs:
        return None
    sources = list(dict.fromkeys(name for run in runs for name in run.model.requests(DISTRIBUTIONS)))
    rows = []
    for run in runs:
        for name, row in run.influence.items():
            title = f"{voice.run_name(run)}: {voice.label(run, name)}" if len(runs) > 1 else voice.label(run, name)
            rows.append(
                (
                    Value(title),
                    *(Value("", round(row[source], 2)) if source in row else Value("") for source in sources),
                )
            )
    header = (voice.say(Text("Result")), *(voice.label(voice.having(name), name) for name in sources))
    note = Text(
        "Partial rank correlation of each result with each uncertain input: 1 or −1 is the strongest, 0 is none."
    )
    return Table(voice.say(Text("Which inputs matter")), header, tuple(rows), note=voice.say(note))


def _eigenvalues(voice: Voice, equilibrium: Equilibrium) -> str:
    number = voice.say.number
    upper = [value for value in equilibrium.eigenvalues if value.imag >= 0]
    parts = [number(value.real, 3) + (f" ± {number(value.imag, 3)}i" if value.imag else "") for value in upper[:6]]
    return "; ".join(parts + ["…"] * (len(upper) > 6))


def equilibria_table(voice: Voice, places: Sequence[int]) -> Table | None:
    say, rows, seen = voice.say, [], set()
    states = list(dict.fromkeys(state for place in places for state in voice.runs[place].model.states))
    found: dict[object, list[int]] = {}
    for place in places:  # Runs with the same steady states, as from different starts, share their rows.
        if listed := voice.study.equilibria(place)[0]:
            found.setdefault(
                tuple(
                    (e.behaviour, e.reached, *(f"{v:.4g}" for v in (*e.state.values(), *e.eigenvalues))) for e in listed
                ),
                [],
            ).append(place)
    for shared in found.values():
        run = voice.runs[shared[0]]
        name = (
            say(Text("All runs"))
            if len(shared) == len(voice.runs) > 1
            else " | ".join(voice.run_name(voice.runs[place]) for place in shared)
        )
        for equilibrium in voice.study.equilibria(shared[0])[0]:
            seen.add(run.model.method == "discrete")
            reached = (
                ""
                if not equilibrium.reached
                else Text("The run circles it")
                if equilibrium.period and equilibrium.stability != "stable"
                else Text("The run heads here")
            )
            period = voice.cell(run, "dt", equilibrium.period) if equilibrium.period else Value("")
            values = (
                voice.cell(run, state, equilibrium.state[state]) if state in equilibrium.state else Value("")
                for state in states
            )
            rows.append(
                (
                    Value(name),
                    Value(say(equilibrium.behaviour), detail=say(reached)),
                    *values,
                    period,
                    Value(_eigenvalues(voice, equilibrium)),
                )
            )
    notes = [
        Text(
            "Stability is judged with conserved totals taken out. The period is that of small swings about the steady state."
        )
    ]
    if True in seen:
        notes.append(
            Text("For a discrete model the eigenvalues are the map's multipliers, stable when smaller than 1 in size.")
        )
    if len(places) < len(voice.runs):
        notes.append(
            Text("Steady states are listed for {shown} of the {count} runs.", shown=len(places), count=len(voice.runs))
        )
    unit = voice.unit_text(voice.runs[0], "dt")
    header = (
        say(Text("Run")),
        say(Text("Stability")),
        *states,
        say(Text("Period")) + (f" ({unit})" if unit else ""),
        say(Text("Eigenvalues")),
    )
    return Table(say(Text("Equilibria")), header, tuple(rows), 2, " ".join(map(say, notes))) if rows else None


def is_input(entry: Entry) -> bool:
    """The file's own rows, and the numbers that its model supplies by default."""
    if entry.own:
        return bool(entry.text) and entry.key.identity not in PROSE_SETTINGS
    return entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL) and is_number(entry.text)


def inputs_table(voice: Voice, most: int = MOST_SCENARIOS_OF_INPUTS) -> Table:
    """Every input as it was understood: once for the first scenario, and again where another differs."""
    say, scenarios = voice.say, voice.study.plan.scenarios
    rows = []
    for name in dict.fromkeys(
        name for scenario in scenarios[:most] for name, entry in scenario.entries.items() if is_input(entry)
    ):
        entry = next(scenario.entries[name] for scenario in scenarios if name in scenario.entries)
        if entry.key.kind in (KeyKind.FLOW, KeyKind.DERIVATIVE) or (
            entry.key.kind is KeyKind.NAME
            and name in voice.results
            and not any(m.quantities[name].request for m in voice.models if name in m.quantities)
        ):
            continue  # These are among the equations.
        texts = [understood(scenario, name, say) for scenario in scenarios[:most]]
        differing = [
            f"{voice.scenario_name(scenario.name)}: {text or '–'}"
            for scenario, text in zip(scenarios, texts, strict=False)
            if text != texts[0]
        ]
        run = voice.having(name)
        label, unit = voice.label(run, name), voice.unit_text(run, name)
        rows.append(
            (
                Value(name, detail=label if label != name else ""),
                Value(f"{texts[0]} {unit}".strip() if texts[0] else "–", detail="\n".join(differing)),
            )
        )
    note = Text("Only the first {count} scenarios are shown here. The workbook has them all.", count=most)
    return Table(
        say(Text("Inputs")),
        (say(Text("Input")), say(Text("As understood"))),
        tuple(rows),
        2,
        say(note) if len(scenarios) > most else "",
    )
