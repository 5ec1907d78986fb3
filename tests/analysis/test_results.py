import math

import pytest
from pytest import approx

from tests.support.studies import SIR, run, values

DECAY = "dx/dt = -x ; x(0) = 1 ; wave = SIN(2*PI()*t/2.5) ; t_end = 10 ; output_step = 5"


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("TOTAL(x)", 1 - math.exp(-10)),
        ("AT(x, 0.7)", math.exp(-0.7)),
        ("FIRST_TIME(x <= 0.5)", math.log(2)),
        ("FIRST_TIME(x = 0.5)", math.log(2)),
        ("FIRST_TIME(t > 0)", 0),
        ("FIRST_TIME(t*x > 0.367879)", 0.998452),
        ("TIME_WHILE(wave > 0.5)", 10 / 3),
        ("TIME_WHILE(AND(x < 0.5, x > 0.4999))", math.log(0.5 / 0.4999)),
        ("PERIOD(wave)", 2.5),
        ("PEAK_TIME(wave)", 0.625),
        ("PEAK_TIME(x)", 0),
        ("PEAK_TIME(1 - x)", 10),
        ("PEAK_TIME(1 - x^20)", 10),
        ("PEAK_TIME(MIN(t, 4))", 4),
        ("PEAK_TIME(-((t - 0.001)^2))", 0.001),
        ("PEAK_TIME(-((t - 9.999)^2))", 9.999),
        ("PEAK(x + 2*EXP(-((t - 7)/1e-4)^2))", 2 + math.exp(-7)),
        ("PEAK(IF(t < 3, t, 0))", 3),
        ("PEAK(SIN(t)/t)", 1),
        ("TROUGH(wave)", -1),
        ("SETTLE_TIME(x, 1%)", -math.log(0.01 + 0.99 * math.exp(-10))),
        ("MEAN(x)", (1 - math.exp(-10)) / 10),
        ("SD(1e6 + wave)", math.sqrt(0.5)),
        ("AT(x, FIRST_TIME(x < PEAK(x)/4))", 0.25),
        ("PEAK(LAG(x, 2) - x)", 1 - math.exp(-2)),
        ("FINAL(LAG(LAG(x, 1), 2))", math.exp(-7)),
    ],
)
def test_results_come_from_the_continuous_solution(formula, value):
    assert values(f"{DECAY} ; r = {formula}")["r"] == approx(value, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("FIRST_TIME(x > 2)", "never"),
        ("IF(FIRST_TIME(x > 2) > 1, 1, 0)", "never"),
        ("PERIOD(x)", "maxima"),
        ("AT(x, 11)", "outside"),
        ("1/0", "finite"),
        ("PEAK(1/t)", "finite"),
        ("PEAK(1/(t - 1.2345))", "finite"),
        ("PEAK(TAN(t))", "finite"),
    ],
)
def test_no_answer_is_empty_with_its_reason(formula, reason):
    study = run(f"{DECAY} ; r = {formula}")
    assert math.isnan(study.runs[0].values["r"]) and reason in study.notes[-1] and not study.warnings


def test_the_second_wave_is_the_peak():
    rows = "model = sir ; N = 1e6 ; I(0) = 10 ; gamma = 0.1 ; beta = 0.3 ; contacts = IF(AND(t >= 40, t < 100), 20%, 1)"
    assert values(f"{rows} ; t_end = 1000 ; output_step = 50")["peak_beds"] == approx(252839.5138802, rel=1e-7)


def test_a_peak_that_has_not_come_is_noted():
    assert "still rising" in run(f"{SIR} ; t_end = 10").notes[0]


def test_burn_in_and_a_late_start():
    found = values("y = t ; t_start = 2 ; t_end = 10 ; burn_in = 6 ; m = MEAN(y) ; s = SD(y) ; a = TOTAL(y)")
    assert (found["m"], found["s"], found["a"]) == approx((8, 4 / math.sqrt(12), 48))


def test_a_discrete_model_has_only_its_steps():
    found = values(
        "dn/dt = 1 ; n(0) = 0 ; method = discrete ; t_end = 5 ; a = AT(n, 2.9) ; f = FIRST_TIME(n > 2.5) ; p = "
        "PEAK(n*(5 - n)) ; w = PEAK_TIME(n*(5 - n))"
    )
    assert [found[name] for name in "afpw"] == [2, 3, 6, 2]


def test_chime_is_reproduced():
    """The figures are those of the test suite of CHIME (CodeForPhilly/chime)."""
    study = run(
        "N = 500000 ; gamma = 1/14 ; I(0) = 400 ; S(0) = N - I(0) ; R(0) = 0 ; S -> I = beta*S*I ; I -> R = gamma*I ; "
        "beta = (2^(1/6) - 1 + gamma)/S(0)*IF(t < 43, 1, 85%) ; patients = (I + R)*5%*5% ; "
        "census = patients - LAG(patients, 7) ; when = PEAK_TIME(census) ; method = discrete ; t_end = 103"
    )
    table = study.runs[0].table.round()
    assert [table.I[43], table.R[30], table.S[103], table.patients[60], study.summary.when[0]] == [
        45810,
        7083,
        83391,
        549,
        61,
    ]
