"""The bifurcations that a study's diagrams find: as tables, and as data for JSON."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from reportgen.analysis.dynamics.diagram import Bifurcation
from reportgen.analysis.dynamics.setup import UnsuitableError
from reportgen.analysis.dynamics.special_points import Change
from reportgen.errors import abridged
from reportgen.model.charts import ChartRequest
from reportgen.report.charts.selecting import is_selected
from reportgen.report.document.data import BifurcationData, DiagramData, StudyData
from reportgen.report.document.table import BLANK, Table, Value
from reportgen.report.dynamics import Case, cases_of, name_of_change
from reportgen.report.formatter import joined, with_aside
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

DIGITS, STATE_DIGITS = 6, 5
MOST_STATES_IN_WORDS = 12

_MEANINGS = {
    Change.FOLD: Text("Two steady states meet and vanish"),
    Change.CROSSING: Text("Two branches cross"),
    Change.PITCHFORK: Text("One steady state becomes three"),
    Change.HOPF: Text("A cycle is born"),
    Change.DOUBLING: Text("A cycle of twice the period is born"),
    Change.CORNER: Text("Stability changes at a corner of MIN, MAX or ABS"),
}


def _selected(study: ReportedStudy, request: ChartRequest) -> tuple[int, ...]:
    return tuple(index for index, run in enumerate(study.runs) if is_selected(request, run))


def _cases(study: ReportedStudy) -> list[Case]:
    """Rows that draw different series of one diagram share it."""
    found: dict[object, Case] = {}
    for request in study.diagram_rows:
        for case in cases_of(study, request, _selected(study, request)).drawn:
            with suppress(UnsuitableError):  # An orbit diagram's caption says why it has none.
                found.setdefault(id(case.diagram), case)
    return list(found.values())


def _state_of(case: Case, point: Bifurcation) -> dict[str, float]:
    values = zip(case.setup.model.states, point.states.tolist(), strict=True)
    return {state: value for state, value in values if state not in case.setup.still}


def bifurcation_tables(study: ReportedStudy, *, in_columns: bool) -> Iterator[Table]:
    """With a column for each state, as a sheet wants; or with the states in words."""
    cases = _cases(study)
    for case in (each for each in cases if each.diagram.bifurcations):
        run, varied, say = study.runs[case.indices[0]], case.setup.varied or "", study.say
        words, points = study.words(run), case.diagram.bifurcations
        has_periods = any(point.period for point in points)
        header = [say(Text("Bifurcation")), words.heading(varied)]
        header += list(_state_of(case, points[0])) if in_columns else [say(Text("State"))]
        header += [with_aside(say(Text("Period")), words.unit_text("dt"))] if has_periods else []

        rows = []
        for point in points:
            state = _state_of(case, point)
            row = [
                Value(say(name_of_change(point.change, case)), detail=say(_MEANINGS[point.change])),
                Value(words.exact_number(varied, point.value, DIGITS), point.value, words.is_share(varied)),
            ]
            if in_columns:
                row += [words.cell(name, value) for name, value in state.items()]
            else:
                parts = [
                    f"{words.label(name)}\u00a0=\u00a0{words.number(name, value, STATE_DIGITS)}"
                    for name, value in state.items()
                ]
                row.append(Value("; ".join(abridged(parts, MOST_STATES_IN_WORDS))))
            if has_periods:
                row.append(words.cell("dt", point.period) if point.period else BLANK)
            rows.append(tuple(row))

        low, high = (words.exact_number(varied, end, DIGITS) for end in case.span)
        title = say(Text("Bifurcations for {name} from {low} to {high}", name=varied, low=low, high=high))
        whose = case.name or (study.run_name(run) if len(case.indices) == 1 < len(study.runs) else "")
        on_periods = Text("The period is that of the cycle as it is born.") if has_periods else None
        note = study.sentences(on_periods, *case.diagram.doubts)
        yield Table(joined(": ", title, whose), tuple(header), tuple(rows), note=note)


def _diagram_data(study: ReportedStudy) -> Iterator[DiagramData]:
    places = {id(run): place for place, run in enumerate(study.solved.every_run)}  # Failed runs are listed too.
    for case in _cases(study):
        points = tuple(
            BifurcationData(point.change.value, point.value, _state_of(case, point), point.period)
            for point in case.diagram.bifurcations
        )
        notes = tuple(map(study.say, case.diagram.doubts))
        runs = tuple(places[id(study.runs[index])] for index in case.indices)
        yield DiagramData(case.setup.varied or "", case.span, runs, points, notes)


def with_diagrams(study: ReportedStudy, data: StudyData) -> StudyData:
    left_out = (note for row in study.diagram_rows for note in cases_of(study, row, _selected(study, row)).notes)
    return replace(data, diagrams=tuple(_diagram_data(study)), notes=(*data.notes, *map(study.say, left_out)))
