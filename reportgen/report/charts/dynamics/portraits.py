"""The phase portrait: the runs' paths, over all that the equations do in their plane."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.parameters import bounds_of
from reportgen.analysis.dynamics.plane import Plane, Shape, SteadyPoint, are_in, grid_in, joined_lines
from reportgen.analysis.dynamics.separatrices import is_circled_by_closed_paths, separatrices
from reportgen.analysis.dynamics.setup import UnsuitableError
from reportgen.analysis.steady_state.stability import Stability
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts import captions, curves
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.dynamics.frames import arrows, heads_along, span_around, trace_of, visible
from reportgen.report.document.chart import DASHED, GREY, INK, PALETTE, RED, Chart, Frame, Mark, Trace
from reportgen.report.dynamics import Case
from reportgen.report.study import ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

MOST_PATHS, MOST_SADDLES = 16, 6
MOST_FRAMED, FRAMED_WITHIN = (
    5,
    12,
)  # The nearest steady states, within so many times the paths' size, are kept in sight.
MARGIN = 0.1
COLUMNS, ROWS = 18, 12  # Of the field.

# As shares of the frame's height.
ARROW, ARROW_HEAD = 0.048, 0.015
PATH_HEAD, BETWEEN_HEADS = 0.03, 0.7
MOST_HEADS = 3

PATHS, FIELD, NULLCLINES = PALETTE[0], "#AEB5BF", (PALETTE[4], PALETTE[2])
COLOURS = {Stability.STABLE: INK, Stability.UNSTABLE: RED, Stability.NEUTRAL: GREY}

_KINDS = {
    (Shape.NODE, Stability.STABLE): (Mark.CIRCLE, Text("Stable node")),
    (Shape.NODE, Stability.UNSTABLE): (Mark.CIRCLE, Text("Unstable node")),
    (Shape.SPIRAL, Stability.STABLE): (Mark.DIAMOND, Text("Stable spiral")),
    (Shape.SPIRAL, Stability.UNSTABLE): (Mark.DIAMOND, Text("Unstable spiral")),
    (Shape.SADDLE, Stability.UNSTABLE): (Mark.SQUARE, Text("Saddle")),
    (Shape.CENTRE, Stability.NEUTRAL): (Mark.CIRCLE, Text("Centre")),
    (Shape.BORDERLINE, Stability.UNSTABLE): (Mark.TRIANGLE, Text("Unstable equilibrium")),
    (Shape.BORDERLINE, Stability.NEUTRAL): (Mark.TRIANGLE, Text("Borderline equilibrium")),
}


def portrait_chart(study: ReportedStudy, request: ChartRequest, case: Case) -> Chart:
    assert request.against
    names, indices = (request.against, request.names[0]), spaced(list(case.indices), MOST_PATHS)
    runs = [study.runs[index] for index in indices]
    paths = [curves.smooth(study.solved.trajectory(index), names)[1:] for index in indices]
    sizes = np.array([max(np.nanmax(np.abs(run.table[state])) for run in runs) for state in case.setup.model.states])
    try:
        plane = Plane(case.setup, *names, sizes)
    except UnsuitableError as error:
        marks = _projected_equilibria(study, case, names)
        frame = _frame(
            request, case, paths, [np.array(place) for mark in marks for place in zip(mark.x, mark.y, strict=True)]
        )
        behind, remarks = [], [Text("No directions or nullclines are drawn: {reason}.", reason=error.reason)]
        marks = [_in_sight(mark, frame) for mark in marks]
    else:
        frame = _frame(request, case, paths, [each.place for each in plane.steady_points()[0]])
        wider = Frame(*((2 * low - high, 2 * high - low) for low, high in frame))
        frame = _frame(request, case, paths, [each.place for each in plane.steady_points(wider)[0]])
        points, continuum = plane.steady_points(frame)
        behind = [*_field(study, plane, names, frame), *_separatrices(study, plane, points, frame)]
        marks, remarks = list(_equilibria(study, plane, points, frame)), list(_remarks(plane, points, continuum))
    traces = tuple(each for each in (*behind, *_paths(study, paths, frame), *marks) if np.isfinite(each.x).any())
    x, y = (axis_of(study.words(runs[0]), [name]) for name in names)
    caption = study.sentences(*remarks, captions.on_runs(len(indices), len(case.indices)))
    return Chart("", x, y, traces or (trace_of(Mark.STROKE, paths[0]),), caption, frame=frame)


def _frame(request: ChartRequest, case: Case, paths: list[Array], steady: list[Array]) -> Frame:
    places = np.hstack(paths)
    sizes = np.nanmax(np.abs(places), axis=1)
    sizes = np.where(sizes > 0, sizes, sizes.max() or np.inf)
    middle = (np.nanmin(places, axis=1) + np.nanmax(places, axis=1)) / 2

    def distance(place: Array) -> float:
        return float((np.abs(place - middle) / sizes).max())

    near = [place for place in sorted(steady, key=distance)[:MOST_FRAMED] if distance(place) <= FRAMED_WITHIN]
    across, up = np.column_stack([places, *near])
    model, values = case.setup.model, case.setup.values()
    x_bounds, y_bounds = (bounds_of(model, name, values) for name in (request.against or "", request.names[0]))
    return Frame(
        request.x_range or span_around(across, MARGIN, (float(x_bounds[0]), float(x_bounds[1]))),
        request.y_range or span_around(up, MARGIN, (float(y_bounds[0]), float(y_bounds[1]))),
    )


def _field(study: ReportedStudy, plane: Plane, names: Sequence[str], frame: Frame) -> Iterator[Trace]:
    places = grid_in(frame, COLUMNS, ROWS)
    places = places[:, plane.are_allowed(places, frame)]
    yield trace_of(Mark.HAIRLINE, arrows(places, plane.rates_at(places), frame, ARROW, ARROW_HEAD), colour=FIELD)
    for axis, name in enumerate(names):
        label = study.say(Text("Nullcline of {name}", name=name))
        yield trace_of(Mark.STROKE, visible(plane.nullcline(axis, frame), frame), label, NULLCLINES[axis])


def _separatrices(study: ReportedStudy, plane: Plane, points: list[SteadyPoint], frame: Frame) -> Iterator[Trace]:
    saddles = [each for each in points if each.shape is Shape.SADDLE][:MOST_SADDLES]
    found = [each for saddle in saddles for each in separatrices(plane, saddle, points, frame)]
    for leads_in, label, colour in ((True, Text("Into a saddle"), INK), (False, Text("Out of a saddle"), PALETTE[3])):
        lines = [visible(line, frame) for way, line in found if way == leads_in]
        heads = [heads_along(line, frame, PATH_HEAD, BETWEEN_HEADS, 1) for line in lines]
        yield trace_of(Mark.STROKE, joined_lines(lines), study.say(label), colour, DASHED)
        yield trace_of(Mark.STROKE, joined_lines(heads), colour=colour)


def _paths(study: ReportedStudy, paths: list[Array], frame: Frame) -> Iterator[Trace]:
    lines = [visible(path, frame) for path in paths]
    heads = [heads_along(line, frame, PATH_HEAD, BETWEEN_HEADS, MOST_HEADS) for line in lines]
    label = Text("Paths, each from a dot") if len(paths) > 1 else Text("Path, from the dot")
    yield trace_of(Mark.BOLD_STROKE, joined_lines(lines), study.say(label), PATHS)
    yield trace_of(Mark.BOLD_STROKE, joined_lines(heads), colour=PATHS)
    yield _in_sight(trace_of(Mark.DOT, np.transpose([path[:, 0] for path in paths]), colour=PATHS), frame)


def _in_sight(marks: Trace, frame: Frame) -> Trace:
    is_in = are_in(np.array([marks.x, marks.y]), frame)
    return replace(marks, x=marks.x[is_in], y=marks.y[is_in])


def _equilibria(study: ReportedStudy, plane: Plane, points: list[SteadyPoint], frame: Frame) -> Iterator[Trace]:
    places: dict[tuple[Shape, Stability], list[Array]] = {}
    for point in points:
        is_in_doubt = point.shape is Shape.CENTRE and not is_circled_by_closed_paths(plane, point, frame)
        places.setdefault((Shape.BORDERLINE if is_in_doubt else point.shape, point.stability), []).append(point.place)
    for kind, (mark, label) in _KINDS.items():
        if kind in places:
            yield trace_of(mark, np.transpose(places[kind]), study.say(label), COLOURS[kind[1]])


def _projected_equilibria(study: ReportedStudy, case: Case, names: Sequence[str]) -> list[Trace]:
    """Those of the whole model, by their stability alone."""
    labels = {
        Stability.STABLE: Text("Stable equilibrium"),
        Stability.UNSTABLE: Text("Unstable equilibrium"),
        Stability.NEUTRAL: Text("Neutral equilibrium"),
    }
    traces = []
    for stability, label in labels.items():
        if found := [each.state for each in study.equilibria(case.indices[0]) if each.stability is stability]:
            states = np.array([[each.get(state, np.nan) for each in found] for state in case.setup.model.states])
            x, y = (case.setup.series(name, states) for name in names)
            traces.append(Trace(Mark.CIRCLE, x, y, study.say(label), COLOURS[stability]))
    return traces


def _remarks(plane: Plane, points: list[SteadyPoint], continuum: Array) -> Iterator[Text]:
    yield Text("Grey arrows give the direction of change. On a state's nullcline, that state neither rises nor falls.")
    if continuum.size:
        yield Text("Where the two nullclines run together, every point is a steady state.")
    if plane.has_jumps:
        yield Text("The rates jump, and a point at which a jump holds the run still is not marked.")
    if (count := sum(each.shape is Shape.SADDLE for each in points)) > MOST_SADDLES:
        yield Text("Separatrices are drawn for {shown} of {count} saddles.", shown=MOST_SADDLES, count=count)
