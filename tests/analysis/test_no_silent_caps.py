"""Sizes at which a short cut could change the answer. Each is right, or says that it is not."""

import math

import pytest
from pytest import approx

from reportgen import limits
from reportgen.solvers.stochastic import windows
from tests.support.studies import run, values

MANY_TIMES = """
    -> X         1e5
    X(0)         0
    t_end        4
    output_step  4
    method       tau_leap
    when         0.5 to 3.5 step 0.1
    at           AT(X, when)
"""


@pytest.mark.slow
def test_a_flow_that_opens_only_after_many_switches_is_in_the_master_equation():
    table = """
        X ->    IF(MOD(t, 1) < 0.5, 0.001, 0.002)*X
        -> Y    IF(t >= 50, t - 50, 0)
        X(0)    2
        Y(0)    0
        t_end   52
        method  master
        last    FINAL(Y)
    """
    study = run(table)
    assert study.runs[0].values["last"] == approx(2, rel=1e-6) and not study.warnings


def test_each_of_many_swept_times_is_read_at_that_time():
    summary = run(MANY_TIMES).summary
    assert summary["at"].tolist() == approx((1e5 * summary.when).tolist(), rel=0.02)


def test_past_the_limit_on_such_times_a_warning_says_what_was_read(monkeypatch):
    monkeypatch.setattr(limits, "EXTRA_SAMPLES", 100)
    assert "B8: AT(X, when) asks for too many different times" in run(MANY_TIMES).warnings[0]


def test_a_diffusion_stops_at_every_one_of_many_pulses():
    table = """
        -> X    IF(MOD(t, 1) < 0.001, 1e5, 0)
        X(0)    1000
        t_end   5200
        dt      10
        method  langevin
        last    FINAL(X)
    """
    assert values(table)["last"] == approx(1000 + 100 * 5200, abs=4 * math.sqrt(100 * 5200))


@pytest.mark.slow
def test_a_narrow_pulse_is_followed_in_every_lane_of_a_sweep():
    table = """
        -> X         1e6*EXP(-((t - middle)/0.01)^2)
        X(0)         1000
        middle       1 to 9 step 0.125
        t_end        10
        output_step  10
        method       langevin
        last         FINAL(X)
    """
    events = 1e4 * math.sqrt(math.pi)
    assert run(table).summary["last"].tolist() == approx([1000 + events] * 65, abs=4.5 * math.sqrt(events))


def test_rates_that_need_too_many_windows_are_warned_of(monkeypatch):
    monkeypatch.setattr(windows, "MOST_WINDOWS", 300)
    table = """
        -> X    1 + SIN(20*t)
        X(0)    0
        t_end   5
        method  tau_leap
    """
    assert "B5: the rates vary too quickly to be followed closely" in run(table).warnings[0]


@pytest.mark.parametrize("before", [3, 20])
def test_a_brief_lead_of_the_last_of_many_arguments_is_found(before):
    others = ", ".join(str(-number) for number in range(before))
    table = f"""
        dx/dt  MAX({others}, 1 - 1000*ABS(t - 77.7))
        x(0)   0
        t_end  365
        last   FINAL(x)
    """
    assert values(table)["last"] == approx(0.001, rel=1e-6)


def test_a_result_that_switches_past_the_limit_is_warned_of(monkeypatch):
    monkeypatch.setattr(limits, "SWITCHES", 50)
    table = """
        y      IF(MOD(t, 1) < 0.3, 1, 0)
        t_end  100
        area   TOTAL(y)
    """
    assert "B4: TOTAL(y) reads a formula that switches or turns more often than the limit" in run(table).warnings[0]


def test_a_goal_is_met_after_any_number_of_jumps_over_it():
    table = """
        y      t
        k      SEEK(IF(k < 8, IF(MOD(k, 2) < 1, -1, 1), 9.25 - k) = 0, 0, 10)
        t_end  1
    """
    assert values(table)["k"] == approx(9.25)


@pytest.mark.parametrize("other_row", ["N  1000", "people  1000", "budget  5  million euros"])
def test_the_note_on_a_low_infection_reads_no_name_and_no_other_rows_unit(other_row):
    table = f"""
        name             value                 unit
        dI/dt            (t - 3)*I + 0*{other_row.split()[0]}
        I(0)             10
        infected_states  I
        t_end            6
        {other_row}
    """
    assert "I falls to 0.11, and later recovers. If that is below one individual" in run(table).notes[0]
