"""The rows `noise: x`, which say how the observations of a series scatter."""

from __future__ import annotations

from dataclasses import replace

from reportgen.errors import did_you_mean, quoted, refusal
from reportgen.formula.functions import Array
from reportgen.model.observed import Noise, Scatter
from reportgen.reading.numbers import read_number
from reportgen.reading.table import folded
from reportgen.scenario.sources import Entry
from reportgen.text import Formatted, Text

_SPELLINGS = {
    Scatter.CONSTANT: "constant constante",
    Scatter.RELATIVE: "relative relativo relativa relatiu",
    Scatter.COUNTS: "counts count recuentos recuento conteos conteo recomptes recompte",
}
_SCATTERS = {spelling: scatter for scatter, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CHOICES = Text("Write constant, relative or counts; or a standard deviation, such as 5 or 10%.")


def read_noise(entry: Entry) -> Noise:
    word = folded(entry.text)
    if word in _SCATTERS:
        return Noise(_SCATTERS[word], cell=entry.cell)
    number = read_number(replace(entry.cell, text=entry.text.removeprefix("=")), entry.dialect)
    if number is None:
        hint = did_you_mean(word, _SCATTERS) or _CHOICES
        raise refusal(entry.cell, Text("{text} is not a kind of noise.", text=quoted(entry.text)), hint)
    if number.value <= 0:
        raise refusal(entry.cell, Text("The standard deviation of the noise must be above 0."), _CHOICES)
    return Noise(Scatter.RELATIVE if number.percent else Scatter.CONSTANT, number.value, entry.cell)


def impossible_under(noise: Noise, series: str, values: Array) -> tuple[int, Text, Text] | None:
    """The place of the first value that such noise never gives, with the cause and the next step."""
    if noise.scatter is Scatter.COUNTS and (values < 0).any():
        place = int((values < 0).argmax())
        cause = Text(
            "'{series}' is observed as {value}, but its noise is that of counts, which are never negative.",
            series=series,
            value=Formatted(values[place], ".6g"),
        )
        return place, cause, Text("Mend or empty the cell, or set 'noise: {series}' to constant.", series=series)
    if noise.scatter is Scatter.RELATIVE and (values <= 0).any():
        place = int((values <= 0).argmax())
        cause = Text(
            "'{series}' is observed as {value}, but relative noise needs values above 0.",
            series=series,
            value=Formatted(values[place], ".6g"),
        )
        return (
            place,
            cause,
            Text("Mend or empty the cell, or set 'noise: {series}' to counts or constant.", series=series),
        )
    return None
