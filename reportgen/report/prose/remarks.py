"""A study's warnings and notes, each told once."""

from __future__ import annotations

from collections.abc import Iterable

from reportgen.analysis.core.remarks import Remark
from reportgen.report.formatter import Voice
from reportgen.text import Text

MOST_RUNS_NAMED = 3


def warnings_of(voice: Voice) -> list[str]:
    made = ((place, remark) for place, run in enumerate(voice.runs) for remark in run.remarks if remark.is_warning)
    return [*map(voice.say, voice.study.plan.warnings), *_told_once(voice, made, len(voice.runs))]


def notes_of(voice: Voice, with_equilibria: Iterable[int] = ()) -> list[str]:
    made = ((place, remark) for place, run in enumerate(voice.runs) for remark in run.remarks if not remark.is_warning)
    places = list(with_equilibria)
    steady = ((place, remark) for place in places for remark in voice.study.equilibria(place)[1])
    return list(dict.fromkeys([*_told_once(voice, made, len(voice.runs)), *_told_once(voice, steady, len(places))]))


def _told_once(voice: Voice, made: Iterable[tuple[int, Remark]], count: int) -> list[str]:
    topics: dict[tuple[str, str], dict[int, Text]] = {}
    for place, remark in made:
        topics.setdefault((remark.text.template, remark.subject), {}).setdefault(place, remark.text)
    told = []
    for texts in topics.values():
        first, text = next(iter(texts.items()))
        if len(texts) == count and len(set(texts.values())) == 1:
            told.append(voice.say(text))
        elif len(texts) <= MOST_RUNS_NAMED:
            for same in dict.fromkeys(texts.values()):
                names = " | ".join(voice.run_name(voice.runs[place]) for place, other in texts.items() if other == same)
                told.append(f"{voice.say(same)} ({names})")
        else:
            many = Text(
                "{remark} ({run}, and {count} more runs)",
                remark=text,
                run=voice.run_name(voice.runs[first]),
                count=len(texts) - 1,
            )
            told.append(voice.say(many))
    return told
