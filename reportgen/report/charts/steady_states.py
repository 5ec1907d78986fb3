"""The marks of steady states in a phase plane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.analysis.steady_state.stability import Stability
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.document.chart import GREY, INK, Mark, Trace
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

REACH = 0.75  # Of the paths' extent, from their middle. A mark further out would shrink them to make room.

_STYLES = {
    Stability.STABLE: (Mark.STABLE, INK, Text("Stable equilibrium")),
    Stability.UNSTABLE: (Mark.UNSTABLE, INK, Text("Unstable equilibrium")),
    Stability.NEUTRAL: (Mark.STABLE, GREY, Text("Neutral equilibrium")),
}


def steady_state_marks(
    study: ReportedStudy, request: ChartRequest, indices: Sequence[int], y: str, paths: Sequence[Trace]
) -> list[Trace]:
    """Those in or near the part of the plane that `paths` cover."""
    x = request.against
    drawn = np.hstack([[path.x, path.y] for path in paths])
    low, high = np.fmin.reduce(drawn, axis=1), np.fmax.reduce(drawn, axis=1)
    is_log = np.array([request.log_x, request.log_y])

    def is_in_view(point: Array) -> bool:
        is_near = np.abs(point - (low + high) / 2) <= REACH * (high - low)
        return bool(is_near.all() and (point[is_log] > 0).all())

    points: dict[Stability, list[Array]] = {}
    for index in indices:
        for equilibrium in study.equilibria(index):
            if x in equilibrium.state and y in equilibrium.state:
                point = np.array([equilibrium.state[x], equilibrium.state[y]])
                if is_in_view(point):
                    points.setdefault(equilibrium.stability, []).append(point)

    traces = []
    for stability, alike in points.items():
        mark, colour, label = _STYLES[stability]
        across, up = np.transpose(alike)
        traces.append(Trace(mark, across, up, study.say(label), colour))
    return traces
