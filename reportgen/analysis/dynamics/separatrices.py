"""The paths that tell what a steady state in a plane does: into and out of a saddle, and once round a centre."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reportgen.analysis.dynamics.plane import Plane, SteadyPoint, Window, are_in
from reportgen.formula.functions import Array
from reportgen.solvers.common import OnFloats, SolverError
from reportgen.solvers.ode import single
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import Options

OPTIONS = Options(tolerance=1e-9, most_steps=1500, most_switches=200)
POINTS_A_STEP = 8
LONGEST_TIME = 300  # In the slowest time of any steady state.

# As shares of the window.
OFF_THE_SADDLE, ARRIVED, GONE = 1e-5, 2e-3, 1.0
LONGEST_PATH = 8  # One that winds on to a cycle never ends.
OFF_THE_CENTRE = 0.03

CLOSED = 1e-6  # Of the distance from a centre.
TURNS_FOLLOWED, POINTS_A_TURN, HALVINGS = 2, 100, 40


def separatrices(
    plane: Plane, saddle: SteadyPoint, every: Sequence[SteadyPoint], window: Window
) -> Iterator[tuple[bool, Array]]:
    """Whether each leads in, and its places in the order of time."""
    widths = np.diff(window)[:, 0]
    slowest = min(abs(each) for point in every for each in point.eigenvalues if each)
    rates, directions = np.linalg.eig(plane.jacobian_at(saddle.place))
    for rate, direction in zip(rates.real, directions.real.T, strict=True):
        for side in (1, -1):
            start = saddle.place + side * OFF_THE_SADDLE * direction / np.linalg.norm(direction / widths)
            is_over = _Ending(plane, start, every, window)
            output = _followed(plane, start, float(np.sign(rate)), LONGEST_TIME / slowest, is_over)
            steps = np.arange(len(output.starts))
            times = np.interp(np.arange(steps[-1] * POINTS_A_STEP + 1) / POINTS_A_STEP, steps, output.starts)
            places = output(times, np.zeros(len(times), int))[plane.axes]
            places = np.where(plane.are_allowed(places, window), places, np.nan)
            yield (True, places[:, ::-1]) if rate < 0 else (False, places)


class _Ending:
    """Is shown each place of a path, and says when it has arrived, gone, or wound round for long enough."""

    def __init__(self, plane: Plane, start: Array, every: Sequence[SteadyPoint], window: Window) -> None:
        self.plane, self.window, self.widths = plane, window, np.diff(window)[:, 0]
        self.steady = np.array([each.place for each in every])
        self.last, self.length = start, 0.0

    def __call__(self, place: Array) -> bool:
        self.length += float(np.linalg.norm((place - self.last) / self.widths))
        self.last = place
        nearest = np.linalg.norm((self.steady - place) / self.widths, axis=1).min()
        has_arrived = nearest < ARRIVED and self.length > 2 * ARRIVED
        is_in_play = are_in(place[:, None], self.window, GONE) & self.plane.are_allowed(place[:, None], self.window)
        return bool(has_arrived or self.length > LONGEST_PATH or not is_in_play[0])


def is_circled_by_closed_paths(plane: Plane, centre: SteadyPoint, window: Window) -> bool:
    """Imaginary eigenvalues alone leave it open: the smaller terms may still make it a slow spiral."""
    offset = OFF_THE_CENTRE * (window[0][1] - window[0][0])
    if np.isfinite(room := float(plane.upper[plane.axes[0], 0] - centre.place[0])):
        offset = min(offset, room / 2)
    start = centre.place + np.array([offset, 0])
    length = TURNS_FOLLOWED * 2 * np.pi / abs(centre.eigenvalues[0].imag)
    output = _followed(plane, start, 1.0, length, lambda place: False)

    def place_at(times: Array) -> Array:
        return np.asarray(output(times, np.zeros(len(times), int))[plane.axes] - centre.place[:, None])

    times = np.linspace(0, output.starts[-1], TURNS_FOLLOWED * POINTS_A_TURN)[1:]
    sides = np.sign(place_at(times)[1])
    returns = np.flatnonzero((sides[:-1] == -sides[0]) & (sides[1:] == sides[0]))
    if not len(returns):
        return False
    before, after = times[returns[:1]], times[returns[:1] + 1]
    for _ in range(HALVINGS):
        middle = (before + after) / 2
        before, after = (before, middle) if np.sign(place_at(middle)[1]) == sides[0] else (middle, after)
    return bool(abs(place_at(after)[0, 0] - offset) <= CLOSED * offset)


@np.errstate(all="ignore")
def _followed(plane: Plane, start: Array, way: float, length: float, is_over: Callable[[Array], bool]) -> DenseOutput:
    """Forwards in time if `way` is 1, and backwards if it is −1. A path that fails is given as far as it went."""

    def signed(function: OnFloats) -> OnFloats:
        return lambda time, state: [way * each for each in function(time, state)]

    system = plane.setup.equations.system(plane.system.values).alone(0)
    if way < 0:
        system = replace(system, rates=signed(system.rates), jacobian=signed(system.jacobian), switches=None)
    run = single.Run(system, (0.0, length), plane.states_at(start[:, None])[:, 0].tolist(), OPTIONS, None)
    with suppress(SolverError):
        run.restart(run.time, run.state)
        while run.time < length and not is_over(np.array(run.state)[plane.axes]):
            run.advance(min(length, run.time + run.step))
    return run.finish()
