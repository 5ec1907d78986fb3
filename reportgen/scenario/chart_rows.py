"""Reading a `chart:` row, such as `S, I vs R [log x] [by method]`."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula.functions import evaluate
from reportgen.formula.parser import is_reference
from reportgen.formula.subscripts import Masked
from reportgen.model.charts import ChartRequest, ChartStyle, OverlayKind
from reportgen.model.settings import SETTINGS
from reportgen.reading.numbers import plain, read_formula
from reportgen.scenario.chart_overlays import apart_from_overlays, read_overlay
from reportgen.scenario.dynamics_rows import DYNAMICS_ROW, RANGE_OPTION, check_dynamics_row, with_range
from reportgen.scenario.name_hints import for_charted
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import SWEEPABLE_TEXT
from reportgen.text import Text

_OPTIONS = re.compile(r"\[([^][]*)\]")  # [log, points]
_ONLY_OPTIONS = re.compile(  # With no space before them, they are otherwise subscripts: I[log], but I[child].
    r"\[\s*(?:(?:log(?:\s+[xy])?|points)\s*[],;]|by\s|(?:mark|shade)\s.*[=<>]|[^\W\d][\w()]*\s*=).*", re.IGNORECASE
)
_BETWEEN_OPTIONS = re.compile(r";|,(?!\d)")  # Not the comma of [R0 = 2,5].
_STYLED = re.compile(  # histogram x; but in `histogram vs x` it is the name of a series.
    r"(?P<style>histogram|distribution) (?![,;]|vs\b)(?P<names>.+)", re.IGNORECASE
)
_AGAINST = re.compile(r"(?P<names>.+?) vs\.? (?P<against>.+)", re.IGNORECASE)
_WORD = re.compile("[A-Za-z]{2}")  # The e of 1e3 is none.
_HINT = Text("Write 'S, I, R', 'I vs S', 'histogram x' or 'distribution I'. Give a formula a row of its own first.")


def read_chart(entry: Entry, scenario: str | None) -> ChartRequest:
    masked = Masked(plain(entry.text), spared=_ONLY_OPTIONS)
    with masked.restoring_refusals():
        request = _request_in(masked, entry, scenario)
    return replace(
        request,
        names=tuple(map(masked.restored, request.names)),
        against=request.against and masked.restored(request.against),
        second_key=request.second_key and masked.restored(request.second_key),
        by=tuple(map(masked.restored, request.by)),
        only=tuple((masked.restored(key), value) for key, value in request.only),
    )


def _request_in(masked: Masked, entry: Entry, scenario: str | None) -> ChartRequest:
    text = masked.text
    drawn = _single_spaced(_OPTIONS.sub(" ", text))
    style = ChartStyle.LINES
    against, second_key = "t", None
    if match := DYNAMICS_ROW.fullmatch(drawn):
        style, drawn = ChartStyle(match["style"].lower()), match["rest"]
    if style is ChartStyle.LINES and (match := _STYLED.fullmatch(drawn)):
        style = ChartStyle(match["style"].lower())
        drawn = match["names"]
    elif match := _AGAINST.fullmatch(drawn):
        against, *second = (_name(entry, key) for key in re.split("[,;]", match["against"], maxsplit=1))
        second_key = second[0] if second else None
        drawn = match["names"]
    request = ChartRequest(
        title=Text(entry.key.name) if entry.built_in else entry.key.name,
        names=tuple(_name(entry, name) for name in re.split("[,;]", drawn)),
        cell=entry.cell,
        style=style,
        against=None if against == "t" else against,
        second_key=second_key,
        scenario=scenario,
    )
    for options in _OPTIONS.findall(text):
        others, overlays = apart_from_overlays(options)
        for option in [] if others is None else _BETWEEN_OPTIONS.split(others):
            request = _with_option(request, _single_spaced(option), entry)
        for option in overlays:
            request = replace(request, overlays=(*request.overlays, read_overlay(option, request, entry, masked)))
    if style.is_of_dynamics:
        check_dynamics_row(request, entry)
    return request


def require_known_names(chart: ChartRequest, known: Collection[str], cell: Cell) -> None:
    chosen_by = [key for key, _ in chart.only]
    for name in [
        *chart.names,
        chart.against or "t",
        chart.second_key or "t",
        *chart.by,
        *chosen_by,
        *_read_by_overlays(chart),
    ]:
        if name not in known:
            cause = Text("The chart names '{name}', which is not defined.", name=name)
            raise refusal(cell, cause, for_charted(name, known))


def _read_by_overlays(chart: ChartRequest) -> list[str]:
    """In a curve, `x` needs no row: it is then whatever is on that axis."""
    read = []
    for overlay in chart.overlays:
        names = {name for formula in overlay.formulas for name in formula.names}
        read += sorted(names - {"x"} if overlay.kind is OverlayKind.CURVE else names)
    return read


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def _name(entry: Entry, text: str) -> str:
    name = text.strip()
    if not is_reference(name):
        raise refusal(entry.cell, Text("{name} is not a name that can be charted.", name=quoted(name)), _HINT)
    return name.lower() if name.lower() in (*SETTINGS, "scenario") else name


def _with_option(request: ChartRequest, option: str, entry: Entry) -> ChartRequest:
    word = option.lower()
    if word in ("log", "log y"):
        return replace(request, log_y=True)
    if word == "log x":
        return replace(request, log_x=True)
    if word == "points":
        return replace(request, points=True)
    if word == "no marks":
        return replace(request, marks_unasked=False)
    if request.style.is_of_dynamics and (match := RANGE_OPTION.fullmatch(option)):
        return with_range(request, match, entry)
    if word.startswith("by "):
        _, _, key = option.partition(" ")
        return replace(request, by=(*request.by, _name(entry, key)))
    return replace(request, only=(*request.only, _condition(option, entry)))


def _condition(option: str, entry: Entry) -> tuple[str, float | str]:
    """The key and the value of `R0 = 2` or `method = euler`."""
    key, _, value = (part.strip() for part in option.partition("="))
    if not value:
        hint = Text(
            "The options are [log], [log x], [points], [by method], [R0 = 2], [mark …], [shade …] and [curve …]."
        )
        raise refusal(entry.cell, Text("{option} is not a chart option.", option=quoted(option)), hint)
    key = _name(entry, key)
    if key == "scenario" or key in SWEEPABLE_TEXT:
        return key, value
    tree = read_formula(entry.cell, entry.dialect, part=value)
    if tree.names or _WORD.search(value):
        cause = Text("{value} is not a number.", value=quoted(value))
        raise refusal(entry.cell, cause, Text("Choose runs by a value, as in [R0 = 2]."))
    return key, float(evaluate(tree, {}))
