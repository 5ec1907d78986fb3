"""Scenarios that take another's fitted values. Decay has a closed form for both the fit and what follows from it."""

import numpy as np
import pytest
from scipy import stats

import reportgen
from tests.support.cases import cases
from tests.support.studies import document, refusal, run, write

TIMES = np.arange(1.0, 11)
WHAT_IF = """
    name         default     actual  back to normal
    start        FIT(80)
    y            start*EXP(-pace*k*t)
    k            FIT(0.3)
    pace         1           ""      0.5
    t_end        10
    data         seen.csv
    noise: y     relative
    left         FINAL(y)
    fitted_from  ""          ""      actual
"""
NOISE = np.random.default_rng(1).normal(0, 0.05, len(TIMES))
SEEN = "t,y\n" + "".join(f"{t},{100 * np.exp(-0.2 * t + e)}\n" for t, e in zip(TIMES, NOISE, strict=True))
(SLOPE, INTERCEPT), COVARIANCE = np.polyfit(TIMES, np.log(100) - 0.2 * TIMES + NOISE, 1, cov=True)


def runs(*tables, seen=SEEN):
    found = document(run(WHAT_IF, *tables, seen=seen))
    assert not found["warnings"]
    return found["runs"]


@cases(
    "row",
    shared="",
    fitted_in_one_column="k  0.7  FIT(0.3)",
    blank_otherwise='k  ""  FIT(0.3)',
    setting_shared="fitted_from  Actual",
)
def test_values_and_standard_errors_carry_over(row):
    _, what_if = runs(row)
    left, slopes = np.exp(INTERCEPT + 5 * SLOPE), np.array([5, 1])
    assert what_if["values"]["k"] == pytest.approx(-SLOPE, rel=1e-6)
    assert what_if["values"]["left"] == pytest.approx(left, rel=1e-6)
    assert what_if["spread"]["left"]["se"] == pytest.approx(left * np.sqrt(slopes @ COVARIANCE @ slopes), rel=1e-4)


def test_a_value_in_its_own_column_is_kept():
    _, what_if = runs('k  FIT(0.3)  ""  0.6')
    assert what_if["values"]["left"] == pytest.approx(np.exp(INTERCEPT - 3), rel=1e-6)
    assert "k" not in what_if["spread"]


def test_it_may_search_and_the_answer_has_a_standard_error():
    _, what_if = runs('pace  1  ""  SEEK(left = start/2, 0, 3)')
    assert what_if["values"]["pace"] == pytest.approx(np.log(2) / -SLOPE / 10, rel=1e-6)
    error = stats.linregress(TIMES, NOISE).stderr
    assert what_if["spread"]["pace"]["se"] == pytest.approx(what_if["values"]["pace"] * error / -SLOPE, rel=1e-2)


@pytest.mark.slow
def test_a_random_run_says_that_its_range_leaves_out_the_fit():
    flows = "X(0)  start\nX ->  pace*k*X\ny  X"
    study = run(WHAT_IF, flows, 'method  auto  ""  gillespie', "replicates  200", seen=SEEN)
    assert study.runs[1].values["left"] == pytest.approx(np.exp(INTERCEPT + 5 * SLOPE), rel=0.05)
    assert "take the fitted values as exact" in " ".join(study.notes)


def test_swept_runs_take_the_fit_with_the_same_values():
    places = "t,place,y\n" + "".join(
        f"{t},{p},{100 * np.exp(-k * t)}\n" for p, k in [("N", 0.2), ("S", 0.4)] for t in TIMES
    )
    rows = ["start  100", "y  start*EXP(-pace*scale*k*t)", 'where: place  N | S  ""  S | N', 'scale  1 | 2  ""  2']
    found = runs(*rows, seen=places)[4:]
    assert [each["values"]["k"] for each in found] == pytest.approx([0.2, 0.1], rel=1e-6)


def test_a_chain_leads_to_the_fit_wherever_it_stands():
    rows = ["name  default  first  second  actual", "pace  1  3  2", 'fitted_from  ""  second  actual']
    assert [each["values"]["k"] for each in runs(*rows)] == pytest.approx([-SLOPE] * 3, rel=1e-6)


@pytest.mark.slow
def test_workers_and_the_workbook_give_the_same(tmp_path):
    (tmp_path / "seen.csv").write_text(SEEN)
    study = reportgen.run(write(tmp_path / "plan.csv", WHAT_IF), jobs=2)
    [book] = study.write(tmp_path / "out", formats="xlsx")
    for each in (study, reportgen.run(book)):
        assert each.runs[1].values["left"] == pytest.approx(np.exp(INTERCEPT + 5 * SLOPE), rel=1e-6)


@cases(
    "rows, phrase",
    unknown=('fitted_from  ""  ""  actul', "D10: 'actul' is not a scenario. Did you mean 'actual'?"),
    itself=('fitted_from  ""  actual', "C10: fitted_from goes in a circle: actual → actual"),
    circle=('fitted_from  ""  back to normal  actual', "goes in a circle: actual → back to normal → actual"),
    not_run=('fitted_from  ""  ""  default', "D10: The column 'default' only holds what scenarios share"),
    no_fit=("start  100\nk  0.2", "D10: 'actual' fits nothing"),
    fits_more=('pace  1  ""  FIT(1)', "D5: This scenario takes its fit from 'actual', which does not fit 'pace'"),
    unmatched=("pace  1  1 | 2  0.5", "D10: 'actual' sweeps pace, and none of its runs"),
)
def test_refusals_name_the_cell(rows, phrase):
    assert phrase in refusal(WHAT_IF, rows, seen=SEEN)


@cases("rows, value", number=("fitted_from  2020", 2020), formula=("fitted_from  gamma", 0.125))
def test_a_stored_file_keeps_its_own_use_of_the_name(rows, value):
    study = run("model  sir\nN  1000\nI(0)  1\nbeta  0.3\ngamma  0.125\nt_end  20", rows)
    assert study.runs[0].values["fitted_from"] == value


def test_fitting_afresh_to_data_that_it_never_made_is_warned_of():
    rows = ['pace  1  ""  MIN(1, 5/(t + 1))', 'fitted_from  ""']
    [warning] = [each for each in run(WHAT_IF, *rows, seen=SEEN).warnings if "fitted_from" in each]
    assert "times those of 'actual'" in warning
    assert warning.endswith("(back to normal)")
    assert not run(WHAT_IF, rows[1], seen=SEEN).warnings  # At half the pace, twice the rate fits as well.
