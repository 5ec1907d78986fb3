"""A flow in the plane of two states: its directions, its nullclines and its steady states. Places are (2, points)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from contourpy import contour_generator

from reportgen.analysis.core.parameters import state_bounds
from reportgen.analysis.dynamics.family import moves_with
from reportgen.analysis.dynamics.setup import Setup, UnsuitableError
from reportgen.analysis.steady_state.equilibria import distinct, on_a_continuum, starts_for
from reportgen.analysis.steady_state.stability import Stability, judged
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.solvers.common import Span
from reportgen.text import Text

Window = tuple[Span, Span]  # Along x, and along y.

INDEPENDENT = 1e-8  # The least singular value of the two states' moves, for them to be coordinates.
CONTOUR_POINTS, STARTS_A_SIDE = 161, 9
OVERHANG = 0.0137  # Of the window. A nullcline on its edge has a change of sign only if the grid reaches past it.


class Shape(Enum):
    NODE = auto()
    SPIRAL = auto()
    SADDLE = auto()
    CENTRE = auto()
    BORDERLINE = auto()  # Its eigenvalues do not decide.


@dataclass(frozen=True)
class SteadyPoint:
    place: Array  # (2,)
    shape: Shape
    stability: Stability
    eigenvalues: tuple[complex, ...]


class Plane:
    def __init__(self, setup: Setup, x: str, y: str, sizes: Array) -> None:
        """`sizes` is (states,)."""
        states = setup.model.states
        self.setup, self.system = setup, setup.system(sizes=sizes)
        directions = self.system.free_directions(0)
        if directions.shape[1] > 2:
            count = directions.shape[1]
            raise UnsuitableError(Text("{count} states move independently, and a plane shows only two", count=count))
        if x not in states or y not in states:
            raise UnsuitableError(Text("they need a state on each axis"))
        self.axes = [states.index(x), states.index(y)]
        if directions.shape[1] < 2 or np.linalg.svd(directions[self.axes], compute_uv=False)[-1] < INDEPENDENT:
            raise UnsuitableError(Text("{x} and {y} cannot move independently", x=x, y=y))
        self.moves = moves_with(directions, self.axes)
        self.lower, self.upper = state_bounds(setup.model, self.system.values, 1)
        rates = [setup.rules[index] for index in self.axes]
        self._rates = setup.equations.program(rates).on_arrays(self.system.values)
        self.has_jumps = bool(discontinuities.jumps(setup.equations.graph, setup.rules, states))

    def states_at(self, places: Array) -> Array:
        anchor = self.system.anchor
        return np.asarray(anchor + self.moves @ (places - anchor[self.axes]))

    def rates_at(self, places: Array) -> Array:
        return self._rates(0.0, self.states_at(places))

    def jacobian_at(self, place: Array) -> Array:
        whole = self.system.jacobians(self.states_at(place[:, None]), np.zeros(1, int))[0]
        return np.asarray(whole[self.axes] @ self.moves)

    def are_allowed(self, places: Array, window: Window) -> Array:
        """Whether every state is in its range there, or all but."""
        slack = OVERHANG / 10 * np.abs(self.moves) @ np.diff(window)
        states = self.states_at(places)
        return np.asarray(((states >= self.lower - slack) & (states <= self.upper + slack)).all(axis=0))

    @np.errstate(all="ignore")
    def nullcline(self, axis: int, window: Window) -> Array:
        """Where the rate of the state on that axis is 0. NaN parts its lines."""
        across, up = (
            np.linspace(low - OVERHANG * (high - low), high + OVERHANG * (high - low), CONTOUR_POINTS)
            for low, high in window
        )
        rates = self.rates_at(np.reshape(np.meshgrid(across, up), (2, -1)))[axis].reshape(len(up), len(across))
        lines = contour_generator(across, up, np.ma.masked_invalid(rates), line_type="Separate").lines(0)
        places = joined_lines([np.asarray(line).T for line in lines])
        if not places.size:
            return places

        # The sign also changes at a pole or a jump, but only a zero has larger rates on both sides of it.
        cells = np.diag([across[1] - across[0], up[1] - up[0]])
        here, is_zero = np.abs(self.rates_at(places)[axis]), np.zeros(places.shape[1], bool)
        for cell in (*cells, cells[0] + cells[1], cells[0] - cells[1]):
            beside = [np.abs(self.rates_at(places + side * cell[:, None])[axis]) for side in (-2, 2)]
            is_zero |= here < np.fmin(*beside) / 2
        return np.where(is_zero & self.are_allowed(places, window), places, np.nan)

    @np.errstate(all="ignore")
    def steady_points(self, window: Window | None = None) -> tuple[list[SteadyPoint], Array]:
        """Those that stand alone, and the places of those on a continuum: in the window, or of any magnitude."""
        system = self.system
        starts = self.states_at(grid_in(window, STARTS_A_SIDE, STARTS_A_SIDE)) if window else starts_for(system)
        if window:
            starts = np.hstack([starts.clip(self.lower, self.upper), starts_for(system)])
        found = system.steady_near(starts, np.zeros(starts.shape[1], int))
        found = distinct(found[:, are_in(found[self.axes], window)] if window else found, system)
        on_continuum = on_a_continuum(system, found)
        return [self._judged(states) for states in found.T[~on_continuum]], found[self.axes][:, on_continuum]

    def _judged(self, states: Array) -> SteadyPoint:
        found = judged(self.system, states, None, None, on_continuum=False)
        leading, other = found.eigenvalues
        if leading.imag:
            shape = Shape.SPIRAL if leading.real else Shape.CENTRE
        elif leading.real and other.real:
            shape = Shape.SADDLE if leading.real * other.real < 0 else Shape.NODE
        else:
            shape = Shape.BORDERLINE
        return SteadyPoint(states[self.axes], shape, found.stability, found.eigenvalues)


def grid_in(window: Window, columns: int, rows: int) -> Array:
    """The middles of its cells."""
    sides = zip(window, (columns, rows), strict=True)
    across, up = (low + (high - low) * (np.arange(count) + 0.5) / count for (low, high), count in sides)
    return np.reshape(np.meshgrid(across, up), (2, -1))


def are_in(places: Array, window: Window, slack: float = 1e-9) -> Array:
    """`slack` is a share of the window."""
    shares = (places - np.array(window)[:, :1]) / np.diff(window)
    return np.asarray(((shares >= -slack) & (shares <= 1 + slack)).all(axis=0))


def joined_lines(lines: list[Array]) -> Array:
    """As one, with NaN between them."""
    gap = np.full((2, 1), np.nan)
    return np.hstack([np.empty((2, 0)), *(part for line in lines for part in (line, gap))])[:, :-1]
