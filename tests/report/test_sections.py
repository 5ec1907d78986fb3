"""What the parts of a report mean does not hang on how they are spelt."""

import subprocess
import sys

import pytest

from reportgen.language import ENGLISH
from reportgen.live.input_rows import inputs_of
from reportgen.report.compose import compose
from reportgen.report.document.sections import Charts
from reportgen.report.prose.figures import figures
from reportgen.report.prose.remarks import notes_for_a_reader
from reportgen.report.study import ReportedStudy
from reportgen.report.workbook.content import workbook_content
from reportgen.report.workbook.sheets import RunSheets
from reportgen.report.workbook.summary import summary_table
from tests.support.studies import SIR, run, write

RISING = """
    y      a*t
    a      1
    t_end  2
"""
SEEN = "t,y\n0,0.1\n1,2.1\n2,3.9\n"


def test_a_fit_stays_beside_its_residuals():
    rows = f"""{RISING}
        a            FIT(1)
        data         seen.csv
        chart: Line  y
    """
    section = compose(ReportedStudy(run(rows, seen=SEEN)._solved, ENGLISH)).section(Charts)
    assert section.charts[section.wide_index].title == "Line"


def test_an_undetermined_estimate_is_not_called_a_range_of_outcomes():
    rows = f"""{RISING}
        y     a*b*t
        a     FIT(1)
        b     FIT(1)
        data  seen.csv
    """
    study = ReportedStudy(run(rows, seen=SEEN)._solved, ENGLISH)
    first = summary_table(RunSheets(study, inputs_of(study.plan), None)).rows[0]
    assert (first.spread_label, first.spreads) == ("standard error", ("not determined",))


def test_json_waits_for_no_chart_or_sheet(tmp_path):
    script = "import sys, reportgen; reportgen.run('plan.csv').write(formats='json'); print(*sys.modules)"
    write(tmp_path / "plan.csv", RISING)
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    unwanted = {"matplotlib", "pandas", "xlsxwriter", "jinja2", "reportgen.live", "reportgen.report.charts"}
    assert unwanted.isdisjoint(done.stdout.split())


@pytest.mark.parametrize(("unit", "shown"), [("people", "beds"), ("Personas", "beds"), ("lakh", "lakh"), ("‰", "‰")])
def test_a_built_in_unit_gives_way_to_one_of_the_users_own(unit, shown):
    study = ReportedStudy(run("name  value  unit", SIR, f"N  1000  {unit}\nI(0)  1  {unit}")._solved, ENGLISH)
    assert study.words_for("peak_beds").unit_text("peak_beds") == shown


def test_the_clouds_of_two_results_are_told_apart():
    rows = f"""{RISING}
        a          UNIFORM(1, 2)
        last       FINAL(y)
        area       TOTAL(y)
        chart: By  last, area vs a
    """
    [chart, *_] = compose(ReportedStudy(run(rows)._solved, ENGLISH)).section(Charts).charts
    assert [trace.label.split(",")[0] for trace in chart.traces] == ["last", "area"]


def summary_rows(*tables):
    study = ReportedStudy(run(*tables)._solved, ENGLISH)
    return summary_table(RunSheets(study, inputs_of(study.plan), None)).rows


ENDING = 'name  value  slow  unit\n x(0)  100  ""  people\n x ->  k*x\n k  1  0.9\n t_end  30\n most  PEAK(x)'


def test_summary_leaves_out_a_last_value_that_is_a_trace_of_a_person():
    assert [row.label for row in summary_rows(ENDING)] == ["most"]
    assert [row.label for row in summary_rows(ENDING, "t_end  3")] == ["most", "x at the end"]


def test_summary_compares_scenarios_but_not_the_runs_of_a_long_sweep():
    assert summary_rows(ENDING, "t_end  3")[0].is_compared
    assert not summary_rows(ENDING, "t_end  1 to 5 step 1")[0].is_compared


def test_large_figures_follow_an_authors_answer():
    rows = "name  value  label\n x  k*t\n k  1 to 9 step 1\n t_end  1\n last  FINAL(x)\n edge  129.6*t_end  Edge"

    def values(*more):
        return [each.value for each in figures(ReportedStudy(run(rows, *more)._solved, ENGLISH)).figures]

    assert values() == ["130", "1 to 9"]
    assert values("answer:  The edge is {edge: 4 digits}.") == ["129.6"]


def test_a_count_in_a_large_figure_keeps_the_decimals_that_the_answer_gives():
    rows = "name  value  unit\n x  37.234*t\n t_end  1\n last  FINAL(x)  people\n answer:  It is {last: 4 digits}."
    assert figures(ReportedStudy(run(rows)._solved, ENGLISH)).figures[0].value == "37.23"


def test_a_file_with_an_answer_and_many_results_is_spared_those_of_its_model():
    own = "\n".join(f"at_{day}  AT(I, {day})" for day in range(1, 6)) + "\n t_end  10"
    plain, answered = (
        ReportedStudy(run(SIR, own, *more)._solved, ENGLISH) for more in ([], ["answer:  It is {at_1} at first."])
    )
    assert "peak_beds" in plain.shown_results and "still rising" in " ".join(notes_for_a_reader(plain))
    assert (answered.shown_results, notes_for_a_reader(answered)) == ([f"at_{day}" for day in range(1, 6)], [])
    assert "still rising" in " ".join(map(ENGLISH, workbook_content(answered, compose(answered)).notes))
