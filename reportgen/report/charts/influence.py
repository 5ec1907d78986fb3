"""The chart that comes with several uncertain inputs: which of them matter to the lead result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.report.charts.results import MOST_BARS
from reportgen.report.charts.selecting import colour
from reportgen.report.document.chart import Axis, Chart, Mark, Trace
from reportgen.report.study import ReportedStudy
from reportgen.text import Text


def influence_charts(study: ReportedStudy) -> Iterator[Chart]:
    run, lead = study.runs[0], study.lead_result
    if lead is None or len(run.influence.get(lead, {})) < 2:
        return
    influence, words = run.influence[lead], study.words(run)
    shown = sorted(influence, key=lambda source: -abs(influence[source]))[:MOST_BARS]
    lengths = np.array([influence[source] for source in shown])
    caption = [Text("A longer bar is a stronger influence. To the right, more of the input raises the result.")]
    if len(shown) < len(influence):
        caption.append(Text("The strongest {shown} of {count} are drawn.", shown=len(shown), count=len(influence)))
    yield Chart(
        title=study.say(Text("Which inputs matter most: {result}", result=words.label(lead))),
        x=Axis(study.say(Text("Partial rank correlation"))),
        y=Axis(),
        traces=(Trace(Mark.BARS, np.arange(len(shown)), lengths, colour=colour(0)),),
        caption=study.sentences(*caption),
        categories=tuple(map(words.label, shown)),
    )
