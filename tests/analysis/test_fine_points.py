"""Details of the methods that only a coarse step, a small sample or an awkward place brings to light."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

from reportgen.analysis.run_task import run_task
from reportgen.analysis.tasks import tasks_of
from reportgen.scenario.plan import load_plan
from reportgen.solvers.stochastic import windows
from reportgen.solvers.stops import NO_STOPS
from tests.support.studies import run, values, write


@pytest.fixture
def outcome_of(tmp_path):
    def solve(table):
        [task] = tasks_of(load_plan(write(tmp_path / "plan.csv", table)))
        return run_task(task)[0]

    return solve


def test_a_diffusion_takes_its_rates_at_the_middle_of_each_step():
    table = """
        -> X         1e9*t
        X(0)         0
        t_end        1
        output_step  1
        dt           1
        method       langevin
        last         FINAL(X)
    """
    assert values(table)["last"] == approx(5e8, abs=4 * math.sqrt(5e8))


def test_one_long_step_from_a_wall_is_reflected_as_brownian_motion_is():
    table = """
        -> X         50
        X ->         50
        X(0)         0
        t_end        1
        output_step  1
        dt           1
        method       langevin
        replicates   2000
        last         FINAL(X)
    """
    assert values(table)["last"] == approx(10 * math.sqrt(2 / math.pi), abs=0.6)


def test_windows_serve_the_last_of_more_lanes_than_are_looked_at_together():
    lanes = np.arange(windows.LANES_AT_ONCE + 1)

    def rates(some):
        heights = some == lanes[-1]
        return lambda times, _: (heights / (1 + (500 * (times - 0.3)) ** 2))[None]

    edges, are_fine = windows.find_windows(rates, lanes, np.ones((1, len(lanes))), (0.0, 1.0), NO_STOPS)
    middles = (edges[1:] + edges[:-1]) / 2
    area = rates(lanes[-1:])(middles, None)[0] @ np.diff(edges)
    assert are_fine and area == approx((math.atan(350) + math.atan(150)) / 500, rel=2e-4)


def test_the_spread_of_a_few_replicates_is_the_sample_standard_deviation(outcome_of):
    table = """
        k           UNIFORM(0, 1)
        y           k*t
        t_end       1
        replicates  5
    """
    outcome = outcome_of(table)
    assert outcome.spread["k"].sd == approx(np.std(outcome.samples["k"], ddof=1))


def test_the_band_of_the_master_equation_is_that_of_the_exact_distribution(outcome_of):
    table = """
        -> X    100
        X(0)    0
        t_end   1
        method  master
    """
    band = outcome_of(table).bands["X"]
    assert [band.p05[-1], band.p95[-1]] == poisson(100).ppf([0.05, 0.95]).tolist()


@pytest.mark.parametrize("when", [0.02, 99.98])
def test_a_peak_inside_the_first_or_last_step_is_found(when):
    table = f"""
        dx/dt   {when} - t
        x(0)    0
        t_end   100
        method  rk4
        dt      0.1
        when    PEAK_TIME(x)
    """
    assert values(table)["when"] == approx(when, abs=1e-3)


def test_the_multiplier_of_a_map_takes_its_step_into_account(tmp_path):
    table = """
        dx/dt   3*(1 - x)
        x(0)    0
        t_end   20
        method  discrete
        dt      0.5
    """
    [path] = run(table).write(tmp_path, formats="json")
    [steady] = json.loads(path.read_bytes())["runs"][0]["equilibria"]
    assert steady["eigenvalues"] == [[-0.5, 0]] and steady["stability"] == "stable"


@pytest.mark.parametrize("side", ["FINAL(x) = 2", "-FINAL(x) = -2"])
def test_a_sought_value_errs_on_the_side_where_the_left_of_the_goal_is_smaller(side):
    table = f"""
        dx/dt  k*x
        x(0)   1
        k      SEEK({side}, 0, 1)
        t_end  1
    """
    excess = values(table)["k"] - math.log(2)
    assert 1e-9 < (excess if side.startswith("-") else -excess) < 1e-7


def test_remarks_keep_their_replicate_when_a_large_batch_is_solved_in_parts():
    table = """
        k           UNIFORM(-1, 3)
        y           k*t
        peak        PEAK(y)
        t_end       1
        replicates  2000
    """
    assert "(In 1,500 of 2,000 replicates.)" in run(table).notes[0]
