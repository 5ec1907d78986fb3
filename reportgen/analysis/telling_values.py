"""The values of one sweep, in the order in which they are worth showing."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice, pairwise

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.model import Kind

Item = float | str

MOST_RANKED = 200  # Nothing that is thinned shows more.
MOST_RESULTS_READ = 12
MOST_CHANGES = 3  # A result that changes in kind more often along a sweep is noise.
SHARE_OF_LINES = 0.25  # A change that is somewhere else on every line makes no one value special.
NEARLY_ZERO = 1e-9  # Of a result's largest size.
WORTH_AN_EXTREME = 0.01  # Of a result's range: how far it must pass what the ends of the sweep reach.
DIGITS_READ = 12

_NO_ANSWER = 2  # A kind of value, beside the signs −1, 0 and 1.


def telling_values(runs: Sequence[Outcome], key: str) -> list[Item]:
    """`runs` are all those of one scenario. Words keep the order in which they were typed."""
    items = list(dict.fromkeys(run.swept[key] for run in runs))
    numbers = sorted(item for item in items if not isinstance(item, str))
    if len(numbers) < len(items):
        return items
    results = _results_by_line(runs, key, numbers)
    changes, extremes = _changes_in_kind(results), _extremes(results)
    ends = [0, len(numbers) - 1]
    # Round values come between the others, so that a few runs are not all at the edges of things.
    marked = list(dict.fromkeys([*ends, *changes[:1], *extremes[:1]]))
    marked = list(dict.fromkeys([*marked, *islice(_round_places(numbers, marked), 1), *changes[1:2]]))
    marked += list(islice(_round_places(numbers, marked), 2))
    marked = list(dict.fromkeys([*marked, *changes[: 2 * MOST_CHANGES], *extremes]))
    return [numbers[place] for place in chain(marked, _round_places(numbers, marked))]


def _results_by_line(runs: Sequence[Outcome], key: str, numbers: list[float]) -> Array:
    """(results, lines, values of the key). Along a line, the other sweeps are held still."""
    model = runs[0].model
    own_first = sorted(model.shown(Kind.RESULT), key=lambda name: not model.quantities[name].own)
    worked_out = [name for name in model.shown(Kind.CONSTANT) if model.quantities[name].tree.names]
    # A peak that moves to the start is an outbreak that no longer happens.
    names = [*own_first, *sorted(model.peak_times), *worked_out][:MOST_RESULTS_READ]
    place_of: dict[Item, int] = {number: place for place, number in enumerate(numbers)}
    lines: dict[tuple[Item, ...], int] = {}
    line_of = [
        lines.setdefault(tuple(item for name, item in run.swept.items() if name != key), len(lines)) for run in runs
    ]
    places = [place_of[run.swept[key]] for run in runs]
    results = np.full((len(names), len(lines), len(numbers)), np.nan)
    for row, name in enumerate(names):
        results[row, line_of, places] = [run.values.get(name, math.nan) for run in runs]
    return results


def _changes_in_kind(results: Array) -> list[int]:
    """The places after and before each step where results gain or lose a sign or an answer; the commonest first."""
    sizes = np.nan_to_num(np.abs(results))
    is_zero = sizes <= NEARLY_ZERO * sizes.max(axis=(1, 2), keepdims=True, initial=0)
    kinds = np.where(np.isnan(results), _NO_ANSWER, np.where(is_zero, 0, np.sign(results)))
    changes = kinds[..., 1:] != kinds[..., :-1]
    changes &= changes.sum(axis=2, keepdims=True) <= MOST_CHANGES
    is_shared = changes.any(axis=0).mean(axis=0) >= SHARE_OF_LINES
    votes = np.where(is_shared, changes.sum(axis=(0, 1)), 0)
    steps = [step for step in np.argsort(-votes, kind="stable").tolist() if votes[step]]
    return [place for step in steps for place in (step + 1, step)]


def _extremes(results: Array) -> list[int]:
    """The places, other than the ends, where a result is highest or lowest."""
    places = []
    for result in results:
        for heights in (result, -result):
            highest = np.fmax.reduce(heights, axis=0)
            if not np.isnan(highest).all():
                margin = WORTH_AN_EXTREME * np.nanmax(heights) - WORTH_AN_EXTREME * np.nanmin(heights)
                if np.nanmax(highest) - margin > np.fmax(highest[0], highest[-1]):
                    places.append(int(np.nanargmax(highest)))
    return places


def _round_places(numbers: list[float], taken: list[int]) -> Iterator[int]:
    """Again and again, the roundest number about the middle of the widest gap."""
    edges = sorted(taken)
    gaps = [(low - high, low, high) for low, high in pairwise(edges)]
    heapq.heapify(gaps)
    for _ in range(min(MOST_RANKED, len(numbers) - len(edges))):
        _, low, high = heapq.heappop(gaps)
        margin, middle = max(1, (high - low) // 5), (low + high) / 2
        _, _, place = min(
            (_roughness(numbers[place]), abs(place - middle), place) for place in range(low + margin, high - margin + 1)
        )
        yield place
        heapq.heappush(gaps, (low - place, low, place))
        heapq.heappush(gaps, (place - high, place, high))


def _roughness(number: float) -> tuple[float, bool]:
    """Less for a rounder number: by the place of its last digit, of which a 5 is half as fine."""
    if number == 0:
        return -math.inf, False
    _, digits, exponent = Decimal(f"{number:.{DIGITS_READ}g}").normalize().as_tuple()
    return -int(exponent) - (0.5 if digits[-1] == 5 else 0), digits[-1] % 2 == 1
