"""The table of inputs as they were understood: once for the first scenario, and again where another differs."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.model.keys import KeyKind
from reportgen.model.settings import PROSE_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.quantities import is_equation
from reportgen.report.study import ReportedStudy
from reportgen.report.understood import understood
from reportgen.scenario.plan import Scenario
from reportgen.scenario.sources import Entry
from reportgen.text import Text

MOST_SCENARIOS = 12


def inputs_table(study: ReportedStudy) -> Table | None:
    say, scenarios = study.say, study.plan.scenarios[:MOST_SCENARIOS]
    entries: dict[str, Entry] = {}
    for scenario in scenarios:
        entries |= {name: entry for name, entry in scenario.entries.items() if _is_given(entry)}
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


def _is_always_an_equation(study: ReportedStudy, name: str) -> bool:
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


def _meaning(study: ReportedStudy, name: str) -> Value:
    words = study.words_for(name)
    return Value(words.heading(name) if words.has_label(name) else words.unit_text(name))
