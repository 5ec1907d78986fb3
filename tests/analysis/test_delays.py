"""Rates that read LAG, against closed forms and SciPy's method of steps."""

import math
import os
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.delay_equations import by_steps
from tests.support.forecasts import timed
from tests.support.studies import document, invoke, refusal, run, values, write

SIX_DIGITS = 1e-6
FEEDBACK = """
    x(0)   1
    dx/dt  (-k*LAG(x, delay))
    k      1
    delay  1
    t_end  10
    last   FINAL(x)
"""
STAY = """
    ward(0)            0
    admitted: -> ward  10 + 2*t
    left: ward ->      LAG(admitted, stay, 0)
    stay               7
    t_end              20
    last               FINAL(ward)
"""
HUTCHINSON = """
    x(0)   0.1
    dx/dt  1.8*x*(1 - LAG(x, 1))
    t_end  30
"""


def feedback(time, delay=1.0, rate=1.0):
    """By the method of steps. The terms are exact fractions, since they cancel."""
    time, delay, rate = map(Fraction, (time, delay, rate))
    orders = range(min(int(time / delay) + 2, 80))
    return float(sum((-rate * (time - (n - 1) * delay)) ** n / math.factorial(n) for n in orders))


def assert_follows(found, exact, states=("x",)):
    true = np.array([exact(time) for time in found.table["t"]]).reshape(len(found.table["t"]), -1).T
    for state, row in zip(states, true, strict=True):
        assert list(found.table[state]) == pytest.approx(row, rel=SIX_DIGITS, abs=SIX_DIGITS * np.abs(row).max() / 100)


@pytest.mark.slow
def test_delayed_feedback_has_six_digits_and_says_so(tmp_path):
    study = run(FEEDBACK)
    assert_follows(study.runs[0], feedback)
    assert not study.warnings
    [page] = study.write(tmp_path, formats="html")
    assert "Estimated relative error below" in page.read_text("utf-8")


@pytest.mark.parametrize("delay", [0.3, 0.02, 1e-4, 1e-9])
def test_a_delay_may_be_far_shorter_than_a_step(delay):
    assert values(FEEDBACK, f"delay  {delay}")["last"] == pytest.approx(feedback(10, delay), rel=SIX_DIGITS)


def test_swept_delays_go_together_from_zero():
    for each in run(FEEDBACK, "delay  0 to 1.5 step 0.05", "t_end  4").runs:
        delay = each.values["delay"]
        assert each.values["last"] == pytest.approx(feedback(4, delay) if delay else math.exp(-4), rel=SIX_DIGITS)


@pytest.mark.slow
def test_hutchinson_swings_and_is_not_called_stable():
    study = run(HUTCHINSON, "rest  EQUILIBRIUM(x)")
    assert_follows(study.runs[0], by_steps(lambda t, x, past, _: 1.8 * x * (1 - past(1)), [0.1], [1], 30))
    assert math.isnan(study.runs[0].values["rest"])
    saved = document(study)
    assert not saved["runs"][0]["equilibria"]
    assert "not worked out for a model with a delay" in str(saved)
    assert "stability are not given" in str(saved)


@pytest.mark.slow
def test_mackey_glass():
    [found] = run("x(0)  1.2", "dx/dt  0.2*LAG(x, 17)/(1 + LAG(x, 17)^10) - 0.1*x", "t_end  300").runs
    exact = by_steps(lambda t, x, past, _: 0.2 * past(17) / (1 + past(17) ** 10) - 0.1 * x, [1.2], [17], 300)
    assert_follows(found, exact)


@pytest.mark.parametrize("speed", ["1e6", "1e5 to 1e6 step 1e5"])
@pytest.mark.slow
def test_a_stiff_model_with_a_delay(speed):
    study = run(FEEDBACK, "y(0)  1", "dy/dt  speed*(x - y)", "dx/dt  (-LAG(y, 1))", f"speed  {speed}", "t_end  5")
    exact = by_steps(lambda t, s, past, _: [-past(1)[1], 1e6 * (s[0] - s[1])], [1, 1], [1], 5, method="LSODA")
    assert_follows(study.runs[-1], exact, ("x", "y"))


