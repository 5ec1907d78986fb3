"""The charts that come with data: the observations over the model's curve, and for a fit what is left between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.observations import observed_in_run
from reportgen.analysis.core.outcome import FittedNoise, Outcome
from reportgen.analysis.inference.noise import scores
from reportgen.formula.functions import Array
from reportgen.model.observed import Observed, Scatter
from reportgen.report.charts import captions, curves
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.by_group import looks_of, title_of
from reportgen.report.charts.selecting import colour
from reportgen.report.document.chart import DASHED, INK, Axis, Chart, Link, Mark, Trace
from reportgen.report.formatter import with_aside
from reportgen.report.members import by_family
from reportgen.report.study import ReportedStudy
from reportgen.report.thinning import spaced_indices
from reportgen.text import Text

MOST_RUNS = 4  # Each has up to two charts for every observed series.
MOST_MEMBERS_APART = 3  # More of one family share their charts.


def observation_charts(study: ReportedStudy) -> Iterator[Chart]:
    indices = _runs_with_data(study)[:MOST_RUNS]
    for index in indices:
        run = study.runs[index]
        run_name = study.run_name(run) if len(indices) > 1 else ""
        names = [observed.series for observed in observed_in_run(run.model, run.settings)]
        charts = {name: list(_of_series(study, index, place, run_name)) for place, name in enumerate(names)}
        for members in by_family(run.model, names).values():
            are_alike = len({chart.y for name in members for chart in charts[name][1:]}) <= 1  # In their noise.
            if len(members) > MOST_MEMBERS_APART and are_alike:
                charts[members[0]] = list(_together(study, run, {name: charts.pop(name) for name in members}, run_name))
        yield from (chart for of_series in charts.values() for chart in of_series)


def _together(study: ReportedStudy, run: Outcome, charts: dict[str, list[Chart]], run_name: str) -> Iterator[Chart]:
    """The charts of a family's members, laid over one another in a colour each."""
    members = list(charts)
    looks, label = looks_of(study, run.model, members), title_of(study, run.model, members)
    titles = (Text("{series}: data and model", series=label), Text("{series}: residuals", series=label))
    for place, first in enumerate(charts[members[0]]):
        traces = [trace for trace in first.traces if trace.mark is Mark.REFERENCE]
        for name in members:
            drawn = [trace for trace in charts[name][place].traces if trace.mark is not Mark.REFERENCE]
            named, *others = (
                replace(trace, label="", colour=looks[name].colour, dash=looks[name].dash) for trace in drawn
            )
            traces += [replace(named, label=looks[name].label), *others]
        y = first.y if place else axis_of(study.words(run), members)
        yield replace(
            first, title=with_aside(study.say(titles[place]), run_name), y=y, traces=tuple(traces), subject=label
        )


def on_observations_left_out(study: ReportedStudy) -> Text | None:
    count = len(_runs_with_data(study))
    if count <= MOST_RUNS:
        return None
    return Text("The data are drawn for the first {shown} of {count} runs.", shown=MOST_RUNS, count=count)


def _runs_with_data(study: ReportedStudy) -> list[int]:
    return [index for index, run in enumerate(study.runs) if run.model.observed]


def _of_series(study: ReportedStudy, index: int, series_index: int, run_name: str) -> Iterator[Chart]:
    say, run = study.say, study.runs[index]
    words, observed = study.words(run), observed_in_run(run.model, run.settings)[series_index]
    name, label = observed.series, words.label(observed.series)
    if run.is_uncertain:
        times, values = run.table["t"], run.table[name]
    else:
        times, values = curves.smooth(study.solved.trajectory(index), [name])
    shown = spaced_indices(len(observed.times), curves.MOST_POINTS_IN_A_PLANE)

    curve = Trace(Mark.LINE, times, values, say(Text("Model")), colour(0), link=Link(index, "t", name))
    dots = Trace(Mark.POINTS, observed.times[shown], observed.values[shown], say(Text("Observed")), INK)
    title = with_aside(say(Text("{series}: data and model", series=label)), run_name)
    caption = study.sentences(captions.on_points(len(shown), len(observed.times)))
    chart = Chart(title, axis_of(words, ["t"]), axis_of(words, [name]), (curve, dots), caption, subject=label)
    yield chart

    if run.fit:
        residuals, meaning = _residuals(observed, run.fit.predicted[series_index], run.fit.noise_of(name))
        zero = Trace(Mark.REFERENCE, np.array(run.settings.span), np.zeros(2), colour=INK, dash=DASHED)
        yield replace(
            chart,
            title=with_aside(say(Text("{series}: residuals", series=label)), run_name),
            y=Axis(say(meaning)),
            traces=(zero, replace(dots, y=residuals[shown], label="")),
        )


def _residuals(observed: Observed, predicted: Array, noise: FittedNoise) -> tuple[Array, Text]:
    """On the scale on which that noise is even, so that a good fit looks like one; and what the axis is called."""
    match noise.scatter:
        case Scatter.RELATIVE:
            return scores(noise.scatter, observed.values, predicted, 1.0), Text("LN(observed/fitted), relative noise")
        case Scatter.COUNTS:
            in_deviations = scores(noise.scatter, observed.values, predicted, np.nan_to_num(noise.size))
            return in_deviations, Text("Standard deviations of the counts")
    return observed.values - predicted, Text("Observed − fitted")
