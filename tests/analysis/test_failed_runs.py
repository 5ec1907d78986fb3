"""A run of a sweep that cannot be solved is reported, and the others are still given."""

import math

import pytest

import reportgen
from reportgen.report.prose.headline import headline
from tests.support.studies import document, invoke, refusal, run, time_in, write

# x = 1/(1 - a t), which blows up at t = 1/a.
POLE = """
    dx/dt  a*x^2
    x(0)   1
    a      0.1 | 2 | 0.5 | 4
    t_end  1
    last   FINAL(x)
"""
BIRTHS = """
    births: -> x  5*SQRT(a - t)
    x(0)          1
    a             3 | 0.5 | 2
    x(max)        60
    t_end         1
    last          FINAL(x)
"""


def lasts(study):
    return [each.values["last"] for each in study.runs]


@pytest.mark.parametrize("method", ["auto", "rk4", "euler"])
def test_the_other_runs_are_given(method):
    study = run(POLE, f"method  {method}", "" if method == "auto" else "dt  0.001")
    assert lasts(study) == pytest.approx([1 / 0.9, math.nan, 2, math.nan], rel=2e-3, nan_ok=True)
    first, second = study.warnings[:2]
    assert "The run with a = 2 could not be solved" in first
    assert ("B2" if method == "auto" else "B8") in first
    assert "'x'" in first
    assert [time_in(first), time_in(second)] == pytest.approx([0.5, 0.25], abs=0.03)


SLOW_METHODS = [pytest.param(method, marks=pytest.mark.slow) for method in ("master", "fokker_planck")]


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin", *SLOW_METHODS])
def test_under_a_random_method(method):
    study = run(BIRTHS, f"method  {method}")
    assert [math.isnan(last) for last in lasts(study)] == [False, True, False]
    assert "a = 0.5 could not be solved" in study.warnings[0]
    assert 0.5 <= time_in(study.warnings[0]) <= 1


def test_steps_that_have_run_away_without_overflowing_have_blown_up():
    study = run(POLE, "dx/dt  (-a*x)", "a  1 | 1000", "method  euler", "dt  0.01")
    assert lasts(study) == pytest.approx([0.99**100, math.nan], nan_ok=True)
    assert time_in(study.warnings[0]) == 0.1  # Each step multiplies x by −9, and the tenth takes it past 1e9.
    grown = run(POLE, "dx/dt  a*x", "a  1 | 150", "method  rk4", "dt  0.001")
    assert lasts(grown) == pytest.approx([math.e, math.exp(150)], rel=1e-3)


def test_an_answer_leaves_it_out_of_the_greatest_and_says_so():
    study = run(POLE, "a  0.1 | 2 | 0.5", "answer:  At most {GREATEST(last)}, with {WHICH_GREATEST(last)}.")
    assert headline(study._reported).sentences == (
        "At most 2, with a = 0.5.",
        "The run with a = 2 could not be solved, and is left out.",
    )


def test_a_sweep_of_the_span():
    study = run(POLE, "a  1", "t_end  0.5 | 2")
    assert lasts(study) == pytest.approx([2, math.nan], nan_ok=True)


def test_a_search_with_no_answer_in_one_run():
    study = run(POLE, "dx/dt  b", "a  2 | 50 | 3", "b  SEEK(last = a, 0, 10)")
    assert [each.values["b"] for each in study.runs] == pytest.approx([1, math.nan, 2], nan_ok=True)
    assert "a = 50 could not be solved" in study.warnings[0]


def test_json_and_tables_have_no_numbers_for_it():
    study = run(POLE)
    solved, failed, *_ = document(study)["runs"]
    assert "failure" not in solved
    assert failed["failure"].startswith("B2: ")
    assert (failed["swept"], failed["values"]["last"], set(failed["table"]["x"])) == ({"a": 2}, None, {None})
    assert study.summary["last"].isna().tolist() == [False, True, False, True]


@pytest.mark.slow
def test_many_failures_are_counted_and_each_has_its_own_time():
    study = run(POLE, "a  0.05 to 2.95 step 0.1")
    runs = document(study)["runs"]
    for each in runs:
        a = each["swept"]["a"]
        if a < 1:
            assert each["values"]["last"] == pytest.approx(1 / (1 - a), rel=1e-5)
        else:
            assert time_in(each["failure"]) == pytest.approx(1 / a, rel=1e-3)
    assert "Other runs that could not be solved (16)" in study.warnings[4]


def test_the_file_is_refused_if_no_run_can_be_solved():
    assert "(with a = 2)" in refusal(POLE, "a  2 | 4")


def test_a_scenario_with_no_sweep_is_still_refused():
    assert "B2" in refusal("name  value  fast", POLE, "a  0.1 | 0.2  4")


def test_too_much_work_in_all_is_still_refused(monkeypatch):
    monkeypatch.setattr("reportgen.limits.EVENTS", 15)
    assert "would take about" in refusal(BIRTHS, "a  3 | 4 | 5", "method  gillespie")


@pytest.mark.slow
def test_euler_blows_up_beside_rk4_whatever_the_workers(tmp_path):
    table = """
        model   lotka_volterra
        c1      10
        c2      0.01
        c3      10
        N1(0)   1200 | 1500
        N2(0)   1000
        method  rk4 | euler
        dt      0.01
        t_end   5 | 20
    """
    path = write(tmp_path / "plan.csv", table)
    alone, shared = (document(reportgen.run(path, jobs=jobs)) for jobs in (1, 2))
    assert alone == shared
    assert {each["method"] for each in alone["runs"] if "failure" in each} == {"euler"}
    assert invoke("build", path, "--format", "xlsx,html,eml,csv", "--jobs", 1, cwd=tmp_path).exit_code == 0
