"""Charts of series: against time, and against each other."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.knots import knots_of
from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.tables import tidied
from reportgen.formula.functions import DISTRIBUTIONS, Array
from reportgen.formula.tree import Name, total
from reportgen.model.charts import ChartRequest
from reportgen.report.charts.selecting import colour, differing_keys, method_dash
from reportgen.report.document.sections import INK, LIMIT, PALETTE, Chart, Link, Mark, Trace
from reportgen.report.formatter import Voice
from reportgen.report.tables.results import spaced
from reportgen.text import Text

MOST_LINES = len(PALETTE)
MOST_POINTS, EVEN_POINTS = 1500, 300
PATHS_SHOWN = 3


def _thinned(columns: Array) -> Array:
    """The places to draw: in each stretch, the first and every column's highest and lowest, so no spike is lost."""
    count = columns.shape[1]
    if count <= MOST_POINTS:
        return np.arange(count)
    size = math.ceil(count * (2 * len(columns) + 1) / MOST_POINTS)
    blocks = np.pad(np.nan_to_num(columns), ((0, 0), (0, -count % size)), "edge").reshape(len(columns), -1, size)
    starts = np.arange(blocks.shape[1]) * size
    picks = [starts, [count - 1], (starts + blocks.argmax(axis=2)).ravel(), (starts + blocks.argmin(axis=2)).ravel()]
    return np.unique(np.minimum(np.concatenate(picks), count - 1))


def smooth(voice: Voice, place: int, names: Sequence[str], *, points: bool = False) -> Array:
    """Rows of time and of each name, from the continuous solution: a table's rows may be too far apart to draw."""
    curve, trees = voice.study.trajectory(place), [Name(name) for name in names]
    if curve.steps is not None:
        times = curve.steps
    else:
        times = np.union1d(knots_of(curve, total(trees)).times, np.linspace(*curve.settings.span, EVEN_POINTS + 1))
    if points:
        times = voice.runs[place].table["t"][: 2 * MOST_POINTS]
    values = tidied(curve.at(trees, times, np.array(0)))
    is_plane = len(names) > 1
    return np.vstack([times, values])[
        :, spaced(len(times), 2 * MOST_POINTS) if points or is_plane else _thinned(values)
    ]


def _traces_of(voice: Voice, place: int, name: str, line: Trace, crowded: bool) -> Iterator[Trace]:
    """`line` holds the label and style."""
    run = voice.runs[place]
    if not run.is_uncertain:
        times, values = smooth(voice, place, [name], points=line.mark is Mark.POINTS)
        yield replace(line, x=times, y=values, link=Link(place, "t", name))
        return
    rows = _thinned(run.table[name][None])
    times = run.table["t"][rows]
    if voice.has_replicates(run):
        yield Trace(Mark.BAND, times, run.bands[name].p05[rows], colour=line.colour, upper=run.bands[name].p95[rows])
        for path in (
            run.ensemble.paths[name][:PATHS_SHOWN]
            if run.ensemble and run.model.method.is_random and not crowded
            else []
        ):
            yield Trace(Mark.PATH, times, path[rows], colour=line.colour)
    yield replace(line, x=times, y=run.table[name][rows])
    if run.model.method.is_random and not run.model.requests(DISTRIBUTIONS):
        times, values = smooth(voice, place, [name])
        yield Trace(Mark.REFERENCE, times, values, voice.say(Text("Deterministic")), INK, 1)


def _peak(voice: Voice, place: int, name: str, tint: str, labelled: bool) -> Iterator[Trace]:
    run, value, time = voice.runs[place], f"PEAK({name})", f"PEAK_TIME({name})"
    if not run.is_uncertain and math.isfinite(run.values.get(value, math.nan)):
        label = (
            f"{voice.number(run, name, run.values[value])} {voice.when(run, time, run.values[time])}"
            if labelled
            else ""
        )
        yield Trace(
            Mark.PEAK,
            np.array([run.values[time]]),
            np.array([run.values[value]]),
            label,
            tint,
            link=Link(place, time, value),
        )


def _levels(voice: Voice, places: Sequence[int], names: Sequence[str]) -> Iterator[Trace]:
    drawn = 0
    for name in names:
        levels = {
            voice.runs[place].values[name]: place for place in reversed(places) if name in voice.runs[place].values
        }
        for value, place in reversed(levels.items()):
            run = voice.runs[place]
            if math.isfinite(value):
                label = voice.label(run, name) + (f" ({voice.run_name(run)})" if len(levels) > 1 else "")
                yield Trace(
                    Mark.LEVEL,
                    np.array(run.settings.span),
                    np.full(2, value),
                    label,
                    LIMIT,
                    1 + drawn % 3,
                    link=Link(place, "t", name),
                )
                drawn += 1


def _without_repeated_labels(traces: Sequence[Trace]) -> tuple[Trace, ...]:
    seen: set[str] = set()
    kept = []
    for trace in sorted(traces, key=lambda trace: trace.mark is Mark.REFERENCE):
        kept.append(replace(trace, label="") if trace.label in seen else trace)
        seen.add(trace.label)
    return tuple(kept)


