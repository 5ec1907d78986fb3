"""Results such as PEAK and FIRST_TIME, against closed forms."""

import math

from pytest import approx

from tests.support.cases import cases
from tests.support.studies import SIR, run, values

DECAY = """
    dx/dt        -x
    x(0)         1
    wave         SIN(2*PI()*t/2.5)
    t_end        10
    output_step  5
"""


@cases(
    "formula, value",
    total=("TOTAL(x)", 1 - math.exp(-10)),
    at=("AT(x, 0.7)", math.exp(-0.7)),
    first_below=("FIRST_TIME(x <= 0.5)", math.log(2)),
    first_equal=("FIRST_TIME(x = 0.5)", math.log(2)),
    first_at_the_start=("FIRST_TIME(t > 0)", 0),
    first_at_a_graze=("FIRST_TIME(t*x > 0.367879)", 0.998452),
    many_spells=("TIME_WHILE(wave > 0.5)", 10 / 3),
    brief_spell=("TIME_WHILE(AND(x < 0.5, x > 0.4999))", math.log(0.5 / 0.4999)),
    period=("PERIOD(wave)", 2.5),
    first_of_equal_peaks=("PEAK_TIME(wave)", 0.625),
    peak_at_the_start=("PEAK_TIME(x)", 0),
    peak_at_the_end=("PEAK_TIME(1 - x)", 10),
    rise_lost_in_rounding=("PEAK_TIME(1 - x^20)", 10),
    plateau=("PEAK_TIME(MIN(t, 4))", 4),
    peak_near_the_start=("PEAK_TIME(-((t - 0.001)^2))", 0.001),
    peak_near_the_end=("PEAK_TIME(-((t - 9.999)^2))", 9.999),
    spike=("PEAK(x + 2*EXP(-((t - 7)/1e-4)^2))", 2 + math.exp(-7)),
    peak_before_a_jump=("PEAK(IF(t < 3, t, 0))", 3),
    peak_at_a_gap=("PEAK(SIN(t)/t)", 1),
    trough=("TROUGH(wave)", -1),
    settling=("SETTLE_TIME(x, 1%)", -math.log(0.01 + 0.99 * math.exp(-10))),
    mean=("MEAN(x)", (1 - math.exp(-10)) / 10),
    sd_about_a_large_mean=("SD(1e6 + wave)", math.sqrt(0.5)),
    nested=("AT(x, FIRST_TIME(x < PEAK(x)/4))", 0.25),
    lag=("PEAK(LAG(x, 2) - x)", 1 - math.exp(-2)),
    lag_of_a_lag=("FINAL(LAG(LAG(x, 1), 2))", math.exp(-7)),
)
def test_results_come_from_the_continuous_solution(formula, value):
    assert values(DECAY, f"r  {formula}")["r"] == approx(value, rel=1e-6, abs=1e-12)


@cases(
    "formula, reason",
    never=("FIRST_TIME(x > 2)", "x never goes above 2."),
    passed_on=("IF(FIRST_TIME(x > 2) > 1, 1, 0)", "x never goes above 2."),
    no_cycle=("PERIOD(x)", "x has no period."),
    after_the_end=("AT(x, 11)", "the time is outside the run"),
    division_by_zero=("FINAL(x)/0", "the formula of r divides by zero."),
    ruled_out=("IF(FINAL(x) > 5, 1, NA())", "it applies only when FINAL(x) is above 5."),
    pole_at_the_start=("PEAK(1/t)", "at some time 1/t is infinite or undefined."),
    pole_inside=("PEAK(1/(t - 1.2345))", "at some time 1/(t - 1.2345) is infinite or undefined."),
    tangent=("PEAK(TAN(t))", "at some time TAN(t) is infinite or undefined."),
)
def test_no_answer_is_empty_with_its_reason(formula, reason):
    study = run(DECAY, f"crest  PEAK(wave)\nr  {formula}")
    assert math.isnan(study.runs[0].values["r"])
    assert f"r has no answer: {reason}" in study.notes[-1]
    assert not study.warnings


def test_the_second_wave_is_the_peak():
    found = values("""
        model        sir
        N            1e6
        I(0)         10
        gamma        0.1
        beta         0.3
        contacts     IF(AND(t >= 40, t < 100), 20%, 1)
        t_end        1000
        output_step  50
    """)
    assert found["peak_beds"] == approx(252839.5138802, rel=1e-7)


def test_a_peak_that_has_not_come_is_noted():
    assert "beds is still rising at the end of the run" in run(SIR, "t_end  10").notes[0]


def test_burn_in_and_a_late_start():
    found = values("""
        y        t
        t_start  2
        t_end    10
        burn_in  6
        mean     MEAN(y)
        sd       SD(y)
        total    TOTAL(y)
    """)
    assert (found["mean"], found["sd"], found["total"]) == approx((8, 4 / math.sqrt(12), 48))


def test_a_discrete_model_has_only_its_steps():
    found = values("""
        dn/dt    1
        n(0)     0
        method   discrete
        t_end    5
        between  AT(n, 2.9)
        first    FIRST_TIME(n > 2.5)
        peak     PEAK(n*(5 - n))
        when     PEAK_TIME(n*(5 - n))
    """)
    assert (found["between"], found["first"], found["peak"], found["when"]) == (2, 3, 6, 2)


def test_chime_is_reproduced():
    """The figures are those of the test suite of CHIME (CodeForPhilly/chime)."""
    study = run("""
        N         500000
        gamma     1/14
        I(0)      400
        S(0)      N - I(0)
        R(0)      0
        S -> I    beta*S*I
        I -> R    gamma*I
        beta      (2^(1/6) - 1 + gamma)/S(0)*IF(t < 43, 1, 85%)
        patients  (I + R)*5%*5%
        census    patients - LAG(patients, 7)
        when      PEAK_TIME(census)
        method    discrete
        t_end     103
    """)
    table = study.runs[0].table.round()
    assert (table.I[43], table.R[30], table.S[103], table.patients[60]) == (45810, 7083, 83391, 549)
    assert study.summary.when[0] == 61
