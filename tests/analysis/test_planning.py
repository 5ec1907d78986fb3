"""The hospital model, searches and uncertain inputs."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp

from tests.support.cases import cases
from tests.support.studies import FLOWS, HOSPITAL, SIR, refusal, run, values

WINTER = f"""
    {HOSPITAL}
    ward(0)    12
    icu_share  10%
    t_end      250
"""


def test_the_hospital_model_agrees_with_scipy_and_adds_up():
    plan = """
        ward_capacity  300
        ward_occupied  100
        contacts       IF(t < DATE(2027, 2, 15), 1, 80%)
    """
    study = run(WINTER, plan)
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
    assert "peak_icu" in found
    assert "icu_shortfall" not in found
    assert not study.warnings


SEVERAL = "More than one value of x meets the goal; the lowest is given."
STRETCH = "A whole stretch of values of x meets the goal; its edge is given."
ON_A_BOUND = "x = 9 lies on a bound of the range searched."


@cases(
    "search, answer, notes",
    root=("SEEK(x^2 = 2, 0, 9)", math.sqrt(2), []),
    several_roots=("SEEK(SIN(x) = 0.5, 0, 9)", math.pi / 6, [SEVERAL]),
    met_from_here_on=("SEEK(MAX(0, 3.3 - x) = 0, 0, 9)", 3.3, [STRETCH]),
    met_up_to_here=("SEEK(MAX(0, x - 3.3) = 0, 0, 9)", 3.3, [STRETCH]),
    past_a_plateau=("SEEK(MAX(1, x - 7) = 1.5, 0, 9)", 8.5, []),
    narrow_dip=("SEEK((x - 4.01)^2 = 1e-6, 0, 9)", 4.009, []),
    root_on_a_bound=("SEEK(x = 9, 0, 9)", 9, [ON_A_BOUND]),
    many_decades=("SEEK(LN(x) = -9, 1e-6, 1e3)", math.exp(-9), []),
    beside_no_answer=("SEEK(FIRST_TIME(t > x) = 0.999, 0, 9)", 0.999, []),
    several_minima=("MINIMISE(COS(3*x) - x/10, 0, 9)", (7 * math.pi + math.asin(1 / 30)) / 3, []),
    maximum_on_a_bound=("MAXIMIZE(x, 0, 9)", 9, [ON_A_BOUND]),
    maximum_near_a_bound=("MAXIMISE(-((x - 8.99)^2), 0, 9)", 8.99, []),
    lone_hill=("MAXIMISE(MAX(0, 0.2 - (x - 7)^2), 0, 9)", 7, []),
)
def test_searches_cover_the_whole_range(search, answer, notes):
    study = run(f"""
        x      {search}
        t_end  1
    """)
    assert study.runs[0].values["x"] == approx(answer, rel=1e-6)
    assert study.notes == notes


@pytest.mark.slow
def test_a_search_finds_a_small_rate_in_a_range_that_is_mostly_stiff():
    found = values("""
        x      SEEK(FINAL(y) = 0.5, 0, 1e9)
        dy/dt  -1e4*x*y
        y(0)   1
        t_end  1
    """)
    assert found["x"] == approx(math.log(2) / 1e4, rel=1e-6)


def test_each_point_of_a_sweep_is_sought():
    search = """
        goal   100 | 300
        a      SEEK(PEAK(I) = goal, 1e-4, 1e-3)
        t_end  400
    """
    threshold = 0.125 / run(FLOWS, search).summary.a
    exact_peaks = 1000 - threshold + threshold * np.log(threshold / 999)
    assert exact_peaks.tolist() == approx([100, 300], rel=1e-6)


def test_a_peak_sought_to_equal_capacity_does_not_overflow():
    search = """
        ward_capacity  150
        contacts       SEEK(ward_shortfall = 0, 50%, 100%)
    """
    found = values(WINTER, search)
    assert found["peak_ward"] == approx(150, rel=1e-6)
    assert found["ward_overflows"] == found["ward_days_over"] == 0


@cases(
    "table, message",
    out_of_reach=(
        "x  SEEK(x^2 = 300, 0, 9)",
        "B2: No value of 'x' from 0 to 9 makes x^2 = 300: x^2 only ranges from 0 to 81.",
    ),
    jumped_over=(
        "x  SEEK(FLOOR(x) = 2.5, 0, 9)",
        "B2: No value of 'x' from 0 to 9 makes FLOOR(x) = 2.5: FLOOR(x) only ranges from 0 to 9, and jumps over",
    ),
    no_equation=("x  SEEK(x, 0, 9)", "B2: SEEK needs an equation."),
    inside_a_formula=("x  2*UNIFORM(0, 1)", "B2: UNIFORM must fill its cell."),
    bounds_reversed=("x  UNIFORM(2, 1)", "B2: UNIFORM needs low below high."),
    two_searches=(
        """
        x  SEEK(x = y, 0, 9)
        y  SEEK(y = 1, 0, 9)
        """,
        "B3: Only one value can be sought at a time.",
    ),
    noisy=(
        f"""
        {SIR}
        method  gillespie
        beta    SEEK(peak_beds = 9, 0, 1)
        """,
        "B5: A search or a fit needs a result without noise, which 'gillespie' does not give.",
    ),
    sample_out_of_range=(
        f"""
        {SIR}
        I(0)  UNIFORM(1, 2000)
        """,
        "B4: 'S(0)' is -0.5, below its minimum of 0.",
    ),
)
def test_refusals(table, message):
    assert message in refusal(table, "t_end  1")


@cases(
    "uncertain, law",
    uniform=("x  UNIFORM(1, 3)", stats.uniform(1, 2)),
    normal=("x  NORMAL(5, 2)", stats.norm(5, 2)),
    truncated=(
        """
        x       NORMAL(1, 2)
        x(min)  0
        """,
        stats.truncnorm(-0.5, np.inf, 1, 2),
    ),
    lognormal=("x  LOGNORMAL(3, 0.4)", stats.lognorm(0.4, scale=3)),
    triangular=("x  TRIANGULAR(1, 2, 5)", stats.triang(0.25, 1, 4)),
)
def test_a_latin_hypercube_follows_its_distribution_closely(uncertain, law):
    line = """
        y           x*t
        replicates  2000
        t_end       1
    """
    last = run(uncertain, line).runs[0].table.iloc[-1]
    expected = [law.mean(), law.std(), law.ppf(0.05), law.ppf(0.95)]
    assert last[["y", "y.sd", "y.p05", "y.p95"]].tolist() == approx(expected, abs=0.02)


def test_a_search_is_made_for_each_sample():
    study = run("""
        k      UNIFORM(1, 3)
        x      SEEK(x = k, 0, 2)
        t_end  1
    """)
    assert (study.summary.x[0], study.summary["x.answered"][0]) == approx((1.5, 0.5), abs=0.005)


def test_inputs_are_ranked_by_their_influence():
    study = run("""
        a      UNIFORM(0, 1)
        b      UNIFORM(0, 1)
        c      UNIFORM(0, 1)
        r      FINAL(b - 3*a + 0*c + t)
        t_end  1
    """)
    influence = study._solved.runs[0].influence["r"]
    assert influence["a"] < -0.98
    assert 0.9 < influence["b"] < abs(influence["a"])
    assert abs(influence["c"]) < 4 / math.sqrt(200)  # Four standard errors, with the default 200 samples.


def test_capacity_may_change_over_time():
    fixed = values(WINTER, "ward_capacity  200")
    surge = values(WINTER, "ward_capacity  IF(t < 10, 100, 200)")
    assert surge["ward_shortfall"] == approx(fixed["ward_shortfall"])
    assert surge["ward_days_over"] == approx(fixed["ward_days_over"])


@cases(
    "sweep",
    iso="2027-01-11 to 2027-01-25 step 7",
    function="DATE(2027,1,11) to DATE(2027,1,25) step 7",
    day_first="11/01/2027 to 25/01/2027 step 7",
)
def test_a_sweep_of_dates(sweep):
    study = run(f"""
        start_date  2027-01-01
        t_end       40
        begin       {sweep}
        y           t > begin
    """)
    assert study.summary.begin.tolist() == [10, 17, 24]


def test_another_time_unit_than_the_models_is_warned_of():
    assert "nothing is converted" in run(WINTER, "time_unit  week").warnings[0]
