"""Marks, shading and curves, laid over a chart that has its own lines already."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.formula.tree import TIME, Node, call, substitute
from reportgen.formula.typeset.boxes import as_plain
from reportgen.model.charts import ChartRequest, Overlay, OverlayKind
from reportgen.report.charts.overlay_values import (
    curve_in,
    in_terms_of_x,
    name_in,
    stretches_while,
    value_in,
    with_dates_as_times,
)
from reportgen.report.charts.selecting import MOST_LINES, differing_keys
from reportgen.report.charts.unasked import MOST_UNASKED, unasked_overlays
from reportgen.report.document.chart import (
    ALONG_X,
    DASHED,
    INK,
    SLATE,
    Chart,
    Formulas,
    Mark,
    Shading,
    Stretch,
    Threshold,
    Trace,
    extent_of,
)
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, between, with_aside
from reportgen.report.nouns import agreeing
from reportgen.report.prose.notation import Notation
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.study import ReportedStudy, symbol_of
from reportgen.text import Text

MOST_VARIANTS = 4  # Of a mark or a curve that differs from run to run. More would be a fence.
CURVE_POINTS = 201
CURVE_REACH = 0.1  # Of the chart's height. A curve is cut off so far beyond the points that it is compared with.
STRIP_HEIGHT, STRIP_PITCH = 0.022, 0.032  # Shares of the chart's height.
SAME_TO_DIGITS = 6
A_PIXEL = 1 / 300  # Of an axis.

Found = TypeVar("Found")


def with_overlays(study: ReportedStudy, request: ChartRequest, indices: Sequence[int], chart: Chart) -> Chart:
    """`indices` are those of the runs that were selected. Where lines say whose they are, only those count."""
    if chart.categories:
        left_out = Text("Marks and curves are not drawn over bars.") if request.overlays else None
        return replace(chart, caption=study.sentences(chart.caption, left_out))
    drawn = list(dict.fromkeys(trace.run_index for trace in chart.traces if trace.run_index is not None))
    unasked = unasked_overlays(study, request, drawn, chart) if chart.x.is_time and request.marks_unasked else {}
    if not (request.overlays or unasked):
        return chart
    layer = _Layer(study, request, drawn or list(chart.run_indices or indices), chart)
    for overlay in request.overlays:
        if not layer.add(overlay, layer.indices):
            layer.remarks.append(layer.on_left_out(overlay))
    as_asked = layer.chart()
    for overlay, having in unasked.items():
        layer.add(overlay, having)
    is_a_fence = len(layer.thresholds) - len(as_asked.thresholds) > MOST_UNASKED  # Each run may have its own times.
    return as_asked if is_a_fence else layer.chart()


class _Layer:
    def __init__(self, study: ReportedStudy, request: ChartRequest, indices: list[int], chart: Chart) -> None:
        self.study, self.request, self.indices, self.under = study, request, indices, chart
        self.span = extent_of(chart.widths(), chart.x)
        self.thresholds: list[Threshold] = []
        self.shadings: list[Shading] = []
        self.curves: list[Trace] = []
        self.remarks: list[Text] = []

    def chart(self) -> Chart:
        under = self.under
        return replace(
            under,
            traces=(*under.traces, *self.curves),
            thresholds=(*under.thresholds, *self.thresholds),
            shadings=(*under.shadings, *self.shadings),
            caption=self.study.sentences(under.caption, *dict.fromkeys(map(self.study.say, self.remarks))),
        )

    def add(self, overlay: Overlay, indices: Sequence[int]) -> bool:
        """Whether it could be drawn."""
        match overlay.kind:
            case OverlayKind.MARK:
                return self._add_marks(overlay, indices)
            case OverlayKind.CURVE:
                return self._add_curves(overlay, indices)
        return self._add_shading(overlay, indices)

    def on_left_out(self, overlay: Overlay) -> Text:
        return Text(
            "Not drawn: {what}. It has no value within this chart, or too many.",
            what=self._label(overlay, self.study.runs[self.indices[0]]),
        )

    def _add_marks(self, overlay: Overlay, indices: Sequence[int]) -> bool:
        axis = self.under.x if overlay.is_on_x else self.under.y
        low, high = self.span if axis.is_time else (-math.inf, math.inf)
        values = {index: value_in(self.study.runs[index], *self._trees(overlay, index)) for index in indices}
        values = {index: at for index, at in values.items() if low <= at <= high and (at > 0 or not axis.log)}
        variants = self._runs_by_pixel(overlay, values)
        if len(variants) > MOST_VARIANTS:
            return False
        for having in variants:
            first, run = having[0], self.study.runs[having[0]]
            at, colour = values[first], self._colour(having)
            label = self._label_among(overlay, having, len(variants)) if colour == SLATE else self._label(overlay, run)
            value = self._value_beside_label(overlay, run, [values[index] for index in having])
            formulas = Formulas(first, self._trees(overlay, first), _is_given(overlay))
            if not any(each.is_on_x == overlay.is_on_x and math.isclose(each.at, at) for each in self.thresholds):
                self.thresholds.append(Threshold(overlay.is_on_x, at, label, value, colour, formulas))
            self._remark_on_means(overlay, run)
        return bool(variants)

    def _runs_by_pixel(self, overlay: Overlay, values: Mapping[int, float]) -> list[list[int]]:
        """The indices of the runs whose marks could not be seen apart."""
        under = self.under
        axis, covered = (under.x, under.widths()) if overlay.is_on_x else (under.y, under.heights())
        scale = math.log if axis.log else float
        low, high = map(scale, extent_of(np.append(covered, list(values.values())), axis))
        groups: dict[float, list[int]] = {}
        for index, value in values.items():
            at = scale(value)
            near = next((other for other in groups if abs(other - at) <= A_PIXEL * (high - low)), at)
            groups.setdefault(near, []).append(index)
        return list(groups.values())

    def _value_beside_label(self, overlay: Overlay, run: Outcome, values: Sequence[float]) -> str:
        """Empty where the label says it already."""
        [tree] = overlay.formulas
        if not overlay.label and not tree.names:
            return ""
        low, high = (self._in_words(overlay, run, value) for value in (min(values), max(values)))
        value = between(self.study.say, low, high)
        is_labelled_in_words = bool(overlay.label or name_in(tree))
        return "" if is_labelled_in_words and _mentions(self._label(overlay, run), value) else value

    def _add_shading(self, overlay: Overlay, indices: Sequence[int]) -> bool:
        """Where runs differ, shading would overlap, and each has a strip along the foot instead."""
        found = {index: self._stretches(overlay, index) for index in indices}
        stretches = {index: each for index, each in found.items() if each is not None}
        variants = _runs_by(
            {index: tuple(f"{end:.{SAME_TO_DIGITS}g}" for end in np.ravel(each)) for index, each in stretches.items()}
        )
        if not variants or len(variants) > (MOST_LINES if overlay.is_on_x else 1):
            return False
        first = variants[0][0]
        label = self._label(overlay, self.study.runs[first])
        self._remark_on_means(overlay, self.study.runs[first])
        if len(variants) == 1:
            label = self._label_among(overlay, variants[0], 1) if len(stretches) < len(self.indices) else label
            self.shadings.append(Shading(overlay.is_on_x, stretches[first], label, self._test(overlay, first)))
            return bool(stretches[first]) or overlay.kind is OverlayKind.WHILE
        stretches = {index: each for index, each in stretches.items() if each}
        colours = [self._colour([index]) for index in stretches]
        if SLATE in colours or any(each.strip for each in self.shadings):
            return False  # Nothing would tell whose a strip is.
        for row, (index, colour) in enumerate(zip(stretches, colours, strict=True)):
            foot = (len(stretches) - row - 1) * STRIP_PITCH + STRIP_PITCH - STRIP_HEIGHT
            strip = (foot, foot + STRIP_HEIGHT)
            self.shadings.append(Shading(True, stretches[index], "", self._test(overlay, index), colour, strip))
        self.remarks.append(Text("Strips along the foot, in the colour of each line: {what}.", what=label))
        return True

    def _stretches(self, overlay: Overlay, index: int) -> tuple[Stretch, ...] | None:
        trees = self._trees(overlay, index)
        if overlay.kind is OverlayKind.WHILE:
            found = stretches_while(self.study, index, *trees)
        else:
            low, high = (value_in(self.study.runs[index], tree) for tree in trees)
            found = ((low, high),) if low < high else None
        if found is None or not overlay.is_on_x:
            return found
        first, last = self.span
        return tuple((max(low, first), min(high, last)) for low, high in found if low < last and high > first)

    def _test(self, overlay: Overlay, index: int) -> Formulas:
        trees = self._trees(overlay, index)
        if overlay.kind is OverlayKind.WHILE:
            return Formulas(index, (substitute(trees[0], {TIME.name: ALONG_X}),))
        if overlay.is_on_x:
            return Formulas(
                index, (call("AND", call(">=", ALONG_X, trees[0]), call("<=", ALONG_X, trees[1])),), _is_given(overlay)
            )
        return Formulas(index, trees, _is_given(overlay))

    def _add_curves(self, overlay: Overlay, indices: Sequence[int]) -> bool:
        """One for all the runs that agree on the constants in it."""
        runs, x = self.study.runs, self.request.names_on_axes[0][0]
        trees = {index: in_terms_of_x(runs[index], self._trees(overlay, index)[0], x) for index in indices}
        variants = _runs_by(
            {
                index: (tree, *(repr(runs[index].values.get(name)) for name in sorted(tree.names)))
                for index, tree in trees.items()
            }
        )
        if len(variants) > MOST_VARIANTS:
            return False
        along = (np.geomspace if self.under.x.log else np.linspace)(*self.span, CURVE_POINTS)
        count = len(self.curves)
        for having in variants:
            first = having[0]
            heights = self._in_view(curve_in(runs[first], trees[first], along))
            formulas = Formulas(first, (trees[first],)) if self.under.x.is_time else None
            label, dash = self._label_among(overlay, having, len(variants)), DASHED + len(self.curves)
            if np.isfinite(heights).any():
                self.curves.append(Trace(Mark.CURVE, along, heights, label, INK, dash, formulas=formulas))
                self._remark_on_means(overlay, runs[first])
        return len(self.curves) > count

    def _in_view(self, heights: Array) -> Array:
        """A density becomes the share that a bar holds. Against an input, a curve must not flatten the points."""
        under = self.under
        if under.bar_width:
            return heights * under.bar_width
        if under.x.is_time or under.y.log:
            return heights
        low, high = extent_of(under.heights(), under.y)
        reach = CURVE_REACH * (high - low)
        floor = max(0, low - reach) if low >= 0 else low - reach
        return np.where((heights >= floor) & (heights <= high + reach), heights, np.nan)

    def _trees(self, overlay: Overlay, index: int) -> tuple[Node, ...]:
        return tuple(with_dates_as_times(self.study.runs[index], tree) for tree in overlay.formulas)

    def _colour(self, having: Sequence[int]) -> str:
        """That of the one run that has it, if its lines have a colour of their own."""
        own = {trace.colour for trace in self.under.traces if trace.run_index in having}
        others = {trace.colour for trace in self.under.traces if trace.run_index not in (None, *having)}
        return own.pop() if len(own) == 1 and others and own.isdisjoint(others) else SLATE

    def _label_among(self, overlay: Overlay, having: Sequence[int], variants: int) -> str:
        """With the runs that have it, unless all do."""
        study = self.study
        label = self._label(overlay, study.runs[having[0]])
        if len(having) == len(self.indices) or (variants == 1 and len(having) > 1) or not label:
            return label
        within = differing_keys([study.runs[index] for index in having])
        keys = [key for key in differing_keys([study.runs[index] for index in self.indices]) if key not in within]
        return with_aside(label, study.run_name(study.runs[having[0]], keys))

    def _label(self, overlay: Overlay, run: Outcome) -> str:
        say, words = self.study.say, self.study.words(run)
        if overlay.label:
            return say(overlay.label)
        curves = [each for each in self.request.overlays if each.kind is OverlayKind.CURVE]
        if self.under.bar_width and curves == [overlay] and not name_in(overlay.formulas[0]):
            return say(Text("Density"))

        def spelt(tree: Node) -> str:
            if name := name_in(tree):
                return words.label(name)
            value = value_in(run, with_dates_as_times(run, tree))
            is_a_date = "DATE" in tree.functions and overlay.kind is not OverlayKind.WHILE and math.isfinite(value)
            if is_a_date:
                return self._in_words(overlay, run, value)
            return as_plain(Notation(run.model, say).plain.row(tree))

        first, *others = map(spelt, overlay.formulas)
        if others:
            return say(Text("{low} to {high}", low=first, high=others[0]))
        [tree] = overlay.formulas
        needs_its_axis = overlay.kind is OverlayKind.MARK and not tree.names and "DATE" not in tree.functions
        if needs_its_axis and overlay.axis not in ("x", "y"):
            return f"{symbol_of(run, overlay.axis)} = {first}"
        return first

    def _in_words(self, overlay: Overlay, run: Outcome, value: float) -> str:
        say, words = self.study.say, self.study.words(run)
        axis = self.under.x if overlay.is_on_x else self.under.y
        if axis.dates and (moment := axis.dates.moment_of(value)):
            return say.date(moment, "d MMM")
        if axis.is_time:
            return _time_in_words(words, value) if axis.scale == 1 else ""
        return say.percent(value, BRIEF_DIGITS) if axis.is_share else say.number(value)

    def _remark_on_means(self, overlay: Overlay, run: Outcome) -> None:
        read = run.model.reach(name for tree in overlay.formulas for name in tree.names)
        if has_many_outcomes(run) and not read.isdisjoint([*run.samples, *run.model.states]):
            self.remarks.append(Text("{what} is drawn from means.", what=self._label(overlay, run)))


def _time_in_words(words: Formatter, time: float) -> str:
    """To follow a label and a colon: "day 6", "48 hours" or "t = 4"."""
    shown = words.number("t", time, BRIEF_DIGITS)
    counted = {
        "day": Text("day {time}", time=shown),
        "week": Text("week {time}", time=shown),
        "month": Text("month {time}", time=shown),
        "year": Text("year {time}", time=shown),
    }
    unit = agreeing(words.time_unit, shown, words.say.code)
    measured = f"{shown} {unit}" if unit else f"t = {shown}"
    return words.say(counted.get(words.run.model.calendar.unit, measured))


def _mentions(label: str, value: str) -> bool:
    """As words of their own: "R = 1" mentions 1, but "R = 1.5" and "1/k" do not."""
    return bool(re.search(rf"(^|[\s(=]){re.escape(value)}[,.:)]?(\s|$)", label, re.IGNORECASE))


def _is_given(overlay: Overlay) -> bool:
    return not overlay.was_solved_for and not any(tree.names for tree in overlay.formulas)


def _runs_by(found: Mapping[int, Found]) -> list[list[int]]:
    """The indices of the runs that agree."""
    groups: dict[Found, list[int]] = {}
    for index, value in found.items():
        groups.setdefault(value, []).append(index)
    return list(groups.values())
