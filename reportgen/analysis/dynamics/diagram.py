"""All the branches of steady states over a range of one input, and the points at which they change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from reportgen import limits
from reportgen.analysis.dynamics.continuation import LONGEST, Ending, Walk, walk
from reportgen.analysis.dynamics.family import Family
from reportgen.analysis.dynamics.seeds import seeds_beside, seeds_of
from reportgen.analysis.dynamics.setup import Setup, UnsuitableError, unread_states
from reportgen.analysis.dynamics.special_points import Change, SpecialPoint
from reportgen.analysis.dynamics.stations import Corrector, Station
from reportgen.analysis.steady_state.stability import Stability
from reportgen.formula.functions import Array
from reportgen.model.model import Kind, Model
from reportgen.model.settings import NUMERIC_SETTINGS
from reportgen.solvers.common import Span
from reportgen.text import Text

DIAGRAMS_KEPT = 2 * limits.DIAGRAMS
LONGEST_PERIOD = 8  # Of a map's orbits that are followed.

# In sizes.
ON_A_BRANCH = 1e-6
SAME_INPUT, SAME_STATE = 3e-7, 1e-3  # Of one special point, as it is found along two branches.
SAME_CROSSING = 2e-5  # In the input. Along a curved branch it is placed less well.
AT_AN_END, NEAR_AN_END = 2e-5, 1e-3
ZERO = 1e-7  # What is left of 0 in a special point.
INTO_AN_ORBIT = 2e-3

_CROSSINGS = {Change.CROSSING, Change.PITCHFORK}


@dataclass(frozen=True)
class Piece:
    """A stretch of a branch with no special point inside it. Each point of a map's orbit has a piece."""

    values: Array  # Of the input.
    states: Array  # (states, points)
    stability: Stability
    unstable_count: int = 0
    is_orbit: bool = False


@dataclass(frozen=True)
class Bifurcation:
    change: Change
    value: float
    states: Array  # (states,)
    period: float | None  # Of the cycle that is born there.


@dataclass(frozen=True)
class Diagram:
    corrector: Corrector
    pieces: tuple[Piece, ...]
    bifurcations: tuple[Bifurcation, ...]  # From the lowest value of the input.
    doubts: tuple[Text, ...]  # On what may be missing.


def setup_for(model: Model, inputs: dict[str, float], dt: float | None, varied: str) -> Setup:
    quantity = model.quantities.get(varied)
    if quantity is None or quantity.kind is not Kind.CONSTANT or varied in NUMERIC_SETTINGS:
        raise UnsuitableError(Text("{name} is not an input that can be varied", name=varied))
    return Setup.of(model, inputs, dt, unread_states(model), varied)


@lru_cache(maxsize=DIAGRAMS_KEPT)
@np.errstate(all="ignore")
def diagram_of(setup: Setup, span: Span) -> Diagram:
    if len(setup.model.states) > limits.DIAGRAM_STATES:
        raise UnsuitableError(Text("the model has more states than the limit of {limit}", limit=limits.DIAGRAM_STATES))
    survey = _Survey(Family(setup, span))
    if survey.has_degenerate and not survey.pieces:
        raise UnsuitableError(Text("the steady states form a continuum, so they have no branches to follow"))
    bifurcations = sorted(map(survey.bifurcation, survey.special), key=lambda each: each.value)
    return Diagram(survey.corrector, tuple(survey.pieces), tuple(bifurcations), tuple(survey.doubts()))


