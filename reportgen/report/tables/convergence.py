"""The table of error against step."""

from __future__ import annotations

from reportgen.language import Language
from reportgen.report.convergence import Ladder, Rung, ladders
from reportgen.report.document.table import BLANK, Table, Value
from reportgen.report.formatter import BRIEF_DIGITS
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_ROWS = 60


def convergence_table(study: ReportedStudy) -> Table | None:
    say = study.say
    rungs = [(ladder, rung) for ladder in ladders(study) for rung in ladder.rungs]
    if not rungs:
        return None
    notes = [
        Text(
            "The error is the greatest distance of any state from its 'auto' solution, as a share of that "
            "state's range."
        )
    ]
    if any(rung.order is not None for _, rung in rungs):
        notes.append(Text("The order compares each step with the one above it."))
    if len(rungs) > MOST_ROWS:
        notes.append(Text("The first {shown} of {count} rows are shown.", shown=MOST_ROWS, count=len(rungs)))
    header = (Text("Run"), Text("Step, dt"), Text("Greatest error"), Text("Observed order"))
    rows = tuple(_row(ladder, rung, say) for ladder, rung in rungs[:MOST_ROWS])
    return Table(say(Text("Error against step")), tuple(map(say, header)), rows, note=study.sentences(*notes))


def _row(ladder: Ladder, rung: Rung, say: Language) -> tuple[Value, ...]:
    step = Value(say.number(rung.step), rung.step)
    error = Value(say.number(rung.error, BRIEF_DIGITS), rung.error)
    order = BLANK if rung.order is None else Value(say.number(rung.order, BRIEF_DIGITS), rung.order)
    return Value(ladder.name), step, error, order
