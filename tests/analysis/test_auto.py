"""`auto` against closed forms and SciPy, where other solvers go wrong."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tests.support.studies import FLOWS, lacking, refusal, run, values

ROBERTSON = (
    "A -> B = k*A ; 2 B -> B + C = 3e7*B^2 ; B + C -> A + C = 1e4*B*C ; A(0) = 1 ; B(0) = 0 ; C(0) = 0 ; k = 0.04"
)


def test_measles_is_followed_to_1e_35_and_back():
    mu = 1 / (70 * 365)
    study = run(
        f"ds/dt = {mu}*(1 - s) - 1.7*s*i ; di/dt = i*(1.7*s - 0.1 - {mu}) ; s(0) = 0.999 ; i(0) = 0.001 ; t_end = 18250"
    )
    table = study.runs[0].table

    def in_logs(t, y):
        return mu * (1 - y[0]) - 1.7 * y[0] * math.exp(min(y[1], 0)), 1.7 * y[0] - 0.1 - mu

    s, log_i = solve_ivp(in_logs, (0, 18250), [0.999, math.log(0.001)], "DOP853", table.t, rtol=1e-13, atol=1e-15).y
    assert table.i.min() < 1e-34
    assert table.s.to_numpy() == approx(s, rel=1e-6)
    assert table.i.to_numpy() == approx(np.exp(log_i), rel=1e-6, abs=0)
    assert not study.warnings


def test_a_state_returns_from_1e_200():
    found = values("dx/dt = (t - 30.3)*x ; x(0) = 1 ; t_end = 60.6 ; low = TROUGH(x) ; last = FINAL(x)")
    assert (found["low"], found["last"]) == approx((math.exp(-(30.3**2) / 2), 1), rel=1e-6, abs=0)


def test_a_state_that_sinks_too_far_to_follow_is_warned_of():
    assert "1e-200" in " ".join(run("dx/dt = (t - 50)*x ; x(0) = 1 ; t_end = 100").warnings)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("IF(AND(t >= 100, t < 100.001), 1000, 0)", 1),
        ("IF(ABS(t - 200.5) < 1e-4, 5000, 0)", 1),
        ("EXP(-((t - 123.4)/0.001)^2)", 0.001 * math.sqrt(math.pi)),
        ("EXP(-1e4*(t*t - 200*t + 10000))", 0.01 * math.sqrt(math.pi)),
        ("MAX(0, 1 - ABS(t - 77)/0.01)", 0.01),
        ("IF(MOD(t, 7) < 0.01, 1, 0)", 0.53),
        ("IF(FLOOR(t*10) = 1234, 1, 0)", 0.1),
        ("IF(SIN(t) > 0.99999, 1, 0)", 58 * 2 * math.acos(0.99999)),
        ("TANH(1000*(t - 50)) - TANH(1000*(t - 50.1))", 0.2),
        ("IF(t > 300, SQRT(t - 300), 0)", 2 / 3 * 65**1.5),
        ("IF(AND(clock > 100, clock < 100.001), 1000, 0)", 1),
        ("IF(ABS(clock - 100) < 0.001, 500, 0)", 1),
        ("EXP(-((clock - 123.4)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
    ],
)
def test_no_pulse_is_stepped_over(rate, area):
    found = values(
        f"dx/dt = p ; p = {rate} ; x(0) = 0 ; dclock/dt = 1 ; clock(0) = 0 ; t_end = 365 ; a = FINAL(x) ; b = TOTAL(p)"
    )
    assert (found["a"], found["b"]) == approx((area, area), rel=1e-6)


def test_each_lane_of_a_batch_has_its_own_switches():
    summary = run(
        "dx/dt = IF(AND(t >= s, t < s + 0.01), s, 0) ; x(0) = 0 ; s = 1 to 150 step 1 ; t_end = 200 ; a = FINAL(x)"
    ).summary
    assert summary.a.to_numpy() == approx(0.01 * summary.s.to_numpy(), rel=1e-9)


@pytest.mark.parametrize("rates", ["0.04", "0.02 to 0.06 step 0.002"])
def test_robertson_agrees_with_scipy(rates):
    def robertson(t, y):
        a, b, c = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return c - a, a - b - c, b

    [table] = [each.table for each in run(f"{ROBERTSON} ; k = {rates} ; t_end = 4e9").runs if each.values["k"] == 0.04]
    expected = solve_ivp(robertson, (0, 4e9), [1, 0, 0], "LSODA", table.t, rtol=1e-12, atol=1e-24).y
    assert table[["A", "B", "C"]].to_numpy().T == approx(expected, rel=1e-6, abs=0)


def test_a_stiff_solution_is_right_between_its_steps():
    table = run("dy/dt = -1e7*(y - COS(t)) - SIN(t) ; y(0) = 1 ; t_end = 20").runs[0].table
    assert table.y.to_numpy() == approx(np.cos(table.t), abs=1e-7)


def test_van_der_pol_has_its_period():
    found = values("dx/dt = v ; dv/dt = 1000*(1 - x^2)*v - x ; x(0) = 2 ; v(0) = 0 ; t_end = 4000 ; p = PERIOD(x)")
    assert found["p"] == approx(1614.401126, rel=1e-6)


def test_a_rule_can_hold_the_run_on_its_threshold():
    study = run(
        f"{FLOWS} ; a = IF(I > 100, 0.0001, 0.001) ; t_end = 200 ; top = PEAK(I) ; s20 = AT(S, 20) ; s30 = AT(S, 30)"
    )
    found = study.runs[0].values
    assert (found["top"], found["s20"] - found["s30"]) == approx((100, 125), rel=1e-7)  # Infections match recoveries.
    assert "threshold" in study.notes[0] and not study.warnings


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("dx/dt = -SQRT(x) ; x(0) = 1", 0),
        ("x -> = IF(x > 0, 30, 0) ; x(0) = 100", 0),
        ("dx/dt = 2 - 3*SIGN(x) ; x(0) = 1", 0),
        ("dx/dt = EXP(-x) - 1 ; x(0) = 1 ; t_end = 500", 0),
        ("dx/dt = 1 - y - x ; dy/dt = 1 - y ; x(0) = 0 ; y(0) = 0 ; t_end = 500", 0),
        ("dx/dt = t^12 ; x(0) = 0 ; t_end = 1", 1 / 13),
        ("dx/dt = -FLOOR(x) ; x(0) = 5.5", 1),
    ],
)
def test_awkward_ends(rows, last):
    study = run(f"t_end = 10 ; {rows} ; last = FINAL(x)")
    assert study.runs[0].values["last"] == approx(last, rel=1e-7, abs=1e-9)
    assert not study.warnings


def test_a_long_chain_that_starts_empty():
    stages = " ; ".join(f"x{k} -> x{k + 1} = x{k} ; x{k + 1}(0) = 0" for k in range(30))
    found = values(f"x0(0) = 1 ; {stages} ; t_end = 20 ; a = FINAL(x25) ; b = AT(x25, 1)")
    assert (found["a"], found["b"]) == approx(
        [t**25 * math.exp(-t) / math.factorial(25) for t in (20, 1)], rel=1e-6, abs=0
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("dstock/dt = stock^2 ; stock(0) = 1", "B2 'stock' blows t = 1"),
        ("dx/dt = 1/(1 - t) ; x(0) = 1", "B2 'x' t = 1"),
        ("dx/dt = SQRT(1 - t) ; x(0) = 1", "B2 'x' value t = 1"),
        ("dx/dt = 1000*x ; x(0) = 1", "'x' blows"),
        ("dx/dt = k*x^2 ; x(0) = 1 ; k = 0.1 to 1 step 0.05", "'x' blows k = 0.5"),
        ("dx/dt = x^2 ; x(0) = 1 ; method = euler ; dt = 0.01", "B5 'x' dt"),
    ],
)
def test_a_failure_names_the_state_and_time(rows, words):
    assert not lacking(refusal(f"{rows} ; t_end = 2"), words)


def test_chaos_is_warned_of():
    lorenz = "dx/dt = 10*(y - x) ; dy/dt = x*(28 - z) - y ; dz/dt = x*y - 8/3*z ; x(0) = 1 ; y(0) = 1 ; z(0) = 1"
    assert not run(f"{lorenz} ; t_end = 10").warnings
    assert "chaotic" in run(f"{lorenz} ; t_end = 60").warnings[0]


def test_a_large_sweep_has_the_exact_peaks():
    summary = run(f"{FLOWS} ; a = 0.0003 to 0.002 step 0.000001 ; t_end = 100 ; peak = PEAK(I)").summary
    threshold = 0.125 / summary.a.to_numpy()
    assert summary.peak.to_numpy() == approx(1000 - threshold + threshold * np.log(threshold / 999), rel=1e-7)


def test_fixed_steps_are_the_textbook_steps_and_warn_when_coarse():
    study = run(
        "dx/dt = -x ; x(0) = 1 ; method = euler | rk4 | discrete ; dt = 0.5 ; t_end = 5 ; last = FINAL(x) ; e = "
        "ERROR(x)"
    )
    assert study.summary["last"].tolist() == approx(
        [0.5**10, (1 - 0.5 + 0.125 - 0.125 / 6 + 0.0625 / 24) ** 10, 0.5**10], rel=1e-13
    )
    assert study.summary.e[0] == approx(math.exp(-1) - 0.25)
    assert len(study.warnings) == 1 and not lacking(study.warnings[0], "B5 dt euler")


def test_a_step_is_chosen_when_none_is_given():
    study = run(f"{FLOWS} ; method = euler | rk4 ; t_end = 40 ; peak = PEAK(I)")
    assert study.summary.peak.tolist() == approx([615.1949] * 2, rel=2e-3)
    assert not study.warnings


def test_leaving_the_range_is_warned_of_and_not_clamped():
    study = run("S -> V = 30 ; S(0) = 100 ; V(0) = 0 ; V(max) = 200 ; t_end = 10")
    assert study.runs[0].table.S.iloc[-1] == approx(-200)
    assert not lacking(" ".join(study.warnings), "drains negative 3.33 range 6.6")


def test_totals_average_a_rule_that_switches_without_end():
    rows = "u = IF(x < 5, 2, 0) ; dx/dt = u - 0.1*x ; x(0) = 0 ; t_end = 20 ; a = TOTAL(u) ; w = TIME_WHILE(x < 5)"
    study, reached = run(rows), -10 * math.log(0.75)
    on = reached + (20 - reached) / 4
    assert (study.summary.a[0], study.summary.w[0]) == approx((2 * on, on)) and not study.warnings
    assert "FINAL(u)" in run(f"{rows} ; f = FINAL(u)").warnings[0]


def test_a_state_throws_a_brief_switch_many_times():
    found = values("dx/dt = IF(SIN(c) > 0.999, 1, 0) ; dc/dt = 1 ; x(0) = 0 ; c(0) = 0 ; t_end = 628 ; f = FINAL(x)")
    assert found["f"] == approx(200 * math.acos(0.999))
