"""Slips in events, lags and grouped rows that would give a wrong number in silence."""

import pytest

from tests.support.studies import refusal, run, values

STOCK = "x(0)  100\n y(0)  0\n t_end  10\n last  FINAL(y)"
AGES = "groups: age  child, adult\n S[age](0)  100\n V[age](0)  0\n t_end  10"
WARD = "w(0)  0\n a: -> w  10\n t_end  10"
MAP = "x(0)  1\n t_end  4"


@pytest.mark.parametrize(
    ("test", "rows"),
    [
        ("5", ""),
        ("day", "day  20"),
        ("day", "day  0 | 20"),
        ("day", "day  UNIFORM(2, 5)"),
        ("2027-01-02", "start_date  2027-01-01"),
    ],
)
def test_a_time_is_no_test(test, rows):
    assert f"write 'when t >= {test}'" in refusal(STOCK, f"when {test}: x -> y  1", rows)


@pytest.mark.parametrize(("test", "flag", "moved"), [("flag", 1, 1), ("flag", 0, 0), ("flag > 2", 5, 1)])
def test_flags_and_constant_comparisons_are_tests(test, flag, moved):
    assert values(STOCK, f"when {test}: x -> y  1\n flag  {flag}")["last"] == moved


@pytest.mark.parametrize(
    ("table", "slip", "mended", "phrase"),
    [
        (STOCK, "when t >= 5: x -> y  30%", "when t >= 5: x -> y  30%*x", "write 30%*x"),
        (STOCK, "when t >= 5: x  +50\n x -> y  x", "when t >= 5: x  +x + 50\n x -> y  x", "write x + 50"),
        (STOCK, "every 2 from 8 until 3: x -> y  1", "every 2 from 3 until 3: x -> y  1", "never happens"),
        (AGES, "when t >= 5: S[age] -> V[age]  30%*S", "when t >= 5: S[age] -> V[age]  30%*S[age]", "write S[age]"),
        (AGES, "S[age] -> V[age]  S/100", "S[age] -> V[age]  S[age]/S", "write S[age]"),
        (WARD, "w ->  LAG(a, 7)", "w ->  LAG(a, 7, 0)", "write LAG(a, 7, 0)"),
        (WARD, "w ->  LAG(a, 7)", "w ->  LAG(a, 7)\n a: -> w  t", "write LAG(a, 7, 0)"),
        (MAP, "x(t+1)  x + LAG(x, 1.5, 0)", "x(t+1)  x + LAG(x, 2, 0)", "whole steps"),
    ],
)
def test_a_slip_is_warned_of_once(table, slip, mended, phrase):
    assert sum(phrase in warning for warning in run(table, slip).warnings) == 1
    assert not any(phrase in warning for warning in run(table, mended).warnings)


def test_to_serves_for_until():
    assert values(STOCK, "every 2 from 0 to 6: x -> y  1")["last"] == 4


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("at t = 5: x -> y  1", "'when t >= 30: S -> V'"),
        ("at t = 5: x  1\n x -> y  x", "'when t >= 30: S -> V'"),
        ("when t >= 2027-01-15: x -> y  1", "Add a row 'start_date'"),
        ("when t >= DATE(2027, 1, 15): x -> y  1", "Add a row 'start_date'"),
        ("every month: x -> y  1", "A period is a number"),
        ("x -> y  x\n when x < 5: Y  1", "Did you mean 'y'?"),
        ("every 2: x -> y  1\n method  gillespie", "Only flows happen by chance"),
    ],
)
def test_a_refusal_gives_the_next_step(rows, phrase):
    assert phrase in refusal(STOCK, rows)