@pytest.mark.slow
def test_a_stiff_term_may_have_no_delay_or_nearly_none():
    rows = ["x(0)  0", "dx/dt  1e6*(SIN(t) - LAG(x, delay))", "delay  0 | 1e-9"]
    for each in run(FEEDBACK, *rows).runs:
        assert each.values["last"] == pytest.approx(math.sin(10 - 1e-6 + each.values["delay"]), rel=SIX_DIGITS)


@pytest.mark.parametrize("method", ["auto", "rk4", "euler"])
@pytest.mark.parametrize("stay", ["7", "6.3", "0.2", "3 to 7.5 step 0.45"])
@pytest.mark.slow
def test_a_fixed_stay_empties_to_exactly_zero(method, stay):
    steps = [] if method == "auto" else ["dt  0.05"]
    study = run(STAY, "admitted: -> ward  IF(t < 9, 5 + SIN(t), 0)", f"method  {method}", f"stay  {stay}", *steps)
    assert [each.values["last"] for each in study.runs] == [0] * len(study.runs)
    assert not [said for said in study.warnings if "is off by" not in said]


def test_a_fixed_stay_holds_what_came_in_during_it():
    found = values(STAY, "early  AT(ward, 5)", "gone  TOTAL(left)", "none  AT(left, 6.9)", "first  AT(left, 7)")
    assert [found[name] for name in ("last", "early", "gone", "none", "first")] == pytest.approx([301, 75, 299, 0, 10])


@pytest.mark.slow
def test_a_brief_pulse_is_passed_on():
    found = values(STAY, "admitted: -> ward  EXP(-((t - 3)/0.001)^2)", "gone  TOTAL(left)", "top  PEAK(left)")
    assert (found["gone"], found["top"]) == pytest.approx((0.001 * math.sqrt(math.pi), 1), rel=SIX_DIGITS)
    assert found["last"] == pytest.approx(0, abs=1e-10)


def test_a_lag_of_a_flow_that_reads_a_lag():
    rows = ["left: ward ->  0", "home(0)  0", "moved: ward -> home  LAG(admitted, 7, 0)", "home ->  LAG(moved, 2.5, 0)"]
    assert values(STAY, *rows, "last  FINAL(home)")["last"] == pytest.approx(2.5 * (10 + 2 * 11.75))


def test_a_full_ward_admits_as_many_as_leave():
    """It fills by day 5, and from day 7 each bed that is freed is taken at once."""
    study = run(STAY, "admitted: -> ward  IF(ward < 50, 10, 0)", "gone  TOTAL(left)", "t_end  30")
    assert (study.runs[0].values["last"], study.runs[0].values["gone"]) == pytest.approx((50, 170), rel=SIX_DIGITS)


@pytest.mark.slow
def test_a_switch_on_a_lag_swings_for_ever():
    found = values(FEEDBACK, "dx/dt  IF(LAG(x, 0.7) > 0, -1, 1)", "low  TROUGH(x)", "cycle  PERIOD(x)", "t_end  30")
    assert (found["low"], found["cycle"]) == pytest.approx((-0.7, 2.8), rel=SIX_DIGITS)


@pytest.mark.parametrize("method", ["auto", "rk4"])
def test_a_lagged_flag_is_exactly_one(method):
    rows = ["open  IF(t >= 2.001, 1, 0)", "dx/dt  IF(LAG(open, 3) = 1, 1, 0)", f"method  {method}", "dt  0.02"]
    assert values(FEEDBACK, *rows)["last"] == pytest.approx(5.999, rel=SIX_DIGITS if method == "auto" else 4e-3)


def test_what_came_before_may_be_a_formula_of_time():
    """x = COS(t) solves it, given that past."""
    found = values(FEEDBACK, "delay  PI()/2", "dx/dt  (-LAG(x, delay, COS(t - delay)))")
    assert found["last"] == pytest.approx(math.cos(10), rel=SIX_DIGITS)


