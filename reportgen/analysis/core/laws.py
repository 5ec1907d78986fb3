"""The distributions of uncertain inputs. `scipy.stats` has them too, but takes a millisecond to set each one up."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.formula.functions import Array

VAGUE = 2.0  # The standard deviation of the logarithm, for a bare guess: 19 in 20 lie within a factor of 50.


class Law(NamedTuple):
    share_below: Callable[[Array], Array]
    value_at: Callable[[Array], Array]  # Its inverse.
    has_no_width: Array  # The lanes in which it is a single value, and those two mean nothing.


def law_of(function: str, args: list[Array]) -> Law:
    match function, args:
        case ("UNIFORM", [low, high]) | ("FIT", [_, low, high]):
            return _uniform(low, high)
        case "NORMAL", [mean, sd]:
            return Law(lambda value: ndtr((value - mean) / sd), lambda share: mean + sd * ndtri(share), sd == 0)
        case "LOGNORMAL", [median, sd_of_log]:
            return _lognormal(median, sd_of_log)
        case "TRIANGULAR", [low, likely, high]:
            return _triangular(low, likely, high)
        case "FIT", [guess]:
            return _lognormal(guess, np.sign(guess) * VAGUE)
    raise ValueError(f"{function} is not a distribution.")


def _uniform(low: Array, high: Array) -> Law:
    width = high - low
    return Law(lambda value: np.clip((value - low) / width, 0, 1), lambda share: low + width * share, width == 0)


def _lognormal(median: Array, sd_of_log: Array) -> Law:
    """With both arguments negative, it is the mirror image."""
    return Law(
        lambda value: ndtr(np.log(np.maximum(value / median, 0)) / sd_of_log),
        lambda share: median * np.exp(sd_of_log * ndtri(share)),
        sd_of_log == 0,
    )


def _triangular(low: Array, likely: Array, high: Array) -> Law:
    width = high - low
    rise, fall = likely - low, high - likely

    def share_below(value: Array) -> Array:
        on_the_rise = (value - low) ** 2 / (width * rise)
        on_the_fall = 1 - (high - value) ** 2 / (width * fall)
        return np.select([value <= low, value >= high, value < likely], [0, 1, on_the_rise], on_the_fall)

    def value_at(share: Array) -> Array:
        on_the_rise = low + np.sqrt(share * width * rise)
        on_the_fall = high - np.sqrt((1 - share) * width * fall)
        return np.asarray(np.where(share * width < rise, on_the_rise, on_the_fall))

    return Law(share_below, value_at, width == 0)
