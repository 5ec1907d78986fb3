"""The random methods against exact distributions. Tolerances are four standard errors, plus any known bias."""

import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.support.cases import cases, slow
from tests.support.studies import SIR, document, refusal, run, time_in, values

BY_PATHS = ["gillespie", "monte_carlo", "tau_leap", "langevin"]
BY_DISTRIBUTION = ["master", "fokker_planck"]  # These have no sampling error.
SIS = """
    S -> I  2*S*I/100
    I -> S  I
    I(min)  1
    S(0)    90
    I(0)    10
    t_end   20
"""


def last_row(*tables):
    return run(*tables).runs[0].table.iloc[-1]


def final_distribution(state, *tables):
    return document(run(*tables))["runs"][0]["distribution"][state]


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin", *BY_DISTRIBUTION])
def test_decay_is_binomial(method):
    row = last_row(f"""
        X ->        0.3*X
        X(0)        500
        t_end       2
        method      {method}
        replicates  3000
    """)
    alive = math.exp(-0.3 * 2)
    sd = math.sqrt(500 * alive * (1 - alive))
    is_exact = method in BY_DISTRIBUTION
    assert row.X == approx(500 * alive, abs=1e-6 if is_exact else 4 * sd / math.sqrt(3000) + 0.1)
    assert row["X.sd"] == approx(sd, rel=1e-6 if is_exact else 4 / math.sqrt(2 * 3000))


@pytest.mark.parametrize("method", BY_PATHS + BY_DISTRIBUTION)
def test_all_six_agree_on_the_sis_epidemic(method):
    settings = f"""
        method      {method}
        replicates  1000
    """
    row = last_row(SIS, settings)
    allowed = 0.01 if method in BY_DISTRIBUTION else 4 * 7.234 / math.sqrt(1000)
    assert (row.I, row["I.sd"]) == approx((48.930, 7.234), abs=allowed)
    assert row.S + row.I == approx(100)


@cases(
    "rate, mean",
    ramp=("t", 8),
    pulse=("IF(AND(t >= 1, t < 1.01), 300, 0)", 3),
    wave=("2*(1 + SIN(5*t))", 8 + 0.4 * (1 - math.cos(20))),
    bell=("100*EXP(-((t - 2)/0.01)^2)", math.sqrt(math.pi)),
)
@pytest.mark.parametrize("method", ["gillespie", "master"])
def test_rates_that_depend_on_time_give_poisson_counts(method, rate, mean):
    arrivals = f"""
        -> X         {rate}
        X(0)         0
        t_end        4
        output_step  4
        method       {method}
        replicates   2000
    """
    counts = final_distribution("X", arrivals)
    gaps = np.cumsum(counts["probability"]) - stats.poisson.cdf(counts["value"], mean)
    assert np.abs(gaps).max() < (1e-4 if method == "master" else 1.95 / math.sqrt(2000))  # Kolmogorov's bound at 0.1%.


def test_one_long_path_honours_a_switch():
    study = run("""
        -> X         IF(t < 1, 1e5, 3e5)
        X(0)         0
        t_end        2
        output_step  1
        method       gillespie
    """)
    assert study.runs[0].table.X.tolist() == approx([0, 1e5, 4e5], abs=4 * math.sqrt(4e5))