@pytest.mark.parametrize("method", ["auto", "rk4", "discrete"])
@pytest.mark.parametrize("state", ["", "x(0)  0\ndx/dt  y"])
@pytest.mark.slow
def test_a_row_may_read_its_own_past(method, state):
    found = values("y  1 + LAG(y, 2, 0)/2", "t_end  7", "last  FINAL(y)", "area  TOTAL(y)", f"method  {method}", state)
    assert (found["last"], found["area"]) == pytest.approx((1.875, 2 + 3 + 3.5 + 1.875), rel=SIX_DIGITS)


def test_a_map_may_read_earlier_steps():
    assert values("x(0)  1", "x(t+1)  x + LAG(x, 1, 0)", "t_end  19", "last  FINAL(x)")["last"] == 6765


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
@pytest.mark.slow
def test_fixed_steps_keep_their_order(method, order):
    exact = by_steps(lambda t, x, past, _: 1.8 * x * (1 - past(1, [0.5])), [0.1], [1], 5)(5)[0]
    rows = ["dx/dt  1.8*x*(1 - LAG(x, 1, 0.5))", "t_end  5", "last  FINAL(x)", f"method  {method}", "dt  0.02 | 0.01"]
    coarse, fine = (abs(each.values["last"] - exact) for each in run(HUTCHINSON, *rows).runs)
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("delay", [0, 0.003, 0.777])
@pytest.mark.slow
def test_a_delay_need_not_be_whole_steps(delay):
    found = values(FEEDBACK, "method  rk4", "dt  0.01", f"delay  {delay}", "t_end  3.005")["last"]
    assert found == pytest.approx(feedback(3.005, delay) if delay else math.exp(-3.005), rel=1e-5)


DOSES = """
    c(0)                 0
    dc/dt                (-c/2)
    every 2.5 from 0: c  c + 1
    x(0)                 0
    dx/dt                LAG(c, delay) - x
    delay                1.3
    t_end                9
"""


@pytest.mark.parametrize("delay", ["1.3", "0.4 to 1.3 step 0.1"])
@pytest.mark.slow
def test_a_delay_passes_on_the_jump_of_an_event(delay):
    jumps = dict.fromkeys([0, 2.5, 5, 7.5], lambda state: np.add(state, [1, 0]))
    exact = by_steps(lambda t, s, past, _: [-s[0] / 2, past(1.3)[0] - s[1]], [0, 0], [1.3], 9, jumps=jumps)
    found = run(DOSES, f"delay  {delay}", "top  PEAK(LAG(c, delay))").runs[-1]
    assert_follows(found, exact, ("c", "x"))
    assert found.values["top"] == pytest.approx(exact(7.5)[0], rel=SIX_DIGITS)
    for step, allowed in ((0.1, 1e-5), (0.03, 2e-3)):  # With the second, doses fall inside steps.
        stepped = run(DOSES, f"delay  {delay}", "method  rk4", f"dt  {step}").runs[-1]
        assert stepped.table["x"].iloc[-1] == pytest.approx(exact(9)[1], rel=allowed)


@pytest.mark.parametrize("method", ["auto", "rk4"])
@pytest.mark.slow
def test_an_event_may_wait_on_a_lag_and_read_one(method):
    rows = ["seen(0)  0", "when left > 14: seen  LAG(ward, 4)", "last  FINAL(seen)", f"method  {method}"]
    assert values(STAY, *rows)["last"] == pytest.approx(75, rel=1e-5)


@pytest.mark.slow
def test_an_epidemic_of_fixed_stages_is_not_taken_for_chaos():
    """Its stocks keep the errors of their peak. The final size is that of any epidemic with this R0."""
    study = run(
        "S(0)  99990\nE(0)  0\nI(0)  10\nR(0)  0\nlatent  2.1 to 5 step 0.29\nt_end  400\nlast  FINAL(S)",
        "infection: S -> E  0.4*S*I/1e5\nonset: E -> I  LAG(infection, latent, 0)",
        "I -> R  LAG(onset, 5.5, 0) + LAG(0, 5.5, 10/5.5)",
    )
    spared = brentq(lambda S: math.log(99990 / S) - 2.2e-5 * (99990 - S + 10 / 2), 1, 99000, xtol=1e-9)
    assert [each.values["last"] for each in study.runs] == pytest.approx([spared] * 11, rel=SIX_DIGITS)
    assert not study.warnings


