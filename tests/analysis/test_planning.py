"""The hospital model, searches and uncertain inputs."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp

from tests.support.studies import FLOWS, SIR, lacking, refusal, run, values

HOSPITAL = (
    "model = hospital ; N = 1e5 ; I(0) = 20 ; R0 = 2 ; latent_days = 3 ; infectious_days = 5 ; hospitalised = 4% ; "
    "ward_days = 7 ; ward(0) = 12 ; icu_share = 10% ; start_date = 2027-01-01 ; t_end = 250"
)


def test_the_hospital_model_agrees_with_scipy_and_adds_up():
    study = run(
        f"{HOSPITAL} ; ward_capacity = 300 ; ward_occupied = 100 ; contacts = IF(t < DATE(2027, 2, 15), 1, 80%)"
    )
    found, table = study.runs[0].values, study.runs[0].table

    def rates(t, y):
        s, e, i, ward = y
        infection = 0.4 * (1 if t < 45 else 0.8) * s * i / 1e5
        return -infection, infection - e / 3, e / 3 - i / 5, 0.036 * i / 5 - ward / 7

    times = np.linspace(0, 250, 250_001)
    ward = solve_ivp(rates, (0, 250), [1e5 - 32, 0, 20, 12], "DOP853", times, rtol=1e-11, atol=1e-9).y[3]
    assert (found["peak_ward"], found["ward_shortfall"]) == approx((ward.max(), ward.max() - 200), rel=1e-6)
    over = times[ward > 200]
    assert (found["ward_full_time"], found["ward_days_over"]) == approx((over[0], over[-1] - over[0]), abs=2e-3)
    assert table[["S", "E", "I", "R", "ward", "icu"]].sum(axis=1).to_numpy() == approx(1e5)
    assert str(table.date[45].date()) == "2027-02-15"
    assert "icu_shortfall" not in found and "peak_icu" in found and not study.warnings


@pytest.mark.parametrize(
    ("rows", "answer", "note"),
    [
        ("x = SEEK(x^2 = 2, 0, 9)", math.sqrt(2), ""),
        ("x = SEEK(SIN(x) = 0.5, 0, 9)", math.pi / 6, "lowest"),
        ("x = SEEK(MAX(0, 3.3 - x) = 0, 0, 9)", 3.3, "edge"),
        ("x = SEEK(MAX(0, x - 3.3) = 0, 0, 9)", 3.3, "edge"),
        ("x = SEEK(MAX(1, x - 7) = 1.5, 0, 9)", 8.5, ""),
        ("x = SEEK((x - 4.01)^2 = 1e-6, 0, 9)", 4.009, ""),
        ("x = SEEK(x = 9, 0, 9)", 9, "bound"),
        ("x = SEEK(LN(x) = -9, 1e-6, 1e3)", math.exp(-9), ""),
        ("x = SEEK(FIRST_TIME(t > x) = 0.999, 0, 9)", 0.999, ""),
        ("x = MINIMISE(COS(3*x) - x/10, 0, 9)", (7 * math.pi + math.asin(1 / 30)) / 3, ""),
        ("x = SEEK(FINAL(y) = 0.5, 0, 1e9) ; dy/dt = -1e4*x*y ; y(0) = 1", math.log(2) / 1e4, ""),
        ("x = MAXIMIZE(x, 0, 9)", 9, "bound"),
        ("x = MAXIMISE(-((x - 8.99)^2), 0, 9)", 8.99, ""),
        ("x = MAXIMISE(MAX(0, 0.2 - (x - 7)^2), 0, 9)", 7, ""),
    ],
)
def test_searches_cover_the_whole_range(rows, answer, note):
    study = run(f"{rows} ; t_end = 1")
    assert study.runs[0].values["x"] == approx(answer, rel=1e-6)
    assert note in " ".join(study.notes)


def test_each_point_of_a_sweep_is_sought():
    summary = run(f"{FLOWS} ; goal = 100 | 300 ; a = SEEK(PEAK(I) = goal, 1e-4, 1e-3) ; t_end = 400").summary
    threshold = 0.125 / summary.a
    assert (1000 - threshold + threshold * np.log(threshold / 999)).tolist() == approx([100, 300], rel=1e-6)


def test_a_peak_sought_to_equal_capacity_does_not_overflow():
    found = values(f"{HOSPITAL} ; ward_capacity = 150 ; contacts = SEEK(ward_shortfall = 0, 50%, 100%)")
    assert found["peak_ward"] == approx(150, rel=1e-6) and found["ward_overflows"] == found["ward_days_over"] == 0


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("x = SEEK(x^2 = 300, 0, 9)", "B2 'x' 300 81"),
        ("x = SEEK(FLOOR(x) = 2.5, 0, 9)", "jumps"),
        ("x = SEEK(x, 0, 9)", "equation"),
        ("x = 2*UNIFORM(0, 1)", "fill"),
        ("x = UNIFORM(2, 1)", "B2 low"),
        ("x = SEEK(x = y, 0, 9) ; y = SEEK(y = 1, 0, 9)", "B3 one"),
        (f"{SIR} ; method = gillespie ; beta = SEEK(peak_beds = 9, 0, 1)", "B5 noise"),
        (f"{SIR} ; I(0) = UNIFORM(1, 2000)", "S(0) minimum"),
    ],
)
def test_refusals(rows, words):
    assert not lacking(refusal(f"{rows} ; t_end = 1"), words)


@pytest.mark.parametrize(
    ("cell", "law"),
    [
        ("UNIFORM(1, 3)", stats.uniform(1, 2)),
        ("NORMAL(5, 2)", stats.norm(5, 2)),
        ("NORMAL(1, 2) ; x(min) = 0", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("LOGNORMAL(3, 0.4)", stats.lognorm(0.4, scale=3)),
        ("TRIANGULAR(1, 2, 5)", stats.triang(0.25, 1, 4)),
    ],
)
def test_a_latin_hypercube_follows_its_distribution_closely(cell, law):
    row = run(f"x = {cell} ; y = x*t ; replicates = 2000 ; t_end = 1").runs[0].table.iloc[-1]
    assert row[["y", "y.sd", "y.p05", "y.p95"]].tolist() == approx(
        [law.mean(), law.std(), *law.ppf([0.05, 0.95])], abs=0.02
    )


def test_a_search_is_made_for_each_sample():
    summary = run("k = UNIFORM(1, 3) ; x = SEEK(x = k, 0, 2) ; t_end = 1").summary
    assert (summary.x[0], summary["x.answered"][0]) == approx((1.5, 0.5), abs=0.005)


def test_inputs_are_ranked_by_their_influence():
    study = run("a = UNIFORM(0, 1) ; b = UNIFORM(0, 1) ; c = UNIFORM(0, 1) ; r = FINAL(b - 3*a + 0*c + t) ; t_end = 1")
    influence = study._solved.runs[0].influence["r"]
    assert influence["a"] < -0.98 < 0.9 < influence["b"] < -influence["a"] and abs(influence["c"]) < 4 / math.sqrt(200)


def test_capacity_may_change_over_time():
    fixed, surge = (values(f"{HOSPITAL} ; ward_capacity = {beds}") for beds in (200, "IF(t < 10, 100, 200)"))
    assert (surge["ward_shortfall"], surge["ward_days_over"]) == approx(
        (fixed["ward_shortfall"], fixed["ward_days_over"])
    )


@pytest.mark.parametrize(
    "cell",
    ["2027-01-11 to 2027-01-25 step 7", "DATE(2027,1,11) to DATE(2027,1,25) step 7", "11/01/2027 to 25/01/2027 step 7"],
)
def test_a_sweep_of_dates(cell):
    assert run(f"start_date = 2027-01-01 ; t_end = 40 ; begin = {cell} ; y = t > begin").summary.begin.tolist() == [
        10,
        17,
        24,
    ]


def test_another_time_unit_than_the_models_is_warned_of():
    assert "nothing is converted" in run(f"{HOSPITAL} ; time_unit = week").warnings[0]
