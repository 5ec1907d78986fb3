"""What a report shows of a grouped model: totals first, then members, and each equation once."""

import pytest

from reportgen.language import ENGLISH
from reportgen.report.compose import compose
from reportgen.report.document.chart import Mark
from reportgen.report.document.sections import Charts, Equations, Figures, Headline, MethodFacts, Tabulation
from reportgen.report.study import ReportedStudy
from tests.support.studies import run

DECAY = """
    groups: age     a, b, c
    x[age](0)       10
    x[b](0)         30
    y[age](0)       0
    k               0.5
    x[age] -> y[age]  k*x[age]
    y[age] ->       y[age]
    t_end           4
"""
TEN = "groups: age  a, b, c, d, e, f, g, h, i, j"
SCENARIOS = "name  value  slow\nk  0.5  0.25"


def report_of(*tables, **files):
    return compose(ReportedStudy(run(*tables, **files)._solved, ENGLISH))


def tables_of(report):
    return {each.table.title: each.table for each in report.sections if isinstance(each, Tabulation)}


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


def charts_of(*tables):
    return report_of(*tables).section(Charts).charts


def equations_of(*tables):
    return [line.maths for line in report_of(*tables).section(Equations).groups[0].lines]


def test_totals_lead_and_a_peak_is_shared_out():
    report = report_of(DECAY, "most  PEAK(y)")
    assert [figure.label for figure in report.section(Figures).figures] == ["most"]
    # y = x(0)·(e^(−t/2) − e^(−t)), which peaks at a quarter of x(0).
    parts = [row[:2] for row in texts(tables_of(report)["By age"])]
    assert parts == [["Total", "12.5"], ["a", "2.5"], ["b", "7.5"], ["c", "2.5"]]
    assert report.section(Charts).charts[-1].title == "y, by age"
    assert "[" not in texts(tables_of(report)["Equilibria"])[0][1]


def test_grouped_results_are_a_range_in_the_headline_and_a_table():
    report = report_of(DECAY, "most[age]  PEAK(y[age])")
    assert report.section(Headline).sentences[0] == "most: from 2.5 (a) to 7.5 (b)."
    assert texts(tables_of(report)["By age"]) == [["a", "2.5"], ["b", "7.5"], ["c", "2.5"]]


def test_scenarios_are_the_columns_of_a_table_by_group():
    table = tables_of(report_of(DECAY, SCENARIOS, "left[age]  FINAL(x[age])"))["left, by age"]
    assert table.header == ("Age", "Baseline", "slow")
    assert texts(table)[0] == ["a", "1.353", "3.679"]


def test_each_equation_is_printed_once():
    assert equations_of(DECAY, "rate[age]  k*SUM(x[*])") == [
        "x[age] → y[age]:  k·x[age]",
        "y[age] →:  y[age]",
        "dx[age]/dt = −k·x[age]",
        "dy[age]/dt = k·x[age] − y[age]",
        "rate[age] = k·Σ(x[*])",
    ]


def test_no_derivative_is_claimed_for_all_where_members_differ():
    lines = equations_of(DECAY, "x[a] -> x[b]  x[a]/9\nwhen t >= 1: x[age]  0")
    assert lines[2:] == ["x[a] → x[b]:  x[a]/9", "when t ≥ 1:  x[age] ← 0"]


def test_inputs_are_a_small_table_and_a_matrix():
    tables = tables_of(report_of(DECAY, "m[age, age]  1\nm[a, c]  2\ny[age] ->  SUM(m[age, *])*y[age]"))
    assert texts(tables["Inputs by age"]) == [["a", "10"], ["b", "30"], ["c", "10"]]
    assert texts(tables["m[age, age]"])[0] == ["a", "1", "1", "2"]
    assert [row[0] for row in texts(tables["Inputs"])] == ["Age", "y[age](0)", "k", "End of the run"]


def test_many_members_take_an_ordered_scale_and_their_total_is_black():
    [chart] = charts_of(DECAY, TEN, "chart: all  y, y[age]")
    assert chart.legend == ["Total", *"abcdefghij"]
    greens = [int(trace.colour[3:5], 16) for trace in chart.traces[1:9]]
    assert greens == sorted(set(greens))


@pytest.mark.parametrize(
    ("changes", "titles"),
    [
        (f"{SCENARIOS}\nchart: c  y[age]", ["c: Baseline", "c: slow"]),
        ("chart: c  x[age], y[age]", ["c: x", "c: y"]),
        ("groups: site  n, s\nz[age, site]  y[age]\nchart: c  z[age, site]", ["c: n", "c: s"]),
    ],
)
def test_crowded_charts_are_shared_out(changes, titles):
    charts = charts_of(DECAY, TEN, changes)
    assert [chart.title for chart in charts] == titles
    assert all(chart.legend == list("abcdefghij") for chart in charts)


def test_a_family_of_results_is_drawn_as_bars():
    [chart] = charts_of(DECAY, "most[age]  PEAK(y[age])\nchart: c  most[age]")
    assert (chart.categories, chart.traces[0].mark) == (("a", "b", "c"), Mark.BARS)
    assert chart.traces[0].y == pytest.approx([2.5, 7.5, 2.5])


def test_a_member_that_only_one_scenario_has_gets_its_row():
    table = tables_of(report_of(DECAY, "name  value  other\ngroups: age  a, b, c  b, z"))["x at the end, by age"]
    assert texts(table)[-2:] == [["c", "1.353", "–"], ["z", "–", "1.353"]]


def test_many_observed_members_share_their_charts():
    seen = "t,a,b,c,d\n1,6.1,18.1,6,6.2\n2,3.7,11,3.6,3.7\n3,2.2,6.8,2.3,2.2\n"
    fitted = "groups: age  a, b, c, d\nk  FIT(0.4)\ndata  seen.csv\nobserved: x[age]  [age]"
    data, residuals, *_ = report_of(DECAY, fitted, seen=seen).section(Charts).charts
    assert (data.title, residuals.title) == ("x, by age: data and model", "x, by age: residuals")
    assert data.legend == residuals.legend == list("abcd")


def test_an_event_for_every_member_is_told_by_the_total():
    table = tables_of(report_of(DECAY, TEN, "when t >= 0: x[age]  1"))["What happened when"]
    assert texts(table)[0][-1] == "x: 120\u00a0→\u00a010"


def test_a_large_model_says_that_its_steady_states_are_left_out():
    report = report_of(DECAY, "groups: age  b, " + ", ".join(f"m{number}" for number in range(30)))
    assert "Equilibria" not in tables_of(report)
    assert "Not sought" in dict(report.section(MethodFacts).facts)["Equilibria"]
