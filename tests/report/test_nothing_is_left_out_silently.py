"""A report shows all that was asked for, or says what it has left out."""

import html
from dataclasses import replace

import openpyxl
import pytest

from reportgen.language import ENGLISH
from reportgen.render.html import as_page
from reportgen.render.workbook import run_sheet
from reportgen.report.compose import compose
from reportgen.report.document.sections import Charts, Equations, MethodFacts, Notes, Tabulation
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.influence import influence_table
from reportgen.report.workbook import content
from tests.support.studies import run

LINE = """
    y      a*t
    a      1
    last   FINAL(y)
    t_end  1
"""


def reported(rows, **files):
    return ReportedStudy(run(rows, **files)._solved, ENGLISH)


def report(rows, **files):
    return compose(reported(rows, **files))


def charts(rows, **files):
    return report(rows, **files).section(Charts).charts


def numbered(row, count):
    return "\n".join(row.format(n=n) for n in range(1, count + 1))


def across(cell, count):
    return "  ".join(cell.format(n=n) for n in range(1, count + 1))


def test_points_reach_the_end_of_a_long_table():
    [chart] = charts(f"""{LINE}
        output_step  0.0001
        chart: Dots  y [points]
    """)
    assert chart.traces[0].x[-1] == 1
    assert chart.caption == "3,000 of 10,001 points are drawn."


def test_charts_split_by_series_still_count_their_runs():
    drawn = charts(f"""{LINE}
        a            1 to 10 step 1
        z            2*y
        chart: Both  y, z
    """)
    assert [chart.caption for chart in drawn] == ["8 of 10 runs are drawn."] * 2


def test_a_row_split_into_too_many_charts_says_so():
    found = report(f"""{LINE}
        a            1 to 14 step 1
        chart: Each  y [by a]
    """)
    assert "Each: 12 of 14 charts are drawn." in found.section(Notes).remarks


def test_bars_are_drawn_for_every_result_and_count_their_runs():
    drawn = charts(f"""{LINE}
        name         default  {across("s{n}", 18)}
        a            0        {across("{n}", 18)}
        half         AT(y, 0.5)
        chart: Bars  last, half vs scenario
    """)
    assert [chart.title for chart in drawn] == ["Bars: last", "Bars: half"]
    assert drawn[1].traces[0].y.tolist() == (drawn[0].traces[0].y / 2).tolist()
    assert drawn[0].caption == "16 of 18 runs are drawn."


def test_a_histogram_counts_its_runs():
    [chart] = charts(f"""{LINE}
        a            1 to 6 step 1
        chart: Bins  histogram y
    """)
    assert chart.caption.endswith("4 of 6 runs are drawn.")


def test_a_cloud_counts_its_samples():
    [chart] = charts(f"""{LINE}
        a             UNIFORM(1, 2)
        replicates    1600
        output_step   1
        chart: Cloud  last vs a
    """)
    assert chart.caption == "1,500 of 1,600 points are drawn."


def test_every_observed_series_is_drawn():
    drawn = charts(
        f"""{LINE}
        {numbered("y{n}  {n}*t", 5)}
        data  seen.csv
        """,
        seen="t,y1,y2,y3,y4,y5\n0,0,0,0,0,0\n1,1,2,3,4,5\n",
    )
    assert "y5: data and model" in [chart.title for chart in drawn]


def test_runs_whose_data_are_not_drawn_are_counted():
    found = report(
        f"""{LINE}
        a     1 to 5 step 1
        data  seen.csv
        """,
        seen="t,y\n0,0\n1,1\n",
    )
    assert "The data are drawn for the first 4 of 5 runs." in found.section(Notes).remarks


def test_the_chart_of_influence_counts_its_inputs():
    *_, chart = charts(f"""{LINE}
        {numbered("u{n}  UNIFORM(0, {n})", 17)}
        a  {" + ".join(f"u{n}" for n in range(1, 18))}
    """)
    assert chart.caption.endswith("The strongest 16 of 17 are drawn.")


def test_the_table_of_influence_has_every_run():
    study = reported(f"""{LINE}
        y           a*b*c*t
        a           1 to 21 step 1
        b           UNIFORM(1, 2)
        c           UNIFORM(1, 2)
        replicates  30
    """)
    assert influence_table(study).rows[-1][0].text == "a = 21: last"


def test_the_chart_of_errors_counts_its_lines():
    chart, *_ = charts("""
        dx/dt   -k*x
        x(0)    1
        k       1 to 9 step 1
        method  euler
        dt      0.1 | 0.05
        t_end   1
    """)
    assert chart.caption.endswith("8 of 9 lines are drawn.")


def test_a_long_list_of_steps_ends_in_an_ellipsis():
    found = report("""
        dx/dt   -x
        x(0)    1
        method  euler
        dt      0.1 to 0.9 step 0.1
        t_end   1
    """)
    assert dict(found.section(MethodFacts).facts)["Step, dt"].endswith("0.2; …")


def test_the_table_of_a_sweep_counts_its_results():
    found = report(f"""{LINE}
        a  1 to 9 step 1
        {numbered("r{n}  {n}*last", 9)}
    """)
    assert found.section(Tabulation).table.note == "8 of the 10 results are shown. The workbook has them all."


def test_equations_that_differ_are_found_in_any_scenario():
    found = report(f"""{LINE}
        name  {across("s{n}", 13)}  s14
        y     {across("a*t", 13)}   a*t^2
    """)
    assert found.section(Equations).groups[-1].title == "Different in s14"


def test_too_many_sets_of_equations_are_owned_up_to():
    found = report(f"{LINE}\n y  {' | '.join(f'{n}*a*t' for n in range(2, 15))}")
    without_charts = tuple(section for section in found.sections if not isinstance(section, Charts))
    page = as_page(replace(found, sections=without_charts)).decode()
    assert "Only the first 12 sets of equations are shown." in html.unescape(page)


@pytest.mark.parametrize(
    ("module", "limit", "said"),
    [
        (run_sheet, "MOST_COLUMNS", "The table has 4 columns, too many for a sheet: the first 1 are shown."),
        (content, "MOST_SHEETS_WITH_CHARTS", "Only the first 1 runs have charts on their own sheets."),
    ],
)
def test_summary_says_what_the_sheets_of_runs_lack(tmp_path, monkeypatch, module, limit, said):
    monkeypatch.setattr(module, limit, 1)
    [path] = run(f"{LINE}\n a  UNIFORM(1, 2)\n t_end  1 | 2").write(tmp_path, formats="xlsx")
    assert any(said in str(cell.value) for cell in openpyxl.load_workbook(path)["Summary"]["A"])
