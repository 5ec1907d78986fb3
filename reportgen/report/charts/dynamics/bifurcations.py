"""The long run against an input: the branches of steady states, or the orbits of a map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from reportgen.analysis.dynamics.cycles import Cycles, cycles_of
from reportgen.analysis.dynamics.diagram import LONGEST_PERIOD
from reportgen.analysis.dynamics.maps import STEPS_KEPT, STEPS_SKIPPED, orbits_of
from reportgen.analysis.dynamics.plane import are_in, joined_lines
from reportgen.analysis.dynamics.setup import UnsuitableError
from reportgen.analysis.dynamics.special_points import Change
from reportgen.analysis.steady_state.stability import Stability
from reportgen.errors import abridged
from reportgen.formula.functions import Array
from reportgen.language import DIGITS
from reportgen.model.charts import ChartRequest
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.dynamics.frames import ROUNDING, span_around, trace_of, visible
from reportgen.report.charts.selecting import colour
from reportgen.report.document.chart import DASHED, INK, PALETTE, RED, SOLID, Chart, Frame, Mark, Trace
from reportgen.report.dynamics import Case, name_of_change
from reportgen.report.formatter import BRIEF_DIGITS, between, joined
from reportgen.report.study import ReportedStudy
from reportgen.solvers.common import Span
from reportgen.text import Text

DOTTED = 2
MOST_VALUES_NAMED = 3  # In one entry of the legend.
EVEN_VALUES, TRIMMED = 200, 0.08  # At so many values of the input, this share of the heights is taken as usual.
BEYOND_THE_USUAL = 0.75  # Of their range: how far a branch is followed on its way to infinity.
BELOW_ZERO = 0.12  # Of the greatest height.
ROWS_OF_DOTS = 600  # Dots of one column that share a row are drawn once.
CYCLES = PALETTE[2]

_LINES = {
    Stability.STABLE: (Text("Stable"), SOLID),
    Stability.UNSTABLE: (Text("Unstable"), DASHED),
    Stability.NEUTRAL: (Text("Neutral"), DOTTED),
}
_SYMBOLS = {
    Change.FOLD: (Mark.CIRCLE, RED),
    Change.CROSSING: (Mark.SQUARE, RED),
    Change.PITCHFORK: (Mark.SQUARE, INK),
    Change.HOPF: (Mark.DIAMOND, RED),
    Change.DOUBLING: (Mark.TRIANGLE, RED),
    Change.CORNER: (Mark.TRIANGLE, INK),
}


def bifurcation_chart(study: ReportedStudy, request: ChartRequest, case: Case) -> Chart:
    pieces, cycles = case.diagram.pieces, cycles_of(case.setup, case.span)
    lines = {
        name: [np.array([each.values, case.setup.series(name, each.states, each.values)]) for each in pieces]
        for name in request.names
    }
    swings = {name: _extremes(case, name, cycles) for name in request.names}
    points = _special_points(case, request.names)
    every = [line for each in lines.values() for line in each]
    are_stable = [piece.stability is Stability.STABLE for piece in pieces] * len(lines)
    in_sight = np.hstack([*swings.values(), *points.values()])[1]
    frame = Frame(case.span, request.y_range or span_around(_heights_to_show(every, are_stable, in_sight, case.span)))
    is_hidden = not all(are_in(line, frame, ROUNDING).any() for line in every)

    words, say, traces = study.words(study.runs[case.indices[0]]), study.say, []
    for number, name in enumerate(request.names):
        whose = words.label(name) if len(request.names) > 1 else ""
        of_cycles = colour(number) if whose else CYCLES
        for stability, (kind, dash) in _LINES.items():
            alike = [
                line
                for line, each in zip(lines[name], pieces, strict=True)
                if each.stability is stability and not each.is_orbit
            ]
            mark = Mark.BOLD_STROKE if stability is Stability.STABLE else Mark.STROKE
            traces.append(
                trace_of(
                    mark, visible(joined_lines(alike), frame), joined(": ", whose, say(kind)), colour(number), dash
                )
            )
        orbits = [line for line, each in zip(lines[name], pieces, strict=True) if each.is_orbit]
        label = joined(": ", whose, say(Text("Stable cycle")))
        traces.append(trace_of(Mark.STROKE, visible(joined_lines(orbits), frame), label, of_cycles))
        label = joined(": ", whose, say(Text("Top and bottom of a stable cycle")))
        traces.append(trace_of(Mark.DOT, swings[name][:, are_in(swings[name], frame)], label, of_cycles))
    traces += _marks(study, case, points, frame)
    on_hidden = Text("Some branches lie outside the chart.") if is_hidden else None
    caption = study.sentences(*_remarks(study, case, cycles), on_hidden, *case.diagram.doubts)
    return _chart(study, request, case, traces, caption, frame)


def orbit_chart(study: ReportedStudy, request: ChartRequest, case: Case) -> Chart:
    [name], orbits = request.names, orbits_of(case.setup, case.span)
    values = np.tile(orbits.values, STEPS_KEPT)
    heights = case.setup.series(name, orbits.states.reshape(len(orbits.states), -1), values)
    frame = Frame(case.span, request.y_range or span_around(heights))
    dots = np.array([values, heights])
    dots = dots[:, are_in(dots, frame)]
    rows = np.rint((dots[1] - frame.y[0]) / (frame.y[1] - frame.y[0]) * ROWS_OF_DOTS)
    dots = dots[:, np.unique(np.array([dots[0], rows]), axis=1, return_index=True)[1]]

    traces = [trace_of(Mark.SPECK, dots, study.say(Text("Where the run ends up")), PALETTE[0])]
    remarks = [
        Text(
            "For each value, {kept} steps are drawn after the first {skipped}. One dot is a steady state, a few are a "
            "cycle, and a band never repeats, or only after long.",
            kept=STEPS_KEPT,
            skipped=STEPS_SKIPPED,
        )
    ]
    if orbits.blows_up.any():
        remarks.append(Text("Where there are no dots, the run blows up."))
    try:
        traces += _marks(study, case, _special_points(case, [name]), frame)
    except UnsuitableError as error:
        remarks.append(Text("No bifurcations are marked: {reason}.", reason=error.reason))
    return _chart(study, request, case, traces, study.sentences(*remarks), frame)


def _chart(
    study: ReportedStudy, request: ChartRequest, case: Case, traces: list[Trace], caption: str, frame: Frame
) -> Chart:
    words = study.words(study.runs[case.indices[0]])
    x, y = axis_of(words, [request.against or ""]), axis_of(words, request.names)
    return Chart("", x, y, tuple(each for each in traces if each.x.size), caption, frame=frame)


def _extremes(case: Case, name: str, cycles: Cycles) -> Array:
    """(2, points): the lowest and the highest of each cycle."""
    places = []
    for cycle in cycles.found:
        heights = case.setup.series(name, cycle.states, np.array(cycle.value))
        places += [(cycle.value, heights.min()), (cycle.value, heights.max())]
    return np.reshape(places, (-1, 2)).T


def _special_points(case: Case, names: Sequence[str]) -> dict[Change, Array]:
    places: dict[Change, list[tuple[float, float]]] = {}
    for each in case.diagram.bifurcations:
        for name in names:
            [height] = case.setup.series(name, each.states[:, None], np.array(each.value))
            places.setdefault(each.change, []).append((each.value, height))
    return {change: np.transpose(alike) for change, alike in places.items()}


def _marks(study: ReportedStudy, case: Case, points: dict[Change, Array], frame: Frame) -> Iterator[Trace]:
    words, varied = study.words(study.runs[case.indices[0]]), case.setup.varied or ""
    for change, every in points.items():
        places, (mark, tint) = every[:, are_in(every, frame)], _SYMBOLS[change]
        values = dict.fromkeys(words.exact_number(varied, value, DIGITS) for value in places[0].tolist())
        named = "; ".join(abridged(list(values), MOST_VALUES_NAMED))
        yield trace_of(mark, places, f"{study.say(name_of_change(change, case))}: {varied} = {named}", tint)


def _heights_to_show(lines: list[Array], are_stable: list[bool], in_sight: Array, span: Span) -> Array:
    """All of them, but for a branch on its way to infinity."""
    even, usual = np.linspace(*span, EVEN_VALUES), []
    for values, heights in lines:
        order = values.argsort()
        usual.append(np.interp(even[(even >= values.min()) & (even <= values.max())], values[order], heights[order]))
    every, sampled = _finite(np.hstack(lines)[1]), _finite(np.concatenate(usual))
    core = _finite(np.append(in_sight, np.quantile(sampled, [TRIMMED, 1 - TRIMMED]) if sampled.size else every))
    if not core.size:
        return np.zeros(1)
    reach = BEYOND_THE_USUAL * np.ptp(core) or np.inf
    shown = np.append(core, every.clip(core.min() - reach, core.max() + reach))

    # In a model of amounts, an unstable branch that plunges below 0 would take half of the chart.
    stable = _finite(np.concatenate([in_sight, *(line[1] for line in compress(lines, are_stable))]))
    are_amounts = any(are_stable) and stable.size and stable.max() > 0 and stable.min() >= -ROUNDING * stable.max()
    return shown.clip(-BELOW_ZERO * shown.max()) if are_amounts and every.min() < shown.min() else shown


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _remarks(study: ReportedStudy, case: Case, cycles: Cycles) -> Iterator[Text]:
    changes, varied = {each.change for each in case.diagram.bifurcations}, case.setup.varied or ""
    yield Text("Lines are steady states. Runs are drawn to the stable ones, and pushed away from the unstable.")
    if not changes:
        yield Text("No bifurcation is found in this range.")
    if cycles.unsettled:
        words = study.words(study.runs[case.indices[0]])
        low, high = (words.exact_number(varied, pick(cycles.unsettled), BRIEF_DIGITS) for pick in (min, max))
        yield Text(
            "At some values of {name} ({values}) runs swing but no simple cycle is found, as in chaos, and "
            "their range is not drawn.",
            name=varied,
            values=between(study.say, low, high),
        )
    if case.setup.step and changes & {Change.DOUBLING, Change.HOPF}:
        yield Text(
            "Only stable cycles born by doubling are drawn, up to {count} steps long. An orbit diagram shows more.",
            count=LONGEST_PERIOD,
        )
    elif Change.HOPF in changes:
        yield Text("Unstable cycles are not drawn.")
