"""Events under the methods that draw paths, against exact means."""

import math

import pytest
from pytest import approx

from tests.support.studies import run, values

DECAY = """
    X(0)        200
    gone: X ->  k*X
    k           0.2
    t_end       8
    replicates  400
    left        FINAL(X)
"""
METHODS = ["gillespie", "monte_carlo", "tau_leap", "langevin"]


@pytest.mark.parametrize("method", METHODS)
def test_timed_events(method):
    study = run(
        DECAY,
        f"""
        method           {method}
        when t = 5: -> X  100
        when t >= 6: k    0.35
        when t >= 8: -> X  1000
        n(0)             0
        every 0.7: n     n + 0.5
        count            FINAL(n)
        at               AT(X, 5)
        top              PEAK(X)
        lost             TOTAL(gone)
        """,
    )
    found, at = study.runs[0].values, 200 * math.exp(-1) + 100
    left = at * math.exp(-0.9)
    assert (found["at"], found["left"] - 1000, found["lost"]) == approx((at, left, 300 - left), abs=1.5)
    assert (found["count"], found["top"]) == (5.5, found["left"]) and not study.warnings


@pytest.mark.parametrize("method", ["gillespie", "tau_leap"])
def test_a_share_of_few_individuals_keeps_its_mean(method):
    found = values(
        DECAY, f"method  {method}\n X(0)  1\n k  0\n V(0)  0\n when t >= 1: X -> V  30%*X\n replicates  2000"
    )
    assert found["left"] == approx(0.7, abs=0.04)
    assert (found["left"] * 2000) % 1 == approx(0, abs=1e-6)


def test_an_event_on_the_very_count_that_is_reached():
    found = values(DECAY, "method  gillespie\n replicates  20\n when X = 150: X  200\n lowest  TROUGH(X)")
    assert found["lowest"] == 150 and found["left"] > 150


@pytest.mark.parametrize("method", ["gillespie", "tau_leap"])
def test_a_time_that_is_kept_in_a_state_is_met_exactly(method):
    table = "X(0)  0\n next(0)  1.01\n when t >= next: next  2*next\n last  FIRST_TIME(next > 5)\n replicates  2"
    assert values(DECAY, table, f"method  {method}")["last"] == approx(4.04, rel=1e-12)


def test_an_event_takes_no_more_than_there_is_and_says_so():
    study = run(DECAY, "method  gillespie\n replicates  20\n when t >= 7: X ->  1000")
    assert study.runs[0].values["left"] == 0 and "A9: 'when t >= 7' asks for more than there is" in study.warnings[0]
