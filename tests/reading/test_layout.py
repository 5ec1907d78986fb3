"""Every way to spell a key counts alike when the header, the titles and the scenarios are found."""

import math
from pathlib import Path

import pytest

from reportgen.reading.files import read_bytes
from reportgen.scenario.plan import make_plan
from tests.support.studies import refusal, run_bytes


def table(*lines):
    return "\n".join(lines).encode()


def only_run(*lines):
    [run] = run_bytes(table(*lines)).runs
    return run


@pytest.mark.parametrize("key", ["dx/dt", "x'", "x′"])
def test_a_derivative_in_the_first_row_is_not_a_header(key):
    run = only_run(f"{key},-decay", "decay,x/2", "x(0),1", "left,FINAL(x)", "t_end,2")
    assert run.values["left"] == pytest.approx(math.exp(-1))


def test_a_start_date_in_the_first_row_is_not_a_header():
    run = only_run("start_date,Jan 15 2027", "dx/dt,1", "x(0),0", "left,FINAL(x)", "t_end,2027-01-25")
    assert run.values["left"] == pytest.approx(10)


@pytest.mark.parametrize("key", ["dx/dt", "x'"])
def test_a_derivative_in_the_first_column_does_not_name_the_scenarios(key):
    run = only_run(f"{key},x(0),left,t_end", "-x,1,FINAL(x),1")
    assert run.values["left"] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("key", ["x ->", "x –>", "x ⟶"])
def test_a_header_that_begins_with_an_anchor_may_hold_any_arrow(key):
    run = only_run(f"t_end,{key},x( 0 ),left", "1,x,1,FINAL(x)")
    assert run.values["left"] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("line", ["dy/dt = -y", "y' = -y", "dy/dt: -1*y"])
def test_a_key_and_its_value_in_one_cell_are_not_skipped_as_a_title(line):
    run = only_run("name,value", "dx/dt,y", "x(0),0", "y(0),1", line, "t_end,1", "left,FINAL(y)")
    assert run.values["left"] == pytest.approx(math.exp(-1))


def test_a_flow_and_its_rate_with_the_wrong_separator_are_refused():
    assert "plan.csv, A5: " in refusal(table("name,value", "dx/dt,y", "x(0),0", "y(0),1", "y ⟶ x;y", "t_end,1"))


@pytest.mark.parametrize(
    "title", ["Initial values", "'Inputs'", '"L\'hospital, per dia"', '"Patients\' stays, in days"']
)
def test_a_section_title_is_skipped(title):
    plan = make_plan(read_bytes("plan.csv", table("name,value", "dx/dt,1", title, "x(0),0", "t_end,1")), "plan", Path())
    assert list(plan.scenarios[0].entries) == ["dx/dt", "x(0)", "t_end"]


def test_a_near_miss_in_the_first_row_is_refused_and_not_taken_for_a_header():
    assert "'dx/dT' is not a key" in refusal(table("dx/dT,-decay", "decay,x/2", "x(0),1", "t_end,2"))


def test_a_header_is_found_under_any_number_of_titles():
    titles = [f"About this file: part {letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    run = only_run(*titles, "label,name,value", "Growth,dx/dt,1", "Start,x(0),0", "Left,left,FINAL(x)", "End,t_end,3")
    assert run.values["left"] == pytest.approx(3)
