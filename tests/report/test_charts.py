"""Marks, shading, curves, scales and our own choice of charts, against closed forms."""

import math
import re

import numpy as np
import pytest
from matplotlib.text import Annotation

from reportgen.language import ENGLISH
from reportgen.render.chart_images import _figure
from reportgen.render.workbook.chart_label_places import LabelPlaces
from reportgen.report.charts.requests import study_charts
from reportgen.report.document.chart import Mark
from reportgen.report.study import ReportedStudy
from tests.support.office import changed_cells, edited, parts_of, stored_values
from tests.support.studies import FLOWS, run
from tests.support.workbook_checks import faults

DECAY = """
    x(0)   100
    x'     (-k*x)
    k      0.5
    t_end  10
"""
FLOWING = DECAY.replace("x'     (-k*x)", "x ->  k*x")


def drawn(*tables):
    return study_charts(ReportedStudy(run(*tables)._solved, ENGLISH))


def chart(*tables):
    return drawn(*tables).charts[0]


def test_a_threshold_is_marked_in_a_plane():
    [mark] = chart(FLOWS, "t_end  40\nchart: C  I vs S [mark S = b/a]").thresholds
    assert (mark.is_on_x, mark.at, mark.text) == (True, pytest.approx(125), "b/a: 125")


def test_dates_bound_a_span():
    [span] = chart(DECAY, "start_date  2027-01-01\nchart: C  x [shade t = 2027-01-03 to 2027-02-01]").shadings
    assert span.stretches == ((2, 10),)


def test_shading_ends_where_its_test_does():
    [shading] = chart(DECAY, "chart: C  x [shade while x > 50]").shadings
    assert shading.stretches == (pytest.approx((0, 2 * math.log(2)), rel=1e-5),)


def test_runs_that_differ_get_a_strip_each():
    found = chart(DECAY, "k  0.5 | 1\nchart: C  x [shade while x > 50]")
    assert [each.stretches[0][1] for each in found.shadings] == pytest.approx([2 * math.log(2), math.log(2)], rel=1e-5)
    assert [each.colour for each in found.shadings] == [trace.colour for trace in found.traces]


def test_a_mark_that_cannot_be_drawn_is_named():
    found = chart(DECAY, "chart: C  x [mark t = 99: Late]")
    assert not found.thresholds
    assert "Not drawn: Late" in found.caption


def test_a_curve_is_drawn_once_through_the_rows_that_it_reads():
    rows = "k  0.1 | 0.2 | 0.3\nspare  1 | 2\nleft  spare*FINAL(x)\ntheory  100*EXP(-10*k)"
    rows += "\nchart: C  left vs k [curve theory]"
    [curve] = [trace for trace in chart(DECAY, rows).traces if trace.mark is Mark.CURVE]
    assert curve.y == pytest.approx(100 * np.exp(-10 * curve.x))


def test_a_density_has_the_area_of_its_histogram():
    found = chart("t_end  1\noutput_step  0.001\nu  t^0.5\nchart: C  histogram u [curve 2*x]")
    bars, curve = found.traces
    assert np.interp(bars.x, curve.x, curve.y) == pytest.approx(bars.y, abs=0.002)


@pytest.mark.parametrize(
    ("rows", "times", "stretches"),
    [
        ("k  IF(t < 4, 0.5, 0.1)", [4], []),
        ("start_date  2027-01-01\nk  IF(t < DATE(2027, 1, 5), 0.5, 0.1)", [4], []),
        ("k  IF(t < 4, 0.5, 0.5)", [], []),
        ("k  IF(AND(t >= 2, t < 5), 0.1, 0.5)", [], [2, 5]),
        ("when t >= 3: -> x  10", [3], []),
        ("every 1: -> x  10", [], []),
        ("on(0)  0\nk  IF(on, 0, 0.5)\nwhen x < 50: on  1", [], [2 * math.log(2), 10]),
        ("beds  50\nover  TIME_WHILE(x > beds)", [50], [0, 2 * math.log(2)]),
        ("k  IF(t < 4, 0.5, 0.1)\nchart: C  x [no marks]", [], []),
    ],
)
def test_what_is_marked_unasked(rows, times, stretches):
    found = chart(FLOWING, "chart: C  x", rows)
    assert [each.at for each in found.thresholds] == pytest.approx(times)
    assert [end for each in found.shadings for end in np.ravel(each.stretches)] == pytest.approx(stretches, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "widened"),
    [
        ("exact  100*EXP(-k*t)\nother  10*t\nchart: C  x, exact, other", [True, False, False]),
        ("parting  x + MAX(0, 5*(t - 8))\nchart: C  x, parting", [False, False]),
        ("x(0)  20000\nmethod  langevin\nk  0.5 | 0.501\nchart: C  x", [False, False]),
    ],
)
def test_only_a_line_that_is_hidden_throughout_is_widened(rows, widened):
    assert [trace.is_widened for trace in chart(FLOWING, rows).traces if trace.mark is Mark.LINE] == widened


