"""The chart that comes with several steps: error against step."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.report.charts import captions
from reportgen.report.charts.selecting import MOST_LINES, colour
from reportgen.report.convergence import Ladder, ladders
from reportgen.report.document.chart import Axis, Chart, Mark, Trace
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

DASHES = (0, 0, 1, 1, 2, 2)  # Lines of one method often overlap, so each pair has a pattern of its own.


def convergence_charts(study: ReportedStudy) -> Iterator[Chart]:
    every = [ladder for ladder in ladders(study) if ladder.rungs[0].step != ladder.rungs[-1].step]
    if not every:
        return
    shown = every[:MOST_LINES]
    on_slopes = Text("The slope of each line is the order of its method.")
    yield Chart(
        title=study.say(Text("Error against step")),
        x=Axis(study.say(Text("Step, dt")), log=True),
        y=Axis(study.say(Text("Greatest error")), log=True),
        traces=tuple(_line(ladder, number) for number, ladder in enumerate(shown)),
        caption=study.sentences(on_slopes, captions.on_lines(len(shown), len(every))),
    )


def _line(ladder: Ladder, number: int) -> Trace:
    steps = np.array([rung.step for rung in ladder.rungs])
    errors = np.array([rung.error for rung in ladder.rungs])
    return Trace(Mark.JOINED_POINTS, steps, errors, ladder.name, colour(number), DASHES[number % len(DASHES)])
