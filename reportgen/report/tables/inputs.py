"""The table of inputs as they were understood: once for the first scenario, and again where another differs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from reportgen.formula.names import End
from reportgen.formula.to_text import as_maths
from reportgen.language import DIGITS
from reportgen.model.keys import Key, KeyKind
from reportgen.model.methods import Step
from reportgen.model.settings import NUMERIC_SETTINGS, PROSE_SETTINGS
from reportgen.reading.numbers import is_number
from reportgen.report.document.sections import Fact
from reportgen.report.document.table import BLANK, DASH, Table, Value
from reportgen.report.formatter import with_aside
from reportgen.report.members import as_heading, family_label, kind_in_words
from reportgen.report.quantities import is_equation
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.events import trigger_in_words
from reportgen.report.tables.grouped_inputs import GroupedInputs
from reportgen.report.tables.settings import OF_THE_QUESTION, OF_THE_WORKING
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
    names = [name for name in names if not _is_setting(entries[name], OF_THE_WORKING)]
    if not names:
        return None
    names.sort(key=lambda name: entries[name].key.kind is KeyKind.SETTING)
    rows = tuple(_row(study, scenarios, entries[name].key, name) for name in names)

    note = None
    if len(scenarios) < len(study.plan.scenarios):
        note = Text("Only the first {count} scenarios are shown here. The workbook has them all.", count=len(scenarios))
    header = tuple(map(say, (Text("Input"), Text("As understood"), Text("Name in formulas"))))
    return Table(say(Text("Inputs")), header, rows, labels=len(header), note=study.sentences(note))


def settings_of_the_working(study: ReportedStudy) -> list[Fact]:
    """Those that the account of the method does not give, or gives without saying which scenario has which."""
    scenarios, facts = study.plan.scenarios[:MOST_SCENARIOS], []
    for name, label in OF_THE_WORKING.items():
        given = (scenario.entries[name] for scenario in scenarios if name in scenario.entries)
        if not any(_is_given(entry) and _is_setting(entry, OF_THE_WORKING) for entry in given):
            continue
        value = _as_understood(study, scenarios, name)
        if value.detail or not _is_told_elsewhere(study, name):
            facts.append(Fact(study.say(label), " · ".join([value.text, *value.detail.splitlines()])))
    return facts


def _is_told_elsewhere(study: ReportedStudy, setting: str) -> bool:
    if setting == "dt":
        return all(model.method.step is Step.FIXED for model in study.models)
    return setting in ("method", "replicates", "seed", "time_unit")


def _is_setting(entry: Entry, among: Collection[str]) -> bool:
    return entry.key.kind is KeyKind.SETTING and entry.key.identity in among


def _row(study: ReportedStudy, scenarios: Sequence[Scenario], key: Key, name: str) -> tuple[Value, ...]:
    """What it is, its value, and its key unless that is all that it is called."""
    say, value = study.say, _as_understood(study, scenarios, name)
    if key.kind is KeyKind.SETTING and name in OF_THE_QUESTION:
        is_time = name in NUMERIC_SETTINGS and not study.words_for(name).is_date("t")
        unit = study.words_for(name).time_unit if is_time else ""
        return Value(with_aside(say(OF_THE_QUESTION[name]), unit)), value, BLANK
    if key.kind is KeyKind.GROUPS:
        return Value(as_heading(kind_in_words(scenarios[0].variants[0].model, key.name, say))), value, Value(key.name)
    if key.kind is KeyKind.BOUND:
        series = study.words_for(key.name).heading(key.name)
        least, most = Text("{series}, at least", series=series), Text("{series}, at most", series=series)
        return Value(say(least if key.end is End.MIN else most)), value, Value(name)
    typed = f"{trigger_in_words(key.trigger, say)}: {key.name or key.arrow}" if key.trigger else name
    if meaning := _meaning(study, name):
        return Value(meaning), value, Value(typed)
    quantity = study.quantity_of(name)
    return Value(with_aside(typed, study.words_for(quantity).unit_text(quantity))), value, BLANK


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
    first = _in_words(study, scenarios[0], name)
    lines = [first] if first else []
    for scenario in scenarios[1:]:
        text = _in_words(study, scenario, name)
        if text != first:
            lines.append(f"{study.scenario_name(scenario.name)}: {text or DASH}")
    return Value(lines[0], detail="\n".join(lines[1:])) if lines else Value(DASH)


def _in_words(study: ReportedStudy, scenario: Scenario, name: str) -> str:
    """As understood; but a range or a search is spelt out, and the end of a run with dates is a date."""
    say, text, model = study.say, understood(scenario, name, study.say), scenario.variants[0].model
    if not text or " | " in text:
        return text.replace(" | ", "; ")
    words = study.words(study.runs[scenario.variants[0].run_indices[0]])
    if name in ("t_start", "t_end", "burn_in") and words.is_date("t"):
        settings = words.run.settings
        times = {"t_start": settings.start, "t_end": settings.end, "burn_in": settings.burn_in}
        return words.exact_number("t", times[name], DIGITS)
    request = model.quantities[name].request if name in model.quantities else None
    if request is None or words.is_date(name):
        return text
    return say(_request_in_words(request.function, [as_maths(each, say.decimal_mark) for each in request.args]) or text)


def _request_in_words(function: str, args: list[str]) -> Text | None:
    match function, args:
        case "UNIFORM", [low, high]:
            return Text("anywhere from {low} to {high}", low=low, high=high)
        case "TRIANGULAR", [low, likely, high]:
            return Text("{low} to {high}, most likely {likely}", low=low, high=high, likely=likely)
        case "NORMAL", [mean, sd]:
            return Text("about {mean}, with a standard deviation of {sd}", mean=mean, sd=sd)
        case "SEEK", [goal, low, high]:
            return Text("sought between {low} and {high}, so that {goal}", low=low, high=high, goal=goal)
        case "FIT", [guess]:
            return Text("fitted to the data, from a guess of {guess}", guess=guess)
    return None


def _meaning(study: ReportedStudy, row: str) -> str:
    """Its label and unit. Empty if it has no label."""
    name = study.quantity_of(row)
    words = study.words_for(name)
    if not words.has_label(name):
        return ""
    if name != row and name in words.run.model.groups.members:
        label = family_label(words.run.model, name, study.say)
        if words.run.model.state_started_by(name):
            label = study.say(Text("{series} at the start", series=label))
        return with_aside(label, words.unit_text(name))
    return words.heading(name)
