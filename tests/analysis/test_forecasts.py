"""Forecasts against exact answers, and the rules of their language."""

import numpy as np
import pytest
from scipy import stats

from tests.support.forecasts import LEVELS, dated, forecast_of, quantiles, timed
from tests.support.studies import refusal, run

TIMES = np.arange(12.0)
AHEAD = np.arange(12.0, 18)
RISING = 100 + 2 * TIMES + np.random.default_rng(1).normal(0, 2, len(TIMES))
LINE_DATA = timed("y", TIMES, RISING)
LINE = """
    y           a + b*t
    a           NORMAL(100, 10)
    b           NORMAL(1, 1)
    noise: y    2
    forecast    6
"""
WANDERING_LINE = LINE + "y  a + b*t + 10*LN(wander)\n wander  DRIFT(0.3, 5)"


def conditioned(mean, covariance, values, noise_sd):
    """The mean and standard deviation of future observations of a Gaussian process."""
    past = covariance(TIMES[:, None], TIMES) + noise_sd**2 * np.eye(len(TIMES))
    gain = covariance(AHEAD[:, None], TIMES) @ np.linalg.inv(past)
    variance = covariance(AHEAD, AHEAD) - (gain * covariance(AHEAD[:, None], TIMES)).sum(axis=1) + noise_sd**2
    return mean(AHEAD) + gain @ (values - mean(TIMES)), np.sqrt(variance)


def assert_normal(found, mean, sd, within=0.15):
    exact = stats.norm.ppf(list(LEVELS.values()))[:, None]
    assert np.abs((found - mean) / sd - exact).max() < within


@pytest.mark.parametrize(("table", "drift_sd"), [(LINE, 0), (WANDERING_LINE, 3)])
def test_a_linear_model_gives_the_exact_answer(table, drift_sd):
    def covariance(one, other):
        return 100 + one * other + drift_sd**2 * np.exp(-np.abs(one - other) / 5)

    study = forecast_of(table, "replicates  3000", data=LINE_DATA)
    [found] = study["runs"]
    assert (found["as_of"], found["forecast"]["y"]["t"], study["warnings"]) == (11, AHEAD.tolist(), [])
    assert_normal(quantiles(found, "y"), *conditioned(lambda time: 100 + time, covariance, RISING, 2))


@pytest.mark.parametrize("drift_sd", [0, 0.05])
def test_growth_at_a_drifting_rate_gives_the_exact_answer(drift_sd):
    """In logarithms it is a line, plus the integral of an Ornstein–Uhlenbeck process."""

    def covariance(one, other):
        ends = np.exp(-one / 8) + np.exp(-other / 8) - np.exp(-np.abs(one - other) / 8) - 1
        return 1 + 0.01 * one * other + drift_sd**2 * (2 * 8 * np.minimum(one, other) + 64 * ends)

    logs = 3 + 0.2 * TIMES + np.random.default_rng(2).normal(0, 0.1, len(TIMES))
    table = f"""
        y(0)        LOGNORMAL(20, 1)
        dy/dt       (r + LN(wander))*y
        r           NORMAL(0.1, 0.1)
        wander      {f"DRIFT({drift_sd}, 8)" if drift_sd else 1}
        noise: y    10%
        forecast    6
        replicates  1000
    """
    [found] = forecast_of(table, data=timed("y", TIMES, np.exp(logs)))["runs"]
    exact = conditioned(lambda time: np.log(20) + 0.1 * time, covariance, logs, 0.1)
    assert_normal(np.log(quantiles(found, "y")), *exact, within=0.25)


def test_a_flat_belief_with_two_answers_keeps_both():
    table = "y  a^2 + 0*t\n a  FIT(1, -5, 5)\n noise: y  1\n forecast  2\n replicates  1000"
    [found] = forecast_of(table, data=timed("y", TIMES, [9] * 12))["runs"]
    assert (found["spread"]["a"]["p05"], found["spread"]["a"]["p95"]) == pytest.approx((-3.06, 3.06), abs=0.03)


def test_results_look_from_as_of_on():
    results = (
        "low  TROUGH(y)\n then  AT(y, as_of)\n first  FIRST_TIME(y > 0)\n span  TOTAL(1 + 0*t)\n old  AT(y, 0) - a"
    )
    [found] = forecast_of(LINE, results, "as_of  9", data=LINE_DATA)["runs"]
    values = found["values"]
    assert (values["low"], values["first"], values["span"], values["old"]) == pytest.approx((values["then"], 9, 6, 0))


@pytest.mark.parametrize("table", [LINE, WANDERING_LINE])
def test_later_rows_have_no_influence(table):
    cut = forecast_of(table, data=timed("y", TIMES[:9], RISING[:9]))
    spoilt = forecast_of(table, "as_of  8", data=timed("y", TIMES, [*RISING[:9], 1e6, "<5", -5]))
    assert (cut["runs"][0]["forecast"], cut["warnings"]) == (spoilt["runs"][0]["forecast"], spoilt["warnings"])


