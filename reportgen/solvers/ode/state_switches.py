"""Switches that the states throw, such as IF(I > 100, low, high).

Each switch is held in one *mode* for a whole step, so the step is smooth, and is thrown where the step's polynomial
crosses it. Where both sides push towards the threshold, the run is in a *sliding mode*: it follows the mixture of the
two that keeps it there, which is the limit of switching ever faster (Filippov, Differential Equations with
Discontinuous Righthand Sides, 1988).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reportgen.solvers.common import Floats, OnFloats
from reportgen.solvers.ode.crossings import CHECKS, CLOSELY, Path, first_moment

Thrown = dict[int, float]  # Some switches, by their index, and the mode that each goes to.


@dataclass(frozen=True)
class Switches:
    """Each function takes time and the states followed by the modes; `drifts` takes the rates after those."""

    count: int
    rates: OnFloats
    levels: OnFloats  # The mode that each switch asks for.
    drifts: OnFloats  # How fast each switch moves towards a higher level.


@dataclass(frozen=True)
class Slide:
    lead: int  # The switch on whose threshold the run is held.
    thrown: Thrown  # The modes on the far side.


@dataclass(frozen=True)
class Regime:
    """The equations while no switch is thrown."""

    switches: Switches
    unfrozen: OnFloats  # The rates with every switch read afresh.
    modes: tuple[float, ...]
    slides: tuple[Slide, ...] = ()

    @staticmethod
    def at(switches: Switches, unfrozen: OnFloats, time: float, state: Floats) -> Regime:
        regime = Regime(switches, unfrozen, (0.0,) * switches.count)
        for _ in range(switches.count):  # One switch may read another.
            modes = tuple(regime._levels(time, state))
            if modes == regime.modes:
                break
            regime = replace(regime, modes=modes)
        return regime

    def rates(self, time: float, state: Floats) -> Floats:
        return self._mixture(time, state)[0] if self.slides else self._field(time, state, self.modes)

    def sides(self, time: float, state: Floats) -> list[Floats]:
        """The rates on the near side, then on the far side of each slide."""
        far_sides = [self._modes_with(slide.thrown) for slide in self.slides]
        return [self._field(time, state, modes) for modes in (self.modes, *far_sides)]

    def next_switch(self, path: Path, start: float, end: float) -> tuple[float, Regime] | None:
        """The first time in a step at which this regime ends, and the regime after it."""
        excused = set(self._asked(start, path(start), set()))

        def is_over(time: float) -> bool:
            state = path(time)
            return bool(self._asked(time, state, excused) or self._ended_slides(time, state))

        for before, after in pairwise(self._checkpoints(path, start, end)):
            if is_over(after):
                time = first_moment(is_over, before, after)
                return time, self._following(time, path(time), excused)
            if excused:
                excused &= set(self._asked(after, path(after), set()))
        return None

    @property
    def _sliding(self) -> set[int]:
        return {switch for slide in self.slides for switch in slide.thrown}

    def _levels(self, time: float, state: Floats) -> list[float]:
        """A switch with no value stays as it is."""
        levels = self.switches.levels(time, (*state, *self.modes))
        return [mode if math.isnan(level) else level for level, mode in zip(levels, self.modes, strict=True)]

    def _modes_with(self, thrown: Thrown) -> tuple[float, ...]:
        return tuple(thrown.get(switch, mode) for switch, mode in enumerate(self.modes))

    def _field(self, time: float, state: Floats, modes: Floats) -> Floats:
        rates = self.switches.rates(time, (*state, *modes))
        # A branch may have no value past its threshold, as in IF(x > 0, SQRT(x), 0).
        return rates if math.isfinite(sum(rates)) else self.unfrozen(time, state)

    def _drifts(self, time: float, state: Floats, rates: Floats | None = None) -> Floats:
        """Under `rates`, or else under this regime's own."""
        rates = self.rates(time, state) if rates is None else rates
        return self.switches.drifts(time, (*state, *self.modes, *rates))

    def _mixture(self, time: float, state: Floats) -> tuple[Floats, Floats]:
        """The rates that hold every slide on its threshold, and the share in them of each slide's far side."""
        sides = self.sides(time, state)
        leads = [slide.lead for slide in self.slides]
        drifts = np.array([self._drifts(time, state, rates) for rates in sides])[:, leads]
        try:
            shares = np.linalg.solve((drifts[1:] - drifts[0]).T, -drifts[0])
        except np.linalg.LinAlgError:
            shares = np.full(len(self.slides), -1.0)  # The two sides no longer differ, so the slide is over.
        near, far = np.array(sides[0]), np.array(sides[1:])
        return (near + shares @ (far - near)).tolist(), shares.tolist()

    def _asked(self, time: float, state: Floats, excused: set[int]) -> Thrown:
        """The switches that ask for another mode.

        An excused one began the step on the wrong side by rounding, and counts only if it is moving further in.
        """
        sliding = self._sliding
        asked = {
            switch: level
            for switch, level in enumerate(self._levels(time, state))
            if level != self.modes[switch] and switch not in sliding
        }
        if doubtful := excused.intersection(asked):
            drifts = self._drifts(time, state)
            for switch in doubtful:
                if not (asked[switch] - self.modes[switch]) * drifts[switch] > 0:
                    del asked[switch]
        return asked

    def _ended_slides(self, time: float, state: Floats) -> list[tuple[Slide, float]]:
        """Those that no true mixture can hold any longer, each with the share that it would take."""
        shares = self._mixture(time, state)[1] if self.slides else []
        return [(slide, share) for slide, share in zip(self.slides, shares, strict=True) if not 0 <= share <= 1]

    def _checkpoints(self, path: Path, start: float, end: float) -> list[float]:
        """Even points, and those where a switch turns back: it may have been thrown only briefly."""
        sliding = self._sliding

        def rising(time: float) -> list[bool]:
            drifts = self._drifts(time, path(time))
            return [drift > 0 and switch not in sliding for switch, drift in enumerate(drifts)]

        def turn_of(switch: int, was_rising: bool, before: float, after: float) -> float:
            return first_moment(lambda time: rising(time)[switch] != was_rising, before, after, CLOSELY)

        times = [start + (end - start) * check / CHECKS for check in range(CHECKS)] + [end]
        turns = []
        for (before, after), (earlier, later) in zip(pairwise(times), pairwise(map(rising, times)), strict=True):
            for switch, was_rising in enumerate(earlier):
                if was_rising != later[switch]:
                    turns.append(turn_of(switch, was_rising, before, after))
        return sorted(times + turns)

    def _following(self, time: float, state: Floats, excused: set[int]) -> Regime:
        """The regime after this one: a slide ends, or switches are thrown, or a slide begins."""
        if ended := self._ended_slides(time, state):
            slide, share = ended[0]
            modes = self._modes_with(slide.thrown) if share > 1 else self.modes
            return replace(self, modes=modes, slides=tuple(other for other in self.slides if other is not slide))

        thrown = self._thrown_together(time, state, excused)
        crossed = replace(self, modes=self._modes_with(thrown))
        drifts_before, drifts_after = self._drifts(time, state), crossed._drifts(time, state)
        for switch, level in thrown.items():
            direction = level - self.modes[switch]
            is_pushed_back = direction * drifts_after[switch] < 0 < direction * drifts_before[switch]
            if is_pushed_back:
                return replace(self, slides=(*self.slides, Slide(switch, thrown)))
        return crossed

    def _thrown_together(self, time: float, state: Floats, excused: set[int]) -> Thrown:
        """The switches that ask for another mode, and those that read them and so follow."""
        thrown = self._asked(time, state, excused)
        for _ in range(self.switches.count):
            asked = replace(self, modes=self._modes_with(thrown))._asked(time, state, set())
            following = {switch: level for switch, level in asked.items() if switch not in excused}
            if not following:
                break
            thrown |= following
        return thrown
