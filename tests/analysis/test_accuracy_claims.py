"""What is said of a solution's accuracy, and the devices that give it, against exact answers."""

import math

import numpy as np
import pytest
from pytest import approx

from reportgen.analysis.run_task import run_task
from reportgen.analysis.tasks import tasks_of
from reportgen.scenario.plan import load_plan
from tests.support.studies import run, values, write


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-6])
def test_the_stated_error_is_above_the_true_one_and_within_the_tolerance(tmp_path, tolerance):
    table = f"""
        dx/dt      v
        dv/dt      -x
        x(0)       1
        v(0)       0
        t_end      200
        tolerance  {tolerance}
    """
    [task] = tasks_of(load_plan(write(tmp_path / "spring.csv", table)))
    [outcome] = run_task(task)
    true_error = np.abs(outcome.table["x"] - np.cos(outcome.table["t"])).max()
    assert true_error < outcome.accuracy.error < min(tolerance, 100 * true_error)


def test_an_error_past_the_tolerance_is_solved_away():
    """The orbit is unstable, and multiplies the error of the first, looser solution a millionfold."""
    table = """
        dx/dt  x - 2*EXP(-t)
        x(0)   1
        t_end  7
        last   FINAL(x)
    """
    assert values(table)["last"] == approx(math.exp(-7), rel=1e-6)


def test_leaps_have_no_first_order_bias():
    """Rates taken at the start of each leap, and not its middle, would leave 4.5% too few."""
    table = """
        X ->         X
        X(0)         1e8
        t_end        3
        output_step  3
        method       tau_leap
        left         FINAL(X)
    """
    assert values(table)["left"] == approx(1e8 * math.exp(-3), rel=3e-3)


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin"])
def test_a_random_path_is_read_between_its_rows(method):
    table = f"""
        -> X         1e5
        X(0)         0
        t_end        4
        output_step  2
        method       {method}
        at           AT(X, 0.7)
        new          X - LAG(X, 0.5)
    """
    [found] = run(table).runs
    assert found.values["at"] == approx(7e4, rel=0.02)
    assert found.table.new.tolist() == approx([0, 5e4, 5e4], rel=0.02)


def test_the_master_equation_is_read_between_its_rows():
    table = """
        X ->         X
        X(0)         20
        t_end        4
        output_step  2
        method       master
        at           AT(X, 0.7)
    """
    assert values(table)["at"] == approx(20 * math.exp(-0.7))
