"""Which infection-free state the reproduction number is taken at, and what is left out of it."""

import pytest
from pytest import approx

from tests.support.studies import run

EPIDEMIC = """
    S -> I           0.3*S*I/1000
    I -> R           0.1*I
    S(0)             999
    I(0)             1
    R(0)             0
    infected_states  I
    t_end            100
    number           REPRODUCTION_NUMBER()
"""
CAMPAIGN = "S -> V  0.005*S\nV(0)  0"
AT_THE_START, WHEN_STEADY = "that at the start", "at the infection-free steady state, not at the start: S = "


@pytest.mark.parametrize(
    ("rows", "expected", "note"),
    [
        (CAMPAIGN, 3, AT_THE_START),
        (f"{CAMPAIGN}\nV -> I  0.06*V*I/1000", 3, AT_THE_START),
        (f"{CAMPAIGN}\nR -> S  0.01*R", 3, AT_THE_START),
        (f"{CAMPAIGN}\n-> S  mu*1000\nS ->  mu*S\nV ->  mu*V\nmu  0", 3, AT_THE_START),
        ("S -> V  1e-4*S*MAX(0, 600 - V)\nV(0)  0", 3, AT_THE_START),
        ("S -> V  IF(t < 5, 0.01, 0)*S\nV(0)  0\nV -> S  V/1000", 3, AT_THE_START),
        ("S ->  0.001*S", 3, AT_THE_START),
        ("-> S  5", 3, AT_THE_START),
        ("-> S  0.01*S", 3, AT_THE_START),
        (f"{CAMPAIGN}\nV -> S  0.015*V", 2.25, WHEN_STEADY + "750"),
        (f"{CAMPAIGN}\n-> S  10\nS ->  0.01*S", 2, WHEN_STEADY + "666.7"),
        ("-> S  10*(1 - p)\n-> V  10*p\nS ->  0.01*S\nV ->  0.01*V\nV(0)  0\np  1", 0, WHEN_STEADY + "0"),
        ("-> S  20\nS -> D  0.01*S\nD(0)  0", 6, WHEN_STEADY + "2"),
        ("-> I  0.1", 3, "leaves out the cases that come from outside"),
        ("spill: S -> I  0.001*S\n-> S  10\nS ->  0.01*S", 3, "leaves out the cases that come from outside"),
    ],
)
def test_the_state_that_is_used_and_said(rows, expected, note):
    study = run(f"{EPIDEMIC}\n{rows}")
    assert study.runs[0].values["number"] == approx(expected)
    assert any(note in each for each in study.notes) and not study.warnings


@pytest.mark.parametrize(
    "rates",
    [
        "dS/dt  -0.3*S*I/1000 - 0.01*S\nS(0)  999\ndI/dt  0.3*S*I/1000 - 0.1*I",
        "dV/dt  0.01*(1000 - V - I)\nV(0)  0\ndI/dt  0.3*(1000 - V - I)*I/1000 - 0.1*I",
    ],
)
def test_a_campaign_written_as_derivatives(rates):
    study = run(f"{rates}\nI(0)  1\ninfected_states  I\nt_end  100\nnumber  REPRODUCTION_NUMBER()")
    assert study.runs[0].values["number"] == approx(3)


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        ("S -> E  0.3*S*I/1000\nE -> I  E\nE(0)  0", "E"),
        ("R -> I  0.01*R\nR ->  0.1*R", "R"),
        ("I -> I + W  I\nW ->  W\nwater: S -> I  1e-4*S*W\nW(0)  5", "W"),
    ],
)
def test_a_state_that_passes_infection_on_must_be_listed(rows, missing):
    [said] = run(f"{EPIDEMIC}\n{rows}").warnings
    assert f"B7: infection also passes through {missing}" in said and f"infected_states as I + {missing}" in said
