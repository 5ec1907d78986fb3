"""The table of inputs as they were understood: once for the first scenario, and again where another differs."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.model.keys import KeyKind
from reportgen.model.settings import PROSE_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import with_aside
from reportgen.report.members import family_label
from reportgen.report.quantities import is_equation
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.grouped_inputs import GroupedInputs
from reportgen.report.understood import understood
from reportgen.scenario.plan import Scenario
from reportgen.scenario.sources import Entry
from reportgen.text import Text

MOST_SCENARIOS = 12


def input_tables(study: ReportedStudy) -> list[Table]:
    """That of the rows, and then those of the inputs that differ by group."""
    grouped = GroupedInputs(study, study.plan.scenarios[:MOST_SCENARIOS])
    return [table for table in (_of_rows(study, grouped), *grouped.tables()) if table]


def _of_rows(study: ReportedStudy, grouped: GroupedInputs) -> Table | None:
    say, scenarios = study.say, grouped.scenarios
    entries: dict[str, Entry] = {}
    for scenario in scenarios:
        given = {name: entry for name, entry in scenario.entries.items() if _is_given(entry)}
        entries |= {name: entry for name, entry in given.items() if not grouped.stands_in_for(scenario, name)}
    names = [name for name, entry in entries.items() if entry.is_text or not _is_always_an_equation(study, name)]
    if not names:
        return None
    rows = tuple((Value(name), _as_understood(study, scenarios, name), _meaning(study, name)) for name in names)

    note = None
    if len(scenarios) < len(study.plan.scenarios):
        note = Text("Only the first {count} scenarios are shown here. The workbook has them all.", count=len(scenarios))
    header = tuple(map(say, (Text("Input"), Text("As understood"), Text("Meaning"))))
    return Table(say(Text("Inputs")), header, rows, labels=len(header), note=study.sentences(note))


def _is_given(entry: Entry) -> bool:
    """The file's own rows, and the numbers that its model supplies by default."""
    if entry.own:
        return bool(entry.text) and entry.key.identity not in PROSE_SETTINGS
    return entry.key.kind in (KeyKind.NAME, KeyKind.INITIAL) and is_number(entry.text)


def _is_always_an_equation(study: ReportedStudy, row: str) -> bool:
    name = study.quantity_of(row)
    models = (model for model in study.models if name in model.quantities)
    return all(is_equation(model, name) and name not in model.file_series for model in models)


def _as_understood(study: ReportedStudy, scenarios: Sequence[Scenario], name: str) -> Value:
    first = understood(scenarios[0], name, study.say)
    lines = [first] if first else []
    for scenario in scenarios[1:]:
        text = understood(scenario, name, study.say)
        if text != first:
            lines.append(f"{study.scenario_name(scenario.name)}: {text or DASH}")
    return Value(lines[0], detail="\n".join(lines[1:])) if lines else Value(DASH)


def _meaning(study: ReportedStudy, row: str) -> Value:
    name = study.quantity_of(row)
    words = study.words_for(name)
    if name != row and name in words.run.model.groups.members and words.has_label(name):
        return Value(with_aside(family_label(words.run.model, name, study.say), words.unit_text(name)))
    return Value(words.heading(name) if words.has_label(name) else words.unit_text(name))