@pytest.mark.slow
def test_a_forecast_learns_the_length_of_a_stay():
    rows = ["stay  UNIFORM(3, 12)", "t_end", "forecast  7", "replicates  100", "data  seen.csv"]
    seen = timed("ward", range(1, 21), [10 * t + t**2 if t < 7.4 else 7.4 * (10 + 2 * t - 7.4) for t in range(1, 21)])
    found = values(STAY, *rows, seen=seen)
    assert (found["stay"], found["last"]) == pytest.approx((7.4, 7.4 * (64 - 7.4)), rel=0.02)


@pytest.mark.slow
def test_a_delay_can_be_sought():
    found = values(FEEDBACK, "t_end  3", "delay  SEEK(last = -0.1, 0.1, 1)")["delay"]
    assert found == pytest.approx(brentq(lambda delay: feedback(3, delay) + 0.1, 0.1, 1), rel=1e-5)


@pytest.mark.slow
def test_a_delay_can_be_fitted():
    seen = "t,x\n" + "".join(f"{time},{feedback(time, 0.83)!r}\n" for time in range(1, 9))
    found = values(FEEDBACK, "delay  FIT(1, 0.2, 1.4)", "data  seen.csv", seen=seen)
    assert found["delay"] == pytest.approx(0.83, rel=1e-5)


@pytest.mark.slow
def test_a_delay_can_be_uncertain():
    """The ward holds 50 s - s² at the end, for a stay s whose mean is 7 and variance 4/3."""
    assert values(STAY, "stay  UNIFORM(5, 9)")["last"] == pytest.approx(350 - 49 - 4 / 3, rel=1e-4)


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPORTGEN_RANDOM_MODELS", "3"))))
@pytest.mark.slow
def test_random_models_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    a, b, c, before = random.uniform(0.2, 1.5, 4).round(2)
    one, two, switch = random.uniform([0.4, 0.4, 1], [2, 2, 4]).round(2)
    study = run(
        f"x(0)  1\ny(0)  0.5\nt_end  8\npush  IF(t < {switch}, {a}, 0)*SIN(y) + {c}*COS(x)",
        f"dx/dt  LAG(push, {one}, {before}) - {b}*x*LAG(y, {two})^2\ndy/dt  TANH(LAG(x, {two})) - {c}*y",
    )

    def rates(time, state, past, middle):
        then, (x, y) = past(one), state
        push = before if middle < one else a * (middle - one < switch) * np.sin(then[1]) + c * np.cos(then[0])
        return [push - b * x * past(two)[1] ** 2, np.tanh(past(two)[0]) - c * y]

    assert_follows(study.runs[0], by_steps(rates, [1, 0.5], [one, two], 8, [switch]), ("x", "y"))


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("method  gillespie", "B4: 'gillespie' knows only the present"),
        ("stay  -1", "B4: LAG(admitted, stay, 0) looks into the future"),
        ("stay  ward", "B4: The second argument of LAG(admitted, stay, 0) changes over time"),
        ("left: ward ->  TOTAL(admitted, 7)/7", "admitted - LAG(admitted, 7, 0)"),
        ("y  1 + LAG(y, 1)", "as in LAG(y, 1, 0)"),
        ("y  1 + LAG(y, 0, 0)", "B8: With a time of 0"),
        ("y  PEAK(ward) + LAG(y, 1, 0)", "cannot also depend on PEAK(ward)"),
        ("y  1 + LAG(y, 1e-6, 0)/2", "history would pass the limit of 100,000 steps"),
        ("method  euler\ndt  1e-4", "B9: A delay would keep 200,000 steps"),
        ("y  SQRT(3 - t)\nleft: ward ->  LAG(y, 1)", "LAG(y, 1)"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_its_cell(rows, phrase):
    assert phrase in refusal(STAY, rows)


@pytest.mark.slow
def test_a_history_that_will_be_too_long_is_refused_early():
    assert "history would pass the limit" in refusal(HUTCHINSON, "t_end  1e7")


def test_check_says_which_rates_are_delayed(tmp_path):
    assert "delayed flow" in invoke("check", write(tmp_path / "stay.csv", STAY)).output
