"""Events under the deterministic methods, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support.forecasts import forecast_of, timed
from tests.support.studies import FLOWS, document, refusal, run, time_in, values

DECAY = """
    c(0)   0
    c ->   k*c
    k      0.1
    t_end  60
"""
DOSES = DECAY + "every 8 from 0 until 40: -> c  100"
DOSE_TIMES = np.arange(0, 41, 8)
COUNTER = """
    n(0)   0
    count  FINAL(n)
    t_end  10
"""
BALL = """
    h(0)           10
    v(0)           0
    dh/dt          v
    dv/dt          (-9.8)
    t_end          6
"""
FALL = math.sqrt(20 / 9.8)


def left_of(doses, times, amount=100, k=0.1):
    ages = np.subtract.outer(times, doses)
    return (amount * np.exp(-k * ages) * (ages >= 0)).sum(axis=-1)


def area_of(doses, time):
    return (1000 * (1 - np.exp(-0.1 * np.maximum(time - doses, 0)))).sum()


def test_results_of_repeated_doses():
    study = run(
        DOSES,
        """
        output_step  4
        top          PEAK(c)
        top_time     PEAK_TIME(c)
        lowest       TROUGH(c + 1000*(t > 41))
        area         TOTAL(c)
        at_a_dose    AT(c, 16)
        first_over   FIRST_TIME(c > 150)
        time_over    TIME_WHILE(c > 150)
        week         AT(TOTAL(c, 7), 20)
        earlier      PEAK(LAG(c, 3))
        shifted      AT(LAG(c, 3), 19)
        """,
    )
    [found], tops = study.runs, left_of(DOSE_TIMES, DOSE_TIMES)
    assert found.table.c.tolist() == approx(left_of(DOSE_TIMES, found.table.t.to_numpy()), rel=1e-8)
    expected = {
        "top": tops[-1],
        "top_time": 40,
        "lowest": 100 * math.exp(-0.8),
        "area": area_of(DOSE_TIMES, 60),
        "at_a_dose": tops[2],
        "first_over": 16,
        "time_over": 10 * np.log(tops[2:] / 150).sum(),
        "week": area_of(DOSE_TIMES, 20) - area_of(DOSE_TIMES, 13),
        "earlier": tops[-1],
        "shifted": tops[2],
    }
    assert {name: found.values[name] for name in expected} == approx(expected, rel=1e-7)
    assert not study.warnings


def test_a_peak_just_before_a_jump_and_the_period_of_a_cycle():
    found = values("x(0)  1\n dx/dt  x\n every 1.5: x  1\n t_end  10\n top  PEAK(x)\n at  PEAK_TIME(x)\n p  PERIOD(x)")
    assert (found["top"], found["at"], found["p"]) == approx((math.exp(1.5), 1.5, 1.5), rel=1e-7)
    assert values(DECAY, "every 8: -> c  100\n t_end  300\n p  PERIOD(c)")["p"] == approx(8)


@pytest.mark.parametrize("method", ["auto", pytest.param("rk4", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("trigger", "times"),
    [
        ("every 2", [2, 4, 6, 8, 10]),
        ("every 0.1 until 0.3", [0.1, 0.2, 0.3]),
        ("every 3 from -3", [0, 3, 6, 9]),
        ("every 3 from -4 until 5", [2, 5]),
        ("every 1 from 5 until 4", []),
        ("cada 4 desde 1 hasta 9", [1, 5, 9]),
        ("Cada 4 des de 1 fins a 8", [1, 5]),
        ("when t = 3", [3]),
        ("when t = 0", [0]),
        ("when t = -1", []),
        ("cuando t >= -1", [0]),
        ("quan t > 3", [3]),
        ("when t > 10", []),
        ("when t >= 10", [10]),
        ("when OR(t = 1, t = 2.5)", [1, 2.5]),
        ("when AND(t >= 4, t <= 4)", [4]),
        ("when MOD(t, 3) = 0", [0, 3, 6, 9]),
        ("when MOD(t, 3.3) = 0.1", [0.1, 3.4, 6.7, 10]),
        ("when t/0.7 = 3", [2.1]),
        ("when MOD(t, 4) < 1", [0, 4, 8]),
        ("when ABS(t - 5) <= 1e-7", [4.9999999]),
    ],
)
def test_when_timed_events_happen(trigger, times, method):
    [found] = run(COUNTER, f"{trigger}: n  n + 1\n output_step  0.1\n method  {method}").runs
    assert found.table.n.tolist() == [sum(time <= row for time in times) for row in found.table.t]


def test_an_event_shows_in_its_row_beside_a_switch_an_instant_later():
    [found] = run(DECAY, "when t >= 8: -> c  100\n k  IF(t > 8, 0.1, 0)\n output_step  4\n t_start  -4").runs
    assert found.table.c.tolist() == approx(left_of(np.array([8]), found.table.t.to_numpy()), rel=1e-8)


def test_rows_of_one_test_happen_together_and_other_events_in_order():
    found = values(
        """
        a(0)            1
        b(0)            2
        n(0)            0
        when a > 15: n  a
        when t >= 1: a  b
        when t = 1: a   10*a
        when t>=1 : b   a
        every 1: a      a + 1
        t_end           1.5
        last            FINAL(a) + 100*FINAL(b) + 10000*FINAL(n)
        """
    )
    assert found["last"] == 21 + 100 * 1 + 10000 * 20


def ball_height(time, bounce=0.8):
    landed, speed = FALL, bounce * 9.8 * FALL
    while landed + 2 * speed / 9.8 < time:
        landed, speed = landed + 2 * speed / 9.8, bounce * speed
    return speed * (time - landed) - 4.9 * (time - landed) ** 2


@pytest.mark.parametrize("test", ["h < 0", "h <= 0", "h = 0", "AND(h < 0, v < 0)"])
def test_a_ball_bounces_however_short_its_flights(test):
    study = run(BALL, f"when {test}: v  (-0.8*v)\n t_end  12.8\n last  FINAL(h)")
    assert study.runs[0].values["last"] == approx(ball_height(12.8), rel=1e-6)
    assert not study.warnings


@pytest.mark.parametrize("test", ["h < 0", "h = 0"])
def test_many_balls_at_once(test):
    table = f"when {test}: v  (-bounce*v)\n last  FINAL(h)"
    study = run(BALL, table, "bounce  0.63 to 0.93 step 0.02")
    for each in study.runs:
        assert each.values["last"] == approx(ball_height(6, each.values["bounce"]), rel=1e-6)
    assert not study.warnings


@pytest.mark.slow
def test_one_ball_of_many_that_comes_to_rest_is_named():
    message = run(BALL, "when h < 0: v  (-bounce*v)\n bounce  0.1 to 0.9 step 0.02").warnings[0]
    assert "pile up without end" in message and "with bounce = 0.1 could not be solved" in message


@pytest.mark.parametrize("bounce", [0.8, 0.05])
def test_a_ball_that_comes_to_rest_is_refused_with_the_time(bounce):
    message = refusal(BALL, f"when h < 0: v  (-{bounce}*v)\n t_end  100")
    assert "A7: Events pile up without end" in message
    assert time_in(message) == approx(FALL * (1 + bounce) / (1 - bounce), rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "rk4"])
def test_a_thermostat_with_no_gap_is_refused(method):
    table = "x(0)  0\n on(0)  1\n dx/dt  2*on - 1\n when x > 5: on  0\n when x < 5: on  1\n t_end  10"
    message = refusal(table, f"method  {method}\n dt  0.1")
    assert "pile up" in message and time_in(message) == approx(5)


def test_events_that_set_one_another_off_for_ever_are_refused():
    message = refusal("x(0)  0\n when t >= 2: x  1\n when x > 0: x  (-1)\n when x < 0: x  1\n t_end  5")
    assert "pile up without end at t = 2" in message


def test_a_threshold_that_is_reached_exactly_on_the_rows():
    table = "x(0)  0\n dx/dt  0.1\n when x >= 0.1: x  0\n when x >= 0.1: n  n + 1\n output_step  1\n top  PEAK(x)"
    study = run(COUNTER, table)
    assert study.runs[0].table.n.tolist() == list(range(11))
    assert study.runs[0].values["top"] == approx(0.1) and not study.warnings


@pytest.mark.parametrize(
    ("test", "count"),
    [("x > 0.9999999", 2), ("x > 1.0000001", 0), ("AND(x > 0.5, x < 0.500001)", 4), ("x = 0.5", 4), ("x > t - 1", 1)],
)
def test_a_test_that_holds_only_briefly_is_not_missed(test, count):
    assert values(COUNTER, f"x(0)  0\n y(0)  1\n dx/dt  y\n dy/dt  (-x)\n when {test}: n  n + 1")["count"] == count


@pytest.mark.parametrize(("test", "count"), [("x >= 5", 1), ("x > 5", 0), ("x < 5", 1), ("5 >= x", 1)])
def test_a_state_that_a_rule_holds_on_a_threshold_is_at_it(test, count):
    held = "x(0)  0\n dx/dt  IF(x < 5, 1 + 0.5*SIN(t), -1)\n t_end  50"
    assert values(COUNTER, held, f"when {test}: n  n + 1")["count"] == count


def test_an_equality_is_not_met_by_jumping_over_it():
    assert values(COUNTER, "x(0)  0\n every 1: x  x + 2\n when OR(x = 3, x = 8): n  n + x")["count"] == 8


def test_the_stated_error_of_events_on_the_states_is_small_and_true():
    study = run("x(0)  1\n dx/dt  x\n when x > 3: x  1\n t_end  50\n last  FINAL(x)")
    [found] = document(study)["runs"]
    assert found["values"]["last"] == approx(math.exp(50 % math.log(3)), rel=1e-7)
    assert not study.warnings


def test_a_threshold_that_a_curve_only_creeps_up_to_is_not_passed_in_silence():
    study = run(COUNTER, "x(0)  0\n dx/dt  1 - x\n when x >= 1: n  n + 1\n t_end  200")
    assert study.runs[0].values["count"] == 0 or study.warnings


@pytest.mark.parametrize(("method", "dt", "accuracy"), [("rk4", 0.3, 1e-7), ("euler", 0.03, 5e-3)])
def test_fixed_steps_are_cut_at_events(method, dt, accuracy):
    study = run(DECAY, f"every gap from 0: -> c  100\n gap  7 | 8.05\n method  {method}\n dt  {dt}\n top  PEAK(c)")
    for found, gap in zip(study.runs, [7, 8.05], strict=True):
        doses = np.arange(0, 60, gap).round(9)
        assert found.table.c.tolist() == approx(left_of(doses, found.table.t.to_numpy()), rel=accuracy)
        assert found.values["top"] == approx(left_of(doses, doses[-1]), rel=accuracy)
    assert not study.warnings


def test_a_ball_under_rk4():
    study = run(BALL, "when h < 0: v  (-0.8*v)\n method  rk4\n last  FINAL(h)")
    assert study.runs[0].values["last"] == approx(ball_height(6), rel=1e-8) and not study.warnings
    assert "A7: 'rk4' may step over" in refusal(BALL, "when h = 0: v  (-0.8*v)\n method  rk4")


def test_a_map_has_its_events_at_its_steps():
    table = "x(0)  1\n dx/dt  x\n when x > 10: x  1\n when t >= 5.5: -> x  1\n method  discrete\n t_end  7"
    assert run(table).runs[0].table.x.tolist() == [1, 2, 4, 8, 1, 2, 5, 10]


def test_sweeps_of_the_period_and_the_amount():
    study = run(DECAY, "every gap from first: -> c  50 | 100\n gap  5 to 10 step 0.5\n first  0 | 2.5\n last  FINAL(c)")
    assert len(study.runs) == 44
    for found in study.runs:
        amount = found.values["last"] / left_of(np.arange(found.values["first"], 60.01, found.values["gap"]), 60, 1)
        assert amount == approx(50 if study.runs.index(found) < 22 else 100, rel=1e-7)


@pytest.mark.slow
def test_the_time_of_an_event_is_sought_and_fitted():
    table = DECAY + "when t >= day: -> c  dose\n dose  100\n last  FINAL(c)"
    assert values(table, "day  SEEK(last = 10, 0, 59)")["day"] == approx(60 - 10 * math.log(10))
    times = np.arange(0, 60, 2.0)
    data = timed("c", times, left_of(np.array([12.7]), times))
    assert values(table, "day  FIT(13.5, 12.1, 13.9)\n data  data.csv", data=data)["day"] == approx(12.7, rel=1e-5)
    data = timed("c", times, left_of(DOSE_TIMES, times, 80, 0.2))
    fitted = "every 8 from 0 until 40: -> c  dose\n dose  FIT(100)\n k  FIT(0.1)\n data  data.csv"
    found = values(DECAY, fitted, data=data)
    assert (found["dose"], found["k"]) == approx((80, 0.2), rel=1e-5)


def test_an_uncertain_time():
    found = values(DECAY, "when t >= day: -> c  100\n day  UNIFORM(20, 40)\n last  FINAL(c)")
    assert found["last"] == approx(50 * (math.exp(-2) - math.exp(-4)), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["t > as_of", "AND(t > as_of, y > 1)"])
def test_a_what_if_shares_the_past_of_its_forecast(test):
    times = np.arange(12.0)
    data = timed("y", times, 100 * np.exp(0.05 * times + np.random.default_rng(1).normal(0, 0.02, 12)))
    table = f"""
        name            value              halved
        y(0)            LOGNORMAL(100, 1)
        dy/dt           r*y
        r               NORMAL(0, 0.1)
        when {test}: y  ""                 y/2
        forecast        6
        today           AT(y, as_of)
        last            FINAL(y)
    """
    usual, halved = forecast_of(table, data=data)["runs"]
    assert halved["values"]["today"] == approx(usual["values"]["today"], rel=1e-9)
    assert halved["values"]["last"] == approx(usual["values"]["last"] / 2, rel=1e-6)


def test_no_equilibrium_is_given_while_events_go_on():
    steady = DECAY + "-> c  2\n level  EQUILIBRIUM(c)"
    for event in ["every 8", "every 8 until 100", "when t >= 100", "when MOD(t, 7) < 1", "when c > 19.999"]:
        study = run(steady, f"{event}: c  0")
        assert math.isnan(study.runs[0].values["level"]), event
        assert "A8: events go on after t_end" in study.warnings[-1]
        assert not document(study)["runs"][0].get("equilibria")


def test_the_equilibrium_after_the_last_event():
    found = values(DECAY, "-> c  2\n level  EQUILIBRIUM(c)\n when c > 5: k  0.2\n every 8 until 40: -> c  1")
    assert found["level"] == approx(10)


def test_events_may_break_a_conserved_total_and_leave_the_reproduction_number_as_it_was():
    study = run(FLOWS, "when t >= 5: -> S  500\n infected_states  I\n R0  REPRODUCTION_NUMBER()\n t_end  50")
    assert study.runs[0].values["R0"] == approx(8) and not study.warnings


def test_taking_more_than_there_is_gets_a_warning():
    [warning] = run("x(0)  5\n every 1: x ->  2\n t_end  5").warnings
    assert "x turns negative by t = 3" in warning


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("every 0: -> c  1", "A6: The period of 'every 0' is 0"),
        ("every 0.001: -> c  1", "A6: 'every 0.001' would happen 60,000 times, past the limit"),
        ("when t >= 5: c  1/(t - 5)", "A6: 'when t >= 5' gives a state no value at t = 5"),
        ("when t >= day: c  1\n day  1/0", "A6: 'when t >= day' reads 'day', which has no value"),
        ("when t >= 5: -> c  1\n method  master", "A6: 'master' follows the whole distribution"),
        ("when t >= 5: -> c  1\n method  fokker_planck", "A6: 'fokker_planck' follows the whole distribution"),
    ],
)
def test_what_cannot_be_honoured_is_refused(row, phrase):
    assert phrase in refusal(DECAY, row)
