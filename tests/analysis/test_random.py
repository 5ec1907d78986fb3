"""The random methods against exact distributions. Tolerances are four standard errors, plus any known bias."""

import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.support.studies import SIR, document, lacking, refusal, run, values

SIS = "S -> I = 2*S*I/100 ; I -> S = I ; I(min) = 1 ; S(0) = 90 ; I(0) = 10 ; t_end = 20"


def last_row(rows):
    return run(rows).runs[0].table.iloc[-1]


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin", "master", "fokker_planck"])
def test_decay_is_binomial(method):
    row, alive = (
        last_row(f"X -> = 0.3*X ; X(0) = 500 ; t_end = 2 ; method = {method} ; replicates = 3000"),
        math.exp(-0.6),
    )
    sd = math.sqrt(500 * alive * (1 - alive))
    exact = method in ("master", "fokker_planck")
    assert row.X == approx(500 * alive, abs=1e-6 if exact else 4 * sd / math.sqrt(3000) + 0.1)
    assert row["X.sd"] == approx(sd, rel=1e-6 if exact else 4 / math.sqrt(6000))


@pytest.mark.parametrize("method", ["gillespie", "monte_carlo", "tau_leap", "langevin", "master", "fokker_planck"])
def test_all_six_agree_on_the_sis_epidemic(method):
    row = last_row(f"{SIS} ; method = {method} ; replicates = 1000")
    exact = method in ("master", "fokker_planck")
    assert (row.I, row["I.sd"]) == approx((48.930, 7.234), abs=0.01 if exact else 4 * 7.234 / math.sqrt(1000))
    assert row.S + row.I == approx(100)


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("t", 8),
        ("IF(AND(t >= 1, t < 1.01), 300, 0)", 3),
        ("2*(1 + SIN(5*t))", 8 + 0.4 * (1 - math.cos(20))),
        ("100*EXP(-((t - 2)/0.01)^2)", math.sqrt(math.pi)),
    ],
)
@pytest.mark.parametrize("method", ["gillespie", "master"])
def test_rates_that_depend_on_time_give_poisson_counts(method, rate, mean):
    found = document(
        run(f"-> X = {rate} ; X(0) = 0 ; t_end = 4 ; output_step = 4 ; method = {method} ; replicates = 2000")
    )
    counts = found["runs"][0]["distribution"]["X"]
    gap = np.abs(np.cumsum(counts["probability"]) - stats.poisson.cdf(counts["value"], mean)).max()
    assert gap < (1e-4 if method == "master" else 1.95 / math.sqrt(2000))  # Kolmogorov's bound at 0.1%.


def test_one_long_path_honours_a_switch():
    table = (
        run("-> X = IF(t < 1, 1e5, 3e5) ; X(0) = 0 ; t_end = 2 ; output_step = 1 ; method = gillespie").runs[0].table
    )
    assert table.X.tolist() == approx([0, 1e5, 4e5], abs=4 * math.sqrt(4e5))