@pytest.mark.parametrize("wander", ["1", "DRIFT(0.1, 5)"])
def test_scenarios_that_differ_only_after_as_of_share_one_past(wander):
    table = f"""
        name      default  as now  act
        y(0)      NORMAL(100, 10)
        dy/dt     b*wander*IF(t > as_of, effect, 1)
        b         NORMAL(1, 1)
        wander    {wander}
        effect    ""  1  UNIFORM(0, 0.5)
        forecast  6
    """
    usual, acted = forecast_of(table, data=LINE_DATA)["runs"]
    past = np.array(usual["table"]["t"]) <= 11
    assert np.array(acted["table"]["y.p95"])[past] == pytest.approx(np.array(usual["table"]["y.p95"])[past], rel=1e-4)
    assert acted["table"]["y"][-1] < usual["table"]["y"][-1] - 6
    assert acted["spread"]["effect"]["sd"] == pytest.approx(0.5 / 12**0.5, rel=0.02)


@pytest.mark.parametrize(("change", "is_a_what_if"), [("IF(t >= as_of, 12, 1)", True), ("50%", False)])
def test_a_scenario_that_changes_the_past_is_told_that_it_is_no_what_if(change, is_a_what_if):
    table = f"name  default  as now  act\n y(0)  100\n dy/dt  0.02*y*wander*pace\n pace  1  1  {change}\n forecast  6"
    warnings = forecast_of(table, "wander  DRIFT(0.5, 9)", "replicates  40", data=LINE_DATA)["warnings"]
    assert any("fitted afresh" in warning for warning in warnings) != is_a_what_if


def test_two_reports_on_a_later_day_leave_the_earlier_timestamps_as_dates():
    data = dated("y", RISING).replace(",1", "T18:00:00,1").replace(",9", "T18:00:00,9")
    later = "2026-10-20T09:00:00,130\n2026-10-20T18:00:00,131\n"
    cut, whole = (forecast_of(LINE, "as_of  2026-10-16", data=text)["runs"][0] for text in (data, data + later))
    assert whole["forecast"] == cut["forecast"] and cut["forecast"]["y"]["date"][0] == "2026-10-17"


def test_a_date_is_no_length_of_time():
    assert "must be a length" in refusal(LINE, "data  data.csv", "forecast  2027-01-31", data=dated("y", RISING))


def test_a_search_is_made_in_each_future():
    table = "y  a + b*t - cut*MAX(0, t - as_of)\n cut  SEEK(FINAL(y) = 120, 0, 10)\n replicates  100"
    [found] = forecast_of(LINE, table, data=LINE_DATA)["runs"]
    values = found["values"]
    assert values["cut"] == pytest.approx((values["a"] + 17 * values["b"] - 120) / 6, rel=1e-4)
    assert "changes the past" in refusal(LINE, table, "y  a + b*t - cut*t", "data  data.csv", data=LINE_DATA)


def test_dates_need_no_start_date_and_old_rows_are_left_out():
    data = dated("y", [*[1e6] * 300, *RISING])
    [found] = forecast_of(LINE, "y  a + b*(t - t_start)", "history  11", "as_of  2027-08-12", data=data)["runs"]
    assert (found["as_of"], found["forecast"]["y"]["date"][0]) == ("2027-08-12", "2027-08-13")
    assert found["values"]["b"] == pytest.approx(2, abs=0.4)


def test_beside_t_end_the_names_are_the_files_own():
    study = run("t_end  5\n forecast  3\n as_of  2*forecast\n history  as_of + t")
    assert (study.runs[0].table["history"].iloc[-1], study.warnings) == (11, [])
    both = run(LINE, "t_end  20", "data  data.csv", data=LINE_DATA)
    assert any("with both no forecast is made" in warning for warning in both.warnings)


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("forecast  0", "must be above 0"),
        ("forecast  0.5", "at least that far ahead"),
        ("as_of  0.5", "two times or more"),
        ("as_of  -3", "has no past"),
        ('data  ""', "no observations"),
        ("b  FIT(0)", "a guess of 0"),
        ("replicates  5", "40 replicates or more"),
        ("y  SQRT(-a*t - 1)", "no value"),
        ("x(0)  5\n x ->  x\n method  gillespie", "Use the method 'auto'"),
        ("as_of  t", "must be a constant"),
        ("as_of  PEAK_TIME(y)", "must be a constant"),
        ("as_of  UNIFORM(5, 9)", "depends on this value"),
    ],
)
def test_what_cannot_be_forecast_is_refused(row, phrase):
    assert phrase in refusal(LINE, "data  data.csv", row, data=LINE_DATA)


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("noise: y  0.2", "within the noise that is given"),
        ("a  NORMAL(80, 2)\n b  NORMAL(1, 1)", "at the very edge of what was believed"),
        ("a  100\n b  2", "nothing in the model is uncertain"),
        (
            "y  a + b*t + wander\n wander  DRIFT(0.1, 5)\n wander(max)  1\n x(0)  0\n dx/dt  1",
            "leaves its allowed range",
        ),
        ("as_of  20", "are stale"),
        ("as_of  2", "with only 3 observations"),
    ],
)
def test_a_forecast_that_should_not_be_believed_says_so(row, phrase):
    assert any(phrase in warning for warning in forecast_of(LINE, row, data=LINE_DATA)["warnings"])
