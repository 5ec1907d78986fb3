"""A forecast's answer, in a few sentences: what is likely, whether capacity holds, and how far to trust it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.functions import SEARCHES
from reportgen.report.document.sections import Headline
from reportgen.report.formatter import between, with_aside
from reportgen.report.outlook import record, remarks
from reportgen.report.outlook.overview import MOST_NAMED, names_of, overview, some_of
from reportgen.report.outlook.results import result_cell
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import NOT_OBSERVED, Wording, with_full_stop
from reportgen.report.prose.authored import authored_headline
from reportgen.report.prose.failed_runs import with_failures_told
from reportgen.text import Text, Words


def headline(outlooks: Outlooks, *, with_record: bool) -> Headline:
    study = outlooks.study
    answer, details, *others = _of_places(outlooks) if outlooks.has_many_places else _of_one_place(outlooks)
    cautions = remarks.cautions(study)
    if with_record:
        cautions += _on_poor_records(outlooks)
        others += _on_records_of_places(outlooks) if outlooks.has_many_places else _on_one_record(outlooks)
    usual = Headline((answer, details, *cautions, *others), cautions=tuple(cautions))
    return with_failures_told(study, authored_headline(study, usual) or usual)


# One place.


def _of_one_place(outlooks: Outlooks) -> Iterator[str]:
    sentences = outlooks.study.sentences
    for series in outlooks.series:
        [first] = outlooks.firsts(series)
        is_named = outlooks.has_many_runs or first is outlooks.lead
        subject = with_aside(Wording(first).label, outlooks.place_name(first) if is_named else "")
        if first is outlooks.lead:
            yield sentences(_answer(first, subject))
            yield sentences(*_details(first))
            yield from _what_ifs(outlooks)
        else:
            yield sentences(_answer(first, subject), *_details(first))
    yield from _sought(outlooks)


def _answer(outlook: Outlook, subject: Words) -> Text:
    wording, passing = Wording(outlook), outlook.passing
    if outlook.is_unreliable:
        subject = Text("Unreliable forecast for {subject}", subject=subject)
    facts = {"subject": subject, "value": wording.likely(outlook.at_end), "when": wording.on(outlook.end)}
    if passing is None:
        facts["latest"] = wording.latest_or_about
        if outlook.observed and wording.is_counted:
            return Text("{subject}: about {value} {when}, against {latest} at the last count.", **facts)
        return Text("{subject}: about {value} {when}, against {latest} most recently.", **facts)
    if not passing.is_already:
        return Text(
            "{subject}: about {value} {when}. Chance of passing capacity by then: {chance}.",
            chance=wording.chance,
            **facts,
        )
    if outlook.observed is None:
        return Text("{subject}: probably over capacity already, and about {value} {when}.", **facts)
    return Text("{subject}: already over capacity, and about {value} {when}.", **facts)


def _details(outlook: Outlook) -> Iterator[Text]:
    wording, passing = Wording(outlook), outlook.passing
    yield Text("The 90% range is {range}.", range=wording.range(outlook.at_end))
    if passing and wording.has_passing_time:
        yield Text(
            "Capacity is {level}; if it is passed, expect that {around}.",
            level=wording.level,
            around=wording.around(passing.time),
        )
    elif outlook.capacity:
        yield Text("Capacity is {level}.", level=wording.level)
    if outlook.observed is None:
        yield NOT_OBSERVED
        return
    when = wording.on(outlook.latest.time, with_year=True)
    if passing is None:  # The answer has given the figure.
        yield Text("The data end {when}.", when=when)
    elif wording.is_counted:
        yield Text("The last count was {value}, {when}.", value=wording.latest, when=when)
    else:
        yield Text("The last figure was {value}, {when}.", value=wording.latest, when=when)


def _what_ifs(outlooks: Outlooks) -> Iterator[str]:
    """What each achieves, in the series that leads."""
    what_ifs = [each for each in outlooks.ranked(outlooks.series[0]) if not outlooks.is_first(each)]
    for each in what_ifs[:MOST_NAMED]:
        yield outlooks.study.sentences(_answer(each, outlooks.run_name(each)), *_against_first(outlooks, each))


def _against_first(outlooks: Outlooks, outlook: Outlook) -> Iterator[Text]:
    first, wording = outlooks.first_of(outlook), Wording(outlook)
    name = outlooks.run_name(first)
    if outlook.forecast.history != first.forecast.history:
        yield Text(
            "It explains the past otherwise than “{first}”, so the difference is not the effect of acting now.",
            first=name,
        )
        return
    if outlook.end != first.end:
        return
    if first.passing and outlook.passing and not (first.passing.is_already or outlook.passing.is_already):
        yield Text("With “{first}” it is {chance}.", first=name, chance=Wording(first).chance)
    base, value = first.at_end.median, outlook.at_end.median
    if base > 0 and wording.likely(first.at_end) != wording.likely(outlook.at_end):
        facts = {"share": outlooks.say.percent(abs(value / base - 1), 2), "first": name}
        if value < base:
            yield Text("The likely figure is {share} lower than with “{first}”.", **facts)
        else:
            yield Text("The likely figure is {share} higher than with “{first}”.", **facts)


def _sought(outlooks: Outlooks) -> Iterator[str]:
    study = outlooks.study
    for run in study.runs[:MOST_NAMED]:
        for name in run.model.requests(SEARCHES):
            words = study.words(run)
            cell = result_cell(words, name)
            subject = with_aside(words.heading(name), study.run_name(run) if len(study.runs) > 1 else "")
            yield with_full_stop(f"{subject}: {with_aside(cell.text, '; '.join(cell.detail.splitlines()))}")


def _on_one_record(outlooks: Outlooks) -> Iterator[str]:
    lead, sentences = outlooks.lead, outlooks.study.sentences
    if revision := record.revision_of(outlooks, lead):
        subject = with_aside(Wording(lead).label, outlooks.run_name(lead) if outlooks.has_many_runs else "")
        yield sentences(*record.on_revision(lead, revision, subject))
    score = record.score_of(outlooks, lead)
    if score is None:
        yield sentences(record.on_no_record(lead))
    elif not score.is_poor:
        yield sentences(record.on_score(lead, score))


# Several places.


def _of_places(outlooks: Outlooks) -> Iterator[str]:
    sentences = outlooks.study.sentences
    for series in outlooks.series:
        firsts = outlooks.firsts(series)
        is_assumed = any(each.observed is None for each in firsts)
        yield sentences(*overview(outlooks, firsts), NOT_OBSERVED if is_assumed else None)
        if firsts[0] is outlooks.lead:
            yield sentences(_answer(firsts[0], outlooks.run_name(firsts[0])), *_details(firsts[0]))
            yield from _what_ifs(outlooks)
    ends = sorted((each for each in outlooks.all if each.observed), key=_moment_of_last_data)
    first, last = (Wording(each).time(each.latest.time, with_year=True) for each in (ends[0], ends[-1]))
    if first != last:
        yield sentences(Text("The data do not all end together: {dates}.", dates=between(outlooks.say, first, last)))
    yield from _sought(outlooks)


def _moment_of_last_data(outlook: Outlook) -> tuple[str, float]:
    moment = outlook.run.model.calendar.moment_of(outlook.latest.time)
    return moment.isoformat() if moment else "", outlook.latest.time


def _on_records_of_places(outlooks: Outlooks) -> Iterator[str]:
    firsts, sentences = outlooks.firsts(outlooks.series[0]), outlooks.study.sentences
    revised = {each: revision for each in firsts if (revision := record.revision_of(outlooks, each))}
    if revisions := list(revised.values()):
        made = {Wording(each).on(revision.made) for each, revision in revised.items()}
        when = made.pop() if len(made) == 1 else Text("before this one")
        yield sentences(_on_revisions(outlooks, revisions, when))
    scores = {each: record.score_of(outlooks, each) for each in firsts}
    if found := [score for score in scores.values() if score]:
        text = Text(
            "Tried on earlier dates, these forecasts had the truth in their 90% range {inside} times, and beat "
            "“same as today” in {some}.",
            inside=record.Score([trial for score in found for trial in score.trials]).share_inside,
            some=some_of(outlooks, sum(score.beats_naive for score in found), len(found)),
        )
        yield sentences(text)
    if untested := [each for each, score in scores.items() if score is None]:
        yield sentences(Text("There is no record to go by for {names}.", names=names_of(outlooks, untested)))


def _on_revisions(outlooks: Outlooks, revisions: Sequence[record.Revision], made: Text) -> Text:
    up = sum(each.now.median > each.before.median for each in revisions)
    down = sum(each.now.median < each.before.median for each in revisions)
    facts = {"made": made, "up": some_of(outlooks, up, len(revisions)), "down": some_of(outlooks, down, len(revisions))}
    if up and down:
        return Text("Since the forecast made {made}, the outlook has risen in {up}, and fallen in {down}.", **facts)
    if up:
        return Text("Since the forecast made {made}, the outlook has risen in {up}.", **facts)
    if down:
        return Text("Since the forecast made {made}, the outlook has fallen in {down}.", **facts)
    return Text("Since the forecast made {made}, the outlook has not changed.", **facts)


# Either.


def _on_poor_records(outlooks: Outlooks) -> Iterator[str]:
    for series in outlooks.series:
        pasts = outlooks.one_of_each_past(series)
        scored = [(each, score) for each in pasts if (score := record.score_of(outlooks, each))]
        poor = [(each, score) for each, score in scored if score.is_poor]
        if not poor:
            continue
        first, score = poor[0]
        parts: list[Text] = [Text("Treat the forecast of “{series}” with caution.", series=Wording(first).label)]
        if not outlooks.has_many_pasts:
            parts.append(record.on_score(first, score))
            if score.is_too_narrow:
                parts.append(Text("Its ranges have been too narrow."))
        else:
            if beaten := [each for each, score in poor if not score.beats_naive]:
                parts.append(
                    Text("Lately it has not beaten “same as today” in {names}.", names=names_of(outlooks, beaten))
                )
            if narrow := [each for each, score in poor if score.is_too_narrow]:
                parts.append(Text("Its ranges have been too narrow in {names}.", names=names_of(outlooks, narrow)))
        yield outlooks.study.sentences(*parts)
