"""Charts of a family's members: how their lines are told apart, and when they need several charts, or bars."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reportgen.model.charts import ChartRequest
from reportgen.model.model import Model
from reportgen.report.charts import captions
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.selecting import MOST_LINES, colour
from reportgen.report.document.chart import INK, SOLID, Axis, Chart, Mark, Trace
from reportgen.report.members import by_family, family_label, kinds_in_words, member_name
from reportgen.report.quantities import value_or_nan
from reportgen.report.study import ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

# Viridis, short of the yellow that fades on white. It keeps its order in grey, and for colour-blind readers.
ORDERED_COLOURS = ("#440154", "#46327E", "#365C8D", "#277F8E", "#1FA187", "#4AC16D", "#A0DA39", "#E5C420")
MOST_DASHES = 3
MOST_CHARTS = 6  # Of one family. Its caption counts those that are left out.
MOST_IN_A_LEGEND = 20  # Of more lines on the ordered scale, only some are named.


class Look(NamedTuple):
    label: str
    colour: str
    dash: int


class Part(NamedTuple):
    """One of several charts that share out the lines of a request."""

    subtitle: str
    names: tuple[str, ...]
    indices: list[int]


def ordered_colour(position: int, count: int) -> str:
    channels = np.array([list(bytes.fromhex(each[1:])) for each in ORDERED_COLOURS])
    stops, share = np.linspace(0, 1, len(channels)), position / max(1, count - 1)
    return "#" + bytes(round(float(np.interp(share, stops, channel))) for channel in channels.T).hex().upper()


def lone_family(model: Model, names: Sequence[str]) -> list[str]:
    """The members among the names, if they are several of one family, beside which is at most its total."""
    families = by_family(model, names)
    if len(families) != 1:
        return []
    [(family, members)] = families.items()
    return members if len(members) > 1 and set(names) <= {family, *members} else []


def title_of(study: ReportedStudy, model: Model, members: Sequence[str]) -> str:
    label = family_label(model, members[0], study.say)
    return study.say(Text("{label}, by {kinds}", label=label, kinds=kinds_in_words(model, members[0], study.say)))


def _places(model: Model, members: Sequence[str]) -> list[list[str]]:
    """For each subscript, what these have in it."""
    subscripts = zip(*(model.groups.members[name].members for name in members), strict=True)
    return [list(dict.fromkeys(in_place)) for in_place in subscripts]


def looks_of(study: ReportedStudy, model: Model, names: Sequence[str]) -> dict[str, Look]:
    """For a lone family. Colour follows the longest kind of group, and dashes the rest. Its total is black."""
    members = lone_family(model, names)
    if not members:
        return {}
    places = _places(model, members)
    longest = max(range(len(places)), key=lambda place: len(places[place]))
    count, named = len(places[longest]), spaced(places[longest], MOST_IN_A_LEGEND)
    looks = dict.fromkeys(names, Look(study.say(Text("Total")), INK, SOLID))
    dashes: dict[tuple[str, ...], int] = {}
    for name in members:
        own = model.groups.members[name].members
        position = places[longest].index(own[longest])
        label = ", ".join(each for each, in_place in zip(own, places, strict=True) if len(in_place) > 1)
        tint = colour(position) if count <= MOST_LINES else ordered_colour(position, count)
        dash = dashes.setdefault(own[:longest] + own[longest + 1 :], len(dashes))
        looks[name] = Look(label if own[longest] in named else "", tint, dash)
    return looks


def parts_of(study: ReportedStudy, series: Sequence[str], indices: list[int]) -> list[Part]:
    """None, where one chart can show them all."""
    model = study.runs[indices[0]].model
    families, members = by_family(model, series), lone_family(model, series)
    if not members:
        if len(series) * len(indices) <= MOST_LINES or all(len(each) == 1 for each in families.values()):
            return []
        grouped = [Part(family_label(model, each[0], study.say), tuple(each), indices) for each in families.values()]
        others = tuple(name for name in series if name not in model.groups.members)
        return [Part("", others, indices), *grouped] if others else grouped

    places = _places(model, members)
    varying = [place for place in range(len(places)) if len(places[place]) > 1]
    is_crowded = len(members) * len(indices) > MOST_LINES
    if len(indices) > 1 and (is_crowded or len(varying) > 1 or len(indices) > MOST_DASHES):
        return [Part(study.run_name(study.runs[index]), tuple(series), [index]) for index in indices]
    if len(varying) > 1 and is_crowded:
        shortest = min(reversed(varying), key=lambda place: len(places[place]))
        return [
            Part(each, tuple(name for name in members if model.groups.members[name].members[shortest] == each), indices)
            for each in places[shortest]
        ]
    return []


def member_bars(study: ReportedStudy, request: ChartRequest, indices: list[int], title: str) -> Iterator[Chart]:
    """For a family of constants or results: a chart for each run."""
    shown = study.telling(indices, MOST_CHARTS)
    for index in shown:
        run = study.runs[index]
        lengths = np.array([value_or_nan(run, name) for name in request.names])
        yield Chart(
            f"{title}: {study.run_name(run)}" if len(indices) > 1 else title,
            axis_of(study.words(run), request.names, log=request.log_y),
            Axis(),
            (Trace(Mark.BARS, np.arange(len(lengths)), lengths, colour=colour(0)),),
            study.sentences(captions.on_runs(len(shown), len(indices))),
            categories=tuple(member_name(run.model, name, study.say) for name in request.names),
        )