def test_a_solid_line_is_paled_under_a_dashed_one_of_its_colour():
    found = chart(DECAY, "up  100 - x\nmethod  auto | euler\ndt  0.01\nchart: C  x, up")
    assert [(trace.dash, trace.is_widened) for trace in found.traces] == [(0, True), (0, True), (1, False), (1, False)]


def test_three_lines_in_one_place_are_named():
    found = chart(DECAY, "a  x\nb  x\nother  10*t\nchart: C  x, a, other, b")
    assert found.caption == "These lines lie over one another: x; a; b."
    assert not any(trace.is_widened for trace in found.traces)


@pytest.mark.parametrize(
    ("rows", "texts"),
    [
        ("x ->  IF(t < 4, 0.5, 0.1)*x", []),
        ("time_unit  day\nk  IF(t < 4, 0.5, 0.1)", ["k changes: day 4"]),
        ("time_unit  hour\nchart: C  x [mark t = 4: Judged from]", ["Judged from: 4 hours"]),
        ("chart: C  x [mark y = 1: R = 1] [mark y = 50: R = 50.5]", ["R = 1", "R = 50.5: 50"]),
        ("k  0.5 | 0.5001\nchart: C  x [mark t = 1/k: Mean life]", ["Mean life: t = 2"]),
        ("lambda  4\nchart: C  x [mark y = 100/lambda]", ["100/λ: 25"]),
    ],
)
def test_what_marks_say(rows, texts):
    assert [each.text for each in chart(FLOWING, "chart: C  x", rows).thresholds] == texts


def test_labels_in_a_workbook_keep_off_the_lines_and_each_other():
    places = LabelPlaces(chart("t_end  10\ny  100 - t\nchart: C  y"), 480)
    first, second = places.take(1, "Lockdown"), places.take(1.2, "Masks in shops")
    assert (first.side, second.side) == ("right", "right")
    assert second.height + 0.15 < first.height < 0.8


def test_a_workbook_makes_room_for_a_label_that_has_no_clear_place():
    places = LabelPlaces(chart("t_end  10\ny  ABS(SIN(5*t))\nchart: C  y"), 480)
    place = places.take(1, "Lockdown")
    assert places.raised_top > 1
    assert place.height > 0.9
    assert not place.is_over_lines


def test_each_portrait_has_the_marks_of_its_own_runs():
    found = drawn(DECAY, "y(0)  1\ny'  x - y\nk  0.5 | 1\nchart: C  portrait y vs x [mark x = 40*k]").charts
    assert [[mark.at for mark in each.thresholds] for each in found] == [[20], [40]]


@pytest.mark.parametrize(
    ("cell", "label"), [("histogram x [curve 1/(5*x)]", "Density"), ("x [curve SQRT(PI()*t)]", "√(π·t)")]
)
def test_a_curve_is_named_plainly(cell, label):
    assert chart(DECAY, f"chart: C  {cell}").legend[-1] == label


@pytest.mark.parametrize(("rate", "has_reference"), [(0.5, False), (2, True)])
def test_a_deterministic_run_stands_for_the_reference_curve(rate, has_reference):
    rows = f"name  default  random  smooth\nx(0)  100\nx ->  k*x\nt_end  5\nk  0.5  0.5  {rate}"
    found = chart(rows, "method  auto  gillespie  auto\nchart: C  x")
    assert ("Deterministic" in found.legend) == has_reference


def test_charts_come_in_the_order_of_their_rows():
    rows = "name  default  slow  fast\nx(0)  100\nx ->  k*x\nt_end  5\nk  1  1  2"
    found = drawn(rows, 'chart: A  ""  ""  x\nchart: B  ""  x\nchart: C  x').charts
    assert [each.title for each in found] == ["A", "B", "C"]


