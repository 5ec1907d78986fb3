"""The cobweb: a map's steps, between its curve and the diagonal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.parameters import bounds_of
from reportgen.analysis.dynamics.maps import MapCurve
from reportgen.formula import names
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts import captions
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.dynamics.frames import heads_along, span_around, trace_of, visible
from reportgen.report.charts.selecting import differing_keys
from reportgen.report.document.chart import DASHED, GREY, INK, PALETTE, RED, Chart, Frame, Mark, Trace
from reportgen.report.dynamics import Case
from reportgen.report.study import ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

MOST_WEBS, MOST_STEPS = 3, 60
MOST_FIXED_POINTS = 20  # With more, the curve lies along the diagonal.
MARGIN = 0.15
HEAD, BETWEEN_HEADS, MOST_HEADS = 0.025, 0.4, 3  # As in `heads_along`.


def cobweb_chart(study: ReportedStudy, request: ChartRequest, case: Case) -> Chart:
    [state], say = request.names, study.say
    runs = [study.runs[index] for index in spaced(list(case.indices), MOST_WEBS)]
    curve, step_count = MapCurve(case.setup, state), runs[0].settings.step_count
    steps = [np.array([run.values[names.initial(state)] for run in runs])]
    for _ in range(min(step_count, MOST_STEPS)):
        steps.append(curve(steps[-1]))
    lower, upper = bounds_of(case.setup.model, state, case.setup.values())
    span = request.y_range or span_around(np.array(steps), MARGIN, (float(lower), float(upper)))
    frame = Frame(span, span)

    traces = [
        Trace(Mark.HAIRLINE, np.array(span), np.array(span), say(Text("No change")), GREY, DASHED),
        trace_of(Mark.BOLD_STROKE, visible(curve.outline(span), frame), say(Text("The map")), INK),
    ]
    for run, values, colour in zip(runs, np.transpose(steps), PALETTE, strict=False):
        label = study.run_name(run, differing_keys(runs)) or say(Text("Steps, from the dot"))
        traces += _web(values, label, colour, frame)
    traces += _fixed_points(study, curve, frame)

    x = axis_of(study.words(runs[0]), [state])
    y = replace(x, label=say(Text("{series}, a step later", series=x.label)))
    caption = study.sentences(
        Text("Each step goes up or down to the curve, and across to the diagonal."),
        Text("The first {count} steps are drawn.", count=MOST_STEPS) if step_count > MOST_STEPS else None,
        captions.on_runs(len(runs), len(case.indices)),
    )
    return Chart("", x, y, tuple(each for each in traces if each.x.size), caption, frame=frame)


def _web(values: Array, label: str, colour: str, frame: Frame) -> Iterator[Trace]:
    twice = np.repeat(values, 2)
    corners = np.array([twice[:-1], twice[1:]])
    yield trace_of(Mark.STROKE, visible(corners, frame), label, colour)
    yield trace_of(Mark.STROKE, heads_along(corners, frame, HEAD, BETWEEN_HEADS, MOST_HEADS), colour=colour)
    if frame.x[0] <= values[0] <= frame.x[1]:
        yield Trace(Mark.DOT, values[:1], values[:1], colour=colour)


def _fixed_points(study: ReportedStudy, curve: MapCurve, frame: Frame) -> Iterator[Trace]:
    found = curve.fixed_points(frame.x)
    kinds = {
        -1: (Text("Stable equilibrium"), INK),
        0: (Text("Borderline equilibrium"), GREY),
        1: (Text("Unstable equilibrium"), RED),
    }
    for side, (label, colour) in kinds.items() if len(found) <= MOST_FIXED_POINTS else ():
        values = np.array([each.value for each in found if np.sign(each.steepness - 1) == side])
        yield Trace(Mark.CIRCLE, values, values, study.say(label), colour)
