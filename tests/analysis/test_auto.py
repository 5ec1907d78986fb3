"""`auto` against closed forms and SciPy, where other solvers go wrong."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tests.support.cases import cases
from tests.support.studies import FLOWS, refusal, run, time_in, values


def test_measles_is_followed_to_1e_35_and_back():
    mu = 1 / (70 * 365)
    study = run(f"""
        ds/dt  {mu}*(1 - s) - 1.7*s*i
        di/dt  i*(1.7*s - 0.1 - {mu})
        s(0)   0.999
        i(0)   0.001
        t_end  18250
    """)
    table = study.runs[0].table

    def in_logs(t, y):
        s, log_i = y
        return mu * (1 - s) - 1.7 * s * math.exp(min(log_i, 0)), 1.7 * s - 0.1 - mu

    s, log_i = solve_ivp(in_logs, (0, 18250), [0.999, math.log(0.001)], "DOP853", table.t, rtol=1e-13, atol=1e-15).y
    assert table.i.min() < 1e-34
    assert table.s.to_numpy() == approx(s, rel=1e-6)
    assert table.i.to_numpy() == approx(np.exp(log_i), rel=1e-6, abs=0)
    assert not study.warnings


def test_a_state_returns_from_1e_200():
    found = values("""
        dx/dt  (t - 30.3)*x
        x(0)   1
        t_end  60.6
        low    TROUGH(x)
        last   FINAL(x)
    """)
    assert found["low"] == approx(math.exp(-(30.3**2) / 2), rel=1e-6, abs=0)
    assert found["last"] == approx(1, rel=1e-6)


def test_a_state_that_sinks_too_far_to_follow_is_warned_of():
    study = run("""
        dx/dt  (t - 50)*x
        x(0)   1
        t_end  100
    """)
    [warning] = study.warnings
    assert "x falls below 1e-200 near t = " in warning
    assert time_in(warning) == approx(50 - math.sqrt(50**2 - 400 * math.log(10)), rel=0.1)


@cases(
    "rate, area",
    between_two_times=("IF(AND(t >= 100, t < 100.001), 1000, 0)", 1),
    near_a_time=("IF(ABS(t - 200.5) < 1e-4, 5000, 0)", 1),
    bell=("EXP(-((t - 123.4)/0.001)^2)", 0.001 * math.sqrt(math.pi)),
    bell_multiplied_out=("EXP(-1e4*(t*t - 200*t + 10000))", 0.01 * math.sqrt(math.pi)),
    triangle=("MAX(0, 1 - ABS(t - 77)/0.01)", 0.01),
    weekly=("IF(MOD(t, 7) < 0.01, 1, 0)", 0.53),
    floor=("IF(FLOOR(t*10) = 1234, 1, 0)", 0.1),
    crests=("IF(SIN(t) > 0.99999, 1, 0)", 58 * 2 * math.acos(0.99999)),
    smooth_edges=("TANH(1000*(t - 50)) - TANH(1000*(t - 50.1))", 0.2),
    late_root=("IF(t > 300, SQRT(t - 300), 0)", 2 / 3 * 65**1.5),
    state_between=("IF(AND(clock > 100, clock < 100.001), 1000, 0)", 1),
    state_near=("IF(ABS(clock - 100) < 0.001, 500, 0)", 1),
    state_bell=("EXP(-((clock - 123.4)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
)
def test_no_pulse_is_stepped_over(rate, area):
    found = values(f"""
        dx/dt      pulse
        pulse      {rate}
        x(0)       0
        dclock/dt  1
        clock(0)   0
        t_end      365
        last       FINAL(x)
        total      TOTAL(pulse)
    """)
    assert (found["last"], found["total"]) == approx((area, area), rel=1e-6)


def test_each_lane_of_a_batch_has_its_own_switches():
    study = run("""
        dx/dt  IF(AND(t >= s, t < s + 0.01), s, 0)
        x(0)   0
        s      1 to 150 step 1
        t_end  200
        area   FINAL(x)
    """)
    assert study.summary.area.to_numpy() == approx(0.01 * study.summary.s.to_numpy(), rel=1e-9)


@cases("rates", alone="0.04", in_a_batch="0.02 to 0.06 step 0.002")
def test_robertson_agrees_with_scipy(rates):
    study = run(f"""
        A -> B          k*A
        2 B -> B + C    3e7*B^2
        B + C -> A + C  1e4*B*C
        A(0)            1
        B(0)            0
        C(0)            0
        k               {rates}
        t_end           4e9
    """)

    def robertson(t, y):
        first, second, third = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return third - first, first - second - third, second

    [table] = [each.table for each in study.runs if each.values["k"] == 0.04]
    expected = solve_ivp(robertson, (0, 4e9), [1, 0, 0], "LSODA", table.t, rtol=1e-12, atol=1e-24).y
    assert table[["A", "B", "C"]].to_numpy().T == approx(expected, rel=1e-6, abs=0)


def test_a_stiff_solution_is_right_between_its_steps():
    study = run("""
        dy/dt  -1e7*(y - COS(t)) - SIN(t)
        y(0)   1
        t_end  20
    """)
    table = study.runs[0].table
    assert table.y.to_numpy() == approx(np.cos(table.t), abs=1e-7)


@pytest.mark.slow
def test_van_der_pol_has_its_period():
    found = values("""
        dx/dt   v
        dv/dt   1000*(1 - x^2)*v - x
        x(0)    2
        v(0)    0
        t_end   4000
        period  PERIOD(x)
    """)
    assert found["period"] == approx(1614.401126, rel=1e-6)


def test_a_rule_can_hold_the_run_on_its_threshold():
    lockdown = """
        a        IF(I > 100, 0.0001, 0.001)
        t_end    200
        top      PEAK(I)
        s20      AT(S, 20)
        s30      AT(S, 30)
        reached  FIRST_TIME(I > 99.9999)
    """
    study = run(FLOWS, lockdown)
    found = study.runs[0].values
    assert found["top"] == approx(100, rel=1e-7)
    assert found["s20"] - found["s30"] == approx(125, rel=1e-7)  # Infections match recoveries.
    assert f"From t = {found['reached']:.4g} a rule holds the run on its own threshold" in study.notes[0]
    assert not study.warnings


@cases(
    "table, last",
    empties_in_finite_time=(
        """
        dx/dt  -SQRT(x)
        x(0)   1
        t_end  10
        """,
        0,
    ),
    drains_until_empty=(
        """
        x ->   IF(x > 0, 30, 0)
        x(0)   100
        t_end  10
        """,
        0,
    ),
    dry_friction=(
        """
        dx/dt  2 - 3*SIGN(x)
        x(0)   1
        t_end  10
        """,
        0,
    ),
    rate_lost_in_rounding=(
        """
        dx/dt  EXP(-x) - 1
        x(0)   1
        t_end  500
        """,
        0,
    ),
    driven_by_rounding=(
        """
        dx/dt  1 - y - x
        dy/dt  1 - y
        x(0)   0
        y(0)   0
        t_end  500
        """,
        0,
    ),
    flat_start=(
        """
        dx/dt  t^12
        x(0)   0
        t_end  1
        """,
        1 / 13,
    ),
    staircase=(
        """
        dx/dt  -FLOOR(x)
        x(0)   5.5
        t_end  10
        """,
        1,
    ),
)
def test_awkward_ends(table, last):
    study = run(table, "last  FINAL(x)")
    assert study.runs[0].values["last"] == approx(last, rel=1e-7, abs=1e-9)
    assert not study.warnings


@pytest.mark.slow
def test_a_long_chain_that_starts_empty():
    table = """
        x0(0)  1
        t_end  20
        late   FINAL(x25)
        early  AT(x25, 1)
    """
    flows = [f"x{k} -> x{k + 1}  x{k}" for k in range(30)]
    empty_stages = [f"x{k + 1}(0)  0" for k in range(30)]
    found = values(table, *flows, *empty_stages)
    poisson = [t**25 * math.exp(-t) / math.factorial(25) for t in (20, 1)]
    assert [found["late"], found["early"]] == approx(poisson, rel=1e-6, abs=0)


@cases(
    "table, message",
    square=(
        """
        dstock/dt  stock^2
        stock(0)   1
        """,
        "B2: 'stock' blows up: it grows without bound at t = 1. Check its rate",
    ),
    pole=(
        """
        dx/dt  1/(1 - t)
        x(0)   1
        """,
        "B2: 'x' blows up: it grows without bound at t = 1. Check its rate",
    ),
    root_of_a_negative=(
        """
        dx/dt  SQRT(1 - t)
        x(0)   1
        """,
        "B2: The rate of 'x' has no value at t = 1. Look for",
    ),
    # The pole is at 1/k, which is before the end in every run.
    in_a_sweep=(
        """
        dx/dt  k*x^2
        x(0)   1
        k      0.55 to 1 step 0.05
        """,
        "B2: 'x' blows up: it grows without bound at t = 1.81818 (with k = 0.55).",
    ),
    # x + 0.01*x^2 overflows at its 114th step.
    euler=(
        """
        dx/dt   x^2
        x(0)    1
        method  euler
        dt      0.01
        """,
        "B5: 'x' blows up: it grows without bound at t = 1.14. Take a smaller dt",
    ),
)
def test_a_failure_names_the_state_and_time(table, message):
    assert message in refusal(table, "t_end  2")


def test_growth_fails_where_floats_end():
    message = refusal("""
        dx/dt  1000*x
        x(0)   1
        t_end  2
    """)
    assert "B2: 'x' blows up: it grows without bound at t = " in message
    assert math.log(1e290) < 1000 * time_in(message) < math.log(1.7e308)


def test_chaos_is_warned_of():
    lorenz = """
        dx/dt  10*(y - x)
        dy/dt  x*(28 - z) - y
        dz/dt  x*y - 8/3*z
        x(0)   1
        y(0)   1
        z(0)   1
    """
    assert not run(lorenz, "t_end  10").warnings
    [warning] = run(lorenz, "t_end  60").warnings
    assert "its digits cannot be trusted, as in a chaotic system" in warning
    assert 10 < time_in(warning) < 60


def test_a_large_sweep_has_the_exact_peaks():
    sweep = """
        a      0.0003 to 0.002 step 0.000001
        t_end  100
        peak   PEAK(I)
    """
    summary = run(FLOWS, sweep).summary
    threshold = 0.125 / summary.a.to_numpy()
    assert summary.peak.to_numpy() == approx(1000 - threshold + threshold * np.log(threshold / 999), rel=1e-7)


def test_fixed_steps_are_the_textbook_steps_and_warn_when_coarse():
    study = run("""
        dx/dt   -x
        x(0)    1
        method  euler | rk4 | discrete
        dt      0.5
        t_end   5
        last    FINAL(x)
        error   ERROR(x)
    """)
    euler_factor = 1 - 0.5
    rk4_factor = sum((-0.5) ** order / math.factorial(order) for order in range(5))
    assert study.summary["last"].tolist() == approx([euler_factor**10, rk4_factor**10, euler_factor**10], rel=1e-13)
    assert study.summary.error[0] == approx(math.exp(-1) - euler_factor**2)
    [warning] = study.warnings
    assert "B5: with dt = 0.5, euler is off by up to 12% of the range of x." in warning


def test_a_step_is_chosen_when_none_is_given():
    fixed_steps = """
        method  euler | rk4
        t_end   40
        peak    PEAK(I)
    """
    study = run(FLOWS, fixed_steps)
    assert study.summary.peak.tolist() == approx([615.1949] * 2, rel=2e-3)
    assert not study.warnings


def test_leaving_the_range_is_warned_of_and_not_clamped():
    study = run("""
        S -> V  30
        S(0)    100
        V(0)    0
        V(max)  200
        t_end   10
    """)
    assert study.runs[0].table.S.iloc[-1] == approx(-200)
    drains, negative, too_high = study.warnings
    assert "B2: the rate of 'S -> V' does not depend on S, which it drains." in drains
    assert "B2: S turns negative by t = " in negative
    assert "B2: V leaves its allowed range by t = " in too_high
    assert (time_in(negative), time_in(too_high)) == approx((100 / 30, 200 / 30), abs=0.005)


def test_totals_average_a_rule_that_switches_without_end():
    thermostat = """
        u         IF(x < 5, 2, 0)
        dx/dt     u - 0.1*x
        x(0)      0
        t_end     20
        supplied  TOTAL(u)
        time_on   TIME_WHILE(u > 0)
    """
    study = run(thermostat)
    reached = -10 * math.log(0.75)
    time_on = reached + (20 - reached) / 4
    assert (study.summary.supplied[0], study.summary.time_on[0]) == approx((2 * time_on, time_on))
    assert not study.warnings
    [warning] = run(thermostat, "last  FINAL(u)").warnings
    assert "B8: FINAL(u) reads a rule that is switching without end" in warning


def test_a_state_throws_a_brief_switch_many_times():
    found = values("""
        dx/dt  IF(SIN(c) > 0.999, 1, 0)
        dc/dt  1
        x(0)   0
        c(0)   0
        t_end  628
        last   FINAL(x)
    """)
    assert found["last"] == approx(200 * math.acos(0.999))