class _Survey:
    def __init__(self, family: Family) -> None:
        seeds = seeds_of(family)
        self.family, self.corrector = family, Corrector(family, seeds.scale)
        self.furthest = seeds.furthest
        self.steps_left, self.is_partial, self.has_degenerate = limits.DIAGRAM_STEPS, seeds.are_too_many, False
        self.tracks: list[Array] = []  # The points of each branch so far, as rows.
        self.pieces: list[Piece] = []
        self.special: list[SpecialPoint] = []
        self.loose_ends: list[float] = []

        self._follow_from(seeds.points)
        if crossings := [each.point for each in self.special if each.change in _CROSSINGS]:
            self._follow_from(seeds_beside(family, crossings, seeds.scale))
        for each in list(self.special):
            self._follow_doublings(self.corrector, each)

    def _follow_from(self, seeds: Array) -> None:
        for seed in seeds:
            if self.steps_left <= 0 or self._is_followed(seed):
                continue
            heading = self.corrector.heading_at(seed)
            starts = [] if heading is None else [self.corrector.station_near(seed, way * heading) for way in (1, -1)]
            if not (starts and starts[0] and starts[1]):
                self.has_degenerate = True
            elif starts[0].margin >= 0:
                forward = self._walk(self.corrector, starts[0])
                backward = [] if forward.ending is Ending.CLOSES else _course(self._walk(self.corrector, starts[1]))
                course = [*reversed(backward), *_course(forward)]
                self.tracks.append(np.array([_point_of(each) for each in course]))
                self.pieces += self._pieces_of(course)

    def _is_followed(self, seed: Array) -> bool:
        """Whether the nearest chord of a branch leads to it. Nearness alone would merge two close branches."""
        sizes = self.corrector.sizes(seed)
        for track in self.tracks:
            starts, chords = (track[:-1] - seed) / sizes, np.diff(track, axis=0) / sizes
            lengths = np.linalg.norm(chords, axis=1)
            shares = np.nan_to_num(-(starts * chords).sum(axis=1) / lengths**2).clip(0, 1)
            offsets = starts + shares[:, None] * chords
            distances = np.linalg.norm(offsets, axis=1)
            nearest = distances.argmin()
            if distances[nearest] <= ON_A_BRANCH:
                return True
            if distances[nearest] <= LONGEST:
                found = self.corrector.station_near(seed + offsets[nearest] * sizes, chords[nearest] / lengths[nearest])
                if found and self.corrector.distance(seed, found.point) <= ON_A_BRANCH:
                    return True
        return False

    def _walk(self, corrector: Corrector, start: Station) -> Walk:
        done = walk(corrector, start, self.furthest, self.steps_left)
        self.steps_left -= done.steps
        self.is_partial |= done.ending is Ending.OUT_OF_STEPS
        last = done.stations[-1].point
        if done.ending is Ending.STALLS and self._from_an_end(last) > NEAR_AN_END and done.stations[-1].margin > ZERO:
            self.loose_ends.append(float(last[-1]))
        for each in done.special.values():
            is_a_halving = corrector.period > 1 and each.change in _CROSSINGS  # The shorter orbit has it as a doubling.
            if self._from_an_end(each.point) > AT_AN_END and not is_a_halving:
                self._record(each)
        return done

    def _from_an_end(self, point: Array) -> float:
        low, high = self.family.span
        return float(min(point[-1] - low, high - point[-1]) / self.corrector.sizes(point)[-1])

    def _record(self, new: SpecialPoint) -> None:
        """A crossing is met along both branches, and is a pitchfork if one of them turns there."""
        for index, old in enumerate(self.special):
            apart = np.abs(new.point - old.point) / self.corrector.sizes(old.point)
            changes = {old.change, new.change}
            if apart[-1] <= (SAME_CROSSING if changes <= _CROSSINGS else SAME_INPUT) and apart.max() <= SAME_STATE:
                turns = len(changes) > 1 and changes <= {Change.FOLD, *_CROSSINGS}
                better = min(old, new, key=lambda each: each.bend)
                self.special[index] = replace(better, change=Change.PITCHFORK) if turns else better
                return
        self.special.append(new)

    def _follow_doublings(self, parent: Corrector, doubling: SpecialPoint) -> None:
        """The orbit of twice the period leaves along the direction whose multiplier is −1."""
        if not doubling.touches_stable or parent.period >= LONGEST_PERIOD:
            return
        corrector, sizes = replace(parent, period=2 * parent.period), parent.sizes(doubling.point)
        slopes = self.family.residual_at(doubling.point, parent.period)[1][:, :-1]
        changes, directions = np.linalg.eig(slopes)  # Each is a multiplier less 1.
        heading = np.append(directions[:, np.abs(changes + 2).argmin()].real, 0) / sizes
        heading /= np.linalg.norm(heading)
        start = corrector.station_near(doubling.point + INTO_AN_ORBIT * heading * sizes, heading)
        if start is None:
            self.loose_ends.append(float(doubling.point[-1]))
        elif start.stability is Stability.STABLE:
            done = self._walk(corrector, start)
            points = [doubling.point, *map(_point_of, _course(done))]
            for _ in range(corrector.period):
                self.pieces.append(replace(self._piece(points, start), is_orbit=True))
                points = [self.family.next_point(point) for point in points]
            for each in done.special.values():
                self._follow_doublings(corrector, each)

    def _pieces_of(self, course: list[Station | SpecialPoint | Array]) -> Iterator[Piece]:
        cuts = [0, *(index for index, each in enumerate(course) if isinstance(each, SpecialPoint)), len(course) - 1]
        for first, last in pairwise(cuts):
            stretch = course[first : last + 1]
            if stations := [each for each in stretch if isinstance(each, Station)]:
                yield self._piece([_point_of(each) for each in stretch], stations[len(stations) // 2])

    def _piece(self, points: list[Array], typical: Station) -> Piece:
        states = np.transpose([self.family.states_at(point) for point in points])
        return Piece(np.array(points)[:, -1], states, typical.stability, typical.unstable_count)

    def bifurcation(self, special: SpecialPoint) -> Bifurcation:
        sizes = self.corrector.sizes(special.point)
        value, states = float(special.point[-1]), self.family.states_at(special.point)
        states[np.abs(states) < ZERO * (np.abs(self.family.moves) @ sizes[:-1])] = 0
        return Bifurcation(special.change, 0.0 if abs(value) < ZERO * sizes[-1] else value, states, special.period)

    def doubts(self) -> Iterator[Text]:
        if self.has_degenerate:
            yield Text("Some steady states form a continuum or are double roots, and are left out.")
        if self.is_partial:
            yield Text("There are more branches than could be followed. Give the states a (min) and a (max).")
        if self.loose_ends:
            values = tuple(sorted({float(f"{value:.4g}") for value in self.loose_ends}))
            yield Text("A branch could not be followed past {name} = {values}.", name=self.family.varied, values=values)


def _course(done: Walk) -> list[Station | SpecialPoint | Array]:
    """All that a walk passed, in order."""
    course: list[Station | SpecialPoint | Array] = []
    for index, station in enumerate(done.stations):
        course += [station, done.special[index]] if index in done.special else [station]
    return course if done.edge is None else [*course, done.edge]


def _point_of(passed: Station | SpecialPoint | Array) -> Array:
    return passed if isinstance(passed, np.ndarray) else passed.point
