"""Branches, bifurcations and cycles, against closed forms, numpy's roots and SciPy."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from reportgen import limits
from reportgen.analysis.dynamics.cycles import cycles_of
from tests.support.cases import cases, slow
from tests.support.dynamics import BRUSSELATOR, HARVEST, LOGISTIC, SIRS, diagram
from tests.support.studies import refusal, run, values

ONE_STATE = "x(0)  0.5\nr  1"
SIS = "model  sis\nN  1000\nI(0)  1\ngamma  0.2"
LORENZ = "dx/dt  10*(y - x)\ndy/dt  x*(r - z) - y\ndz/dt  x*y - 8/3*z\nx(0)  1\ny(0)  1\nz(0)  1\nr  15"
TOGGLE = "du/dt  a/(1 + v^2) - u\ndv/dt  a/(1 + u^2) - v\nu(0)  1\nv(0)  0\na  3"
PREDATORS = "dx/dt  x*(1 - x/K) - x*y/(1 + x)\ndy/dt  x*y/(1 + x) - y/2\nx(0)  1\ny(0)  1\nK  4"
BUDWORM = "dx/dt  r*x*(1 - x/10) - x^2/(1 + x^2)"
DELAYED_LOGISTIC = "x(t+1)  r*x*(1 - y)\ny(t+1)  x\nx(0)  0.1\ny(0)  0.1\nr  1.9"
GOODWIN = "model  goodwin\na  140\nbeta  1\nK  1\nb1  0.2\nb2  0.2\nc  16.2\nM(0)  0\nE(0)  0\nP(0)  0"

# At a fold K = 2x³/(x² − 1) and r = 2x³/(1 + x²)².
BUDWORM_FOLDS = sorted(2 * x**3 / (1 + x**2) ** 2 for x in np.roots([2, -10, 0, 10]).real if x > 1)


def points(found):
    return [(each.change, each.value) for each in found.bifurcations]


@cases(
    "row, tables, expected",
    harvest=("x vs h", [HARVEST], [("fold", 0.7 * 130 / 4)]),
    sis=("I vs R0", [SIS, "R0  2"], [("crossing", 1)]),
    brusselator=("x vs b", [BRUSSELATOR], [("hopf", 1 + 1.3**2)]),
    pitchfork=slow("x vs r [r = -1 to 2]", [ONE_STATE, "dx/dt  r*x - x^3"], [("pitchfork", 0)]),
    wide_range=slow("I vs R0 [R0 = 0 to 1000]", [SIS, "R0  2"], [("crossing", 1)]),
    sirs=slow("I vs beta", [SIRS], [("crossing", 0.3)]),
    total_that_follows=slow(
        "I vs N", ["S -> I  S*I/400\nI -> S  I\nS(0)  N - 1\nI(0)  1\nN  500"], [("crossing", 400)]
    ),
    tally=slow("x vs h", [HARVEST, "dcaught/dt  h\ncaught(0)  0"], [("fold", 22.75)]),
    budworm=slow("x vs r", [ONE_STATE, BUDWORM], [("fold", each) for each in BUDWORM_FOLDS]),
    toggle=slow("u vs a", [TOGGLE], [("pitchfork", 2)]),
    lorenz=slow("x vs r", [LORENZ], [("pitchfork", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]),
    rosenzweig_macarthur=slow("y vs K", [PREDATORS], [("crossing", 1), ("hopf", 3)]),
    closed_branch=slow("x vs r [r = 0 to 4]", [ONE_STATE, "dx/dt  1 - x^2 - (r - 2)^2"], [("fold", 1), ("fold", 3)]),
    near_miss=slow(
        "x vs r [r = -1 to 1]", [ONE_STATE, "dx/dt  1e-6 + r*x - x^3"], [("fold", 3 * (1e-6 / 2) ** (2 / 3))]
    ),
    two_close_hopf_points=slow(
        "x vs r [r = 0 to 9]",
        [ONE_STATE, "y(0)  0\ndx/dt  (1e-4 - (r - 5)^2)*x - y\ndy/dt  x"],
        [("hopf", 4.99), ("hopf", 5.01)],
    ),
    neimark_sacker=slow("x vs r [r = 0 to 2.2]", [DELAYED_LOGISTIC], [("crossing", 1), ("hopf", 2)]),
)
def test_known_bifurcations(row, tables, expected):
    found = diagram(row, *tables)
    assert points(found) == [(kind, approx(value, rel=1e-6)) for kind, value in expected]
    assert found.doubts == ()


def test_the_logistic_map_doubles():
    doublings = [3, 1 + math.sqrt(6), 3.5440903596, 3.5644072661]
    found = diagram("x vs r [r = 2.5 to 4]", LOGISTIC)
    assert points(found) == [("doubling", approx(each, rel=1e-8)) for each in doublings]
    assert [each.period for each in found.bifurcations] == [2, 4, 8, 16]


@pytest.mark.slow
def test_goodwin_meets_routh_hurwitz():
    def margin(a):
        product = a / 16.2
        removal, loop = 16.2 / (1 + product) ** 2, 0.04 * a / (1 + product) ** 2
        _, first, second, third = np.poly([-0.2, -0.2, -removal]) + np.array([0, 0, 0, loop])
        return first * second - third

    assert points(diagram("P vs a [a = 20 to 200]", GOODWIN)) == [("hopf", approx(brentq(margin, 100, 140), rel=1e-8))]


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 12))])
def test_random_polynomials_have_numpys_roots(seed):
    random = np.random.default_rng(seed)
    fixed = Polynomial.fromroots(random.uniform(-3, 3, random.integers(3, 7)))
    varied = Polynomial(random.normal(size=2))

    def written(polynomial):
        return " + ".join(f"({each!r})*x^{power}" for power, each in enumerate(polynomial.coef.tolist()))

    def real_roots(polynomial):
        return np.sort([root.real for root in polynomial.roots() if abs(root.imag) < 1e-9])

    rate = f"dx/dt  {written(fixed)} + r*({written(varied)})".replace("*x^0", "")
    found = diagram("x vs r [r = -4 to 4]", ONE_STATE, rate, "t_end  1e-5")

    folds = [-fixed(x) / varied(x) for x in real_roots(fixed.deriv() * varied - fixed * varied.deriv())]
    assert points(found) == [("fold", approx(each, rel=1e-6)) for each in sorted(folds) if abs(each) < 4]
    for r in random.uniform(-4, 4, 10):
        crossed = []
        for piece in (each for each in found.pieces if each.values.min() < r < each.values.max()):
            order = piece.values.argsort()
            crossed.append((np.interp(r, piece.values[order], piece.states[0, order]), piece.stability))
        whole = fixed + r * varied
        roots = [(approx(x, abs=0.01), "stable" if whole.deriv()(x) < 0 else "unstable") for x in real_roots(whole)]
        assert sorted(crossed) == roots


@pytest.mark.slow
def test_cycles_are_those_of_scipy():
    family = diagram("x vs b", BRUSSELATOR).corrector.family
    cycles = cycles_of(family.setup, family.span)
    assert sorted(each.value for each in cycles.found) == approx([b for b in np.arange(0.075, 6, 0.15) if b > 2.69])
    assert cycles.unsettled == ()
    for cycle in sorted(cycles.found, key=lambda each: each.value)[::10]:

        def rates(t, state, b=cycle.value):
            x, y = state
            return [1.3 - (b + 1) * x + x * x * y, b * x - x * x * y]

        late = solve_ivp(rates, (0, 300), [1, 1], "DOP853", np.linspace(280, 300, 40_000), rtol=1e-9, atol=1e-9).y[0]
        assert [cycle.states[0].min(), cycle.states[0].max()] == approx([late.min(), late.max()], rel=2e-3)


@pytest.mark.slow
def test_chaos_is_not_taken_for_a_cycle():
    family = diagram("x vs r [r = 0 to 28]", LORENZ).corrector.family
    cycles = cycles_of(family.setup, family.span)
    assert cycles.found == ()
    assert min(cycles.unsettled) > 470 / 19


def test_running_out_of_steps_is_said(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_STEPS", 20)
    [doubt] = diagram("x vs h", HARVEST).doubts
    assert "more branches than could be followed" in doubt.template


def test_a_result_gives_the_point_of_each_run():
    study = run(
        HARVEST, "t_end  1\nh  5 | 10\nK  100 | 200\nlimit  FOLD_POINT(h, 0, 50)\nnext  FOLD_POINT(h, 0, 50, 2)"
    )
    assert [each.values["limit"] for each in study.runs] == approx([0.7 * each.values["K"] / 4 for each in study.runs])
    assert all(math.isnan(each.values["next"]) for each in study.runs)


def test_a_result_that_cannot_be_found_is_warned_of():
    study = run(HARVEST, "t_end  1\nr  1 + SIN(t)\nlimit  FOLD_POINT(h, 0, 50)")
    assert math.isnan(study.runs[0].values["limit"])
    assert any("B8" in each and "the rates depend on time" in each for each in study.warnings)


@pytest.mark.parametrize("call", ["FOLD_POINT(h, 5, 0)", "FOLD_POINT(h, 0, x)", "FOLD_POINT(h, 0, 5, 1.5)"])
def test_a_result_needs_a_range(call):
    assert "B8: FOLD_POINT needs an input, and the low" in refusal(HARVEST, f"t_end  1\nlimit  {call}")


def test_too_many_cases_are_warned_of():
    study = run(HARVEST, "t_end  1\nK  100 to 300 step 1\nlimit  FOLD_POINT(h, 0, 50)")
    assert any("more cases than the limit" in each for each in study.warnings)


def test_a_row_may_have_the_name_of_such_a_result():
    assert values(HARVEST, "t_end  1\nfold_point  3\nh  2*fold_point")["h"] == 6
