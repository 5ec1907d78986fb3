import ast
import sys
from pathlib import Path

import numpy as np
import pytest

from reportgen import solvers
from reportgen.solvers.ode import dop853, dop853_tableau, fixed_step, radau
from reportgen.solvers.ode.dense_output import polynomial_at
from reportgen.solvers.ode.dop853_unrolled import unrolled_attempt
from reportgen.solvers.stops import find_stops
from reportgen.solvers.time_grids import time_grid


def logistic(t, y):
    return y * (1 - y)


def exact(t):
    return 1 / (1 + 9 * np.exp(-t))


def test_only_numpy_and_the_standard_library_are_imported():
    nodes = [
        node
        for path in Path(solvers.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    outside = {name.split(".")[0] for name in modules if not name.startswith("reportgen.solvers")}
    assert outside - sys.stdlib_module_names == {"numpy"}


def test_the_tableau_has_its_sums():
    assert [sum(row.values()) for row in dop853_tableau.STAGES] == pytest.approx(dop853_tableau.NODES, abs=1e-14)
    weights = dop853_tableau.STAGES[dop853_tableau.END_STAGE]
    for power in range(8):
        assert sum(b * dop853_tableau.NODES[k] ** power for k, b in weights.items()) == pytest.approx(1 / (power + 1))


def explicit_step(width, state):
    return dop853.attempt(logistic, np.zeros(1), np.array([width]), state, 1e-3, np.zeros((1, 1)))


def implicit_step(width, state):
    return radau.attempt(logistic, 1 - 2 * state[None], np.zeros(1), np.array([width]), state, 1e-15, np.zeros((1, 1)))


@pytest.mark.parametrize(("step", "order"), [(explicit_step, 8), (implicit_step, 9)])
def test_adaptive_steps_have_their_order(step, order):
    def error(count):
        state = np.array([[0.1]])
        for _ in range(count):
            state = step(4 / count, state)[0]
        return abs(state[0, 0] - exact(4))

    assert np.log2(error(4) / error(8)) > order - 0.5 and error(8) < 1e-9


def test_the_unrolled_step_is_the_same_step():
    new, _, terms = explicit_step(0.3, np.array([[0.1]]))
    same, _, _, flat = unrolled_attempt(1)(lambda t, y: [logistic(t, y[0])], 0.0, 0.3, [0.1], [0.09], 1e-3, [0.0])
    assert [*same, *flat] == pytest.approx([new[0, 0], *terms.ravel()], abs=1e-14)
    assert polynomial_at(flat, 0.4) == pytest.approx(exact(0.12), rel=1e-10)


@pytest.mark.parametrize("order", [1, 4])
def test_fixed_steps_have_their_order(order):
    def error(step):
        solution = fixed_step.solve(lambda t, y: [logistic(t, y[0])], time_grid(0, 4, step), step, [0.1], order)
        return abs(solution(np.array(4.0), np.array(0))[0] - exact(4))

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(order, abs=0.05)


def test_the_last_step_is_shortened():
    assert time_grid(0, 1, 0.3).tolist() == [0, 0.3, 0.6, 0.9, 1]


def test_a_pulse_far_narrower_than_the_grid_is_found():
    found = find_stops(lambda t, _: np.array([t < 100.3, np.abs(t - 100.3) < 1e-7]) * 1.0, 0, 365, 1, 100)
    assert found.after == pytest.approx([100.3 - 1e-7, 100.3, 100.3 + 1e-7], abs=1e-12)
