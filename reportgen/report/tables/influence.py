"""The table of which uncertain inputs matter to each result, for a sheet."""

from __future__ import annotations

from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.report.document.table import BLANK, Table, Value
from reportgen.report.members import members_last
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

CORRELATION_DECIMALS = 2  # A few hundred samples can vouch for no more.


def influence_table(study: ReportedStudy) -> Table | None:
    runs = [run for run in study.runs if run.influence]
    if not runs:
        return None
    sources = list(dict.fromkeys(name for run in runs for name in run.model.requests(DISTRIBUTIONS)))
    rows = []
    for run in runs:
        prefix = f"{study.run_name(run)}: " if len(runs) > 1 else ""
        for name in members_last(run.model, run.influence):
            cells = (_cell(run.influence[name].get(source)) for source in sources)
            rows.append((Value(prefix + study.words(run).label(name)), *cells))
    header = (study.say(Text("Result")), *(study.words_for(name).label(name) for name in sources))
    note = Text(
        "Partial rank correlation of each result with each uncertain input: 1 or −1 is the strongest, 0 is none."
    )
    return Table(study.say(Text("Which inputs matter")), header, tuple(rows), note=study.say(note))


def _cell(correlation: float | None) -> Value:
    return BLANK if correlation is None else Value(number=round(correlation, CORRELATION_DECIMALS))
