"""PERIOD is the whole repeat, and what has none says why."""

import math

import pytest
from pytest import approx

from tests.support.studies import run, values

LOGISTIC_MAP = """
    dx/dt   r*x*(1 - x) - x
    x(0)    0.2
    method  discrete
    t_end   400
    cycle   PERIOD(x)
"""


@pytest.mark.parametrize(
    ("r", "period"), [(3.2, 2), (3.44, 2), (3.5, 4), (3.56, 8), (3.566, 16), (3.835, 3), (3.74, 5)]
)
def test_the_cycles_of_the_logistic_map(r, period):
    study = run(f"{LOGISTIC_MAP}\nr  {r}")
    assert study.runs[0].values["cycle"] == period and not study.warnings


@pytest.mark.parametrize(
    ("r", "reason"),
    [(1.5, "fewer than two maxima"), (2.8, "has settled"), (2.96, "has settled")]
    + [(r, "never repeats") for r in (3.6, 3.7, 3.8, 3.9, 4)],
)
def test_a_map_with_no_cycle_says_why(r, reason):
    study = run(f"{LOGISTIC_MAP}\nr  {r}")
    assert math.isnan(study.runs[0].values["cycle"]) and reason in study.notes[0]


@pytest.mark.parametrize(
    ("curve", "period"),
    [
        ("SIN(t) + 0.8*SIN(2*t)", 2 * math.pi),
        ("SIN(2*t) + 0.01*SIN(t)", 2 * math.pi),
        ("IF(OR(MOD(t, 7) < 1, AND(MOD(t, 7) > 3, MOD(t, 7) < 4)), 1, 0)", 7),
        ("EXP(-t/20)*SIN(t)", 2 * math.pi),
        ("EXP(t/20)*SIN(t)", 2 * math.pi),
        ("t/10 + SIN(t)", 2 * math.pi),
        ("EXP(-t/200)*(SIN(2*t) + 0.5*SIN(t))", 2 * math.pi),
        ("SIN(t) + SIN(SQRT(2)*t)", math.nan),
    ],
)
def test_curves_with_several_maxima_or_a_drift(curve, period):
    assert values(f"y  {curve}\nt_end  100\ncycle  PERIOD(y)")["cycle"] == approx(period, rel=1e-5, nan_ok=True)


def test_a_level_crest_is_timed_by_its_end():
    table = """
        dx/dt  100*(IF(MOD(t, 3) < 1, 5, 1) - x)
        x(0)   0
        t_end  20
        cycle  PERIOD(x)
    """
    assert values(table)["cycle"] == approx(3, rel=1e-5)
