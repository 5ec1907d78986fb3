"""Where a forecast's remarks stand: at the top, among the warnings, or last. And how old its data are."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.remarks import Remark
from reportgen.report.answer.saying import own_answer
from reportgen.report.formatter import with_aside
from reportgen.report.outlook.study import Outlooks
from reportgen.report.prose.labelled import labelled
from reportgen.report.prose.remarks import told_once
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

OLD_AFTER_SPACINGS = 2
OLD_AFTER_DAYS = 4  # At the least, so that Friday's data are not old on Monday.

# A forecast's tables say these in their own way.
_NOT_TOLD = ("{series} is still rising at t_end", "These are left out, because an input")


def cautions(study: ReportedStudy) -> list[str]:
    """Those without which the answer would mislead."""
    return _told(study, lambda remark: remark.belongs_in_headline, _for_a_reader)


def warnings(study: ReportedStudy) -> list[str]:
    on_the_file = [study.say(warning) for warning in (*study.plan.warnings, *own_answer(study).warnings)]
    return [*on_the_file, *_told(study, lambda remark: _is_a_plain_warning(remark) and not remark.belongs_in_headline)]


def notes(study: ReportedStudy) -> list[str]:
    return _told(study, lambda remark: not _is_a_plain_warning(remark) and not remark.belongs_in_headline, _labelled)


def _labelled(study: ReportedStudy, run: Outcome, remark: Remark) -> Remark:
    return replace(remark, text=labelled(study.words(run), remark) or remark.text)


def _is_a_plain_warning(remark: Remark) -> bool:
    """One about some of the samples is working."""
    return remark.is_warning and _within(remark.text) is remark.text


def _within(text: Text) -> Text:
    """The remark itself, without the count of the replicates that made it."""
    inner = dict(text.values).get("remark")
    return inner if isinstance(inner, Text) else text


def _told(
    study: ReportedStudy,
    is_wanted: Callable[[Remark], bool],
    reworded: Callable[[ReportedStudy, Outcome, Remark], Remark] = lambda _study, _run, remark: remark,
) -> list[str]:
    remarks = (
        (index, reworded(study, run, remark))
        for index, run in enumerate(study.runs)
        for remark in run.remarks
        if is_wanted(remark) and not _within(remark.text).template.startswith(_NOT_TOLD)
    )
    return told_once(study, remarks, len(study.runs))


def _for_a_reader(study: ReportedStudy, run: Outcome, remark: Remark) -> Remark:
    """With a label for a name, and the cell last: whoever reads the top of the page may never have seen the file."""
    values, words = dict(remark.text.values), study.words(run)
    if isinstance(series := values.get("series"), str) and words.has_label(series):
        values["series"] = Text("“{name}”", name=words.label(series))
    sentence = study.say(Text(remark.text.template, **values))
    cell = str(values.get("cell", ""))
    if cell and sentence.startswith(f"{cell}: "):
        sentence = sentence.removeprefix(f"{cell}: ")
        sentence = with_aside(sentence[0].upper() + sentence[1:], cell)
    return Remark(Text("{remark}", remark=sentence), " ".join(remark.topic))


def on_old_data(outlooks: Outlooks, today: date) -> Iterator[str]:
    """With as_of left out, a file that was not replaced gives last week's forecast again, and nothing else shows it."""
    dated = {
        each.name for each in outlooks.study.plan.scenarios if "as_of" in each.entries and each.entries["as_of"].text
    }
    old: dict[int, date] = {}
    for outlook in outlooks.all:
        run, calendar = outlook.run, outlook.run.model.calendar
        moment = calendar.moment_of(outlook.forecast.as_of)
        if moment and outlook.observed and run.scenario not in dated:
            allowed = max(OLD_AFTER_DAYS, OLD_AFTER_SPACINGS * outlook.observed.spacing * calendar.days)
            if (today - moment.date()).days > allowed:
                old[outlook.index] = moment.date()
    if old:
        last = max(old.values())
        text = Text(
            "The data are {days} days old: they end on {date}, and the forecast starts there. Get a newer file.",
            days=(today - last).days,
            date=last,
        )
        is_of_all = len(old) == sum(map(len, outlooks.pasts.values()))
        names = "" if is_of_all else ", ".join(outlooks.study.run_name(outlooks.study.runs[index]) for index in old)
        yield with_aside(outlooks.say(text), names)
