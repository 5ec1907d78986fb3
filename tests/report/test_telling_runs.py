"""Which runs of a sweep are shown."""

import pytest

from tests.support.studies import refusal, run

HERD = """
    S -> I    0.001*S*I
    I -> R    0.125*I
    S(0)      1000 - I(0) - R(0)
    I(0)      1 | 10 | 50
    R(0)      0 to 950 step 25
    t_end     300
    outbreak  PEAK(I) > I(0)
"""
LINE = """
    a      0 to 100 step 1
    x      a*t
    t_end  1
    last   FINAL(x)
"""


def chosen(most, *tables, fills=False):
    solved = run(*tables)._solved
    indices = solved.telling.chosen(range(len(solved.runs)), most, fills=fills)
    return [tuple(solved.runs[index].swept.values()) for index in indices]


def test_the_runs_on_either_side_of_herd_immunity_are_kept_for_each_start():
    shown = chosen(20, HERD)
    assert len(shown) <= 20
    assert {(first, immune) for first in (1, 10, 50) for immune in (0, 850, 875, 950)} <= set(shown)


def test_the_ends_an_extreme_and_round_values_are_kept():
    shown = [a for (a,) in chosen(7, LINE, "a  1 to 100 step 1", "last  FINAL(5000 - (x - 37)^2)")]
    assert {1, 37, 100} <= set(shown)
    assert sum(a % 10 == 0 for a in shown) == 5


def test_a_change_that_moves_with_the_other_sweep_leaves_room_for_round_values():
    shown = chosen(20, LINE, "a  0 to 40 step 1", "b  0.5 to 19.5 step 1", "last  FINAL(x) > 2*b")
    assert all(a % 5 == 0 for a, _ in shown)


def test_a_value_that_a_chart_picks_is_kept_and_has_the_first_claim():
    solved = run(LINE, "chart: One  x [a = 43]")._solved
    first, *_ = solved.telling.by_claim(solved.telling.chosen(range(101), 4))
    assert solved.runs[first].swept == {"a": 43}


@pytest.mark.parametrize("key", ["show: a", "Mostrar : A"])
def test_the_author_names_the_runs(key):
    assert chosen(8, LINE, f"{key}  7 | 40 to 44 step 2") == [(7,), (40,), (42,), (44,)]


def test_a_table_fills_the_room_that_named_runs_leave():
    assert {(0,), (7,), (100,)} <= set(chosen(8, LINE, "show: a  7", fills=True))


def test_a_run_must_meet_every_row():
    rows = ("method  auto | rk4", "show: method  RK4", "show: a  3 | 5")
    assert chosen(8, LINE, *rows) == [(3, "rk4"), (5, "rk4")]


def test_dates_and_initial_values_are_named_as_they_are_swept():
    rows = ("start_date  2027-01-01", "a  2027-01-01 to 2027-01-21 step 2", "show: a  5 Jan 2027")
    assert chosen(8, LINE, "x  IF(t > a, 1, 0)", *rows) == [(4,)]
    assert chosen(8, HERD, "t_end  1", "show: R(0)  875") == [(1, 875), (10, 875), (50, 875)]


def test_a_scenario_names_its_own():
    table = """
        name     value           other
        a        1 to 20 step 1  ""
        x        a*t             2*a*t
        t_end    1               ""
        show: a  3               4 | 5
    """
    assert chosen(8, table) == [(3,), (4,), (5,)]


def test_a_row_that_chooses_nothing_is_warned_of():
    [warning] = run(LINE, "show: a  7.5").warnings
    assert "B6: the sweep has no run at 7.5" in warning
    [warning] = run(LINE, "show: b  7").warnings
    assert "A6: 'b' is not swept" in warning
    assert "not a list of numbers" in refusal(LINE, "show: a  high")


def test_show_is_still_a_name_and_may_begin_a_title():
    study = run("Show: the effect of a", LINE, "show  2", "a  show*3")
    assert study.runs[0].values["last"] == 6
