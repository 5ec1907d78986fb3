"""Charts of results and distributions, and those that come with a fit, uncertain inputs or several steps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.histograms import Histogram, histogram
from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts.selecting import colour, differing_keys, group_name, grouped, method_dash, setting
from reportgen.report.charts.series import MOST_LINES, MOST_POINTS, smooth
from reportgen.report.convergence import ladders
from reportgen.report.document.sections import INK, PALETTE, Axis, Chart, Link, Mark, Trace
from reportgen.report.formatter import Voice
from reportgen.report.prose.headline import lead_result
from reportgen.report.tables.results import spaced
from reportgen.text import Text

MOST_BARS, MOST_CATEGORIES, MOST_MARKED = 60, 16, 25


def _numbers(values: list[float | str | None]) -> Array:
    return np.array([value if isinstance(value, float) else np.nan for value in values])


def _coincide(voice: Voice, groups: list[list[int]], names: list[str]) -> bool:
    def points(group: list[int]) -> Array:
        runs = [voice.runs[place] for place in group]
        return _numbers([run.swept.get(name, voice.value_of(run, name)) for run in runs for name in names])

    first = points(groups[0])
    return all(
        len(group) == len(groups[0]) and np.allclose(points(group), first, rtol=1e-5, atol=0, equal_nan=True)
        for group in groups[1:]
    )


def result_chart(voice: Voice, request: ChartRequest, places: list[int], title: str) -> Chart:
    """Results against an input: a line for each value of the other sweeps."""
    key, first = str(request.against), voice.runs[places[0]]
    y = voice.axis(first, request.names, log=request.log_y)
    if isinstance(setting(first, key), str):
        places = places[:MOST_CATEGORIES]
        heights = _numbers([voice.value_of(voice.runs[place], request.names[0]) for place in places])
        names = tuple(voice.run_name(voice.runs[place]) for place in places)
        return Chart(
            title,
            y,
            Axis(""),
            (Trace(Mark.BARS, np.arange(len(places)), heights, colour=PALETTE[0]),),
            categories=names,
        )
    x = voice.axis(first, [key], log=request.log_x)
    if key in first.samples and key not in first.swept:
        pairs = [
            (voice.runs[place], name) for place in places for name in request.names if name in voice.runs[place].samples
        ]
        clouds = (
            Trace(
                Mark.POINTS,
                run.samples[key][:MOST_POINTS],
                run.samples[name][:MOST_POINTS],
                voice.run_name(run),
                colour(k),
            )
            for k, (run, name) in enumerate(pairs[:MOST_LINES])
        )
        return Chart(title, x, y, tuple(clouds))
    keys = [other for other in differing_keys(voice, places) if other != key]
    if len(grouped(voice, places, keys)) == len(places):  # The input differs by scenario, or follows from a sweep.
        keys = [other for other in keys if isinstance(setting(first, other), str) and other != "scenario"]
    groups = grouped(voice, places, keys)
    shown = [groups[k] for k in spaced(len(groups), max(2, MOST_LINES // len(request.names)))]
    caption = [Text("{shown} of {count} lines are drawn.", shown=len(shown), count=len(groups))] * (
        len(shown) < len(groups)
    )
    if len(groups) > 1 and not first.is_uncertain and _coincide(voice, groups, [key, *request.names]):
        shown, keys, caption = groups[:1], [], [Text("All {count} lines coincide.", count=len(groups))]
    traces = []
    for row, group in enumerate(shown):
        runs = sorted((voice.runs[place] for place in group), key=lambda run: float(setting(run, key) or 0))
        runs = [runs[k] for k in spaced(len(runs), MOST_POINTS)]
        across = _numbers([setting(run, key) for run in runs])
        for column, name in enumerate(request.names):
            label = ", ".join(
                filter(None, [voice.label(first, name) * (len(request.names) > 1), group_name(voice, runs[0], keys)])
            )
            mark = Mark.POINTS if request.points else Mark.JOINED_POINTS if len(runs) <= MOST_MARKED else Mark.LINE
            tint = colour(row * len(request.names) + column)
            if voice.has_replicates(runs[0]) and len(shown) <= 3 and name in runs[0].spread:
                low, high = (
                    _numbers([getattr(run.spread.get(name), end, None) for run in runs]) for end in ("p05", "p95")
                )
                traces.append(Trace(Mark.BAND, across, low, colour=tint, upper=high))
            heights = _numbers([voice.value_of(run, name) for run in runs])
            traces.append(Trace(mark, across, heights, label, tint, column or method_dash(voice, places, runs[0])))
    caption += [Text("Lines are means; bands hold 90% of outcomes (5–95%).")] * any(
        trace.mark is Mark.BAND for trace in traces
    )
    return Chart(title, x, y, tuple(traces), " ".join(map(voice.say, caption)))


def _histogram_of(run: Outcome, name: str, style: str) -> Histogram | None:
    if name in run.samples:
        return histogram(run.samples[name]) if len(run.samples[name]) > 1 else None
    if style == "distribution":
        return run.distribution.at_end.get(name) if run.distribution else None
    return run.histogram_over_time(name)


def _rebinned(found: Histogram, width: float) -> tuple[Array, Array]:
    """Bin centres and shares, on bins of a width that all the chart's runs have in common."""
    bins = np.floor((found.values - found.values[0]) / width + 1e-9).astype(int)
    own = found.values[1] - found.values[0] if len(found.values) > 1 else width
    shares = np.bincount(bins, found.shares)
    return found.values[0] + (width - own) / 2 + width * np.arange(len(shares)), shares


