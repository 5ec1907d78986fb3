"""Switches that the states throw, such as IF(I > 100, low, high).

Each switch is held in one *mode* for a whole step, so the step is smooth, and is thrown where the step's polynomial
crosses it. Where both sides push towards the threshold, the run slides along it under the mixture of the two that
keeps it there (Filippov's solution), which is the limit of switching ever faster.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reportgen.solvers.common import Floats, OnFloats

Path = Callable[[float], Floats]
CHECKS = 4  # Points a step.


@dataclass(frozen=True)
class Switches:
    """Each function takes time and the states followed by the modes; `drifts` takes the rates after those."""

    count: int
    rates: OnFloats
    levels: OnFloats  # The mode that each switch asks for.
    drifts: OnFloats  # How fast each switch moves towards a higher level.


@dataclass(frozen=True)
class Slide:
    lead: int
    thrown: dict[int, float]  # The modes on the far side.


def first_moment(holds: Callable[[float], bool], before: float, after: float, halvings: int = 70) -> float:
    """A time at which `holds`, just after one at which it does not."""
    for _ in range(halvings):
        middle = (before + after) / 2
        if not before < middle < after:
            break
        before, after = (before, middle) if holds(middle) else (middle, after)
    return after


@dataclass(frozen=True)
class Regime:
    switches: Switches
    unfrozen: OnFloats
    modes: tuple[float, ...]
    slides: tuple[Slide, ...] = ()

    @staticmethod
    def at(switches: Switches, unfrozen: OnFloats, time: float, state: Floats) -> Regime:
        regime = Regime(switches, unfrozen, (0.0,) * switches.count)
        for _ in range(switches.count):  # One switch may read another.
            previous, regime = regime, replace(regime, modes=tuple(regime._levels(time, state)))
            if regime.modes == previous.modes:
                break
        return regime

    def _levels(self, time: float, state: Floats) -> list[float]:
        levels = self.switches.levels(time, (*state, *self.modes))
        return [level if level == level else mode for level, mode in zip(levels, self.modes, strict=True)]

    def _with(self, thrown: dict[int, float]) -> tuple[float, ...]:
        return tuple(thrown.get(place, mode) for place, mode in enumerate(self.modes))

    def _field(self, time: float, state: Floats, modes: Floats) -> Floats:
        rates = self.switches.rates(time, (*state, *modes))
        # A branch may have no value past its threshold, as in IF(x > 0, SQRT(x), 0).
        return rates if math.isfinite(sum(rates)) else self.unfrozen(time, state)

    def _drifts(self, time: float, state: Floats, rates: Floats) -> Floats:
        return self.switches.drifts(time, (*state, *self.modes, *rates))

    def sides(self, time: float, state: Floats) -> list[Floats]:
        """The rates on the near side, then on the far side of each slide."""
        every = [self.modes, *(self._with(slide.thrown) for slide in self.slides)]
        return [self._field(time, state, modes) for modes in every]

    def _mixture(self, time: float, state: Floats) -> tuple[Floats, Floats]:
        sides = self.sides(time, state)
        drifts = np.array([self._drifts(time, state, rates) for rates in sides])[:, [s.lead for s in self.slides]]
        try:
            shares = np.linalg.solve((drifts[1:] - drifts[0]).T, -drifts[0])
        except np.linalg.LinAlgError:
            shares = np.full(len(self.slides), -1.0)  # The two sides no longer differ, so the slide is over.
        fields = np.array(sides)
        return (fields[0] + shares @ (fields[1:] - fields[0])).tolist(), shares.tolist()

    def rates(self, time: float, state: Floats) -> Floats:
        return self._mixture(time, state)[0] if self.slides else self._field(time, state, self.modes)

    def _asked(self, time: float, state: Floats, excused: set[int]) -> dict[int, float]:
        """The switches that ask for another mode.

        An excused one began the step on the wrong side by rounding, and counts only if it is moving further in.
        """
        sliding = {place for slide in self.slides for place in slide.thrown}
        levels = enumerate(self._levels(time, state))
        asked = {place: level for place, level in levels if level != self.modes[place] and place not in sliding}
        if excused.intersection(asked):
            drifts = self._drifts(time, state, self.rates(time, state))
            return {k: to for k, to in asked.items() if k not in excused or (to - self.modes[k]) * drifts[k] > 0}
        return asked

    def _ended(self, time: float, state: Floats) -> list[tuple[Slide, float]]:
        shares = self._mixture(time, state)[1] if self.slides else []
        return [(slide, share) for slide, share in zip(self.slides, shares, strict=True) if not 0 <= share <= 1]

    def _checkpoints(self, path: Path, start: float, end: float) -> list[float]:
        """Even points, and those where a switch turns back: it may have been thrown only briefly."""
        sliding = {place for slide in self.slides for place in slide.thrown}

        def rising(time: float) -> list[bool]:
            state = path(time)
            drifts = self._drifts(time, state, self.rates(time, state))
            return [drift > 0 and place not in sliding for place, drift in enumerate(drifts)]

        times = [start + (end - start) * place / CHECKS for place in range(CHECKS)] + [end]
        signs = [rising(time) for time in times]
        turns = [
            first_moment(lambda time, k=k, was=was: rising(time)[k] != was, times[place], times[place + 1], 40)  # type: ignore[misc]
            for place in range(CHECKS)
            for k, was in enumerate(signs[place])
            if was != signs[place + 1][k]
        ]
        return sorted(times + turns)

    def next_event(self, path: Path, start: float, end: float) -> tuple[float, Regime] | None:
        """The first time in a step at which this regime ends, and the regime after it."""
        excused = set(self._asked(start, path(start), set()))

        def is_over(time: float) -> bool:
            state = path(time)
            return bool(self._asked(time, state, excused) or self._ended(time, state))

        times = self._checkpoints(path, start, end)
        for before, after in pairwise(times):
            if is_over(after):
                time = first_moment(is_over, before, after)
                return time, self._following(time, path(time), excused)
            excused &= set(self._asked(after, path(after), set())) if excused else excused
        return None

    def _following(self, time: float, state: Floats, excused: set[int]) -> Regime:
        if ended := self._ended(time, state):
            slide, share = ended[0]
            others = tuple(other for other in self.slides if other is not slide)
            return replace(self, modes=self._with(slide.thrown) if share > 1 else self.modes, slides=others)
        thrown = self._asked(time, state, excused)
        crossed = replace(self, modes=self._with(thrown))
        for _ in range(self.switches.count):
            knock_on = {k: to for k, to in crossed._asked(time, state, set()).items() if k not in excused}
            thrown |= knock_on
            crossed = replace(self, modes=self._with(thrown))
            if not knock_on:
                break
        before = self._drifts(time, state, self.rates(time, state))
        after = crossed._drifts(time, state, crossed.rates(time, state))
        for place, level in thrown.items():
            direction = level - self.modes[place]
            if direction * after[place] < 0 < direction * before[place]:
                return replace(self, slides=(*self.slides, Slide(place, thrown)))
        return crossed