def _caption(voice: Voice, runs: Sequence[Outcome], count: int, traces: Sequence[Trace]) -> str:
    marks, parts = {trace.mark for trace in traces}, []
    if Mark.BAND in marks:
        parts.append(Text("Lines are means; bands hold 90% of outcomes (5–95%)."))
    if Mark.PATH in marks:
        parts.append(Text("Thin lines are single paths."))
    if len(runs) < count:
        parts.append(Text("{shown} of {count} runs are drawn.", shown=len(runs), count=count))
    return " ".join(map(voice.say, parts))


def series_charts(voice: Voice, request: ChartRequest, places: list[int], title: str) -> Iterator[Chart]:
    """Colour tells runs apart, or the series of one run. With a few of each, colour is the series and dash the run."""
    count, places = len(places), [places[k] for k in spaced(len(places), MOST_LINES)]
    runs, keys = [voice.runs[place] for place in places], differing_keys(voice, places)
    series = [name for name in request.names if any(name in run.table for run in runs)]
    levels = [name for name in request.names if name not in series and any(name in run.values for run in runs)]
    if len(series) > 1 and len(runs) > 1 and (len(runs) > 3 or len(series) * len(runs) > MOST_LINES):
        for name in series:
            yield from series_charts(
                voice, replace(request, names=(name, *levels)), places, f"{title}: {voice.label(runs[0], name)}"
            )
        return
    traces: list[Trace] = []
    for row, place in enumerate(places):
        for column, name in enumerate(series):
            run = voice.runs[place]
            parts = [voice.label(run, name)] * (len(series) > 1 or len(runs) == 1) + [voice.run_name(run, keys)] * (
                len(runs) > 1
            )
            tint = colour(
                column
                if len(series) > 1
                else place
                if len(voice.runs) <= MOST_LINES and not request.by and not request.only
                else row
            )
            dash = row + column // MOST_LINES if len(series) > 1 else method_dash(voice, places, run)
            line = Trace(
                Mark.POINTS if request.points else Mark.LINE, np.empty(0), np.empty(0), ", ".join(parts), tint, dash
            )
            if request.against:
                traces.append(_against(voice, place, request.against, name, line))
            elif name not in run.table:
                traces.append(replace(line, x=np.array(run.settings.span), y=np.full(2, run.values[name])))
            else:
                traces += _traces_of(voice, place, name, line, crowded=len(runs) * len(series) > 2)
                traces += _peak(voice, place, name, tint, labelled=len(runs) == len(series) == 1)
    if request.against:
        traces += [trace for name in series for trace in _steady_states(voice, places, request, name, traces)]
    else:
        traces += _levels(voice, places, levels)
    x, y = (
        voice.axis(runs[0], [request.against or "t"], log=request.log_x),
        voice.axis(runs[0], series or levels, log=request.log_y),
    )
    if (
        len(series) == 1
        and levels
        and not voice.unit_text(runs[0], series[0])
        and (unit := voice.unit_text(runs[0], levels[0]))
    ):
        y = replace(y, label=f"{y.label} ({unit})")
    yield Chart(title, x, y, _without_repeated_labels(traces), _caption(voice, runs, count, traces))


def _against(voice: Voice, place: int, x: str, y: str, line: Trace) -> Trace:
    run = voice.runs[place]
    if run.is_uncertain:
        rows = _thinned(np.array([run.table[x], run.table[y]]))
        return replace(line, x=run.table[x][rows], y=run.table[y][rows])
    _, across, up = smooth(voice, place, [x, y], points=line.mark is Mark.POINTS)
    return replace(line, x=across, y=up, link=Link(place, x, y))


def _steady_states(
    voice: Voice, places: Sequence[int], request: ChartRequest, y: str, lines: Sequence[Trace]
) -> Iterator[Trace]:
    """Those in or near the part of the plane that the runs cover."""
    x, is_log = str(request.against), np.array([request.log_x, request.log_y])
    drawn = np.hstack([[trace.x, trace.y] for trace in lines])
    low, high = np.fmin.reduce(drawn, axis=1), np.fmax.reduce(drawn, axis=1)
    found: dict[str, list[Array]] = {}
    for equilibrium in (each for place in places for each in voice.study.equilibria(place)[0]):
        if x in equilibrium.state and y in equilibrium.state:
            point = np.array([equilibrium.state[x], equilibrium.state[y]])
            if (np.abs(point - (low + high) / 2) <= 0.75 * (high - low)).all() and (point[is_log] > 0).all():
                found.setdefault(equilibrium.stability, []).append(point)
    labels = {
        "stable": Text("Stable equilibrium"),
        "unstable": Text("Unstable equilibrium"),
        "neutral": Text("Neutral equilibrium"),
    }
    for stability, points in found.items():
        across, up = np.transpose(points)
        mark = Mark.UNSTABLE if stability == "unstable" else Mark.STABLE
        yield Trace(mark, across, up, voice.say(labels[stability]), "#777777" if stability == "neutral" else INK)
