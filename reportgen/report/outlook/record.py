"""How the same forecast has fared from earlier dates, and what has changed since the last of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.forecast import Trial
from reportgen.formula.functions import SEARCHES
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import joined, with_aside
from reportgen.report.outlook.series import Estimate, Outlook, estimate_at
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import Wording
from reportgen.text import Text

FAR_TOO_FEW = 0.7  # Of the truths, inside a 90% range. Trials overlap, so chance alone often gives 80%.
SAME_TIME = 1e-6  # Of a record's step.


@dataclass(frozen=True)
class Score:
    trials: Sequence[Trial]

    @property
    def inside(self) -> int:
        return sum(trial.is_inside for trial in self.trials)

    @property
    def miss(self) -> float:
        return float(np.mean([abs(trial.median - trial.truth) for trial in self.trials]))

    @property
    def naive_miss(self) -> float:
        """That of "same as today"."""
        return float(np.mean([abs(trial.latest - trial.truth) for trial in self.trials]))

    @property
    def beats_naive(self) -> bool:
        return self.miss < self.naive_miss

    @property
    def is_too_narrow(self) -> bool:
        return self.inside < FAR_TOO_FEW * len(self.trials)

    @property
    def is_poor(self) -> bool:
        return self.is_too_narrow or not self.beats_naive

    @property
    def share_inside(self) -> Text:
        return Text("{count} of {all}", count=self.inside, all=len(self.trials))


class Revision(NamedTuple):
    """What the forecast before had said."""

    made: float
    of_latest: Estimate | None  # Of the time of the latest observation, if that was then still to come.
    time: float  # The furthest that both forecasts reach.
    before: Estimate
    now: Estimate


def score_of(outlooks: Outlooks, outlook: Outlook) -> Score | None:
    record = outlooks.record_of(outlook)
    trials = record.trials.get(outlook.name) if record else None
    return Score(trials) if trials else None


def revision_of(outlooks: Outlooks, outlook: Outlook) -> Revision | None:
    record = outlooks.record_of(outlook)
    if record is None or outlook.name not in record.previous or not len(record.previous[outlook.name].times):
        return None
    previous = record.previous[outlook.name]

    def column_of(time: float, times: Sequence[float]) -> int | None:
        return next((column for column, each in enumerate(times) if abs(each - time) < SAME_TIME * record.step), None)

    furthest = float(previous.times[-1])
    today, shared = column_of(outlook.latest.time, previous.times.tolist()), column_of(furthest, outlook.times.tolist())
    if shared is None:
        return None
    return Revision(
        made=outlook.forecast.as_of - record.step,
        of_latest=None if today is None else estimate_at(previous.quantiles, today),
        time=furthest,
        before=estimate_at(previous.quantiles, -1),
        now=estimate_at(outlook.quantiles, shared),
    )


def on_revision(outlook: Outlook, revision: Revision, subject: str) -> Iterator[Text]:
    wording = Wording(outlook)
    before, now = wording.likely(revision.before), wording.likely(revision.now)
    facts = {"made": wording.on(revision.made), "when": wording.on(revision.time), "before": before, "now": now}
    facts["subject"] = subject
    if before == now:
        yield Text("{subject}: as in the forecast made {made}, about {now} {when}.", **facts)
    elif revision.now.median > revision.before.median:
        yield Text(
            "{subject}: higher than in the forecast made {made}, which gave {before} {when} (now {now}).", **facts
        )
    else:
        yield Text(
            "{subject}: lower than in the forecast made {made}, which gave {before} {when} (now {now}).", **facts
        )
    if revision.of_latest:
        yield Text(
            "It expected {expected} {when}, and the figure came to {truth}.",
            expected=wording.with_range(revision.of_latest),
            when=wording.on(outlook.latest.time),
            truth=wording.latest,
        )


def on_score(outlook: Outlook, score: Score) -> Text:
    wording = Wording(outlook)
    facts = {
        "inside": score.share_inside,
        "miss": wording.roughly(score.miss),
        "naive": wording.roughly(score.naive_miss),
    }
    if score.beats_naive:
        return Text(
            "Tried on earlier dates, this forecast had the truth in its 90% range {inside} times. It missed by "
            "{miss} on average, which beats “same as today” ({naive}).",
            **facts,
        )
    return Text(
        "Tried on earlier dates, this forecast had the truth in its 90% range {inside} times. It missed by {miss} on "
        "average, which does not beat “same as today” ({naive}).",
        **facts,
    )


def on_no_record(outlook: Outlook) -> Text:
    if outlook.run.model.requests(SEARCHES):
        return Text("This forecast has no record, because it seeks an input for a future that has not come.")
    return Text("This forecast has no record yet: there are too few earlier data to test it on.")


_HOW_MADE = Text(
    "The forecast was made again from earlier dates, each time with only the rows dated by then. Those rows come from "
    "today's file, with any later revisions, so the record may look better than it would have at the time. A miss is "
    "the distance from the likely figure to the truth. “Same as today” expects the last figure to stay as it is."
)
_SCORE_HEADINGS = (Text("Truth in the 90% range"), Text("Average miss"), Text("Miss of “same as today”"))


def record_tables(outlooks: Outlooks) -> list[Table]:
    """One for each observed series: by place if there are several, and else by how far ahead it looked."""
    found = []
    for series in outlooks.series:
        scores = [(each, score_of(outlooks, each)) for each in outlooks.one_of_each_past(series) if each.observed]
        if any(score for _, score in scores):
            found.append(scores)
    tables = []
    for scores in found:
        say, (first, score) = outlooks.say, scores[0]
        if outlooks.has_many_pasts or score is None:
            header = (outlooks.run_heading, *_SCORE_HEADINGS, Text("Change since the forecast before"))
            headings = tuple(map(say, header))
            rows = [_row_of_place(outlooks, *each) for each in scores]
        else:
            headings = (with_aside(say(Text("Looking ahead")), first.words.time_unit), *map(say, _SCORE_HEADINGS))
            rows = list(_rows_by_lead(first, score))
        title = say(Text("{series}: the forecast's own record", series=Wording(first).label))
        tables.append(Table(title, headings, tuple(rows), note=say(_HOW_MADE) if scores is found[-1] else ""))
    return tables


def _cells(outlook: Outlook, score: Score) -> tuple[Value, ...]:
    wording, say = Wording(outlook), outlook.words.say
    return (
        Value(say(score.share_inside), detail=say(Text("too few")) if score.is_too_narrow else ""),
        Value(wording.roughly(score.miss), detail="" if score.beats_naive else say(Text("no better"))),
        Value(wording.roughly(score.naive_miss)),
    )


def _rows_by_lead(outlook: Outlook, score: Score) -> Iterator[tuple[Value, ...]]:
    say = outlook.words.say
    by_lead: dict[str, list[Trial]] = {}
    for trial in sorted(score.trials, key=lambda trial: trial.time - trial.as_of):
        by_lead.setdefault(say.number(trial.time - trial.as_of), []).append(trial)
    for lead, trials in by_lead.items():
        yield Value(lead), *(Value(cell.text) for cell in _cells(outlook, Score(trials)))
    yield Value(say(Text("All"))), *_cells(outlook, score)


def _row_of_place(outlooks: Outlooks, outlook: Outlook, score: Score | None) -> tuple[Value, ...]:
    say, wording, name = outlooks.say, Wording(outlook), Value(outlooks.run_name(outlook))
    if score is None:
        return name, Value(say(Text("too few data"))), Value(DASH), Value(DASH), Value(DASH)
    change = Value(DASH)
    if revision := revision_of(outlooks, outlook):
        figures = f"{wording.likely(revision.before)} → {wording.likely(revision.now)}"
        change = Value(joined(" ", figures, say(wording.on(revision.time))))
        if revision.of_latest:
            expected = Text(
                "{date}: expected {expected}, was {truth}",
                date=wording.time(outlook.latest.time),
                expected=wording.likely(revision.of_latest),
                truth=wording.latest,
            )
            change = Value(change.text, detail=say(expected))
    return name, *_cells(outlook, score), change
