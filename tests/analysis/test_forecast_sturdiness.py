"""Forecasts of simulated epidemics: their ranges hold the truth as often as they say, and poor data mislead nobody."""

import numpy as np
import pytest

from reportgen.analysis.inference.forecast import screening
from tests.support.cases import slow
from tests.support.epidemics import FLU, epidemic, wandering
from tests.support.forecasts import dated, forecast_of, quantiles, timed
from tests.support.studies import run

BEDS = "model  bed_outlook\n N  1000000\n replicates  120"
LEVEL = """
    y           level*wander
    level       LOGNORMAL(100, 2)
    wander      DRIFT(0.3, 30)
    forecast    7
    replicates  200
"""
STEADY = np.random.default_rng(0).poisson(400, 56).astype(float)


def ward_counts(seed, days=112):
    random = np.random.default_rng(seed)
    numbers = random.uniform(1, 1.3) * wandering(random, days + 40, 0.2, 28)
    return epidemic(random, 1_000_000, 600, numbers)[1][40:]


def share_inside(found, truths):
    """Of the 90% range and of the 50% range. `found` is (levels, cases). A count on an end counts as half."""
    ends = ((found[0], found[4]), (found[1], found[3]))
    return [np.mean(np.sign(truths - low) - np.sign(truths - high)) / 2 for low, high in ends]


@pytest.mark.slow
def test_bed_outlook_is_calibrated_on_epidemics_of_another_make():
    found, truths = [], []
    for seed in range(30):
        counts = ward_counts(seed)
        [outlook] = forecast_of(BEDS, data=dated("ward", counts[:84]))["runs"]
        found.append(quantiles(outlook, "ward")[:, 6::7])
        truths.append(counts[84:][6::7])
    wide, narrow = share_inside(np.hstack(found), np.hstack(truths))
    assert 0.8 <= wide <= 0.99 and 0.35 <= narrow <= 0.7


@pytest.mark.slow
def test_a_model_with_no_drift_is_calibrated_on_its_own_epidemics():
    sir = "model  sir\n N  100000\n gamma  0.2\n output_step  1"
    beliefs = "I(0)  LOGNORMAL(20, 1)\n beta  FIT(0.3, 0.25, 0.5)\n forecast  14\n replicates  200"
    random, found, truths = np.random.default_rng(3), [], []
    for _ in range(25):
        drawn = f"I(0)  {20 * np.exp(random.normal())}\n beta  {random.uniform(0.25, 0.5)}\n t_end  40"
        means = run(sir, drawn).runs[0].table["I"].to_numpy()
        counts = random.poisson(means * random.gamma(0.15**-2, 0.15**2, len(means)))
        [outlook] = forecast_of(sir, beliefs, data=timed("I", range(27), counts[:27]))["runs"]
        found.append(quantiles(outlook, "I")[:, [0, 6, 13]])
        truths.append(counts[27:][[0, 6, 13]])
    wide, narrow = share_inside(np.hstack(found), np.hstack(truths))
    assert 0.78 <= wide <= 0.99 and 0.33 <= narrow <= 0.67


@pytest.mark.parametrize("week", [[1, 1, 1, 1, 1, 0.6, 0.4], [3, 1, 1, 1, 1, 0, 0]])
def test_a_dip_at_weekends_is_forecast_and_not_taken_for_a_fall(week):
    dips = np.resize(week, 63)
    study = forecast_of(LEVEL, data=dated("y", np.rint(STEADY * dips[:56])))
    assert quantiles(study["runs"][0], "y")[2] == pytest.approx(400 * dips[56:], rel=0.1)
    assert not study["warnings"] and "follows the day of the week" in study["notes"][0]