def test_a_study_of_steps_leads_with_its_errors():
    found = drawn(DECAY, "method  euler\ndt  0.1 | 0.05\nchart: C  x").charts
    assert [each.title for each in found] == ["Error against step", "C"]


def test_panels_share_a_scale_unless_it_flattens_one():
    first, second = drawn(DECAY, "x(0)  100 | 40\nchart: C  x [by x(0)]").charts
    assert _figure(first, ENGLISH, 460).axes[0].get_ylim() == _figure(second, ENGLISH, 460).axes[0].get_ylim()
    flat = chart(DECAY, "x(0)  100 | 1\nchart: C  x [by x(0)]")
    assert flat.y_covers is None
    assert "Mind the scales" in flat.caption


def test_a_long_run_of_a_share_has_sensible_axes(tmp_path):
    rows = "name  value  unit\ntime_unit  day\nt_end  18262.5\ns(0)  1  %\ns'  (-s/9000)\nchart: C  s"
    [axes] = _figure(chart(rows), ENGLISH, 460).axes
    assert (axes.get_xlabel(), axes.get_xticklabels()[-1].get_text()) == ("Time (years)", "50")
    assert axes.get_ylim()[1] < 1.02
    [path] = run(rows).write(tmp_path, formats="xlsx")
    assert re.findall(r'<c:max val="([^"]*)"', parts_of(path)["xl/charts/chart1.xml"]) == ["50.0", "1"]


@pytest.mark.slow
def test_marks_and_shading_follow_an_edit(tmp_path, office):
    rows = "chart: C  x [mark t = 1/k] [shade while x > 50] [shade y = k to 40*k] [curve 100*EXP(-k*t)]"
    [built] = run(DECAY, rows, "output_step  0.01").write(tmp_path, formats="xlsx")
    same, slower = office.recalculated(built, edited(built, tmp_path / "slower.xlsx", {"k": 0.125}))
    assert changed_cells(stored_values(built), stored_values(same)) == {}
    assert not list(faults(built))

    def points(path):
        """Of each series on the second axis: the shading, its label, and the mark."""
        upright = parts_of(built)["xl/charts/chart1.xml"].split("<c:scatterChart>")[2]
        cells = stored_values(path)
        ranges = re.findall(r"Val><c:numRef><c:f>'?([^!']+)'?!\$(\w+)\$(\d+)(?::\$\w+\$(\d+))?", upright)
        columns = [
            [cells[sheet, f"{column}{row}"] for row in range(int(first), int(last or first) + 1)]
            for sheet, column, first, last in ranges
        ]
        return [
            [x for x, y in zip(*pair, strict=True) if y != "#N/A"]
            for pair in zip(columns[::2], columns[1::2], strict=True)
        ]

    shaded, _, mark, _ = points(slower)
    assert (shaded[-1], mark) == (pytest.approx(8 * math.log(2), abs=0.06), [8, 8])


@pytest.mark.parametrize(("names", "at_the_ends"), [("x, up", ["x", "up"]), ("x, a, b, c, d, e", [])])
def test_lines_are_named_at_their_ends_where_they_fit(names, at_the_ends):
    rows = "\n".join(f"{name}  x*{1 + place / 5}" for place, name in enumerate("abcde", 1))
    figure = _figure(chart(DECAY, rows, f"up  10*t\nchart: C  {names}"), ENGLISH, 460)
    assert [each.get_text() for each in figure.axes[0].texts if isinstance(each, Annotation)] == at_the_ends
    assert bool(figure.legends) != bool(at_the_ends)


def test_a_long_chain_is_drawn_from_end_to_end():
    flows = "\n".join(f"x{n} -> x{n + 1}  x{n}\nx{n + 1}(0)  0" for n in range(1, 16))
    found = drawn("x1(0)  1\nt_end  2", flows)
    assert [each.legend for each in found.charts] == [["x1", "x4", "x7", "x10", "x13", "x16"]]
    assert "6 of the 16 series" in found.notes[0]


def test_one_state_and_its_limit_are_drawn_once():
    rows = "n(0)  5\nn ->  n\nlimit  3\nleft  FINAL(n)\nover  TIME_WHILE(n > limit)\nmethod  gillespie\nreplicates  20"
    assert [each.x.is_time for each in drawn(rows, "t_end  1").charts] == [True, False]
