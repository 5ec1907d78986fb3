"""The key of a heat map: a few shades, between round values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reportgen.formula.functions import Array
from reportgen.report.document.chart import INK
from reportgen.report.document.sweeps import NO_SHADE, Shade
from reportgen.report.formatter import Formatter, between, rounded
from reportgen.report.units import Special
from reportgen.text import Text

# ColorBrewer's yellow, green and blue. It darkens steadily, so it reads in grey and to the colour-blind.
RAMP = ("#FFFFD9", "#EDF8B1", "#C7E9B4", "#7FCDBB", "#41B6C4", "#1D91C0", "#225EA8", "#253494", "#081D58")
FIRST_DARK = 5  # From this one on, figures are white.
MOST_SHADES = 8
ROUND_STEPS = (1, 2, 2.5, 5, 10, 20)
DIGITS_TOLD_APART = 6  # Values that agree to so many differ by the solver's error.
EDGE_DIGITS = 8
LOPSIDED, MOST_VALUES = 30, 0.75  # The highest is so many times what this share of the values stay under.


@dataclass(frozen=True)
class Key:
    edges: Array  # Where each shade but the first begins.
    shades: tuple[Shade, ...]

    def places_of(self, values: Array) -> Array:
        return np.where(np.isnan(values), NO_SHADE, np.searchsorted(self.edges, values, side="right"))


def key_for(words: Formatter, name: str, values: Array, *, log: bool = False) -> Key:
    """`values` are not all NaN."""
    known = values[~np.isnan(values)]
    low, high = float(known.min()), float(known.max())

    def spelt(value: float) -> str:
        return words.exact_number(name, value, EDGE_DIGITS)

    if words.unit(name) is Special.TEST:
        return Key(np.array([0.5]), _shades([spelt(0), spelt(1)]))
    if high - low <= 10.0**-DIGITS_TOLD_APART * max(abs(low), abs(high)):
        return Key(np.array([]), _shades([words.number(name, low)]))
    is_log = high > 0 and (log or (_is_lopsided(known) and not words.is_date(name)))
    bounds = _powers_of_ten(float(known[known > 0].min()), high) if is_log else _round_bounds(low, high)
    labels = [between(words.say, spelt(start), spelt(end)) for start, end in pairwise(bounds)]
    if is_log and low <= 0:
        labels[0] = words.say(Text("under {value}", value=spelt(bounds[1])))
    return Key(np.array(bounds[1:-1]), _shades(labels))


def _is_lopsided(values: Array) -> bool:
    """Whether a few large values would leave nearly all the others in one shade."""
    return bool(values.min() > 0 and values.max() > LOPSIDED * np.quantile(values, MOST_VALUES))


def _round_bounds(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(high / MOST_SHADES - low / MOST_SHADES))
    steps = (power * multiple for multiple in ROUND_STEPS)
    step = next(step for step in steps if math.ceil(high / step) - math.floor(low / step) <= MOST_SHADES)
    return [
        rounded(count * step, EDGE_DIGITS + 4) for count in range(math.floor(low / step), math.ceil(high / step) + 1)
    ]


def _powers_of_ten(low: float, high: float) -> list[float]:
    first = math.floor(math.log10(low))
    last = max(first + 1, math.ceil(math.log10(high)))
    step = math.ceil((last - first) / MOST_SHADES)
    return [float(f"1e{power}") for power in range(first, last + step, step)]


def _shades(labels: list[str]) -> tuple[Shade, ...]:
    """The palest would pass for a gap, and the darkest is needless among a few."""
    darkest = len(RAMP) - 1 if len(labels) > FIRST_DARK else FIRST_DARK + 1
    places = np.linspace(1, darkest, len(labels)).round().astype(int).tolist()
    return tuple(
        Shade(label, RAMP[place], "#FFFFFF" if place >= FIRST_DARK else INK)
        for label, place in zip(labels, places, strict=True)
    )
