"""Events whose threshold is reached exactly, and never passed."""

import math

import pytest

from tests.support.studies import refusal, run, values

WARD = """
    w(0)           0
    closed(0)      0
    a: -> w        IF(closed, 0, 40)
    w ->           LAG(a, 7, 0)
    when w >= 200: closed  1
    t_end          100
    admitted       TOTAL(a)
"""
COUNTED = "w(0)  0\n n(0)  0\n t_end  30\n times  FINAL(n)"


@pytest.mark.parametrize("test", ["w <= 0", "w = 0"])
def test_a_ward_reopens_each_time_that_it_empties(test):
    study = run(WARD, f"when {test}: closed  0")
    assert (study.runs[0].values["admitted"], study.warnings) == (pytest.approx(8 * 200 + 4 * 40), [])


def test_a_level_that_is_reached_and_held_sets_its_event_off_once_in_every_run():
    study = run(COUNTED, "r  0.1 to 1.5 step 0.1\n -> w  IF(t < 4.1, r, 0)\n when w >= 4.1*r: n  n + 1")
    assert study.summary["times"].tolist() == [1] * 15


def test_an_event_that_slows_the_state_does_not_happen_twice():
    assert values(COUNTED, "-> w  IF(n, 0.001, 3)\n when w >= 10: n  n + 1")["times"] == 1


def test_a_tank_is_refilled_as_it_runs_dry():
    found = values("h(0)  1\n dh/dt  -SQRT(MAX(h, 0))\n when h <= 0: h  1\n t_end  9\n last  FINAL(h)")
    assert found["last"] == pytest.approx(0.25, rel=1e-5)


def test_a_decay_never_reaches_zero():
    assert values(COUNTED, "w(0)  1\n w ->  3*w\n when w <= 0: n  1")["times"] == 0


def test_ten_tenths_make_one():
    assert values(COUNTED, "every 1: w  w + 0.1\n when w >= 1: n  t")["times"] == 10


def test_an_event_that_rounding_sets_off_is_warned_of():
    study = run(COUNTED, "-> w  40\n w ->  w/5\n when w > 200: n  1\n t_end  365")
    assert study.runs[0].values["times"] == 0 or "by rounding alone" in study.warnings[0]


def test_a_threshold_that_resets_its_own_state_has_a_first_time():
    neuron = "v(0)  0\n dv/dt  (2 - v)/10\n when v >= 1: v  0\n t_end  30"
    found = values(neuron, "spike  FIRST_TIME(v >= 1)\n never  FIRST_TIME(v >= 1.001)")
    assert found["spike"] == pytest.approx(10 * math.log(2)) and math.isnan(found["never"])


def test_a_lag_of_one_period_jumps_with_the_event_and_not_before():
    doses = "c(0)  0\n every P: -> c  1\n P  0.1 | 0.7 | 7\n t_end  10*P\n gain  IF(t > 1.5*P, c - LAG(c, P, 0), 1)"
    summary = run(doses, "low  TROUGH(gain)\n high  PEAK(gain)").summary
    assert summary["low"].tolist() == summary["high"].tolist() == [1, 1, 1]


def test_a_state_that_is_sent_back_at_its_threshold_never_passes_it():
    neuron = "dw/dt  (2 - w)/10\n when w >= 1: w  0\n when w > 1: n  n + 1\n t_end  100\n passed  FIRST_TIME(w > 1)"
    study = run(COUNTED, neuron)
    assert study.runs[0].values["times"] == 0 and math.isnan(study.runs[0].values["passed"])
    assert ["give them the same test" in warning for warning in study.warnings] == [True]


def test_a_state_that_goes_on_past_its_threshold_sets_both_events_off():
    study = run(COUNTED, "-> w  1\n when w >= 3: n  n + 1\n when w > 3: n  10*n")
    assert (study.runs[0].values["times"], study.warnings) == (10, [])


@pytest.mark.parametrize(("level", "is_touched"), [("1", True), ("0.999", False), ("1.001", False)])
@pytest.mark.parametrize("runs", ["1", "1 to 12 step 1"])
def test_a_threshold_that_is_only_touched_is_warned_of(level, is_touched, runs):
    study = run(COUNTED, f"dw/dt  COS(t)\n k  {runs}\n t_end  3\n when w >= {level}: n  k")
    assert any("by rounding alone" in warning for warning in study.warnings) == is_touched


@pytest.mark.parametrize("method", ["auto", "rk4", "euler"])
@pytest.mark.parametrize("period", ["1", "0.37", "0.37 | 0.7 | 1"])
def test_an_event_reads_a_lag_that_lands_on_an_earlier_event_after_its_jump(method, period):
    cohorts = """
        every P: -> w  10
        every P: -> n  10
        every P from 8*P: w ->  LAG(n, 7*P, 0) - LAG(n, 8*P, 0)
        t_end  12.1
        beds  FINAL(w)
    """
    study = run(COUNTED, cohorts, f"P  {period}\n method  {method}" + "\n dt  0.1" * (method != "auto"))
    assert study.summary["beds"].tolist() == pytest.approx([70] * len(study.runs))


@pytest.mark.parametrize(
    ("times", "count"), [("every 8 hours", 90), ("cada 2 semanas", 2), ("every 12h until 3 days", 6)]
)
def test_the_times_of_an_event_may_have_a_unit(times, count):
    assert values(COUNTED, f"time_unit  day\n {times}: n  n + 1")["times"] == count
    assert "Add a row 'time_unit'" in refusal(COUNTED, f"{times}: n  n + 1")


@pytest.mark.parametrize(("times", "is_late"), [("when t >= 60", True), ("every 31", True), ("when t >= 30", False)])
def test_an_event_after_the_end_is_warned_of(times, is_late):
    assert any("never happens" in each for each in run(COUNTED, f"{times}: n  1").warnings) == is_late
