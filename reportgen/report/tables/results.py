"""The report's tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.model.keys import KeyKind
from reportgen.model.settings import PROSE_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.report.data import spread_of
from reportgen.report.document.sections import Table, Value
from reportgen.report.formatter import Voice
from reportgen.report.prose.headline import MOST_FIGURES, is_long_sweep, shown_results
from reportgen.report.prose.method import is_equation
from reportgen.report.understood import understood
from reportgen.report.units import Special
from reportgen.scenario.sources import Entry
from reportgen.text import Text

MOST_RUNS_SHOWN = 20
MOST_SCENARIOS_OF_INPUTS = 12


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
    if unit is Special.SHARE:
        return f"{sign}{amount}"
    return f"{sign}{amount}" + (f" ({sign}{say.percent(size / abs(base))})" if abs(base) > 1e-4 * size else "")


def results_table(voice: Voice) -> Table | None:
    """A column a run if they are few, else a row a run. Scenarios are compared with the first."""
    runs, names, say = voice.runs, shown_results(voice), voice.say
    if len(runs) > 4:  # What is the same in every run is among the large figures.
        same = [name for name in names[:MOST_FIGURES] if len({voice.value_of(run, name) for run in runs}) == 1]
        names = [name for name in names if name not in same][: 8 if is_long_sweep(voice) else None]
    if not names or (len(runs) == 1 and runs[0].fit):
        return None
    shown = [runs[place] for place in spaced(len(runs), MOST_RUNS_SHOWN)]
    compared = voice.has_scenarios and not is_long_sweep(voice)

    def cell(run: Outcome, name: str) -> Value:
        if (value := voice.value_of(run, name)) is None:
            return Value("–")
        details = [voice.spread(run, name), _difference(voice, run, name, value) if compared else ""]
        return voice.cell(run, name, value, "\n".join(filter(None, details)))

    headings = [voice.heading(voice.having(name), name) for name in names]
    titles = [voice.run_name(run) for run in shown] if len(runs) > 1 else [say(Text("Value"))]
    if len(runs) <= min(4, len(names)):
        header = (say(Text("Result")), *titles)
        rows = tuple(
            (Value(heading), *(cell(run, name) for run in shown)) for heading, name in zip(headings, names, strict=True)
        )
    else:
        header = (say(Text("Run")), *headings)
        rows = tuple(
            (Value(title), *(cell(run, name) for name in names)) for title, run in zip(titles, shown, strict=True)
        )
    is_signed = compared and any(sign in each.detail for row in rows for each in row for sign in "+−")
    note = say(Text("Signed figures are changes from the first run: {first}.", first=titles[0])) if is_signed else ""
    if len(shown) < len(runs):
        note += " " + say(
            Text("{shown} of the {count} runs are shown. The workbook has them all.", shown=len(shown), count=len(runs))
        )
    return Table(
        say(Text("Scenarios compared") if voice.has_scenarios else Text("Results")), header, rows, note=note.strip()
    )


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
    spreads = {id(run): spread_of(run) for run in runs}
    columns: list[tuple[str, str]] = []
    for name in [*voice.results, *voice.finals(6)]:
        parts = {
            part
            for run in runs
            for part, value in spreads[id(run)].get(name, {}).items()
            if value < 1 or part != "answered"
        }
        single = all(run.settings.replicates == 1 and run.samples for run in runs)
        columns += [(name, ""), *((name, part) for part in titles if part in parts and not single)]

    def cell(run: Outcome, name: str, part: str) -> Value:
        value = spreads[id(run)].get(name, {}).get(part) if part else voice.value_of(run, name)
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


def fit_tables(voice: Voice) -> Iterator[Table]:
    """The parameters, then each observation beside its fitted value."""
    say, rows, points = voice.say, [], []
    fitted = [(run, run.fit) for run in voice.runs if run.fit]
    for run, fit in fitted:
        prefix = f"{voice.run_name(run)}: " if len(fitted) > 1 else ""
        for name in sorted(fit.standard_errors, key=lambda name: name not in fit.parameters):
            if name in fit.parameters or name in voice.results:
                error, is_share = fit.standard_errors[name], voice.unit(run, name) is Special.SHARE
                shown = (
                    Value(voice.spread(run, name).removeprefix("± "), float(f"{error:.3g}"), is_share)
                    if math.isfinite(error)
                    else Value(say(Text("not determined")))
                )
                rows.append((Value(prefix + voice.heading(run, name)), voice.cell(run, name, run.values[name]), shown))
        for observed, predicted in zip(run.model.observed, fit.predicted, strict=True):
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


def is_input(entry: Entry) -> bool:
    """The file's own rows, and the numbers that its model supplies by default."""
    if entry.own:
        return bool(entry.text) and entry.key.identity not in PROSE_SETTINGS
    return entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL) and is_number(entry.text)


def inputs_table(voice: Voice) -> Table:
    """Every input as it was understood: once for the first scenario, and again where another differs."""
    say, every = voice.say, voice.study.plan.scenarios
    scenarios, rows = every[:MOST_SCENARIOS_OF_INPUTS], []
    entries = {name: entry for scenario in scenarios for name, entry in scenario.entries.items() if is_input(entry)}
    for name, entry in entries.items():
        if (
            all(
                name in model.quantities and is_equation(model, name)
                for model in voice.models
                if name in model.quantities
            )
            and not entry.is_text
        ):
            continue
        texts = [understood(scenario, name, say) or "–" for scenario in scenarios]
        differing = [
            f"{voice.scenario_name(each.name)}: {text}"
            for each, text in zip(scenarios, texts, strict=True)
            if text != texts[0]
        ]
        run = voice.having(name)
        label = voice.heading(run, name) if voice.label(run, name) != name else voice.unit_text(run, name)
        shown = Value(texts[0], detail="\n".join(differing))
        if differing and texts[0] == "–":
            shown = Value(differing[0], detail="\n".join(differing[1:]))
        rows.append((Value(name), shown, Value(label)))
    note = say(
        Text("Only the first {count} scenarios are shown here. The workbook has them all.", count=len(scenarios))
    )
    header = (Text("Input"), Text("As understood"), Text("Meaning"))
    return Table(
        say(Text("Inputs")), tuple(map(say, header)), tuple(rows), 3, note if len(every) > len(scenarios) else ""
    )
