"""A forecast's answer, in a few sentences: what is likely, whether capacity holds, and how far to trust it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.formula.functions import SEARCHES
from reportgen.report.document.sections import Headline
from reportgen.report.formatter import between, with_aside
from reportgen.report.outlook import record, remarks
from reportgen.report.outlook.results import result_cell
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import NOT_OBSERVED, Wording
from reportgen.text import Text, Words

MOST_NAMED = 4  # Places or what-ifs. The table has the rest.


def headline(outlooks: Outlooks, *, with_record: bool) -> Headline:
    study = outlooks.study
    answer, details, *others = _of_places(outlooks) if outlooks.has_many_places else _of_one_place(outlooks)
    cautions = remarks.cautions(study)
    if with_record:
        cautions += _on_poor_records(outlooks)
        others += _on_records_of_places(outlooks) if outlooks.has_many_places else _on_one_record(outlooks)
    return Headline((answer, details, *cautions, *others), cautions=tuple(cautions))


# One place.


def _of_one_place(outlooks: Outlooks) -> Iterator[str]:
    sentences = outlooks.study.sentences
    for series in outlooks.series:
        first, *what_ifs = outlooks.ranked(series)
        is_named = outlooks.has_many_runs or first is outlooks.lead
        subject = with_aside(Wording(first).label, outlooks.place_name(first) if is_named else "")
        if first is outlooks.lead:
            yield sentences(_answer(first, subject))
            yield sentences(*_details(first))
        else:
            yield sentences(_answer(first, subject), *_details(first))
        for each in what_ifs[:MOST_NAMED] if first is outlooks.lead else ():
            yield sentences(_answer(each, outlooks.run_name(each)), _against_first(outlooks, each))
    yield from _sought(outlooks)


def _answer(outlook: Outlook, subject: str) -> Text:
    wording, passing = Wording(outlook), outlook.passing
    facts = {"subject": subject, "value": wording.likely(outlook.at_end), "when": wording.on(outlook.end)}
    if passing is None:
        return Text(
            "{subject}: about {value} {when}, against {latest} at the last count.", latest=wording.latest, **facts
        )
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
    else:
        when = wording.on(outlook.latest.time, with_year=True)
        yield Text("The last count was {value}, {when}.", value=wording.latest, when=when)


def _against_first(outlooks: Outlooks, outlook: Outlook) -> Text | None:
    first, wording = outlooks.first_of(outlook), Wording(outlook)
    base, value = first.at_end.median, outlook.at_end.median
    if outlook.end != first.end or not base > 0 or wording.likely(first.at_end) == wording.likely(outlook.at_end):
        return None
    share = outlooks.say.percent(abs(value / base - 1), 2)
    facts = {"share": share, "first": outlooks.run_name(first)}
    if value < base:
        return Text("The likely figure is {share} lower than with “{first}”.", **facts)
    return Text("The likely figure is {share} higher than with “{first}”.", **facts)


def _sought(outlooks: Outlooks) -> Iterator[str]:
    study = outlooks.study
    for run in study.runs[:MOST_NAMED]:
        for name in run.model.requests(SEARCHES):
            words = study.words(run)
            cell = result_cell(words, name)
            subject = with_aside(words.heading(name), study.run_name(run) if len(study.runs) > 1 else "")
            yield f"{subject}: {with_aside(cell.text, '; '.join(cell.detail.splitlines()))}."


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
        yield sentences(_overview(outlooks, firsts), NOT_OBSERVED if is_assumed else None)
        if firsts[0] is outlooks.lead:
            yield sentences(_answer(firsts[0], outlooks.run_name(firsts[0])), *_details(firsts[0]))
    ends = sorted((each for each in outlooks.all if each.observed), key=_moment_of_last_data)
    first, last = (Wording(each).time(each.latest.time, with_year=True) for each in (ends[0], ends[-1]))
    if first != last:
        yield sentences(Text("The data do not all end together: {dates}.", dates=between(outlooks.say, first, last)))
    yield from _sought(outlooks)


def _moment_of_last_data(outlook: Outlook) -> tuple[str, float]:
    moment = outlook.run.model.calendar.moment_of(outlook.latest.time)
    return moment.isoformat() if moment else "", outlook.latest.time


def _overview(outlooks: Outlooks, firsts: Sequence[Outlook]) -> Text:
    top, wording = firsts[0], Wording(firsts[0])
    is_one_date = len({Wording(each).time(each.end) for each in firsts}) == 1
    facts = {"series": wording.label, "by": wording.by(top.end) if is_one_date else Text("within the forecast")}
    if top.passing is None:
        rising = [each for each in firsts if each.growth > 0]
        if not rising:
            return Text("{series}: no rise is likely anywhere {by}.", **facts)
        return Text(
            "{series}: likely to rise {by} in {count} of {all}, most steeply in {name}.",
            count=len(rising),
            all=len(firsts),
            name=outlooks.run_name(top),
            **facts,
        )
    already = [each for each in firsts if each.passing and each.passing.is_already]
    likely = [each for each in firsts if each.passing and each.passing.is_likely and each not in already]
    facts |= {"already": _names(outlooks, already), "likely": _names(outlooks, likely)}
    if already and likely:
        return Text(
            "{series}: already over capacity in {already}, and more likely than not to pass it {by} in {likely}.",
            **facts,
        )
    if already:
        return Text("{series}: already over capacity in {already}.", **facts)
    if likely:
        return Text("{series}: more likely than not to pass capacity {by} in {likely}.", **facts)
    return Text(
        "{series}: no capacity is likely to be passed {by}. The highest chance is {chance}, in {name}.",
        chance=wording.chance,
        name=outlooks.run_name(top),
        **facts,
    )


def _names(outlooks: Outlooks, listed: Sequence[Outlook]) -> Words:
    names = tuple(map(outlooks.run_name, listed))
    if len(names) <= 1:
        return "".join(names)
    if len(names) > MOST_NAMED + 1:
        return Text("{names} and {count} more", names=names[:MOST_NAMED], count=len(names) - MOST_NAMED)
    return Text("{names} and {last}", names=names[:-1], last=names[-1])


def _on_records_of_places(outlooks: Outlooks) -> Iterator[str]:
    firsts, sentences = outlooks.firsts(outlooks.series[0]), outlooks.study.sentences
    revised = {each: revision for each in firsts if (revision := record.revision_of(outlooks, each))}
    if revisions := list(revised.values()):
        made = {Wording(each).on(revision.made) for each, revision in revised.items()}
        text = Text(
            "Since the forecast made {made}, the outlook has risen in {up} of {all}, and fallen in {down}.",
            made=made.pop() if len(made) == 1 else Text("before this one"),
            up=sum(each.now.median > each.before.median for each in revisions),
            down=sum(each.now.median < each.before.median for each in revisions),
            all=len(revisions),
        )
        yield sentences(text)
    scores = {each: record.score_of(outlooks, each) for each in firsts}
    if found := [score for score in scores.values() if score]:
        text = Text(
            "Tried on earlier dates, these forecasts had the truth in their 90% range {inside} times, and beat "
            "“same as today” in {count} of {all}.",
            inside=record.Score([trial for score in found for trial in score.trials]).share_inside,
            count=sum(score.beats_naive for score in found),
            all=len(found),
        )
        yield sentences(text)
    if untested := [each for each, score in scores.items() if score is None]:
        yield sentences(Text("There is no record to go by for {names}.", names=_names(outlooks, untested)))


# Either.


def _on_poor_records(outlooks: Outlooks) -> Iterator[str]:
    for series in outlooks.series:
        scored = [(each, score) for each in outlooks.firsts(series) if (score := record.score_of(outlooks, each))]
        poor = [(each, score) for each, score in scored if score.is_poor]
        if not poor:
            continue
        first, score = poor[0]
        parts: list[Text] = [Text("Treat the forecast of “{series}” with caution.", series=Wording(first).label)]
        if not outlooks.has_many_places:
            parts.append(record.on_score(first, score))
            if score.is_too_narrow:
                parts.append(Text("Its ranges have been too narrow."))
        else:
            if beaten := [each for each, score in poor if not score.beats_naive]:
                parts.append(
                    Text("Lately it has not beaten “same as today” in {names}.", names=_names(outlooks, beaten))
                )
            if narrow := [each for each, score in poor if score.is_too_narrow]:
                parts.append(Text("Its ranges have been too narrow in {names}.", names=_names(outlooks, narrow)))
        yield outlooks.study.sentences(*parts)