def test_monte_carlo_waits_the_mean_time():
    table = run("X -> = X ; X(0) = 4 ; method = monte_carlo ; t_end = 2.2 ; output_step = 0.2").runs[0].table
    assert table.X.tolist() == [4, 4, 3, 2, 2, 2, 1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("method", ["gillespie", "monte_carlo", "tau_leap", "langevin"])
def test_states_keep_their_range(method):
    summary = run(
        f"X -> = 9 ; -> Y = 9 ; X(0) = 3 ; Y(0) = 0 ; Y(max) = 4 ; t_end = 3 ; method = {method} ; replicates = "
        "40 ; ok = AND(TROUGH(X) >= 0, PEAK(Y) <= 4) ; x = FINAL(X)"
    ).summary
    assert summary.ok[0] == 1 and summary.x[0] < 1


@pytest.mark.parametrize("method", ["gillespie", "master"])
def test_the_chance_of_extinction_is_that_of_a_birth_death_process(method):
    found = values(
        f"X -> 2 X = 2*X ; X -> = X ; X(0) = 1 ; t_end = 2 ; method = {method} ; replicates = 4000 ; gone = "
        "FINAL(X = 0)"
    )
    assert found["gone"] == approx((math.e**2 - 1) / (2 * math.e**2 - 1), abs=1e-7 if method == "master" else 0.032)


def test_a_population_that_dies_out_ends_cleanly():
    rows = "S -> I = S*I/(S + I) ; S -> = S ; I -> = I ; S(0) = 5 ; I(0) = 2 ; t_end = 50 ; method = gillespie"
    assert [each.table.I.iloc[-1] for each in run(f"{rows} ; replicates = 1 | 50").runs] == [0, 0]


def test_master_takes_a_hundred_thousand_states():
    row = last_row("A -> = A ; B -> = B ; A(0) = 330 ; B(0) = 330 ; t_end = 4 ; output_step = 1 ; method = master")
    assert row.A == approx(330 * math.exp(-4), rel=1e-8)


def test_fokker_planck_conserves_probability():
    chances = document(run(f"{SIS} ; S(0) = 9 ; I(0) = 1 ; method = fokker_planck"))["runs"][0]["distribution"]["I"][
        "probability"
    ]
    assert min(chances) >= 0 and sum(chances) == approx(1)


def test_only_some_replicates_may_have_an_answer():
    summary = run(
        "X -> = X ; X(0) = 1 ; t_end = 1 ; method = gillespie ; replicates = 4000 ; gone = FIRST_TIME(X = 0)"
    ).summary
    assert summary["gone.answered"][0] == approx(1 - 1 / math.e, abs=0.031)
    assert summary.gone[0] == approx((1 - 2 / math.e) / (1 - 1 / math.e), abs=0.025)


def test_the_attack_rate_counts_events():
    summary = run(f"{SIR} ; method = gillespie ; seed = 1 to 5 step 1 ; left = FINAL(S)").summary
    assert (1000 * summary.attack_rate).tolist() == approx((999 - summary.left).tolist())


def test_the_same_file_gives_the_same_numbers_whatever_scenarios_join_it():
    alone = run(f"{SIS} ; method = gillespie ; replicates = 30").runs[0].table
    joined = run(f"{SIS} ; method = gillespie ; replicates = 30 ; seed = & 7 &", "default other same").runs
    assert alone.equals(joined[1].table) and not alone.equals(joined[0].table)


def test_memory_follows_the_table_and_not_the_events():
    def peak_memory(rate):
        tracemalloc.start()
        run(f"-> X = {rate} ; X(0) = 0 ; t_end = 5 ; method = gillespie")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_memory(2e6) < 1.2 * peak_memory(1e5) < 5e6


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("dX/dt = -X ; X(0) = 5 ; method = gillespie", "B4 flows 'auto'"),
        ("X -> = X ; X(0) = 2.5 ; method = gillespie", "B3 whole 'langevin'"),
        ("X -> 1.5 X = X ; X(0) = 2 ; method = tau_leap", "B2 fraction 'langevin'"),
        ("-> X = 2.5 - X ; X(0) = 0 ; method = gillespie", "B2 negative 'auto'"),
        ("-> X = 2.5 - X ; X(0) = 0 ; method = gillespie ; replicates = 50", "B2 negative 'auto'"),
        ("-> X = 2.5 - X ; X(0) = 0 ; method = master", "B2 negative"),
        (f"{SIR} ; N = 1e6 ; method = master", "limit 'gillespie'"),
        (f"{SIR} ; method = fokker_planck", "dimension 'langevin'"),
        ("X -> = X ; X(0) = 5 ; method = master ; gone = FINAL(X) = 0", "B5 FINAL(I"),
        ("-> X = 1e12 ; X(0) = 0 ; method = gillespie", "B4 limit 'tau_leap'"),
    ],
)
def test_a_refusal_names_a_method_that_can(rows, words):
    assert not lacking(refusal(f"{rows} ; t_end = 100"), words)


@pytest.mark.parametrize("method", ["gillespie", "monte_carlo", "tau_leap", "langevin", "master", "fokker_planck"])
@pytest.mark.parametrize(
    ("rate", "mean"), [("5000*EXP(-50*t)", 100), ("4000*EXP(-((t - 5.3)/0.01)^2)", 40 * math.sqrt(math.pi))]
)
def test_a_rate_that_is_brief_against_the_span_loses_no_events(method, rate, mean):
    found = values(f"-> X = {rate} ; X(0) = 50 ; t_end = 100 ; method = {method} ; replicates = 400 ; f = FINAL(X)")[
        "f"
    ]
    allowed = {"master": 1e-4, "fokker_planck": 1e-4, "monte_carlo": 1.1}.get(method, 4 * math.sqrt(mean / 400))
    assert found - 50 == approx(mean, abs=allowed)
