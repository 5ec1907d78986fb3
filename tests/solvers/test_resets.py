"""Every stepping loop stops at a time or a crossing, and goes on from new values, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from reportgen.solvers.common import Failure
from reportgen.solvers.ode import batch, fixed_step, single
from reportgen.solvers.ode.step_control import Options
from reportgen.solvers.resets import Change, Reset, Resets, Watch
from reportgen.solvers.stochastic import gillespie, langevin, tau_leap
from reportgen.solvers.stochastic.reactions import Reactions, TimeDependence
from reportgen.solvers.stops import NO_STOPS, find_stops
from reportgen.solvers.time_grids import time_grid

END, DOSE_TIMES = 4.0, (0.0, 1.0, 2.5, 4.0)
ROWS = time_grid(0, END, 0.5)


def in_every_lane(function):
    """`function` gives a list of rows, each of which may be one number for all lanes."""
    return lambda lanes: lambda t, y: np.array([row + 0.0 * y[0] for row in function(t, y)])


def resets_of(tests, *new_states, reads_states):
    """Of a model with one state."""
    each = [Reset(in_every_lane(new_state), [Change(sets=0)]) for new_state in new_states]
    return Resets(in_every_lane(tests), each, 1, reads_states)


def doses(amount):
    def add(t, y):
        return [y[0] + amount]

    return resets_of(lambda t, y: [t >= time for time in DOSE_TIMES], *[add] * len(DOSE_TIMES), reads_states=False)


def dose_stops(lanes):
    return find_stops(lambda t, _: np.array([t >= time for time in DOSE_TIMES]) * 1.0, 0, END, lanes, 100)


def left_of_the_doses(amount):
    """At each row, under decay at the rate 1. A row at a dose's instant has it."""
    return [sum(amount * math.exp(time - t) for time in DOSE_TIMES if time <= t) for t in ROWS]


def system_of(rates, jacobian, resets):
    def rounding(t, y):
        return [abs(value) + 1 for value in y]

    alone = single.System(rates, rounding, jacobian)
    return batch.System(*map(in_every_lane, (rates, rounding, jacobian)), lambda lane: alone, resets=resets)


@pytest.mark.parametrize("lanes", [1, 12])
def test_doses_under_the_adaptive_method(lanes):
    system = system_of(lambda t, y: [-y[0]], lambda t, y: [-1.0], doses(10))
    solution = batch.solve(system, (0, END), np.zeros((1, lanes)), Options(1e-10), dose_stops(lanes))
    assert solution.output(ROWS, np.array(lanes - 1))[0].tolist() == approx(left_of_the_doses(10), rel=1e-8)
    assert solution.output(np.array(1 - 1e-9), np.array(0))[0] == approx(10 / math.e)


@pytest.mark.parametrize("initial", [[0.0], [np.zeros(3)]])
def test_doses_under_fixed_steps(initial):
    watch = Watch(doses(10), np.size(initial))
    output = fixed_step.solve(lambda t, y: [-y[0]], time_grid(0, END, 0.01), 0.01, initial, 4, watch)
    assert output(ROWS, np.array(0))[0].tolist() == approx(left_of_the_doses(10), rel=1e-8)
    assert output(np.array(0.999), np.array(0))[0] == approx(10 * math.exp(-0.999))


def decay(initial, resets, stops):
    return Reactions(
        in_every_lane(lambda t, y: [y[0]]),
        np.array([[-1.0]]),
        initial,
        0 * initial,
        np.inf + initial,
        TimeDependence.NONE,
        stops,
        np.array([[True]]),
        np.array([0, END]),
        Watch(resets, initial.shape[1]),
    )


SIMULATORS = {
    "gillespie": lambda *common: gillespie.simulate(*common, gillespie.Options(False, 10**8, 10**6)),
    "tau_leap": lambda *common: tau_leap.simulate(*common, tau_leap.Options(np.inf, np.array([True]), 10**5)),
    "langevin": lambda *common: langevin.simulate(*common, 0.002, 10**5),
}


@pytest.mark.parametrize("method", SIMULATORS)
def test_doses_under_the_random_methods(method):
    lanes, amount = 200, 400
    paths = SIMULATORS[method](
        decay(np.zeros((1, lanes)), doses(amount), dose_stops(lanes)), ROWS, np.random.SeedSequence(1)
    )
    means = np.array(left_of_the_doses(amount))
    # What is left is a sum of binomials, whose variance is below its mean.
    assert (np.abs(paths[0].mean(axis=0) - means) < 4 * np.sqrt(means / lanes)).all()
    assert (paths[0, :, 0] == amount).all()


def test_gillespie_resets_on_the_very_event_that_crosses():
    refill = resets_of(lambda t, y: [y[0] <= 10], lambda t, y: [20], reads_states=True)
    reactions = decay(np.full((1, 50), 20.0), refill, NO_STOPS)
    paths = SIMULATORS["gillespie"](reactions, time_grid(0, END, 0.01), np.random.SeedSequence(1))
    assert (paths.min(), paths.max()) == (11, 20) and paths[0, :, -1].mean() > 13


def test_resets_of_one_instant_follow_their_order_and_set_off_others():
    def tests(t, y):
        return [y[0] > 25, t >= 0, t >= 0]

    resets = resets_of(
        tests, lambda t, y: [y[0] - 7], lambda t, y: [y[0] + 2], lambda t, y: [10 * y[0]], reads_states=True
    )
    assert Watch(resets, 2).settle(np.arange(2), 0.0, np.array([[0.0, 1.0]])).tolist() == [[20, 23]]


def test_resets_that_never_stop_are_a_failure():
    resets = resets_of(lambda t, y: [y[0] > 0, y[0] < 0], *[lambda t, y: [-y[0]]] * 2, reads_states=True)
    watch = Watch(resets, 2)
    settled = watch.settle(np.arange(2), 3.0, np.array([[0.0, 1.0]]))
    assert settled[0, 0] == 0 and np.isnan(settled[0, 1]) and list(watch.failures) == [1]
    assert (watch.failures[1].failure, watch.failures[1].time) == (Failure.RESETS_PILE_UP, 3.0)