def test_monte_carlo_waits_the_mean_time():
    study = run("""
        X ->         X
        X(0)         4
        method       monte_carlo
        t_end        2.2
        output_step  0.2
    """)
    assert study.runs[0].table.X.tolist() == [4, 4, 3, 2, 2, 2, 1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("method", BY_PATHS)
def test_states_keep_their_range(method):
    found = values(f"""
        X ->        9
        -> Y        9
        X(0)        3
        Y(0)        0
        Y(max)      4
        t_end       3
        method      {method}
        replicates  40
        in_range    AND(TROUGH(X) >= 0, PEAK(Y) <= 4)
        left        FINAL(X)
    """)
    assert found["in_range"] == 1
    assert found["left"] < 1


@pytest.mark.parametrize("method", ["gillespie", "master"])
def test_the_chance_of_extinction_is_that_of_a_birth_death_process(method):
    found = values(f"""
        X -> 2 X    2*X
        X ->        X
        X(0)        1
        t_end       2
        method      {method}
        replicates  4000
        gone        FINAL(X = 0)
    """)
    assert found["gone"] == approx((math.e**2 - 1) / (2 * math.e**2 - 1), abs=1e-7 if method == "master" else 0.032)


def test_a_population_that_dies_out_ends_cleanly():
    study = run("""
        S -> I      S*I/(S + I)
        S ->        S
        I ->        I
        S(0)        5
        I(0)        2
        t_end       50
        method      gillespie
        replicates  1 | 50
    """)
    assert [each.table.I.iloc[-1] for each in study.runs] == [0, 0]


@pytest.mark.slow
def test_master_takes_a_hundred_thousand_states():
    row = last_row("""
        A ->         A
        B ->         B
        A(0)         330
        B(0)         330
        t_end        4
        output_step  1
        method       master
    """)
    assert row.A == approx(330 * math.exp(-4), rel=1e-8)


def test_fokker_planck_conserves_probability():
    few = """
        S(0)    9
        I(0)    1
        method  fokker_planck
    """
    chances = final_distribution("I", SIS, few)["probability"]
    assert min(chances) >= 0
    assert sum(chances) == approx(1)


def test_only_some_replicates_may_have_an_answer():
    study = run("""
        X ->        X
        X(0)        1
        t_end       1
        method      gillespie
        replicates  4000
        gone        FIRST_TIME(X = 0)
    """)
    assert study.summary["gone.answered"][0] == approx(1 - 1 / math.e, abs=0.031)
    assert study.summary.gone[0] == approx((1 - 2 / math.e) / (1 - 1 / math.e), abs=0.025)


def test_the_attack_rate_counts_events():
    paths = """
        method  gillespie
        seed    1 to 5 step 1
        left    FINAL(S)
    """
    summary = run(SIR, paths).summary
    assert (1000 * summary.attack_rate).tolist() == approx((999 - summary.left).tolist())


def test_the_same_file_gives_the_same_numbers_whatever_scenarios_join_it():
    paths = """
        method      gillespie
        replicates  30
    """
    scenarios = """
        name  default  other  same
        seed  ""       7      ""
    """
    [alone] = run(SIS, paths).runs
    other, same = run(SIS, paths, scenarios).runs
    assert alone.table.equals(same.table)
    assert not alone.table.equals(other.table)


def test_memory_follows_the_table_and_not_the_events():
    def peak_memory(rate):
        tracemalloc.start()
        run(f"""
            -> X    {rate}
            X(0)    0
            t_end   5
            method  gillespie
        """)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak_memory(2e6) < 1.2 * peak_memory(1e5) < 5e6


@cases(
    "table, cause, advice",
    derivative=(
        """
        dX/dt   -X
        X(0)    5
        method  gillespie
        """,
        "B4: 'gillespie' needs flows, but 'X' has a derivative (B2).",
        "use the method 'auto'.",
    ),
    fractional_start=(
        """
        X ->    X
        X(0)    2.5
        method  gillespie
        """,
        "B3: 'gillespie' counts whole individuals, but 'X(0)' is 2.5.",
        "use the method 'langevin' or 'auto'.",
    ),
    fractional_flow=(
        """
        X -> 1.5 X  X
        X(0)        2
        method      tau_leap
        """,
        "B2: 'tau_leap' counts whole individuals, but the flow 'X -> 1.5 X' moves a fraction.",
        "Use the method 'langevin' or 'auto'.",
    ),
    too_many_states=(
        f"""
        {SIR}
        N       1e6
        method  master
        """,
        "B8: 'master' would need more states than the limit of 250,000.",
        "Use the method 'gillespie' or 'langevin'",
    ),
    two_dimensions=(
        f"""
        {SIR}
        method  fokker_planck
        """,
        "B8: 'fokker_planck' takes one free dimension, and this model has 2.",
        "Use the method 'langevin' or 'master'.",
    ),
    test_of_a_mean=(
        """
        X ->    X
        X(0)    5
        method  master
        gone    FINAL(X) = 0
        """,
        "B5: Under 'master' a result is a mean, so comparing it does not give a chance.",
        "Put the test inside, as in FINAL(I = 0), or use the method 'gillespie'.",
    ),
    too_many_events=(
        """
        -> X    1e12
        X(0)    0
        method  gillespie
        """,
        "B4: The runs would take about 1e+14 events, past the limit of",
        "Use the method 'tau_leap' or 'langevin'",
    ),
)
def test_a_refusal_names_a_method_that_can(table, cause, advice):
    message = refusal(table, "t_end  100")
    assert cause in message
    assert advice in message


@cases(
    "method, replicates, earliest, latest",
    one_path=("gillespie", 1, 0.2, 20),  # The third arrival takes 1/2.5 + 1/1.5 + 1/0.5, about 3, on average.
    many_paths=("gillespie", 50, 0.2, 20),
    master=("master", 1, 0.01, 1),  # Three arrivals have some chance from the first step on.
)
def test_a_rate_that_turns_negative_is_refused_with_its_time(method, replicates, earliest, latest):
    message = refusal(f"""
        -> X        2.5 - X
        X(0)        0
        method      {method}
        replicates  {replicates}
        t_end       100
    """)
    assert "B2: The rate of '-> X' is negative at t = " in message
    assert "use the method 'auto'." in message
    assert earliest < time_in(message) < latest


@pytest.mark.slow
@pytest.mark.parametrize("method", [*BY_PATHS, "master", slow("fokker_planck")])
@cases("rate, mean", burst=("5000*EXP(-50*t)", 100), bell=("4000*EXP(-((t - 5.3)/0.01)^2)", 40 * math.sqrt(math.pi)))
def test_a_rate_that_is_brief_against_the_span_loses_no_events(method, rate, mean):
    found = values(f"""
        -> X        {rate}
        X(0)        50
        t_end       100
        method      {method}
        replicates  400
        last        FINAL(X)
    """)
    if method in BY_DISTRIBUTION:
        allowed = 1e-4
    elif method == "monte_carlo":
        allowed = 1.1  # Its waits are not random, so it is off only by the event that is under way.
    else:
        allowed = 4 * math.sqrt(mean / 400)
    assert found["last"] - 50 == approx(mean, abs=allowed)
