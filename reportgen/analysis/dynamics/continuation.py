"""Following one branch by pseudo-arclength continuation (Keller, 1977): a step along its tangent, then back on to it.

A step over which anything changes is halved until it is short. So two branches that only come close are not taken for
a crossing, and each change lies between two stations that are near each other.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from reportgen.analysis.dynamics.special_points import SpecialPoint, special_point, zero_on_chord
from reportgen.analysis.dynamics.stations import Corrector, Station
from reportgen.formula.functions import Array

# Lengths of steps, in sizes.
FIRST, LONGEST, SHORTEST = 1e-3, 0.015, 1e-8
OVER_A_CHANGE = 2e-4
LEAP = 1e-4  # Over a corner, where no step is short enough to be smooth.

STRAIGHT = 0.995  # The cosine of the greatest turn in one step.
OFF_THE_TANGENT = 0.1  # Of a step: how far the branch may be from where it was expected.
PAST_THE_ZERO = 1.2  # A step goes only so far towards where an eigenvalue is about to reach 0.
FAR, FAR_STRIDE = 10, 8  # So many sizes out a branch is on its way to infinity, and steps may be so much longer.


class Ending(Enum):
    LEAVES = auto()  # The input's range or a state's, or it goes to infinity.
    CLOSES = auto()
    CHANGES = auto()  # Only for an orbit, which is followed while it is stable.
    STALLS = auto()
    OUT_OF_STEPS = auto()


@dataclass
class Walk:
    stations: list[Station]
    special: dict[int, SpecialPoint] = field(default_factory=dict)  # By the index of the station before each.
    ending: Ending = Ending.LEAVES
    edge: Array | None = None  # Where it leaves the allowed ranges.
    steps: int = 0


def walk(corrector: Corrector, start: Station, furthest: Array, most_steps: int) -> Walk:
    """From `start`, along its tangent. `furthest` is the size of each free state beyond which it is infinite."""
    done, step = Walk([start]), FIRST
    while done.steps < most_steps:
        done.steps += 1
        here = done.stations[-1]
        there = _smoothly_on(corrector, here, step)
        is_too_long = step > SHORTEST if there is None else step > OVER_A_CHANGE and there.character != here.character
        if is_too_long:
            step /= 2
            continue
        if there is None:
            step, there = LEAP, corrector.station_near(_ahead(corrector, here, LEAP), here.tangent)
            if there is None or corrector.distance(here.point, there.point) > LONGEST:
                done.ending = Ending.STALLS
                return done

        if found := special_point(corrector, here, there):
            done.special[len(done.stations) - 1] = found
            if corrector.period > 1:
                done.ending = Ending.CHANGES
                return done
        if there.margin < 0:
            done.edge = zero_on_chord(here, there, lambda station: station.margin)
            return done
        done.stations.append(there)
        if (np.abs(there.point[:-1]) > furthest).any():
            return done
        if here is not start and _passes(corrector, here, there, start):
            done.ending = Ending.CLOSES
            return done
        step = min(2 * step, _longest_step(corrector, there), _before_a_change(here, there, step))
    done.ending = Ending.OUT_OF_STEPS
    return done


def _ahead(corrector: Corrector, station: Station, step: float) -> Array:
    return station.point + step * station.tangent * corrector.sizes(station.point)


def _smoothly_on(corrector: Corrector, here: Station, step: float) -> Station | None:
    guess = _ahead(corrector, here, step)
    there = corrector.station_near(guess, here.tangent)
    if there is None or there.tangent @ here.tangent < STRAIGHT:
        return None
    return there if corrector.distance(guess, there.point) <= OFF_THE_TANGENT * step else None


def _longest_step(corrector: Corrector, station: Station) -> float:
    is_far = (np.abs(station.point[:-1]) > FAR * corrector.scale).any()
    return LONGEST / max(abs(float(station.tangent[-1])), 1 / FAR_STRIDE) if is_far else LONGEST


def _before_a_change(here: Station, there: Station, step: float) -> float:
    """Two changes within one step would cancel, and be missed."""
    was, now = np.abs(here.growth), np.abs(there.growth)
    is_nearing = (now < was) & (there.signs != 0)
    steps_to_go = (now[is_nearing] / (was - now)[is_nearing]).min(initial=np.inf)
    return max(FIRST, PAST_THE_ZERO * step * float(steps_to_go))


def _passes(corrector: Corrector, here: Station, there: Station, start: Station) -> bool:
    sizes = corrector.sizes(start.point)
    chord, to_start = (there.point - here.point) / sizes, (start.point - here.point) / sizes
    share = to_start @ chord / (chord @ chord)
    is_beside = np.linalg.norm(to_start - share * chord) <= OFF_THE_TANGENT * np.linalg.norm(chord)
    return bool(0 <= share <= 1 and is_beside and here.tangent @ start.tangent > 0)
