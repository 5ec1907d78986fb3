import math

import numpy as np
import pytest
from scipy import stats

from reportgen.analysis.core.laws import law_of
from tests.support.studies import document, refusal, run, values

WANDER = """
    wander       DRIFT(0.3, 10)
    logged       LN(wander)
    t_end        50
    output_step  1
    replicates   2000
"""
# The variance of the integral of an Ornstein–Uhlenbeck process.
SD_OF_THE_INTEGRAL = 0.3 * math.sqrt(2 * 10**2 * (5 - 1 + math.exp(-5)))


def spread_of(*tables):
    return document(run(*tables))["runs"][0]["spread"]


def test_its_logarithm_is_an_ornstein_uhlenbeck_process():
    spread = spread_of(WANDER, "first  AT(logged, t_start)", "last  FINAL(logged)", "change  last - AT(logged, 40)")
    assert [spread[name]["sd"] for name in ("first", "last")] == pytest.approx([0.3, 0.3], rel=0.06)
    assert spread["change"]["sd"] == pytest.approx(0.3 * math.sqrt(2 - 2 / math.e), rel=0.06)


def test_a_state_follows_the_same_path_that_results_read():
    study = run(WANDER, "replicates  400", "x(0)  0", "dx/dt  logged", "last  FINAL(x)", "gap  last - TOTAL(logged)")
    spread = document(study)["runs"][0]["spread"]
    assert spread["last"]["sd"] == pytest.approx(SD_OF_THE_INTEGRAL, rel=0.12)
    assert spread["gap"]["sd"] < 1e-7 and not study.warnings


@pytest.mark.parametrize("method", ["rk4", "gillespie", "tau_leap", "langevin"])
def test_it_drives_every_method(method):
    arrivals = f"wander  DRIFT(0.3, 1000)\n x(0)  0\n -> x  20*wander\n last  FINAL(x)\n method  {method}"
    spread = spread_of(WANDER, arrivals, "replicates  100", "t_end  20")
    assert spread["last"]["sd"] == pytest.approx(400 * 0.3 * 1.07, rel=0.3)  # Chance alone would give 20.


def test_runs_of_a_sweep_share_their_paths():
    study = run(WANDER, "size  0.1 | 0.2", "wander  DRIFT(size, 10)", "replicates  20")
    small, large = (each.table["logged.p95"] for each in study.runs)
    assert large.tolist() == pytest.approx((2 * small).tolist())


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("wander  DRIFT(0.3, 0)", "a memory above 0"),
        ("wander  2*DRIFT(0.3, 10)", "must fill its cell"),
        ("wander  DRIFT(0.3, t)", "must be a constant"),
        ("wander  DRIFT(0.3, 0.0001)", "limit of 5,000"),
        ("x(0)  1\n dx/dt  DRIFT(0.3, 10)", "only a named series"),
        ("x(0)  9\n x ->  wander*x\n method  master", "does not take uncertain inputs"),
    ],
)
def test_what_cannot_be_a_drift_is_refused(row, phrase):
    assert phrase in refusal(WANDER, row)


def test_the_day_of_the_year_starts_again_in_january():
    found = values(
        "start_date  2027-12-01\n t_end  60\n day  DAY_OF_YEAR(t)\n a  AT(day, 0)\n b  AT(day, DATE(2028, 1, 10))"
    )
    assert (found["a"], found["b"]) == pytest.approx((335, 10), abs=0.5)
    assert "has no dates" in refusal("t_end  60\n day  DAY_OF_YEAR(t)")


@pytest.mark.parametrize(
    ("function", "args", "truth"),
    [
        ("UNIFORM", [2, 5], stats.uniform(2, 3)),
        ("NORMAL", [2, 5], stats.norm(2, 5)),
        ("LOGNORMAL", [2, 0.5], stats.lognorm(0.5, scale=2)),
        ("TRIANGULAR", [1, 2, 5], stats.triang(0.25, 1, 4)),
        ("TRIANGULAR", [1, 1, 5], stats.triang(0, 1, 4)),
        ("TRIANGULAR", [1, 5, 5], stats.triang(1, 1, 4)),
    ],
)
@np.errstate(all="ignore")
def test_laws_agree_with_scipy(function, args, truth):
    law = law_of(function, [np.array(float(arg)) for arg in args])
    shares, points = np.linspace(0.01, 0.99, 9), np.array([-np.inf, -1, 0, 1, 1.5, 2, 4, 5, 9, np.inf])
    assert law.value_at(shares) == pytest.approx(truth.ppf(shares))
    assert law.share_below(points) == pytest.approx(truth.cdf(points))
