"""How `when` and `every` rows are read, and what is said of mistakes in them."""

import math

import pytest
from pytest import approx

from tests.support.studies import HOSPITAL, SIR, invoke, refusal, run, run_bytes, values, write

DECAY = """
    c(0)   1
    c ->   0.1*c
    t_end  60
"""


def test_when_and_every_are_still_ordinary_names():
    found = values(DECAY, "when  2\n every  3\n cada  4\n quan: -> c  0*c\n x  when*every*cada")
    assert found["x"] == 24
    assert values("when(0)  1\n every: when ->  0.1*when\n t_end  10\n last  FINAL(when)")["last"] == approx(1 / math.e)


def test_a_title_that_begins_with_such_a_word_is_still_a_title():
    text = "When to close: a study\nname,value\nEvery day: notes\nWhen R0 > 1: what follows\nx,2*t\nt_end,1\n"
    assert run_bytes(text).runs[0].table.x.iloc[-1] == 2


def test_decimal_commas_in_a_key():
    study = run_bytes("name;value\nx(0);0\ncada 2,5 desde 0,5: x;x + 0,5\nt_end;6\nlast;FINAL(x)\n")
    assert study.runs[0].values["last"] == 1.5


@pytest.mark.parametrize(
    "trigger",
    [
        "when t >= 2027-01-11",
        "when t >= DATE(2027, 1, 11)",
        "when t = day",
        "every 7 from 2027-01-11 until 25/01/2027",
        "every 7 from day",
    ],
)
def test_dates_are_times(trigger):
    table = f"x(0)  0\n {trigger}: x  1\n day  2027-01-11\n start_date  2027-01-01\n t_end  30\n at  day + 0*FINAL(x)"
    assert values(table, "first  FIRST_TIME(x = 1)")["first"] == 10


def test_an_event_may_be_in_one_scenario_only():
    study = run("name  value  dosed", DECAY, 'when t >= 60: -> c  ""  5\n every 50: c  ""  c\n last  FINAL(c)')
    assert [each.values["last"] for each in study.runs] == approx([math.exp(-6), math.exp(-6) + 5])
    assert not study.warnings


@pytest.mark.parametrize(
    ("model", "name", "before", "after"), [(HOSPITAL, "contacts", 1, 0.5), (SIR, "beta", 0.3, 0.1)]
)
def test_an_event_may_set_an_input_of_a_built_in_model(model, name, before, after):
    asked = "t_end  100\n last  FINAL(S)"
    by_a_rate = values(model, asked, f"{name}  IF(t >= 30, {after}, {before})")
    assert values(model, asked, f"when t >= 30: {name}  {after}")["last"] == approx(by_a_rate["last"], rel=1e-6)


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("when d > 1: c  0", "A5: 'd' is not defined"),
        ("when c > : c  0", "A5: The formula ends too soon"),
        ("when c > 1  0", "'when ward > 200: closed'"),
        ("when c > 1: c = 0  0", "A5: 'c = 0' is not something that an event can change"),
        ("when c > 1: shut  1", "needs 'shut(0)'"),
        ("when c > PEAK(c)/2: c  0", "A5: This event depends on PEAK(c)"),
        ("every c: c  0", "A5: The times of 'every' must be constants"),
        ("when t >= 1: c  0\n when t >= 1: -> c  1", "A6: 'c' is also changed by A5"),
        ("when t >= 1: c  0\n when t>=1: c  1", "is given twice"),
        ("when t >= 1: t_end  5", "'t_end' is a setting"),
        ("when t >= 2027-01-15: c  0", "Add a row 'start_date'"),
        ("c(1)  5", "write 'when t >= 1: c'"),
        ("-> c  PULSE(5, 1)", "add a row 'when t >= 30: -> x'"),
        ("shut  IF(c > 2, 1, shut)", "'when I > 100: shut'"),
    ],
)
def test_mistakes_get_their_cell_and_a_hint(rows, phrase):
    assert phrase in refusal(DECAY, rows)


@pytest.mark.parametrize("test", ["t = d", "AND(t >= d, t <= d)", "AND(d <= t, d >= t)", "(t >= d)*(t <= d)"])
def test_a_rate_that_acts_for_an_instant_leads_to_when(test):
    [warning] = run(DECAY, f"-> c  IF({test}, 100, 0)\n d  5").warnings
    assert "B5" in warning and "only for an instant" in warning and "'when t >= 30: -> x'" in warning


def test_check_shows_how_events_were_understood(tmp_path):
    path = write(tmp_path / "plan.csv", DECAY, "cuando c<1/2: c  1\n cada 8 hasta 40: -> c  30%*c")
    shown = " ".join(invoke("check", path).stdout.split())
    assert "when c < 1/2: c event, new value 1" in shown and "every 8 until 40: -> c event, amount moved" in shown
