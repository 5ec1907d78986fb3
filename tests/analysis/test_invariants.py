"""A run starts at its initial values and keeps its totals, or says that it does not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from reportgen.analysis.methods import adaptive
from reportgen.solvers.ode.dense_output import OutsideSolutionError, constant_pieces
from tests.support.cases import cases
from tests.support.studies import refusal, run

SWITCHED_AT_THE_START = """
    x ->         IF(t > 0, k*x, 0)
    x(0)         200
    k            0.1
    t_end        10
    output_step  5
    first        AT(x, 0)
"""
BY_FLOWS = """
    2 A -> B  A^2
    B -> 2 A  B
    A(0)      1
    B(0)      0
    t_end     5
"""
BY_DERIVATIVES = """
    dA/dt  -2*(A*A*k - B)
    dB/dt  k*A*A - B
    k      1
    A(0)   1
    B(0)   0
    t_end  5
"""


@cases("rates", alone="0.1", in_a_batch="0.1 to 0.3 step 0.01")
def test_a_switch_at_the_start_leaves_the_first_row_alone(rates):
    for each in run(SWITCHED_AT_THE_START, f"k  {rates}").runs:
        assert each.table.x.tolist() == approx([200 * math.exp(-each.values["k"] * t) for t in (0, 5, 10)])
        assert each.values["first"] == 200


@pytest.mark.parametrize(
    "method", ["rk4", "gillespie", "monte_carlo", "tau_leap", "langevin", "master", "fokker_planck"]
)
@pytest.mark.parametrize("replicates", [1, 20])
def test_every_method_starts_at_the_initial_values(method, replicates):
    settings = f"""
        method      {method}
        replicates  {replicates}
    """
    [found] = run(SWITCHED_AT_THE_START, settings).runs
    assert (found.table.x[0], found.values["first"]) == approx((200, 200), rel=1e-12)
    assert found.table.x[2] == approx(200 / math.e, abs=28)  # Four standard deviations of one path.


@pytest.mark.parametrize(("time", "lane"), [(-1e-9, 0), (-1e-9, 1), (1.001, 0), (0.5, 2), (0.5, -1)])
def test_a_lookup_outside_the_solution_is_an_error(time, lane):
    solution = constant_pieces(np.array([0, 0, 1, 1]), np.array([0.0, 1, 0, 1]), np.array([[1.0, 2, 3, 4]]))
    assert solution(np.array([0.0, 1, 0, 1]), np.array([0, 0, 1, 1])).tolist() == [[1, 2, 3, 4]]
    with pytest.raises(OutsideSolutionError):
        solution(np.array(time), np.array(lane))


def test_a_lane_that_starts_late_never_reads_its_neighbour():
    solution = constant_pieces(np.array([0, 0, 1, 1]), np.array([0.0, 1, 1e-18, 1]), np.array([[1.0, 2, 3, 4]]))
    with pytest.raises(OutsideSolutionError):
        solution(np.array(0.0), np.array(1))


def spoil_the_solver(monkeypatch, pieces):
    """Adds 0.001 to the first state in these pieces of every solution."""
    sound = adaptive.integrate

    def spoilt(*arguments, **options):
        solved = sound(*arguments, **options)
        terms = solved.output.terms.copy()
        terms[0, 0, pieces] += 0.001
        return replace(solved, output=replace(solved.output, terms=terms))

    monkeypatch.setattr(adaptive, "integrate", spoilt)


def test_a_solution_that_starts_elsewhere_is_refused(monkeypatch):
    spoil_the_solver(monkeypatch, slice(None))
    assert "starts 'A' at 1.001, and not at 1" in refusal(BY_FLOWS)


@cases("model", flows=BY_FLOWS, derivatives=BY_DERIVATIVES)
def test_a_total_that_drifts_is_warned_of(monkeypatch, model):
    assert not run(model).warnings
    spoil_the_solver(monkeypatch, -1)
    assert "keeps the total of A, B, but by t = 5 the solution has lost or gained 0.1%" in run(model).warnings[-1]


def test_a_brief_inflow_is_no_drift():
    study = run(BY_FLOWS, "-> A  IF(ABS(t - 2.345) < 0.001, 500, 0)")
    last = study.runs[0].table.iloc[-1]
    assert last.A + 2 * last.B == approx(2)
    assert not study.warnings
