"""Panels that show the same thing share their scales, so that the eye can compare them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from reportgen.language import Language
from reportgen.report.document.chart import Axis, Chart, Stretch, extent_of
from reportgen.report.formatter import joined
from reportgen.text import Text

FLATTENED = 0.08  # Of a shared axis. A panel that would keep to less has more to lose than to gain.


def with_shared_scales(charts: Sequence[Chart], kinds: Sequence[Hashable], say: Language) -> list[Chart]:
    """`kinds` says what each chart draws."""
    panels: dict[Hashable, list[int]] = {}
    for place, (chart, kind) in enumerate(zip(charts, kinds, strict=True)):
        if chart.traces and not (chart.categories or chart.y_range or chart.frame):
            span = extent_of(chart.widths(), chart.x) if chart.x.is_time else None
            panels.setdefault((kind, chart.x, chart.y, span, chart.bar_width), []).append(place)
    shared = list(charts)
    for places in panels.values():
        if len(places) == 1:
            continue
        x, y = charts[places[0]].x, charts[places[0]].y
        x_covers = _common([extent_of(charts[place].widths(), x) for place in places], x)
        y_covers = _common([extent_of(charts[place].heights(), y) for place in places], y)
        remark = "" if x_covers and y_covers else say(Text("Mind the scales, which differ from chart to chart."))
        for place in places:
            caption = joined(" ", charts[place].caption, remark)
            shared[place] = replace(
                charts[place], x_covers=None if x.is_time else x_covers, y_covers=y_covers, caption=caption
            )
    return shared


def _common(extents: Sequence[Stretch], axis: Axis) -> Stretch | None:
    """None if it would flatten one of them. One that is level anyway loses nothing."""

    def length(low: float, high: float) -> float:
        return math.log(high) - math.log(low) if axis.log else high - low

    whole = min(low for low, _ in extents), max(high for _, high in extents)
    return None if any(0 < length(*each) < FLATTENED * length(*whole) for each in extents) else whole
