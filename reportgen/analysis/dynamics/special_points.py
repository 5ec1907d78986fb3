"""What happens between two close stations of a branch, and just where (Kuznetsov, Applied Bifurcation Theory, 10.2)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from reportgen.analysis.dynamics.stations import Corrector, Station
from reportgen.formula.functions import Array

REFINEMENTS = 4
COMPLEX = 1e-3  # An imaginary part under this share of its eigenvalue is what rounding makes of a double root.


class Change(StrEnum):
    FOLD = "fold"
    CROSSING = "crossing"
    PITCHFORK = "pitchfork"  # A crossing at which one of the branches turns back.
    HOPF = "hopf"  # For a map, a Neimark–Sacker point.
    DOUBLING = "doubling"
    CORNER = "corner"  # Stability changes abruptly, at a corner of MIN, MAX or ABS.


@dataclass(frozen=True)
class SpecialPoint:
    change: Change
    point: Array
    period: float | None = None  # Of the cycle that is born there.
    touches_stable: bool = False  # The branch is stable on one side.
    bend: float = math.inf  # Of the branch at a crossing. The straighter of the two places it better.


def special_point(corrector: Corrector, before: Station, after: Station) -> SpecialPoint | None:
    turns = (before.tangent[-1] > 0) != (after.tangent[-1] > 0)
    crosses = before.orientation != after.orientation
    counts = before.unstable_count, after.unstable_count
    if not (turns or crosses or counts[0] != counts[1]):
        return None
    if corrector.family.has_corner_between(before.point, after.point):
        return SpecialPoint(Change.CORNER, before.point)

    def determinant(station: Station) -> float:
        return station.orientation * math.exp(station.log_determinant - before.log_determinant)

    if crosses and turns:  # Newton's method is too near singular there to do better than the chord.
        return SpecialPoint(Change.PITCHFORK, zero_on_chord(before, after, determinant))
    if crosses:
        point, _ = _refined(corrector, before, after, determinant)
        return SpecialPoint(Change.CROSSING, point, bend=float(np.linalg.norm(after.tangent - before.tangent)))
    if turns:
        return SpecialPoint(Change.FOLD, _refined(corrector, before, after, lambda each: each.tangent[-1])[0])
    return _where_growth_begins(corrector, before, after)


def _where_growth_begins(corrector: Corrector, before: Station, after: Station) -> SpecialPoint:
    unstable = max(before, after, key=lambda station: station.unstable_count)
    rank = min(before.unstable_count, after.unstable_count)
    point, nearest = _refined(corrector, before, after, lambda station: station.growth[rank])
    step, eigenvalue = corrector.family.setup.step, complex(nearest.eigenvalues[rank])
    if abs(unstable.eigenvalues[rank].imag) > COMPLEX * abs(unstable.eigenvalues[rank]):
        turn = math.atan2(eigenvalue.imag, eigenvalue.real) / (step * corrector.period) if step else eigenvalue.imag
        return SpecialPoint(Change.HOPF, point, 2 * math.pi / abs(turn) if turn else None)
    if step and eigenvalue.real < 0:
        return SpecialPoint(Change.DOUBLING, point, 2 * corrector.period * step, touches_stable=rank == 0)
    return SpecialPoint(Change.CROSSING, point)  # Symmetry makes two eigenvalues pass through 0 together.


def zero_on_chord(before: Station, after: Station, test: Callable[[Station], float]) -> Array:
    first, second = abs(test(before)), abs(test(after))
    share = first / (first + second) if first else 0.0
    return np.asarray(before.point + share * (after.point - before.point))


def _refined(
    corrector: Corrector, before: Station, after: Station, test: Callable[[Station], float]
) -> tuple[Array, Station]:
    """The zero of `test` by false position, and the last station that was found beside it."""
    heading, nearest = before.tangent, after
    for _ in range(REFINEMENTS):
        guess = zero_on_chord(before, after, test)
        found = corrector.station_near(guess, heading)
        if found is None or corrector.distance(guess, found.point) > corrector.distance(before.point, after.point):
            break
        nearest = found
        before, after = (found, after) if (test(found) > 0) == (test(before) > 0) else (before, found)
    return zero_on_chord(before, after, test), nearest
