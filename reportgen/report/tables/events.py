"""The table of what happened when: each event in turn, or a summary of each where they are many or uncertain."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.language import DIGITS, Language
from reportgen.model.events import Event
from reportgen.model.keys import Trigger
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.members import with_totals
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_LISTED, MOST_LISTED_IN_A_SHEET = 20, 5_000  # In all the runs that are shown.
MOST_RUNS = 8
MOST_STATES_NAMED = 4
CHANCE_DIGITS = 2

Row = tuple[Value, ...]


def events_table(study: ReportedStudy, most_listed: int = MOST_LISTED) -> Table | None:
    having = [index for index, run in enumerate(study.runs) if run.model.events]
    if not having:
        return None
    shown, say = study.telling(having, MOST_RUNS), study.say
    if any(study.runs[index].is_uncertain for index in shown):
        header, rows_of = [Text("Chance that it happens"), Text("Times, on average"), Text("First (median)")], _chances
    elif sum(len(study.solved.trajectory(index).history.times) for index in shown) > most_listed:
        header, rows_of = [Text("Times"), Text("First"), Text("Last")], _counts
    else:
        header, rows_of = [Text("When"), Text("What changed")], _each_in_turn

    is_named = len(study.runs) > 1
    rows = [
        (Value(study.run_name(study.runs[index])), *row) if is_named else row
        for index in shown
        for row in rows_of(study, index)
    ]
    labels = [Text("Run"), Text("Event")] if is_named else [Text("Event")]
    first_run = study.runs[shown[0]]
    unit = "" if first_run.model.calendar.start else study.words(first_run).time_unit
    note = study.sentences(
        Text("Unit of time: {unit}.", unit=unit) if unit else None,
        Text("Events are listed for {shown} of the {count} runs.", shown=len(shown), count=len(having))
        if len(shown) < len(having)
        else None,
    )
    return Table(say(Text("What happened when")), tuple(map(say, [*labels, *header])), tuple(rows), len(labels), note)


def _each_in_turn(study: ReportedStudy, index: int) -> Iterator[Row]:
    run, trajectory = study.runs[index], study.solved.trajectory(index)
    history = trajectory.history
    for turn, (time, number) in enumerate(zip(history.times.tolist(), history.resets.tolist(), strict=True)):
        event = run.model.events[number]
        yield _name(study, event), _time(study, run, time), Value(_changes(study, run, trajectory, turn))
    for number, event in enumerate(run.model.events):
        if number not in history.resets:
            yield _name(study, event), _time(study, run, math.nan), Value(DASH)


def _changes(study: ReportedStudy, run: Outcome, trajectory: Trajectory, turn: int) -> str:
    history, words, states = trajectory.history, study.words(run), run.model.states
    changed = run.model.events[history.resets[turn]].states

    def sides(name: str) -> list[str]:
        rows = [states.index(state) for state in run.model.groups.totals.get(name, [name])]
        return [words.number(name, float(side[rows, turn].sum())) for side in history.sides]

    totals = with_totals(run.model, changed)
    if len(changed) > MOST_STATES_NAMED and all(len(set(sides(name))) > 1 for name in totals):
        changed = tuple(totals)
    parts = []
    for state in changed[:MOST_STATES_NAMED]:
        before, after = sides(state)
        parts.append(f"{words.label(state)}: {before}\u00a0→\u00a0{after}")
    if len(changed) > MOST_STATES_NAMED:
        parts.append(study.say(Text("and {count} more", count=len(changed) - MOST_STATES_NAMED)))
    return "; ".join(parts)


def _counts(study: ReportedStudy, index: int) -> Iterator[Row]:
    run, history = study.runs[index], study.solved.trajectory(index).history
    for number, event in enumerate(run.model.events):
        times = history.times[history.resets == number].tolist()
        first, last = (_time(study, run, time) for time in (times[:1] + times[-1:] or [math.nan] * 2))
        yield _name(study, event), _number(study, len(times)), first, last


def _chances(study: ReportedStudy, index: int) -> Iterator[Row]:
    run = study.runs[index]
    if run.uncertainty:
        chances = run.uncertainty.events
    else:
        chances = tuple(study.solved.trajectory(index).event_counts().chances(slice(None)))
    for event, chance in zip(run.model.events, chances, strict=True):
        is_nearly_sure = 0.99 < chance.share < 1
        percent = study.say.percent(chance.share, DIGITS if is_nearly_sure else CHANCE_DIGITS)
        share = Value(percent, chance.share, is_share=True)
        yield _name(study, event), share, _number(study, chance.mean_count), _time(study, run, chance.first_time)


def _name(study: ReportedStudy, event: Event) -> Value:
    """The first label that any of its rows has, over its trigger."""
    label, trigger = study.say(event.label), event.changes[0].key.trigger
    when = trigger_in_words(trigger, study.say) if trigger else event.name
    return Value(label, detail=when) if label else Value(when)


def trigger_in_words(trigger: Trigger, say: Language) -> str:
    """Its formulas stay as they were typed."""
    words = {"test": Text("when"), "period": Text("every"), "first": Text("from"), "last": Text("until")}
    return " ".join(f"{say(words[part])} {text}" for part, text in trigger.parts.items())


def _number(study: ReportedStudy, number: float) -> Value:
    return Value(study.say.number(number, DIGITS), number)


def _time(study: ReportedStudy, run: Outcome, time: float) -> Value:
    if np.isnan(time):
        return Value(study.say(Text("never")))
    return study.words(run).cell("t", time)
