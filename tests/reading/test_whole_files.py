"""Nothing in a file is passed over in silence, however far down it lies or however it is spelt."""

import io

import openpyxl
import pytest

from reportgen import limits
from reportgen.reading.files import read_bytes
from tests.support.studies import refusal, run, run_bytes

GROWTH = """
    dx/dt  k
    x(0)   0
    t_end  1
"""


def scenarios_of(study):
    return [each.scenario for each in study.runs]


def test_a_thousand_is_not_the_same_as_one():
    study = run(GROWTH + "k  1,000  1\nunused  =0.5*k", "name  value  small")
    assert [(each.scenario, each.values["k"]) for each in study.runs] == [("value", 1000), ("small", 1)]


@pytest.mark.parametrize(("shared", "own"), [("0.30", "0.3"), ("30%", "0.3"), ("1 000", "1e3"), ("=2 * 3", "2*3")])
def test_shared_values_are_not_run_again_where_a_scenario_repeats_them(shared, own):
    assert scenarios_of(run(GROWTH + f"k  {shared}  {own}", "name  value  same")) == ["same"]


def test_scenarios_after_the_last_run_of_the_limit_are_not_dropped(monkeypatch):
    monkeypatch.setattr(limits, "RUNS", 2)
    study = run(GROWTH + "k  1 | 2  3  4", "name  swept  next  last")
    assert scenarios_of(study) == ["swept", "swept", "next", "last"]


def test_the_end_of_a_sweep_may_lie_behind_many_constants():
    chain = "".join(f"c{number}  c{number + 1} + 0\n" for number in range(20))
    study = run(GROWTH + chain + "c20  3\nk  1 to c0 step 1")
    assert [each.values["k"] for each in study.runs] == [1, 2, 3]


def test_the_end_of_a_sweep_may_not_lie_in_a_circle():
    assert "must be plain numbers" in refusal(GROWTH + "a  b\nb  a\nk  1 to a step 1")


def test_a_long_circle_is_shown_to_go_on():
    circle = "".join(f"c{number}  c{(number + 1) % 20}\n" for number in range(20))
    assert " → …. Give one of them a number." in refusal(GROWTH + circle + "k  c0")


def test_a_data_file_says_where_its_reading_stopped():
    observed = "t,x\n0,0\n" + "".join(f"{time},oops\n" for time in range(1, 100))
    message = refusal(GROWTH + "k  FIT(1)\ndata  observed.csv", observed=observed)
    assert message.endswith("A24: The rows from here on were not read. Mend the other mistakes first.")


def test_the_scenario_is_found_on_the_last_of_many_sheets():
    book = openpyxl.Workbook()
    for number in range(25):
        book.create_sheet(f"Notes {number}").append(["Nothing here"])
    sheet = book.create_sheet("Plan")
    for row in [["dx/dt", 2], ["x(0)", 0], ["end", "FINAL(x)"], ["t_end", 1]]:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    assert run_bytes(saved.getvalue(), "plan.xlsx").runs[0].values["end"] == pytest.approx(2)


def test_an_encoding_is_judged_by_its_accents_however_late_they_come():
    text = ("# " + "remark " * 100 + "\n") * 400 + "title,Población y época\nt_end,1\n"
    assert read_bytes("plan.csv", text.encode("mac_roman")).rows[0][1].text == "Población y época"
