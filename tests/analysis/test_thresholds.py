"""Tests against a threshold that the curve only approaches, is held on, or touches."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support.studies import run, values

CREEPS = """
    dx/dt  (200 - x)/8
    x(0)   150
    t_end  365
"""
WARD = """
    -> beds  IF(beds < 100, 20, 0)
    beds ->  beds/10
    beds(0)  0
    t_end    100
"""
FILLED = 10 * math.log(2)


def first_and_duration(table, test):
    found = values(f"{table}\nfirst  FIRST_TIME({test})\nlong  TIME_WHILE({test})")
    return found["first"], found["long"]


def times(first, duration):
    return approx((first, duration), abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("method", ["auto", "rk4", "discrete"])
@pytest.mark.parametrize("test", ["x > 200", "x >= 200", "x = 200", "x - 200 >= 0", "NOT(x < 200)"])
def test_a_curve_never_reaches_its_asymptote(method, test):
    assert first_and_duration(f"{CREEPS}\nmethod  {method}", test) == times(math.nan, 0)


def test_a_formula_of_time_never_reaches_its_asymptote():
    assert first_and_duration("y  1 - EXP(-t)\nt_end  100", "y >= 1") == times(math.nan, 0)


@pytest.mark.parametrize("result", ["PEAK(x) > 200", "PEAK(x >= 200)", "FINAL(x >= 200)", "TOTAL(IF(x >= 200, 1, 0))"])
def test_every_result_agrees_that_it_does_not(result):
    assert values(f"{CREEPS}\nanswer  {result}")["answer"] == 0


@pytest.mark.parametrize("level", ["PEAK(x)", "FINAL(x)"])
def test_it_reaches_its_own_highest_value_at_the_end(level):
    assert first_and_duration(CREEPS, f"x >= {level}") == times(365, 0)


def test_it_crosses_only_when_something_moves_it_on():
    table = """
        dx/dt  (IF(t < 300, 200, 250) - x)/8
        x(0)   150
        t_end  365
    """
    assert first_and_duration(table, "x > 200") == times(300, 65)


def test_decay_does_not_reach_zero_but_a_tank_runs_dry():
    assert first_and_duration("dx/dt  -x\nx(0)  1\nt_end  1000", "x <= 0") == times(math.nan, 0)
    assert first_and_duration("dx/dt  IF(x > 0, -1, 0)\nx(0)  3\nt_end  10", "x <= 0") == times(3, 7)


@pytest.mark.parametrize(
    ("test", "first", "duration"),
    [
        ("beds >= 100", FILLED, 100 - FILLED),
        ("beds = 100", FILLED, 100 - FILLED),
        ("beds > 100", math.nan, 0),
        ("beds < 100", 0, FILLED),
        ("AND(beds >= 100, t > 50)", 50, 50),
    ],
)
def test_a_state_that_is_held_is_at_its_threshold(test, first, duration):
    assert first_and_duration(WARD, test) == times(first, duration)


def test_a_ward_is_full_until_it_is_let_go():
    table = WARD.replace("20, 0", "IF(t < 60, 20, 0), 0")
    assert first_and_duration(table, "beds >= 100") == times(FILLED, 60 - FILLED)


def test_what_the_rule_does_is_still_the_mixture_of_its_sides():
    table = """
        open     beds < 100
        -> beds  20*open
        beds ->  beds/10
        beds(0)  0
        t_end    100
        days     TIME_WHILE(open)
    """
    study = run(table)
    assert study.runs[0].values["days"] == approx(FILLED + (100 - FILLED) / 2) and not study.warnings


def test_a_named_rule_that_holds_on_its_threshold_can_mean_either_and_says_so():
    table = """
        full     beds >= 100
        -> beds  IF(full, 0, 20)
        beds ->  beds/10
        beds(0)  0
        t_end    100
        days     TIME_WHILE(full)
        shut     TOTAL(IF(full, 1, 0))
    """
    study = run(table)
    assert study.runs[0].values["days"] == approx(100 - FILLED)
    assert study.runs[0].values["shut"] == approx((100 - FILLED) / 2)
    assert len(study.warnings) == 1 and "B7: TIME_WHILE(full) takes a state that is held" in study.warnings[0]


@pytest.mark.parametrize(
    ("rate", "test", "first", "duration"),
    [
        ("IF(t < 10, 0.1, 0)", "x >= 101", 10, 10),
        ("IF(t < 10, 0.1, 0)", "x > 101", math.nan, 0),
        ("0.05", "x >= 101", 20, 0),
        ("1", "x > 100", 0, 20),
        ("t", "x > 100", 0, 20),
        ("0", "x >= 100", 0, 20),
        ("0", "x > 100", math.nan, 0),
        ("5 - t", "x >= PEAK(x)", 5, 0),
        ("5 - t", "x > PEAK(x)", math.nan, 0),
    ],
)
def test_ties_at_the_ends_and_at_a_peak(rate, test, first, duration):
    found = first_and_duration(f"dx/dt  {rate}\nx(0)  100\nt_end  20", test)
    assert found == approx((first, duration), abs=2e-4, nan_ok=True)


def test_a_map_that_adds_up_to_its_threshold_is_at_it():
    assert first_and_duration("dx/dt  0.1\nx(0)  0\nt_end  20\nmethod  discrete", "x >= 1") == times(10, 10)


def test_swings_that_die_away_about_the_threshold_are_warned_of():
    table = """
        dx/dt  v
        dv/dt  10 - x - v
        x(0)   0
        v(0)   0
        t_end  100
        long   TIME_WHILE(x > 10)
    """
    assert "B7: TIME_WHILE(x > 10) tests a curve that stays so near" in run(table).warnings[0]


def test_a_value_for_one_instant_has_no_total():
    assert values("y  IF(t = 10, 5, 0)\nt_end  30\narea  TOTAL(y)")["area"] == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_large_sweep_of_asymptotes_against_the_closed_form(seed):
    """Each level is 0 or 1 away from the threshold, so a third of the runs tie with it."""
    chance = np.random.default_rng(seed)
    rate, threshold = round(chance.uniform(0.2, 3), 2), round(10 ** chance.uniform(1, 4))
    table = f"""
        dx/dt   {rate}*({threshold} + excess - x)
        x(0)    start
        excess  -1 to 1 step 1
        start   0 to 9 step 0.25
        t_end   300
        long    TIME_WHILE(x >= {threshold})
    """
    summary = run(table).summary
    expected = np.where(summary.excess > 0, 300 - np.log(threshold + 1 - summary.start) / rate, 0)
    assert summary["long"].tolist() == approx(expected.tolist(), abs=1e-3)


def test_a_test_that_repeats_the_rule_says_how_to_time_the_rule():
    study = run(WARD, "short  TIME_WHILE(beds < 100)")
    assert "For the time in which the rule acts, write IF(beds < 100, 1, 0)" in study.notes[1] and not study.warnings
    assert values(WARD, "open  TIME_WHILE(IF(beds < 100, 1, 0))")["open"] == approx((100 + FILLED) / 2)


def test_a_pole_just_after_a_guarded_start_is_no_peak():
    assert math.isnan(values("y  IF(t > 0, 1/t, 0)\nt_end  1\ntop  PEAK(y)")["top"])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("ROUNDUP(PEAK(x), 0)", 200), ("INT(FINAL(x))", 200), ("CEILING(MAX(0, PEAK(x) - 200))", 0)],
)
def test_noise_rounds_no_result_up_or_down(formula, expected):
    assert values(CREEPS, f"beds  {formula}")["beds"] == expected


@pytest.mark.parametrize("test", ["200 - x < 1e-7", "ABS(200 - x) < 1e-7"])
def test_a_threshold_finer_than_the_error_is_warned_of(test):
    assert "stays so near the threshold" in run(CREEPS, f"first  FIRST_TIME({test})").warnings[0]


def test_a_share_of_a_capacity_ties_with_the_number_that_it_is():
    table = """
        cap     100
        used    55
        dx/dt   IF(used >= 55%*cap, 0, 10)
        x(0)    0
        t_end   1
        last    FINAL(x)
        is_all  70% + 20% + 10% = 100%
    """
    assert (values(table)["last"], values(table)["is_all"]) == (0, 1)


@pytest.mark.parametrize(("rate", "is_warned"), [("x/stay", True), ("24*x/stay", False), ("per_day*x/stay", False)])
def test_a_unit_of_time_that_the_users_own_rates_do_not_convert(rate, is_warned):
    table = f"""
        name       value  unit
        x ->       {rate}
        x(0)       10
        stay       36     hours
        per_day    24
        time_unit  day
        t_end      1
    """
    assert any("B4: 'stay' has the unit 'hours'" in each for each in run(table).warnings) == is_warned


def test_a_rounded_curve_does_not_pass_its_asymptote_either():
    assert first_and_duration(CREEPS, "ROUNDUP(x, 0) > 200") == times(math.nan, 0)
    assert first_and_duration(CREEPS, "INT(x) >= 200") == times(math.nan, 0)
    assert first_and_duration(CREEPS, "ROUNDUP(x, 0) >= 200") == times(8 * math.log(50), 365 - 8 * math.log(50))