@pytest.mark.parametrize(("every", "short"), [(1, 1), (1, 5), (7, 1)])
def test_last_counts_that_look_incomplete_widen_the_range_and_are_named(every, short):
    counts = np.append(STEADY[: 20 - short], STEADY[-short:] // 2)
    study = forecast_of(LEVEL, data=dated("y", counts, every))
    low, *_, high = quantiles(study["runs"][0], "y")[:, 0]
    assert high > 400 and low < (390 if short == 1 else 260)
    assert f"A{22 - short}: the last data for y fall so suddenly" in study["warnings"][0]


def test_a_last_count_that_leaps_is_not_passed_over_in_silence():
    study = forecast_of(LEVEL, data=dated("y", np.append(STEADY, 4000)))
    assert "A58: the last data for y jump so far" in study["warnings"][0]


def test_erratic_early_reports_give_way_to_the_later_ones():
    erratic = np.rint(STEADY[:24] * np.random.default_rng(5).lognormal(-2, 2, 24))
    study = forecast_of(LEVEL, data=dated("y", [*erratic, *STEADY[24:]]))
    low, *_, high = quantiles(study["runs"][0], "y")[:, 0]
    assert 320 < low < 400 < high < 500 and "rests only on those from here on" in study["warnings"][0]


@pytest.mark.parametrize("stay", [1, 10])
def test_small_counts_are_forecast_at_their_own_level(stay):
    random, count, counts = np.random.default_rng(6), 1, []
    for _ in range(84):
        count = random.binomial(count, 1 - 1 / stay) + random.poisson(0.7 / stay)
        counts.append(count)
    study = run(LEVEL, "data  data.csv", "forecast  28", "wander  DRIFT(0.1, 30)", data=dated("y", counts))
    assert study.runs[0].values["level"] == pytest.approx(np.mean(counts), rel=0.25 if stay == 1 else 0.6)
    assert not study.warnings


@pytest.mark.parametrize(
    ("rows", "counts", "phrase"),
    [
        ("", [*STEADY[:30], *[0] * 12], "A32: the last data for y fall so suddenly"),
        ("noise: y  counts", STEADY[:20] / 97, "not whole numbers"),
        ("x(0)  0\n y: -> x  level*wander", np.cumsum(STEADY[:50] // 40), "look like a running total"),
    ],
)
def test_a_column_that_is_not_the_counts_is_questioned(rows, counts, phrase):
    table = LEVEL.replace("y           level*wander", "") if "->" in rows else LEVEL
    assert phrase in " ".join(forecast_of(table, rows, "replicates  40", data=dated("y", counts))["warnings"])


def test_a_day_that_was_reported_as_zero_is_left_out_and_named():
    counts = STEADY.copy()
    counts[[20, 21]], counts[30:37] = 0, np.nan
    study = forecast_of(LEVEL, data=dated("y", counts))
    low, *_, high = quantiles(study["runs"][0], "y")[:, 0]
    assert 320 < low < 400 < high < 500
    assert "A22" in study["notes"][0] and "A23" in study["notes"][0] and not study["warnings"]


@pytest.mark.slow
def test_ordinary_counts_are_seldom_taken_for_faults():
    random, alarms = np.random.default_rng(4), []
    for seed in range(100):
        weekly = epidemic(random, 3_000_000, 100, 1.2 * wandering(random, 112, 0.1, 21), FLU)[0].reshape(-1, 7).sum(1)
        for counts, last in ((weekly, 1), (ward_counts(seed, 60), 7)):
            reports = screening.Reports(counts, np.ones(len(counts)), are_counts=True)
            has_pattern = last == 7 and screening.weekly_pattern(np.arange(60.0), counts) is not None
            alarms.append(has_pattern or reports.strays().any() or reports.first_incomplete(last) is not None)
    assert np.mean(alarms) < 0.03


@pytest.mark.parametrize(
    ("counts", "phrase", "least_high"),
    [
        (np.zeros(60), "cannot tell when a new wave will begin", 1),
        slow([40, 44, 41], "with only 3 observations", 120),
    ],
)
def test_thin_data_give_a_wide_range_and_say_so(counts, phrase, least_high):
    study = forecast_of(BEDS, data=dated("ward", counts))
    assert phrase in " ".join(study["warnings"] + study["notes"])
    assert quantiles(study["runs"][0], "ward")[4, -1] >= least_high


def test_a_model_that_cannot_follow_the_data_says_so():
    two_waves = np.rint(100 + 90 * np.sin(np.arange(60) / 6))
    table = "y  a*EXP(b*t)\n a  FIT(100, 1, 1000)\n b  NORMAL(0, 0.1)\n forecast  7"
    assert "multiply it by a row such as DRIFT" in forecast_of(table, data=dated("y", two_waves))["warnings"][0]


@pytest.mark.parametrize(
    "rows",
    [
        "y ->  k*y",
        "y ->  k*y\n method  discrete",
        slow("y -> z  k*y\n z(0)  0\n z ->  100000*z\n replicates  40"),
        slow("y ->  IF(y > 20, k, 0)*y"),
    ],
)
def test_any_kind_of_model_is_forecast(rows):
    table = "y(0)  LOGNORMAL(900, 0.3)\n k  FIT(0.1, 0.01, 0.3)\n noise: y  5%\n forecast  5\n replicates  100"
    study = forecast_of(table, rows, data=timed("y", range(10), 1000 * 0.9 ** np.arange(10)))
    assert quantiles(study["runs"][0], "y")[2] == pytest.approx(1000 * 0.9 ** np.arange(10, 15), rel=0.04)
    assert not study["warnings"]


def test_the_record_repeats_each_earlier_forecast_without_its_future():
    data = dated("y", STEADY[:30])
    [record] = run(LEVEL, "data  data.csv", "forecast  14", data=data)._solved.records.values()
    [then] = forecast_of(LEVEL, "forecast  14", data=dated("y", STEADY[:23]))["runs"]
    assert np.array(record.previous["y"].quantiles) == pytest.approx(quantiles(then, "y"))
    trials = [(each.as_of, each.time, each.latest, each.truth) for each in record.trials["y"]]
    assert trials == [
        (day, later, STEADY[day], STEADY[later]) for day in (22, 15, 8) for later in (day + 7, day + 14) if later < 30
    ]
