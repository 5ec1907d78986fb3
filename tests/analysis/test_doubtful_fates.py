"""Stability at its edge, runs that never arrive, and digits that are lost."""

import pytest

from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.run_task import _batch_of
from reportgen.analysis.steady_state.equilibria import find_equilibria
from reportgen.analysis.steady_state.stability import Fate
from reportgen.analysis.tasks import tasks_of
from reportgen.scenario.plan import load_plan
from tests.support.studies import run, write


@pytest.fixture
def first_steady_state(tmp_path):
    def find(table):
        [task] = tasks_of(load_plan(write(tmp_path / "plan.csv", table)))
        return find_equilibria(exact_trajectory(_batch_of(task))).listed[0]

    return find


@pytest.mark.parametrize(
    ("rate", "stability"),
    [
        ("0.5*x*(1 - x/1000) - 125", "neutral"),
        ("0.3*x*(1 - x/700) - 52.5", "neutral"),
        ("-(x - 3)^3", "neutral"),
        ("0.5*x*(1 - x/1000) - 124.9999", "stable"),
        ("1e-9*(3 - x)", "stable"),
    ],
)
def test_an_eigenvalue_within_its_error_of_zero_is_zero(first_steady_state, rate, stability):
    assert first_steady_state(f"dx/dt  {rate}\nx(0)  800\nt_end  50").stability == stability


@pytest.mark.parametrize(
    ("mu", "fate"), [(3, Fate.CIRCLES), (0.5, Fate.CIRCLES), (0, Fate.CIRCLES), (-1, Fate.ARRIVES)]
)
def test_van_der_pol_circles_its_origin_unless_it_is_damped(first_steady_state, mu, fate):
    assert first_steady_state(f"dx/dt  v\ndv/dt  {mu}*(1 - x^2)*v - x\nx(0)  0.5\nv(0)  0\nt_end  50").fate is fate


@pytest.mark.parametrize(
    ("following", "start", "is_chaotic"),
    [
        ("4*x*(1 - x)", 0.2, True),
        ("MOD(2*x, 1)", 0.3, True),
        ("3.5*x*(1 - x)", 0.2, False),
        ("4*x*(1 - x)", 0.75, False),
        ("1.5*x", 1, False),
        ("MOD(16807*x, 2147483647)", 1, False),
        ("IF(x >= 10, 0, x + 1)", 5, False),
        ("FLOOR(1.1*x)", 10, False),
    ],
)
def test_a_chaotic_map_warns(following, start, is_chaotic):
    said = run(f"dx/dt  {following} - x\nx(0)  {start}\nmethod  discrete\nt_end  200").warnings
    assert ["as in a chaotic system" in each for each in said] == [True] * is_chaotic


def test_a_latch_is_not_called_chaos():
    table = """
        dx/dt   IF(on > 0.5, -0.1, 0.3)*x
        don/dt  IF(AND(x > 100, on < 1), 1e6, 0)
        x(0)    1
        on(0)   0
        t_end   100
    """
    assert not run(table).warnings


@pytest.mark.slow
def test_a_value_that_is_lost_in_the_rounding_of_earlier_ones_is_warned_of():
    """E5 of the stiff test set of Enright, Hull and Lindberg, BIT 15, 1975."""
    table = """
        da/dt  -7.89e-10*a - 1.1e7*a*c
        db/dt  7.89e-10*a - 1.13e9*b*c
        dc/dt  7.89e-10*a - 1.1e7*a*c + 1130*d - 1.13e9*b*c
        dd/dt  1.1e7*a*c - 1130*d
        a(0)   1.76e-3
        b(0)   0
        c(0)   0
        d(0)   0
        t_end  1e11
        last   FINAL(b)
    """
    study = run(table)
    is_right = study.runs[0].values["last"] == pytest.approx(1.0193e-20, rel=0.005, abs=0)
    assert is_right or "B11: FINAL(b) is so small beside the earlier values" in study.warnings[0]