def histogram_chart(voice: Voice, request: ChartRequest, places: list[int], title: str) -> Chart | None:
    keys, drawn = differing_keys(voice, places), []
    for run in (voice.runs[places[k]] for k in spaced(len(places), MOST_LINES // 2)):
        for name in request.names:
            if (found := _histogram_of(run, name, request.style)) and len(found.values):
                held = np.flatnonzero(found.shares > 1e-4 * found.shares.max())
                kept = slice(held[0], held[-1] + 1)
                label = ", ".join(
                    filter(None, [voice.label(run, name) * (len(request.names) > 1), voice.run_name(run, keys)])
                )
                drawn.append((run, label, Histogram(found.values[kept], found.shares[kept])))
    if not drawn:
        return None
    widths = [found.values[1] - found.values[0] if len(found.values) > 1 else 1.0 for _, _, found in drawn]
    extent = max(np.ptp(found.values) for _, _, found in drawn)
    common = max(widths) * max(1, math.ceil(extent / max(widths) / MOST_BARS))
    traces: list[Trace] = []
    for place, ((run, label, found), own) in enumerate(zip(drawn, widths, strict=True)):
        if run.model.method.gives_distribution and len(drawn) > 1:
            traces.append(
                Trace(
                    Mark.LINE,
                    found.values,
                    found.shares * common / own,
                    label,
                    colour(place),
                    sum(t.mark is Mark.LINE for t in traces),
                )
            )
        else:
            width = own * max(1, round(common / own))
            centres, shares = _rebinned(found, width)
            traces.append(Trace(Mark.BARS, centres, shares * common / width, label, colour(place)))
    x = voice.axis(drawn[0][0], request.names, log=request.log_x)
    y = Axis(
        voice.say(Text("Probability") if drawn[0][0].is_uncertain else Text("Share of rows")),
        request.log_y,
        is_share=True,
    )
    caption = Text("Heights are for bars {width} wide.", width=float(f"{common:.3g}"))
    return Chart(title, x, y, tuple(traces), voice.say(caption) if common != 1 and not x.is_share else "")


def data_charts(voice: Voice) -> Iterator[Chart]:
    """The observations over the model's curve, and for a fit what is left between them."""
    say, places = voice.say, [place for place, run in enumerate(voice.runs) if run.model.observed][:4]
    for place in places:
        run = voice.runs[place]
        suffix = f" ({voice.run_name(run)})" if len(places) > 1 else ""
        for column, observed in enumerate(run.model.observed[:4]):
            name, label = observed.series, voice.label(run, observed.series)
            times, values = (run.table["t"], run.table[name]) if run.is_uncertain else smooth(voice, place, [name])
            some = spaced(len(observed.times), 2 * MOST_POINTS)
            curve = Trace(Mark.LINE, times, values, say(Text("Model")), PALETTE[0], link=Link(place, "t", name))
            dots = Trace(Mark.POINTS, observed.times[some], observed.values[some], say(Text("Observed")), INK)
            x, y = voice.axis(run, ["t"]), voice.axis(run, [name])
            yield Chart(say(Text("{series}: data and model", series=label)) + suffix, x, y, (curve, dots))
            if run.fit:
                left = replace(dots, y=(observed.values - run.fit.predicted[column])[some], label="")
                zero = Trace(Mark.REFERENCE, np.array(run.settings.span), np.zeros(2), colour=INK, dash=1)
                yield Chart(
                    say(Text("{series}: residuals", series=label)) + suffix,
                    x,
                    Axis(say(Text("Observed − fitted"))),
                    (zero, left),
                )


def influence_chart(voice: Voice) -> Iterator[Chart]:
    run, name = voice.runs[0], lead_result(voice)
    if name and len(influence := run.influence.get(name, {})) > 1:
        ranked = sorted(influence, key=lambda source: -abs(influence[source]))[:MOST_CATEGORIES]
        bars = Trace(
            Mark.BARS, np.arange(len(ranked)), np.array([influence[source] for source in ranked]), colour=PALETTE[0]
        )
        yield Chart(
            voice.say(Text("Which inputs matter most: {result}", result=voice.label(run, name))),
            Axis(voice.say(Text("Partial rank correlation"))),
            Axis(""),
            (bars,),
            voice.say(Text("A longer bar is a stronger influence. To the right, more of the input raises the result.")),
            tuple(voice.label(run, source) for source in ranked),
        )


def convergence_chart(voice: Voice) -> Iterator[Chart]:
    long = [ladder for ladder in ladders(voice) if len(set(ladder.steps)) > 1][:MOST_LINES]
    traces = (
        Trace(Mark.JOINED_POINTS, np.array(ladder.steps), np.array(ladder.errors), ladder.name, colour(k), k // 2 % 3)
        for k, ladder in enumerate(long)
    )
    if long:
        x, y = Axis(voice.say(Text("Step, dt")), log=True), Axis(voice.say(Text("Greatest error")), log=True)
        yield Chart(
            voice.say(Text("Error against step")),
            x,
            y,
            tuple(traces),
            voice.say(Text("The slope of each line is the order of its method.")),
        )
