"""Rows such as x(t+1), against loops of plain Python."""

import re

import pytest

from tests.support.studies import invoke, refusal, run, values, write

LOGISTIC = """
    x(0)    0.2
    x(t+1)  r*x*(1 - x)
    r       3.2
    t_end   30
    last    FINAL(x)
"""


def logistic(rate, steps):
    x = 0.2
    for _ in range(steps):
        x = rate * x * (1 - x)
    return x


def test_a_next_value_makes_the_model_a_map():
    study = run(LOGISTIC, "r  2.5 | 3.2")
    assert [each.values["last"] for each in study.runs] == [logistic(2.5, 30), logistic(3.2, 30)]
    assert not study.warnings


def test_a_small_next_value_keeps_its_digits():
    assert values(LOGISTIC, "x(t+1)  x*1e-20", "t_end  2")["last"] == 0.2 * 1e-20 * 1e-20


def test_all_states_read_the_values_from_before():
    assert values("a(0)  0", "b(0)  1", "a(t + 1)  b", "b(t+1)  a + b", "t_end  20", "last  FINAL(a)")["last"] == 6765


def test_a_run_that_ends_between_steps_takes_no_part_of_one():
    assert values(LOGISTIC, "t_end  4.5")["last"] == logistic(3.2, 4)


def test_the_fixed_point_is_that_of_the_map():
    assert values(LOGISTIC, "r  2.5", "rest  EQUILIBRIUM(x)")["rest"] == pytest.approx(0.6)


def test_under_discrete_a_derivative_beside_it_is_the_change_in_a_step():
    found = values(LOGISTIC, "method  discrete", "y(0)  0", "dy/dt  x", "added  FINAL(y)")
    assert found["added"] == pytest.approx(sum(logistic(3.2, steps) for steps in range(30)))


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        ("method  rk4", "B7: 'x(t+1)' (A3) gives a value for each step"),
        ("dt  0.5", "B7: 'x(t+1)' (A3) takes steps of 1"),
        ("dx/dt  1", "A3: 'x' has both a next value and 'dx/dt' (A7)"),
        ("y(0)  0\ndy/dt  x", "A3: 'x(t+1)' (A3) goes in steps, but 'dy/dt' (A8)"),
        ("y(n+1)  1", "write 'y(t+1)'"),
        ("y_{t+1}  1", "write 'y(t+1)'"),
        ("y[n+1]  1", "write 'y(t+1)'"),
        ("x(t+1)  x + x(t-1)", "For x(t - 1), write LAG(x, 1)"),
        ("y(t+2)  1", "LAG(y, 1)"),
    ],
)
def test_what_cannot_go_with_it_is_refused(row, phrase):
    assert phrase in refusal(LOGISTIC, row)


def test_each_group_has_its_next_value():
    rows = ["groups: age  young, old", "x[age](0)  1", "r[young]  2", "r[old]  3", "x[age](t+1)  r[age]*x[age]"]
    assert values(*rows, "t_end  3", "last  FINAL(x)")["last"] == 8 + 27


@pytest.mark.slow
def test_it_is_shown_as_typed(tmp_path):
    path = write(tmp_path / "map.csv", LOGISTIC)
    assert "next value" in invoke("check", path).output
    run(LOGISTIC).write(tmp_path, formats="html")
    unmarked = re.sub(r"<[^>]+>|\s|\u2061", "", (tmp_path / "plan.html").read_text("utf-8"))
    assert "x(t+1)=r" in unmarked
